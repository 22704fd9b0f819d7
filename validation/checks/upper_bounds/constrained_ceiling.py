"""The ceiling with serving clusters, and under total and per-antenna power limits.

Step 1 of its proof puts a price on the power of each sender. A sender is an AP or, under
per-antenna limits, one antenna.
"""

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray, herm
from refimpl.convex.ceiling import Proof, scaled_network, whitened
from refimpl.model.constraints import PER_ANTENNA, TOTAL
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases, known_rates
from validation.cases.crowded import NetworkKind
from validation.cases.networks import Case, Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.restated_proof import noise_excess, proof_of
from validation.checks.upper_bounds.search_gradient import measure_search_gradient

SEARCH_STEPS = 5  # A search for the parameters that is cut short must still give a true bound.


def _extreme_precoders(case: Case) -> list[ComplexArray]:
    """Return precoders at full power: first with all senders on, and then with each one alone.

    These are corners of the allowed powers. Step 1 is linear in those, so it has least room there.
    """
    channels = case.channels
    W = by_loops.gaussian(case.rng, channels.L, channels.K, channels.Mb, channels.Mu)
    senders = channels.L * channels.Mb if channels.power_limit == PER_ANTENNA else channels.L

    precoders = []
    for corner in (np.ones(senders), *np.eye(senders)):
        if channels.power_limit == TOTAL:  # The senders that are on share all the power.
            switched = W * corner[:, None, None, None]
            precoders.append(switched * np.sqrt(channels.p_max / by_loops.powers(switched).sum()))
        else:
            to_full_power = np.sqrt(channels.p_max.ravel() / by_loops.limited_powers(channels, W))
            precoders.append(W * (to_full_power * corner).reshape(channels.L, 1, -1, 1))
    return precoders


def _check_gains(case: Case, B: ComplexArray, theta: ComplexArray, evidence: Evidence) -> None:
    """Restate each user's Γ = F B⁻¹ F^H. Only a user that is bounded apart keeps to its cluster."""
    channels = case.channels
    network = scaled_network(channels, case.transmission, "fixed")
    v = np.append(theta / channels.alpha, 1)
    limits = by_loops.antenna_limits(channels).ravel()
    is_in_use = np.repeat(channels.serving.any(axis=1), channels.Mb)  # An idle AP is left out.

    for kind in ("apart", "together"):
        whitened_F = np.tensordot(v, whitened(network, B, kind), axes=1)
        by_user = whitened_F.reshape(channels.K, channels.Mu, -1)
        for k in range(channels.K):
            F = np.hstack([by_loops.link(channels, theta, l, k) for l in range(channels.L)])
            F = np.where(is_in_use, F * np.sqrt(limits / channels.noise[k]), 0)

            aps = channels.serving[:, k] if kind == "apart" else np.ones(channels.L, dtype=bool)
            antennas = np.repeat(aps, channels.Mb)
            F = F[:, antennas]
            expected = F @ np.linalg.solve(B[np.ix_(antennas, antennas)], herm(F))
            evidence.same(f"Γ of users {kind}", by_user[k] @ herm(by_user[k]), expected, case.name)


def _check_noise(case: Case, proof: Proof, subject: Subject, evidence: Evidence) -> None:
    """Try step 1 where it has least room: with strong direct errors, and one sender priced.

    The noise N that is offered is far too large, so the proof must lower it.
    """
    channels = case.channels.replace(var_G=0, var_D=20 * case.channels.var_D)
    case = case._replace(channels=channels)
    theta = case.start.theta
    network = scaled_network(channels, case.transmission, "fixed")
    all_on, *each_alone = _extreme_precoders(case)

    for errors_by_user, W in zip(network.E, each_alone, strict=True):
        error_at_first_user = by_loops.error_covariance(channels, W, theta, case.transmission, k=0)
        expected = error_at_first_user / channels.noise[0]
        evidence.same("the error that one sender causes", errors_by_user[0], expected, case.name)

    # All senders get the proof's own prices. One that sends alone gets the only price.
    all_prices = [proof.b, *np.eye(len(proof.b))]
    for W, prices in zip([all_on, *each_alone], all_prices, strict=True):
        for factor in (3, 100):
            B, N = subject.one_limit(network, proof._replace(b=prices, N=factor * proof.N))
            excess = noise_excess(case, B, N, Design(W, theta))
            evidence.measure("step 1's noise above the true one", excess, tol.ROUNDING, case.name)


def _check_known_rates(seed: int, subject: Subject, evidence: Evidence) -> None:
    """The ceiling must not be below a known optimum, and must meet it if it is the capacity."""
    for known in known_rates(seed):
        excess = subject.ceiling(known.channels, known.transmission).rate / known.rate - 1
        evidence.measure("a design above the ceiling", -excess, 0, known.name)
        if known.is_capacity:
            evidence.measure(
                "the ceiling above a capacity",
                excess,
                tol.CEILING_SEARCH,
                known.name,
                near_by_design=True,
            )


def check_constrained_ceiling(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the ceiling with designs and known optima, under each kind of constraint.

    The constraints enter its proof in two places: the noise of step 1, and the gain Γ of each
    user. Both are also compared with plain loops, since the ceiling's slack could hide a mistake.
    """
    _check_known_rates(setting.seed, subject, evidence)

    for case in constrained_cases(setting, "constrained ceiling"):
        channels, transmission = case.channels, case.transmission
        ceiling = subject.ceiling(channels, transmission, max_iter=SEARCH_STEPS)
        result = subject.accelerated(channels, transmission=transmission)
        rate = by_loops.rate(channels, result.W, result.theta, transmission)
        evidence.measure("a design above the ceiling", rate / ceiling.rate - 1, 0, case.name)

        B, _ = subject.one_limit(scaled_network(channels, transmission, "fixed"), proof_of(ceiling))
        _check_gains(case, B, result.theta, evidence)
        _check_noise(case, proof_of(ceiling), subject, evidence)

    rng = named_rng(setting.seed, "constrained slopes")
    channels = NetworkKind(L=2, K=3, Mb=2, error=0.02, snr_db=10).draw(rng)
    with_overlapping_clusters = channels.replace(serving=[[1, 1, 0], [0, 1, 1]])
    measure_search_gradient(with_overlapping_clusters, rng, evidence)


CONSTRAINED_CEILING = Check(
    id="limits-ceiling",
    title="The ceiling with clusters and other power limits",
    question=(
        "We compute a proved upper bound on every design (the ceiling). Is the ceiling above "
        "every design under these constraints, and does it meet the capacity where that is known?"
    ),
    method=(
        "The ceiling is compared with the accelerated solver and the known optima. The first step "
        "of its proof is restated by plain loops, and tried with each AP or each antenna sending "
        "alone."
    ),
    run=check_constrained_ceiling,
    catches=("ceiling ignores the clusters", "ceiling takes every limit as per-AP"),
    usual_seconds=3,
)
