"""Drawing a panel at a journal's column width."""

import csv
import io
import itertools
import json
import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from PIL import Image

from validation.report.document import Block, as_text, power_of_ten
from validation.report.fonts import fonts_for

COLUMN_INCHES = 3.5
# Colours from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol.
SCHEME_STYLES = {
    "rjd": ("#0072B2", "o"),
    "rjd-2bit": ("#009E73", "s"),
    "rjd-1bit": ("#E69F00", "^"),
    "no-irs": ("#555555", "x"),
    "upper-bound": ("#000000", "v"),
    "ceiling": ("#661100", "_"),
    "non-robust": ("#CC79A7", "D"),
    "accelerated": ("#D55E00", "*"),
    "accelerated-2bit": ("#882255", "P"),
    "random-phases": ("#56B4E9", "<"),
    "rzf": ("#999933", ">"),
    "mrt": ("#AAAAAA", "+"),
    "rjd-sdr": ("#44AA99", "h"),
    "rjd-printed": ("#AA4499", "X"),
    "accelerated-free": ("#117733", "p"),
    "accelerated-average": ("#332288", "8"),
    "rjd-2bit-once": ("#88CCEE", "s"),
    "rjd-1bit-once": ("#CC6677", "^"),
    "rjd-literal": ("#DDCC77", "d"),
    "rjd-with-u": ("#CC3311", "v"),
    "rjd-mm": ("#6699CC", "1"),
    "rjd-manifold": ("#994455", "2"),
    "rjd-sdr-lowrank": ("#44AA99", "H"),
    "sum-gain": ("#EE7733", "3"),
    "small-cells": ("#997700", "4"),
    "rzf-1stream": ("#666633", ">"),
    "rjd-2bit-refit": ("#004488", "s"),
    "rjd-1bit-refit": ("#EE3377", "^"),
}
_COLOURS = ("#332288", "#CC6677", "#117733", "#E69F00", "#56B4E9", "#AA4499", "#999933")
_MARKERS = "pHd8os^v"
_SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.8,
    "svg.hashsalt": "irs-cellfree",
    "pdf.fonttype": 42,
}


def _style(curve: Block, index: int) -> dict[str, Any]:
    own = int(curve["key"]) if curve["key"].isdigit() else index
    fallback = (_COLOURS[own % len(_COLOURS)], _MARKERS[own % len(_MARKERS)])
    colour, marker = SCHEME_STYLES.get(curve["key"], fallback)
    dashed = {"upper-bound": "--", "no-irs": "--", "ceiling": "-."}.get(curve["key"], "-")
    styles: dict[str, dict[str, Any]] = {
        "marked": {"color": colour, "marker": marker, "linestyle": dashed},
        "line": {"color": colour, "marker": marker, "linestyle": dashed, "markevery": 0.2},
        "points": {"color": colour, "marker": marker, "linestyle": "none"},
        "plain": {"color": colour, "linestyle": dashed},
        "level": {"color": colour, "marker": "_", "markersize": 14, "linestyle": "none"},
        "band": {"color": colour},
        "guide": {"color": "#777777", "linestyle": ":"},
    }
    return styles[curve["style"]]


def _log_tick(value: float, position: int) -> str:
    exponent = math.log10(value) if value > 0 else 0
    return power_of_ten(round(exponent)) if abs(exponent) > 2.5 else f"{value:g}"


def _draw_curve(axes: Any, curve: Block, index: int, sideways: bool) -> Any:
    style, y = _style(curve, index), np.array(curve["y"], dtype=float)
    x = [np.nan if value is None else value for value in curve["x"]]
    if curve["style"] == "band":
        return axes.fill_between(x, curve["low"], curve["high"], alpha=0.15, linewidth=0, **style)
    (handle,) = axes.plot(*((y, x) if sideways else (x, y)), **style)
    if "low" in curve:
        low, high = (np.array(curve[end], dtype=float) for end in ("low", "high"))
        if curve["style"] == "points":
            (axes.hlines if sideways else axes.vlines)(x, low, high, color=style["color"])
        else:
            axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    return handle


def _has_positive(curves: Sequence[Block], axis: str) -> bool:
    """Say whether a logarithmic axis would have a point to show."""
    points = (zip(curve["x"], curve["y"], strict=True) for curve in curves)
    return any(None not in p and p[axis == "y"] > 0 for p in itertools.chain(*points))


def _draw_cells(panel: Block) -> Figure:
    """Blue is a gain and red a loss. A number is in brackets if its interval includes zero."""
    rows, figure = panel["series"], Figure(figsize=(COLUMN_INCHES, 2.1), layout="constrained")
    axes, values = figure.subplots(), np.array([row["y"] for row in rows], dtype=float)
    axes.pcolormesh(values, cmap="RdBu", vmin=-100, vmax=100, edgecolors="white", linewidth=0.5)
    for (i, j), value in np.ndenumerate(values):
        low, high = (rows[i][end][j] for end in ("low", "high"))
        text = f"{value:+.0f}%".replace("-", "−")
        is_clear = low is not None and low * high > 0
        colour = "white" if abs(value) > 60 else "black"
        axes.text(
            j + 0.5,
            i + 0.5,
            text if is_clear else f"({text})",
            ha="center",
            va="center",
            color=colour,
        )
    axes.set_xticks(np.arange(values.shape[1]) + 0.5, rows[0]["x"])
    axes.set_yticks(np.arange(len(rows)) + 0.5, [row["label"] for row in rows])
    axes.set(xlabel=panel["xlabel"], ylabel=panel["ylabel"], title=panel["title"])
    axes.grid(False)
    return figure


def _as_csv(panel: Block) -> bytes:
    stream = io.StringIO()
    writer, names = csv.writer(stream, lineterminator="\n"), panel.get("rows")
    axes = ("scheme", panel["xlabel"]) if names else (panel["xlabel"], panel["ylabel"])
    if panel.get("cells"):
        writer.writerow(map(as_text, [panel["ylabel"], panel["xlabel"], "gain (%)", "low", "high"]))
    else:
        writer.writerow(map(as_text, ["curve", *axes, "low", "high"]))
    for curve in panel["series"]:
        ends = (curve.get(end, [None] * len(curve["x"])) for end in ("low", "high"))
        for x, *rest in zip(curve["x"], curve["y"], *ends, strict=True):
            writer.writerow(map(as_text, [curve["label"], names[x] if names else x, *rest]))
    return stream.getvalue().encode()


def _few_colours(png: io.BytesIO) -> bytes:
    """A palette makes a plot's PNG a third of the size."""
    stream = io.BytesIO()
    Image.open(png).convert("RGB").quantize(255, Image.Quantize.FASTOCTREE).save(
        stream, "png", dpi=(300, 300)
    )
    return stream.getvalue()


def _name_rows(axes: Any, rows: Sequence[str], sources: Sequence[str]) -> None:
    """Label the y axis. A row with a source is typeset as mathematics."""
    wrapped = (textwrap.fill(row, 24, max_lines=2) for row in rows)
    labels = [source or text for source, text in zip(sources, wrapped, strict=True)]
    axes.set_yticks(range(len(rows)), labels)
    for tick, source in zip(axes.get_yticklabels(), sources, strict=True):
        tick.set_parse_math(bool(source))


def _draw(panel: Block) -> Figure:
    if panel.get("cells"):
        return _draw_cells(panel)
    curves, rows = panel["series"], panel.get("rows")
    labels = [] if rows else [textwrap.fill(curve["label"], 48) for curve in curves]
    columns = 1 if max(map(len, labels), default=0) > 24 else 2
    height = 0.75 + 0.2 * len(rows) if rows else 2.25 + 0.15 * math.ceil(len(labels) / columns)
    figure = _NotebookFigure(figsize=(COLUMN_INCHES, max(height, 1.4)), layout="constrained")
    axes = figure.subplots()
    handles = [_draw_curve(axes, curve, i, bool(rows)) for i, curve in enumerate(curves)]
    axes.set(xlabel=panel["xlabel"], ylabel=panel["ylabel"], axisbelow=True)
    axes.set_title(textwrap.fill(panel["title"], 48))
    for name, axis in (("xscale", axes.xaxis), ("yscale", axes.yaxis)):
        if panel.get(name) == "log" and _has_positive(curves, name[0]):
            axes.set(**{name: "log"})
            low, high = axis.get_view_interval()
            axis.set_major_formatter(FuncFormatter(_log_tick))
            axis.set_minor_formatter(
                FuncFormatter(_sparse_tick) if high < 300 * low else NullFormatter()
            )
    if panel.get("equal"):
        axes.set_aspect("equal", adjustable="datalim")
    if rows:
        _name_rows(axes, rows, panel.get("rows_math", [""] * len(rows)))
        axes.set_ylim(len(rows) - 0.5, -0.5)
    elif handles:
        blank = ["-"] * len(handles)  # set afterwards: some versions skip labels that begin with _
        legend = figure.legend(
            handles, blank, loc="outside lower center", ncols=columns, frameon=False
        )
        for entry, label, curve in zip(legend.get_texts(), labels, curves, strict=True):
            entry.set(text=curve.get("math", label), parse_math="math" in curve)
    return figure


def _sparse_tick(value: float, position: int) -> str:
    return f"{value:g}" if f"{value:.0e}"[0] in "25" else ""


def short_paths(svg: bytes) -> bytes:
    """Cut an SVG's coordinates to a thousandth of a point, and its white space to one blank."""

    def shorten(match: re.Match[bytes]) -> bytes:
        return re.sub(rb"\s+", b" ", re.sub(rb"(\.\d{3})\d+", rb"\1", match[0]))

    return re.sub(rb' [dxy]="[^"]*"|>\s+<', shorten, svg)


def _our_settings(panel: Block) -> AbstractContextManager[None]:
    fonts = {"font.family": list(fonts_for(json.dumps(panel, ensure_ascii=False)).families)}
    return matplotlib.rc_context(_SETTINGS | fonts)


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=150)
        return stream.getvalue()


def panel_figure(panel: Block) -> Figure:
    """Return a panel as a figure for the caller to keep."""
    with _our_settings(panel):
        figure = _draw(panel)
        figure.draw_without_rendering()  # Ticks are made when first drawn, and need our settings.
    return figure


def draw_panel(job: tuple[str, Block, Sequence[str]]) -> tuple[str, dict[str, bytes]]:
    """Render a named panel in each of the given formats."""
    name, panel, formats = job
    files = {"csv": _as_csv(panel)}
    with _our_settings(panel), warnings.catch_warnings():
        # `publish` gives one warning for all the characters that no font has.
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        figure = _draw(panel)
        for suffix in sorted(set(formats) - {"csv"}, reverse=True):
            stream = io.BytesIO()
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
            figure.savefig(stream, format=suffix, dpi=300, metadata=undated)
            files[suffix] = _few_colours(stream) if suffix == "png" else stream.getvalue()
            if suffix == "svg":
                files[suffix] = short_paths(files[suffix])
            figure.set_layout_engine("none")  # the first format has settled the layout
    return name, files
