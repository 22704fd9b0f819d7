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
_OF_REFIMPL = ("inspect", "convert", "solve")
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


def _version() -> str:
    try:
        return metadata.version(PROGRAM)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    listed = "".join(f"  {name:<11}{purpose}\n" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        usage="%(prog)s COMMAND ...",
        description=f"{_ABOUT}\ncommands:\n{listed}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {_version()}")
    name = parser.parse_args(
        [word.replace("run_all", "run-all") for word in words[:1] or ["-h"]]
    ).command
    if name in _OF_REFIMPL:
        return int(import_module("refimpl.__main__").main(words, PROGRAM))
    command = import_module(f"validation.{name.replace('-', '_')}.command")
    return int(command.main(words[1:], f"{PROGRAM} {name}"))
