"""What a study's report says of the published curves, and of the settings behind the verdicts."""

from refimpl import Scenario
from validation.published import ranges, settings_table
from validation.published.measures import STARTS
from validation.published.ranges import Comparison
from validation.published.settings_table import Setting, written
from validation.report import document as doc
from validation.report.document import Block
from validation.study.claimed.verdicts import JudgedPoint, Judgement
from validation.study.definition.sweep import Study
from validation.study.output.presentation import describe_point

_MEANINGS = {
    ranges.REACHED: "The point is below our solver's mean, beyond sampling error.",
    ranges.CONSISTENT: "The point is within sampling error of our solver's mean.",
    ranges.OPEN: "The point lies between our solver and the ceiling, which may be loose.",
    ranges.IMPOSSIBLE: "The point is above the ceiling, by more than sampling error can explain.",
    ranges.UNSETTLED: "The point is above the ceiling of a setting that may not be theirs.",
    ranges.MATCHES: "Their baseline is within sampling error of ours.",
    ranges.DIFFERS: "Their baseline is further from ours than sampling error can explain.",
}


def _headline(judgement: Judgement) -> Block:
    impossible = judgement.count(ranges.IMPOSSIBLE)
    if impossible == 0 and judgement.count(ranges.UNSETTLED):
        lead = "No published point is called impossible, since the setting is in doubt."
    elif impossible == 0:
        lead = "No published point is impossible."
    elif impossible == 1:
        lead = "One published point is impossible."
    else:
        lead = f"{impossible} published points are impossible."
    counts = [f"{judgement.count(name)} {name}" for name in _MEANINGS if judgement.count(name)]
    return doc.text(f"The points by range: {', '.join(counts)}.", lead)


def _about_the_setting(judgement: Judgement) -> Block:
    if not judgement.baselines:
        body = (
            "No published baseline tests whether we have understood it. If the figure has one, "
            'such as a curve without the IRS, add it as a curve with scheme = "no-irs".'
        )
        return doc.text(body, "The setting is unverified.")
    if not judgement.a_baseline_differs:
        body = "So the setting is likely to be theirs, in all that those baselines depend on."
        return doc.text(body, "Their baselines match ours at every point.")
    sentences = ["We may have misread their setting, so we say nothing against their other curves."]
    for causes in judgement.reconciling:
        condition = " and ".join(cause.condition for cause in causes)
        sentences.append(f"Their curves match ours if {condition}.")
    if not judgement.reconciling:
        sentences.append(
            "None of the usual causes reconciles them, alone or two together. Check the settings, "
            "and give each curve the precision to which you read it off the plot."
        )
    return doc.text(" ".join(sentences), "A published baseline differs from ours.")


def _row(study: Study, judgement: Judgement, point: JudgedPoint) -> list[str]:
    finding = point.finding
    if isinstance(finding, Comparison):
        ours = finding.ours
        ceiling = "–"
        fitting = f"{doc.number(ours.low, 4)} to {doc.number(ours.high, 4)}"
        interpretation = finding.interpretation
    else:
        ours = finding.band.solver
        ceiling = doc.number(finding.band.ceiling.estimate.mean, 4)
        fitting = f"up to {doc.number(finding.band.highest, 4)}"
        interpretation = finding.band.interpretation
    place = judgement.range_of(point)
    return [
        point.curve.name,
        describe_point(study.points[point.index]) or "–",
        doc.number(finding.claim.rate, 4),
        doc.number(ours.estimate.mean, 4),
        ceiling,
        fitting,
        f"{interpretation.metric}, {interpretation.transmission}",
        place if finding.is_clear else f"{place} †",
    ]


def _table(study: Study, judgement: Judgement) -> Block:
    columns = ("Curve", "Point", "Published", "Ours", "Ceiling", "Possible", "Taken as", "Range")
    caption = (
        "Sum rates in bit/s/Hz. Ours is the same baseline, or else our solver's best of "
        f"{STARTS} starts. The ceiling is a proved upper bound on every design. What is possible "
        "allows for the sampling errors of both sides at a level of 99.9%."
    )
    if not all(point.finding.is_clear for point in judgement.points):
        caption += " † More draws could change this range."
    return doc.table(
        columns, [_row(study, judgement, point) for point in judgement.points], caption
    )


def verdict_blocks(study: Study, judgement: Judgement) -> list[Block]:
    """Give the outcome, say whether the setting is theirs, and list each point's range."""
    blocks = [_headline(judgement), _about_the_setting(judgement)]
    if study.file:
        body = "The verdicts hold only if these are the very channels behind the curves."
        blocks.append(doc.text(body, "Your file is an assumption."))
    elif study.generator is None:
        blocks += settings_table.csi_blocks(study.stated)
    meanings = [(f"{name}:", _MEANINGS[name]) for name in _MEANINGS if judgement.count(name)]
    return [*blocks, _table(study, judgement), doc.bullets(meanings)]


def settings_blocks(study: Study) -> list[Block]:
    """List the settings behind the verdicts, and mark each default."""
    transmission = study.solver.transmission if "transmission" in study.stated else None
    rows = [
        settings_table.option("transmission", transmission, "either"),
        settings_table.option("streams", study.solver.streams, "every stream"),
        Setting("modulus", study.modulus, "modulus" not in study.stated),
    ]
    rows += [Setting(f"{key}, swept", written(key, values)) for key, values in study.sweep.items()]
    swept = [key.removesuffix("_dbm") for key in study.sweep]
    source = study.cells[0].source
    if isinstance(source, Scenario):
        rows += settings_table.scenario_rows(source, study.stated, swept)
    else:
        fixed = {name: value for name, value in study.settings.items() if name not in swept}
        rows += [Setting(name, written(name, value)) for name, value in fixed.items()]
    for curve in study.curves:
        values = {
            "unit": curve.unit,
            "metric": curve.metric or "any of the three",
            "draws": curve.draws,
            "precision": curve.precision,
        }
        if curve.scheme is None:
            values["bits"] = curve.bits or "continuous phases"
        for key, value in values.items():
            rows.append(
                Setting(f"{curve.name}: {key}", written(key, value), key not in curve.stated)
            )
    return settings_table.settings_blocks(rows, isinstance(source, Scenario))
