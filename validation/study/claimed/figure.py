"""The published points, drawn over the band between our solver and the ceiling."""

import math
from collections.abc import Sequence

from validation.harness.statistics import Estimate
from validation.published.metrics import METRIC_NAMES
from validation.published.ranges import Comparison
from validation.report import document as doc
from validation.report.document import Block
from validation.report.folder import FIGURE_FORMATS
from validation.study.claimed.verdicts import Judgement, Terms, terms_of_bands
from validation.study.definition.claimed_curves import Curve
from validation.study.definition.sweep import Study
from validation.study.output.presentation import RATE, describe_point, sweep_axis

NAME = "claimed"


def _points_by_panel(study: Study) -> dict[str, list[int]]:
    """Return the numbers of the points along the first swept key, for each value of the others."""
    later_keys = list(study.sweep)[1:]
    panels: dict[str, list[int]] = {}
    for index, point in enumerate(study.points):
        title = describe_point({key: point[key] for key in later_keys})
        panels.setdefault(title, []).append(index)
    return panels


def _band_series(
    judgement: Judgement, terms: Terms, indices: Sequence[int], x: list[float | str]
) -> list[Block]:
    """Where the interpretation is open, the band is that of the kindest, as the ranges are."""
    bands = [judgement.bands[terms, index] for index in indices]
    solver = [max(band.solver.estimate.mean for band in at_point) for at_point in bands]
    ceiling = [max(band.ceiling.estimate.mean for band in at_point) for at_point in bands]
    between = [Estimate(low, low, high, 0) for low, high in zip(solver, ceiling, strict=True)]
    line = "plain" if len(x) > 1 else "level"
    return [
        doc.series("The ceiling", x, ceiling, key="ceiling", style=line),
        doc.series("Our solver", x, solver, key="accelerated", style=line),
        doc.series("Between the two", x, between, key="ceiling", style="band"),
    ]


def _curve_series(
    judgement: Judgement, curve: Curve, colour: str, indices: Sequence[int], x: list[float | str]
) -> list[Block]:
    """Return a curve's published points, and our own line if it is a baseline."""
    published = dict.fromkeys(indices, math.nan)
    ours = dict.fromkeys(indices, math.nan)
    for point in judgement.points:
        if point.curve is curve and point.index in published:
            published[point.index] = point.finding.claim.rate
            if isinstance(point.finding, Comparison):
                ours[point.index] = point.finding.ours.estimate.mean
    series = [
        doc.series(f"{curve.name}, published", x, published.values(), key=colour, style="points")
    ]
    if curve.scheme is not None:
        has_gaps = len(x) == 1 or any(map(math.isnan, ours.values()))
        line = "level" if has_gaps else "plain"
        series.append(doc.series(f"{curve.name}, ours", x, ours.values(), key=colour, style=line))
    return series


def _title(terms: Terms, point: str) -> str:
    parts = [point] if point else []
    if terms.bits is not None:
        parts.append(f"{terms.bits}-bit phases")
    if terms.metric is not None:
        parts.append(METRIC_NAMES[terms.metric])
    return ", ".join(parts)


def _panel(
    study: Study, judgement: Judgement, terms: Terms, place: str, indices: list[int]
) -> Block:
    x: list[float | str] = [""]
    label = ""
    scale = "linear"
    if study.sweep:
        axis = sweep_axis(study)
        if axis.is_numeric:
            indices = sorted(indices, key=lambda index: study.points[index][axis.key])
        x = [axis.position(study.points[index]) for index in indices]
        label = axis.label
        scale = axis.scale
    series = _band_series(judgement, terms, indices, x)
    for number, curve in enumerate(study.curves):
        if curve.scheme is not None or Terms(curve.bits, curve.metric) == terms:
            series += _curve_series(judgement, curve, str(number), indices, x)
    return doc.panel(label, RATE, series, _title(terms, place), xscale=scale)


def claimed_figure(study: Study, judgement: Judgement) -> Block:
    """Return a panel for each kind of band, and for each value of the later swept keys."""
    panels = [
        _panel(study, judgement, terms, place, indices)
        for terms in terms_of_bands(study.curves)
        for place, indices in _points_by_panel(study).items()
    ]
    caption = (
        "The published points, over the band between our solver and a proved upper bound on every "
        "design (the ceiling). Lines are our means. A published mean has a sampling error, so it "
        "may lie somewhat above the ceiling and still be true; the table gives each range."
    )
    return doc.figure(NAME, caption, panels)


def claimed_files(study: Study) -> list[str]:
    """Return the names under which the figure's panels are exported."""
    if not study.curves:
        return []
    count = len(terms_of_bands(study.curves)) * len(_points_by_panel(study))
    names = [f"{NAME}-{number + 1}" for number in range(count)] if count > 1 else [NAME]
    return [f"figures/{name}.{suffix}" for name in names for suffix in (*FIGURE_FORMATS, "csv")]
