"""P1 itself: eq. (9), the average rate, maximised over fixed error draws.

The ascent starts from the design for its lower bound. Other draws, which it never sees, pick the
iterate that is returned, so a fit to the first ones cannot lose what the bound's design had.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refimpl import memory
from refimpl.arrays import LN2, ComplexArray, RealArray, draw_errors, herm
from refimpl.ascent import quasi_newton
from refimpl.ascent.gradients import Gradient
from refimpl.model.cascaded import CascadedLinks
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design
from refimpl.model.rates import noise_covariance, rate, signal_and_interference
from refimpl.model.stacking import (
    by_group,
    from_groups,
    per_ap_channels,
    per_ap_streams,
    split_antennas,
    stack_by_user,
    stack_incident,
    times_covariance,
)
from refimpl.model.uncertainty import batch_sizes
from refimpl.rjd.bcd import Options, Run
from refimpl.rjd.phases import channel_pull
from refimpl.tolerances import FITTED_DRAWS, JUDGING_DRAWS, PATIENCE, SIGNIFICANCE


class Errors(NamedTuple):
    """Drawn errors in the stacked F, as constant + ΔG^H Θ S.

    Θ ΔS is distributed as α ΔS whatever the phases, so all terms with ΔS join the constant.
    """

    constant: ComplexArray  # (samples·K·Mu, L·Mb)
    G: ComplexArray  # (samples·K·Mu, RN): the rows of ΔG^H
    S: ComplexArray

    def at(self, theta: ComplexArray) -> ComplexArray:
        """Return the errors at given phases."""
        return self.constant + self.G @ (theta.ravel()[: len(self.S), None] * self.S)

    def field(self, pull: ComplexArray) -> ComplexArray:
        """Turn a gradient by `at` into one by θ."""
        return ((self.G.T @ pull.conj()) * self.S).sum(axis=1).conj()


def fixed_errors(channels: Channels, samples: int, rng: np.random.Generator) -> Errors:
    """Draw errors. A cascaded one is white at any phases, so it joins the direct link's."""
    ch = channels
    if isinstance(links := ch.links, CascadedLinks):
        reflected = links.reflected_variance(np.full((ch.R, ch.N), ch.alpha))
        ch = ch.without_irs().replace(var_D=ch.var_D + reflected)

    def rows(link: ComplexArray) -> ComplexArray:
        stacked = herm(stack_by_user(link))
        return stacked.reshape(*stacked.shape[:-3], ch.K * ch.Mu, stacked.shape[-1])

    factors, constants, turning = ((ch.var_D, ch.D), (ch.var_G, ch.G), (ch.var_S, ch.S)), [], []
    for size in batch_sizes(ch, samples):
        D, G, S = (draw_errors(variance, link.shape, size, rng) for variance, link in factors)
        constants += list(rows(D) + ch.alpha * rows(ch.G + G) @ stack_incident(S))
        turning += list(rows(G))
    return Errors(np.concatenate(constants), np.concatenate(turning), stack_incident(ch.S))


def _sampled(
    channels: Channels, design: Design, transmission: str, errors: Errors
) -> tuple[RealArray, ComplexArray, ComplexArray, ComplexArray, ComplexArray]:
    """Return each draw's eq. (9) in nats, B, and each draw's V, error E and E Q."""
    X, F = by_group(design.W, transmission), effective_channels(channels, design.theta)
    B, interference = signal_and_interference(F, X)
    E = errors.at(design.theta).reshape(-1, *F.shape)
    EQ = times_covariance(E, X)
    V = interference + noise_covariance(channels) + EQ @ herm(E)
    rates = np.linalg.slogdet(V + B @ herm(B))[1] - np.linalg.slogdet(V)[1]
    return rates @ channels.weights, B, V, E, EQ


def sampled_gradient(errors: Errors) -> Callable[[Channels, Design, str], Gradient]:
    """Return the objective that averages eq. (9) over `errors`."""

    def objective(channels: Channels, design: Design, transmission: str) -> Gradient:
        (W, theta), L = design, channels.L
        X, F = by_group(W, transmission), effective_channels(channels, theta)
        nats, B, V, E, EQ = _sampled(channels, design, transmission, errors)
        weights, inverse = channels.weights[:, None, None] / len(E), np.linalg.inv(V)
        each = weights * (inverse - np.linalg.inv(V + B @ herm(B)))
        YU, M = (weights * inverse).sum(axis=0) @ B, each.sum(axis=0)
        left, right = (
            split_antennas(np.concatenate([a[None], b]).reshape(-1, F.shape[-1]), len(X))
            for a, b in ((F, E), (M @ F, each @ E))
        )
        C = herm(per_ap_channels(F, L)) @ per_ap_streams(YU, L, transmission)
        by_W = C - from_groups(herm(left) @ right @ X, W.shape)
        field = channels.links.through_elements(channel_pull(W, F, YU, M, transmission))
        field[: len(errors.S)] -= errors.field((each @ EQ).reshape(errors.constant.shape))
        return Gradient(
            float(nats.mean()), 2 * by_W, 2 * (theta.conj() * field.reshape(theta.shape)).imag
        )

    return objective


def require_memory(sizes: memory.Sizes) -> None:
    """Check that the error draws fit."""
    columns = 2 * sizes.L * sizes.Mb + (0 if sizes.cascaded else sizes.R * sizes.N)
    size = memory.COMPLEX * (FITTED_DRAWS + JUDGING_DRAWS) * sizes.K * sizes.Mu * columns
    memory.require(size, sizes.describe("L R K Mb Mu N"), "objective 'average'")


def refine(channels: Channels, run: Run, options: Options, rng: np.random.Generator) -> Run:
    """Continue a run on eq. (9). Its history stays that of the rate, which may now fall."""
    if not channels.has_error:
        return run
    fitted, judging = (
        fixed_errors(channels, count, rng) for count in (FITTED_DRAWS, JUDGING_DRAWS)
    )
    transmission, free = options.transmission, np.full(run.design.theta.size, options.bits is None)
    first = quasi_newton.Point(channels, run.design, transmission, free, sampled_gradient(fitted))
    first_judged, rates = (
        _sampled(channels, run.design, transmission, judging)[0],
        list(run.history),
    )
    best, top, evaluations = run, 0.0, 0
    for point, evaluations, converged in quasi_newton.iterations(first, options):  # noqa: B007
        rates.append(rate(channels, *point.design, transmission))
        judged = _sampled(channels, point.design, transmission, judging)[0]
        gain = judged - first_judged
        assured = gain.mean() - SIGNIFICANCE * gain.std() / np.sqrt(len(gain))
        if assured > top + options.tol * LN2:
            top, best = assured, Run(point.design, np.array(rates), converged, 0)
        if converged or len(rates) >= len(best.history) + PATIENCE:
            best = best._replace(converged=True)
            break
    return best._replace(evaluations=run.evaluations + evaluations)
