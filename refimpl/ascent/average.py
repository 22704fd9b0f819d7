"""P1 itself: the average rate of eq. (9), maximised over a fixed sample of CSI errors.

The other solvers maximise the rate, which is a lower bound on eq. (9). The ascent here starts from
their design, and is fitted to one sample of errors. A second sample, which it never sees, judges
which iterate is returned. So overfitting cannot lose what the first design had.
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
from refimpl.rjd.phases import gradient_by_channels
from refimpl.runs import Run, Stop, Stopping
from refimpl.tolerances import FITTED_DRAWS, JUDGING_DRAWS, PATIENCE, SIGNIFICANCE


class Errors(NamedTuple):
    """Drawn errors in the users' stacked channels F, written as constant + ΔG^H Θ S.

    Θ ΔS is distributed as α ΔS whatever the phases, so all terms with ΔS join the constant.
    """

    constant: ComplexArray  # (samples·K·Mu, L·Mb)
    G: ComplexArray  # (samples·K·Mu, RN): the rows of ΔG^H
    S: ComplexArray  # (RN, L·Mb): the estimate

    def at(self, theta: ComplexArray) -> ComplexArray:
        """Return the errors at given phases, shape (samples·K·Mu, L·Mb)."""
        elements = len(self.S)  # There are none for cascaded links, whose errors are all constant.
        return self.constant + self.G @ (theta.ravel()[:elements, None] * self.S)

    def through_elements(self, by_errors: ComplexArray) -> ComplexArray:
        """Turn a derivative by the errors that `at` returns into one by θ, shape (RN,)."""
        return ((self.G.T @ by_errors.conj()) * self.S).sum(axis=1).conj()


def fixed_errors(channels: Channels, samples: int, rng: np.random.Generator) -> Errors:
    """Draw a sample of errors. A cascaded error is white at any phases, so it joins that of D."""
    links = channels.links
    if isinstance(links, CascadedLinks):
        moduli = np.full((channels.R, channels.N), channels.alpha)
        var_D = channels.var_D + links.reflected_variance(moduli)
        channels = channels.without_irs().replace(var_D=var_D)

    constants: list[ComplexArray] = []
    rows_of_G: list[ComplexArray] = []
    for size in batch_sizes(channels, samples):
        error_D = draw_errors(channels.var_D, channels.D.shape, size, rng)
        error_G = draw_errors(channels.var_G, channels.G.shape, size, rng)
        error_S = draw_errors(channels.var_S, channels.S.shape, size, rng)
        true_G = channels.G + error_G
        through_error_S = channels.alpha * _as_rows(true_G) @ stack_incident(error_S)
        constants.extend(_as_rows(error_D) + through_error_S)
        rows_of_G.extend(_as_rows(error_G))
    return Errors(np.concatenate(constants), np.concatenate(rows_of_G), stack_incident(channels.S))


def _as_rows(links: ComplexArray) -> ComplexArray:
    """Return draws of D or G with a row for each antenna of each user, shape (draws, K·Mu, n)."""
    stacked = herm(stack_by_user(links))
    draws, K, Mu, n = stacked.shape
    return stacked.reshape(draws, K * Mu, n)


class _SampledLinks(NamedTuple):
    """What the users receive from one design, under each drawn error."""

    nats: RealArray  # (samples,): the weighted sum rate inside the expectation of eq. (9)
    B: ComplexArray  # (K, Mu, streams): the signal, which is the same for every draw
    V: ComplexArray  # (samples, K, Mu, Mu): interference, noise and what the error leaks
    E: ComplexArray  # (samples, K, Mu, L·Mb): the error in each F_k
    EQ: ComplexArray  # E times the transmit covariance Q


def _sampled_links(problem: Problem, design: Design, errors: Errors) -> _SampledLinks:
    """Evaluate eq. (9) on each draw, in which the drawn error acts as interference."""
    channels = problem.channels
    X = problem.by_group(design.W)
    F = effective_channels(channels, design.theta)
    B, interference = signal_and_interference(F, X)

    E = errors.at(design.theta).reshape(-1, *F.shape)
    EQ = times_covariance(E, X)
    V = interference + noise_covariance(channels) + EQ @ herm(E)
    user_nats = np.linalg.slogdet(V + B @ herm(B)).logabsdet - np.linalg.slogdet(V).logabsdet
    return _SampledLinks(user_nats @ channels.weights, B, V, E, EQ)


def sampled_gradient(errors: Errors) -> Objective:
    """Return the objective that averages eq. (9) over `errors`, with its gradient."""

    def objective(problem: Problem, design: Design) -> Gradient:
        return _mean_with_gradient(problem, design, errors)

    return objective


def _mean_with_gradient(problem: Problem, design: Design, errors: Errors) -> Gradient:
    """Return the sample mean of eq. (9) in nats, and its gradient.

    The gradient has the form that it has for the rate, with the means over the draws of
    w Y Ū = w V^-1 B and of M = w (V^-1 − T^-1). The drawn errors E add terms of their own.
    """
    channels = problem.channels
    W, theta = design
    X = problem.by_group(W)
    F = effective_channels(channels, theta)
    nats, B, V, E, EQ = _sampled_links(problem, design, errors)

    weights = channels.weights[:, None, None] / len(E)
    V_inverse = np.linalg.inv(V)
    M_by_draw = weights * (V_inverse - np.linalg.inv(V + B @ herm(B)))
    M = M_by_draw.sum(axis=0)
    YU = (weights * V_inverse).sum(axis=0) @ B

    # By the precoders it is C − A X, where A = F^H M F + Σ E^H M_by_draw E.
    rows = _stacked_by_group(F, E, problem.groups)
    weighted_rows = _stacked_by_group(M @ F, M_by_draw @ E, problem.groups)
    C = herm(per_ap_channels(F, channels.L)) @ per_ap_streams(YU, problem.groups)
    by_W = C - from_groups(herm(rows) @ weighted_rows @ X, W.shape)

    # The phases act through the estimates, and through the errors in G.
    field = channels.links.through_elements(gradient_by_channels(problem, W, F, YU, M))
    loss_by_errors = (M_by_draw @ EQ).reshape(errors.constant.shape)
    field[: len(errors.S)] -= errors.through_elements(loss_by_errors)
    by_phase = problem.phases.gradient(theta, field.reshape(theta.shape))
    return Gradient(float(nats.mean()), 2 * by_W, by_phase)


def _stacked_by_group(estimate: ComplexArray, draws: ComplexArray, groups: int) -> ComplexArray:
    """Stack the rows of the estimate and of every draw, and split the columns by group of APs."""
    rows = np.concatenate([estimate[None], draws]).reshape(-1, estimate.shape[-1])
    return split_antennas(rows, groups)


def require_memory(sizes: memory.Sizes) -> None:
    """Check that both samples of errors fit in memory."""
    rows = (FITTED_DRAWS + JUDGING_DRAWS) * sizes.K * sizes.Mu
    columns = 2 * sizes.L * sizes.Mb
    if not sizes.cascaded:
        columns += sizes.R * sizes.N
    needed_bytes = memory.COMPLEX * rows * columns
    memory.require(needed_bytes, sizes.describe("L R K Mb Mu N"), "objective 'average'")


def refine(problem: Problem, run: Run, stopping: Stopping, rng: np.random.Generator) -> Run:
    """Continue a run with eq. (9) as the objective, and return it up to its best iterate.

    An iterate is the best so far if its assured gain on the judging errors rises by more than
    `stopping.tol`. The ascent ends as the plain one does, or after PATIENCE iterates that are not.
    The history stays that of the rate, which may now fall.
    """
    if not problem.channels.has_error:
        return run
    fitted_errors = fixed_errors(problem.channels, FITTED_DRAWS, rng)
    judging_errors = fixed_errors(problem.channels, JUDGING_DRAWS, rng)
    starting_nats = _sampled_links(problem, run.design, judging_errors).nats
    climber = ReferenceClimber(Point(problem, run.design, sampled_gradient(fitted_errors)))

    history = list(run.history)
    best = run
    best_gain = 0.0
    for stop in plain.iterations(climber, stopping):
        history.append(rate_of(problem, climber.design))
        nats = _sampled_links(problem, climber.design, judging_errors).nats
        gain = _assured_gain(nats - starting_nats)
        has_lost_patience = len(history) >= len(best.history) + PATIENCE

        if gain > best_gain + stopping.tol * LN2:
            best_gain = gain
            reason = Stop.MAX_ITER if stop is None else stop
            best = Run(climber.design, np.array(history), reason, evaluations=0)
        elif stop is not None or has_lost_patience:
            best = best._replace(stop=Stop.NO_GAIN_ON_FRESH_ERRORS)
            break
    return best._replace(evaluations=run.evaluations + climber.evaluations)


def _assured_gain(gains: RealArray) -> float:
    """Return the mean of the draws' gains, less SIGNIFICANCE standard errors."""
    return gains.mean() - SIGNIFICANCE * gains.std() / np.sqrt(len(gains))
