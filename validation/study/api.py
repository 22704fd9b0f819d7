"""`run_study`: a user's own sweep and comparison. The command `study` is a wrapper of it."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from refimpl import InputError, arguments
from refimpl.commands.reading import POWER_FLAGS, variable_names
from refimpl.files.storage.checkpoint import CHECKPOINT, Store, open_store
from refimpl.terminal.cli import IS_COMMAND
from validation.harness.calls import (
    optional_path,
    public_call,
    refuse_on_a_solvers_import,
    repeated,
)
from validation.harness.parallel.workers import open_engine
from validation.harness.user_code.user_solver import UserSolver, end_all_solvers, time_limit
from validation.report import document as doc
from validation.report.folder import FIGURE_FORMATS, claim_folder
from validation.report.publish import as_stored, publish
from validation.study.claimed.verdicts import judge_curves
from validation.study.definition.fair_forms import with_fair_forms
from validation.study.definition.python_study import table_from_dict
from validation.study.definition.study_file import Flags, load_study, make_study
from validation.study.definition.sweep import Study
from validation.study.exchange.design_files import with_designs
from validation.study.execution.runner import Runner
from validation.study.execution.supervisor import Supervisor
from validation.study.output.draws_file import draw_rows, write_draws
from validation.study.output.summary import summarise
from validation.study.result import StudyResult
from validation.study.write_up import DRAWS, Outcome, output_files, write_for_papers, write_up

DEFAULTS: dict[str, Any] = {
    "recompute": None,
    "force": False,
    "time_limit": None,
    "parallel_safe": False,
    "scheduler": None,
    "modulus": None,
    "layout": None,
    "map": None,
    "p_max": None,
    "power_limit": None,
    "noise": None,
}


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    **options: Any,
) -> StudyResult:
    """Compare schemes on shared draws, over a sweep of settings.

    It works in a notebook, and a script needs no `if __name__ == "__main__"`.

    Parameters
    ----------
    study : path or dict
        A study file, or a dict with its keys, which docs/studies.md lists. In a dict, a scheme may
        be a function `f(channels, transmission)` that returns W (L, K, Mb, d) and theta (R, N).
        Such a scheme is computed afresh in every run. `scenario` may be a `Scenario`, `channels`
        a list of `Channels`, and `generator` a function.
    out : path, optional
        The folder for the report, the figures and the checkpoint, from which a later run resumes.
        By default nothing is kept on disk.
    jobs : int, optional
        The number of processes. The default is one for each core.
    **options
        The command's other options: `recompute`, `force`, `time_limit` in seconds,
        `parallel_safe`, `scheduler`, `modulus`, `layout`, `map`, `power_limit`, and `p_max` and
        `noise` in watts or as "20 dBm".

    Returns
    -------
    object
        It prints as the command's table, with rates in bit/s/Hz. Its `results` is the content of
        results.json, and `rows` is draws.csv as dicts. `figure(name)` gives a Matplotlib figure.
        `passed` is false if a published point is impossible.

    Examples
    --------
    >>> import validation
    >>> study = {"schemes": ["accelerated", "no-irs"], "draws": 3, "sweep": {"N": [4, 8]}}
    >>> comparison = validation.run_study(study, jobs=1)
    >>> len(comparison.rows), comparison.rows[0]["scheme"]
    (12, 'accelerated')
    >>> comparison.figure("rate").savefig("rate.pdf")
    """
    refuse_on_a_solvers_import()
    arguments.known_keywords(options, DEFAULTS)
    options = DEFAULTS | options
    with public_call(["out", "jobs", *DEFAULTS]) as warnings:
        try:
            loaded = read_study(study, options)
            return _run(loaded, optional_path("out", out), jobs, options, warnings)
        finally:
            end_all_solvers()


def read_study(study: Any, options: Mapping[str, Any]) -> Study:
    """Return a study file or a dict as a checked study, under the options that change it."""
    flags = Flags(
        time_limit=time_limit(options["time_limit"]),
        layout=optional_path("layout", options["layout"]),
        powers={name: options[name] for name in POWER_FLAGS if options[name] is not None},
        names=variable_names(argparse.Namespace(map=repeated(options["map"]))),
        modulus=options["modulus"],
        parallel_safe=bool(options["parallel_safe"]),
    )
    if isinstance(study, Mapping):
        return make_study(table_from_dict(study), None, flags=flags)
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"study: expected a path or a dict, got {type(study).__name__}")
    return load_study(Path(study), flags=flags)


def _run(
    study: Study, out: Path | None, jobs: int | None, options: dict[str, Any], warnings: list[str]
) -> StudyResult:
    recompute = repeated(options["recompute"])
    recompute = [arguments.choice("--recompute", name, study.schemes) for name in recompute]
    study = with_designs(study)
    tabled = with_fair_forms(study)
    force = bool(options["force"])
    with open_engine(jobs, options["scheduler"]) as engine, _checkpoint(study, out, force) as store:
        runner = Runner(engine, store, _supervisor(study, store))
        runner.forget([study.cell(point, name) for point in study.points for name in recompute])
        outcome = _compute(study, tabled, runner)
        written = write_up(outcome, warnings)
        # A command never asks for the rows, and its memory must not grow with the draws.
        rows = [] if IS_COMMAND.get() else draw_rows(study, runner)
        shown = written.shown
        if out is None:
            results = as_stored(written.results)
        else:

            def add_files(staging: Path) -> None:
                write_draws(study, runner, staging / DRAWS)
                write_for_papers(study, written, staging)

            results = publish(written.results, out, engine, FIGURE_FORMATS, add_files, force)
            done = (
                f"Computed {outcome.computed} new designs. Wrote {out / 'report.html'}, with the "
                "PDF, JSON, CSV, LaTeX and figures."
            )
            shown = [*shown, doc.text(done)]
    return StudyResult(shown, results, rows)


@contextmanager
def _checkpoint(study: Study, out: Path | None, force: bool) -> Iterator[Store]:
    """Open the checkpoint in `out`, after claiming that folder. Without one it is temporary."""
    if out is not None:
        claim = claim_folder(out, study.inputs, output_files(study), force)
        with claim, open_store(out / CHECKPOINT, force) as store:
            yield store
    else:
        with tempfile.TemporaryDirectory() as folder, open_store(Path(folder, CHECKPOINT)) as store:
            yield store


def _supervisor(study: Study, store: Store) -> Supervisor | None:
    solvers = [scheme for scheme in study.schemes.values() if isinstance(scheme, UserSolver)]
    if not solvers:
        return None
    # A channel file may hold more than channels, so it stays among a solver's inputs.
    channel_files = [path for path in study.file.paths if path.is_file()] if study.file else []
    left_out = [path for path in study.inputs if path not in channel_files]
    if study.generator:
        left_out += map(Path, study.generator.written)
    script = getattr(sys.modules["__main__"], "__file__", None)
    if script is not None:  # A script that calls `run_study` is a study file of a kind.
        left_out.append(Path(script))
    return Supervisor(solvers, store, left_out)


def _compute(study: Study, tabled: Study, runner: Runner) -> Outcome:
    """Run what the checkpoint lacks, and judge any published curves."""
    computed = runner.complete(study.cells, study.draws, study.task, "Draws")
    added = [name for name in tabled.schemes if name not in study.schemes]
    if added:
        cells = [tabled.cell(point, name) for point in study.points for name in added]
        runner.complete(cells, study.draws, tabled.task)
    rows = summarise(tabled, runner)
    judgement = None
    if study.curves:
        judgement = judge_curves(study, runner.engine, runner.store)
        computed += judgement.computed
    return Outcome(study, tabled, rows, judgement, computed, runner.engine.description)
