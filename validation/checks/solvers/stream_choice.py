"""The accelerated solver's choice of streams, against networks whose best choice is known."""

import itertools

import numpy as np

from refimpl import Channels
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.crowded import (
    NetworkKind,
    best_signs,
    best_subset,
    identical_users,
    two_beams,
)
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_feasibility, measure_reported_rate
from validation.report import document as doc

# Users that look alike, more users than antennas, and users in line of sight.
_COMPETING_USERS = (
    NetworkKind(L=1, K=3, Mb=3, correlation=0.9),
    NetworkKind(L=1, K=5, Mb=3, weighted=True),
    NetworkKind(L=1, K=4, Mb=4, sight=0.8),
)


def _measure_gap(evidence: Evidence, name: str, gap: float, case: str) -> None:
    """Record a gap to a known rate, in bit/s/Hz, which only the solver's stop rule may leave."""
    evidence.measure(name, gap, tol.OPTIMUM_ACCELERATED, case, near_by_design=True)


def _check_identical_users(seed: int, subject: Subject, evidence: Evidence) -> None:
    """Of users on one channel, it is best to serve exactly one."""
    for transmission in TRANSMISSIONS:
        rng = named_rng(seed, "identical")
        channels, best_rate = identical_users(rng, L=2, K=3, transmission=transmission)
        distance = abs(subject.search(channels, transmission=transmission).rate - best_rate)
        name = "distance from serving one of identical users (bit/s/Hz)"
        _measure_gap(evidence, name, distance, transmission)


def _check_subsets(
    channels: Channels, rng: np.random.Generator, name: str, subject: Subject, evidence: Evidence
) -> bool:
    """Four starts must reach zero-forcing on the best subset. Return whether one start does too."""
    best_rate = best_subset(channels)
    result = subject.search(channels, starts=4, seed=rng)
    shortfall = best_rate - result.rate
    _measure_gap(evidence, "shortfall from the best subset (bit/s/Hz)", shortfall, name)
    measure_reported_rate(evidence, channels, result, "coherent", name)
    measure_feasibility(evidence, channels, result, name)

    from_one_start = subject.search(channels)
    return from_one_start.rate >= best_rate - tol.OPTIMUM_ACCELERATED


def _check_one_bit_phases(
    rng: np.random.Generator, name: str, subject: Subject, evidence: Evidence
) -> None:
    """On a single-antenna link, with and without a direct path, it must find the best signs."""
    for direct in (0.0, 1.0):
        channels = NetworkKind(L=1, K=1, Mb=1, N=10, snr_db=0, direct=direct).draw(rng)
        distance = abs(subject.search(channels, bits=1, seed=rng).rate - best_signs(channels))
        _measure_gap(evidence, "distance from the best signs (bit/s/Hz)", distance, name)


def _check_two_beams(
    rng: np.random.Generator, name: str, subject: Subject, evidence: Evidence
) -> None:
    """It must switch on a second stream that pays only once the IRS is aligned for it."""
    channels, capacity = two_beams(rng)
    distance = abs(subject.search(channels, seed=rng).rate - capacity)
    _measure_gap(evidence, "distance from two fed beams (bit/s/Hz)", distance, name)


def check_stream_choice(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the solver's rate with the best over all choices, on networks that have few.

    Each choice of streams has a local optimum of its own, and ascent alone stays with the choice
    that it starts from. So a search that chooses badly falls short here, though it is stationary.
    """
    _check_identical_users(setting.seed, subject, evidence)

    networks = setting.profile.small_cases
    reached_from_one_start = 0
    kinds = itertools.cycle(_COMPETING_USERS)
    for index in range(networks):
        name = f"network {index + 1}"
        rng = named_rng(setting.seed, "subsets", index)
        channels = next(kinds).draw(rng)
        one_start_suffices = _check_subsets(channels, rng, name, subject, evidence)
        if one_start_suffices:
            reached_from_one_start += 1
        _check_one_bit_phases(rng, name, subject, evidence)
        _check_two_beams(rng, name, subject, evidence)

    summary = (
        f"A single start reached the best subset of users on {reached_from_one_start} of the "
        f"{networks} networks."
    )
    evidence.show(doc.text(summary))


STREAM_CHOICE = Check(
    id="stream-choice",
    title="The choice of streams, against every subset of users",
    question=(
        "Where users compete for the antennas, does the accelerated solver serve the right ones?"
    ),
    method=(
        "On small networks, zero-forcing with water-filling is worked out for every subset of the "
        "users, and four starts must reach the best. Identical users must get exactly the rate of "
        "serving one. With 1-bit phases, with and without a direct link, one start must match all "
        "2¹⁰ signs. Where a second stream pays only once the IRS is aligned, one start must reach "
        "water-filling over both beams."
    ),
    run=check_stream_choice,
    catches=("no moves between streams",),
)
