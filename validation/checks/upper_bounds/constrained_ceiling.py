"""The ceiling with serving clusters, and under total and per-antenna power limits."""

import numpy as np

from refimpl.arrays import ComplexArray, herm
from refimpl.convex.ceiling import Proof, scaled_network, whitened
from refimpl.model.constraints import PER_ANTENNA, TOTAL
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases, known_rates
from validation.cases.crowded import Kind
from validation.cases.networks import Case, Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.ceiling import noise_excess
from validation.checks.upper_bounds.ceiling_optima import compare_slopes

CEILING_STEPS = 5  # A search that is cut short must still give a true bound.


def _extreme_precoders(case: Case) -> list[ComplexArray]:
    """Return precoders at full power, and with each AP or each antenna sending alone.

    Step 1 of the ceiling is linear in the powers, so it has least room at such corners.
    """
    ch = case.channels
    W = by_loops.gaussian(case.rng, ch.L, ch.K, ch.Mb, ch.Mu)
    senders = ch.L * ch.Mb if ch.power_limit == PER_ANTENNA else ch.L
    corners = [np.ones(senders), *np.eye(senders)]
    if ch.power_limit == TOTAL:
        alone = [W * corner[:, None, None, None] for corner in corners]
        return [each * np.sqrt(ch.p_max / by_loops.powers(each).sum()) for each in alone]
    scale = np.sqrt(ch.p_max.ravel() / by_loops.limited_powers(ch, W))
    return [W * (scale * corner).reshape(ch.L, 1, -1, 1) for corner in corners]


def _compare_gains(case: Case, B: ComplexArray, theta: ComplexArray, evidence: Evidence) -> None:
    """Restate each user's Γ = F B⁻¹ F^H. Only for users apart may it keep to their clusters."""
    ch = case.channels
    net = scaled_network(ch, case.transmission, "fixed")
    for kind in ("apart", "together"):
        J = whitened(net, B, kind)
        white = np.tensordot(np.append(theta / ch.alpha, 1), J, 1).reshape(ch.K, ch.Mu, -1)
        for k in range(ch.K):
            F = np.hstack([by_loops.link(ch, theta, l, k) for l in range(ch.L)])
            F = F * np.sqrt(by_loops.antenna_limits(ch).ravel() / ch.noise[k])
            F = F * np.repeat(ch.serving.any(axis=1), ch.Mb)  # An idle AP is left out.
            own = np.repeat(ch.serving[:, k] | (kind == "together"), ch.Mb)
            expected = F[:, own] @ np.linalg.solve(B[np.ix_(own, own)], herm(F[:, own]))
            evidence.same(f"Γ of users {kind}", white[k] @ herm(white[k]), expected, case.name)


def _compare_noise(case: Case, proof: Proof, subject: Subject, evidence: Evidence) -> None:
    """Try step 1 where it has least room: with strong direct errors, and one sender priced.

    The noise that is offered is far too large, so the proof must lower it.
    """
    strong_errors = case.channels.replace(var_G=0, var_D=20 * case.channels.var_D)
    case = case._replace(channels=strong_errors)
    net = scaled_network(strong_errors, case.transmission, "fixed")
    precoders = _extreme_precoders(case)
    for E, W in zip(net.E, precoders[1:], strict=True):
        scored = (strong_errors, W, case.start.theta, case.transmission)
        expected = by_loops.error_covariance(*scored, k=0) / strong_errors.noise[0]
        evidence.same("the error that one sender causes", E[0], expected, case.name)
    prices = [proof.b, *np.eye(len(proof.b))]
    for W, b in zip(precoders, prices, strict=True):
        for scale in (3, 100):
            limit = subject.one_limit(net, proof._replace(b=b, N=scale * proof.N))
            excess = noise_excess(case, limit, W, case.start.theta)
            evidence.measure("step 1's noise above the true one", excess, tol.ROUNDING, case.name)


def ceilings(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that no design is above the ceiling, and that it meets known capacities."""
    for name, channels, transmission, best, is_capacity in known_rates(setting.seed):
        excess = subject.ceiling(channels, transmission).rate / best - 1
        evidence.measure("a design above the ceiling", -excess, 0, name)
        if is_capacity:
            evidence.measure(
                "the ceiling above a capacity", excess, tol.CEILING_SEARCH, name, told=True
            )
    for case in constrained_cases(setting, "constrained ceiling"):
        ch = case.channels
        found = subject.ceiling(ch, case.transmission, max_iter=CEILING_STEPS)
        design = subject.accelerated(ch, transmission=case.transmission)
        best = by_loops.rate(ch, design.W, design.theta, case.transmission)
        evidence.measure("a design above the ceiling", best / found.rate - 1, 0, case.name)
        B, _ = subject.one_limit(scaled_network(ch, case.transmission, "fixed"), found.proof)
        _compare_gains(case, B, design.theta, evidence)
        _compare_noise(case, found.proof, subject, evidence)

    rng = stream(setting.seed, "constrained slopes")
    overlapping = Kind(2, 3, 2, error=0.02, snr_db=10).draw(rng)
    compare_slopes(overlapping.replace(serving=[[1, 1, 0], [0, 1, 1]]), rng, evidence)


CEILINGS = Check(
    id="limits-ceiling",
    title="The ceiling with clusters and other power limits",
    question=(
        "Is the ceiling above every design under these constraints, and does it meet the capacity "
        "where that is known?"
    ),
    method=(
        "It is put against the accelerated solver and the known optima. The first step of its "
        "proof is restated by plain loops, and tried with each AP or each antenna sending alone."
    ),
    run=ceilings,
    catches=("ceiling ignores the clusters", "ceiling takes every limit as per-AP"),
    usual_seconds=3,
)
