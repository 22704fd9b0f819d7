"""The options that state a claimed rate, and say what it is."""

import argparse
from dataclasses import dataclass

from refimpl import InputError, arguments
from validation.audit.options import Options
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import (
    CLAIMED_DRAWS,
    MOST_CLAIMED_DRAWS,
    RATE_TOLERANCE,
    PublishedRate,
)

# Each of these abbreviations meant --claimed-rate in an earlier release, and still does.
_ABBREVIATIONS = (
    "--c",
    "--cl",
    "--cla",
    "--clai",
    "--claim",
    "--claime",
    "--claimed",
    "--claimed-",
)


@dataclass(frozen=True)
class ClaimedRate:
    """A claim, with what the user said about it."""

    claim: PublishedRate  # in bit/s/Hz
    unit: str  # the unit in which it was given
    metric: str | None  # which of the three rates it is, if that was stated

    def __str__(self) -> str:
        if self.unit == "bit":
            return f"{self.claim.rate:g}"
        as_given = self.claim.rate / BITS_PER_UNIT[self.unit]
        return f"{as_given:g} {self.unit} or {self.claim.rate:g} bit/s/Hz"


def add_claim_options(parser: argparse.ArgumentParser) -> None:
    """Add --claimed-rate and the options that describe it."""
    parser.add_argument(
        "--claimed-rate",
        type=float,
        action="append",
        metavar="X",
        help="a published sum rate; for many draws, their mean",
    )
    parser.add_argument(
        *_ABBREVIATIONS, dest="claimed_rate", type=float, action="append", help=argparse.SUPPRESS
    )
    parser.add_argument(
        "--claimed-unit", choices=BITS_PER_UNIT, help="default: bit, which means bit/s/Hz"
    )
    parser.add_argument(
        "--claimed-draws",
        type=int,
        metavar="N",
        help=f"the draws behind the claim (default: {CLAIMED_DRAWS})",
    )
    parser.add_argument(
        "--metric",
        choices=METRICS,
        help="which rate the claim is (default: rate with a design; without one, all three "
        "are tried)",
    )
    parser.add_argument(
        "--rate-tolerance",
        type=float,
        default=RATE_TOLERANCE,
        metavar="REL",
        help="the relative tolerance for the rounding of the claimed rate "
        f"(default: {RATE_TOLERANCE:g})",
    )


def _refuse_descriptions(options: Options) -> None:
    """Refuse the options that describe a claim, when there is no claim."""
    descriptions = {
        "--claimed-unit": options.claimed_unit,
        "--claimed-draws": options.claimed_draws,
        "--metric": options.metric,
    }
    for flag, value in descriptions.items():
        if value is not None:
            raise InputError(f"{flag} describes a --claimed-rate; none is given")


def read_claim(options: Options) -> ClaimedRate | None:
    """Return the checked claim, if there is one."""
    tolerance = arguments.real("--rate-tolerance", options.rate_tolerance, 0)
    if options.claimed_rate is None:
        _refuse_descriptions(options)
        return None
    if len(options.claimed_rate) > 1:
        raise InputError(
            "--claimed-rate is given more than once. To audit a curve, list its rates in a "
            "[claimed.NAME] table of a study; docs/audit.md shows how [claimed] tables work"
        )

    unit = "bit" if options.claimed_unit is None else options.claimed_unit
    rate = arguments.real("--claimed-rate", options.claimed_rate[0], 0) * BITS_PER_UNIT[unit]
    draws = CLAIMED_DRAWS
    if options.claimed_draws is not None:
        draws = arguments.whole("--claimed-draws", options.claimed_draws, 1, MOST_CLAIMED_DRAWS)
    return ClaimedRate(PublishedRate(rate, draws, tolerance=tolerance), unit, options.metric)
