"""The main report: checks, claims and figures."""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Workers import this package without it."""
    from validation.run_all import command

    return command.main(argv)
