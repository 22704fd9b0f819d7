"""One-line edits of the source: Cosmic Ray's operators, and some slips of complex algebra."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import parso
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parents[2]
COVERED = (
    *(
        "refimpl/model/**/*.py",
        "refimpl/rjd/*.py",
        "refimpl/ascent/**/*.py",
        "refimpl/convex/**/*.py",
    ),
    *(
        "refimpl/runs.py",
        "validation/study/schemes.py",
        "validation/study/baselines.py",
        "validation/harness/statistics.py",
        "validation/harness/moments.py",
    ),
)
# Its other operators make bitwise or identity tests of arithmetic, which only raise.
_OPERATORS = re.compile(
    "core/(NumberReplacer|AddNot|ZeroIterationForLoop|Replace(TrueWithFalse|FalseWithTrue|AndWithOr"
    "|OrWithAnd|UnaryOperator_Delete_(USub|Not)|BinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul)"
    "|ComparisonOperator_(Eq_NotEq|NotEq_Eq|Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE)))"
)
_NUMBERS = "core/NumberReplacer"  # it adds 1, and then subtracts 1; the first is enough
_SLIPS = {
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
    """An operator at its `occurrence`-th place in a file."""

    path: str
    operator: str
    occurrence: int

    def __str__(self) -> str:
        return f"{self.path}:{self.operator}:{self.occurrence}"


def _slips(source: str, pattern: str) -> list[re.Match[str]]:
    return list(re.finditer(pattern, source))


def all_edits() -> Iterator[Edit]:
    """Yield every edit of the covered files, in a fixed order."""
    operators = {
        name: plugins.get_operator(name)()
        for name in sorted(plugins.operator_names())
        if _OPERATORS.fullmatch(name)
    }
    for file in sorted(file for pattern in COVERED for file in ROOT.glob(pattern)):
        path, source = file.relative_to(ROOT).as_posix(), file.read_text(encoding="utf-8")
        nodes: list[Any] = list(ast_nodes(parso.parse(source)))
        counts = {
            name: sum(len(list(op.mutation_positions(node))) for node in nodes)
            for name, op in operators.items()
        }
        counts |= {pattern: len(_slips(source, pattern)) for pattern in _SLIPS}
        yield from (
            Edit(path, name, index)
            for name, count in counts.items()
            for index in range(0, count, 1 + (name == _NUMBERS))
        )


def apply(edit: Edit) -> tuple[str, dict[str, Any]]:
    """Return the edited source, its function, and the line before and after."""
    source = (ROOT / edit.path).read_text(encoding="utf-8")
    if edit.operator in _SLIPS:
        match = _slips(source, edit.operator)[edit.occurrence]
        edited = source[: match.start()] + _SLIPS[edit.operator] + source[match.end() :]
    else:
        edited = mutate_code(source, plugins.get_operator(edit.operator)(), edit.occurrence)
    pairs = enumerate(zip(source.splitlines(), edited.splitlines(), strict=False), 1)
    line, (before, after) = next(((n, p) for n, p in pairs if p[0] != p[1]), (0, ("", "")))
    functions = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
    function = next((f.name for f in functions if f.lineno <= line <= (f.end_lineno or 0)), "")
    return edited, {
        "line": line,
        "function": function,
        "before": before.strip(),
        "after": after.strip(),
    }
