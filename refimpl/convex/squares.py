"""P3 as a sum of squares, built link by link from the channels, Y and Ū.

This route shares no code with `rjd.precoder`, so an error in A or C shows against it.
"""

from dataclasses import dataclass

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, RealArray, energy, herm
from refimpl.model.channels import Channels


@dataclass(frozen=True)
class SumOfSquares:
    """Minimise Σ_g ‖operator_g X_g − target_g‖² − ‖target_g‖² within the limits and the clusters.

    X has a row for each antenna, divided by the root of that antenna's limit. X_g stacks the APs
    that share symbols. A limit covers neighbouring rows, whose norm together is at most 1.
    """

    operator: ComplexArray  # (groups, m, m)
    target: ComplexArray  # (groups, m, K·d)
    p_max: RealArray  # one for each limit
    is_allowed: BoolArray  # for each entry of X; it is false outside the clusters

    def scaled(self, W: ComplexArray) -> ComplexArray:
        """Return W as X."""
        X = np.reshape([np.hstack(list(W_l)) for W_l in W], self.target.shape)
        return X / np.sqrt(self._by_row(self.p_max))[..., None]

    def value(self, X: ComplexArray) -> float:
        """Return P3's objective in nats."""
        image = self.operator @ X
        return float(np.vdot(image, image - 2 * self.target).real)

    def powers(self, X: ComplexArray) -> RealArray:
        """Return the share of each limit that is used."""
        return energy(X.reshape(len(self.p_max), -1), 1)

    def lower_bound(self, multipliers: RealArray) -> float:
        """Return the Lagrangian's minimum, a lower bound on P3 for any multipliers λ ≥ 0."""
        prices = np.maximum(multipliers, 0) * self.p_max
        bound = -prices.sum()
        for g, price in enumerate(self._by_row(prices)):
            stacked = np.vstack([self.operator[g], np.diag(np.sqrt(price))])
            target = np.vstack([self.target[g], 0 * self.target[g]])
            # Columns of X that may use the same rows are fitted together.
            for rows in np.unique(self.is_allowed[g].T, axis=0):
                columns = (rows == self.is_allowed[g].T).all(axis=1)
                X = np.linalg.lstsq(stacked[:, rows], target[:, columns], rcond=1e-12)[0]
                bound -= energy(stacked[:, rows] @ X)
        return float(bound)

    def kkt_residuals(self, W: ComplexArray, multipliers: RealArray) -> dict[str, float]:
        """Return the relative residuals of eq. (19), and the duality gap."""
        X, prices = self.scaled(W), multipliers * self.p_max
        gradient = herm(self.operator) @ (self.operator @ X - self.target)
        gradient += self._by_row(prices)[..., None] * X
        gradient *= self.is_allowed
        outside_clusters = np.abs(X * ~self.is_allowed).max()
        value, slack = self.value(X), 1 - self.powers(X)
        size = abs(value) or 1.0
        pull = energy(herm(self.operator) @ self.target) or 1.0
        return {
            "stationarity": float(np.sqrt(energy(gradient) / pull)),
            "primal feasibility": float(max(-slack.min(), outside_clusters)),
            "dual feasibility": float(max(-prices.min(), 0) / size),
            "complementary slackness": float(np.abs(prices * slack).sum() / size),
            "duality gap": abs(value - self.lower_bound(multipliers)) / size,
        }

    def _by_row(self, per_limit: RealArray) -> RealArray:
        groups, m, _ = self.operator.shape
        return np.repeat(per_limit, groups * m // len(per_limit)).reshape(groups, m)


def sum_of_squares(
    channels: Channels, theta: ComplexArray, Y: ComplexArray, U_bar: ComplexArray, transmission: str
) -> SumOfSquares:
    """Write Σ_k w_k E‖Ū_k^½ (Y_k^H y_k − s_k)‖², less its constant, as squares in W."""
    ch, streams = channels, Y.shape[-1]
    roots = [
        np.sqrt(w) * herm(np.linalg.cholesky(U)) for w, U in zip(ch.weights, U_bar, strict=True)
    ]
    filters = [root @ herm(Y_k) for root, Y_k in zip(roots, Y, strict=True)]
    limit_of_antenna = np.broadcast_to(ch.p_max.reshape(len(ch.p_max), -1), (ch.L, ch.Mb))
    columns = [_ap_rows(ch, theta, filters, l) * np.sqrt(limit_of_antenna[l]) for l in range(ch.L)]
    groups = [np.hstack(columns)] if transmission == "coherent" else columns
    d = streams // len(groups)
    operators, targets = [], []
    for g, operator in enumerate(groups):
        target = np.zeros((len(operator), ch.K * d), dtype=np.complex128)
        for k, root in enumerate(roots):
            target[k * streams : (k + 1) * streams, k * d : (k + 1) * d] = root[
                :, g * d : g * d + d
            ]
        basis, triangle = np.linalg.qr(operator)  # fewer rows, the same objective
        operators.append(triangle)
        targets.append(herm(basis) @ target)
    is_allowed = np.kron(ch.serving, np.ones((ch.Mb, d), bool)).reshape(np.shape(targets))
    return SumOfSquares(np.array(operators), np.array(targets), ch.p_max.ravel(), is_allowed)


def _ap_rows(
    ch: Channels, theta: ComplexArray, filters: list[ComplexArray], l: int
) -> ComplexArray:
    """Return the rows that act on AP l: filtered channels, then term (b), then (a), (c) and (d)."""
    rows, by_surface, own = [], np.zeros(ch.R), 0.0
    for k, receive in enumerate(filters):
        channel, gain = herm(ch.D[l, k]), energy(receive)
        own += ch.var_D[l, k] * gain
        for r in range(ch.R):
            reflected = herm(ch.G[r, k]) * theta[r]
            channel = channel + reflected @ ch.S[l, r]
            by_surface[r] += ch.var_G[r, k] * gain
            own += ch.var_S[l, r] * energy(receive @ reflected)
            own += ch.var_S[l, r] * ch.var_G[r, k] * gain * energy(theta[r])
        rows.append(receive @ channel)
    rows += [np.sqrt(by_surface[r]) * theta[r][:, None] * ch.S[l, r] for r in range(ch.R)]
    rows.append(np.sqrt(own) * np.eye(ch.L * ch.Mb, ch.Mb, -l * ch.Mb))
    return np.vstack(rows)
