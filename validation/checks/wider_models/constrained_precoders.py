"""The precoder problem P3 with serving clusters, and under total and per-antenna power limits."""

from refimpl import Design
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.rjd.auxiliaries import auxiliaries
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases
from validation.cases.networks import EARLY, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_feasibility
from validation.report import document as doc


def check_constrained_precoders(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the solution of P3 with its KKT conditions, with Clarabel and with the compiled step.

    P3 is convex, so the KKT conditions prove a solution optimal. They and Clarabel work on P3 as it
    is rebuilt from the channels, as a sum of squares, so a wrong A or C shows too.
    """
    rows = []
    for case in constrained_cases(setting, "constrained P3"):
        channels, name = case.channels, case.name
        design = case.after(EARLY)
        aux = auxiliaries(case.problem, design)
        P3 = subject.precoder_problem(case.problem, design.theta, aux)
        solution = subject.solve_precoders(P3, design.W)
        measure_feasibility(evidence, channels, Design(solution.W, design.theta), name)

        rebuilt = sum_of_squares(channels, design.theta, aux.Y, aux.U_bar, case.transmission)
        residuals = rebuilt.kkt_residuals(*solution)
        for condition, residual in residuals.items():
            evidence.measure(condition, residual, tol.KKT, name)

        objective = rebuilt.value(rebuilt.scaled(solution.W))
        conic = solve_precoders_conic(rebuilt, "CLARABEL")
        difference = relative(objective, conic.value)
        evidence.measure("difference from Clarabel", difference, tol.CONIC, name)

        # The next iteration of `solve` begins by solving this very P3, with the compiled kernels.
        compiled_W = case.after(EARLY + 1).W
        compiled_objective = rebuilt.value(rebuilt.scaled(compiled_W))
        evidence.same("the objective after a step of `solve`", compiled_objective, objective, name)

        rows.append((name, objective, difference, conic.status, residuals["duality gap"]))

    columns = ("Network", "Optimum (nats)", "From Clarabel's", "Its own status", "Duality gap")
    caption = (
        "The minimum of P3 from our precoder step, and its difference from Clarabel's. The "
        "difference and the duality gap are relative. The status is the one that Clarabel "
        "reported."
    )
    evidence.show(doc.table(columns, rows, caption))


CONSTRAINED_PRECODERS = Check(
    id="limits-p3",
    title="The precoders with clusters and other power limits",
    question=(
        "With serving clusters, and under a total or a per-antenna limit, does the precoder step "
        "reach the optimum of P3?"
    ),
    formula="X_k [I_k] = (A + Lambda)[I_k, I_k]^(-1) C_k [I_k]",
    method=(
        "The square brackets pick the antennas that serve user k, and Λ holds each antenna's "
        "multiplier. P3 is rebuilt from the channels as a sum of squares, and solved in CVXPY. The "
        "KKT residuals and the duality gap come from that same form."
    ),
    run=check_constrained_precoders,
    catches=("P3 ignores the clusters", "P3 takes every limit as per-AP"),
)
