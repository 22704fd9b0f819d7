"""What `run_study` and `run_audit` share: taking a command's options as keywords."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from refimpl import InputError, InputWarning
from refimpl.terminal.cli import IS_COMMAND
from refimpl.terminal.interrupts import noting_interrupts
from validation.harness.hosts.host import IS_IMPORTING


def optional_path(name: str, value: Any) -> Path | None:
    """Return an argument that names a file or a folder, if it is given."""
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}: expected a path, got {type(value).__name__}")
    return Path(value)


def repeated(value: Any) -> list[Any]:
    """Return the values of a flag that may be repeated. In Python, one needs no list around it."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [f"{ours}={theirs}" for ours, theirs in value.items()]
    if isinstance(value, list | tuple | set):
        return list(value)
    return [value]


def _with_keywords(message: str, keywords: Iterable[str]) -> str:
    """Write --claimed-rate as claimed_rate, and likewise for the other keywords."""
    for keyword in keywords:
        flag = "--" + keyword.replace("_", "-")
        message = re.sub(rf"(?<![\w-]){flag}(?![\w-])", keyword, message)
    return message


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each input warning as it is shown."""
    noted: list[str] = []
    show = warnings.showwarning

    def note_and_show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if str(message) in noted:
            return
        if issubclass(category, InputWarning):
            noted.append(str(message))
        show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = note_and_show
        yield noted


@contextmanager
def public_call(keywords: Iterable[str]) -> Iterator[list[str]]:
    """Yield the list of warnings for the report. Outside a command, errors name keywords."""
    try:
        with noting_interrupts(), _noting_warnings() as noted:
            yield noted
    except InputError as error:
        if IS_COMMAND.get():
            raise
        raise InputError(_with_keywords(str(error), keywords)) from None


def refuse_on_a_solvers_import() -> None:
    """Stop a script that names its own function as "script:function" from starting without end."""
    if IS_IMPORTING in os.environ:
        raise InputError(
            "importing a solver started another study. Give the function itself as the scheme, or "
            'call run_study under if __name__ == "__main__"'
        )
