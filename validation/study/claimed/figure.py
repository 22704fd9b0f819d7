"""The figure "claimed": the published points, drawn over the band from our solver to the ceiling.

The ceiling is a proved upper bound on every design. Throughout, `indices` are those of one panel's
points in the sweep, and `x` has their positions along its axis.
"""

import math
from collections.abc import Sequence

from validation.harness.statistics import Estimate
from validation.published.metrics import METRIC_NAMES
from validation.published.ranges import Comparison
from validation.report import document as doc
from validation.report.blocks import Curve, Figure, Panel
from validation.study.claimed.verdicts import Judgement, Terms, terms_of, terms_of_bands
from validation.study.definition.claimed_curves import PublishedCurve
from validation.study.definition.study import Study
from validation.study.output.axes import RATE, sweep_axis
from validation.study.output.figures import panel_files
from validation.study.output.point_names import describe_point

NAME = "claimed"


def claimed_figure(study: Study, judgement: Judgement) -> Figure:
    """Return a panel for each kind of band, and for each value of the later swept keys."""
    panels = []
    for terms in terms_of_bands(study.curves):
        for settings, indices in _indices_by_panel(study).items():
            panels.append(_panel(study, judgement, terms, indices, _title(settings, terms)))
    caption = (
        "Published sum rates (markers) and our means (lines), in the setting listed below. The "
        "shaded band runs from our solver up to a proved upper bound on every design (the "
        "ceiling). A published mean has a sampling error, so it may lie somewhat above the ceiling "
        "and still be true. The table gives the verdict on each point."
    )
    return doc.figure(NAME, caption, panels)


def claimed_files(study: Study) -> list[str]:
    """Return the names under which the figure's panels are exported."""
    if not study.curves:
        return []
    panel_count = len(terms_of_bands(study.curves)) * len(_indices_by_panel(study))
    return panel_files(NAME, panel_count)


def _indices_by_panel(study: Study) -> dict[str, list[int]]:
    """Return the points along the first swept key, under a description of the other keys."""
    later_keys = list(study.sweep)[1:]
    panels: dict[str, list[int]] = {}
    for index, point in enumerate(study.points):
        settings = describe_point({key: point[key] for key in later_keys})
        panels.setdefault(settings, []).append(index)
    return panels


def _title(settings: str, terms: Terms) -> str:
    parts = [settings] if settings else []
    if terms.bits is not None:
        parts.append(f"{terms.bits}-bit phases")
    if terms.metric is not None:
        parts.append(METRIC_NAMES[terms.metric])
    return ", ".join(parts)


def _panel(
    study: Study, judgement: Judgement, terms: Terms, indices: list[int], title: str
) -> Panel:
    """Return one band, with the curves on its terms and all the baselines."""
    x: list[float | str] = [""]  # With no sweep there is one point, which has no name.
    xlabel = ""
    xscale = "linear"
    if study.sweep:
        axis = sweep_axis(study)
        if axis.is_numeric:
            indices = sorted(indices, key=lambda index: axis.position(study.points[index]))
        x = [axis.position(study.points[index]) for index in indices]
        xlabel = axis.label
        xscale = axis.scale

    series = _band_series(judgement, terms, indices, x)
    for number, curve in enumerate(study.curves):
        if curve.is_baseline or terms_of(curve) == terms:
            series += _curve_series(judgement, curve, str(number), indices, x)
    return doc.panel(xlabel, RATE, series, title, xscale=xscale)


def _band_series(
    judgement: Judgement, terms: Terms, indices: Sequence[int], x: Sequence[float | str]
) -> list[Curve]:
    """Return the band and its two edges.

    Where the interpretation is open, the band is that of the kindest one, as the ranges are.
    """
    solver_rates = []
    ceiling_rates = []
    for index in indices:
        bands = judgement.bands[terms, index]
        solver_rates.append(max(band.solver.estimate.mean for band in bands))
        ceiling_rates.append(max(band.ceiling.estimate.mean for band in bands))

    # The style "band" draws only the interval of an estimate.
    between = [
        Estimate(mean=low, low=low, high=high, samples=0)
        for low, high in zip(solver_rates, ceiling_rates, strict=True)
    ]
    edge_style = "plain" if len(x) > 1 else "level"
    return [
        doc.series("The ceiling", x, ceiling_rates, key="ceiling", style=edge_style),
        doc.series("Our solver", x, solver_rates, key="accelerated", style=edge_style),
        doc.series("Between the two", x, between, key="ceiling", style="band"),
    ]


def _curve_series(
    judgement: Judgement,
    curve: PublishedCurve,
    colour: str,
    indices: Sequence[int],
    x: Sequence[float | str],
) -> list[Curve]:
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
    if curve.is_baseline:
        has_gaps = len(x) == 1 or any(math.isnan(rate) for rate in ours.values())
        style = "level" if has_gaps else "plain"
        series.append(doc.series(f"{curve.name}, ours", x, ours.values(), key=colour, style=style))
    return series
