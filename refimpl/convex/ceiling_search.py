"""The search for the prices, the noise and the water levels that give a low ceiling.

Nothing here needs to be right for the ceiling to be true.
The prices and the noise descend on the relaxed rate, which is itself a maximum over V = P P^H.
Both are found by L-BFGS.
"""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from refimpl import tolerances as tol
from refimpl.arrays import ComplexArray, RealArray, complex_normal, herm, trace
from refimpl.ascent.steps.lbfgs import Pairs, direction, remember
from refimpl.convex import ceiling
from refimpl.convex.ceiling import Network, Proof
from refimpl.convex.certificates import unit_rows


class Point(NamedTuple):
    """A function's value at x, with its gradient and a guess of its inverse curvature."""

    x: RealArray
    value: float
    gradient: RealArray
    precondition: Callable[[RealArray], RealArray]
    found: Any


def climb(at: Callable[[RealArray], Point], x: RealArray, steps: int, least: float) -> Point:
    """Maximise by L-BFGS, until three steps gain under `least` of the value.

    `at` may raise LinAlgError for an x outside its domain.
    """
    pairs: Pairs = deque(maxlen=tol.CEILING_MEMORY)
    point = at(x)
    values = [point.value]
    for _ in range(steps):
        step = direction(point.gradient, pairs, point.precondition)
        if not step @ point.gradient > 0.01 * least * abs(point.value):
            break
        for _ in range(tol.CEILING_HALVINGS):
            try:
                if (trial := at(point.x + step)).value > point.value:
                    break
            except np.linalg.LinAlgError:
                pass
            step = step / 3
        else:
            if not pairs:
                break
            pairs.clear()
            continue
        remember(pairs, trial.x - point.x, point.gradient - trial.gradient)
        values.append((point := trial).value)
        if len(values) > 3 and values[-1] - values[-4] < least * abs(values[-1]):
            break
    return point


def largest_noise(net: Network, b: RealArray) -> tuple[ComplexArray, RealArray]:
    """Return the N_k that use up the unit noise, and the share −∂ ln N_k / ∂ ln b_l of each AP."""
    identity = np.eye(net.E.shape[-1])
    own = (identity + net.E.sum(axis=0)) / b.sum()
    for _ in range(tol.NOISE_ROUNDS):
        used, values = ceiling.overdraft(net, b, own)
        paying = b[:, None] * np.maximum((values > 0).mean(axis=-1), tol.LEAST_PAYING_SHARE)
        if np.abs(used - identity).max() < tol.NOISE_RESIDUAL:
            break
        slope = np.maximum(b @ (values[..., -1] > 0), paying.sum(axis=0))
        own = own + (identity - used) / slope[:, None, None]
    else:
        used = ceiling.overdraft(net, b, own)[0]
        own = own / np.maximum(np.linalg.eigvalsh(used)[:, -1:, None], 1.0)
    return own, paying / paying.sum(axis=0)


def prices_under_one_limit(net: Network) -> tuple[RealArray, ComplexArray]:
    """Return b and the N_k for a total limit, which needs b_l N_k ⪯ I + E_lk for every l and k.

    Each N_k takes the shape of the user's mean noise and error. The prices are then raised as far
    as that allows, and so is each N_k after them. With one user, or no error, nothing is better.
    """
    noises = np.eye(net.E.shape[-1]) + net.E
    own = noises.mean(axis=0)
    white = np.linalg.inv(np.linalg.cholesky(own))
    room = np.linalg.eigvalsh(white @ noises @ herm(white))[..., 0]  # (L, K)
    b = room.min(axis=1)
    return b, own * (room / b[:, None]).min(axis=0)[:, None, None]


class Search:
    """The relaxed rate for one kind of blocks. It keeps its last P, to start the next ascent."""

    def __init__(self, net: Network, kind: str, rng: np.random.Generator) -> None:
        self.net, self.kind, self.parts = net, kind, ceiling.blocks(net, kind)
        n, user = len(net.J), np.repeat(np.arange(len(net.weights)), net.E.shape[-1])
        self.P = unit_rows(complex_normal(rng, (n, min(n, 2 + round(n**0.4)))))
        self.curve = ceiling.g if n == 1 else ceiling.envelope
        self.between = (user[:, None] != user) & (kind == "together")
        self.budgets = np.array([part.budget for part in self.parts])
        self.sizes = np.cumsum([len(net.E), self.budgets[-1] + 1, 2 * net.silent.sum()])

    def relaxed(
        self, J: ComplexArray, N: ComplexArray, mu: RealArray, steps: int, least: float
    ) -> Point:
        """Maximise step 3's concave function over V, for the whitened channels J."""
        flat, shape = J.reshape(len(J), -1), self.P.shape

        def at(x: RealArray) -> Point:
            P = unit_rows(x.view(np.complex128).reshape(shape))
            F = (P.T @ flat).reshape(-1, *J.shape[1:])
            gamma = (F @ herm(F)).sum(axis=0)
            value, slopes = ceiling.water_filling(self.parts, gamma, N, mu, self.curve)
            MF = sum(slopes) @ F
            pull = 2 * (flat @ MF.reshape(len(F), -1).conj().T).conj()
            gradient = pull - P * np.vecdot(P, pull).real[:, None]
            size = np.linalg.norm(pull, axis=1)
            size = np.repeat(size + tol.RELAXED_FLOOR * size.max() + tol.TINY, 2 * shape[1])
            x, gradient = (part.ravel().view(float) for part in (P, gradient))
            return Point(x, value, gradient, lambda v: v / size, (gamma, slopes, F, MF))

        point = climb(at, self.P.ravel().view(float), steps * (len(J) > 1), least)
        self.P = point.x.view(np.complex128).reshape(shape)
        return point

    def spent(self, gamma: ComplexArray, slopes: list[ComplexArray]) -> RealArray:
        """Return tr(MΓ) for each power budget. It equals μ where μ is best."""
        return np.bincount(self.budgets, [np.vdot(M, gamma).real for M in slopes])

    def better_levels(
        self, mu: RealArray, gamma: ComplexArray, slopes: list[ComplexArray]
    ) -> RealArray:
        """Return μ moved halfway to tr(MΓ) on a logarithmic scale, and lowered at most tenfold."""
        return np.sqrt(mu * np.maximum(self.spent(gamma, slopes), mu / 100))

    def _unpack(self, x: RealArray) -> tuple[RealArray, RealArray, ComplexArray, ComplexArray]:
        b, mu, *entries = np.split(x, self.sizes)
        matrices = [np.zeros(mask.shape, np.complex128) for mask in (self.net.silent, self.between)]
        matrices[0][self.net.silent], matrices[1][self.between] = (e.view(complex) for e in entries)
        return b, mu, *((matrix + herm(matrix)) / 2 for matrix in matrices)  # type: ignore[return-value]

    def _pack(self, b: RealArray, mu: RealArray, B: ComplexArray, N: ComplexArray) -> RealArray:
        return np.concatenate([b, mu, B[self.net.silent].view(float), N[self.between].view(float)])

    @cached_property
    def _under_one_limit(self) -> tuple[RealArray, ComplexArray]:
        return prices_under_one_limit(self.net)

    def _prices_and_noise(self, b: RealArray) -> tuple[RealArray, ComplexArray, RealArray | None]:
        """Return b with its `largest_noise`. A total limit fixes both, and has no shares."""
        if self.net.shares_one_limit:
            return *self._under_one_limit, None
        return b, *largest_noise(self.net, b)

    def _gradient_by_B(self, B: ComplexArray, F: ComplexArray, MF: ComplexArray) -> ComplexArray:
        by_B = np.zeros_like(B)
        every_antenna = np.arange(len(B))
        for rows, antennas in ceiling.whitenings(self.net, self.kind):
            root = ceiling.inverse_root(B, antennas)
            by_white = (herm(F[:, rows, antennas]) @ MF[:, rows, antennas]).sum(axis=0)
            own = every_antenna[antennas]
            by_B[np.ix_(own, own)] -= herm(root) @ by_white @ root
        return by_B

    def at(self, x: RealArray) -> Point:
        """Return the relaxed rate, negated, at x = (ln b, ln μ, B's coupling, N's correlation)."""
        net = self.net
        log_b, log_mu, coupling, correlation = self._unpack(x)
        mu = np.exp(np.clip(log_mu, -200, 200))
        b = np.exp(np.clip(log_b - log_b.max(), -25, 0))
        b, own, shares = self._prices_and_noise(b / b.sum())
        B, beta = ceiling.prices(net, b, coupling, own)
        N = scipy.linalg.block_diag(*own) + correlation
        np.linalg.cholesky(N)
        J = ceiling.whitened(net, B, self.kind)
        inner = self.relaxed(J, N, mu, tol.RELAXED_STEPS, tol.RELAXED_GAIN)
        gamma, slopes, F, MF = inner.found

        by_B = self._gradient_by_B(B, F, MF)
        by_N = np.zeros_like(N)
        for (rows, _, _), M in zip(self.parts, slopes, strict=True):
            block = (rows[:, None], rows)
            by_N[block] -= np.linalg.solve(N[block], gamma[block] @ M[block])
        spent = self.spent(gamma, slopes)

        # A slight barrier keeps both matrices clear of singular, where their optima often lie.
        value, weight = inner.value, tol.CEILING_BARRIER * mu.sum()
        fenced = 0.0
        for matrix, by, mask in ((B, by_B, net.silent), (N, by_N, self.between)):
            if mask.any():
                plain = np.where(mask, 0, matrix)
                fenced += np.linalg.slogdet(plain)[1] - np.linalg.slogdet(matrix)[1]
                by += weight * (np.linalg.inv(plain) - np.linalg.inv(matrix))

        by_scale = trace(ceiling.own_noise(net, by_N) @ own)
        tightest = (net.e / np.linalg.eigvalsh(own)[:, -1]).argmin(axis=1)
        np.subtract.at(by_scale, tightest, beta * trace(np.where(net.silent, 0, by_B) @ net.T))
        by_b = np.zeros(len(b))
        if shares is not None:
            by_b = b * by_B.diagonal().real.reshape(len(b), -1).sum(axis=1) - shares @ by_scale
        by_mu = mu * (1 + tol.CEILING_BARRIER * fenced) - spent
        gradient = self._pack(by_b - b * by_b.sum(), by_mu, by_B, by_N)

        def precondition(vector: RealArray) -> RealArray:
            to_b, to_mu, to_B, to_N = self._unpack(vector)
            to_b, to_mu = to_b / (b + 0.1 / len(b)), to_mu * mu.sum() / np.maximum(mu, spent)
            return self._pack(to_b, to_mu, B @ to_B @ B, N @ to_N @ N) / mu.sum()

        proof = Proof(self.kind, b, coupling, N, mu, gamma, np.zeros(len(net.J)))
        return Point(x, -(value + weight * fenced), -gradient, precondition, (proof, self.P))

    def first_guess(self) -> RealArray:
        """Return equal prices, no correlation, and the water levels that suit a random V."""
        net = self.net
        b, own, _ = self._prices_and_noise(np.full(len(net.E), 1 / len(net.E)))
        B, _ = ceiling.prices(net, b, 0j * net.silent, own)
        N = scipy.linalg.block_diag(*own) + 0j
        mu = np.ones(self.budgets[-1] + 1)
        gamma = self.relaxed(ceiling.whitened(net, B, self.kind), N, mu, 0, 0).found[0]
        for _ in range(tol.NOISE_ROUNDS):
            slopes = ceiling.water_filling(self.parts, gamma, N, mu, self.curve)[1]
            mu = self.better_levels(mu, gamma, slopes)
        return self._pack(np.log(b), np.log(mu), 0 * B, 0 * N)
