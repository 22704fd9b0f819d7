"""P3: the closed form against conic solvers."""

from collections import Counter

from refimpl import Design
from refimpl.convex.precoder import SETTINGS, solve_precoders_conic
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

P3 = (
    'min_X sum_k ["tr"(X_k^H A X_k) - 2 "Re" "tr"(C_k^H X_k)] quad "subject to" quad '
    'sum_k norm(W_(l k))_F^2 <= P_l^"max"'
)


def both_routes(
    subject: Subject, case: Case, design: Design
) -> tuple[PrecoderSolution, SumOfSquares]:
    ch, transmission = case.channels, case.transmission
    aux = auxiliaries(case.problem, design)
    P3 = subject.precoder_problem(case.problem, design.theta, aux)
    squares = sum_of_squares(ch, design.theta, aux.Y, aux.U_bar, transmission)
    return subject.solve_precoders(P3, design.W), squares


def objective(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the closed form's objective with SCS's and Clarabel's."""
    gains, differences = [], {solver: list[float]() for solver in SETTINGS}
    statuses, excess = Counter[tuple[str, str]](), dict.fromkeys(SETTINGS, 0.0)
    for case in setting.cases("p3-objective"):
        for name, design in case.iterates():
            solution, squares = both_routes(subject, case, design)
            value = squares.value(squares.scaled(solution.W))
            gains.append(max(relative(squares.value(squares.scaled(design.W)), value), 1e-16))
            for solver in SETTINGS:
                conic = solve_precoders_conic(squares, solver)
                difference = relative(value, conic.value)
                evidence.measure(f"difference from {solver}", difference, tol.CONIC, name)
                differences[solver].append(max(difference, 1e-16))
                statuses[solver, conic.status] += 1
                excess[solver] = max(excess[solver], conic.power_excess)
    curves = [doc.series(solver, gains, y, style="points") for solver, y in differences.items()]
    curves.append(doc.series("Tolerance", [min(gains), max(gains)], [tol.CONIC] * 2, style="guide"))
    axes = doc.panel(
        "Relative gain of the step", "Relative difference", curves, xscale="log", yscale="log"
    )
    evidence.show(
        doc.table(
            ("Solver", "Its own status", "Solves", "Worst power excess before rescaling"),
            [
                (solver, status, count, excess[solver])
                for (solver, status), count in statuses.items()
            ],
        ),
        doc.figure(
            "p3-objective",
            "Early iterates, on the right, are far from optimal, so they can expose an error.",
            [axes],
        ),
    )


OBJECTIVE = Check(
    id="p3-objective",
    title="The corrected precoders against two conic solvers",
    question="Does the corrected closed form, with Ū in eq. (21), reach the optimum of P3?",
    formula=P3,
    method=(
        "P3 is rebuilt from the channels, Y and Ū as a sum of squares, without the solver's A, and "
        "solved by SCS and Clarabel. All answers are made feasible and scored by that sum of "
        "squares."
    ),
    run=objective,
    catches=("loose bisection",),
    runs_on=factored_channels,
    usual_seconds=3,
)
