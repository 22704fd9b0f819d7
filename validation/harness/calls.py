"""What `run_study` and `run_audit` share, as functions that take a command's options as keywords.

Each command wraps one of these functions. So the same code must accept what is natural in Python,
and name a flag or a keyword in its errors, according to who called it.
"""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from refimpl import InputError, InputWarning
from refimpl.terminal.cli import IS_COMMAND
from refimpl.terminal.interrupts import noting_interrupts
from validation.harness.hosts.host import IS_IMPORTING


def optional_path(name: str, value: object) -> Path | None:
    """Return the argument `name` as the path of a file or a folder, or None if it is left out."""
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}: expected a path, got {type(value).__name__}")
    return Path(value)


def repeated(value: object) -> list[Any]:
    """Return the values of a flag that may be repeated, which the caller has yet to check.

    In Python, a single value needs no list around it, and a mapping stands for OURS=THEIRS pairs.
    """
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [f"{ours}={theirs}" for ours, theirs in value.items()]
    if isinstance(value, list | tuple | set):
        return list(value)
    return [value]


def _flags_as_keywords(message: str, keywords: Iterable[str]) -> str:
    """Return a message with --claimed-rate written as claimed_rate, and likewise for the others."""
    for keyword in keywords:
        flag = "--" + keyword.replace("_", "-")
        whole_flag = rf"(?<![\w-]){flag}(?![\w-])"
        message = re.sub(whole_flag, keyword, message)
    return message


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each input warning as it is shown. None is shown twice."""
    noted: list[str] = []
    show_as_usual = warnings.showwarning

    def note_and_show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if str(message) in noted:
            return
        if issubclass(category, InputWarning):
            noted.append(str(message))
        show_as_usual(message, category, filename, lineno, file, line)

    with warnings.catch_warnings():
        warnings.showwarning = note_and_show
        yield noted


@contextmanager
def public_call(keywords: Iterable[str]) -> Iterator[list[str]]:
    """Wrap the body of a public function, and yield the list of warnings for its report.

    Errors are written with a command's flags. Outside a command, they name the `keywords` instead.
    """
    try:
        with noting_interrupts(), _noting_warnings() as noted_warnings:
            yield noted_warnings
    except InputError as error:
        if IS_COMMAND.get():
            raise
        raise InputError(_flags_as_keywords(str(error), keywords)) from None


def refuse_on_a_solvers_import() -> None:
    """Refuse to start a study while a user's solver is being imported.

    A script that names its own function as "script:function" would otherwise start without end.
    """
    if IS_IMPORTING in os.environ:
        raise InputError(
            "importing a solver started another study. Give the function itself as the scheme, or "
            'call run_study under if __name__ == "__main__"'
        )
