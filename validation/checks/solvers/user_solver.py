"""What can be asked of any solver: two checks, and measurements beside ours."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from refimpl import Channels, Design, rate, solve, stationarity
from refimpl.choices import Modulus, Transmission
from refimpl.model.design import FEASIBILITY
from refimpl.model.feasible import feasible_set
from validation.cases.networks import Case, Setting, rescaled
from validation.cases.optima import Optimum, known_optima
from validation.cases.residuals import relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.parallel.workers import Engine
from validation.harness.statistics import estimate
from validation.harness.user_code.checksums import Sources, is_code
from validation.harness.user_code.effects import WRITES, Effects
from validation.harness.user_code.folders import FolderWatch
from validation.harness.user_code.user_solver import UserSolver
from validation.report import document as doc

FEASIBLE, NOT_ABOVE, COMPARISON = "solver-feasibility", "solver-known-optima", "solver-comparison"
SCALED_DRAWS = 4
Attempts = list[tuple[Optimum, Design | str]]


class _StoppedError(Exception):
    """The solver writes files or starts programs, so its calls must not overlap."""


def _attempt(
    solver: UserSolver, channels: Channels, transmission: Transmission, loaded: list[Sources]
) -> Design | str:
    reply = solver(channels, transmission)
    if solver.was_stopped(reply.effects):
        raise _StoppedError(reply.effects.kind)
    loaded.append({name: known for name, known in reply.sources.items() if is_code(name)})
    return reply.failure if reply.design is None else reply.design


def _stop_if_it_wrote(solver: UserSolver, folders: FolderWatch) -> None:
    """What compiled code writes shows only in the folders."""
    if solver.was_stopped(Effects(WRITES)) and folders.look():
        raise _StoppedError(WRITES)


def _examine(job: tuple[int, Case, UserSolver, Modulus]) -> dict[str, Any]:
    """Run the user's solver and ours on one draw."""
    index, case, solver, modulus = job
    ch, transmission = case.channels, case.transmission
    record: dict[str, Any] = {"index": index, "name": case.name, "transmission": transmission}
    loaded = record["sources"] = []
    for method in ("rjd", "accelerated"):
        result = solve(ch, method, transmission, start=case.start, modulus=modulus)
        record[method] = (result.rate, result.stationarity)
    design = _attempt(solver, ch, transmission, loaded)
    if isinstance(design, str):
        return record | {"error": design}
    feasible = feasible_set(ch, modulus=modulus)
    record["violations"] = feasible.violations(design)
    if not feasible.infeasibility(design):
        record["yours"] = (
            rate(ch, *design, transmission),
            stationarity(ch, *design, transmission, modulus=modulus),
        )
        for factor in (1e-6, 1e6) if index < SCALED_DRAWS else ():
            other = _attempt(solver, rescaled(ch, factor), transmission, loaded)
            change = (
                np.inf
                if isinstance(other, str)
                else relative(rate(ch, *other, transmission), record["yours"][0])
            )
            record.setdefault("scale", []).append(change)
    return record


def examine_solver(
    solver: UserSolver, setting: Setting, transmissions: Sequence[Transmission], engine: Engine
) -> tuple[list[dict[str, Any]], Attempts]:
    """Return a record for each draw and transmission, and the designs for the known optima."""
    kind = solver.on_import.kind
    if not solver.was_stopped(solver.on_import):
        try:
            return _examine_all(solver, setting, transmissions, engine)
        except _StoppedError as stop:
            kind = str(stop)
    return _examine_all(solver.alone(kind), setting, transmissions, engine)


def _examine_all(
    solver: UserSolver, setting: Setting, transmissions: Sequence[Transmission], engine: Engine
) -> tuple[list[dict[str, Any]], Attempts]:
    cases = [
        c
        for c in setting.full_cases("solver", setting.profile.solver_draws)
        if c.transmission in transmissions
    ]
    jobs = [(index, case, solver, setting.modulus) for index, case in enumerate(cases)]
    loaded: list[Sources] = [solver.code]
    folders = FolderWatch(solver.folders)
    optima = [
        (case, _attempt(solver, case.channels, transmissions[0], loaded))
        for case in known_optima(setting.seed, 1)
    ]
    _stop_if_it_wrote(solver, folders)
    examined = engine.map(_examine, jobs, alone=solver.is_alone)
    records = list(engine.track(examined, len(jobs), "Your solver"))
    _stop_if_it_wrote(solver, folders)
    loaded += [sources for record in records for sources in record["sources"]]
    for sources in {frozenset(sources.items()) for sources in loaded}:
        solver.verify(dict(sources))
    return sorted(records, key=lambda record: record["index"]), optima


def solver_checks(
    solver: UserSolver,
    records: list[dict[str, Any]],
    attempts: Attempts,
    transmission: Transmission,
    modulus: Modulus,
) -> Iterator[Check]:
    """Yield the two checks that a user's solver can fail."""

    def feasible(setting: Setting, subject: Subject, evidence: Evidence) -> None:
        for record in records:
            evidence.measure("draws with no design", float("error" in record), 0, record["name"])
            violations = record.get("violations", {})
            for name in ("power", "serving", "modulus"):
                if name in violations:
                    evidence.measure(
                        f"{name} violation", violations[name], FEASIBILITY, record["name"]
                    )
        if failed := [(record["name"], record["error"]) for record in records if "error" in record]:
            caption = f"The first of the {len(failed)} draws with no design." * (len(failed) > 10)
            evidence.show(doc.table(("No design for", "Cause"), failed[:10], caption))

    def optima(setting: Setting, subject: Subject, evidence: Evidence) -> None:
        rows: list[tuple[Any, ...]] = []
        for case, design in attempts:
            if isinstance(design, str):
                rows.append((case.name, case.rate, "–", f"no design: {design}"))
                continue
            found = rate(case.channels, *design, transmission)
            evidence.measure(
                "rate above the optimum", found / case.rate - 1, 4 * FEASIBILITY, case.name
            )
            rows.append((case.name, case.rate, found, doc.number(round(case.rate - found, 9))))
        evidence.show(doc.table(("Case", "Optimum", "Yours", "Shortfall"), rows, "In bit/s/Hz."))

    yield Check(
        id=FEASIBLE,
        title="Your solver's designs are feasible",
        question=(
            f"Does {solver.name} return a design within the power limits, any serving clusters and "
            "the modulus on every draw?"
        ),
        formula=(
            'sum_k norm(W_(l k))_F^2 <= P_l^"max", quad abs(theta_n) '
            + ("<= alpha" if modulus == "free" else "= alpha")
        ),
        method="Violations are relative. The tolerance admits single precision.",
        run=feasible,
    )
    yield Check(
        id=NOT_ABOVE,
        title="Your solver never beats a known optimum",
        question=(
            "Does it stay at or below water-filling and phase alignment? Only an infeasible design "
            "can exceed them."
        ),
        method=(
            "The networks have one AP, one user and perfect CSI. Falling short is reported, not "
            "judged."
        ),
        run=optima,
    )


def solver_comparison(solver: UserSolver, records: list[dict[str, Any]]) -> dict[str, Any]:
    """Present rate, stationarity and scale invariance. None of them passes or fails."""
    rows, data = [], []
    for transmission in dict.fromkeys(record["transmission"] for record in records):
        own = [record for record in records if record["transmission"] == transmission]
        columns = {
            name: np.array([r.get(name, (np.nan, np.nan)) for r in own]).T
            for name in ("yours", "rjd", "accelerated")
        }
        for name, (rates, residuals) in columns.items():
            label, mean = solver.name if name == "yours" else name, estimate(rates)
            residual = np.nanmedian(residuals) if mean.samples else None
            difference = estimate(rates - columns["rjd"][0])
            rows.append(
                (
                    transmission,
                    label,
                    f"{mean.samples}/{len(own)}",
                    mean,
                    "–" if name == "rjd" else difference,
                    residual,
                )
            )
            data.append(
                {
                    "transmission": transmission,
                    "solver": label,
                    "rate": mean._asdict(),
                    "stationarity": residual,
                }
            )
    changes = [change for record in records for change in record.get("scale", [])]
    scale = "It could not be measured: no design was feasible."
    if changes:
        scale = (
            "With D and G scaled by 10⁻⁶ and 10⁶, and the noise and variances to match, your "
            f"rate changed by at most {doc.number(max(changes))} (relative; ∞ means that the "
            "solver raised). A large change points to a fixed tolerance or step."
        )
    columns_shown = (
        "Transmission",
        "Solver",
        "Feasible",
        "Rate",
        "Less rjd's",
        "Projected gradient",
    )
    blocks = [
        doc.table(
            columns_shown,
            rows,
            "Rates in bit/s/Hz with 95% intervals, on shared draws; the median stationarity "
            "residual.",
        ),
        doc.text(scale, "Scale invariance."),
    ]
    measured = {"solvers": data, "scale_change": max(changes, default=None)}
    return {
        "id": COMPARISON,
        "title": "Your solver beside ours",
        "blocks": blocks,
        "data": measured,
    }
