"""`irs-cellfree COMMAND`: every command under one name. Each is imported only when it runs."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

PROGRAM = "irs-cellfree"
COMMANDS = {
    "inspect": "list the arrays in your file, and draft the layout that describes them",
    "convert": "write your channels in our own format",
    "solve": "design precoders and phases for the channels in a file",
    "audit": "check a design or a claimed rate that was made elsewhere",
    "study": "compare your solver with the baselines, over a sweep",
    "run-all": "check our code, audit the manuscript's claims, and write the report",
    "benchmark": "measure speed and memory",
}
_REFIMPL_COMMANDS = ("inspect", "convert", "solve")  # Each other one is a package of `validation`.
_ABOUT = """\
Robust beamforming for IRS-assisted cell-free MIMO networks: the algorithm of Xie
et al. (arXiv:2201.09685), a faster solver, and audits of the paper and of your work.
"""
_EXAMPLES = f"""\
to begin:
  {PROGRAM} run-all --profile quick             the report, into reports/latest
  {PROGRAM} inspect mine.mat                    what your file holds
  {PROGRAM} solve channels.mat --out design.mat --method accelerated
  {PROGRAM} audit channels.mat design.mat --claimed-rate 21.3

`{PROGRAM} COMMAND --help` lists a command's options. In Python, start with
refimpl.solve(refimpl.Scenario().draw()). The exit status is 0 if all checks pass,
1 if one fails, and 2 for bad input.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    name = _command_name(words)
    if name in _REFIMPL_COMMANDS:
        refimpl_commands = import_module("refimpl.__main__")
        return int(refimpl_commands.main(words, PROGRAM))

    package = name.replace("-", "_")
    command = import_module(f"validation.{package}.command")
    return int(command.main(words[1:], f"{PROGRAM} {name}"))


def _command_name(words: list[str]) -> str:
    """Return the command that the first word names. Otherwise show help or an error, and exit.

    Only that word is read here. The others are for the command's own parser.
    """
    first_word = words[0] if words else "-h"
    first_word = first_word.replace("run_all", "run-all")  # as in `python -m validation.run_all`
    return _parser().parse_args([first_word]).command


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the first word, whose help lists the commands."""
    command_list = "".join(f"  {name:<11}{purpose}\n" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        usage="%(prog)s COMMAND ...",
        description=f"{_ABOUT}\ncommands:\n{command_list}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {_version()}")
    return parser


def _version() -> str:
    try:
        return metadata.version(PROGRAM)
    except metadata.PackageNotFoundError:
        return "(not installed)"
