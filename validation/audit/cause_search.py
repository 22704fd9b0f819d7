"""Trying the usual causes on a design, alone and a few together.

A `Reading` is one interpretation of the user's files, and a cause changes it. `explain` looks for
the causes that reproduce a claimed rate. `better_reading` needs no claim: it looks for those under
which the design seems to have been optimised.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from refimpl import Channels, Design, average_rate, rate, realised_rate, stationarity
from refimpl.choices import Modulus, Transmission
from refimpl.model.design import has_free_moduli
from refimpl.model.feasible import feasible_set
from validation.audit.causes import (
    OTHER_TRANSMISSION,
    Combination,
    Reading,
    combinations,
    possible_causes,
    theta_is_real,
    with_causes,
)
from validation.audit.design_claim import mismatch

MOST_AT_ONCE = 3  # causes in one combination
DRAWN_ERRORS = 2000  # over all draws, for a claim of the average or the realised rate
LEAST_DRAWN_ERRORS = 100  # on each draw
# A cause must beat designs with scrambled phases, of which this many are scored over all draws.
# That is far more than the 30 or so combinations of causes, one of which may look good by chance.
SCRAMBLED_READINGS = 600
SAME_RATE = 1e-9  # Rates whose relative difference is smaller count as equal.

# A search that no claim guides looks only at the first few draws.
MOST_SEARCHED_DRAWS = 8
MOST_SEARCHED_ENTRIES = 100_000  # in the channels of those draws together

# An interpretation is better if it makes the design nearly stationary, or far better.
# RJD's default stop leaves a residual of about 0.01, and a wrong interpretation about 0.5.
NEARLY_STATIONARY = 0.05
LEAST_RESIDUAL_DROP = 4  # A nearly stationary one must also divide the residual by this,
LEAST_RATE_KEPT = 0.99  # and keep this share of the rate.
FAR_BETTER = 1.5  # times the rate; a small gain does not suggest that the files were misread


class Explanation(TypedDict):
    """What the usual causes make of a claim that the design does not reproduce."""

    alone: dict[str, float]  # the mean rate under each single cause, by its name
    explanations: list[list[str]]  # the combinations that give the claim, the closest first
    other_moduli: bool  # whether θ has other moduli than α


class BetterReading(TypedDict):
    """Some causes under which a design looks optimised, and what they make of it."""

    causes: list[str]
    rate: float
    stationarity: float
    stationarity_as_given: float


def _names(causes: Combination) -> list[str]:
    return [cause.name for cause in causes]


def _score(reading: Reading, errors: int) -> float:
    """Return the metric in bit/s/Hz. A sampled metric takes `errors` drawn errors."""
    scored = (reading.channels, reading.W, reading.theta, reading.transmission)
    if reading.metric == "rate":
        return rate(*scored)
    if reading.metric == "average":
        return average_rate(*scored, samples=errors).mean
    return realised_rate(*scored, samples=errors).mean


def _mean_rate(readings: Sequence[Reading], causes: Combination = ()) -> float:
    """Return the mean over the draws that the authors would have found, given these causes."""
    errors = max(DRAWN_ERRORS // len(readings), LEAST_DRAWN_ERRORS)
    rates = [reading.factor * _score(reading, errors) for reading in with_causes(readings, causes)]
    return float(np.mean(rates))


def _first_few(readings: Sequence[Reading]) -> Sequence[Reading]:
    """Return the draws on which a costly search is made. A larger network gets fewer."""
    count = MOST_SEARCHED_ENTRIES // readings[0].channels.sizes.entries
    return readings[: int(np.clip(count, 1, MOST_SEARCHED_DRAWS))]


def _scrambled(reading: Reading, rng: np.random.Generator, antennas_too: bool) -> Reading:
    """Turn the phase of each element at random, and perhaps that of each antenna's precoder."""
    W = reading.W
    if antennas_too:
        L, K, Mb, _ = W.shape
        W = W * np.exp(2j * np.pi * rng.random((L, K, Mb, 1)))
    theta = reading.theta * np.exp(2j * np.pi * rng.random(reading.theta.shape))
    return replace(reading, W=W, theta=theta)


def _beats_chance(readings: Sequence[Reading], causes: Combination) -> bool:
    """Say whether the design scores higher under these causes than with any scrambled phases.

    A wrong conjugation is one way to scramble the phases, so among many of them some look good by
    chance.
    """
    of_the_rate = [replace(reading, metric="rate") for reading in readings]
    design_causes = [cause for cause in causes if not cause.is_in_scoring]
    changed = list(with_causes(of_the_rate, design_causes))
    rate_to_beat = _mean_rate(changed) * (1 + SAME_RATE)

    rng = np.random.default_rng(0)
    for trial in range(SCRAMBLED_READINGS // len(changed)):
        scrambled = [_scrambled(reading, rng, antennas_too=trial % 2 == 0) for reading in changed]
        if _mean_rate(scrambled) > rate_to_beat:
            return False
    return True


def _has_other_moduli(readings: Sequence[Reading]) -> bool:
    """Say whether θ has other moduli than α, as on STAR and active surfaces.

    A real θ does not count, since it may hold angles.
    """
    return any(
        not theta_is_real(reading) and has_free_moduli(reading.theta, reading.channels.alpha)
        for reading in readings
    )


def _is_credible(readings: Sequence[Reading], causes: Combination) -> bool:
    """Say whether causes that give the claimed number may be offered as its explanation.

    On a surface that we may not model, a conjugation must do more than match a number.
    """
    if any(cause.is_conjugation for cause in causes) and _has_other_moduli(readings):
        return _beats_chance(readings, causes)
    return True


def _matching(
    rates: Mapping[Combination, float], claimed: float, tolerance: float
) -> list[Combination]:
    """Return the combinations whose rate agrees with the claim, the closest first."""
    distances = {causes: mismatch(rates[causes], claimed) for causes in rates}
    closest_first = sorted(distances, key=lambda causes: distances[causes])
    return [causes for causes in closest_first if distances[causes] <= tolerance]


def explain(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    transmission: Transmission,
    claimed: float,
    tolerance: float,
    metric: str = "rate",
    claimed_unit: str = "bit",
) -> Explanation:
    """Score under each cause alone, then under the fewest together that reproduce the claim.

    A sampled metric has a wide tolerance, which some combination would meet by chance.
    So its causes are tried alone only.
    """
    readings = [
        Reading(channels, W, theta, transmission, metric=metric, claimed_unit=claimed_unit)
        for channels, (W, theta) in zip(draws, designs, strict=True)
    ]
    possible = possible_causes(readings)
    most_at_once = MOST_AT_ONCE if metric == "rate" else 1

    for count in range(1, most_at_once + 1):
        rates = {causes: _mean_rate(readings, causes) for causes in combinations(possible, count)}
        if count == 1:
            rates_alone = {cause.name: rates[(cause,)] for cause in possible}
        matching = _matching(rates, claimed, tolerance)
        credible = [causes for causes in matching if _is_credible(_first_few(readings), causes)]
        if credible:
            break

    return {
        "alone": rates_alone,
        "explanations": [_names(causes) for causes in credible],
        "other_moduli": _has_other_moduli(readings),
    }


@dataclass(frozen=True)
class _Quality:
    """The mean rate and stationarity residual of a design, under one interpretation."""

    rate: float
    residual: float


def _quality(
    readings: Sequence[Reading], causes: Combination, bits: int | None, modulus: Modulus
) -> _Quality:
    """Return the quality under these causes, at the nearest feasible design."""
    rows = []
    for reading in with_causes(readings, causes):
        allowed = feasible_set(reading.channels, None, modulus)
        W, theta = allowed.project(Design(reading.W, reading.theta))
        scored = (reading.channels, W, theta, reading.transmission)
        rows.append((rate(*scored), stationarity(*scored, bits=bits, modulus=modulus)))
    mean_rate, mean_residual = np.mean(rows, axis=0)
    return _Quality(mean_rate, mean_residual)


def _nearly_stationary(
    tried: Mapping[Combination, _Quality], as_given: _Quality
) -> list[Combination]:
    """Return the combinations under which the design is nearly stationary, and about as good."""
    largest_residual = min(NEARLY_STATIONARY, as_given.residual / LEAST_RESIDUAL_DROP)
    least_rate = LEAST_RATE_KEPT * as_given.rate
    return [
        causes
        for causes, quality in tried.items()
        if quality.residual <= largest_residual and quality.rate > least_rate
    ]


def _far_better(tried: Mapping[Combination, _Quality], as_given: _Quality) -> list[Combination]:
    """Return the combinations under which the design has a far higher rate."""
    better = []
    for causes, quality in tried.items():
        rate_to_beat = as_given.rate
        if OTHER_TRANSMISSION in causes:
            # Coherent APs nearly always score higher, so that change must be beaten, not just made.
            rate_to_beat = max(rate_to_beat, tried[(OTHER_TRANSMISSION,)].rate)
        if quality.rate > FAR_BETTER * rate_to_beat:
            better.append(causes)
    return better


def _best(candidates: Sequence[Combination], tried: Mapping[Combination, _Quality]) -> Combination:
    """Return the candidate with the highest rate, and among equals that with the fewest causes."""
    highest = max(tried[causes].rate for causes in candidates)
    equals = [causes for causes in candidates if tried[causes].rate >= (1 - SAME_RATE) * highest]
    return min(equals, key=len)


def better_reading(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    transmission: Transmission,
    bits: int | None,
    modulus: Modulus = "fixed",
) -> BetterReading | None:
    """Return any interpretation under which the design is nearly stationary or far better."""
    all_readings = [
        Reading(channels, W, theta, transmission)
        for channels, (W, theta) in zip(draws, designs, strict=True)
    ]
    readings = _first_few(all_readings)
    as_given = _quality(readings, (), bits, modulus)
    if as_given.residual <= NEARLY_STATIONARY:
        return None

    design_causes = [cause for cause in possible_causes(readings) if not cause.is_in_scoring]
    tried = {}
    for count in range(1, MOST_AT_ONCE + 1):
        for causes in combinations(design_causes, count):
            tried[causes] = _quality(readings, causes, bits, modulus)

    stationary = _nearly_stationary(tried, as_given)
    far_better = _far_better(tried, as_given)
    if stationary:
        best = _best(stationary, tried)
    elif far_better:
        best = _best(far_better, tried)
        if not _beats_chance(readings, best):
            return None
    else:
        return None

    return {
        "causes": _names(best),
        "rate": _mean_rate(all_readings, best),
        "stationarity": tried[best].residual,
        "stationarity_as_given": as_given.residual,
    }
