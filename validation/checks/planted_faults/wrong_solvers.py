"""Mistakes in whole solvers, in the accelerated solver's gradients, and in a study's schemes."""

from refimpl import Channels, Design, Result
from refimpl.ascent import average
from refimpl.ascent.gradients import Gradient, rate_gradient
from refimpl.ascent.high_snr.choice_of_ascent import choose_ascent
from refimpl.choices import Method, Transmission
from refimpl.methods import prepare
from refimpl.model.problem import Problem, make_problem
from refimpl.result import result_of
from refimpl.runs import Stopping
from validation.checks.framework.subject import CORRECT, RateAndGradient


def printed_for_literal(
    channels: Channels, method: Method = "rjd", *arguments: object, **settings: object
) -> Result:
    """Run "rjd-printed", which has Ū in eq. (21), when asked for "rjd-literal", which has U."""
    if method == "rjd-literal":
        method = "rjd-printed"
    return CORRECT.solve(channels, method, *arguments, **settings)


def kernels_without_error(channels: Channels, *arguments: object, **settings: object) -> Result:
    """Drop the CSI error, except on the NumPy back end."""
    if settings.get("backend") != "reference":
        channels = channels.without_error()
    return CORRECT.solve(channels, *arguments, **settings)


def search_without_moves(
    channels: Channels, transmission: Transmission = "noncoherent", **settings: object
) -> Result:
    """Ascend from the first start alone, and never change which streams are served."""
    if settings.get("bits"):
        return CORRECT.search(channels, transmission=transmission, **settings)

    first = CORRECT.search(channels, transmission=transmission, max_iter=0)
    start = Design(first.W, first.theta)
    problem = prepare(make_problem(channels, transmission), "compiled")
    ascend = choose_ascent(problem, start)
    run = ascend(problem, start, Stopping())
    return result_of(run, problem, Stopping())


def halved_phase_gradient(problem: Problem, design: Design) -> Gradient:
    """Return the rate's gradient with its part for θ halved."""
    gradient = rate_gradient(problem, design)
    return gradient._replace(by_phase=gradient.by_phase / 2)


def sampled_gradient_without_G(errors: average.Errors) -> RateAndGradient:
    """Average eq. (9) over drawn errors, but leave out the errors in G."""
    return average.sampled_gradient(errors._replace(G=0 * errors.G))


def non_robust_for_upper_bound(scheme: str) -> str:
    """Score the design for perfect CSI with the error, which makes it the non-robust scheme."""
    return scheme.replace("upper-bound", "non-robust")
