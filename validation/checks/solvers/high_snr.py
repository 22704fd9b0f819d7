"""The accelerated solver at high SNR, where it ascends in reduced coordinates.

With coherent APs and little CSI error, the optimum nearly nulls the interference, and a step in θ
breaks the nulls unless W follows it. In the reduced coordinates W follows by construction.
"""

from functools import partial

import numpy as np

from refimpl import Channels, Result, Scenario
from refimpl.ascent.high_snr import reduced
from refimpl.methods import prepare
from refimpl.runs import Stopping
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, named_rng
from validation.cases.optima import known_optima
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import (
    measure_fall,
    measure_feasibility,
    measure_reported_rate,
)
from validation.report import document as doc

MOST_ITERATIONS = 60  # About 15 are usual, and the ascent in plain coordinates needs over 500.
POWERS = (1.0, 100.0, 1e4)  # in watts; about 20, 40 and 60 dB on the manuscript's scenario


def _compare_back_ends(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Take twenty steps in reduced coordinates on each back end, with one element held fixed."""
    start = case.start_on_circle
    is_first_element = np.arange(start.theta.size) == 0
    problem = case.problem.holding(is_first_element)

    two_iterations = Stopping(tol=0, max_iter=2)
    reference = reduced.ascend_roughly(subject.in_numpy(problem), start, two_iterations)
    compiled = reduced.ascend_roughly(prepare(problem, "compiled"), start, two_iterations)
    evidence.same(
        "twenty steps of the two back ends",
        np.append(reference.design.W, reference.design.theta),
        np.append(compiled.design.W, compiled.design.theta),
        case.name,
        tol.LONG_RUN,
    )

    starting_rate = by_loops.rate(case.channels, *start, "coherent")
    final_rate = by_loops.rate(case.channels, *reference.design, "coherent")
    first_and_last = reference.history[[0, -1]]
    evidence.same("reported rate", first_and_last, [starting_rate, final_rate], case.name)
    evidence.holds(
        "runs that gain nothing on a random start", final_rate > starting_rate, case.name
    )


def _check_known_optima(seed: int, subject: Subject, evidence: Evidence) -> None:
    """The solver must reach water-filling and phase alignment at 50 and 60 dB."""
    for optimum in known_optima(seed, repeats=1, snrs=(50, 60)):
        result = subject.accelerated(optimum.channels, seed=seed)
        evidence.measure(
            "distance from a known optimum (bit/s/Hz)",
            abs(optimum.rate - result.rate),
            tol.OPTIMUM_ACCELERATED,
            optimum.name,
            near_by_design=True,
        )


def _check_convergence(
    channels: Channels, name: str, subject: Subject, evidence: Evidence
) -> Result:
    """Solve within few iterations, and return the result. A restart must then end stationary."""
    run = partial(subject.accelerated, channels, transmission="coherent", max_iter=MOST_ITERATIONS)
    result = run()
    restarted = run(start=(result.W, result.theta), tol=1e-7)

    evidence.holds("runs that do not converge", result.converged, name)
    evidence.measure(
        "relative projected gradient after a restart",
        restarted.stationarity,
        tol.STATIONARY,
        name,
        near_by_design=True,
    )
    measure_reported_rate(evidence, channels, result, "coherent", name)
    measure_fall(evidence, "fall of the rate", result.history, name)
    measure_feasibility(evidence, channels, result, name)
    return result


def check_high_snr(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the reduced steps of the two back ends, and solve from 20 to 60 dB.

    Known optima show that the solver ends in the right place. A limit on the iterations that plain
    coordinates cannot meet shows that the reduced coordinates do their work.
    """
    for case in setting.wider_cases("reduced", 1):
        if case.transmission == "coherent":
            _compare_back_ends(case, subject, evidence)

    _check_known_optima(setting.seed, subject, evidence)

    powers = POWERS if setting.profile.full_cases else POWERS[:1]
    counts = []
    for index, p_max in enumerate(powers):
        name = f"{p_max:g} W"
        channels = Scenario(p_max=p_max, kappa2=0).draw(named_rng(setting.seed, "high SNR", index))
        result = _check_convergence(channels, name, subject, evidence)
        counts.append((name, result.evaluations))
    caption = "The solver's work on the manuscript's scenario, with perfect CSI."
    evidence.show(doc.table(("Power of each AP", "Evaluations of the rate"), counts, caption))


HIGH_SNR = Check(
    id="high-snr",
    title="The accelerated solver at high SNR",
    question=(
        "In coherent transmission with perfect CSI, does it converge in few steps at any power?"
    ),
    formula="X = Y + P^(-1) F^H (V + F P^(-1) F^H)^(-1) (B - F Y)",
    method=(
        "At high SNR the solver works in other coordinates. Its compiled steps there must follow "
        "those in NumPy, and reach the known optima at 50 and 60 dB. On the manuscript's "
        f"scenario, {MOST_ITERATIONS} iterations must suffice."
    ),
    run=check_high_snr,
    catches=("reduced steps with weights ignored",),
)
