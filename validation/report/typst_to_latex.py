"""Translating the erratum's formulas from Typst into LaTeX.

The report typesets the formulas from Typst. The file erratum.tex is made from the same sources, so
the two cannot drift apart. Only the notation that the erratum uses is known here.
"""

import re

_GREEK_LETTERS = ("alpha", "delta", "lambda", "omega", "sigma", "theta", "Gamma", "Theta")
_OPERATORS = ("sum", "log", "det", "exp", "arg", "max", "quad", "dots")

# The LaTeX command for each word or sign of Typst.
_COMMANDS = {word: f"\\{word}" for word in _GREEK_LETTERS + _OPERATORS} | {
    "⊙": r"\odot",
    "<=": r"\le",
    ">=": r"\ge",
    "!=": r"\ne",
}

# Each opening bracket of Typst that LaTeX writes differently, with what opens and closes it there.
_BRACKETS = {
    "macron(": (r"\bar{", "}"),
    "hat(": (r"\hat{", "}"),
    "tilde(": (r"\tilde{", "}"),
    "cal(": (r"\mathcal{", "}"),
    "norm(": (r"\|", r"\|"),
    "_(": ("_{", "}"),
    "^(": ("^{", "}"),
}

_TOKEN = re.compile(
    r"""
    "[^"]*"         # text in quotes
    | [A-Za-z]+\(?  # a word, with the bracket that may follow it
    | [_^]\(        # the start of a subscript or a superscript
    | [<>!]=        # a comparison
    | \S            # any other sign
    """,
    re.VERBOSE,
)


def to_latex(source: str) -> str:
    """Return a formula in LaTeX. A word that is not listed here is an error."""
    parts = []
    closings = []  # What ends each bracket that is still open.
    for token in _TOKEN.findall(source):
        if token.startswith('"'):
            parts.append(_upright(token[1:-1]))
        elif token in _BRACKETS:
            opening, closing = _BRACKETS[token]
            parts.append(opening)
            closings.append(closing)
        elif token == ")":
            parts.append(closings.pop())
        elif token.endswith("("):
            parts.append(_word(token[:-1], source) + "(")
            closings.append(")")
        else:
            parts.append(_word(token, source))
    return "".join(parts).strip()


def _upright(words: str) -> str:
    """Return quoted text in LaTeX. A single word is taken for the name of an operator."""
    if " " in words:
        return rf"\text{{{words}}}"
    return rf"\operatorname{{{words}}}"


def _word(word: str, source: str) -> str:
    """Return a word or a sign in LaTeX. A single letter or sign stands for itself."""
    if word in _COMMANDS:
        return _COMMANDS[word] + " "  # The space keeps a letter after it out of its name.
    if len(word) > 1:
        raise ValueError(f"no LaTeX is known for {word!r} in {source!r}")
    return word
