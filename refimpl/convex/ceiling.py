"""The ceiling: a proved upper bound on the rate of every design. docs/ceiling.md derives it.

`proved_nats` turns any `Proof` into a true bound, so the search for a good one needs no trust. It
takes these steps, each of which can only raise the rate:

1.  Replace the power limits by the single limit tr(BQ) ≤ 1, and the noise with its CSI error by a
    fixed noise N. Q is the transmit covariance, and B prices the power.
2.  Let blocks of users receive jointly, and bound their water-filling by its dual. That is a
    function of Γ = F B^-1 F^H.
2b. Discount the transmit directions by a matrix Δ, and pay for it. This helps under line of sight.
3.  Bound the function of Γ by a tangent at Γ₀, whose slope is M.
4.  Bound tr(MΓ) over all phases by a certificate y, as for P5.

Rates are in nats, and noise powers and power limits are 1. The users' stacked channels are linear
in v = [θ/α; 1], as F = Σ_n v_n J_n. N is a noise covariance here, and RN counts the elements.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, IndexArray, RealArray, herm
from refimpl.convex.certificates import certified_bound
from refimpl.model.channels import Channels
from refimpl.model.feasible import allowed_precoders
from refimpl.model.stacking import stack_by_user
from refimpl.tolerances import CEILING_ROUNDING

KNEE = 4.921553634567506  # the root of ln x = 2 − 2/x, where a line from the origin touches g

# The function g or its envelope. It returns its values and its slopes.
Curve = Callable[[RealArray], tuple[RealArray, RealArray]]


class Network(NamedTuple):
    """The channels of the users that count, in units of their noise and the power limits.

    User k's noise with its CSI error is I + Σ_l p_l E_lk + Σ_r e_rk tr(T_r Q) I, where p_l is the
    power of AP l. Under per-antenna limits, l counts the antennas in place of the APs.
    """

    J: ComplexArray  # (RN + 1, K·Mu, L·Mb): what each element adds to F, and last the direct links
    E: ComplexArray  # (L, K, Mu, Mu)
    e: RealArray  # (R, K)
    T: ComplexArray  # (R, L·Mb, L·Mb)
    weights: RealArray  # (K,)
    zeros_of_Q: BoolArray  # (L·Mb, L·Mb): true between the antennas of two noncoherent APs
    serves: BoolArray  # (K, L·Mb): true where an antenna may serve a user
    shares_one_limit: bool  # If so, Σ_l p_l ≤ 1. Otherwise each p_l ≤ 1.

    @property
    def Mu(self) -> int:
        """The number of antennas of each user."""
        return self.E.shape[-1]

    @property
    def most_streams(self) -> int:
        """The most streams that one user can receive."""
        return min(self.Mu, self.J.shape[-1])

    @property
    def has_phases(self) -> bool:
        """Whether there is any element, or only the direct links."""
        return len(self.J) > 1


class Proof(NamedTuple):
    """The parameters of a ceiling. Its `kind` says which blocks of users step 2 takes:

    together   All users receive jointly. Unequal weights give nested sets of them.
    apart      Each user is a block of its own, free of interference.
    gains      As "apart", but each user's total gain is bounded directly. This suits low SNR.
    """

    kind: str
    b: RealArray  # the price of each AP's power, or of each antenna's under per-antenna limits
    coupling: ComplexArray  # (L·Mb, L·Mb): the entries of B where Q is zero
    N: ComplexArray  # (K·Mu, K·Mu): the users' noise, with any correlation between users
    mu: RealArray  # the inverse water level of each power budget
    gamma: ComplexArray  # (K·Mu, K·Mu): Γ₀, where the tangent touches
    y: RealArray  # (RN + 1,): the certificate, or one such row for each user in "gains"
    discount: ComplexArray | None = None  # (L·Mb, L·Mb): Δ, where None stands for the identity


class Block(NamedTuple):
    """Users that receive jointly."""

    rows: IndexArray  # their rows of F
    weight: float
    budget: int  # blocks with the same budget share the power


class Whitening(NamedTuple):
    """Rows of J that are whitened together, and the antennas whose power reaches them."""

    rows: slice
    antennas: IndexArray | slice


class WaterFilling(NamedTuple):
    """The bound of step 2 at one Γ, and its derivative there."""

    nats: float
    slopes: list[ComplexArray]  # (K·Mu, K·Mu) for each block; their sum is M


def proved_nats(net: Network, proof: Proof) -> float:
    """Return the ceiling in nats.

    It needs μ > 0, and raises LinAlgError unless B, N and Δ are positive definite.
    """
    B, N = one_limit(net, proof)
    user_blocks = blocks(net, proof.kind)
    J, payment = discounted(whitened(net, B, proof.kind), proof.discount, user_blocks)

    if proof.kind == "gains":
        costs = gain_costs(net, J, N)
        gains = [certified_bound(C, y) for C, y in zip(costs, proof.y, strict=True)]
        nats = from_gains(net, np.array(gains), proof.mu)
    elif net.has_phases:
        nats = _tangent_bound(user_blocks, J, N, proof)
    else:  # Γ is known, so steps 3 and 4 are not needed.
        gamma = J[0] @ herm(J[0])
        nats = water_filling(user_blocks, gamma, N, proof.mu, g).nats
    return float((nats + payment) * (1 + CEILING_ROUNDING))


def hermitian_part(matrix: ComplexArray) -> ComplexArray:
    """Return the nearest Hermitian matrix."""
    return (matrix + herm(matrix)) / 2


# The network


def users_that_count(channels: Channels) -> BoolArray:
    """Say which users have a positive weight, and an AP that may serve them."""
    return (channels.weights > 0) & channels.serving.any(axis=0)


def scaled_network(channels: Channels, transmission: str, modulus: str) -> Network:
    """Return the network in the units of the proof, without the users that do not count."""
    if channels.alpha == 0:
        channels = channels.without_irs()
    counts = users_that_count(channels)
    power = allowed_precoders(channels)
    amplitudes = power.antenna_amplitudes
    serves = np.repeat(channels.serving.T[counts], channels.Mb, axis=1)

    # An antenna that serves nobody sends nothing, so its columns of J become zero.
    reflected = channels.alpha * channels.links.by_element()
    direct = herm(stack_by_user(channels.D))
    J = np.concatenate([reflected, direct[None]])[:, counts]
    J *= amplitudes * serves.any(axis=0) / np.sqrt(channels.noise[counts, None, None])
    J = np.ascontiguousarray(J.reshape(len(J), -1, len(amplitudes)))

    # A free modulus can switch the reflected errors off, so the bound must leave them out.
    squared_modulus = channels.alpha**2 if modulus == "fixed" else 0.0
    E, e, T = channels.links.error_by_ap(squared_modulus)
    watts = power.spread(power.p_max).ravel()  # for each AP, or for each antenna
    E = np.repeat(E, len(watts) // channels.L, axis=0)
    E = E * (watts[:, None] / channels.noise)[..., None, None]

    ap_of_antenna = np.repeat(np.arange(channels.L), channels.Mb)
    is_between_aps = ap_of_antenna[:, None] != ap_of_antenna
    return Network(
        J=J,
        E=E[:, counts],
        e=(e / channels.noise)[:, counts],
        T=T * np.outer(amplitudes, amplitudes),
        weights=channels.weights[counts],
        zeros_of_Q=is_between_aps & (transmission == "noncoherent"),
        serves=serves,
        shares_one_limit=power.count < len(watts),
    )


def by_user(net: Network, matrix: ComplexArray) -> ComplexArray:
    """Return each user's diagonal block of a K·Mu × K·Mu matrix, shape (K, Mu, Mu)."""
    K = len(net.weights)
    users = np.arange(K)
    return matrix.reshape(K, net.Mu, K, net.Mu)[users, :, users]


# Step 1: one power limit, and a fixed noise


def one_limit(net: Network, proof: Proof) -> tuple[ComplexArray, ComplexArray]:
    """Return B and N such that no user's noise with its CSI error is below tr(BQ) N_k.

    If the proof's N is too large for that, it is scaled down.
    """
    N = hermitian_part(proof.N)
    np.linalg.cholesky(N)  # This raises LinAlgError unless N is a covariance.
    N = N / max(largest_overdraft(net, proof.b, by_user(net, N)), 1.0)
    B, _ = prices(net, proof.b, hermitian_part(proof.coupling), by_user(net, N))
    return B, N


def overdraft(
    net: Network, b: RealArray, user_noise: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """Return each user's Σ_l (b_l N_k − E_lk)₊, and the eigenvalues of every b_l N_k − E_lk.

    The *overdraft* is the noise that the proof charges for an AP's power, beyond the CSI error that
    this power really causes. The thermal noise, I, must cover it. (·)₊ keeps the positive
    eigenvalues. The shapes are (K, Mu, Mu), as for `user_noise`, and (L, K, Mu).
    """
    eigenvalues, eigenvectors = np.linalg.eigh(np.multiply.outer(b, user_noise) - net.E)
    positive_parts = (eigenvectors * np.maximum(eigenvalues, 0)[..., None, :]) @ herm(eigenvectors)
    return positive_parts.sum(axis=0), eigenvalues


def largest_overdraft(net: Network, b: RealArray, user_noise: ComplexArray) -> float:
    """Return a bound on the eigenvalues of Σ_l p_l (b_l N_k − E_lk), for all allowed powers p.

    Under one total limit, the worst case gives all the power to a single AP.
    """
    summed_overdraft, eigenvalues = overdraft(net, b, user_noise)
    if net.shares_one_limit:
        return float(eigenvalues.max())
    return float(np.linalg.eigvalsh(summed_overdraft).max())


def prices(
    net: Network, b: RealArray, coupling: ComplexArray, user_noise: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """Return B = blockdiag(b_l I) + Σ_r β_r T_r, and β, with each β_r as large as it may be.

    Where Q is zero, tr(BQ) does not depend on B, so B takes the entries of `coupling` there.
    """
    beta = allowed_betas(net, user_noise).min(axis=1)
    antennas_of_a_price = len(coupling) // len(b)
    B = np.diag(np.repeat(b, antennas_of_a_price)) + np.tensordot(beta, net.T, axes=1)
    return np.where(net.zeros_of_Q, coupling, B), beta


def allowed_betas(net: Network, user_noise: ComplexArray) -> RealArray:
    """Return the largest β_r with β_r N_k ⪯ e_rk I for each IRS and user, shape (R, K)."""
    return net.e / np.linalg.eigvalsh(user_noise)[:, -1]


def whitened(net: Network, B: ComplexArray, kind: str) -> ComplexArray:
    """Return each J_n B^-1/2, for which Γ = F F^H. A cluster is cut out of J and B first."""
    white_J = np.zeros_like(net.J)
    for rows, antennas in whitenings(net, kind):
        white_J[:, rows, antennas] = net.J[:, rows, antennas] @ herm(inverse_root(B, antennas))
    return white_J


def whitenings(net: Network, kind: str) -> list[Whitening]:
    """Return all the rows at once, or else each user's rows with that user's cluster.

    Only a user that is bounded apart may keep to its cluster, since its Q is zero elsewhere.
    """
    if kind == "together" or net.serves.all():
        return [Whitening(rows=slice(None), antennas=slice(None))]
    return [
        Whitening(rows=slice(k * net.Mu, (k + 1) * net.Mu), antennas=np.flatnonzero(serves))
        for k, serves in enumerate(net.serves)
    ]


def inverse_root(B: ComplexArray, antennas: IndexArray | slice) -> ComplexArray:
    """Return the inverse of the Cholesky factor of B's part for these antennas."""
    return np.linalg.inv(np.linalg.cholesky(B[antennas][:, antennas]))


# Step 2: joint reception, and water-filling


def blocks(net: Network, kind: str) -> list[Block]:
    """Return the blocks of users that receive jointly.

    Users apart share one power budget. Users together form nested sets, whose weights add up to
    each user's own, and each of which has the whole power.
    """
    row_weights = np.repeat(net.weights, net.Mu)
    if kind != "together":
        rows_by_user = np.arange(len(row_weights)).reshape(len(net.weights), -1)
        return [Block(rows_by_user[k], weight, budget=0) for k, weight in enumerate(net.weights)]

    nested_sets = []
    lower_weight = 0.0
    for budget, weight in enumerate(np.unique(net.weights)):
        rows = np.flatnonzero(row_weights >= weight)
        nested_sets.append(Block(rows, weight - lower_weight, budget))
        lower_weight = weight
    return nested_sets


def total_weight(user_blocks: list[Block]) -> float:
    """Return the sum of the blocks' weights."""
    return sum(block.weight for block in user_blocks)


def g(x: RealArray) -> tuple[RealArray, RealArray]:
    """Return the maximum of ln(1 + x p) − p over p ≥ 0, and its slope.

    That is g(x) = ln x − 1 + 1/x for x > 1, and 0 below.
    """
    x = np.maximum(x, 1.0)
    value = np.log(x) - (x - 1) / x
    slope = (x - 1) / x**2
    return value, slope


def envelope(x: RealArray) -> tuple[RealArray, RealArray]:
    """Return ĝ, the least concave function above g, and its slope. It is a line up to KNEE."""
    value, slope = g(np.maximum(x, KNEE))
    return np.where(x < KNEE, slope * x, value), slope


def water_filling(
    user_blocks: list[Block], gamma: ComplexArray, N: ComplexArray, mu: RealArray, curve: Curve
) -> WaterFilling:
    """Return Σ μ + Σ w tr curve(w N^-1 Γ / μ) over the blocks, and each one's derivative by Γ."""
    nats = mu.sum()
    slopes = []
    for rows, weight, budget in user_blocks:
        entries = (rows[:, None], rows)
        whitener = np.linalg.inv(np.linalg.cholesky(N[entries]))
        gains, white_modes = np.linalg.eigh(whitener @ gamma[entries] @ herm(whitener))
        scale = weight / mu[budget]
        values, curve_slopes = curve(scale * gains)
        nats += weight * values.sum()

        modes = herm(whitener) @ white_modes
        slope = np.zeros_like(gamma)
        slope[entries] = (modes * (weight * scale * curve_slopes)) @ herm(modes)
        slopes.append(slope)
    return WaterFilling(float(nats), slopes)


def from_gains(net: Network, gains: RealArray, mu: RealArray) -> float:
    """Return step 2 for users apart, as if each of a user's streams had that user's total gain."""
    values, _ = g(net.weights * gains / mu[0])
    return float(mu[0] + net.most_streams * net.weights @ values)


# Step 2b: the discount


def discounted(
    J: ComplexArray, discount: ComplexArray | None, user_blocks: list[Block]
) -> tuple[ComplexArray, float]:
    """Return each J_n Δ^1/2, and the nats that the blocks pay for it, −Σ w ln det Δ.

    The step needs 0 ≺ Δ ⪯ I. So eigenvalues above 1 are lowered to 1, and a Δ that is not positive
    definite raises LinAlgError.
    """
    if discount is None:
        return J, 0.0
    eigenvalues, directions = np.linalg.eigh(hermitian_part(discount))
    if not np.all(eigenvalues > 0):
        raise np.linalg.LinAlgError("the discount is not positive definite")
    eigenvalues = np.minimum(eigenvalues, 1.0)

    root = (directions * np.sqrt(eigenvalues)) @ herm(directions)
    payment = float(-total_weight(user_blocks) * np.log(eigenvalues).sum())
    return J @ root, payment


# Steps 3 and 4: the tangent, and its bound over all phases


def _tangent_bound(
    user_blocks: list[Block], J: ComplexArray, N: ComplexArray, proof: Proof
) -> float:
    """Return the most that step 2's tangent at Γ₀ can reach, whatever the phases.

    With ĝ for g, step 2 is concave in Γ. So it is at most its value at Γ₀, plus tr M (Γ − Γ₀).
    """
    gamma = hermitian_part(proof.gamma)
    at_gamma = water_filling(user_blocks, gamma, N, proof.mu, envelope)
    M = np.sum(at_gamma.slopes, axis=0)
    largest_rise = certified_bound(phase_cost(J, M), proof.y) - np.vdot(M, gamma).real
    return at_gamma.nats + largest_rise


def phase_cost(J: ComplexArray, M: ComplexArray) -> ComplexArray:
    """Return the C, of order RN + 1, for which tr(M F F^H) = v^H C v."""
    return J.reshape(len(J), -1).conj() @ (M @ J).reshape(len(J), -1).T


def gain_costs(net: Network, J: ComplexArray, N: ComplexArray) -> list[ComplexArray]:
    """Return the C of each user's total gain, tr(N_k^-1 Γ_k) = v^H C v."""
    J_by_user = np.split(J, len(net.weights), axis=1)
    return [
        phase_cost(J_k, np.linalg.inv(N_k))
        for J_k, N_k in zip(J_by_user, by_user(net, N), strict=True)
    ]
