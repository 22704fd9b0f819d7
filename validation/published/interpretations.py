"""What a published number may stand for, and the usual mistakes behind one.

A paper often leaves open which transmission it assumes, and which of the three rates it plots. An
`Interpretation` is one answer to both. A `Cause` is a common mistake that changes the answer.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from refimpl import Channels
from refimpl.arrays import LN2
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS, other_transmission
from refimpl.model.constraints import TOTAL
from validation.published.metrics import METRIC_NAMES, METRICS
from validation.published.networks import Networks

MOST_CAUSES_AT_ONCE = 2


@dataclass(frozen=True)
class Cause:
    """A mistake, or a difference in the setting, that often explains a published number."""

    name: str
    condition: str  # It completes "Their curves match ours if …".
    factor: float = 1.0  # It multiplies the rate, as a change of unit does.
    swaps_transmission: bool = False
    change: Callable[[Channels], Channels] | None = None  # what it does to the channels


# These are named functions, since their names are part of the key under which a result is saved.
def _without_error(channels: Channels) -> Channels:
    return channels.without_error()


def _with_less_noise(channels: Channels) -> Channels:
    return channels.replace(noise=channels.noise / 1000)  # 30 dB


def _with_pooled_power(channels: Channels) -> Channels:
    return channels.replace(power_limit=TOTAL, p_max=channels.p_max.sum())


IN_NATS = Cause("nats for bits", "they are in nats", factor=LN2)
CONVERTED_TWICE = Cause(
    "bits taken for nats, and converted again",
    "their bits were taken for nats, and converted again",
    factor=1 / LN2,
)
OTHER_TRANSMISSION = Cause(
    "the other transmission", "they are for the other transmission", swaps_transmission=True
)
ERROR_IGNORED = Cause("CSI error ignored", "they ignore the CSI error", change=_without_error)
LESS_NOISE = Cause(
    "the noise in other units (30 dB less)", "their noise is 30 dB less", change=_with_less_noise
)
POOLED_POWER = Cause(
    "one power limit for all APs", "their APs share one power limit", change=_with_pooled_power
)


def usual_causes(networks: Networks) -> list[Cause]:
    """Return the causes that can raise a rate on these networks, in the order of applying them."""
    has_several_aps = networks.first.L > 1
    causes = [CONVERTED_TWICE]
    if has_several_aps:
        causes.append(OTHER_TRANSMISSION)
    if networks.has_error:
        causes.append(ERROR_IGNORED)
    causes.append(LESS_NOISE)
    if has_several_aps and networks.first.power_limit != TOTAL:
        causes.append(POOLED_POWER)
    return causes


def combinations(causes: Sequence[Cause], count: int) -> Iterator[tuple[Cause, ...]]:
    """Yield the causes `count` at a time. Two changes of unit would only undo each other."""
    for combination in itertools.combinations(causes, count):
        changes_of_unit = [cause for cause in combination if cause.factor != 1]
        if len(changes_of_unit) <= 1:
            yield combination


@dataclass(frozen=True)
class Interpretation:
    """One meaning of a published number.

    To compute such a number, we apply the `changes` to the channels, measure the `metric` under
    the `transmission`, and multiply the result by `factor`.
    """

    transmission: Transmission
    metric: str
    changes: tuple[Callable[[Channels], Channels], ...] = ()
    factor: float = 1.0

    def __str__(self) -> str:
        return f"{METRIC_NAMES[self.metric]} with {self.transmission} transmission"

    def with_causes(self, causes: Sequence[Cause]) -> "Interpretation":
        """Return what the number means if it has these causes."""
        transmission = self.transmission
        changes = list(self.changes)
        factor = self.factor
        for cause in causes:
            factor *= cause.factor
            if cause.swaps_transmission:
                transmission = other_transmission(transmission)
            if cause.change is not None:
                changes.append(cause.change)
        return Interpretation(transmission, self.metric, tuple(changes), factor)


def possible_interpretations(
    networks: Networks, transmission: Transmission | None, metric: str | None
) -> list[Interpretation]:
    """Return the distinct interpretations that fit what the user stated. None means not stated.

    With one AP the two transmissions are the same, and with perfect CSI so are the three metrics.
    """
    transmissions = list(TRANSMISSIONS) if transmission is None else [transmission]
    if networks.first.L == 1:
        transmissions = transmissions[:1]

    metrics = list(METRICS) if metric is None else [metric]
    if not networks.has_error:
        metrics = metrics[:1]

    pairs = itertools.product(metrics, transmissions)
    return [Interpretation(transmission, metric) for metric, transmission in pairs]
