"""Judging our code, the manuscript and users' work: checks, claims, studies, audits and reports.

Its commands, `run_study` and `run_audit` are public; docs/api.md describes them.
Its modules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from validation.audit.api import run_audit
    from validation.study.api import run_study

__all__ = ["run_audit", "run_study"]
_MODULES = {"run_audit": "validation.audit.api", "run_study": "validation.study.api"}


def __getattr__(name: str) -> object:
    """Import each function when it is first used, so that worker processes start quickly."""
    if name not in _MODULES:
        raise AttributeError(f"module 'validation' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    """List the public functions too, though they may not have been imported yet."""
    return sorted({*globals(), *__all__})
