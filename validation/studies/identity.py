"""Keys for saved results. They cover settings and code, so other results are never mixed in."""

import ast
import hashlib
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import refimpl
from refimpl import Scenario
from validation.plugins import UserSolver
from validation.studies.schemes import SCHEMES
from validation.studies.tasks import Cell

_SOLVER_CODE = ("api.py", "arrays.py", "model/*.py", "solvers/*.py", "kernels/*.py", "convex/*.py")
_ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_links", "error_scale")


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
    package, here = Path(refimpl.__file__).parent, Path(__file__).parent
    files = [path for pattern in _SOLVER_CODE for path in sorted(package.glob(pattern))]
    parts = [_statements(path) for path in (*files, here / "schemes.py", here / "tasks.py")]
    parts += [version(name) for name in ("numpy", "scipy", "numba")]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


@cache
def scheme_fingerprint(scheme: str | UserSolver) -> str:
    """Hash the code behind a scheme."""
    own = scheme if isinstance(scheme, str) else scheme.name + scheme.fingerprint()
    return code_fingerprint() + own


def cell_key(cell: Cell) -> str:
    """Return the key of a cell's results. Perfect CSI shares one key over all error settings."""
    source, scheme = cell.source, cell.scheme
    if isinstance(source, Scenario) and isinstance(scheme, str) and SCHEMES[scheme].perfect_csi:
        source = source.replace(**{name: getattr(Scenario, name) for name in _ERROR_SETTINGS})
    text = scheme_fingerprint(scheme) + repr(replace(cell, source=source, scheme=""))
    return hashlib.sha256(text.encode()).hexdigest()[:32]
