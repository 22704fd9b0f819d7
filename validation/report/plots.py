"""Drawing a panel with Matplotlib, at the width of a journal's column."""

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from refimpl.arrays import RealArray
from validation.report.blocks import Curve, Panel
from validation.report.document import power_of_ten
from validation.report.styles import COLUMN_INCHES, Look, look_of

_FULL_WIDTH = 48  # The number of characters that fit across a panel.
_HALF_WIDTH = 24
_BAND_OPACITY = 0.15
_DARK_CELL = 60  # A heat map's cell needs white text above this gain or loss, in percent.
_WIDEST_WITH_MINOR_LABELS = 300  # The ratio between the ends of a logarithmic axis.


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=150)
        return stream.getvalue()


def plot_panel(panel: Panel) -> Figure:
    """Return a panel as a Matplotlib figure. Call this under `styles.our_settings`."""
    if panel.get("cells"):
        return _heat_map(panel)
    if panel.get("rows"):
        return _named_rows(panel)
    return _curves_with_legend(panel)


def _curves_with_legend(panel: Panel) -> Figure:
    """Draw the usual kind of panel: curves against x, with a legend below them."""
    curves = panel["series"]
    labels = [textwrap.fill(curve["label"], _FULL_WIDTH) for curve in curves]
    has_long_label = any(len(label) > _HALF_WIDTH for label in labels)
    legend_columns = 1 if has_long_label else 2
    legend_rows = math.ceil(len(labels) / legend_columns)

    height = 2.25 + 0.15 * legend_rows
    figure = _NotebookFigure(figsize=(COLUMN_INCHES, height), layout="constrained")
    handles = _draw_axes(figure.subplots(), panel, sideways=False)
    if not handles:
        return figure

    # The labels are set afterwards, since some versions skip a label that begins with "_".
    placeholders = ["-"] * len(handles)
    legend = figure.legend(
        handles, placeholders, loc="outside lower center", ncols=legend_columns, frameon=False
    )
    for entry, label, curve in zip(legend.get_texts(), labels, curves, strict=True):
        entry.set(text=curve.get("math", label), parse_math="math" in curve)
    return figure


def _named_rows(panel: Panel) -> Figure:
    """Draw one point in each row, with the rows' names down the y axis."""
    names = panel["rows"]
    height = max(0.75 + 0.2 * len(names), 1.4)
    figure = _NotebookFigure(figsize=(COLUMN_INCHES, height), layout="constrained")
    axes = figure.subplots()
    _draw_axes(axes, panel, sideways=True)

    math_sources = panel.get("rows_math", [""] * len(names))
    labels = []
    for name, source in zip(names, math_sources, strict=True):
        labels.append(source if source else textwrap.fill(name, _HALF_WIDTH, max_lines=2))
    axes.set_yticks(range(len(names)), labels)
    for tick, source in zip(axes.get_yticklabels(), math_sources, strict=True):
        tick.set_parse_math(bool(source))
    axes.set_ylim(len(names) - 0.5, -0.5)  # The first row is at the top.
    return figure


def _heat_map(panel: Panel) -> Figure:
    """Draw gains in blue and losses in red. A number is in brackets if its interval holds zero."""
    rows = panel["series"]
    gains = np.array([row["y"] for row in rows], dtype=float)
    figure = Figure(figsize=(COLUMN_INCHES, 2.1), layout="constrained")
    axes = figure.subplots()
    axes.pcolormesh(gains, cmap="RdBu", vmin=-100, vmax=100, edgecolors="white", linewidth=0.5)

    for (row, column), gain in np.ndenumerate(gains):
        low = rows[row]["low"][column]
        high = rows[row]["high"][column]
        has_clear_sign = low is not None and high is not None and low * high > 0
        label = f"{gain:+.0f}%".replace("-", "−")
        if not has_clear_sign:
            label = f"({label})"
        colour = "white" if abs(gain) > _DARK_CELL else "black"
        axes.text(column + 0.5, row + 0.5, label, ha="center", va="center", color=colour)

    axes.set_xticks(np.arange(gains.shape[1]) + 0.5, [str(x) for x in rows[0]["x"]])
    axes.set_yticks(np.arange(len(rows)) + 0.5, [curve["label"] for curve in rows])
    axes.set(xlabel=panel["xlabel"], ylabel=panel["ylabel"], title=panel["title"])
    axes.grid(False)
    return figure


def _draw_axes(axes: Axes, panel: Panel, sideways: bool) -> list[Artist]:
    """Draw a panel's curves, titles and scales. Return what stands for each curve in a legend."""
    curves = panel["series"]
    handles = [
        _draw_curve(axes, curve, look_of(curve, position), sideways)
        for position, curve in enumerate(curves)
    ]
    axes.set(xlabel=panel["xlabel"], ylabel=panel["ylabel"], axisbelow=True)
    axes.set_title(textwrap.fill(panel["title"], _FULL_WIDTH))

    # A logarithmic axis needs a positive value to show.
    points = _complete_points(curves)
    if panel.get("xscale") == "log" and any(float(x) > 0 for x, _ in points):
        axes.set_xscale("log")
        _label_logarithmic_axis(axes.xaxis)
    if panel.get("yscale") == "log" and any(y > 0 for _, y in points):
        axes.set_yscale("log")
        _label_logarithmic_axis(axes.yaxis)
    if panel.get("equal"):
        axes.set_aspect("equal", adjustable="datalim")
    return handles


def _complete_points(curves: Sequence[Curve]) -> list[tuple[float | str, float]]:
    """Return the points (x, y) of all the curves, without those that lack a coordinate."""
    points = []
    for curve in curves:
        for x, y in zip(curve["x"], curve["y"], strict=True):
            if x is not None and y is not None:
                points.append((x, y))
    return points


def _numbers(values: Sequence[float | None]) -> RealArray:
    """Return values as an array, with NaN for None. Matplotlib leaves a gap there."""
    return np.array(values, dtype=float)


def _draw_curve(axes: Axes, curve: Curve, look: Look, sideways: bool) -> Artist:
    """Draw a curve with its intervals. Return what stands for it in a legend."""
    x = np.array([np.nan if value is None else value for value in curve["x"]])
    y = _numbers(curve["y"])
    if curve["style"] == "band":
        return _draw_band(axes, x, curve, look.colour)

    if sideways:
        line = _draw_line(axes, y, x, curve["style"], look)
    else:
        line = _draw_line(axes, x, y, curve["style"], look)

    if "low" in curve:
        colour = str(line.get_color())
        if curve["style"] == "points":
            draw_bars = axes.hlines if sideways else axes.vlines
            draw_bars(x, _numbers(curve["low"]), _numbers(curve["high"]), color=colour)
        else:
            _draw_band(axes, x, curve, colour)
    return line


def _draw_band(axes: Axes, x: ArrayLike, curve: Curve, colour: str) -> Artist:
    low = _numbers(curve["low"])
    high = _numbers(curve["high"])
    return axes.fill_between(x, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0)


def _draw_line(axes: Axes, x: ArrayLike, y: ArrayLike, style: str, look: Look) -> Line2D:
    """Draw points in one of the styles that `document.series` lists."""
    colour, marker, line_style = look
    options_by_style: dict[str, dict[str, str | float]] = {
        "marked": {"color": colour, "marker": marker, "linestyle": line_style},
        "line": {"color": colour, "marker": marker, "linestyle": line_style, "markevery": 0.2},
        "points": {"color": colour, "marker": marker, "linestyle": "none"},
        "plain": {"color": colour, "linestyle": line_style},
        "level": {"color": colour, "marker": "_", "markersize": 14, "linestyle": "none"},
        "guide": {"color": "#777777", "linestyle": ":"},
    }
    (line,) = axes.plot(x, y)
    line.update(options_by_style[style])
    return line


def _label_logarithmic_axis(axis: Axis) -> None:
    """Label the ticks in plain text, since our figures do not parse mathematics by default."""
    low, high = axis.get_view_interval()
    axis.set_major_formatter(FuncFormatter(_major_tick_label))
    if high < _WIDEST_WITH_MINOR_LABELS * low:
        axis.set_minor_formatter(FuncFormatter(_minor_tick_label))
    else:
        axis.set_minor_formatter(NullFormatter())


def _major_tick_label(value: float, position: int) -> str:
    """Write 0.01 to 100 as decimals, and the other powers of ten with their exponent."""
    exponent = math.log10(value) if value > 0 else 0
    if abs(exponent) > 2.5:
        return power_of_ten(round(exponent))
    return f"{value:g}"


def _minor_tick_label(value: float, position: int) -> str:
    """Label only the ticks at 2 and 5 times a power of ten."""
    first_digit = f"{value:.0e}"[0]
    return f"{value:g}" if first_digit in ("2", "5") else ""
