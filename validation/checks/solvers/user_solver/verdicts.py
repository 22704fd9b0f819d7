"""The two checks that a user's solver can fail. Both judge designs that it has already returned."""

from collections.abc import Iterator

from refimpl import rate
from refimpl.choices import Modulus, Transmission
from refimpl.model.design import FEASIBILITY
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.user_solver.examination import DrawRecord, OptimumAttempt
from validation.harness.user_code.user_solver import UserSolver
from validation.report import document as doc

MOST_FAILURES_SHOWN = 10

# A design that exceeds its limits within FEASIBILITY may also exceed the optimum a little.
ABOVE_OPTIMUM = 4 * FEASIBILITY

_CONSTRAINTS = {
    "fixed": 'sum_k norm(W_(l k))_F^2 <= P_l^"max", quad abs(theta_n) = alpha',
    "free": 'sum_k norm(W_(l k))_F^2 <= P_l^"max", quad abs(theta_n) <= alpha',
}


def _measure_feasibility(records: list[DrawRecord], evidence: Evidence) -> None:
    """Every draw must have a design within its constraints. List those that have none."""
    failures = []
    for record in records:
        evidence.holds("draws with no design", record.failure is None, record.name)
        if record.failure is not None:
            failures.append((record.name, record.failure))
        for constraint in ("power", "serving", "modulus"):
            if constraint in record.violations:
                violation = record.violations[constraint]
                evidence.measure(f"{constraint} violation", violation, FEASIBILITY, record.name)

    if failures:
        caption = ""
        if len(failures) > MOST_FAILURES_SHOWN:
            caption = f"The first of the {len(failures)} draws with no design."
        columns = ("No design for", "Cause")
        evidence.show(doc.table(columns, failures[:MOST_FAILURES_SHOWN], caption))


def _measure_against_optima(
    attempts: list[OptimumAttempt], transmission: Transmission, evidence: Evidence
) -> None:
    """No design may have a rate above the known optimum. Show how far each falls short."""
    rows: list[tuple[doc.CellContent, ...]] = []
    for optimum, outcome in attempts:
        if isinstance(outcome, str):
            rows.append((optimum.name, optimum.rate, "–", f"no design: {outcome}"))
            continue
        achieved = rate(optimum.channels, *outcome, transmission)
        excess = achieved / optimum.rate - 1
        evidence.measure("rate above the optimum", excess, ABOVE_OPTIMUM, optimum.name)
        shortfall = doc.number(round(optimum.rate - achieved, 9))
        rows.append((optimum.name, optimum.rate, achieved, shortfall))
    caption = "Your solver's rate beside the known optimum of each link, in bit/s/Hz."
    evidence.show(doc.table(("Case", "Optimum", "Yours", "Shortfall"), rows, caption))


def solver_checks(
    solver: UserSolver,
    records: list[DrawRecord],
    attempts: list[OptimumAttempt],
    transmission: Transmission,
    modulus: Modulus,
) -> Iterator[Check]:
    """Yield the two checks, for what `examine_solver` returned."""

    def check_feasibility(setting: Setting, subject: Subject, evidence: Evidence) -> None:
        _measure_feasibility(records, evidence)

    def check_against_optima(setting: Setting, subject: Subject, evidence: Evidence) -> None:
        _measure_against_optima(attempts, transmission, evidence)

    yield Check(
        id="solver-feasibility",
        title="Your solver's designs are feasible",
        question=(
            f"Does {solver.name} return a design within the power limits, any serving clusters and "
            "the modulus on every draw?"
        ),
        formula=_CONSTRAINTS[modulus],
        method="Violations are relative. The tolerance admits single precision.",
        run=check_feasibility,
    )
    yield Check(
        id="solver-known-optima",
        title="Your solver never beats a known optimum",
        question=(
            "Does it stay at or below water-filling and phase alignment? Only an infeasible design "
            "can exceed them."
        ),
        method=(
            "The networks have one AP, one user and perfect CSI. Falling short is reported, not "
            "judged."
        ),
        run=check_against_optima,
    )
