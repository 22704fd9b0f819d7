"""One-line edits of the source: Cosmic Ray's operators, and some mistakes of complex algebra."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypedDict

import parso
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parents[2]
# The files that are edited.
COVERED = (
    "refimpl/model/**/*.py",
    "refimpl/rjd/**/*.py",
    "refimpl/ascent/**/*.py",
    "refimpl/convex/**/*.py",
    "refimpl/runs.py",
    "validation/study/schemes.py",
    "validation/study/baselines.py",
    "validation/harness/statistics.py",
    "validation/harness/moments.py",
)

_NUMBER_REPLACER = "core/NumberReplacer"
# Cosmic Ray's other operators make bitwise or identity tests of arithmetic, which only raise.
_OPERATORS = (
    _NUMBER_REPLACER,
    "core/AddNot",
    "core/ZeroIterationForLoop",
    "core/ReplaceTrueWithFalse",
    "core/ReplaceFalseWithTrue",
    "core/ReplaceAndWithOr",
    "core/ReplaceOrWithAnd",
    "core/ReplaceUnaryOperator_Delete_USub",
    "core/ReplaceUnaryOperator_Delete_Not",
    "core/ReplaceBinaryOperator_Add_Sub",
    "core/ReplaceBinaryOperator_Sub_Add",
    "core/ReplaceBinaryOperator_Mul_Div",
    "core/ReplaceBinaryOperator_Div_Mul",
    "core/ReplaceBinaryOperator_Pow_Mul",
    "core/ReplaceComparisonOperator_Eq_NotEq",
    "core/ReplaceComparisonOperator_NotEq_Eq",
    "core/ReplaceComparisonOperator_Lt_Gt",
    "core/ReplaceComparisonOperator_Gt_Lt",
    "core/ReplaceComparisonOperator_LtE_GtE",
    "core/ReplaceComparisonOperator_GtE_LtE",
)
# Our own edits: a regular expression, and what replaces it.
_REPLACEMENTS = {
    r"\.conj\(\)": "",
    r"\bherm\(": "np.matrix_transpose(",
    r"\.T\b": ".conj().T",
    r"\.real\b": ".imag",
    r"\.imag\b": ".real",
    r"np\.sqrt\(": "np.abs(",
    r"\bmax(?=(imum)?\()": "min",
    r"\bmin(?=(imum)?\()": "max",
    r"\.sum\(": ".mean(",
    r" \+= ": " -= ",
    r" -= ": " += ",
}


class Edit(NamedTuple):
    """An operator, or one of our patterns, at its `occurrence`-th place in a file."""

    path: str  # from the top of the repository
    operator: str
    occurrence: int

    def __str__(self) -> str:
        return f"{self.path}:{self.operator}:{self.occurrence}"


class Change(TypedDict):
    """What an edit did, as the log stores it."""

    line: int  # 0 if no line changed
    function: str  # the outermost one around the line; "" outside any
    before: str
    after: str


def all_edits() -> Iterator[Edit]:
    """Yield every edit of the covered files, in a fixed order."""
    files = sorted(file for pattern in COVERED for file in ROOT.glob(pattern))
    for file in files:
        path = file.relative_to(ROOT).as_posix()
        for operator, count in _count_places(file.read_text(encoding="utf-8")).items():
            # The number replacer adds 1 to a number, and then subtracts 1. The first is enough.
            step = 2 if operator == _NUMBER_REPLACER else 1
            for occurrence in range(0, count, step):
                yield Edit(path, operator, occurrence)


def apply(edit: Edit) -> tuple[str, Change]:
    """Return the edited source, and what changed in it. The file stays as it is."""
    source = (ROOT / edit.path).read_text(encoding="utf-8")
    if edit.operator in _REPLACEMENTS:
        match = list(re.finditer(edit.operator, source))[edit.occurrence]
        edited = source[: match.start()] + _REPLACEMENTS[edit.operator] + source[match.end() :]
    else:
        operator = plugins.get_operator(edit.operator)()
        edited = mutate_code(source, operator, edit.occurrence)
    return edited, _first_change(source, edited)


def _count_places(source: str) -> dict[str, int]:
    """Return in how many places each operator and each pattern can edit the source."""
    nodes = list(ast_nodes(parso.parse(source)))
    counts = {}
    for name in sorted(_OPERATORS):
        operator = plugins.get_operator(name)()
        counts[name] = sum(len(list(operator.mutation_positions(node))) for node in nodes)
    for pattern in _REPLACEMENTS:
        counts[pattern] = len(re.findall(pattern, source))
    return counts


def _first_change(source: str, edited: str) -> Change:
    """Describe the first line in which the two differ."""
    pairs = zip(source.splitlines(), edited.splitlines(), strict=False)
    for line, (before, after) in enumerate(pairs, 1):
        if before != after:
            function = _function_around(source, line)
            return Change(line=line, function=function, before=before.strip(), after=after.strip())
    return Change(line=0, function="", before="", after="")


def _function_around(source: str, line: int) -> str:
    """Return the name of the outermost function that holds a line, or "" if none does."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef):
            assert node.end_lineno is not None
            if node.lineno <= line <= node.end_lineno:
                return node.name
    return ""
