"""The ceiling against CVXPY's solution of the relaxed problem that it certifies.

The channel F = Σ_n v_n J_n is linear in v = [θ/α; 1]. The relaxation replaces v v^H by any V ⪰ 0
with a unit diagonal, which makes Γ = F F^H linear in V. It then maximises tr ĝ(Γ).
"""

import numpy as np

from refimpl import Channels
from refimpl.arrays import ComplexArray, RealArray
from validation.cases import tolerances as tol
from validation.cases.crowded import NetworkKind
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.restated_proof import (
    KNEE,
    discount_payment,
    discount_root,
    envelope,
    proof_of,
    scaled_channel,
)


def _channel_terms(channels: Channels) -> ComplexArray:
    """Return the J_n of one IRS with α = 1, shape (N + 1, Mu, Mb). The last is the direct link."""
    direct = scaled_channel(channels, np.zeros((1, channels.N)))
    terms = []
    for one_element_on in np.eye(channels.N):
        terms.append(scaled_channel(channels, one_element_on[None]) - direct)
    return np.array([*terms, direct])


def _knots(J: ComplexArray, likely_eigenvalues: RealArray) -> RealArray:
    """Return where a piecewise linear ĝ bends: sparsely everywhere, and densely near some values.

    The choice of those values changes the accuracy alone.
    """
    largest_eigenvalue = np.linalg.norm(J, axis=(1, 2)).sum() ** 2  # that Γ can have
    sparse = np.geomspace(KNEE, max(largest_eigenvalue, 2 * KNEE), 5)
    dense = np.outer(likely_eigenvalues, (0.85, 0.98, 1.02, 1.15))
    return np.unique(np.append(sparse, dense).clip(min=KNEE))


def _best_V_by_cvxpy(V_to_gamma: ComplexArray, n: int, rows: int, knots: RealArray) -> ComplexArray:
    """Return the V, of order n, that maximises a piecewise linear tr ĝ(Γ), where Γ has `rows` rows.

    Such a ĝ is a weighted sum of terms min(x, knot). And tr min(Γ, knot) is the largest trace of a
    matrix that lies below both Γ and knot · I, which makes the problem semidefinite.
    """
    import cvxpy as cp

    slopes = np.diff(envelope(knots), prepend=0) / np.diff(knots, prepend=0)
    weights = -np.diff(slopes, append=0)  # what the slope loses at each knot

    V = cp.Variable((n, n), hermitian=True)
    gamma = cp.reshape(V_to_gamma @ cp.vec(V, order="C"), (rows, rows), order="C")
    constraints = [V >> 0, cp.real(cp.diag(V)) == 1]
    terms = []
    for knot, weight in zip(knots, weights, strict=True):
        clipped = cp.Variable((rows, rows), hermitian=True)
        constraints.append((gamma + gamma.H) / 2 - clipped >> 0)
        constraints.append(knot * np.eye(rows) - clipped >> 0)
        terms.append(weight * cp.real(cp.trace(clipped)))

    cp.Problem(cp.Maximize(sum(terms)), constraints).solve("SCS", eps=1e-6)
    return V.value


def _made_feasible(V: ComplexArray) -> ComplexArray:
    """Return a matrix near V that is exactly positive semidefinite, with a unit diagonal."""
    eigenvalues, eigenvectors = np.linalg.eigh(V)
    root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.conj().T


def _relaxed_value(J: ComplexArray, likely_eigenvalues: RealArray) -> float:
    """Return tr ĝ(Γ) at a feasible V near the best. It cannot be above the relaxed optimum."""
    n, rows, _ = J.shape
    V_to_gamma = np.einsum("nai,mbi->abnm", J, J.conj()).reshape(rows**2, n**2)
    V = _made_feasible(_best_V_by_cvxpy(V_to_gamma, n, rows, _knots(J, likely_eigenvalues)))
    gamma = (V_to_gamma @ V.ravel()).reshape(rows, rows)
    return float(envelope(np.linalg.eigvalsh(gamma)).sum())


def check_relaxation(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the ceiling of a single link with CVXPY's relaxed optimum, at the same μ and Δ.

    With one AP, one user and perfect CSI, the ceiling should be just that optimum. If it is below
    a value that a feasible V reaches, steps 3 and 4 are wrong. If it is far above, they are loose.
    """
    for index in range(1 + setting.profile.full_cases):
        kind = NetworkKind(L=1, K=1, Mb=3, Mu=2, N=3 + index, snr_db=10)
        channels = kind.draw(named_rng(setting.seed, "relaxed", index))
        name = f"N = {channels.N}"
        ceiling = subject.ceiling(channels)
        proof = proof_of(ceiling)
        (mu,) = proof.mu

        J = _channel_terms(channels) @ discount_root(channels, proof) / np.sqrt(mu)
        likely_eigenvalues = np.linalg.eigvalsh(proof.gamma) / mu
        nats = mu + discount_payment(channels, proof) + _relaxed_value(J, likely_eigenvalues)
        relaxed_rate = nats / np.log(2)

        shortfall = relaxed_rate / ceiling.rate - 1
        evidence.measure("CVXPY's relaxed value above the ceiling", shortfall, 0, name)
        excess = ceiling.rate / relaxed_rate - 1
        evidence.measure("the ceiling above that value", excess, tol.CONIC_GAP, name)


RELAXATION = Check(
    id="ceiling-relaxation",
    title="The ceiling's relaxed problem against CVXPY",
    question=(
        "We compute a proved upper bound on every design (the ceiling). Does the ceiling equal "
        "the optimum of the relaxed problem that it certifies?"
    ),
    formula='max_(V succ.eq 0, "diag" V = 1) mu + "tr" hat(g)(Gamma(V) \\/ mu)',
    method=(
        "SCS solves that problem with a piecewise linear form of the concave envelope ĝ, which "
        "docs/ceiling.md defines. Its solution V is made feasible and scored with the true ĝ, so "
        "the ceiling may not be below that value, nor far above it."
    ),
    run=check_relaxation,
    catches=("ceiling with the noise halved",),
)
