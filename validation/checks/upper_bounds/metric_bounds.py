"""The upper bound on each of the three rates that a paper may have plotted.

With CSI error, a paper's metric may be the rate, the average rate of eq. (9), or the rate that is
realised on the true channel. The first is bounded by the ceiling, the second by the ceiling of the
estimates without their errors, and the third by the mean ceiling of drawn true channels.
"""

import numpy as np

from refimpl import Channels, solve
from refimpl.arrays import ComplexArray, RealArray
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

# Numbers of drawn true channels
BOUNDED_CHANNELS = 50  # whose ceilings are computed
SIMULATED_CHANNELS = 20_000  # whose optimum is found in closed form
EXAMINED_CHANNELS = 300  # whose errors are tested

# One link, with a noise power of 1. Each part's error exceeds its estimate, whose power is 1.
ELEMENTS = 3
POWER = 100.0
VAR_D = 400.0
VAR_G = 6.0
VAR_S = 9.0


def _one_link(rng: np.random.Generator) -> Channels:
    """Return one antenna at each end of an IRS."""
    return Channels(
        D=by_loops.gaussian(rng, 1, 1, 1, 1),
        G=by_loops.gaussian(rng, 1, 1, ELEMENTS, 1),
        S=by_loops.gaussian(rng, 1, 1, ELEMENTS, 1),
        var_D=VAR_D,
        var_G=VAR_G,
        var_S=VAR_S,
        p_max=POWER,
        noise=1.0,
    )


def _best_gain(D: ComplexArray, G: ComplexArray, S: ComplexArray) -> RealArray:
    """Return the power gain when every path arrives in phase. Elements lie along the last axis."""
    return (abs(D) + abs(G * S).sum(axis=-1)) ** 2


def _check_closed_forms(seed: int, subject: Subject, evidence: Evidence) -> None:
    """On one link, each bound is the optimum of a problem that has a closed form."""
    rng = named_rng(seed, "metric bounds")
    channels = _one_link(rng)
    D = channels.D.item()
    G = channels.G.ravel()
    S = channels.S.ravel()

    def bounds(metric: str, count: int = 1) -> list[float]:
        return subject.upper_bounds(channels, metric, "coherent", "fixed", (seed,), count)

    gain = _best_gain(D, G, S)
    error_by_element = VAR_G * abs(S) ** 2 + VAR_S * abs(G) ** 2 + VAR_G * VAR_S
    error = VAR_D + error_by_element.sum()
    closed_forms = {
        "rate": np.log2(1 + POWER * gain / (1 + POWER * error)),
        "average": np.log2(1 + POWER * gain),
    }
    for metric, closed_form in closed_forms.items():
        excess = bounds(metric)[0] - closed_form
        evidence.measure("bits below its closed form", -excess, tol.ROUNDING, metric)
        evidence.measure("bits above its closed form", excess, tol.METRIC_BOUND_BITS, metric)

    true_gains = _best_gain(
        D + np.sqrt(VAR_D) * by_loops.gaussian(rng, SIMULATED_CHANNELS),
        G + np.sqrt(VAR_G) * by_loops.gaussian(rng, SIMULATED_CHANNELS, ELEMENTS),
        S + np.sqrt(VAR_S) * by_loops.gaussian(rng, SIMULATED_CHANNELS, ELEMENTS),
    )
    mean_optimum = np.log2(1 + POWER * true_gains).mean()
    ceilings = bounds("realised", BOUNDED_CHANNELS)
    evidence.mean_is("bound on the realised rate", ceilings, mean_optimum, "one link")


def _check_true_channels(seed: int, subject: Subject, evidence: Evidence) -> None:
    """Each link's true channel must be its estimate plus an error of that link's variance."""
    rng = named_rng(seed, "true channels")
    factored = _one_link(rng)
    cascaded = factored.without_irs().replace(
        cascaded=by_loops.gaussian(rng, 1, 1, 1, ELEMENTS, 1, 1), var_cascaded=2.5
    )
    for estimates, links in ((factored, ("D", "G", "S")), (cascaded, ("D", "cascaded"))):
        draws = list(subject.true_channels(estimates, (seed,), EXAMINED_CHANNELS))
        are_exact = not any(draw.has_error for draw in draws)
        evidence.holds("true channels that still have an error", are_exact, ", ".join(links))

        for link in links:
            errors = np.ravel([getattr(draw, link) - getattr(estimates, link) for draw in draws])
            errors /= np.sqrt(getattr(estimates, f"var_{link}").item())
            moments = np.column_stack([errors, errors**2, abs(errors) ** 2])
            if_circular_with_unit_power = np.array([0, 0, 1])
            evidence.mean_is(
                "errors of the true channels", moments, if_circular_with_unit_power, link
            )


def _check_designs(seed: int, subject: Subject, evidence: Evidence) -> None:
    """With several APs and users, no bound may be below a design's rate or average rate."""
    rng = named_rng(seed, "metric designs")
    channels = Channels(
        D=by_loops.gaussian(rng, 2, 2, 2, 1), var_D=0.3, p_max=30.0, noise=1.0, weights=[1, 2]
    )
    for transmission in TRANSMISSIONS:
        result = solve(channels, "accelerated", transmission)
        W, theta = result.W, result.theta
        average = subject.average_rate(channels, W, theta, transmission, samples=500, seed=seed)
        achieved = {
            "rate": by_loops.rate(channels, W, theta, transmission),
            "average": average.mean,
        }
        for metric, value in achieved.items():
            bound = subject.upper_bounds(channels, metric, transmission, "fixed", (0,), 1)[0]
            name = f"{metric}, {transmission}"
            evidence.measure("a design above its bound", value - bound, 0, name)


def check_metric_bounds(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare each bound with its closed form on one link, and with designs on a network.

    The link's errors are so large that the three closed forms lie far apart. So a metric that is
    put against another metric's bound shows at once.
    """
    _check_closed_forms(setting.seed, subject, evidence)
    _check_true_channels(setting.seed, subject, evidence)
    _check_designs(setting.seed, subject, evidence)


METRIC_BOUNDS = Check(
    id="metric-bounds",
    title="The bound on each of the three rates",
    question=(
        "Is a published rate, average rate or realised rate compared with the right upper bound?"
    ),
    formula='R_"realised" <= EE_(Delta) max_(W, theta) R(hat(H) + Delta)',
    method=(
        "With one antenna at each end, the best phases are known, and each bound has a closed "
        "form. The errors are large, so that the three lie far apart. That of the realised rate is "
        "a mean over true channels, which are drawn a second time. With several APs and users, "
        "the bounds must lie above a design's rate and its average rate."
    ),
    run=check_metric_bounds,
    catches=(
        "rate bounded without its error",
        "average rate bounded as the rate",
        "realised rate bounded on the estimates",
    ),
)
