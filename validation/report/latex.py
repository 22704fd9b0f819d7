"""Text, tables and the erratum as LaTeX, for an author's own paper."""

import re
from collections.abc import Iterable, Sequence

from pylatexenc.latexencode import unicode_to_latex

from refimpl.terminal.console import LOWERED
from validation.report.blocks import Block, Bullet, Bullets, Changes, Paragraph, Steps, Table
from validation.report.mathematics import pieces
from validation.report.typst_to_latex import to_latex

_SUPERSCRIPTS = "".join(map(chr, LOWERED))

# LaTeX would print these as other signs, or join them to the next one, as it does with "--".
_NOT_AS_TYPED = {"|": r"\textbar{}", '"': r"\texttt{\char34}", "-": "-{}", "`": r"\`{}"}
_SPECIAL_PART = re.compile(f'([{_SUPERSCRIPTS}]+|[|"`]|-(?=-))')

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2cm]{geometry}

\setlength{\parindent}{0pt}\setlength{\parskip}{1ex}
\begin{document}"""


def escaped(text: str) -> str:
    """Return LaTeX that prints this text. Letters that it has no command for stay as they are."""
    on_one_line = " ".join(text.split())
    return "".join(_escaped_part(part) for part in _SPECIAL_PART.split(on_one_line))


def _escaped_part(part: str) -> str:
    if part in _NOT_AS_TYPED:
        return _NOT_AS_TYPED[part]
    if part and part[0] in _SUPERSCRIPTS:
        return f"$^{{{part.translate(LOWERED)}}}$"
    return unicode_to_latex(part, unknown_char_policy="keep", unknown_char_warning=False)


def latex_label(text: str, math: str | None) -> str:
    """Return LaTeX for a label. If it has a source with `math`, only the formulas go unescaped."""
    if not math:
        return escaped(text)
    parts = []
    for content, is_formula in pieces(math):
        if is_formula:
            parts.append(f"${content}$")
        else:  # Escaping word by word keeps the spaces beside a formula.
            parts.append(" ".join(escaped(word) for word in content.split(" ")))
    return "".join(parts)


def _table_row(cells: Iterable[str]) -> str:
    return "    " + " & ".join(f"{{{cell}}}" for cell in cells) + r" \\"


def latex_table(table: Table, left: int) -> str:
    """Return a float that needs no package. The first `left` columns are aligned to the left."""
    caption = latex_label(table["caption"], table.get("math"))
    alignment = ("l" * left).ljust(len(table["columns"]), "r")
    rows = []
    for cells in table["rows"]:
        rows.append(_table_row(latex_label(cell["text"], cell.get("math")) for cell in cells))

    lines = [
        r"\begin{table*}",
        r"  \centering\footnotesize",
        rf"  \caption{{{caption}}}",
        rf"  \begin{{tabular}}{{{alignment}}}",
        r"    \hline",
        _table_row(escaped(column) for column in table["columns"]),
        r"    \hline",
        *rows,
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def latex_document(title: str, blocks: Sequence[Block]) -> str:
    """Return an article of paragraphs, lists, formulas, changed equations and pseudocode."""
    parts = [_PREAMBLE, rf"\section*{{{escaped(title)}}}"]
    for block in blocks:
        if block["type"] == "text":
            parts.append(_paragraph(block))
        elif block["type"] == "list":
            parts.append(_bullets(block))
        elif block["type"] == "formula":
            parts.append(rf"\[{to_latex(block['source'])}\]")
        elif block["type"] == "changes":
            parts.append(_changes(block))
        elif block["type"] == "steps":
            parts.append(_steps(block))
        else:
            raise ValueError(f"no LaTeX is known for a block of the type {block['type']!r}")
    parts.append(r"\end{document}")
    return "\n\n".join(parts) + "\n"


def _paragraph(block: Paragraph | Bullet) -> str:
    body = escaped(block["text"])
    if not block["lead"]:
        return body
    return rf"\textbf{{{escaped(block['lead'])}}} {body}"


def _bullets(block: Bullets) -> str:
    items = [rf"  \item {_paragraph(entry)}" for entry in block["entries"]]
    return "\n".join([r"\begin{itemize}", *items, r"\end{itemize}"])


def _changes(block: Changes) -> str:
    lines = [r"\begin{description}"]
    for entry in block["entries"]:
        place = escaped(entry["text"])
        printed, corrected = map(to_latex, entry["sources"])
        lines.append(rf"  \item[{place}] \mbox{{}}\\*")  # The star forbids a page break.
        lines.append(rf"    Printed: ${printed}$\\*")
        lines.append(rf"    Corrected: ${corrected}$")
    lines.append(r"\end{description}")
    return "\n".join(lines)


def _steps(block: Steps) -> str:
    lines = [r"\begin{enumerate}"]
    for entry in block["entries"]:
        words = escaped(entry["text"])
        formula = to_latex(entry["sources"][0])
        lines.append(rf"  \item {words} \\* ${formula}$")
    lines.append(r"\end{enumerate}")
    return "\n".join(lines)
