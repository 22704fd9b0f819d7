"""The command line `python -m refimpl`, with its commands `solve`, `inspect` and `convert`."""

import argparse
import sys
from collections.abc import Sequence

from refimpl.commands import convert, inspect, solve
from refimpl.terminal import cli

COMMANDS = {"solve": solve, "inspect": inspect, "convert": convert}


def main(argv: Sequence[str] | None = None, prog: str = "python -m refimpl") -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog=prog)
    commands = parser.add_subparsers(required=True, dest="command")
    for name, module in COMMANDS.items():
        command_parser = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_options(command_parser)
    return cli.run_command(parser, _run_chosen_command, argv)


def _run_chosen_command(options: argparse.Namespace) -> int:
    return COMMANDS[options.command].run(options)


if __name__ == "__main__":
    sys.exit(main())
