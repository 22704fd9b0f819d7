"""The search for the prices, the noise and the water levels that give a low ceiling.

Nothing here needs to be right for the ceiling to be true. `ceiling` explains the symbols.

With the best Γ₀ and y, steps 3 and 4 give the *relaxed rate*: the maximum of step 2's concave bound
over the semidefinite relaxation V = P P^H of v v^H. So there are two nested searches, both by
L-BFGS. `Search.relaxed` maximises over the factor P, and a climb on `Search.at` lowers the result.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import BoolArray, ComplexArray, RealArray, complex_normal, herm, trace
from refimpl.convex import ceiling, ceiling_prices
from refimpl.convex.ceiling import Network, Proof
from refimpl.convex.ceiling_climb import Point, climb
from refimpl.convex.ceiling_prices import Pricing
from refimpl.convex.certificates import unit_rows

LARGEST_LOG_MU = 200  # in size, which keeps the exponential finite and above zero
LEAST_LOG_PRICE = -25  # relative to the highest price
PRICE_CURVATURE_FLOOR = 0.1  # the share of the mean price that the preconditioner adds to each
LARGEST_LEVEL_FALL = 10  # the factor by which `better_levels` may lower μ


class RelaxedChannels(NamedTuple):
    """The whitened channels under a factor P, and the slopes of step 2's bound there."""

    F: ComplexArray  # (rank, K·Mu, L·Mb): the channels F_j under each column j of P
    gamma: ComplexArray  # Γ = Σ_j F_j F_j^H
    slopes: list[ComplexArray]  # each block's derivative by Γ; their sum is M
    MF: ComplexArray  # each M F_j


class Draft(NamedTuple):
    """A proof that still lacks its certificate, and the factor P that gave its Γ₀."""

    proof: Proof
    factor: ComplexArray


class _Parts(NamedTuple):
    """The variables of the outer search, or a gradient or a step in them."""

    log_b: RealArray
    log_mu: RealArray
    coupling: ComplexArray  # of B's shape; only its entries where Q is zero count
    correlation: ComplexArray  # of N's shape; only its entries between two users count


class _Barrier(NamedTuple):
    """A term that grows without bound as a matrix nears singular, and its gradient."""

    value: float
    gradient: ComplexArray


class Search:
    """The relaxed rate for one kind of proof. Each ascent starts from the last one's factor."""

    def __init__(self, net: Network, kind: str, rng: np.random.Generator) -> None:
        self.net = net
        self.kind = kind
        self.blocks = ceiling.blocks(net, kind)

        order = len(net.J)
        rank = min(order, 2 + round(order**0.4))
        self.factor = unit_rows(complex_normal(rng, (order, rank)))

        self._curve = ceiling.envelope if net.has_phases else ceiling.g
        self._budget_of_block = np.array([block.budget for block in self.blocks])
        self._budgets = self.blocks[-1].budget + 1

        # Only users that receive together have any use for a correlation between their noises.
        user_of_row = np.repeat(np.arange(len(net.weights)), net.Mu)
        self._may_correlate = (user_of_row[:, None] != user_of_row) & (kind == "together")

        # A vector holds ln b, ln μ, and then the real and imaginary parts of the free entries.
        self._ends_of_parts = np.cumsum([len(net.E), self._budgets, 2 * net.zeros_of_Q.sum()])

    # The inner search

    def relaxed(
        self, J: ComplexArray, N: ComplexArray, mu: RealArray, steps: int, least_gain: float
    ) -> Point[RelaxedChannels]:
        """Maximise step 2's concave bound over V, for the whitened channels J."""

        def at(x: RealArray) -> Point[RelaxedChannels]:
            return self._at_factor(unit_rows(self._as_factor(x)), J, N, mu)

        if not self.net.has_phases:  # V = 1 is then the only choice.
            steps = 0
        point = climb(at, _as_vector(self.factor), steps, least_gain)
        self.factor = self._as_factor(point.x)
        return point

    def _at_factor(
        self, P: ComplexArray, J: ComplexArray, N: ComplexArray, mu: RealArray
    ) -> Point[RelaxedChannels]:
        """Return step 2's bound at V = P P^H, with its gradient along the unit rows of P."""
        flat_J = J.reshape(len(J), -1)
        F = (P.T @ flat_J).reshape(-1, *J.shape[1:])
        gamma = (F @ herm(F)).sum(axis=0)
        nats, slopes = ceiling.water_filling(self.blocks, gamma, N, mu, self._curve)

        MF = sum(slopes) @ F
        by_P = 2 * (flat_J @ MF.reshape(len(F), -1).conj().T).conj()
        along_unit_rows = by_P - P * np.vecdot(P, by_P).real[:, None]

        # The length of a row's gradient stands in for its curvature, as in ASO's update.
        lengths = np.linalg.norm(by_P, axis=1)
        row_curvature = lengths + tol.RELAXED_FLOOR * lengths.max() + tol.TINY
        curvature = np.repeat(row_curvature, 2 * P.shape[1])
        return Point(
            x=_as_vector(P),
            value=nats,
            gradient=_as_vector(along_unit_rows),
            precondition=lambda vector: vector / curvature,
            details=RelaxedChannels(F, gamma, slopes, MF),
        )

    def _as_factor(self, x: RealArray) -> ComplexArray:
        return x.view(np.complex128).reshape(self.factor.shape)

    # The water levels

    def better_levels(
        self, mu: RealArray, gamma: ComplexArray, slopes: list[ComplexArray]
    ) -> RealArray:
        """Return μ moved halfway to tr(MΓ) on a logarithmic scale, and lowered at most tenfold."""
        aim = np.maximum(self._spent(gamma, slopes), mu / LARGEST_LEVEL_FALL**2)
        return np.sqrt(mu * aim)

    def _spent(self, gamma: ComplexArray, slopes: list[ComplexArray]) -> RealArray:
        """Return tr(MΓ) for each power budget. It equals μ where μ is best."""
        spent_by_block = [np.vdot(slope, gamma).real for slope in slopes]
        return np.bincount(self._budget_of_block, spent_by_block)

    # The outer search

    def first_guess(self) -> RealArray:
        """Return the x with equal prices, no correlation, and water levels that suit a random V."""
        net = self.net
        pricing = self._pricing(np.full(len(net.E), 1 / len(net.E)))
        no_coupling = np.zeros(net.zeros_of_Q.shape, np.complex128)
        no_correlation = np.zeros(self._may_correlate.shape, np.complex128)
        B, _ = ceiling.prices(net, pricing.b, no_coupling, pricing.user_noise)
        N = scipy.linalg.block_diag(*pricing.user_noise) + no_correlation

        mu = np.ones(self._budgets)
        J = ceiling.whitened(net, B, self.kind)
        gamma = self.relaxed(J, N, mu, steps=0, least_gain=0).details.gamma
        for _ in range(tol.NOISE_ROUNDS):
            slopes = ceiling.water_filling(self.blocks, gamma, N, mu, self._curve).slopes
            mu = self.better_levels(mu, gamma, slopes)
        return self._pack(_Parts(np.log(pricing.b), np.log(mu), no_coupling, no_correlation))

    def at(self, x: RealArray) -> Point[Draft]:
        """Return the relaxed rate at x, negated so that a climb lowers it.

        x holds ln b, ln μ, the coupling of B and the correlation of N. This raises LinAlgError
        unless those two matrices are positive definite.
        """
        net = self.net
        log_b, log_mu, coupling, correlation = self._unpack(x)
        mu = np.exp(np.clip(log_mu, -LARGEST_LOG_MU, LARGEST_LOG_MU))
        b = np.exp(np.clip(log_b - log_b.max(), LEAST_LOG_PRICE, 0))
        pricing = self._pricing(b / b.sum())
        B, beta = ceiling.prices(net, pricing.b, coupling, pricing.user_noise)
        N = scipy.linalg.block_diag(*pricing.user_noise) + correlation
        np.linalg.cholesky(N)

        J = ceiling.whitened(net, B, self.kind)
        relaxed = self.relaxed(J, N, mu, tol.RELAXED_STEPS, tol.RELAXED_GAIN)
        channels = relaxed.details
        spent = self._spent(channels.gamma, channels.slopes)

        # A slight barrier keeps both matrices clear of singular, where their optima often lie.
        barrier_weight = tol.CEILING_BARRIER * mu.sum()
        B_barrier = _barrier(B, net.zeros_of_Q)
        N_barrier = _barrier(N, self._may_correlate)
        barrier = B_barrier.value + N_barrier.value
        value = relaxed.value + barrier_weight * barrier

        # P is at a maximum, so the gradient can treat it as fixed.
        by_B = self._gradient_by_B(B, channels) + barrier_weight * B_barrier.gradient
        by_N = self._gradient_by_N(N, channels) + barrier_weight * N_barrier.gradient
        by_log_b = self._gradient_by_log_b(pricing, beta, by_B, by_N)
        by_log_mu = mu * (1 + tol.CEILING_BARRIER * barrier) - spent
        gradient = self._pack(_Parts(by_log_b, by_log_mu, by_B, by_N))

        def precondition(vector: RealArray) -> RealArray:
            parts = self._unpack(vector)
            step = _Parts(
                log_b=parts.log_b / (pricing.b + PRICE_CURVATURE_FLOOR / len(pricing.b)),
                log_mu=parts.log_mu * mu.sum() / np.maximum(mu, spent),
                coupling=B @ parts.coupling @ B,
                correlation=N @ parts.correlation @ N,
            )
            return self._pack(step) / mu.sum()

        proof = Proof(self.kind, pricing.b, coupling, N, mu, channels.gamma, np.zeros(len(net.J)))
        return Point(x, -value, -gradient, precondition, Draft(proof, self.factor))

    def _pricing(self, b: RealArray) -> Pricing:
        """Return b with the largest noise that it allows. A total limit fixes both instead."""
        if self.net.shares_one_limit:
            return self._pricing_under_one_limit
        return ceiling_prices.with_largest_noise(self.net, b)

    @cached_property
    def _pricing_under_one_limit(self) -> Pricing:
        return ceiling_prices.under_one_limit(self.net)

    def _gradient_by_B(self, B: ComplexArray, channels: RelaxedChannels) -> ComplexArray:
        """Return the derivative of the relaxed rate by B, which acts through the whitening."""
        by_B = np.zeros_like(B)
        every_antenna = np.arange(len(B))
        for rows, antennas in ceiling.whitenings(self.net, self.kind):
            whitener = ceiling.inverse_root(B, antennas)
            F = channels.F[:, rows, antennas]
            MF = channels.MF[:, rows, antennas]
            cluster = every_antenna[antennas]
            by_B[np.ix_(cluster, cluster)] -= herm(whitener) @ (herm(F) @ MF).sum(axis=0) @ whitener
        return by_B

    def _gradient_by_N(self, N: ComplexArray, channels: RelaxedChannels) -> ComplexArray:
        """Return the derivative of the relaxed rate by N, which is −N^-1 Γ M within each block."""
        by_N = np.zeros_like(N)
        for block, M in zip(self.blocks, channels.slopes, strict=True):
            entries = (block.rows[:, None], block.rows)
            by_N[entries] -= np.linalg.solve(N[entries], channels.gamma[entries] @ M[entries])
        return by_N

    def _gradient_by_log_b(
        self, pricing: Pricing, beta: RealArray, by_B: ComplexArray, by_N: ComplexArray
    ) -> RealArray:
        """Return the derivative by ln b. A price enters B, and also scales each user's noise."""
        net = self.net
        b = pricing.b
        if pricing.shares is None:
            return np.zeros(len(b))

        # Scaling up a user's noise acts on N. It also lowers each β_r that this user limits.
        by_log_noise = trace(ceiling.by_user(net, by_N) @ pricing.user_noise)
        by_log_beta = beta * trace(np.where(net.zeros_of_Q, 0, by_B) @ net.T)
        limiting_users = ceiling.allowed_betas(net, pricing.user_noise).argmin(axis=1)
        np.subtract.at(by_log_noise, limiting_users, by_log_beta)

        through_B = b * by_B.diagonal().real.reshape(len(b), -1).sum(axis=1)
        by_log_b = through_B - pricing.shares @ by_log_noise
        return by_log_b - b * by_log_b.sum()  # The prices are scaled to add up to 1.

    def _pack(self, parts: _Parts) -> RealArray:
        """Return the parts as one real vector."""
        coupling = parts.coupling[self.net.zeros_of_Q].view(float)
        correlation = parts.correlation[self._may_correlate].view(float)
        return np.concatenate([parts.log_b, parts.log_mu, coupling, correlation])

    def _unpack(self, vector: RealArray) -> _Parts:
        """Undo `_pack`. The matrices are made Hermitian, and are zero where they do not count."""
        log_b, log_mu, coupling, correlation = np.split(vector, self._ends_of_parts)
        return _Parts(
            log_b,
            log_mu,
            _hermitian_from(coupling, self.net.zeros_of_Q),
            _hermitian_from(correlation, self._may_correlate),
        )


def _as_vector(matrix: ComplexArray) -> RealArray:
    """Return the real and imaginary parts of all the entries, in turn."""
    return matrix.ravel().view(float)


def _hermitian_from(vector: RealArray, is_free: BoolArray) -> ComplexArray:
    """Return the Hermitian part of the matrix whose free entries a real vector holds."""
    matrix = np.zeros(is_free.shape, np.complex128)
    matrix[is_free] = vector.view(complex)
    return ceiling.hermitian_part(matrix)


def _barrier(matrix: ComplexArray, is_free: BoolArray) -> _Barrier:
    """Return by how much a matrix's free entries lower its log-determinant."""
    if not is_free.any():
        return _Barrier(0.0, np.zeros_like(matrix))
    without_free = np.where(is_free, 0, matrix)
    value = np.linalg.slogdet(without_free).logabsdet - np.linalg.slogdet(matrix).logabsdet
    return _Barrier(value, np.linalg.inv(without_free) - np.linalg.inv(matrix))
