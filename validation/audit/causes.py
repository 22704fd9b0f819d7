"""The usual reasons why a claimed rate is not reproduced, or a design looks poor."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels, Design, average_rate, rate, realised_rate, stationarity
from refimpl.arrays import LN2, ComplexArray
from refimpl.choices import Modulus, Transmission
from refimpl.model.channels import other_transmission
from refimpl.model.design import has_free_moduli
from refimpl.model.feasible import feasible_set

MOST_AT_ONCE = 3
DRAWN_ERRORS = 2000  # over all draws, for a claim of the average or the realised rate
LEAST_DRAWN_ERRORS = 100  # on each draw
FAR_BETTER = 1.5  # times the rate
BY_CHANCE = 600  # scrambled readings that a real one must beat; some 30 real ones are tried
NEARLY_STATIONARY = 0.05  # RJD's default stop leaves about 0.01, and a wrong reading about 0.5
SEARCHED_DRAWS, SEARCHED_ENTRIES = 8, 100_000  # at most, for a reading that no claim points to


class Reading(NamedTuple):
    """One way in which someone may have scored a design."""

    channels: Channels
    W: ComplexArray
    theta: ComplexArray
    transmission: Transmission
    unit: float = 1.0
    metric: str = "rate"
    claimed_unit: str = "bit"


def _conjugated(link: str, r: Reading) -> Reading:
    return r._replace(channels=r.channels.replace(**{link: getattr(r.channels, link).conj()}))


def _angles(radians: float, r: Reading) -> Reading:
    return r._replace(theta=r.channels.alpha * np.exp(1j * radians * r.theta.real))


class Cause(NamedTuple):
    """A slip. Two of one `kind` exclude each other. A `scoring` slip leaves the design as it is."""

    apply: Callable[[Reading], Reading]
    possible: Callable[[Reading], Any]
    kind: str = ""
    scoring: bool = False


def _has_imaginary(link: str, r: Reading) -> Any:
    return link in vars(r.channels) and getattr(r.channels, link).imag.any()


def _is_real(r: Reading) -> bool:
    return bool(r.theta.size) and not r.theta.imag.any()


# They apply in this order, so angles become coefficients before those are conjugated.
CAUSES = {
    "nats for bits": Cause(
        lambda r: r._replace(unit=LN2), lambda r: r.claimed_unit == "bit", scoring=True
    ),
    "bits for nats": Cause(
        lambda r: r._replace(unit=1 / LN2), lambda r: r.claimed_unit == "nats", scoring=True
    ),
    "the other transmission": Cause(
        lambda r: r._replace(transmission=other_transmission(r.transmission)),
        lambda r: r.channels.L > 1,
    ),
    "CSI error ignored": Cause(
        lambda r: r._replace(channels=r.channels.without_error()),
        lambda r: r.channels.has_error,
        scoring=True,
    ),
    "θ in radians": Cause(partial(_angles, 1.0), _is_real, "angles"),
    "θ in degrees": Cause(partial(_angles, np.pi / 180), _is_real, "angles"),
    "θ conjugated": Cause(lambda r: r._replace(theta=r.theta.conj()), lambda r: r.theta.size),
    # MATLAB's theta(:) and reshape(theta, R, N) make the two opposite slips.
    "θ in the other order, flattened by columns": Cause(
        lambda r: r._replace(theta=r.theta.ravel().reshape(r.theta.shape, order="F")),
        lambda r: min(r.theta.shape) > 1,
        "order",
    ),
    "θ in the other order, reshaped by columns": Cause(
        lambda r: r._replace(theta=r.theta.ravel(order="F").reshape(r.theta.shape)),
        lambda r: min(r.theta.shape) > 1,
        "order",
    ),
    **{
        f"{link} conjugated ({meaning})": Cause(
            partial(_conjugated, link), partial(_has_imaginary, link)
        )
        for link, meaning in (
            ("D", "the direct link"),
            ("G", "IRS to user"),
            ("S", "AP to IRS"),
            ("cascaded", "both IRS links"),
        )
    },
    "users and antennas swapped in W": Cause(
        lambda r: r._replace(W=r.W.swapaxes(1, 2)), lambda r: r.channels.K == r.channels.Mb > 1
    ),
    "weights ignored": Cause(
        lambda r: r._replace(channels=r.channels.replace(weights=1)),
        lambda r: any(r.channels.weights != 1),
        scoring=True,
    ),
}


def _possible(readings: Sequence[Reading]) -> list[str]:
    return [name for name, cause in CAUSES.items() if any(map(cause.possible, readings))]


def _combinations(names: Sequence[str], count: int) -> Iterator[tuple[str, ...]]:
    for causes in itertools.combinations(names, count):
        if len({CAUSES[name].kind or name for name in causes}) == count:
            yield causes


def _under(causes: Sequence[str], readings: Sequence[Reading]) -> Iterator[Reading]:
    for reading in readings:
        for cause in causes:
            reading = CAUSES[cause].apply(reading)
        yield reading


def _score(r: Reading, errors: int) -> float:
    scored = (r.channels, r.W, r.theta, r.transmission)
    if r.metric == "rate":
        return rate(*scored)
    sampled = average_rate if r.metric == "average" else realised_rate
    return sampled(*scored, samples=errors).mean


def _mean_rate(causes: Sequence[str], readings: Sequence[Reading]) -> float:
    errors = max(DRAWN_ERRORS // len(readings), LEAST_DRAWN_ERRORS)
    return float(np.mean([r.unit * _score(r, errors) for r in _under(causes, readings)]))


def _searched(readings: Sequence[Reading]) -> Sequence[Reading]:
    count = SEARCHED_ENTRIES // readings[0].channels.sizes.entries
    return readings[: int(np.clip(count, 1, SEARCHED_DRAWS))]


def _beats_chance(causes: Sequence[str], readings: Sequence[Reading]) -> bool:
    """Say whether a reading scores above all that turn its elements' or its antennas' phases.

    A wrong conjugation is one such turn, so among many of them some look good by chance.
    """
    rng = np.random.default_rng(0)
    readings = [reading._replace(metric="rate") for reading in readings]
    read = list(_under([cause for cause in causes if not CAUSES[cause].scoring], readings))

    def turned(r: Reading, beams: bool) -> Reading:
        W = r.W * np.exp(2j * np.pi * rng.random((*r.W.shape[:3], 1))) if beams else r.W
        return r._replace(W=W, theta=r.theta * np.exp(2j * np.pi * rng.random(r.theta.shape)))

    own = _mean_rate((), read)
    chance = (
        _mean_rate((), [turned(r, trial % 2 == 0) for r in read])
        for trial in range(BY_CHANCE // len(read))
    )
    return not any(found > own * (1 + 1e-9) for found in chance)


def is_another_surface(readings: Sequence[Reading]) -> bool:
    """Say whether θ has other moduli than α, as on STAR and active surfaces. Angles are real."""
    return any(not _is_real(r) and has_free_moduli(r.theta, r.channels.alpha) for r in readings)


def _is_borne_out(causes: Sequence[str], readings: Sequence[Reading]) -> bool:
    """On a surface that we may not model, a conjugation must do more than match a number."""
    is_doubtful = any("conjugated" in cause for cause in causes) and is_another_surface(readings)
    return not is_doubtful or _beats_chance(causes, readings)


def explain(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    transmission: Transmission,
    claimed: float,
    tolerance: float,
    metric: str = "rate",
    claimed_unit: str = "bit",
) -> dict[str, Any]:
    """Score under each cause alone, then under the fewest together that reproduce the claim.

    A sampled metric has a wide tolerance, which some combination would meet by chance.
    So its causes are tried alone only.
    """
    readings = [
        Reading(channels, *design, transmission, metric=metric, claimed_unit=claimed_unit)
        for channels, design in zip(draws, designs, strict=True)
    ]
    names = _possible(readings)
    most_at_once = MOST_AT_ONCE if metric == "rate" else 1
    for count in range(1, most_at_once + 1):
        rates = {causes: _mean_rate(causes, readings) for causes in _combinations(names, count)}
        if count == 1:
            alone = {cause: found for (cause,), found in rates.items()}
        off = {causes: mismatch(found, claimed) for causes, found in rates.items()}
        close = [list(c) for c in sorted(off, key=off.__getitem__) if off[c] <= tolerance]
        if matches := [c for c in close if _is_borne_out(c, _searched(readings))]:
            break
    return {"alone": alone, "explanations": matches, "other_moduli": is_another_surface(readings)}


class _Quality(NamedTuple):
    rate: float
    residual: float


def _quality(
    readings: Sequence[Reading], causes: Sequence[str], bits: int | None, modulus: Modulus
) -> _Quality:
    """Return the mean rate and stationarity residual at the nearest feasible design."""
    found = []
    for ch, W, theta, transmission, *_ in _under(causes, readings):
        given = (ch, *feasible_set(ch, None, modulus).project(Design(W, theta)), transmission)
        found.append((rate(*given), stationarity(*given, bits=bits, modulus=modulus)))
    return _Quality(*np.mean(found, axis=0))


def better_reading(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    transmission: Transmission,
    bits: int | None,
    modulus: Modulus = "fixed",
) -> dict[str, Any] | None:
    """Look for a reading under which the design is nearly stationary or far better."""
    everything = [Reading(ch, *d, transmission) for ch, d in zip(draws, designs, strict=True)]
    readings = _searched(everything)
    given = _quality(readings, (), bits, modulus)
    if given.residual <= NEARLY_STATIONARY:
        return None
    names = [name for name in _possible(readings) if not CAUSES[name].scoring]
    sizes = range(1, MOST_AT_ONCE + 1)
    tried = {
        c: _quality(readings, c, bits, modulus)
        for size in sizes
        for c in _combinations(names, size)
    }
    settled = [
        causes
        for causes, found in tried.items()
        if found.residual <= min(NEARLY_STATIONARY, given.residual / 4)
        and found.rate > 0.99 * given.rate
    ]
    # Coherent APs nearly always score higher, so that change must be beaten, not just made.
    other = tried.get(("the other transmission",), given)
    better = [
        causes
        for causes, found in tried.items()
        if found.rate
        > FAR_BETTER
        * (max(given.rate, other.rate) if "the other transmission" in causes else given.rate)
    ]
    if not (candidates := settled or better):
        return None
    top = max(tried[causes].rate for causes in candidates)
    causes = min((c for c in candidates if tried[c].rate >= (1 - 1e-9) * top), key=len)
    if not settled and not _beats_chance(causes, readings):
        return None
    return {
        "causes": list(causes),
        "rate": _mean_rate(causes, everything),
        "stationarity": tried[causes].residual,
        "stationarity_as_given": given.residual,
    }


def mismatch(found: float, claimed: float) -> float:
    """Return the claim's distance from a rate, relative to that rate."""
    return abs(claimed - found) / (abs(found) or 1.0)
