"""The ceiling against the best designs that we can find, and against known optima."""

import itertools

import numpy as np

from refimpl import Channels, solve
from refimpl.convex.ceiling import Proof, scaled_network
from validation.cases import by_loops, optima
from validation.cases import tolerances as tol
from validation.cases.crowded import NetworkKind
from validation.cases.networks import Case, Setting, modulus_of, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.restated_proof import (
    discount_payment,
    envelope,
    has_tangent,
    proof_of,
    scaled_channel,
    water_filling_bound,
)
from validation.report import document as doc

_DESIGN_ABOVE = "a design above the ceiling"


def _line_of_sight(rng: np.random.Generator, L: int, snr_db: float) -> tuple[Channels, float]:
    """Return a user with one antenna that each AP reaches by plane waves, and the optimum.

    Every path of an AP leaves it in one direction, and all APs meet the IRS from one direction.
    So one design puts all the paths in phase.
    """
    Mb, N = 3, 5
    alpha = 0.8
    direct_amplitude = 2
    leaving_aps = np.exp(2j * np.pi * rng.random((L, Mb)))
    reaching_irs, leaving_irs = np.exp(2j * np.pi * rng.random((2, N)))
    ap_amplitudes = rng.uniform(0.5, 2, L)
    p_max = rng.uniform(0.5, 2, L)

    D = (direct_amplitude * ap_amplitudes[:, None] * leaving_aps)[:, None, :, None]
    G = leaving_irs.reshape(1, 1, N, 1)
    S = np.einsum("l,n,lb->lnb", ap_amplitudes, reaching_irs, leaving_aps.conj())[:, None]

    all_paths = direct_amplitude + alpha * N
    best_amplitude = all_paths * np.sqrt(Mb) * (ap_amplitudes @ np.sqrt(p_max))
    snr = 10 ** (snr_db / 10)
    channels = Channels(D=D, G=G, S=S, p_max=p_max, noise=best_amplitude**2 / snr, alpha=alpha)
    return channels, float(np.log2(1 + snr))


def _best_two_bit_rate(channels: Channels) -> float:
    """Return the best rate of one link, by water-filling under every choice of 2-bit phases."""
    best_rate = 0.0
    for phases in itertools.product((1, 1j, -1, -1j), repeat=channels.N):
        theta = channels.alpha * np.array([phases])
        best_rate = max(best_rate, optima.capacity(scaled_channel(channels, theta)))
    return best_rate


def _check_known_optima(seed: int, subject: Subject, evidence: Evidence) -> None:
    """The ceiling must meet the optimum in line of sight, and lie above an exhaustive search."""
    for L, snr_db in ((1, -20), (3, 10), (2, 60)):
        name = f"L = {L}, {snr_db} dB"
        rng = named_rng(seed, "sight", L)
        channels, optimum = _line_of_sight(rng, L, snr_db)
        ceiling = subject.ceiling(channels, "coherent").rate
        evidence.measure(_DESIGN_ABOVE, optimum / ceiling - 1, 0, name)
        excess = ceiling / optimum - 1
        evidence.measure(
            "excess over a known optimum", excess, tol.CEILING, name, near_by_design=True
        )

        link = NetworkKind(L=1, K=1, Mb=2, Mu=2, N=3, snr_db=snr_db).draw(rng)
        ceiling = subject.ceiling(link).rate
        evidence.measure(_DESIGN_ABOVE, _best_two_bit_rate(link) / ceiling - 1, 0, f"{snr_db} dB")


def _excess_over_tangent_point(case: Case, ceiling: float, proof: Proof, subject: Subject) -> float:
    """Return by how much the ceiling exceeds the bound at Γ₀, where step 3's tangent touches.

    That is zero if the search has found the Γ₀ that maximises the relaxed bound.
    """
    channels = case.channels
    network = scaled_network(channels, case.transmission, modulus_of(case))
    _, N = subject.one_limit(network, proof)
    at_tangent_point = water_filling_bound(channels, proof, N, proof.gamma, envelope)
    at_tangent_point += discount_payment(channels, proof)
    return np.log(2) * ceiling / at_tangent_point - 1


def check_against_designs(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Try to beat the ceiling, and see that it is attained where it should be.

    One design above it would refute it, so no tolerance is allowed. The test is sharpest where the
    ceiling meets a known optimum.
    """
    _check_known_optima(setting.seed, subject, evidence)

    rows = []
    excesses = []
    for case in (*setting.cases("ceiling"), *setting.wider_cases("ceiling", 1)):
        channels, transmission = case.channels, case.transmission
        modulus = modulus_of(case)
        is_small = "small" in case.name

        ceiling = subject.ceiling(channels, transmission, modulus=modulus)
        if is_small and has_tangent(case, proof_of(ceiling)):
            excess = _excess_over_tangent_point(case, ceiling.rate, proof_of(ceiling), subject)
            excesses.append(excess)

        result = solve(channels, "accelerated", transmission, streams=channels.Mu, modulus=modulus)
        rate = by_loops.rate(channels, result.W, result.theta, transmission)
        evidence.measure(_DESIGN_ABOVE, rate / ceiling.rate - 1, 0, case.name)
        if not is_small:
            rows.append((case.name, rate, ceiling.rate, doc.percent(ceiling.rate / rate - 1)))

    # One search in many stops short, which leaves a true bound. So it is the median that counts.
    median_excess = abs(np.median(excesses))
    evidence.measure("what steps 3 and 4 add at Γ₀", median_excess, tol.CONIC_GAP, "median")
    if rows:
        caption = (
            "The accelerated solver's rate from one start, beside the ceiling, in bit/s/Hz. The "
            "gap is the most that any other design could gain."
        )
        evidence.show(doc.table(("Network", "One start", "Ceiling", "Gap"), rows, caption))


CEILING = Check(
    id="ceiling",
    title="No design is above our proved upper bound (the ceiling)",
    question=(
        "We compute a proved upper bound on every design (the ceiling). Is the ceiling above "
        "every design that we can find, and attained where it should be?"
    ),
    method=(
        "The ceiling is compared with the accelerated solver, scored by plain loops, and with "
        "water-filling under every choice of 2-bit phases. For one user with one antenna in line "
        "of sight, it must meet the closed-form optimum, from −20 to 60 dB."
    ),
    run=check_against_designs,
    catches=("ceiling with the noise halved",),
    usual_seconds=3,
)
