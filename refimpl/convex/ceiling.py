"""A ceiling on the rate of every design. docs/ceiling.md derives its steps.

`proved_nats` turns any `Proof` into a true bound, so the search for a good one needs no trust.
Noise powers and power limits are 1, and F = Σ_n v_n J_n for v = [θ/α; 1].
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
Curve = Callable[[RealArray], tuple[RealArray, RealArray]]


class Network(NamedTuple):
    """The users that count. Their noise is I + Σ_l p_l E_lk + Σ_r e_rk tr(T_r Q) I.

    Under per-antenna limits, l counts the antennas in place of the APs.
    """

    J: ComplexArray  # (RN + 1, K·Mu, L·Mb); the last is the direct link
    E: ComplexArray  # (L, K, Mu, Mu)
    e: RealArray  # (R, K)
    T: ComplexArray  # (R, L·Mb, L·Mb)
    weights: RealArray
    silent: RealArray  # (L·Mb, L·Mb): true where the transmission makes Q zero
    serves: BoolArray  # (K, L·Mb): true where an antenna may serve a user
    shares_one_limit: bool  # Then Σ_l p_l ≤ 1. Otherwise each p_l ≤ 1.


class Proof(NamedTuple):
    """The parameters of a ceiling."""

    kind: str  # "together" or "apart", the blocks of step 2; or "gains", for low SNR
    b: RealArray  # the price of each AP's power, or of each antenna's under per-antenna limits
    coupling: ComplexArray  # (L·Mb, L·Mb): added to B where Q is zero
    N: ComplexArray  # (K·Mu, K·Mu): the users' noise, with any correlation between users
    mu: RealArray  # the inverse water level of each power budget
    gamma: ComplexArray  # (K·Mu, K·Mu): Γ₀, where the tangent touches
    y: RealArray  # (RN + 1,), or one such row for each user in "gains"
    discount: ComplexArray | None = None  # (L·Mb, L·Mb): Δ, where None stands for the identity


class Block(NamedTuple):
    """Users that receive jointly."""

    rows: RealArray
    weight: float
    budget: int  # blocks with one budget share the power


class Whitening(NamedTuple):
    """Rows of J that are whitened together, and the antennas whose power reaches them."""

    rows: slice
    antennas: IndexArray | slice


def users_that_count(channels: Channels) -> BoolArray:
    """Say which users have a positive weight, and an AP that may serve them."""
    return (channels.weights > 0) & channels.serving.any(axis=0)


def scaled_network(channels: Channels, transmission: str, modulus: str) -> Network:
    """Scale the channels. A free modulus can switch the reflected errors off, so they go."""
    ch = channels if channels.alpha > 0 else channels.without_irs()
    kept = users_that_count(ch)
    power = allowed_precoders(ch)
    amplitude = power.antenna_amplitudes
    serves = np.repeat(ch.serving.T[kept], ch.Mb, axis=1)
    J = np.concatenate([ch.alpha * ch.links.by_element(), herm(stack_by_user(ch.D))[None]])[:, kept]
    J *= amplitude * serves.any(axis=0) / np.sqrt(ch.noise[kept, None, None])

    E, e, T = ch.links.error_by_ap(ch.alpha**2 * (modulus == "fixed"))
    watts = power.spread(power.p_max).ravel()  # for each AP, or for each antenna
    E = np.repeat(E, len(watts) // ch.L, axis=0)
    ap = np.repeat(np.arange(ch.L), ch.Mb)
    return Network(
        np.ascontiguousarray(J.reshape(len(J), -1, len(ap))),
        (E * (watts[:, None] / ch.noise)[..., None, None])[:, kept],
        (e / ch.noise)[:, kept],
        T * np.outer(amplitude, amplitude),
        ch.weights[kept],
        (ap[:, None] != ap) & (transmission == "noncoherent"),
        serves,
        shares_one_limit=power.count < len(watts),
    )


def own_noise(net: Network, N: ComplexArray) -> ComplexArray:
    """Return N's diagonal blocks, shape (K, Mu, Mu)."""
    _, K, Mu, _ = net.E.shape
    return N.reshape(K, Mu, K, Mu)[np.arange(K), :, np.arange(K)]


def overdraft(net: Network, b: RealArray, own: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return Σ_l (b_l N_k − E_lk)₊, which the unit noise must cover, and each term's spectrum."""
    values, vectors = np.linalg.eigh(np.multiply.outer(b, own) - net.E)
    return ((vectors * np.maximum(values, 0)[..., None, :]) @ herm(vectors)).sum(axis=0), values


def largest_overdraft(net: Network, b: RealArray, own: ComplexArray) -> float:
    """Return a bound on the eigenvalues of Σ_l p_l (b_l N_k − E_lk), for all allowed powers p.

    Under one total limit, the worst case gives all the power to a single AP.
    """
    summed, spectra = overdraft(net, b, own)
    if net.shares_one_limit:
        return float(spectra.max())
    return float(np.linalg.eigvalsh(summed).max())


def prices(
    net: Network, b: RealArray, coupling: ComplexArray, own: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """Return B, and the largest β with β_r N_k ⪯ e_rk I."""
    beta = (net.e / np.linalg.eigvalsh(own)[:, -1]).min(axis=1)
    B = np.diag(np.repeat(b, len(coupling) // len(b))) + np.tensordot(beta, net.T, 1)
    return np.where(net.silent, coupling, B), beta


def one_limit(net: Network, proof: Proof) -> tuple[ComplexArray, ComplexArray]:
    """Step 1: return B and N such that no user's noise and error is below tr(BQ) N_k."""
    N = (proof.N + herm(proof.N)) / 2
    np.linalg.cholesky(N)  # raises unless N is a covariance
    N = N / max(largest_overdraft(net, proof.b, own_noise(net, N)), 1.0)
    coupling = (proof.coupling + herm(proof.coupling)) / 2
    return prices(net, proof.b, coupling, own_noise(net, N))[0], N


def blocks(net: Network, kind: str) -> list[Block]:
    """Return each user apart, or else nested sets whose weights add up to each user's own."""
    each = np.repeat(net.weights, net.E.shape[-1])
    if kind != "together":
        rows = np.arange(len(each)).reshape(len(net.weights), -1)
        return [Block(own, weight, 0) for own, weight in zip(rows, net.weights, strict=True)]
    levels = np.unique(net.weights)
    steps = zip(levels, np.diff(levels, prepend=0), strict=True)
    return [Block(np.flatnonzero(each >= level), step, i) for i, (level, step) in enumerate(steps)]


def g(x: RealArray) -> tuple[RealArray, RealArray]:
    """Return the most of ln(1 + x p) − p over p ≥ 0, and its slope."""
    x = np.maximum(x, 1.0)
    return np.log(x) - (x - 1) / x, (x - 1) / x**2


def envelope(x: RealArray) -> tuple[RealArray, RealArray]:
    """Return ĝ, the least concave function above g, and its slope."""
    value, slope = g(np.maximum(x, KNEE))
    return np.where(x < KNEE, slope * x, value), slope


def water_filling(
    parts: list[Block], gamma: ComplexArray, N: ComplexArray, mu: RealArray, curve: Curve
) -> tuple[float, list[ComplexArray]]:
    """Step 2: return Σ μ + Σ w tr curve(w N⁻¹ Γ / μ), and each block's derivative by Γ."""
    total, slopes = mu.sum(), []
    for rows, weight, budget in parts:
        own, scale = (rows[:, None], rows), weight / mu[budget]
        white = np.linalg.inv(np.linalg.cholesky(N[own]))
        gains, modes = np.linalg.eigh(white @ gamma[own] @ herm(white))
        (values, slope), modes = curve(scale * gains), herm(white) @ modes
        slopes.append(np.zeros_like(gamma))
        slopes[-1][own] = (modes * (weight * scale * slope)) @ herm(modes)
        total += weight * values.sum()
    return float(total), slopes


def whitenings(net: Network, kind: str) -> list[Whitening]:
    """Return all the rows at once, or else each user's with its own cluster.

    Only a user that is bounded apart may keep to its cluster, since its Q is zero elsewhere.
    """
    if kind == "together" or net.serves.all():
        return [Whitening(slice(None), slice(None))]
    Mu = net.E.shape[-1]
    return [
        Whitening(slice(k * Mu, (k + 1) * Mu), np.flatnonzero(serves))
        for k, serves in enumerate(net.serves)
    ]


def inverse_root(B: ComplexArray, antennas: IndexArray | slice) -> ComplexArray:
    """Return the inverse of the Cholesky factor of B's part for these antennas."""
    return np.linalg.inv(np.linalg.cholesky(B[antennas][:, antennas]))


def whitened(net: Network, B: ComplexArray, kind: str) -> ComplexArray:
    """Return each J_n B^-1/2, for which Γ = F F^H. A cluster is cut out of J and B first."""
    white = np.zeros_like(net.J)
    for rows, antennas in whitenings(net, kind):
        white[:, rows, antennas] = net.J[:, rows, antennas] @ herm(inverse_root(B, antennas))
    return white


def discounted(
    J: ComplexArray, discount: ComplexArray | None, parts: list[Block]
) -> tuple[ComplexArray, float]:
    """Step 2b: return each J_n Δ^1/2, and the nats that the blocks pay for it, −Σ w ln det Δ.

    The step needs 0 ≺ Δ ⪯ I. So eigenvalues above 1 are lowered to 1,
    and a Δ that is not positive definite raises LinAlgError.
    """
    if discount is None:
        return J, 0.0
    shares, directions = np.linalg.eigh((discount + herm(discount)) / 2)
    if not np.all(shares > 0):
        raise np.linalg.LinAlgError("the discount is not positive definite")
    shares = np.minimum(shares, 1.0)
    root = (directions * np.sqrt(shares)) @ herm(directions)
    total_weight = sum(part.weight for part in parts)
    return J @ root, float(-total_weight * np.log(shares).sum())


def phase_cost(J: ComplexArray, M: ComplexArray) -> ComplexArray:
    """Step 4: return C with tr(M F F^H) = v^H C v."""
    return J.reshape(len(J), -1).conj() @ (M @ J).reshape(len(J), -1).T


def gain_costs(net: Network, J: ComplexArray, N: ComplexArray) -> list[ComplexArray]:
    """Return the C of each user's total gain, tr(N_k⁻¹ Γ_k)."""
    own = zip(np.split(J, len(net.weights), axis=1), own_noise(net, N), strict=True)
    return [phase_cost(rows, np.linalg.inv(noise)) for rows, noise in own]


def from_gains(net: Network, gains: RealArray, mu: RealArray) -> float:
    """Return step 2 for users apart, with each user's total gain in place of all its modes."""
    modes = min(net.E.shape[-1], net.J.shape[-1])
    return float(mu[0] + modes * net.weights @ g(net.weights * gains / mu[0])[0])


def proved_nats(net: Network, proof: Proof) -> float:
    """Return the ceiling. It needs μ > 0, and raises LinAlgError unless B, N and Δ are positive."""
    B, N = one_limit(net, proof)
    parts = blocks(net, proof.kind)
    J, payment = discounted(whitened(net, B, proof.kind), proof.discount, parts)
    if proof.kind == "gains":
        gains = list(map(certified_bound, gain_costs(net, J, N), proof.y))
        nats = from_gains(net, np.array(gains), proof.mu)
    elif len(J) == 1:  # no phases, so Γ is known
        nats = water_filling(parts, J[0] @ herm(J[0]), N, proof.mu, g)[0]
    else:
        gamma = (proof.gamma + herm(proof.gamma)) / 2
        nats, slopes = water_filling(parts, gamma, N, proof.mu, envelope)
        M = np.sum(slopes, axis=0)  # step 3
        nats += certified_bound(phase_cost(J, M), proof.y) - np.vdot(M, gamma).real
    return float((nats + payment) * (1 + CEILING_ROUNDING))
