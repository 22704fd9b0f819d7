"""The work of `run_all`: the checks, then the claims, the figures and the findings."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NotRequired, TypedDict, TypeVar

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
from validation.report.blocks import Block
from validation.report.results import CheckResult, ClaimResult, Section
from validation.run_all import erratum
from validation.run_all.check_notes import notes_on_checks
from validation.run_all.findings import FINDINGS, SLOW_FINDINGS, user_channels
from validation.run_all.paper_figures import PAPER_FIGURES, paper_figures
from validation.run_all.simulator import StudySimulator
from validation.study.execution.runner import Runner

T = TypeVar("T")
RepeatCommand = Callable[[str], str]  # from a part's id, the command that repeats it alone


class Parts(TypedDict):
    """What a run computed, under the keys of results.json. A run on a solver has only some."""

    overrun: NotRequired[bool]  # A check ran far past its usual time, so only the checks are here.
    checks: list[CheckResult]
    claims: list[ClaimResult]
    exhibits: list[Section]  # the erratum and the findings
    figures: NotRequired[list[Section]]
    notes: NotRequired[list[Block]]


def available(setting: Setting) -> list[str]:
    """Return the ids that --only accepts. On a user's channels, those are only checks."""
    check_ids = [check.id for check in applicable(setting)]
    if setting.draws:
        return check_ids
    claim_ids = [claim.id for claim in CLAIMS]
    return [*check_ids, PLANTED.id, erratum.ID, *FINDINGS, *claim_ids, *PAPER_FIGURES]


def run_by_default(setting: Setting) -> list[str]:
    """Return the ids of the parts that run without --only."""
    if setting.profile.complete:
        return available(setting)
    return [name for name in available(setting) if name not in SLOW_FINDINGS]


def reports_times(ids: Sequence[str]) -> bool:
    """Return whether any of these parts times the solvers of P5."""
    if any(check.reports_times for check in CHECKS if check.id in ids):
        return True
    return any(claim.reports_times for claim in CLAIMS if claim.id in ids)


def validate(setting: Setting, ids: Sequence[str], runner: Runner, command: RepeatCommand) -> Parts:
    """Run the parts with these ids."""
    engine = runner.engine
    checks = _run_checks(ids, setting, engine)
    overrun = any(check["error"].startswith(OverrunError.__name__) for check in checks)
    if overrun:
        ids = []  # The rest would call the same code, with no limit on its time.

    claims_by_id = _run_derivation_claims(ids, setting, engine, command)
    if PLANTED.id in ids:
        checks.append(_run_planted_faults(checks, setting, engine))
    figures = paper_figures([name for name in PAPER_FIGURES if name in ids], setting, runner)

    simulator = StudySimulator(runner, setting.profile.error_samples)
    lab = Lab(simulator, setting.scenario, setting.seed, setting.profile.draws)
    claims_by_id |= _run_simulation_claims(ids, setting, lab, engine, command)
    claims = [claims_by_id[claim.id] for claim in CLAIMS if claim.id in ids]

    sections = _run_findings(ids, setting, lab, engine)
    if erratum.ID in ids:
        sections.insert(0, erratum.erratum(claims))

    for check in checks:
        check["command"] = command(check["id"])
    for section in (*sections, *figures):
        section["command"] = command(section["id"])
    if setting.draws and not overrun:
        sections.append(user_channels.section(setting, engine))

    return Parts(
        overrun=overrun,
        checks=checks,
        claims=claims,
        exhibits=sections,
        figures=figures,
        notes=notes_on_checks(checks),
    )


def validate_solver(
    setting: Setting,
    solver: UserSolver,
    transmissions: Sequence[Transmission],
    engine: Engine,
    command: str,
) -> Parts:
    """Put a user's solver through the checks that apply to any solver, and compare it with ours."""
    records, attempts = examine_solver(solver, setting, transmissions, engine)
    results = []
    for check in solver_checks(solver, records, attempts, transmissions[0], setting.modulus):
        result = run_check(check, setting)
        result["command"] = command
        results.append(result)
    return Parts(checks=results, claims=[], exhibits=[solver_comparison(solver, records)])


def _run_checks(ids: Sequence[str], setting: Setting, engine: Engine) -> list[CheckResult]:
    """Run the chosen checks, the slowest first, and return their results in the order of CHECKS."""
    chosen = [check for check in CHECKS if check.id in ids]
    slowest_first = sorted(chosen, key=lambda check: -check.usual_seconds)
    jobs = {check.id: partial(run_limited_check, check, setting) for check in slowest_first}
    results = _run_in_parallel(jobs, engine, "Checks")
    return [results[check.id] for check in chosen]


def _run_planted_faults(
    checks: Sequence[CheckResult], setting: Setting, engine: Engine
) -> CheckResult:
    """Try the checks on the planted faults. `checks` are the results of those that have just run.

    The complete profile tries each check on every fault. The others try each on the faults that it
    declares, and on all only if that leaves a doubt.
    """

    def probe_all(passed: Mapping[str, bool]) -> CheckResult:
        jobs = {
            check.id: partial(probe, check, setting.seed, passed.get(check.id)) for check in CHECKS
        }
        probes = _run_in_parallel(jobs, engine, "Planted faults")
        return fault_matrix([probes[check.id] for check in CHECKS])

    passed = {check["id"]: check["status"] == "pass" for check in checks}
    if setting.profile.complete:
        failed = {check["id"]: False for check in checks if check["status"] != "pass"}
        return probe_all(failed)

    on_declared_faults = probe_all(passed)
    code_is_sound = len(passed) > 0 and all(passed.values())
    if on_declared_faults["status"] == "fail" and code_is_sound:
        return probe_all({})
    return on_declared_faults


def _run_derivation_claims(
    ids: Sequence[str], setting: Setting, engine: Engine, command: RepeatCommand
) -> dict[str, ClaimResult]:
    """Test the chosen claims that need no simulated network, each on one worker."""
    chosen = [claim for claim in CLAIMS if claim.id in ids and not claim.simulated]
    jobs = {claim.id: partial(run_claim, claim, setting, command(claim.id)) for claim in chosen}
    return _run_in_parallel(jobs, engine, "Derivations")


def _run_simulation_claims(
    ids: Sequence[str], setting: Setting, lab: Lab, engine: Engine, command: RepeatCommand
) -> dict[str, ClaimResult]:
    """Test the chosen claims about the simulations in turn. The lab shares out their draws."""
    chosen = [claim for claim in CLAIMS if claim.id in ids and claim.simulated]
    return {
        claim.id: run_claim(claim, setting, command(claim.id), lab)
        for claim in engine.track(chosen, len(chosen), "Simulation claims")
    }


def _run_findings(ids: Sequence[str], setting: Setting, lab: Lab, engine: Engine) -> list[Section]:
    """Return the sections of the chosen findings."""
    chosen = [section for name, section in FINDINGS.items() if name in ids]
    tracked = engine.track(chosen, len(chosen), "Findings")
    return [section(lab, setting.profile) for section in tracked]


def _run_in_parallel(
    jobs: Mapping[str, Callable[[], T]], engine: Engine, label: str
) -> dict[str, T]:
    """Run named jobs under a progress bar, and return their results in the order of finishing."""
    return dict(engine.track(engine.map(_run_named_job, jobs.items()), len(jobs), label))


def _run_named_job(named_job: tuple[str, Callable[[], T]]) -> tuple[str, T]:
    name, job = named_job
    return name, job()
