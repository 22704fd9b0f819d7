"""The usual reasons why a design does not give its claimed rate, or looks poor.

A `Reading` is one interpretation of the user's files, with one way to score the design in them.
A cause, such as a conjugated θ, turns ours into one that the authors may have had. `cause_search`
tries the causes. Those of a claim with no design are in `validation.published.interpretations`.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refimpl import Channels
from refimpl.arrays import LN2, ComplexArray
from refimpl.choices import Transmission
from refimpl.model.channels import other_transmission


@dataclass(frozen=True)
class Reading:
    """One way in which someone may have scored a design on one draw."""

    channels: Channels
    W: ComplexArray
    theta: ComplexArray
    transmission: Transmission
    factor: float = 1.0  # It multiplies the rate, as a change of unit does.
    metric: str = "rate"
    claimed_unit: str = "bit"


@dataclass(frozen=True)
class Cause:
    """A mistake, or a difference between the authors' conventions and ours."""

    name: str
    apply: Callable[[Reading], Reading]
    is_possible: Callable[[Reading], bool]
    family: str | None = None  # Two causes of one family exclude each other.
    is_in_scoring: bool = False  # It changes the score, and leaves the design as it is.
    is_conjugation: bool = False


# What each cause does to an interpretation


def _scaled(factor: float, reading: Reading) -> Reading:
    return replace(reading, factor=factor)


def _with_other_transmission(reading: Reading) -> Reading:
    return replace(reading, transmission=other_transmission(reading.transmission))


def _without_error(reading: Reading) -> Reading:
    return replace(reading, channels=reading.channels.without_error())


def _with_theta_as_angles(radians_per_unit: float, reading: Reading) -> Reading:
    theta = reading.channels.alpha * np.exp(1j * radians_per_unit * reading.theta.real)
    return replace(reading, theta=theta)


def _with_theta_conjugated(reading: Reading) -> Reading:
    return replace(reading, theta=reading.theta.conj())


def _undo_flattening_by_columns(reading: Reading) -> Reading:
    """Undo MATLAB's theta(:), which lists the first element of every IRS first."""
    theta = reading.theta.ravel().reshape(reading.theta.shape, order="F")
    return replace(reading, theta=theta)


def _undo_reshaping_by_columns(reading: Reading) -> Reading:
    """Undo MATLAB's reshape(theta, R, N), which makes the opposite mistake to theta(:)."""
    theta = reading.theta.ravel(order="F").reshape(reading.theta.shape)
    return replace(reading, theta=theta)


def _with_link_conjugated(link: str, reading: Reading) -> Reading:
    conjugated = getattr(reading.channels, link).conj()
    return replace(reading, channels=reading.channels.replace(**{link: conjugated}))


def _with_users_and_antennas_swapped(reading: Reading) -> Reading:
    return replace(reading, W=reading.W.swapaxes(1, 2))


def _without_weights(reading: Reading) -> Reading:
    return replace(reading, channels=reading.channels.replace(weights=1))


# When each cause is possible


def theta_is_real(reading: Reading) -> bool:
    """Say whether θ could hold angles in place of reflection coefficients."""
    return reading.theta.size > 0 and not reading.theta.imag.any()


def _theta_is_a_matrix(reading: Reading) -> bool:
    return min(reading.theta.shape) > 1


def _link_is_complex(link: str, reading: Reading) -> bool:
    """Say whether the channels have this link, and conjugating it would change it."""
    return link in vars(reading.channels) and getattr(reading.channels, link).imag.any()


def _conjugation_of(link: str, meaning: str) -> Cause:
    return Cause(
        f"{link} conjugated ({meaning})",
        apply=partial(_with_link_conjugated, link),
        is_possible=partial(_link_is_complex, link),
        is_conjugation=True,
    )


OTHER_TRANSMISSION = Cause(
    "the other transmission",
    apply=_with_other_transmission,
    is_possible=lambda reading: reading.channels.L > 1,
)

# They apply in this order, so angles become coefficients before those are conjugated.
CAUSES = (
    Cause(
        "nats for bits",
        apply=partial(_scaled, LN2),
        is_possible=lambda reading: reading.claimed_unit == "bit",
        is_in_scoring=True,
    ),
    Cause(
        "bits for nats",
        apply=partial(_scaled, 1 / LN2),
        is_possible=lambda reading: reading.claimed_unit == "nats",
        is_in_scoring=True,
    ),
    OTHER_TRANSMISSION,
    Cause(
        "CSI error ignored",
        apply=_without_error,
        is_possible=lambda reading: reading.channels.has_error,
        is_in_scoring=True,
    ),
    Cause(
        "θ in radians",
        apply=partial(_with_theta_as_angles, 1.0),
        is_possible=theta_is_real,
        family="angles",
    ),
    Cause(
        "θ in degrees",
        apply=partial(_with_theta_as_angles, np.pi / 180),
        is_possible=theta_is_real,
        family="angles",
    ),
    Cause(
        "θ conjugated",
        apply=_with_theta_conjugated,
        is_possible=lambda reading: reading.theta.size > 0,
        is_conjugation=True,
    ),
    Cause(
        "θ in the other order, flattened by columns",
        apply=_undo_flattening_by_columns,
        is_possible=_theta_is_a_matrix,
        family="order",
    ),
    Cause(
        "θ in the other order, reshaped by columns",
        apply=_undo_reshaping_by_columns,
        is_possible=_theta_is_a_matrix,
        family="order",
    ),
    _conjugation_of("D", "the direct link"),
    _conjugation_of("G", "IRS to user"),
    _conjugation_of("S", "AP to IRS"),
    _conjugation_of("cascaded", "both IRS links"),
    Cause(
        "users and antennas swapped in W",
        apply=_with_users_and_antennas_swapped,
        is_possible=lambda reading: reading.channels.K == reading.channels.Mb > 1,
    ),
    Cause(
        "weights ignored",
        apply=_without_weights,
        is_possible=lambda reading: any(reading.channels.weights != 1),
        is_in_scoring=True,
    ),
)

Combination = tuple[Cause, ...]  # causes that act together, in the order of CAUSES


def possible_causes(readings: Sequence[Reading]) -> list[Cause]:
    """Return the causes that are possible on at least one draw."""
    return [cause for cause in CAUSES if any(cause.is_possible(reading) for reading in readings)]


def combinations(causes: Sequence[Cause], count: int) -> Iterator[Combination]:
    """Yield the causes `count` at a time, but never two of one family."""
    for combination in itertools.combinations(causes, count):
        families = [cause.family for cause in combination if cause.family is not None]
        if len(set(families)) == len(families):
            yield combination


def with_causes(readings: Sequence[Reading], causes: Sequence[Cause]) -> Iterator[Reading]:
    """Yield each draw's interpretation as these causes change it."""
    for reading in readings:
        for cause in causes:
            reading = cause.apply(reading)
        yield reading
