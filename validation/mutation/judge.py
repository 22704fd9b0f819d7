"""Giving each edit its outcome, by starting a trial and waiting for its two stages."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

from validation.mutation import edits, trial
from validation.mutation.edits import Change, Edit
from validation.mutation.trial import Trace, Verdict

SLOWEST = 4  # times the unedited code's time, before a mutant counts as hanging


class LogEntry(Change):
    """One judged edit, as the log stores it."""

    edit: str
    path: str
    outcome: str  # of its last stage
    details: list[str]  # of each stage


class _Stage(NamedTuple):
    """A stage of a trial that has ended."""

    verdict: Verdict
    seconds: float


@dataclass(frozen=True)
class Baseline:
    """What the unedited code computes, and how long a mutant may take over each stage."""

    results: dict[str, Trace]
    checks: dict[str, Trace]
    time_limits: list[float]


def measure_baseline() -> Baseline:
    """Run the unedited code, which must pass every check."""
    stages = _run_trial(trial.run_unedited, time_limits=(None, None))
    last = stages[-1].verdict
    if last.outcome != trial.SURVIVED:
        raise SystemExit(f"the code fails without any edit: {(last.outcome, last.detail)}")

    results, checks = stages
    time_limits = [SLOWEST * stage.seconds for stage in stages]
    return Baseline(results.verdict.traces, checks.verdict.traces, time_limits)


def judge(edit: Edit, baseline: Baseline) -> LogEntry:
    """Try one edit. Only the results for which the edited function runs are computed again."""
    source, change = edits.apply(edit)
    file = edits.ROOT / edit.path
    function = change["function"]

    # An edit outside any function, such as that of a constant, may reach every result.
    correct_results = {
        name: result.value
        for name, result in baseline.results.items()
        if not function or (str(file), function) in result.functions
    }
    verdicts = [Verdict(trial.HARMLESS)]
    if correct_results:
        run = partial(
            trial.run_mutant,
            file=file,
            source=source,
            correct_results=correct_results,
            check_ids=_likeliest_first(baseline.checks, str(file), function),
        )
        verdicts = [stage.verdict for stage in _run_trial(run, baseline.time_limits)]

    return {
        "edit": str(edit),
        "path": edit.path,
        **change,
        "outcome": verdicts[-1].outcome,
        "details": [verdict.detail for verdict in verdicts],
    }


def _likeliest_first(checks: dict[str, Trace], file: str, function: str) -> list[str]:
    """Order the checks' ids, which changes only how soon an edit is noticed.

    First come those that run the edited function, then those that run any of its file, and then
    the rest. Within each group the quickest go first.
    """

    def rank(check_id: str) -> tuple[int, float]:
        check = checks[check_id]
        if (file, function) in check.functions:
            return 0, check.seconds
        if any(file == other_file for other_file, _ in check.functions):
            return 1, check.seconds
        return 2, check.seconds

    return sorted(checks, key=rank)


def _run_trial(
    run: Callable[[Connection], None], time_limits: Sequence[float | None]
) -> list[_Stage]:
    """Start a trial in a fresh process, and return its one or two stages."""
    context = trial.fresh_processes()
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=run, args=(sender,))
    process.start()
    sender.close()

    results_limit, checks_limit = time_limits
    try:
        results = _await_stage(receiver, results_limit, if_late=trial.HUNG, if_dead=trial.RAISED)
        if results.verdict.outcome != trial.MOVED:
            return [results]
        checks = _await_stage(
            receiver, checks_limit, if_late=trial.CHECKS_HUNG, if_dead=trial.NOTICED
        )
        return [results, checks]
    finally:
        process.kill()
        process.join()


def _await_stage(pipe: Connection, time_limit: float | None, if_late: str, if_dead: str) -> _Stage:
    """Wait for a stage's verdict. If none comes, the outcome is `if_late` or `if_dead`."""
    began = time.monotonic()
    try:
        verdict = pipe.recv() if pipe.poll(time_limit) else Verdict(if_late)
    except EOFError:
        verdict = Verdict(if_dead, "the process died")
    return _Stage(verdict, time.monotonic() - began)
