"""The solvers in other units, and on networks at the edge of what is sensible."""

import numpy as np

from refimpl import Channels, solve
from refimpl.arrays import RealArray
from refimpl.model.problem import make_problem
from refimpl.rjd.bcd import rjd
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, named_rng, rescaled
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.checks.solvers.measurements import measure_fall, measure_feasibility

THREE_ITERATIONS = Stopping(tol=0, max_iter=3)


def _rates_in_units(case: Case, factor: float, subject: Subject) -> RealArray:
    """Return the rates of a whole run of RJD and of a few NumPy steps, on rescaled channels."""
    channels = rescaled(case.channels, factor)
    whole_run = solve(channels, "rjd", case.transmission, start=case.start)
    problem = make_problem(channels, case.transmission)
    few_steps = rjd(problem, case.start, THREE_ITERATIONS, steps_of(subject))
    return np.array([whole_run.rate, few_steps.rate])


def _check_units(case: Case, subject: Subject, evidence: Evidence) -> None:
    """The rates must be the same when the amplitudes are a million times smaller or larger."""
    rates = {factor: _rates_in_units(case, factor, subject) for factor in (1.0, 1e-6, 1e6)}
    for rescaled_rates in rates.values():
        change = relative(rescaled_rates, rates[1.0])
        evidence.measure(
            "change of the rate with the units", change, tol.SCALE_INVARIANCE, case.name
        )


def _with_first_user_as_last(channels: Channels, factor: float) -> Channels:
    """Give the first user the last user's links and variances, multiplied by a factor."""
    changes = {}
    for name in ("D", "G", "var_D", "var_G"):
        by_user = np.array(getattr(channels, name))  # The second axis counts the users.
        by_user[:, 0] = factor * by_user[:, -1]
        changes[name] = by_user
    return channels.replace(**changes)


def _degenerate_networks(channels: Channels) -> dict[str, Channels]:
    """Return variants of a network, by name, that make matrices singular or badly scaled."""
    return {
        "1e-06 W": channels.replace(p_max=1e-6),
        "1000 W": channels.replace(p_max=1e3),
        "no CSI error": channels.without_error(),
        "silent user": _with_first_user_as_last(channels, factor=0.0),
        "twin users": _with_first_user_as_last(channels, factor=1.0),
    }


def _check_degenerate_networks(case: Case, seed: int, subject: Subject, evidence: Evidence) -> None:
    """The NumPy steps and both solvers must ascend and stay feasible. A NaN fails both tests."""
    fall = "fall of the rate over an iteration"
    for variant, channels in _degenerate_networks(case.channels).items():
        name = f"{case.name}, {variant}"
        problem = make_problem(channels, case.transmission)
        start = random_start(problem, named_rng(seed, variant))

        few_steps = rjd(problem, start, THREE_ITERATIONS, steps_of(subject))
        measure_fall(evidence, fall, few_steps.history, name)
        measure_feasibility(evidence, channels, few_steps.design, name)

        for method in ("rjd", "accelerated"):
            result = solve(channels, method, case.transmission, start=start, max_iter=50)
            measure_fall(evidence, fall, result.history, name)
            measure_feasibility(evidence, channels, result, name)


def check_edge_cases(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Solve each network again in other units, and in degenerate variants.

    The rate has no unit, so a change with the units reveals an absolute tolerance in the code.
    The degenerate networks reveal a division by zero, or the inverse of a singular matrix.
    """
    cases: list[Case] = []
    if not setting.draws:
        cases += setting.small_cases("edges", setting.profile.small_cases // 2)
    cases += setting.full_cases("edges")

    for case in cases:
        _check_units(case, subject, evidence)
        _check_degenerate_networks(case, setting.seed, subject, evidence)


EDGE_CASES = Check(
    id="edge-cases",
    title="Units and degenerate networks",
    question=(
        "Is the result independent of the units, and do degenerate networks give finite, "
        "feasible, ascending runs?"
    ),
    method=(
        "D and G are scaled by 10⁻⁶ and 10⁶, with the noise and their variances to match. Then "
        "come powers of 10⁻⁶ and 10³ W, no CSI error, a user with all-zero channels, and two "
        "identical users."
    ),
    run=check_edge_cases,
    catches=("fixed floor added to the noise",),
    runs_on=factored_channels,
    usual_seconds=3,
)
