"""`python -m refimpl solve`, `inspect` and `convert`."""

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
        module.add_options(commands.add_parser(name, help=module.HELP, description=module.HELP))
    return cli.run_command(parser, lambda options: COMMANDS[options.command].run(options), argv)


if __name__ == "__main__":
    sys.exit(main())
