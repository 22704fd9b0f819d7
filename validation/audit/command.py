"""`python -m validation.audit`: audit a design, or a claimed rate, that was made elsewhere."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from refimpl.commands.reading import (
    KINDS,
    add_backend_option,
    add_file_options,
    add_force_option,
    add_modulus_option,
)
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal import cli
from validation.audit.api import DESIGN_TRANSMISSION, run_audit
from validation.audit.claimed_rate import add_claim_options
from validation.audit.options import DEFAULTS
from validation.published.meter import FIRST_DRAWS, MOST_DRAWS


def _run(options: argparse.Namespace) -> int:
    keywords = {name: getattr(options, name) for name in DEFAULTS}
    audit = run_audit(options.channels, options.design, **keywords)
    audit.show()
    return 0 if audit.passed else cli.CHECK_FAILED


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.audit") -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Audit a design: its constraints, its rates and what is left to gain. "
        "With no design, place a claimed rate against our solver and a proved ceiling.",
    )
    add = parser.add_argument
    add("channels", type=Path, nargs="?", metavar="CHANNELS", help=KINDS)
    add(
        "design",
        type=Path,
        nargs="?",
        metavar="DESIGN",
        help="the same, with W and theta",
    )
    add("--scenario", type=Path, metavar="FILE.toml", help="in place of CHANNELS, with no design")
    text = (
        f"draws of the scenario to solve (default: from {FIRST_DRAWS} up to {MOST_DRAWS}, "
        "until the range is clear)"
    )
    add("--draws", type=int, metavar="N", help=text)
    text = f"default: {DESIGN_TRANSMISSION} with a design, or else the kinder of the two"
    add("--transmission", choices=TRANSMISSIONS, help=text)
    add("--bits", type=int, metavar="B", help="also check the phases against this grid")
    add_claim_options(parser)
    add("--outage-rate", type=float, metavar="X", help="default: the design's own rate")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", type=Path, default=Path("reports/audit"), metavar="DIR")
    add_modulus_option(parser, None)
    add_backend_option(parser)
    add_force_option(parser)
    add_file_options(parser)
    return cli.run_command(parser, _run, argv, intermixed=True)
