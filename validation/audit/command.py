"""`python -m validation.audit`: audit a design, or a claimed rate, that was made elsewhere."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from refimpl.commands.reading import (
    KINDS_OF_FILE,
    add_backend_option,
    add_file_options,
    add_force_option,
    add_modulus_option,
)
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal import cli
from validation.audit.api import run_audit
from validation.audit.claimed_rate import add_claim_options
from validation.audit.options import DEFAULTS, DESIGN_TRANSMISSION
from validation.published.meter import FIRST_DRAWS, MOST_DRAWS


def _run(options: argparse.Namespace) -> int:
    keywords = {name: getattr(options, name) for name in DEFAULTS}
    audit = run_audit(options.channels, options.design, **keywords)
    audit.show()
    return 0 if audit.passed else cli.CHECK_FAILED


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say what is audited."""
    parser.add_argument("channels", type=Path, nargs="?", metavar="CHANNELS", help=KINDS_OF_FILE)
    parser.add_argument(
        "design", type=Path, nargs="?", metavar="DESIGN", help="the same, with W and theta"
    )
    parser.add_argument(
        "--scenario", type=Path, metavar="FILE.toml", help="in place of CHANNELS, with no design"
    )
    parser.add_argument(
        "--draws",
        type=int,
        metavar="N",
        help=f"draws of the scenario to solve (default: from {FIRST_DRAWS} up to {MOST_DRAWS}, "
        "until the verdict is clear)",
    )


def _parser(prog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Audit a design: its constraints, its rates and what is left to gain. "
        "With no design, place a claimed rate between our solver and a proved upper bound on "
        "every design (the ceiling).",
    )
    _add_inputs(parser)
    parser.add_argument(
        "--transmission",
        choices=TRANSMISSIONS,
        help=f"default: {DESIGN_TRANSMISSION} with a design; without one, both are tried",
    )
    parser.add_argument(
        "--bits", type=int, metavar="B", help="also check the phases against this grid"
    )
    add_claim_options(parser)
    parser.add_argument(
        "--outage-rate", type=float, metavar="X", help="default: the design's own rate"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--out", type=Path, default=Path("reports/audit"), metavar="DIR")
    add_modulus_option(parser, None)
    add_backend_option(parser)
    add_force_option(parser)
    add_file_options(parser)
    return parser


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.audit") -> int:
    """Run the command line and return its exit status."""
    return cli.run_command(_parser(prog), _run, argv, intermixed=True)
