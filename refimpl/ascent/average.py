"""P1 itself: eq. (9), the average rate, maximised over fixed error draws.

The ascent starts from the design for its lower bound. Other draws, which it never sees, pick the
iterate that is returned, so a fit to the first ones cannot lose what the bound's design had.
"""

from typing import NamedTuple

import numpy as np

from refimpl import memory
from refimpl.arrays import LN2, ComplexArray, RealArray, draw_errors, herm
from refimpl.ascent import plain
from refimpl.ascent.gradients import Gradient
from refimpl.ascent.steps.quasi_newton import Objective, Point, ReferenceClimber
from refimpl.model.cascaded import CascadedLinks
from refimpl.model.channels import Channels, effective_channels
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.model.rates import noise_covariance, signal_and_interference
from refimpl.model.stacking import (
    from_groups,
    per_ap_channels,
    per_ap_streams,
    split_antennas,
    stack_by_user,
    stack_incident,
    times_covariance,
)
from refimpl.model.uncertainty import batch_sizes
from refimpl.rjd.auxiliaries import rate_of
from refimpl.rjd.phases import channel_pull
from refimpl.runs import Run, Stop, Stopping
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

    factors = ((ch.var_D, ch.D), (ch.var_G, ch.G), (ch.var_S, ch.S))
    constants = []
    turning = []
    for size in batch_sizes(ch, samples):
        D, G, S = (draw_errors(variance, link.shape, size, rng) for variance, link in factors)
        constants += list(rows(D) + ch.alpha * rows(ch.G + G) @ stack_incident(S))
        turning += list(rows(G))
    return Errors(np.concatenate(constants), np.concatenate(turning), stack_incident(ch.S))


def _sampled(
    problem: Problem, design: Design, errors: Errors
) -> tuple[RealArray, ComplexArray, ComplexArray, ComplexArray, ComplexArray]:
    """Return each draw's eq. (9) in nats, B, and each draw's V, error E and E Q."""
    channels = problem.channels
    X = problem.by_group(design.W)
    F = effective_channels(channels, design.theta)
    B, interference = signal_and_interference(F, X)
    E = errors.at(design.theta).reshape(-1, *F.shape)
    EQ = times_covariance(E, X)
    V = interference + noise_covariance(channels) + EQ @ herm(E)
    rates = np.linalg.slogdet(V + B @ herm(B))[1] - np.linalg.slogdet(V)[1]
    return rates @ channels.weights, B, V, E, EQ


def sampled_gradient(errors: Errors) -> Objective:
    """Return the objective that averages eq. (9) over `errors`."""

    def objective(problem: Problem, design: Design) -> Gradient:
        channels = problem.channels
        W, theta = design
        X = problem.by_group(W)
        F = effective_channels(channels, theta)
        nats, B, V, E, EQ = _sampled(problem, design, errors)
        weights = channels.weights[:, None, None] / len(E)
        inverse = np.linalg.inv(V)
        each = weights * (inverse - np.linalg.inv(V + B @ herm(B)))
        YU = (weights * inverse).sum(axis=0) @ B
        M = each.sum(axis=0)
        left, right = (
            split_antennas(np.concatenate([a[None], b]).reshape(-1, F.shape[-1]), len(X))
            for a, b in ((F, E), (M @ F, each @ E))
        )
        C = herm(per_ap_channels(F, channels.L)) @ per_ap_streams(YU, problem.groups)
        by_W = C - from_groups(herm(left) @ right @ X, W.shape)
        field = channels.links.through_elements(channel_pull(problem, W, F, YU, M))
        field[: len(errors.S)] -= errors.field((each @ EQ).reshape(errors.constant.shape))
        by_phase = problem.phases.gradient(theta, field.reshape(theta.shape))
        return Gradient(float(nats.mean()), 2 * by_W, by_phase)

    return objective


def require_memory(sizes: memory.Sizes) -> None:
    """Check that the error draws fit."""
    columns = 2 * sizes.L * sizes.Mb + (0 if sizes.cascaded else sizes.R * sizes.N)
    size = memory.COMPLEX * (FITTED_DRAWS + JUDGING_DRAWS) * sizes.K * sizes.Mu * columns
    memory.require(size, sizes.describe("L R K Mb Mu N"), "objective 'average'")


def refine(problem: Problem, run: Run, stopping: Stopping, rng: np.random.Generator) -> Run:
    """Continue a run on eq. (9). Its history stays that of the rate, which may now fall."""
    if not problem.channels.has_error:
        return run
    fitted = fixed_errors(problem.channels, FITTED_DRAWS, rng)
    judging = fixed_errors(problem.channels, JUDGING_DRAWS, rng)
    judged_at_first = _sampled(problem, run.design, judging)[0]
    climber = ReferenceClimber(Point(problem, run.design, sampled_gradient(fitted)))

    rates = list(run.history)
    best = run
    best_gain = 0.0
    for stop in plain.iterations(climber, stopping):
        rates.append(rate_of(problem, climber.design))
        gains = _sampled(problem, climber.design, judging)[0] - judged_at_first
        assured_gain = gains.mean() - SIGNIFICANCE * gains.std() / np.sqrt(len(gains))
        if assured_gain > best_gain + stopping.tol * LN2:
            best_gain = assured_gain
            best = Run(climber.design, np.array(rates), stop or Stop.MAX_ITER, 0)
        elif stop or len(rates) >= len(best.history) + PATIENCE:
            best = best._replace(stop=Stop.NO_GAIN_ON_FRESH_ERRORS)
            break
    return best._replace(evaluations=run.evaluations + climber.evaluations)
