"""The work of `run_all`: checks, claims and figures, in that order."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from refimpl.choices import Transmission
from validation.cases.networks import Setting
from validation.checks import CHECKS, applicable
from validation.checks.framework.running import run_check, run_limited_check
from validation.checks.planted_faults.fault_detection import PLANTED, fault_matrix, probe
from validation.checks.solvers.user_solver.comparison import solver_comparison
from validation.checks.solvers.user_solver.examination import examine_solver
from validation.checks.solvers.user_solver.verdicts import solver_checks
from validation.claims import CLAIMS
from validation.claims.simulated_network import Lab
from validation.claims.verdicts import run_claim
from validation.harness.hosts.overrun import OverrunError
from validation.harness.parallel.workers import Engine
from validation.harness.user_code.user_solver import UserSolver
from validation.run_all import (
    baseline_exhibits,
    best_case_exhibit,
    cascaded_exhibit,
    erratum,
    exhibits,
    irs_map,
    printed_exhibit,
)
from validation.run_all.simulator import StudySimulator
from validation.study.execution.runner import Runner

Command = Callable[[str], str]  # gives the command that repeats one part alone
Results = dict[str, Any]
EXHIBITS = {
    "notation": printed_exhibit.notation,
    "printed-algorithm": printed_exhibit.printed_algorithm,
    "best-case": best_case_exhibit.best_case,
    "irs-map": irs_map.irs_map,
    "cascaded-errors": cascaded_exhibit.cascaded_errors,
    "p1-cost": baseline_exhibits.p1_cost,
    "baselines": baseline_exhibits.baselines,
}
_CLAIMS_THAT_REPORT_TIMES = ("complexity", "exhaustive-only")


def reports_times(ids: Sequence[str]) -> bool:
    """Return whether any of these parts times the solvers of P5."""
    if any(check.reports_times for check in CHECKS if check.id in ids):
        return True
    return any(claim_id in ids for claim_id in _CLAIMS_THAT_REPORT_TIMES)


def available(setting: Setting) -> list[str]:
    """Return the ids that --only accepts."""
    if setting.draws:
        return [check.id for check in applicable(setting)]
    return [
        *(check.id for check in CHECKS),
        PLANTED.id,
        erratum.ID,
        *EXHIBITS,
        *(claim.id for claim in CLAIMS),
        *exhibits.FIGURES,
    ]


def _labelled(job: tuple[Any, Callable[[], Any]]) -> tuple[Any, Any]:
    return job[0], job[1]()


def _run_jobs(engine: Engine, jobs: dict[str, Callable[[], Any]], label: str) -> Results:
    return dict(engine.track(engine.map(_labelled, jobs.items()), len(jobs), label))


def _planted_faults(setting: Setting, engine: Engine, checked: list[Results]) -> Results:
    """Try each check on the faults that it aims at, and on all if that leaves a doubt."""

    def matrix(passed: dict[str, bool]) -> Results:
        jobs = {c.id: partial(probe, c, setting.seed, passed.get(c.id)) for c in CHECKS}
        done = _run_jobs(engine, dict(jobs), "Planted faults")
        return fault_matrix([done[check.id] for check in CHECKS])

    passed = {check["id"]: check["status"] == "pass" for check in checked}
    failed = {name: False for name, own in passed.items() if not own}
    if setting.profile.complete:
        return matrix(failed)
    aimed = matrix(passed)
    is_in_doubt = aimed["status"] == "fail" and passed and not failed
    return matrix({}) if is_in_doubt else aimed


def validate(setting: Setting, ids: Sequence[str], runner: Runner, command: Command) -> Results:
    """Run the chosen parts, and return them for results.json."""
    engine = runner.engine
    checks = [check for check in CHECKS if check.id in ids]
    jobs: dict[str, Callable[[], Any]] = {
        check.id: partial(run_limited_check, check, setting)
        for check in sorted(checks, key=lambda check: -check.usual_seconds)
    }
    done = _run_jobs(engine, jobs, "Checks")
    checked = [done[check.id] for check in checks]
    if overrun := any(check["error"].startswith(OverrunError.__name__) for check in checked):
        ids = []  # the rest would call the same code, with no limit on its time
    claims = [claim for claim in CLAIMS if claim.id in ids]
    jobs = {c.id: partial(run_claim, c, setting, command(c.id)) for c in claims if not c.simulated}
    done = _run_jobs(engine, jobs, "Derivations")
    if PLANTED.id in ids:
        checked.append(_planted_faults(setting, engine, checked))

    studies = {
        name: exhibits.paper_study(name, setting) for name in exhibits.FIGURES if name in ids
    }
    cells = [cell for study in studies.values() for cell in study.cells]
    runner.complete(cells, setting.profile.draws, label="Figures")
    figures = [exhibits.paper_figure(name, study, runner) for name, study in studies.items()]

    lab = Lab(StudySimulator(runner), setting.scenario, setting.seed, setting.profile.draws)
    simulated = [claim for claim in claims if claim.simulated]
    for claim in engine.track(simulated, len(simulated), "Simulation claims"):
        done[claim.id] = run_claim(claim, setting, command(claim.id), lab)
    chosen = [name for name in EXHIBITS if name in ids]
    shown = [
        {"id": name} | EXHIBITS[name](lab, setting.profile)
        for name in engine.track(chosen, len(chosen), "Findings")
    ]

    judged = [done[claim.id] for claim in claims]
    shown = [erratum.erratum(judged)] * (erratum.ID in ids) + shown

    for part in (*checked, *shown, *figures):
        part["command"] = command(part["id"])
    if setting.draws and not overrun:
        shown.append(exhibits.rates_on_channels(setting, engine))
    return {
        "overrun": overrun,
        "checks": checked,
        "claims": judged,
        "exhibits": shown,
        "figures": figures,
        "notes": exhibits.coverage(checked) + exhibits.false_alarms(checked),
    }


def validate_solver(
    setting: Setting,
    solver: UserSolver,
    transmissions: Sequence[Transmission],
    engine: Engine,
    command: str,
) -> Results:
    """Put a user's solver through what applies to any solver."""
    records, attempts = examine_solver(solver, setting, transmissions, engine)
    checks = [
        run_check(check, setting)
        for check in solver_checks(solver, records, attempts, transmissions[0], setting.modulus)
    ]
    return {
        "checks": [check | {"command": command} for check in checks],
        "claims": [],
        "exhibits": [solver_comparison(solver, records)],
    }
