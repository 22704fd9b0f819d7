"""Sweeps over schemes: their files, execution, statistics and figures."""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Workers import this package without it."""
    from validation.study import command

    return command.main(argv)
