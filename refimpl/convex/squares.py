"""P3 as a sum of squares, built link by link from the channels, Y and Ū.

This route shares no code with `rjd.precoder`, so an error in A or C shows against it.
"""

from dataclasses import dataclass

import numpy as np

from refimpl.arrays import BoolArray, ComplexArray, RealArray, energy, herm
from refimpl.model.channels import Channels

NULL_SINGULAR_VALUE = 1e-12  # below this share of the largest, least squares takes one for zero


@dataclass(frozen=True)
class SumOfSquares:
    """Minimise Σ_g ‖operator_g X_g − target_g‖² − ‖target_g‖² within the limits and the clusters.

    A group g is a set of m antennas that send common symbols: one AP, or all APs if coherent. X_g
    has a row for each of them, divided by the root of that antenna's power limit, and a column for
    each stream of each user. A limit covers neighbouring rows, whose norm together is at most 1.
    """

    operator: ComplexArray  # (groups, m, m)
    target: ComplexArray  # (groups, m, K·d), which is the shape of X too
    p_max: RealArray  # one for each limit
    is_allowed: BoolArray  # for each entry of X; it is false outside the clusters

    def scaled(self, W: ComplexArray) -> ComplexArray:
        """Return the X that stands for W."""
        rows_of_each_ap = [np.hstack(list(W_l)) for W_l in W]
        X = np.reshape(rows_of_each_ap, self.target.shape)
        return X / np.sqrt(self._by_row(self.p_max))[..., None]

    def value(self, X: ComplexArray) -> float:
        """Return the objective of P3, in nats."""
        image = self.operator @ X
        return float(np.vdot(image, image - 2 * self.target).real)

    def powers(self, X: ComplexArray) -> RealArray:
        """Return the share of each limit that X uses."""
        return energy(X.reshape(len(self.p_max), -1), 1)

    def lower_bound(self, multipliers: RealArray) -> float:
        """Return the Lagrangian's minimum, a lower bound on P3 for any multipliers λ ≥ 0.

        The priced power is one more sum of squares, so that minimum is a least-squares fit.
        """
        prices = np.maximum(multipliers, 0) * self.p_max
        bound = -prices.sum()
        for group, row_prices in enumerate(self._by_row(prices)):
            operator = np.vstack([self.operator[group], np.diag(np.sqrt(row_prices))])
            target = np.vstack([self.target[group], np.zeros_like(self.target[group])])

            # Columns of X that may use the same rows are fitted together.
            rows_of_each_column = self.is_allowed[group].T
            for rows in np.unique(rows_of_each_column, axis=0):
                columns = (rows_of_each_column == rows).all(axis=1)
                X, *_ = np.linalg.lstsq(operator[:, rows], target[:, columns], NULL_SINGULAR_VALUE)
                bound -= energy(operator[:, rows] @ X)
        return float(bound)

    def kkt_residuals(self, W: ComplexArray, multipliers: RealArray) -> dict[str, float]:
        """Return the relative residuals of the KKT conditions, eq. (19), and the duality gap.

        The keys are the names that reports show.
        """
        X = self.scaled(W)
        prices = multipliers * self.p_max
        value = self.value(X)
        slack = 1 - self.powers(X)
        largest_outside_clusters = np.abs(X * ~self.is_allowed).max()

        gradient = herm(self.operator) @ (self.operator @ X - self.target)
        gradient += self._by_row(prices)[..., None] * X
        gradient *= self.is_allowed

        value_scale = _as_divisor(abs(value))
        gradient_scale = _as_divisor(float(energy(herm(self.operator) @ self.target)))
        return {
            "stationarity": float(np.sqrt(energy(gradient) / gradient_scale)),
            "primal feasibility": float(max(-slack.min(), largest_outside_clusters)),
            "dual feasibility": float(max(-prices.min(), 0) / value_scale),
            "complementary slackness": float(np.abs(prices * slack).sum() / value_scale),
            "duality gap": abs(value - self.lower_bound(multipliers)) / value_scale,
        }

    def _by_row(self, per_limit: RealArray) -> RealArray:
        """Give each row of X the number of its limit, shape (groups, m)."""
        groups, m, _ = self.operator.shape
        rows_of_a_limit = groups * m // len(per_limit)
        return np.repeat(per_limit, rows_of_a_limit).reshape(groups, m)


def _as_divisor(scale: float) -> float:
    return 1.0 if scale == 0 else scale


def sum_of_squares(
    channels: Channels, theta: ComplexArray, Y: ComplexArray, U_bar: ComplexArray, transmission: str
) -> SumOfSquares:
    """Write the weighted mean squared error, less its constant, as squares in W.

    That error is Σ_k w_k E‖Ū_k^½ (Y_k^H y_k − s_k)‖², for the received y_k and the symbols s_k.
    """
    L, Mb = channels.L, channels.Mb
    roots = []  # (w_k Ū_k)^½
    filters = []  # (w_k Ū_k)^½ Y_k^H
    for weight, U_bar_k, Y_k in zip(channels.weights, U_bar, Y, strict=True):
        root = np.sqrt(weight) * herm(np.linalg.cholesky(U_bar_k))
        roots.append(root)
        filters.append(root @ herm(Y_k))

    antenna_limits = np.broadcast_to(channels.p_max.reshape(len(channels.p_max), -1), (L, Mb))
    ap_operators = [
        _ap_operator(channels, theta, filters, l) * np.sqrt(antenna_limits[l]) for l in range(L)
    ]
    group_operators = [np.hstack(ap_operators)] if transmission == "coherent" else ap_operators
    d = Y.shape[-1] // len(group_operators)

    # A QR decomposition gives the same objective with fewer rows.
    operators = []
    targets = []
    for group, operator in enumerate(group_operators):
        basis, triangle = np.linalg.qr(operator)
        operators.append(triangle)
        targets.append(herm(basis) @ _group_target(roots, group, d, rows=len(operator)))

    is_allowed = np.kron(channels.serving, np.ones((Mb, d), bool)).reshape(np.shape(targets))
    return SumOfSquares(np.array(operators), np.array(targets), channels.p_max.ravel(), is_allowed)


def _group_target(roots: list[ComplexArray], group: int, d: int, rows: int) -> ComplexArray:
    """Return what a group's operator should make of its precoders, shape (rows, K·d).

    Each user's filter should deliver that user's own d symbols from this group, and nothing else.
    """
    target = np.zeros((rows, len(roots) * d), dtype=np.complex128)
    symbols_from_group = slice(group * d, (group + 1) * d)
    for k, root in enumerate(roots):
        streams = len(root)
        filter_outputs = slice(k * streams, (k + 1) * streams)
        user_columns = slice(k * d, (k + 1) * d)
        target[filter_outputs, user_columns] = root[:, symbols_from_group]
    return target


def _ap_operator(
    channels: Channels, theta: ComplexArray, filters: list[ComplexArray], l: int
) -> ComplexArray:
    """Return the rows that act on AP l's precoders.

    First come the users' filtered channels, and then the CSI error of eq. (13). Its term (b)
    depends on what reaches each IRS. Its terms (a), (c) and (d) depend only on the AP's power.
    """
    rows = []
    cost_of_incident_power = np.zeros(channels.R)
    cost_of_power = 0.0
    for k, user_filter in enumerate(filters):
        filter_gain = energy(user_filter)
        channel = herm(channels.D[l, k])
        cost_of_power += channels.var_D[l, k] * filter_gain  # (a)
        for r in range(channels.R):
            var_G = channels.var_G[r, k]
            var_S = channels.var_S[l, r]
            from_irs = herm(channels.G[r, k]) * theta[r]
            channel = channel + from_irs @ channels.S[l, r]
            cost_of_incident_power[r] += var_G * filter_gain  # (b)
            cost_of_power += var_S * energy(user_filter @ from_irs)  # (c)
            cost_of_power += var_S * var_G * filter_gain * energy(theta[r])  # (d)
        rows.append(user_filter @ channel)

    for r in range(channels.R):
        rows.append(np.sqrt(cost_of_incident_power[r]) * theta[r][:, None] * channels.S[l, r])

    # Each AP has rows of its own for these terms, since the errors of two APs are independent.
    selects_this_ap = np.eye(channels.L * channels.Mb, channels.Mb, k=-l * channels.Mb)
    rows.append(np.sqrt(cost_of_power) * selects_this_ap)
    return np.vstack(rows)
