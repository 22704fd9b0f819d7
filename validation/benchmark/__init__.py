"""Speed and memory, always as ratios within one run."""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Workers import this package without it."""
    from validation.benchmark import command

    return command.main(argv)
