"""The erratum's formulas in LaTeX, from the Typst that the report sets. So the two cannot drift."""

import re
from collections.abc import Iterator

_GREEK = ("alpha", "delta", "lambda", "omega", "sigma", "theta", "Gamma")
_WORDS = {
    **{w: f"\\{w}" for w in (*_GREEK, "sum", "log", "det", "exp", "arg", "max", "quad")},
    "EE": r"\mathbb{E}",
    "⊙": r"\odot",
    "<=": r"\le",
    ">=": r"\ge",
    "!=": r"\ne",
}
_CALLS = {"macron": (r"\bar{", "}"), "cal": (r"\mathcal{", "}"), "norm": (r"\|", r"\|")}
_TOKEN = re.compile(r'"[^"]*"|[A-Za-z]+\(?|[_^]\(|[<>!]=|\S')


def _pieces(source: str) -> Iterator[str]:
    closing = []
    for token in _TOKEN.findall(source):
        word = token.removesuffix("(") if token != "(" else token
        if token.startswith('"'):
            yield ("\\text{" if " " in token else "\\operatorname{") + token[1:-1] + "}"
        elif token in ("_(", "^(") or word in _CALLS:
            start, end = _CALLS.get(word, (word + "{", "}"))
            closing.append(end)
            yield start
        elif token == ")":
            yield closing.pop()
        elif len(word) > 1 and word not in _WORDS:
            raise ValueError(f"no LaTeX is known for {word!r} in {source!r}")
        else:
            closing += ")" * token.endswith("(")
            yield _WORDS.get(word, word)
            yield from "(" * (word != token)


def to_latex(source: str) -> str:
    """Translate a formula. A word that is not listed here is an error."""
    return "".join(piece + " " * (piece in _WORDS.values()) for piece in _pieces(source)).strip()
