"""Cross-check: the closed-form precoders reach the optimum that CVXPY finds for P3.

P3 is the precoder step of Algorithm 3, and eq. (21) is its closed form. The conic solvers get P3
as a sum of squares, which is built from the channels by separate code. So an error in the closed
form's matrices A and C shows as a difference between the two optima.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from refimpl import Design
from refimpl.convex.precoder import SETTINGS as CONIC_SOLVERS
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import SumOfSquares, sum_of_squares
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.precoder import PrecoderSolution
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc
from validation.report.blocks import Block

_SMALLEST_DRAWN = 1e-16  # a logarithmic axis cannot show zero


@dataclass(frozen=True)
class _Comparison:
    """One conic solver's answer to one P3, beside the closed form's."""

    solver: str
    status: str  # what the solver says of its own answer
    power_excess: float  # of its answer, before that is scaled back into the limits
    difference: float  # between the two objectives, relative
    step_gain: float  # of the closed form over the precoders that it started from, relative


def closed_form_precoders(subject: Subject, case: Case, design: Design) -> PrecoderSolution:
    """Return the precoders and multipliers with which the code under test solves P3 at `design`."""
    aux = auxiliaries(case.problem, design)
    P3 = subject.precoder_problem(case.problem, design.theta, aux)
    return subject.solve_precoders(P3, design.W)


def p3_as_sum_of_squares(case: Case, design: Design) -> SumOfSquares:
    """Return P3 at `design`, built without the closed form's A and C."""
    aux = auxiliaries(case.problem, design)
    return sum_of_squares(case.channels, design.theta, aux.Y, aux.U_bar, case.transmission)


def compare_with_cvxpy(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the closed form's objective with SCS's and Clarabel's, at three iterates of RJD."""
    comparisons = []
    for case in setting.cases("p3-objective"):
        for name, design in case.iterates():
            closed_form = closed_form_precoders(subject, case, design)
            squares = p3_as_sum_of_squares(case, design)
            value = squares.value(squares.scaled(closed_form.W))
            value_before = squares.value(squares.scaled(design.W))
            step_gain = relative(value_before, value)

            for solver in CONIC_SOLVERS:
                conic = solve_precoders_conic(squares, solver)
                difference = relative(value, conic.value)
                evidence.measure(f"difference from {solver}", difference, tol.CONIC, name)
                comparisons.append(
                    _Comparison(solver, conic.status, conic.power_excess, difference, step_gain)
                )

    evidence.show(_status_table(comparisons), _difference_figure(comparisons))


def _status_table(comparisons: Sequence[_Comparison]) -> Block:
    """Tabulate what the conic solvers reported, and how far they overstepped the power limits."""
    counts = Counter((comparison.solver, comparison.status) for comparison in comparisons)
    rows = []
    for (solver, status), count in counts.items():
        excesses = [other.power_excess for other in comparisons if other.solver == solver]
        rows.append((solver, status, count, max(0.0, *excesses)))
    columns = ("Solver", "Its own status", "Solves", "Worst power excess before rescaling")
    return doc.table(columns, rows)


def _difference_figure(comparisons: Sequence[_Comparison]) -> Block:
    """Plot each difference against the gain of its step, with the tolerance as a line."""
    curves = []
    for solver in CONIC_SOLVERS:
        points = [comparison for comparison in comparisons if comparison.solver == solver]
        gains = [max(point.step_gain, _SMALLEST_DRAWN) for point in points]
        differences = [max(point.difference, _SMALLEST_DRAWN) for point in points]
        curves.append(doc.series(solver, gains, differences, style="points"))

    all_gains = [max(comparison.step_gain, _SMALLEST_DRAWN) for comparison in comparisons]
    ends = [min(all_gains), max(all_gains)]
    curves.append(doc.series("Tolerance", ends, [tol.CONIC, tol.CONIC], style="guide"))

    panel = doc.panel(
        "Relative gain of the step", "Relative difference", curves, xscale="log", yscale="log"
    )
    caption = "Early iterates, on the right, are far from optimal, so they can expose an error."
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
        "P3 is rebuilt from the channels, Y and Ū as a sum of squares, without the solver's A, and "
        "solved by SCS and Clarabel. All answers are made feasible and scored by that sum of "
        "squares."
    ),
    run=compare_with_cvxpy,
    catches=("loose bisection",),
    runs_on=factored_channels,
    usual_seconds=3,
)
