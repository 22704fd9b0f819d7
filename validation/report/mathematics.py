"""Labels with mathematics between dollar signs, which Matplotlib and LaTeX both typeset.

Such a label also has a form in plain text, for the report's tables, the terminal and CSV files.
"""

import re
from typing import NamedTuple

from matplotlib.mathtext import MathTextParser
from pylatexenc.latex2text import LatexNodes2Text

from refimpl import InputError
from validation.report.document import Label, raised

_DOLLAR = re.compile(r"(?<!\\)\$")  # A dollar sign with no backslash before it.
_POWER = re.compile(r"\^(?:(\d)|\{(-?\d+)\})")  # A power, as in ^2 or ^{-12}.
_SPECIAL_IN_LATEX = re.compile(r"(?<!\\)[%#&]")


class Piece(NamedTuple):
    """A run of plain text, or a formula without its dollar signs."""

    content: str
    is_formula: bool


def pieces(source: str) -> list[Piece]:
    r"""Split a label's source at its dollar signs. In the text, \$ is a dollar sign."""
    parts = []
    for index, content in enumerate(_DOLLAR.split(source)):
        is_formula = index % 2 == 1  # Text and formulas take turns, and text comes first.
        if not is_formula:
            content = content.replace(r"\$", "$")
        parts.append(Piece(content, is_formula))
    return parts


def _check_formula(formula: str) -> None:
    """Refuse what Matplotlib cannot draw, so that no command that reads a file reaches LaTeX."""
    if special := _SPECIAL_IN_LATEX.search(formula):
        raise InputError(f"${formula}$ needs a backslash before {special[0]}")
    if "^^" in formula or not formula.strip():
        raise InputError(f"${formula}$ is no formula")
    try:
        MathTextParser("path").parse(f"${formula}$")
    except (ValueError, RecursionError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"${formula}$ cannot be typeset ({cause})") from None


def _as_plain_text(formula: str) -> str:
    """Spell a formula in Unicode, with whole-number powers raised."""
    formula = _POWER.sub(lambda power: raised(power[1] or power[2]), formula)
    return LatexNodes2Text().latex_to_text(f"${formula}$") or formula


def math_label(source: str) -> Label:
    """Check a label that holds mathematics, and give it its plain form."""
    if len(_DOLLAR.findall(source)) % 2:
        raise InputError(rf"'{source}' has a $ without a partner; for a dollar sign, write \$")
    if not _DOLLAR.search(source):
        raise InputError(rf"'{source}' has no formula; put it between dollar signs, as in $\alpha$")
    plain = []
    for content, is_formula in pieces(source):
        if is_formula:
            _check_formula(content)
            content = _as_plain_text(content)
        plain.append(content)
    return Label("".join(plain), source)
