"""Both solvers with serving clusters, and under total and per-antenna power limits."""

import numpy as np

from refimpl.arrays import ComplexArray
from refimpl.ascent.steps.reduced_coordinates import make_frame
from refimpl.choices import Backend, Method
from refimpl.methods import prepare
from refimpl.model.stacking import from_groups
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases, known_rates
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_fall, measure_feasibility
from validation.report import document as doc

# At high SNR, coherent APs ascend in reduced coordinates, in which W follows θ by construction.
HIGH_SNR_NOISE = 1e-4  # times the usual noise
REDUCED_STEPS = 3  # More would amplify rounding.


def _check_short_run(
    case: Case, method: Method, backend: Backend, subject: Subject, evidence: Evidence
) -> float:
    """Run a solver for two iterations, measure its design by plain loops, and return its rate."""
    channels, transmission = case.channels, case.transmission
    name = f"{case.name}, {method}, {backend}"
    result = subject.solve(channels, method, transmission, tol=0, max_iter=2, backend=backend)

    measure_feasibility(evidence, channels, result, name)
    measure_fall(evidence, "fall of the rate", result.history, name)
    true_rate = by_loops.rate(channels, result.W, result.theta, transmission)
    evidence.same("the rate, by plain loops", result.rate, true_rate, name)
    return result.rate


def _check_reduced_steps(case: Case, backend: Backend, evidence: Evidence) -> ComplexArray:
    """Take steps in reduced coordinates, which must keep to the clusters. Return the point reached.

    Those steps work on the precoders X and the phases u, in units in which every limit is 1.
    """
    problem = case.problem
    W, theta = case.start
    X = np.ascontiguousarray(problem.by_group(W / problem.power.amplitude)[0])
    u = theta.ravel() / case.channels.alpha

    space = prepare(problem, backend).reduced_space(W.shape[-1])
    ones = np.ones(problem.power.count)
    frame, coupling = make_frame(space.local(X, u), ones, ones, problem.coupled_clusters)
    new_X, new_u, _, _ = space.take_steps(frame, coupling, X, u, REDUCED_STEPS)

    outside_clusters = from_groups(new_X, W.shape)[~case.channels.serving]
    evidence.holds("reduced steps that leave the clusters", not outside_clusters.any(), case.name)
    return np.append(new_X, new_u)


def _check_high_snr(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Check the reduced steps by themselves, and then in a run at an SNR that calls for them."""
    reference = _check_reduced_steps(case, "reference", evidence)
    compiled = _check_reduced_steps(case, "compiled", evidence)
    evidence.same("the back ends' reduced steps", compiled, reference, case.name)

    quiet = case.channels.without_error().replace(noise=HIGH_SNR_NOISE * case.channels.noise)
    at_high_snr = case._replace(name=f"{case.name}, high SNR", channels=quiet)
    _check_short_run(at_high_snr, "accelerated", "reference", subject, evidence)
    _check_short_run(at_high_snr, "accelerated", "compiled", subject, evidence)


def _check_known_rates(seed: int, subject: Subject, evidence: Evidence) -> None:
    """The accelerated solver must reach each known optimum with a feasible design."""
    rows = []
    for known in known_rates(seed):
        result = subject.solve(known.channels, "accelerated", known.transmission)
        measure_feasibility(evidence, known.channels, result, known.name)
        distance = abs(result.rate - known.rate)
        evidence.measure(
            "distance from an optimum (bit/s/Hz)", distance, tol.OPTIMUM_ACCELERATED, known.name
        )
        rows.append((known.name, f"{known.rate:.5f}", f"{result.rate:.5f}"))
    caption = "Each network's known optimum beside the accelerated solver's rate, in bit/s/Hz."
    evidence.show(doc.table(("Network", "Optimum", "Accelerated"), rows, caption))


def check_constrained_solvers(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that both solvers keep to the constraints, and that the known optima are reached.

    Plain loops show that a solver takes no more than the constraints allow. The known optima show
    that it does not take less, as one that kept to the wrong kind of limit might.
    """
    for case in constrained_cases(setting, "constrained solvers"):
        for method in ("rjd", "accelerated"):
            reference = _check_short_run(case, method, "reference", subject, evidence)
            compiled = _check_short_run(case, method, "compiled", subject, evidence)
            evidence.same("the back ends' rates", compiled, reference, case.name, tol.LONG_RUN)
        if case.transmission == "coherent":
            _check_high_snr(case, subject, evidence)
    _check_known_rates(setting.seed, subject, evidence)


CONSTRAINED_SOLVERS = Check(
    id="limits-solvers",
    title="The solvers with clusters and other power limits",
    question=(
        "Do both solvers keep to the clusters and to each kind of limit, and does the accelerated "
        "one find the known optima?"
    ),
    method=(
        "Plain loops measure the powers and the rate, and the NumPy and the compiled code must "
        "agree. Some optima are known. Under a total limit it is water-filling over all antennas. "
        "Under per-antenna limits it is equal-gain transmission. For two interfering pairs it is "
        "on/off power."
    ),
    run=check_constrained_solvers,
    catches=("solver ignores the clusters", "solver takes every limit as per-AP"),
    usual_seconds=3,
)
