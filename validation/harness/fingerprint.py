"""Hashes of our own code, which keep results of different versions apart.

`code_fingerprint` is part of the key of every saved result. It covers only the code that computes
results, so that they are still reused after an edit of a comment or a report. `LOADED_CODE` covers
every byte of both packages, and tells whether a worker has the same installation as the command.
"""

import ast
import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import refimpl
from refimpl import InputError

_REFIMPL = Path(refimpl.__file__).parent
_VALIDATION = Path(__file__).parents[1]
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")

# The code that computes results. A file too many only costs a recomputation after an edit, whereas
# a file too few lets stale results pass. So whole folders are named wherever they are small.
_COMPUTING_CODE = {
    _REFIMPL: (
        "[!_]*.py",  # all modules at the top, save `__init__` and `__main__`
        "model/**/*.py",
        "rjd/**/*.py",
        "ascent/**/*.py",
        "convex/**/*.py",
        "kernels/**/*.py",
    ),
    _VALIDATION: (
        "study/schemes.py",
        "study/baselines.py",
        "study/execution/**/*.py",
        "study/claimed/scheme_measure.py",
        "cases/peers.py",
        "published/**/*.py",
    ),
}


def computing_files() -> list[Path]:
    """Return the files that `code_fingerprint` covers, in a fixed order."""
    files = []
    for package, patterns in _COMPUTING_CODE.items():
        for pattern in patterns:
            matches = sorted(package.glob(pattern))
            if not matches:  # Code that has moved must not drop out of the hash unnoticed.
                raise FileNotFoundError(package / pattern)
            files += matches
    return files


def _blank_docstrings(node: ast.AST) -> None:
    """Replace each docstring under a node by None. Expressions hold none, and are not searched."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Expr) and isinstance(child.value, ast.Constant):
            child.value = ast.Constant(None)
        elif not isinstance(child, ast.expr):
            _blank_docstrings(child)


def _bare_code(path: Path) -> str:
    """Return a module's code without its comments, docstrings and formatting."""
    tree = ast.parse(path.read_bytes())
    _blank_docstrings(tree)
    return ast.unparse(tree)


@cache
def code_fingerprint() -> str:
    """Hash all that computes a result: the solvers, the schemes, the scoring and the libraries."""
    modules = [_bare_code(path) for path in computing_files()]
    versions = [version(library) for library in _NUMERICAL_LIBRARIES]
    return hashlib.sha256("\0".join(modules + versions).encode()).hexdigest()


def _installation_hash() -> str:
    """Hash both packages and the libraries' versions, in the same way on every system."""
    paths = [*_REFIMPL.rglob("*.py"), *_VALIDATION.rglob("*.py")]
    modules = [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]
    versions = [version(library).encode() for library in _NUMERICAL_LIBRARIES]
    return hashlib.sha256(b"\0".join(sorted(modules + versions))).hexdigest()


# Taken on import, so that a worker which outlives an edit or an upgrade still gives its old one.
LOADED_CODE = _installation_hash()


def require_same_code(others_code: str) -> None:
    """Refuse to work with a process whose LOADED_CODE is not ours."""
    if others_code != LOADED_CODE:
        raise InputError(
            "a worker has other irs-cellfree code, or other versions of NumPy, SciPy or Numba, "
            "than this command; install the same on both, restart the workers and run again"
        )
