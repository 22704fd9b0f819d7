"""What a study's report says of the published curves, and of the settings behind the verdicts."""

from refimpl import Scenario
from validation.published import ranges, settings_table
from validation.published.measures import STARTS
from validation.published.ranges import Comparison
from validation.published.settings_table import Setting, written
from validation.report import document as doc
from validation.report.blocks import Block, Paragraph, Table
from validation.study.claimed.verdicts import JudgedPoint, Judgement
from validation.study.definition.claimed_curves import PublishedCurve
from validation.study.definition.study import Study
from validation.study.output.point_names import describe_point

# The ranges in which a published point can lie, in the order in which the report lists them.
# The report calls a point's range its verdict.
_MEANINGS = {
    ranges.REACHED: "Our solver's mean exceeds the point by more than sampling error.",
    ranges.CONSISTENT: "The point is within sampling error of our solver's mean.",
    ranges.OPEN: "The point lies between our solver and the ceiling, which may be loose.",
    ranges.IMPOSSIBLE: "The point is above the ceiling, by more than sampling error can explain.",
    ranges.UNSETTLED: "The point is above the ceiling, but our setting may not be the paper's.",
    ranges.MATCHES: "The published baseline is within sampling error of ours.",
    ranges.DIFFERS: "The published baseline differs from ours by more than sampling error.",
}
_COLUMNS = ("Curve", "Point", "Published", "Ours", "Ceiling", "Possible", "Taken as", "Verdict")
_DIGITS = 4  # of each rate in the table


def verdict_blocks(study: Study, judgement: Judgement) -> list[Block]:
    """Give the outcome, say whether the setting is theirs, and list each point's verdict."""
    blocks: list[Block] = [_headline(judgement), _about_the_setting(judgement)]
    if study.file:
        body = "The verdicts hold only if these are the very channels behind the curves."
        blocks.append(doc.text(body, "Your file is an assumption."))
    elif study.generator is None:
        blocks += settings_table.csi_blocks(study.stated)

    meanings = [(f"{name}:", _MEANINGS[name]) for name in _occupied_ranges(judgement)]
    return [*blocks, _table(study, judgement), doc.bullets(meanings)]


def _occupied_ranges(judgement: Judgement) -> list[str]:
    return [name for name in _MEANINGS if judgement.count(name) > 0]


def _headline(judgement: Judgement) -> Paragraph:
    """Say how many points are impossible, and how many lie in each range."""
    impossible = judgement.count(ranges.IMPOSSIBLE)
    if impossible == 0 and judgement.count(ranges.UNSETTLED):
        lead = "No published point is called impossible, since the setting is in doubt."
    elif impossible == 0:
        lead = "No published point is impossible."
    elif impossible == 1:
        lead = "One published point is impossible."
    else:
        lead = f"{impossible} published points are impossible."
    counts = [f"{judgement.count(name)} {name}" for name in _occupied_ranges(judgement)]
    return doc.text(f"The verdicts on the points are: {', '.join(counts)}.", lead)


def _about_the_setting(judgement: Judgement) -> Paragraph:
    """Say whether the published baselines confirm our understanding of the paper's setting."""
    if not judgement.has_baselines:
        body = (
            "No published baseline tests whether we have understood it. If the figure has one, "
            'such as a curve without the IRS, add it as a curve with scheme = "no-irs".'
        )
        return doc.text(body, "The setting is unverified.")
    if not judgement.a_baseline_differs:
        body = (
            "So the settings on which those baselines depend are likely to be the paper's. "
            "They do not test a setting that has little effect on them."
        )
        return doc.text(body, "The published baselines match ours at every point.")

    sentences = ["Our setting may not be the paper's, so we say nothing against its other curves."]
    for causes in judgement.reconciling_causes:
        condition = " and ".join(cause.condition for cause in causes)
        sentences.append(f"Their curves match ours if {condition}.")
    if not judgement.reconciling_causes:
        sentences.append(
            "None of the usual causes reconciles them, alone or two together. Check the settings, "
            "and give each curve the precision to which you read it off the plot."
        )
    return doc.text(" ".join(sentences), "A published baseline differs from ours.")


def _table(study: Study, judgement: Judgement) -> Table:
    """Return a line for each published point."""
    lines = [_line(study, judgement, point) for point in judgement.points]
    caption = (
        "Sum rates in bit/s/Hz. 'Ours' is our mean of the same baseline, or for any other curve "
        f"that of our solver with {STARTS} starts. The ceiling is a proved upper bound on every "
        "design. 'Possible' is where a correct published mean can lie, given their sampling error "
        "and ours, at a level of 99.9%. A point may lie outside it by its curve's precision. "
        "'Taken as' names the metric and the transmission."
    )
    if not all(point.finding.is_clear for point in judgement.points):
        caption += " † More draws could change this verdict."
    return doc.table(_COLUMNS, lines, caption)


def _line(study: Study, judgement: Judgement, point: JudgedPoint) -> list[str]:
    finding = point.finding
    if isinstance(finding, Comparison):
        ours = finding.ours
        ceiling = "–"
        possible = f"{_rate(ours.low)} to {_rate(ours.high)}"
        interpretation = finding.interpretation
    else:
        ours = finding.band.solver
        ceiling = _rate(finding.band.ceiling.estimate.mean)
        possible = f"up to {_rate(finding.band.highest)}"
        interpretation = finding.band.interpretation

    range_name = judgement.range_of(point)
    return [
        point.curve.name,
        describe_point(study.points[point.index]) if study.sweep else "–",
        _rate(finding.claim.rate),
        _rate(ours.estimate.mean),
        ceiling,
        possible,
        f"{interpretation.metric}, {interpretation.transmission}",
        range_name if finding.is_clear else f"{range_name} †",
    ]


def _rate(value: float) -> str:
    return doc.number(value, _DIGITS)


def settings_blocks(study: Study) -> list[Block]:
    """List the settings behind the verdicts, and mark each default."""
    transmission = study.solver.transmission if "transmission" in study.stated else None
    rows = [
        settings_table.option("transmission", transmission, "either"),
        settings_table.option("streams", study.solver.streams, "every stream"),
        Setting("modulus", study.modulus, is_default="modulus" not in study.stated),
    ]
    rows += [Setting(f"{key}, swept", written(key, values)) for key, values in study.sweep.items()]

    swept = [key.removesuffix("_dbm") for key in study.sweep]
    source = study.source(study.points[0])
    if isinstance(source, Scenario):
        rows += settings_table.scenario_rows(source, study.stated, swept)
    else:
        fixed = {name: value for name, value in study.settings.items() if name not in swept}
        rows += [Setting(name, written(name, value)) for name, value in fixed.items()]

    for curve in study.curves:
        rows += _curve_settings(curve)
    return settings_table.settings_blocks(rows, isinstance(source, Scenario))


def _curve_settings(curve: PublishedCurve) -> list[Setting]:
    """Return a row for each key of a curve's table that bears on its verdicts."""
    values: dict[str, object] = {
        "unit": curve.unit,
        "metric": "any of the three" if curve.metric is None else curve.metric,
        "draws": curve.draws,
        "precision": curve.precision,
    }
    if not curve.is_baseline:
        values["bits"] = "continuous phases" if curve.bits is None else curve.bits
    return [
        Setting(f"{curve.name}: {key}", written(key, value), is_default=key not in curve.stated)
        for key, value in values.items()
    ]
