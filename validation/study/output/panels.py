"""The panels of a study's figures, built from its summary's rows. A panel is one set of axes."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from refimpl import Scenario
from refimpl.model.scenario import draw_seed, user_centres
from validation.harness.statistics import Estimate
from validation.report import document as doc
from validation.report.blocks import Curve, Panel
from validation.report.document import Label
from validation.report.styles import SCHEME_STYLES
from validation.study.definition.study import Study
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.axes import RATE, Axis
from validation.study.output.point_names import describe_point, panel_title
from validation.study.output.summary import QUANTILES, Row, failure_count, group_rows

MOST_PANELS = 6  # for figures with a panel at each point; results.json has every point
_CIRCLE_POINTS = 49

Quantity = Literal["rate", "difference", "average_rate", "outage"]  # the keys of `Row` to plot


def _style_key(study: Study, scheme: str) -> str:
    """Return the key that picks a scheme's colour and marker.

    A scheme with no style of its own goes by a number, so that it looks the same in every figure.
    """
    if scheme in SCHEME_STYLES:
        return scheme
    unstyled = [name for name in study.schemes if name not in SCHEME_STYLES]
    return str(unstyled.index(scheme))


def single_point_panel(study: Study, rows: Sequence[Row], quantity: Quantity, label: str) -> Panel:
    """Plot a quantity of a study with no sweep. The schemes are listed down the y axis."""
    curves = []
    for place, row in enumerate(rows):
        mean = Estimate(**row[quantity])
        key = _style_key(study, row["scheme"])
        curves.append(doc.series("", [place], [mean], key=key, style="points"))

    names = [study.labels[row["scheme"]] for row in rows]
    panel = doc.panel(label, "", curves, rows=[name.text for name in names])
    if any(name.math for name in names):
        panel["rows_math"] = [name.math for name in names]
    return panel


def sweep_panels(
    study: Study, rows: Sequence[Row], quantity: Quantity, label: str, axis: Axis
) -> list[Panel]:
    """Plot a quantity against the first swept setting, with a panel for each of the others.

    A panel has a curve for each scheme, and for each value of the study's key `lines`.
    """
    panels = []
    for title, panel_rows in group_rows(rows, partial(_panel_title, study, axis)).items():
        by_curve = group_rows(panel_rows, lambda row: (row["scheme"], _curve_label(study, row)))
        curves = [_sweep_curve(study, group, quantity, axis) for group in by_curve.values()]
        panels.append(doc.panel(axis.label, label, curves, title, xscale=axis.scale))
    return panels


def _panel_title(study: Study, axis: Axis, row: Row) -> str:
    """Return the row's swept settings that neither the x axis nor the legend shows."""
    shown = (axis.key, study.lines)
    return panel_title({key: value for key, value in row["point"].items() if key not in shown})


def _curve_label(study: Study, row: Row) -> Label:
    """Return the name, in the legend, of the curve that a row lies on."""
    scheme_label = study.labels[row["scheme"]]
    if study.lines is None:
        return scheme_label
    setting = describe_point({study.lines: row["point"][study.lines]})
    if len(study.schemes) == 1:
        return Label(setting)
    return scheme_label.followed_by(f", {setting}")


def _sweep_curve(study: Study, rows: Sequence[Row], quantity: Quantity, axis: Axis) -> Curve:
    """Return the curve through these rows, which differ only in their place along the axis."""
    if axis.is_numeric:
        rows = sorted(rows, key=lambda row: axis.position(row["point"]))
    x = [axis.position(row["point"]) for row in rows]
    means = [Estimate(**row[quantity]) for row in rows]

    label = _curve_label(study, rows[0])
    if any(failure_count(row) for row in rows):
        label = label.followed_by(" (some draws failed)")
    # With `lines`, a scheme has several curves, which cannot all have its colour.
    key = "" if study.lines else _style_key(study, rows[0]["scheme"])
    return doc.series(label, x, means, key=key)


def _rows_at_some_points(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Return the rows of at most `MOST_PANELS` evenly spaced points, by each point's title."""
    by_title = group_rows(rows, lambda row: panel_title(row["point"]))
    titles = list(by_title)
    evenly_spaced = np.linspace(0, len(titles) - 1, MOST_PANELS).round().astype(int)
    chosen_titles = [titles[index] for index in np.unique(evenly_spaced)]
    return {title: by_title[title] for title in chosen_titles}


def distribution_panels(study: Study, rows: Sequence[Row]) -> list[Panel]:
    """Plot the distribution of one user's rate, with a panel for each of a few points."""
    panels = []
    for title, point_rows in _rows_at_some_points(rows).items():
        designed = [row for row in point_rows if row["user_rate_quantiles"]]
        curves = [_distribution_curve(study, row) for row in designed]
        if curves:
            panels.append(
                doc.panel("Rate of one user (bit/s/Hz)", "Share of users below", curves, title)
            )
    return panels


def _distribution_curve(study: Study, row: Row) -> Curve:
    label = study.labels[row["scheme"]]
    key = _style_key(study, row["scheme"])
    return doc.series(label, row["user_rate_quantiles"], QUANTILES, key=key, style="line")


def convergence_panels(study: Study, rows: Sequence[Row]) -> list[Panel]:
    """Plot the rate against the iterations, with a panel for each of a few points."""
    panels = []
    for title, point_rows in _rows_at_some_points(rows).items():
        iterative = [row for row in point_rows if row["iterations"]["samples"]]
        curves = [_convergence_curve(study, row) for row in iterative]
        if curves:
            panels.append(doc.panel("Iteration", RATE, curves, title, xscale="log"))
    return panels


def _convergence_curve(study: Study, row: Row) -> Curve:
    """Return the mean rate from iteration 1 on, since a logarithmic axis has no place for 0."""
    label = study.labels[row["scheme"]]
    key = _style_key(study, row["scheme"])
    rates = [Estimate(**mean) for mean in row["history"][1:]]
    return doc.series(label, HISTORY_MARKS[1:], rates, key=key, style="line")


def layout_panel(study: Study) -> Panel:
    """Plot the APs, the IRSs and the users of the first point's first draw, seen from above."""
    scenario = study.source(study.points[0])
    assert isinstance(scenario, Scenario)

    aps, surfaces, users = scenario.positions(draw_seed(study.seed, 0))
    nodes = {"APs": aps, "IRSs": surfaces, "Users, one draw": users}
    curves = [
        doc.series(name, positions[:, 0], positions[:, 1], style="points")
        for name, positions in nodes.items()
    ]

    # A place on the ground is the complex number x + jy.
    circle = scenario.user_radius * np.exp(1j * np.linspace(0, 2 * np.pi, _CIRCLE_POINTS))
    for index, centre in enumerate(np.unique(user_centres(scenario))):
        edge = centre + circle
        label = "Users' disc" if index == 0 else ""
        curves.append(doc.series(label, edge.real, edge.imag, style="guide"))
    return doc.panel("x (m)", "y (m)", curves, equal=True)
