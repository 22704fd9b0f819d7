"""The audit of a design that was made elsewhere."""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Workers import this package without it."""
    from validation.audit import command

    return command.main(argv)
