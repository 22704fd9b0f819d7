"""The upper bound on each of the three rates that a paper may have plotted."""

import numpy as np

from refimpl import Channels, solve
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

BOUNDED_CHANNELS = 50  # true channels whose ceilings are computed
SIMULATED_CHANNELS = 20_000  # true channels whose optimum is known in closed form
ELEMENTS = 3


def _one_link(rng: np.random.Generator) -> Channels:
    """Return one antenna at each end of an IRS. Each link's error exceeds its estimate."""
    return Channels(
        D=by_loops.gaussian(rng, 1, 1, 1, 1),
        G=by_loops.gaussian(rng, 1, 1, ELEMENTS, 1),
        S=by_loops.gaussian(rng, 1, 1, ELEMENTS, 1),
        var_D=400.0,
        var_G=6.0,
        var_S=9.0,
        p_max=100.0,
        noise=1.0,
    )


def _best_gain(direct: np.ndarray, reflected: np.ndarray, incident: np.ndarray) -> np.ndarray:
    """Return the power gain when every path arrives in phase. Elements lie along the last axis."""
    return (abs(direct) + abs(reflected * incident).sum(axis=-1)) ** 2


def _closed_forms(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """On one link, each bound is the optimum of a problem that can be solved by hand."""
    rng = stream(setting.seed, "metric bounds")
    channels = _one_link(rng)
    direct = channels.D.item()
    reflected = channels.G.ravel()
    incident = channels.S.ravel()
    power = channels.p_max.item()
    var_D = channels.var_D.item()
    var_G = channels.var_G.item()
    var_S = channels.var_S.item()

    def bounds(metric: str, count: int = 1) -> list[float]:
        return subject.upper_bounds(channels, metric, "coherent", "fixed", (setting.seed,), count)

    gain = _best_gain(direct, reflected, incident)
    per_element = var_G * abs(incident) ** 2 + var_S * abs(reflected) ** 2 + var_G * var_S
    error = var_D + per_element.sum()
    optima = {
        "rate": np.log2(1 + power * gain / (1 + power * error)),
        "average": np.log2(1 + power * gain),
    }
    for metric, optimum in optima.items():
        excess = bounds(metric)[0] - optimum
        evidence.measure("bits below its closed form", -excess, tol.ROUNDING, metric)
        evidence.measure("bits above its closed form", excess, tol.METRIC_BOUND_BITS, metric)

    true_gains = _best_gain(
        direct + np.sqrt(var_D) * by_loops.gaussian(rng, SIMULATED_CHANNELS),
        reflected + np.sqrt(var_G) * by_loops.gaussian(rng, SIMULATED_CHANNELS, ELEMENTS),
        incident + np.sqrt(var_S) * by_loops.gaussian(rng, SIMULATED_CHANNELS, ELEMENTS),
    )
    expected = np.log2(1 + power * true_gains).mean()
    evidence.mean_is(
        "bound on the realised rate", bounds("realised", BOUNDED_CHANNELS), expected, "one link"
    )


def _true_channels(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Each link's true channel must be its estimate plus an error of that link's variance."""
    rng = stream(setting.seed, "true channels")
    separate = _one_link(rng)
    cascaded = separate.without_irs().replace(
        cascaded=by_loops.gaussian(rng, 1, 1, 1, ELEMENTS, 1, 1), var_cascaded=2.5
    )
    for channels, links in ((separate, ("D", "G", "S")), (cascaded, ("D", "cascaded"))):
        drawn = list(subject.true_channels(channels, (setting.seed,), 300))
        is_exact = not any(true.has_error for true in drawn)
        evidence.holds("true channels that still have an error", is_exact, ", ".join(links))
        for link in links:
            errors = np.ravel([getattr(true, link) - getattr(channels, link) for true in drawn])
            errors /= np.sqrt(getattr(channels, f"var_{link}").item())
            moments = np.column_stack([errors, errors**2, abs(errors) ** 2])
            evidence.mean_is("errors of the true channels", moments, np.array([0, 0, 1]), link)


def _designs(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """With several APs and users, no bound is below a design's rate or average rate."""
    rng = stream(setting.seed, "metric designs")
    channels = Channels(
        D=by_loops.gaussian(rng, 2, 2, 2, 1), var_D=0.3, p_max=30.0, noise=1.0, weights=[1, 2]
    )
    for transmission in TRANSMISSIONS:
        design = solve(channels, "accelerated", transmission)
        scored = (channels, design.W, design.theta, transmission)
        average = subject.average_rate(*scored, samples=500, seed=setting.seed)
        for metric, value in (("rate", by_loops.rate(*scored)), ("average", average.mean)):
            bound = subject.upper_bounds(channels, metric, transmission, "fixed", (0,), 1)[0]
            evidence.measure(
                "a design above its bound", value - bound, 0, f"{metric}, {transmission}"
            )


def metric_bounds(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check each bound from both sides on one link, and from below on a network."""
    _closed_forms(setting, subject, evidence)
    _true_channels(setting, subject, evidence)
    _designs(setting, subject, evidence)


METRIC_BOUNDS = Check(
    id="metric-bounds",
    title="The bound on each of the three rates",
    question=(
        "Is a published rate, average rate or realised rate put against the right upper bound?"
    ),
    formula='R_"realised" <= EE_(Delta) max_(W, theta) R(hat(H) + Delta)',
    method=(
        "With one antenna at each end, the best phases are known, and each bound has a closed "
        "form. The errors are large, so that the three lie far apart. That of the realised rate is "
        "a mean over true channels, which are drawn a second time. With several APs and users, "
        "the bounds must lie above a design's rate and its average rate."
    ),
    run=metric_bounds,
    catches=(
        "rate bounded without its error",
        "average rate bounded as the rate",
        "realised rate bounded on the estimates",
    ),
)
