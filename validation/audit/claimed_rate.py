"""The options that state a claimed rate, and say what it is."""

import argparse
from dataclasses import dataclass

from refimpl import InputError, arguments
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import CLAIMED_DRAWS, MOST_CLAIMED_DRAWS, RATE_TOLERANCE, Claim


@dataclass(frozen=True)
class ClaimedRate:
    """A claim, with the unit in which it was given, and its metric if that was given."""

    claim: Claim
    unit: str
    metric: str | None

    def __str__(self) -> str:
        if self.unit == "bit":
            return f"{self.claim.rate:g}"
        as_given = self.claim.rate / BITS_PER_UNIT[self.unit]
        return f"{as_given:g} {self.unit} or {self.claim.rate:g} bit/s/Hz"


def add_claim_options(parser: argparse.ArgumentParser) -> None:
    """Add --claimed-rate and the options that describe it."""
    add = parser.add_argument
    text = "a published sum rate; for many draws, their mean"
    add("--claimed-rate", type=float, action="append", metavar="X", help=text)
    # Each of these abbreviations meant --claimed-rate in an earlier release, and still does.
    abbreviations = ["--claimed-"[:length] for length in range(3, 11)]
    add(*abbreviations, dest="claimed_rate", type=float, action="append", help=argparse.SUPPRESS)
    add("--claimed-unit", choices=BITS_PER_UNIT, help="default: bit, which means bit/s/Hz")
    text = f"the draws behind the claim (default: {CLAIMED_DRAWS})"
    add("--claimed-draws", type=int, metavar="N", help=text)
    text = "which rate the claim is (default: rate with a design, or else the kindest of the three)"
    add("--metric", choices=METRICS, help=text)
    add("--rate-tolerance", type=float, default=RATE_TOLERANCE, metavar="REL")


def read_claim(options: argparse.Namespace) -> ClaimedRate | None:
    """Return the checked claim, if there is one."""
    tolerance = arguments.real("--rate-tolerance", options.rate_tolerance, 0)
    if options.claimed_rate is None:
        for flag in ("claimed_unit", "claimed_draws", "metric"):
            if getattr(options, flag) is not None:
                name = flag.replace("_", "-")
                raise InputError(f"--{name} describes a --claimed-rate; none is given")
        return None
    if len(options.claimed_rate) > 1:
        raise InputError(
            "--claimed-rate is given more than once. To audit a curve, list its rates in a "
            "[claimed.NAME] table of a study; docs/audit.md shows how [claimed] tables work"
        )
    unit = options.claimed_unit or "bit"
    rate = arguments.real("--claimed-rate", options.claimed_rate[0], 0) * BITS_PER_UNIT[unit]
    draws = CLAIMED_DRAWS if options.claimed_draws is None else options.claimed_draws
    draws = arguments.whole("--claimed-draws", draws, 1, MOST_CLAIMED_DRAWS)
    return ClaimedRate(Claim(rate, draws, tolerance=tolerance), unit, options.metric)
