"""P3: the closed form against conic solvers, and its KKT conditions."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import complex_normal
from refimpl.convex.precoder import SETTINGS, solve_precoders_conic
from refimpl.convex.squares import SumOfSquares, sum_of_squares
from refimpl.model.channels import TRANSMISSIONS
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.precoder import PrecoderSolution
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, make_case, stream
from validation.cases.residuals import relative
from validation.checks.framework.evidence import Check, Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc

P3 = (
    'min_X sum_k ["tr"(X_k^H A X_k) - 2 "Re" "tr"(C_k^H X_k)] quad "subject to" quad '
    'sum_k norm(W_(l k))_F^2 <= P_l^"max"'
)


def _both_routes(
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
            solution, squares = _both_routes(subject, case, design)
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


def _special_cases(setting: Setting) -> Iterator[tuple[Case, Design]]:
    """Yield P3s with slack limits, and with singular A under unequal limits."""
    for index in range(0 if setting.draws else setting.profile.small_cases):
        for transmission in TRANSMISSIONS:
            rng = stream(setting.seed, "singular", index, transmission)
            D = complex_normal(rng, (2, 1, 1 + index % 3, 1))
            channels = Channels(D=D, p_max=[1, 0.01], noise=10.0 ** -(index % 4))
            case = make_case(f"singular {index + 1}", channels, transmission, rng)
            for share in (1.0, 0.9, 0.3):
                yield case, Design(share * case.start.W, case.start.theta)
    for case in setting.cases("p3-slack"):
        loose = case.channels.replace(p_max=1e4 * case.channels.p_max)
        yield case._replace(name=f"{case.name}, slack", channels=loose), case.start


def kkt(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure the KKT residuals and the duality gap."""
    seen = Counter[str]()

    def examine(name: str, case: Case, design: Design) -> None:
        solution, squares = _both_routes(subject, case, design)
        for quantity, value in squares.kkt_residuals(*solution).items():
            evidence.measure(quantity, value, tol.KKT, name)
        slack = squares.powers(squares.scaled(solution.W)) < 1 - 1e-6
        singular = np.any(np.linalg.matrix_rank(squares.operator) < squares.operator.shape[-1])
        seen.update(
            all=1, tight=int(not slack.all()), slack=int(slack.any()), singular=int(singular)
        )

    for case in setting.cases("p3-kkt"):
        for name, design in case.iterates():
            examine(name, case, design)
    for case, design in _special_cases(setting):
        examine(case.name, case, design)
    evidence.data["coverage"] = dict(seen)
    evidence.show(
        doc.text(
            f"Of {seen['all']} problems, {seen['tight']} had a tight power limit, {seen['slack']} "
            f"a slack one, and {seen['singular']} a singular A."
        )
    )


OBJECTIVE = Check(
    "p3-objective",
    "The corrected precoders against two conic solvers",
    "Does the corrected closed form, with Ū in eq. (21), reach the optimum of P3?",
    P3,
    "P3 is rebuilt from the channels, Y and Ū as a sum of squares, without the solver's A, and "
    "solved by SCS and Clarabel. All answers are made feasible and scored by that sum of squares.",
    objective,
)
KKT = Check(
    "p3-kkt",
    "KKT conditions of the precoders",
    "Do the precoders and their multipliers satisfy eq. (19) for the corrected P3, with no "
    "duality gap?",
    '(A + Lambda) X_k = C_k, quad p_l <= P_l^"max", quad lambda_l >= 0, quad lambda_l (p_l - '
    'P_l^"max") = 0',
    "Residuals come from the sum-of-squares form. The Lagrangian's minimum at the solver's "
    "multipliers, found by least squares, bounds P3 from below.",
    kkt,
)
