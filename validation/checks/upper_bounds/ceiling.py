"""The ceiling: against designs and known optima, against CVXPY, and one inequality at a time."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag, eigh, sqrtm
from scipy.optimize import brentq

from refimpl import Channels, solve
from refimpl.choices import Modulus
from refimpl.convex.ceiling import scaled_network
from validation.cases import by_loops, optima
from validation.cases import tolerances as tol
from validation.cases.crowded import Kind
from validation.cases.networks import Case, Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc

Array = Any
_ABOVE = "a design above the ceiling"
_KNEE = brentq(lambda x: np.log(x) - 2 + 2 / x, 2, 9, xtol=1e-15)


def water_filling_gain(x: Array) -> Array:
    """Return g(x), restated here."""
    x = np.maximum(x, 1)
    return np.log(x) - 1 + 1 / x


def _envelope(x: Array) -> Array:
    return np.where(x > _KNEE, water_filling_gain(x), x * water_filling_gain(_KNEE) / _KNEE)


def _discount(ch: Channels, proof: Any) -> tuple[Array, float]:
    """Return Δ^1/2, and the nats that all the sets of users pay for it."""
    if proof.discount is None:
        return np.eye(ch.L * ch.Mb), 0.0
    total_weight = sum(weight for _, weight in _sets(ch, proof))
    return sqrtm(proof.discount), -total_weight * np.linalg.slogdet(proof.discount)[1]


def _stacked(ch: Channels, theta: Array) -> Array:
    """Return F for unit noise and unit power limits."""
    return np.block(
        [
            [
                by_loops.link(ch, theta, l, k) * np.sqrt(ch.p_max[l] / ch.noise[k])
                for l in range(ch.L)
            ]
            for k in range(ch.K)
        ]
    )


def _line_of_sight(rng: np.random.Generator, L: int, snr_db: float) -> tuple[Channels, float]:
    """Return a user with one antenna that each AP reaches by plane waves, and the optimum.

    Every path of an AP leaves it in one direction, and all APs meet the IRS from one direction.
    """
    leaving, turns = (np.exp(2j * np.pi * rng.random(shape)) for shape in ((L, 3), (2, 5)))
    gains, p_max = rng.uniform(0.5, 2, L), rng.uniform(0.5, 2, L)
    S = np.einsum("l,n,lb->lnb", gains, turns[0], leaving.conj())[:, None]
    D = (2 * gains[:, None] * leaving)[:, None, :, None]
    amplitude = (2 + 0.8 * 5) * np.sqrt(3) * (gains @ np.sqrt(p_max))
    snr, G = 10 ** (snr_db / 10), turns[1].reshape(1, 1, 5, 1)
    channels = Channels(D=D, G=G, S=S, p_max=p_max, noise=amplitude**2 / snr, alpha=0.8)
    return channels, float(np.log2(1 + snr))


def _exhaustive(ch: Channels) -> float:
    """Return the capacity of one link, by water-filling under every choice of 2-bit phases."""
    best = 0.0
    for phases in itertools.product((1, 1j, -1, -1j), repeat=ch.N):
        best = max(best, optima.capacity(_stacked(ch, ch.alpha * np.array([phases]))))
    return best


def above_designs(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Try to beat it, and see that it is attained where it should be."""
    for L, snr_db in ((1, -20), (3, 10), (2, 60)):
        rng, name = stream(setting.seed, "sight", L), f"L = {L}, {snr_db} dB"
        ch, best = _line_of_sight(rng, L, snr_db)
        found = subject.ceiling(ch, "coherent").rate
        evidence.measure(_ABOVE, best / found - 1, 0, name)
        evidence.measure(
            "excess over a known optimum", found / best - 1, tol.CEILING, name, told=True
        )
        link = Kind(1, 1, 2, 2, N=3, snr_db=snr_db).draw(rng)
        evidence.measure(
            _ABOVE, _exhaustive(link) / subject.ceiling(link).rate - 1, 0, f"{snr_db} dB"
        )
    rows, slack = [], []
    for case in (*setting.cases("ceiling"), *setting.wider_cases("ceiling", 1)):
        ch, transmission = case.channels, case.transmission
        modulus: Modulus = "free" if "any modulus" in case.name else "fixed"
        top = subject.ceiling(ch, transmission, modulus=modulus)
        found, proof = top.rate, top.proof
        if "small" in case.name and case.has_phases and proof.kind != "gains":
            N = subject.one_limit(scaled_network(ch, transmission, modulus), proof)[1]
            at_tangent = _filled(ch, proof, N, proof.gamma, _envelope) + _discount(ch, proof)[1]
            slack.append(np.log(2) * found / at_tangent - 1)
        design = solve(ch, "accelerated", transmission, ch.Mu, modulus=modulus)
        best = by_loops.rate(ch, design.W, design.theta, transmission)
        evidence.measure(_ABOVE, best / found - 1, 0, case.name)
        rows += [(case.name, best, found, doc.percent(found / best - 1))] * (
            "small" not in case.name
        )
    # One search in many stops short, which leaves a true bound. So it is the median that counts.
    evidence.measure("what steps 3 and 4 add at Γ₀", abs(np.median(slack)), tol.CONIC_GAP, "median")
    if rows:
        evidence.show(doc.table(("Network", "One start", "Ceiling", "Gap"), rows, "In bit/s/Hz."))


def _relaxed_by_cvxpy(J: Array, near: Array) -> float:
    """Return the most of tr ĝ(Γ(V)), as reached by a V that is made feasible.

    For the solver, ĝ is a sum of terms min(x, knot), and tr min(Γ, knot) is semidefinite.
    The knots are dense `near` some eigenvalues, which changes the accuracy alone.
    """
    import cvxpy as cp

    n, rows, _ = J.shape
    parts = np.einsum("nai,mbi->abnm", J, J.conj()).reshape(rows**2, n**2)
    knots = np.geomspace(_KNEE, max(np.linalg.norm(J, axis=(1, 2)).sum() ** 2, 2 * _KNEE), 5)
    knots = np.unique(np.append(knots, np.outer(near, (0.85, 0.98, 1.02, 1.15))).clip(_KNEE))
    slopes = np.diff(_envelope(knots), prepend=0) / np.diff(knots, prepend=0)
    V, clipped = cp.Variable((n, n), hermitian=True), []
    gamma = cp.reshape(parts @ cp.vec(V, order="C"), (rows, rows), order="C")
    limits = [V >> 0, cp.real(cp.diag(V)) == 1]
    for knot in knots:
        clipped.append(Y := cp.Variable((rows, rows), hermitian=True))
        limits += [(gamma + gamma.H) / 2 - Y >> 0, knot * np.eye(rows) - Y >> 0]
    total = sum(
        w * cp.real(cp.trace(Y)) for w, Y in zip(-np.diff(slopes, append=0), clipped, strict=True)
    )
    cp.Problem(cp.Maximize(total), limits).solve("SCS", eps=1e-6)
    values, vectors = np.linalg.eigh(V.value)
    P = vectors * np.sqrt(np.maximum(values, 0))
    P /= np.linalg.norm(P, axis=1, keepdims=True)
    reached = (parts @ (P @ P.conj().T).ravel()).reshape(rows, rows)
    return float(_envelope(np.linalg.eigvalsh(reached)).sum())


def relaxation(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """With one AP and one user, the ceiling is the relaxed problem's optimum at its μ and Δ."""
    for index in range(1 + setting.profile.full_cases):
        ch = Kind(1, 1, 3, 2, N=3 + index, snr_db=10).draw(stream(setting.seed, "relaxed", index))
        found, direct = subject.ceiling(ch), _stacked(ch, np.zeros((1, ch.N)))
        J = np.array([*(_stacked(ch, unit[None]) - direct for unit in np.eye(ch.N)), direct])
        (mu,), name = found.proof.mu, f"N = {ch.N}"
        root, payment = _discount(ch, found.proof)
        near = np.linalg.eigvalsh(found.proof.gamma) / mu
        conic = (mu + payment + _relaxed_by_cvxpy(J @ root / np.sqrt(mu), near)) / np.log(2)
        evidence.measure("CVXPY's relaxed value above the ceiling", conic / found.rate - 1, 0, name)
        evidence.measure(
            "the ceiling above that value", found.rate / conic - 1, tol.CONIC_GAP, name
        )


def _sets(ch: Channels, proof: Any) -> list[tuple[Any, float]]:
    """Return the sets of users that receive jointly, each with its weight."""
    if proof.kind != "together":
        return [([k], ch.weights[k]) for k in range(ch.K)]
    levels = itertools.pairwise(sorted({0, *ch.weights}))
    return [(np.flatnonzero(ch.weights >= high), high - low) for low, high in levels]


def _filled(ch: Channels, proof: Any, N: Array, gamma: Array, curve: Any) -> float:
    """Return the water-filling bound at Γ, in nats."""
    sets, total = _sets(ch, proof), proof.mu.sum()
    for (users, w), mu in zip(sets, np.broadcast_to(proof.mu, len(sets)), strict=True):
        rows = np.ix_(*[np.flatnonzero(np.isin(np.arange(len(N)) // ch.Mu, users))] * 2)
        total += w * curve(w * eigh(gamma[rows], N[rows], eigvals_only=True) / mu).sum()
    return total


def _chain(case: Case, proof: Any, B: Array, N: Array, W: Array, theta: Array) -> dict[str, float]:
    """Return what each step makes of one design's rate, in nats, from formulas restated here."""
    ch, Mu = case.channels, case.channels.Mu
    F, X = _stacked(ch, theta), W / np.sqrt(ch.p_max)[:, None, None, None]
    beams = [
        np.vstack(X[:, k]) if case.transmission == "coherent" else block_diag(*X[:, k])
        for k in range(ch.K)
    ]
    own = [x @ x.conj().T for x in beams]
    own = [Q / np.trace(B @ sum(own)).real for Q in own]

    def capacity(users: Any, Q: Array) -> float:
        rows = np.concatenate([np.arange(k * Mu, (k + 1) * Mu) for k in users])
        noise = N[np.ix_(rows, rows)]
        return (
            np.linalg.slogdet(noise + F[rows] @ Q @ F[rows].conj().T)[1]
            - np.linalg.slogdet(noise)[1]
        )

    sets, filled = _sets(ch, proof), partial(_filled, ch, proof, N)
    white = F @ np.linalg.inv(np.linalg.cholesky(B)).conj().T
    root, payment = _discount(ch, proof)
    gamma = white @ root @ root.conj().T @ white.conj().T
    chain = {
        "the rate": np.log(2) * by_loops.rate(ch, W, theta, case.transmission),
        "step 1, one limit and white noise": sum(
            w * (capacity([k], sum(own)) - capacity([k], sum(own) - own[k]))
            for k, w in enumerate(ch.weights)
        ),
        "step 2, joint reception": sum(
            w * capacity(users, sum(own[k] for k in users)) for users, w in sets
        ),
        "step 2, water-filling": filled(white @ white.conj().T, water_filling_gain),
        "step 2b, the discount": filled(gamma, water_filling_gain) + payment,
    }
    if case.has_phases and proof.kind != "gains":
        ahead, behind = (
            filled(proof.gamma + t * (gamma - proof.gamma), _envelope) for t in (1e-5, -1e-5)
        )
        chain["step 3, the envelope"] = filled(gamma, _envelope) + payment
        tangent = filled(proof.gamma, _envelope) + (ahead - behind) / 2e-5
        chain["step 3, the tangent"] = tangent + payment
    return chain


def noise_excess(case: Case, limit: tuple[Array, Array], W: Array, theta: Array) -> float:
    """Return by how much tr(BQ) N_k exceeds a user's true noise and error, at the most."""
    ch, transmission, (B, N) = case.channels, case.transmission, limit
    x = W.transpose(0, 2, 1, 3) / np.sqrt(by_loops.antenna_limits(ch))[..., None, None]
    x = x.reshape(len(B), -1)
    same_ap = np.kron(np.eye(ch.L), np.ones((ch.Mb, ch.Mb)))
    spent = np.trace(B @ (x @ x.conj().T * (1 if transmission == "coherent" else same_ap))).real
    ratios = []
    for k in range(ch.K):
        error = by_loops.error_covariance(ch, W, theta, transmission, k) / ch.noise[k]
        own = slice(k * ch.Mu, (k + 1) * ch.Mu)
        ratios.append(eigh(spent * N[own, own], np.eye(ch.Mu) + error, eigvals_only=True)[-1])
    return float(max(ratios) - 1)


def follow_steps(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Follow random and optimised designs for one network up the derivation."""
    too_noisy = "step 1's noise above the true one"
    ch, rng, transmission = case.channels, case.rng, case.transmission
    modulus: Modulus = "free" if "any modulus" in case.name else "fixed"
    found = subject.ceiling(ch, transmission, modulus=modulus, max_iter=5)
    net = scaled_network(ch, transmission, modulus)
    B, N = subject.one_limit(net, found.proof)
    best = solve(
        ch,
        "accelerated",
        transmission,
        ch.sizes.most_streams(transmission),
        modulus=modulus,
        max_iter=3,
    )
    designs = [(best.W, best.theta)]
    for _ in range(3):
        W = by_loops.gaussian(rng, ch.L, ch.K, ch.Mb, ch.Mu)
        full = W * np.sqrt(ch.p_max / by_loops.powers(W))[:, None, None, None]
        W = full * np.sqrt(np.minimum(rng.uniform(0, 2, ch.L), 1))[:, None, None, None]
        moduli = rng.random((ch.R, ch.N)) if modulus == "free" else 1
        designs.append((W, ch.alpha * moduli * np.exp(2j * np.pi * rng.random((ch.R, ch.N)))))
    # Step 1 holds at any prices, and has least room where the one AP with a price sends alone.
    for alone in np.eye(ch.L):
        limit = subject.one_limit(net, found.proof._replace(b=alone))
        excess = noise_excess(case, limit, full * alone[:, None, None, None], designs[-1][1])
        evidence.measure(too_noisy, excess, tol.ROUNDING, f"{case.name}, one AP")
    for W, theta in designs:
        evidence.measure(too_noisy, noise_excess(case, (B, N), W, theta), tol.ROUNDING, case.name)
        chain = _chain(case, found.proof, B, N, W, theta) | {
            "step 4, the ceiling": np.log(2) * found.rate
        }
        for (_, before), (name, after) in itertools.pairwise(chain.items()):
            evidence.measure(
                f"fall at {name}", before / after - 1, tol.FINITE_DIFFERENCE, case.name
            )


def steps(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Follow the derivation on small networks of every kind."""
    for case in (*setting.small_cases("ceiling steps"), *setting.wider_cases("ceiling steps", 1)):
        follow_steps(case, subject, evidence)


CEILING = Check(
    id="ceiling",
    title="No design is above the ceiling",
    question="Is the ceiling above every design that we can find, and attained where it should be?",
    method=(
        "It is put against the accelerated solver, scored by plain loops, and against "
        "water-filling under every choice of 2-bit phases. For one user with one antenna in line "
        "of sight, it must meet the closed-form optimum, from −20 to 60 dB."
    ),
    run=above_designs,
    catches=("ceiling with the noise halved",),
    usual_seconds=3,
)
RELAXATION = Check(
    id="ceiling-relaxation",
    title="The ceiling's relaxed problem against CVXPY",
    question="Does the ceiling equal the optimum of the relaxed problem that it certifies?",
    formula='max_(V succ.eq 0, "diag" V = 1) mu + "tr" hat(g)(Gamma(V) \\/ mu)',
    method=(
        "SCS solves it with a piecewise linear ĝ. Its V is made feasible and scored with the true "
        "ĝ, so the ceiling may not be below that value, nor far above it."
    ),
    run=relaxation,
    catches=("ceiling with the noise halved",),
)
STEPS = Check(
    id="ceiling-steps",
    title="Each inequality behind the ceiling",
    question="On feasible designs, is each step of the derivation at least the one before?",
    formula='I + E_k succ.eq "tr"(B Q) N_k',
    method=(
        "The designs are random and optimised, with CSI error and weights. Each step is restated "
        "in separate code, with the parameters of a search that was cut short. The first is also "
        "tried with each AP sending alone, and the whole price on its power."
    ),
    run=steps,
    catches=("α² for α in the ceiling", "ceiling takes every AP at full power"),
)
