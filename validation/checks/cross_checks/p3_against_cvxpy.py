"""Cross-check: the closed-form precoders reach the optimum that CVXPY finds for P3.

P3 is the precoder step of Algorithm 3, and eq. (21) is its closed form. The conic solvers get P3
as a sum of squares, which is built from the channels by separate code. So an error in the closed
form's matrices A and C shows as a difference between the two optima.

The same solves give the KKT residuals of all three answers, each with its own multipliers.
"""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray
from refimpl.convex.precoder import SETTINGS as CONIC_SOLVERS
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import SumOfSquares, sum_of_squares
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.precoder import PrecoderProblem, PrecoderSolution
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, LATE, Case, Setting
from validation.cases.residuals import relative
from validation.checks.cross_checks.sources import full_size_source, is_full_size
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc
from validation.report.blocks import Block

CLOSED_FORM = "the closed form"
SOLVER_NAMES = {"SCS": "SCS", "CLARABEL": "Clarabel"}  # from CVXPY's names to their makers'

_SMALLEST_DRAWN = 1e-16  # a logarithmic axis cannot show zero


class SolverRecord(TypedDict):
    """One conic solver's answer to one P3, as results.json holds it."""

    objective: float  # in nats, once the answer has been made feasible
    difference: float  # from the closed form's objective, relative
    status: str  # what the solver says of its own answer
    power_excess: float  # of its answer, before that is scaled back into the limits
    solver_seconds: float
    total_seconds: float  # with CVXPY's building and translating of the model


class ProblemRecord(TypedDict):
    """One P3 with the closed form's answer and the conic solvers', as results.json holds it."""

    case: str
    full_size: bool
    transmission: str
    iterations: int  # of Algorithm 3, before this P3 arose
    objective: float  # of the closed form, in nats
    seconds: float  # of the closed form, from A and C to the precoders
    step_gain: float  # of the closed form over the precoders that it started from, relative
    solvers: dict[str, SolverRecord]


def difference_name(solver: str) -> str:
    """Name the measurement of the closed form's objective against a conic solver's."""
    return f"difference from {solver}"


def residual_name(condition: str, method: str) -> str:
    """Name the measurement of one KKT residual, for CLOSED_FORM or a conic solver."""
    return f"{condition} of {method}"


def _precoder_problem(subject: Subject, case: Case, design: Design) -> PrecoderProblem:
    aux = auxiliaries(case.problem, design)
    return subject.precoder_problem(case.problem, design.theta, aux)


def closed_form_precoders(subject: Subject, case: Case, design: Design) -> PrecoderSolution:
    """Return the precoders and multipliers with which the code under test solves P3 at `design`."""
    return subject.solve_precoders(_precoder_problem(subject, case, design), design.W)


def p3_as_sum_of_squares(case: Case, design: Design) -> SumOfSquares:
    """Return P3 at `design`, built without the closed form's A and C."""
    aux = auxiliaries(case.problem, design)
    return sum_of_squares(case.channels, design.theta, aux.Y, aux.U_bar, case.transmission)


def _as_precoders(squares: SumOfSquares, X: ComplexArray, shape: tuple[int, ...]) -> ComplexArray:
    """Return the W of this shape, (L, K, Mb, d), that X stands for. It undoes `squares.scaled`."""
    L, K, Mb, d = shape
    unscaled = X.reshape(len(squares.p_max), -1) * np.sqrt(squares.p_max)[:, None]
    return unscaled.reshape(L, Mb, K, d).swapaxes(1, 2)


def compare_with_cvxpy(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the closed form's objective with SCS's and Clarabel's, at three iterates of RJD."""
    problems = []
    for case in setting.cases("p3-objective"):
        for iterations in (0, EARLY, LATE):
            problems.append(_compare(case, iterations, subject, evidence))

    evidence.data["source"] = full_size_source(setting)
    evidence.data["problems"] = problems
    evidence.show(_status_table(problems), _difference_figure(problems))


def _compare(case: Case, iterations: int, subject: Subject, evidence: Evidence) -> ProblemRecord:
    """Solve the P3 that arises after some iterations in all three ways, and measure each answer."""
    name = f"{case.name}, iterate {iterations}"
    design = case.after(iterations)
    P3 = _precoder_problem(subject, case, design)
    closed_form, seconds = timed(partial(subject.solve_precoders, P3, design.W), repeats=2)

    squares = p3_as_sum_of_squares(case, design)
    value = squares.value(squares.scaled(closed_form.W))
    value_before = squares.value(squares.scaled(design.W))

    solvers = {}
    for solver in CONIC_SOLVERS:
        answer, total_seconds = timed(partial(solve_precoders_conic, squares, solver))
        difference = relative(value, answer.value)
        evidence.measure(difference_name(solver), difference, tol.CONIC, name)

        W = _as_precoders(squares, answer.X, design.W.shape)
        for condition, residual in squares.kkt_residuals(W, answer.multipliers).items():
            tolerance = tol.CONIC_STATIONARITY if condition == "stationarity" else tol.CONIC_KKT
            quantity = residual_name(condition, solver)
            evidence.measure(quantity, residual, tolerance, name, near_by_design=True)

        solvers[solver] = SolverRecord(
            objective=answer.value,
            difference=difference,
            status=answer.status,
            power_excess=answer.power_excess,
            solver_seconds=answer.seconds,
            total_seconds=total_seconds,
        )

    residuals = squares.kkt_residuals(closed_form.W, closed_form.multipliers)
    for condition, residual in residuals.items():
        evidence.measure(residual_name(condition, CLOSED_FORM), residual, tol.KKT, name)

    return ProblemRecord(
        case=case.name,
        full_size=is_full_size(case),
        transmission=case.transmission,
        iterations=iterations,
        objective=value,
        seconds=seconds,
        step_gain=relative(value_before, value),
        solvers=solvers,
    )


def _status_table(problems: Sequence[ProblemRecord]) -> Block:
    """Tabulate what the conic solvers reported, and how far they overstepped the power limits."""
    rows = []
    for solver in CONIC_SOLVERS:
        answers = [problem["solvers"][solver] for problem in problems]
        for status, count in Counter(answer["status"] for answer in answers).items():
            excess = max(answer["power_excess"] for answer in answers if answer["status"] == status)
            rows.append((SOLVER_NAMES[solver], status, count, excess))
    columns = ("Solver", "Its own status", "Solves", "Worst power excess before rescaling")
    caption = "What each solver said of its answers. The excess is a share of the power limit."
    return doc.table(columns, rows, caption)


def _difference_figure(problems: Sequence[ProblemRecord]) -> Block:
    """Plot each difference against the gain of its step, with the tolerance as a line."""
    gains = [max(problem["step_gain"], _SMALLEST_DRAWN) for problem in problems]
    curves = []
    for solver in CONIC_SOLVERS:
        differences = [problem["solvers"][solver]["difference"] for problem in problems]
        drawn = [max(difference, _SMALLEST_DRAWN) for difference in differences]
        curves.append(doc.series(SOLVER_NAMES[solver], gains, drawn, style="points"))

    ends = [min(gains), max(gains)]
    curves.append(doc.series("Tolerance", ends, [tol.CONIC, tol.CONIC], style="guide"))

    panel = doc.panel(
        "Relative gain of the step", "Relative difference", curves, xscale="log", yscale="log"
    )
    caption = (
        "The difference between P3's objective from the closed form and from each conic solver, "
        f"against what the precoder step gains. The {len(problems)} problems arise after 0, "
        f"{EARLY} and {LATE} iterations of Algorithm 3, in noncoherent and coherent transmission. "
        "Every point should lie below the dotted tolerance. Those on the right start far from "
        "the optimum, so they would expose an error best."
    )
    return doc.figure("p3-objective", caption, [panel])


OBJECTIVE = Check(
    id="p3-objective",
    title="The corrected precoders against two conic solvers",
    question="Does the corrected closed form, with Ū in eq. (21), reach the optimum of P3?",
    formula=(
        'min_X sum_k ["tr"(X_k^H A X_k) - 2 "Re" "tr"(C_k^H X_k)] quad "subject to" quad '
        'sum_k norm(W_(l k))_F^2 <= P_l^"max"'
    ),
    method=(
        "P3 is rebuilt from the channels, Y and Ū as a sum of squares, without the closed form's "
        "A, and solved by SCS and Clarabel. All answers are made feasible and scored by that sum. "
        "The KKT residuals of each answer are recomputed too. Those of a conic solver use "
        "its own dual variables, and its answer before it is made feasible."
    ),
    run=compare_with_cvxpy,
    catches=("loose bisection",),
    runs_on=factored_channels,
    usual_seconds=4,
)
