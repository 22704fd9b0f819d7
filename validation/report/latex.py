"""Tables and figures for an author's own paper: LaTeX, and CSV for pgfplots."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pylatexenc.latexencode import unicode_to_latex

from refimpl.terminal.console import LOWERED
from validation.report.document import Block
from validation.report.mathematics import pieces
from validation.report.typst_to_latex import to_latex

_RAISED = "".join(map(chr, LOWERED))
_NOT_AS_TYPED = {"|": r"\textbar{}", '"': r"\texttt{\char34}", "-": "-{}", "`": r"\`{}"}


def escaped(text: str) -> str:
    """Return LaTeX that prints this text. Letters that it has no command for stay as they are."""

    def piece(part: str) -> str:
        if part and part[0] in _RAISED:
            return f"$^{{{part.translate(LOWERED)}}}$"
        keeping = {"unknown_char_policy": "keep", "unknown_char_warning": False}
        return _NOT_AS_TYPED.get(part) or unicode_to_latex(part, **keeping)

    return "".join(map(piece, re.split(f'([{_RAISED}]+|[|"`]|-(?=-))', " ".join(text.split()))))


def _typeset(text: str, math: str | None) -> str:
    """Return LaTeX for a label. Only the formulas of a label with mathematics are not escaped."""
    if not math:
        return escaped(text)
    parts = []
    for content, is_formula in pieces(math):
        parts.append(f"${content}$" if is_formula else " ".join(map(escaped, content.split(" "))))
    return "".join(parts)


def latex_table(table: Block, left: int) -> str:
    """Return a float that needs no package. The first `left` columns are text."""

    def typeset_cell(cell: Block) -> str:
        return _typeset(cell["text"], cell.get("math"))

    def row(cells: Iterable[str]) -> str:
        return "    " + " & ".join(f"{{{cell}}}" for cell in cells) + r" \\"

    lines = [
        r"\begin{table*}",
        r"  \centering\footnotesize",
        rf"  \caption{{{_typeset(table['caption'], table.get('math'))}}}",
        rf"  \begin{{tabular}}{{{('l' * left).ljust(len(table['columns']), 'r')}}}",
        r"    \hline",
        row(map(escaped, table["columns"])),
        r"    \hline",
        *(row(map(typeset_cell, cells)) for cells in table["rows"]),
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _latex_block(block: Block) -> Iterator[str]:
    if block["type"] == "text":
        lead = rf"\textbf{{{escaped(block['lead'])}}} " * bool(block["lead"])
        yield lead + escaped(block["text"])
        return
    kind = {"changes": "description", "steps": "enumerate"}[block["type"]]
    yield rf"\begin{{{kind}}}"
    for entry in block["entries"]:
        forms, words = [f"${to_latex(own)}$" for own in entry["sources"]], escaped(entry["text"])
        if kind == "description":
            yield rf"  \item[{words}] \mbox{{}}\\ Printed: {forms[0]}\\ Mended: {forms[1]}"
        else:
            yield rf"  \item {words} \\ {forms[0]}"
    yield rf"\end{{{kind}}}"


def latex_document(title: str, blocks: Sequence[Block]) -> str:
    """Return an article of paragraphs, changed equations and pseudocode."""
    parts = [
        "\\documentclass{article}\n\\usepackage{amsmath,amssymb}\n\\usepackage[margin=2cm]{geometry}",
        "\\setlength{\\parindent}{0pt}\\setlength{\\parskip}{1ex}\n\\begin{document}",
        rf"\section*{{{escaped(title)}}}",
        *("\n".join(_latex_block(block)) for block in blocks),
        r"\end{document}",
    ]
    return "\n\n".join(parts) + "\n"


def _column_names(labels: Sequence[str], taken: Iterable[str] = ("x", "name")) -> list[str]:
    """Return distinct words of letters and digits: pgfplots reads no quotes, and runs commands."""
    names, used = [], set(taken)
    for index, label in enumerate(labels, 1):
        words = re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", label))
        name = (
            "-".join(words)
            if words and words[0][0].isalpha()
            else "-".join([f"curve{index}", *words])
        )
        while name in used:
            name += f"-{index}"
        names.append(name)
        used.add(name)
    return names


def _ticks(panel: Block) -> list[str]:
    """Return the names along an axis that has no numbers."""
    given = (x for curve in panel["series"] for x in curve["x"] if isinstance(x, str))
    return list(panel.get("rows") or dict.fromkeys(given))


def _columns(panel: Block) -> dict[str, list[Any]]:
    """Curves share the column x if they can. Names along an axis become 0, 1, 2 and so on."""
    curves, ticks = panel["series"], _ticks(panel)
    columns: dict[str, list[Any]] = {}
    if panel.get("rows"):  # each curve is one point
        joined = {end: [curve[end][0] for curve in curves] for end in ("y", "low", "high")}
        curves = [joined | {"label": "mean", "x": ticks}]
    if is_shared := all(curve["x"] == curves[0]["x"] for curve in curves):
        columns["x"] = list(range(len(ticks))) or curves[0]["x"]
    if ticks:
        columns["name"] = _column_names(ticks, ())
    for name, curve in zip(_column_names([c["label"] for c in curves]), curves, strict=True):
        columns |= {} if is_shared else {f"{name}_x": curve["x"]}
        columns[name] = curve["y"]
        columns |= {f"{name}_{end}": curve[end] for end in ("low", "high") if end in curve}
    return columns


def pgfplots_csv(panel: Block) -> str:
    """Return a panel's data with a column for each curve, and nan for what is missing."""
    columns = _columns(panel)
    rows = [columns, *itertools.zip_longest(*columns.values())]
    return "".join(",".join("nan" if v is None else str(v) for v in row) + "\n" for row in rows)


def _plot(name: str, panel: Block) -> Iterator[str]:
    columns, ticks = _columns(panel), _ticks(panel)
    is_sideways = bool(panel.get("rows"))
    options = [
        f"{key}={{{escaped(panel[key])}}}" for key in ("title", "xlabel", "ylabel") if panel[key]
    ]
    options += ["xmode=log"] * (panel.get("xscale") == "log") + ["unbounded coords=jump"]
    options += ["legend style={at={(0.5,-0.25)}, anchor=north}"]
    if ticks:
        axis = "y" if is_sideways else "x"
        sources = panel.get("rows_math", [None] * len(ticks))
        labels = ",".join(f"{{{label}}}" for label in map(_typeset, ticks, sources))
        places = ",".join(map(str, range(len(ticks))))
        options += [f"{axis}tick={{{places}}}", f"{axis}ticklabels={{{labels}}}"]
    yield from (r"\begin{tikzpicture}", rf"  \begin{{axis}}[{', '.join(options)}]")
    source = f"col sep=comma] {{figures/{name}.csv}};"
    if is_sideways:
        yield rf"    \addplot+[only marks] table[x=mean, y=x, {source}"
    curves = [] if is_sideways else panel["series"]
    for column, curve in zip(_column_names([c["label"] for c in curves]), curves, strict=True):
        if curve["style"] == "band":  # Its two edges are curves of their own.
            continue
        x = "x" if "x" in columns else f"{column}_x"
        marks = "+[only marks]" if curve["style"] in ("points", "level") else ""
        yield rf"    \addplot{marks} table[x={x}, y={column}, {source}"
        yield rf"    \addlegendentry{{{_typeset(curve['label'], curve.get('math'))}}}"
    yield from (r"  \end{axis}", r"\end{tikzpicture}", "")


def pgfplots_figures(panels: Mapping[str, Block]) -> str:
    """Return a picture for each panel, which reads its CSV and has its labels in full."""
    lines = (line for name, panel in panels.items() for line in _plot(name, panel))
    return "\n".join([r"% Needs \usepackage{pgfplots}.", *lines, ""])
