"""A hash of the code that computes our results."""

import ast
import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import refimpl
from refimpl import InputError

_PACKAGES = (Path(refimpl.__file__).parent, Path(__file__).parents[1])
_NUMERICS = ("numpy", "scipy", "numba")
_SOLVER_CODE = (
    "api.py",
    "arguments.py",
    "arrays.py",
    "model/**/*.py",
    "rjd/*.py",
    "ascent/**/*.py",
    "tolerances.py",
    "kernels/*.py",
    "convex/**/*.py",
    "methods.py",
    "phase_api.py",
    "ceiling_api.py",
    "score_api.py",
)
_SCHEME_CODE = (
    "study/schemes.py",
    "study/baselines.py",
    "study/execution/tasks.py",
    "study/claimed/scheme_measure.py",
    "cases/peers.py",
    "published/metrics.py",
    "published/measures.py",
    "published/interpretations.py",
    "published/networks.py",
    "published/meter.py",
)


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
    package, here = _PACKAGES
    files = [path for pattern in _SOLVER_CODE for path in sorted(package.glob(pattern))]
    parts = [_statements(path) for path in (*files, *(here / name for name in _SCHEME_CODE))]
    parts += [version(name) for name in _NUMERICS]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _installation() -> str:
    paths = [path for root in _PACKAGES for path in root.rglob("*.py")]
    parts = [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]
    parts += [version(name).encode() for name in _NUMERICS]
    return hashlib.sha256(b"\0".join(sorted(parts))).hexdigest()


# Taken on import, so that a worker which outlives an edit or an upgrade still gives its old one.
LOADED_CODE = _installation()


def require_same_code(other: str) -> None:
    """Refuse to work with a process whose LOADED_CODE is not ours."""
    if other != LOADED_CODE:
        raise InputError(
            "a worker has other irs-cellfree code, or other versions of NumPy, SciPy or Numba, "
            "than this command; install the same on both, restart the workers and run again"
        )
