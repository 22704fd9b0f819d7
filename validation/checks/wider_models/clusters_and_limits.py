"""Serving clusters, and total and per-antenna power limits: P3 and the solvers."""

import numpy as np

from refimpl import Design
from refimpl.ascent.steps.reduced_coordinates import make_frame
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.methods import prepare
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import auxiliaries
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases, known_rates
from validation.cases.networks import EARLY, Case, Setting
from validation.cases.residuals import largest_fall, relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility
from validation.report import document as doc

QUIETER = 1e-4  # times the noise, so that coherent APs ascend in reduced coordinates


def precoders(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Put the solution of P3 against its KKT conditions, Clarabel and the compiled twin."""
    rows = []
    for case in constrained_cases(setting, "constrained P3"):
        design = case.after(EARLY)
        aux = auxiliaries(case.problem, design)
        P3 = subject.precoder_problem(case.problem, design.theta, aux)
        solution = subject.solve_precoders(P3, design.W)
        squares = sum_of_squares(case.channels, design.theta, aux.Y, aux.U_bar, case.transmission)
        measure_feasibility(evidence, case.name, case.channels, Design(solution.W, design.theta))
        residuals = squares.kkt_residuals(*solution)
        for quantity, residual in residuals.items():
            evidence.measure(quantity, residual, tol.KKT, case.name)

        value = squares.value(squares.scaled(solution.W))
        conic = solve_precoders_conic(squares, "CLARABEL")
        difference = relative(value, conic.value)
        evidence.measure("difference from Clarabel", difference, tol.CONIC, case.name)
        compiled = squares.value(squares.scaled(case.after(EARLY + 1).W))
        evidence.same("the objective after a step of `solve`", compiled, value, case.name)
        rows.append((case.name, value, difference, conic.status, residuals["duality gap"]))
    columns = ("Network", "Optimum (nats)", "From Clarabel's", "Its own status", "Duality gap")
    evidence.show(doc.table(columns, rows, "The difference and the gap are relative."))


def _after_a_few_steps(
    case: Case, method: str, subject: Subject, evidence: Evidence
) -> list[float]:
    """Run a solver briefly on each back end, check its designs, and return their rates."""
    ch = case.channels
    rates = []
    for backend in ("reference", "compiled"):
        name = f"{case.name}, {method}, {backend}"
        result = subject.solve(ch, method, case.transmission, tol=0, max_iter=2, backend=backend)
        measure_feasibility(evidence, name, ch, Design(result.W, result.theta))
        evidence.measure("fall of the rate", largest_fall(result.history), tol.ROUNDING, name)
        expected = by_loops.rate(ch, result.W, result.theta, case.transmission)
        evidence.same("the rate, by plain loops", result.rate, expected, name)
        rates.append(result.rate)
    return rates


def _compare_reduced_steps(case: Case, evidence: Evidence) -> None:
    """Take three steps in reduced coordinates on each back end. More would amplify rounding."""
    W, theta = case.start
    power = case.problem.power
    X = np.ascontiguousarray(case.problem.by_group(W / power.amplitude)[0])
    u = theta.ravel() / case.channels.alpha
    ones = np.ones(power.count)
    reached = []
    for backend in ("reference", "compiled"):
        space = prepare(case.problem, backend).reduced_space(W.shape[-1])
        frame, coupling = make_frame(space.local(X, u), ones, ones, case.problem.coupled_clusters)
        new_X, new_u, _, _ = space.take_steps(frame, coupling, X, u, 3)
        W_outside = from_groups(new_X, W.shape)[~case.channels.serving]
        evidence.holds("reduced steps that leave the clusters", not W_outside.any(), case.name)
        reached.append(np.append(new_X, new_u))
    evidence.same("the back ends' reduced steps", reached[1], reached[0], case.name)


def solvers(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that both solvers keep to the constraints, and reach the known optima."""
    for case in constrained_cases(setting, "constrained solvers"):
        for method in ("rjd", "accelerated"):
            in_numpy, compiled = _after_a_few_steps(case, method, subject, evidence)
            evidence.same("the back ends' rates", compiled, in_numpy, case.name, tol.LONG_RUN)
        if case.transmission == "coherent":
            _compare_reduced_steps(case, evidence)
            quiet = case.channels.without_error().replace(noise=QUIETER * case.channels.noise)
            at_high_snr = case._replace(name=f"{case.name}, high SNR", channels=quiet)
            _after_a_few_steps(at_high_snr, "accelerated", subject, evidence)
    rows = []
    for name, channels, transmission, best, _ in known_rates(setting.seed):
        result = subject.solve(channels, "accelerated", transmission)
        measure_feasibility(evidence, name, channels, Design(result.W, result.theta))
        distance = abs(result.rate - best)
        evidence.measure(
            "distance from an optimum (bit/s/Hz)", distance, tol.OPTIMUM_ACCELERATED, name
        )
        rows.append((name, f"{best:.5f}", f"{result.rate:.5f}"))
    evidence.show(doc.table(("Network", "Optimum", "Accelerated"), rows, "In bit/s/Hz."))


PRECODERS = Check(
    id="limits-p3",
    title="The precoders with clusters and other power limits",
    question=(
        "With serving clusters, and under a total or a per-antenna limit, does the precoder step "
        "reach the optimum of P3?"
    ),
    formula="X_k [I_k] = (A + Lambda)[I_k, I_k]^(-1) C_k [I_k]",
    method=(
        "Here I_k is the set of antennas that serve user k, and Λ holds each antenna's multiplier. "
        "P3 is rebuilt from the channels as a sum of squares, and solved in CVXPY. The KKT "
        "residuals and the duality gap come from that same form."
    ),
    run=precoders,
    catches=("P3 ignores the clusters", "P3 takes every limit as per-AP"),
)
SOLVERS = Check(
    id="limits-solvers",
    title="The solvers with clusters and other power limits",
    question=(
        "Do both solvers keep to the clusters and to each kind of limit, and does the accelerated "
        "one find the known optima?"
    ),
    method=(
        "Plain loops measure the powers and the rate, and the two back ends must agree. Some "
        "optima are known. Under a total limit it is water-filling over all antennas. Under "
        "per-antenna limits it is equal-gain transmission. For two interfering pairs it is on/off "
        "power."
    ),
    run=solvers,
    catches=("solver ignores the clusters", "solver takes every limit as per-AP"),
    usual_seconds=3,
)
