"""A hash of the code that computes our results."""

import ast
import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import refimpl

_SOLVER_CODE = ("api.py", "arrays.py", "model/*.py", "solvers/*.py", "kernels/*.py", "convex/*.py")


def _statements(path: Path) -> str:
    """Return a module's code without its comments, docstrings and formatting."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant(None)
    return ast.unparse(tree)


@cache
def code_fingerprint() -> str:
    """Hash all that computes a result: the solvers, the schemes, the scoring and the numerics."""
    package, here = Path(refimpl.__file__).parent, Path(__file__).parents[1] / "study"
    files = [path for pattern in _SOLVER_CODE for path in sorted(package.glob(pattern))]
    parts = [_statements(path) for path in (*files, here / "schemes.py", here / "tasks.py")]
    parts += [version(name) for name in ("numpy", "scipy", "numba")]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
