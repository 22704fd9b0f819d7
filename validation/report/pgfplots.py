"""Figures for an author's own paper: pgfplots pictures, and the CSV files that they read."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from validation.report.blocks import Curve, Panel
from validation.report.latex import escaped, latex_label

Columns = dict[str, Sequence[float | str | None]]


def pgfplots_csv(panel: Panel) -> str:
    """Return a panel's data with a column for each curve, and nan for what is missing."""
    columns = _columns(panel)
    lines = [",".join(columns)]
    for row in itertools.zip_longest(*columns.values()):
        lines.append(",".join("nan" if value is None else str(value) for value in row))
    return "\n".join(lines) + "\n"


def pgfplots_figures(panels: Mapping[str, Panel]) -> str:
    """Return a picture for each panel, which reads its CSV and has its labels in full."""
    lines = [r"% Needs \usepackage{pgfplots}."]
    for name, panel in panels.items():
        lines += [
            r"\begin{tikzpicture}",
            rf"  \begin{{axis}}[{', '.join(_axis_options(panel))}]",
            *_plots(panel, f"figures/{name}.csv"),
            r"  \end{axis}",
            r"\end{tikzpicture}",
            "",
        ]
    return "\n".join(lines) + "\n"


def _safe_names(labels: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return a distinct name for each label, of letters, digits and hyphens alone.

    A label cannot go into the CSV as it is: pgfplots reads no quotes, and would run commands.
    """
    names = []
    used = set(taken)
    for number, label in enumerate(labels, 1):
        words = re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", label))
        starts_with_letter = bool(words) and words[0][0].isalpha()
        if not starts_with_letter:
            words.insert(0, f"curve{number}")
        name = "-".join(words)
        while name in used:
            name += f"-{number}"
        names.append(name)
        used.add(name)
    return names


def _column_names(curves: Sequence[Curve]) -> list[str]:
    return _safe_names((curve["label"] for curve in curves), taken=("x", "name"))


def _tick_names(panel: Panel) -> list[str]:
    """Return the names along an axis that has no numbers. Most panels have none."""
    if row_names := panel.get("rows"):
        return row_names
    names = []
    for curve in panel["series"]:
        names += [x for x in curve["x"] if isinstance(x, str)]
    return list(dict.fromkeys(names))


def _rows_as_one_curve(panel: Panel) -> Curve:
    """Join the curves of a panel with named rows, each of which is a single point."""
    points = panel["series"]
    return Curve(
        label="mean",
        key="",
        style="points",
        x=list(panel["rows"]),
        y=[point["y"][0] for point in points],
        low=[point["low"][0] for point in points],
        high=[point["high"][0] for point in points],
    )


def _columns(panel: Panel) -> Columns:
    """Return the columns of a panel's CSV.

    The curves share the column x if they can. Names along an axis become 0, 1, 2 and so on.
    """
    curves = [_rows_as_one_curve(panel)] if panel.get("rows") else panel["series"]
    tick_names = _tick_names(panel)
    share_x = all(curve["x"] == curves[0]["x"] for curve in curves)

    columns: Columns = {}
    if share_x:
        columns["x"] = range(len(tick_names)) if tick_names else curves[0]["x"]
    if tick_names:
        columns["name"] = _safe_names(tick_names)
    for name, curve in zip(_column_names(curves), curves, strict=True):
        if not share_x:
            columns[f"{name}_x"] = curve["x"]
        columns[name] = curve["y"]
        if "low" in curve:
            columns[f"{name}_low"] = curve["low"]
            columns[f"{name}_high"] = curve["high"]
    return columns


def _axis_options(panel: Panel) -> list[str]:
    titles = {"title": panel["title"], "xlabel": panel["xlabel"], "ylabel": panel["ylabel"]}
    options = [f"{option}={{{escaped(words)}}}" for option, words in titles.items() if words]
    if panel.get("xscale") == "log":
        options.append("xmode=log")
    options.append("unbounded coords=jump")
    options.append("legend style={at={(0.5,-0.25)}, anchor=north}")

    if tick_names := _tick_names(panel):
        axis = "y" if panel.get("rows") else "x"
        math_sources = panel.get("rows_math", [""] * len(tick_names))
        labels = ",".join(f"{{{label}}}" for label in map(latex_label, tick_names, math_sources))
        places = ",".join(str(place) for place in range(len(tick_names)))
        options.append(f"{axis}tick={{{places}}}")
        options.append(f"{axis}ticklabels={{{labels}}}")
    return options


def _plots(panel: Panel, csv_file: str) -> list[str]:
    """Return the commands that draw a panel's curves and name them in the legend."""
    if panel.get("rows"):
        return [_addplot(csv_file, x="mean", y="x", only_marks=True)]

    curves = panel["series"]
    share_x = "x" in _columns(panel)
    lines = []
    for name, curve in zip(_column_names(curves), curves, strict=True):
        if curve["style"] == "band":  # Its two edges are curves of their own.
            continue
        x_column = "x" if share_x else f"{name}_x"
        only_marks = curve["style"] in ("points", "level")
        label = latex_label(curve["label"], curve.get("math"))
        lines.append(_addplot(csv_file, x=x_column, y=name, only_marks=only_marks))
        lines.append(rf"    \addlegendentry{{{label}}}")
    return lines


def _addplot(csv_file: str, x: str, y: str, only_marks: bool) -> str:
    command = r"\addplot+[only marks]" if only_marks else r"\addplot"
    return f"    {command} table[x={x}, y={y}, col sep=comma] {{{csv_file}}};"
