"""`run_study`, which takes a study from its file to its report. The command `study` wraps it."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from refimpl import InputError, arguments
from refimpl.choices import Modulus, PowerLimit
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
from validation.study.definition.fair_rzf import with_fair_rzf
from validation.study.definition.flags import Flags
from validation.study.definition.python_study import table_from_dict
from validation.study.definition.study import Study
from validation.study.definition.study_file import load_study, make_study
from validation.study.exchange.design_files import with_designs
from validation.study.execution.runner import Runner
from validation.study.execution.supervisor import Supervisor
from validation.study.output.draws_file import draw_rows, write_draws
from validation.study.output.summary import summarise
from validation.study.result import StudyResult
from validation.study.write_up import (
    DRAWS,
    Outcome,
    WriteUp,
    output_files,
    write_for_papers,
    write_up,
)


@dataclass(frozen=True)
class Options:
    """The keywords of `run_study` that stand for the command's flags. They are not yet checked."""

    recompute: str | Sequence[str] | None = None
    force: bool = False
    time_limit: float | None = None
    parallel_safe: bool = False
    scheduler: str | None = None
    modulus: Modulus | None = None
    layout: str | os.PathLike[str] | None = None
    map: str | Sequence[str] | Mapping[str, str] | None = None
    p_max: float | str | None = None
    power_limit: PowerLimit | None = None
    noise: float | str | None = None


OPTION_NAMES = tuple(field.name for field in fields(Options))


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
    arguments.known_keywords(options, OPTION_NAMES)
    run_options = Options(**options)
    with public_call(["out", "jobs", *OPTION_NAMES]) as warnings:
        try:
            checked_study = read_study(study, run_options)
            return _run(checked_study, optional_path("out", out), jobs, run_options, warnings)
        finally:
            end_all_solvers()


def read_study(study: object, options: Options) -> Study:
    """Return a study file or a dict as a checked study, under the options that change it."""
    powers = {name: getattr(options, name) for name in POWER_FLAGS}
    flags = Flags(
        time_limit=time_limit(options.time_limit),
        layout=optional_path("layout", options.layout),
        powers={name: value for name, value in powers.items() if value is not None},
        variable_names=variable_names(argparse.Namespace(map=repeated(options.map))),
        modulus=options.modulus,
        parallel_safe=bool(options.parallel_safe),
    )
    if isinstance(study, Mapping):
        return make_study(table_from_dict(study), None, flags=flags)
    if isinstance(study, str | os.PathLike):
        return load_study(Path(study), flags=flags)
    raise InputError(f"study: expected a path or a dict, got {type(study).__name__}")


def _run(
    study: Study, out: Path | None, jobs: int | None, options: Options, warnings: list[str]
) -> StudyResult:
    """Compute a checked study, and write its report if there is a folder `out`."""
    to_recompute = [
        arguments.choice("--recompute", name, study.schemes) for name in repeated(options.recompute)
    ]
    study = with_designs(study)
    tabled_study = with_fair_rzf(study)
    force = bool(options.force)

    with open_engine(jobs, options.scheduler) as engine, _checkpoint(study, out, force) as store:
        runner = Runner(engine, store, _supervisor(study, store))
        runner.forget(study.cells_of(to_recompute))
        outcome = _compute(study, tabled_study, runner)
        written = write_up(outcome, warnings)

        # A command never asks for the rows, and its memory must not grow with the draws.
        rows = [] if IS_COMMAND.get() else draw_rows(study, runner)
        if out is None:
            return StudyResult(written.shown, as_stored(written.results), rows)
        add_files = partial(_write_files_beside_report, study, runner, written)
        results = publish(written.results, out, engine, FIGURE_FORMATS, add_files, force)

    closing = doc.text(
        f"Computed {outcome.computed} new designs. Wrote {out / 'report.html'}, with the PDF, "
        "JSON, CSV, LaTeX and figures."
    )
    return StudyResult([*written.shown, closing], results, rows)


@contextmanager
def _checkpoint(study: Study, out: Path | None, force: bool) -> Iterator[Store]:
    """Open the checkpoint in `out`, after claiming that folder. Without one it is temporary."""
    if out is None:
        with tempfile.TemporaryDirectory() as folder, open_store(Path(folder, CHECKPOINT)) as store:
            yield store
    else:
        claim = claim_folder(out, study.inputs, output_files(study), force)
        with claim, open_store(out / CHECKPOINT, force) as store:
            yield store


def _supervisor(study: Study, store: Store) -> Supervisor | None:
    """Return a supervisor for the study's users' solvers, if it has any."""
    solvers = [scheme for scheme in study.schemes.values() if isinstance(scheme, UserSolver)]
    if not solvers:
        return None
    return Supervisor(solvers, store, left_out=_files_of_the_study(study))


def _files_of_the_study(study: Study) -> list[Path]:
    """Return the files that belong to the study, and so are no inputs of a user's solver."""
    # A channel file may hold more than channels, so it stays among a solver's inputs.
    channel_files = []
    if study.file:
        channel_files = [path for path in study.file.paths if path.is_file()]
    files = [path for path in study.inputs if path not in channel_files]

    if study.generator:
        files += [Path(path) for path in study.generator.written]
    script = getattr(sys.modules["__main__"], "__file__", None)
    if script is not None:  # A script that calls `run_study` is a study file of a kind.
        files.append(Path(script))
    return files


def _compute(study: Study, tabled_study: Study, runner: Runner) -> Outcome:
    """Run what the checkpoint lacks, and judge any published curves.

    `tabled_study` is the study with any baseline that only its table shows.
    """
    computed = runner.complete(study.cells, study.draws, study.task, "Draws")
    added_schemes = [name for name in tabled_study.schemes if name not in study.schemes]
    if added_schemes:
        runner.complete(tabled_study.cells_of(added_schemes), study.draws, tabled_study.task)
    rows = summarise(tabled_study, runner)

    judgement = None
    if study.curves:
        judgement = judge_curves(study, runner.engine, runner.store)
        computed += judgement.computed
    return Outcome(study, tabled_study, rows, judgement, computed, runner.engine.description)


def _write_files_beside_report(
    study: Study, runner: Runner, written: WriteUp, folder: Path
) -> None:
    write_draws(study, runner, folder / DRAWS)
    write_for_papers(study, written, folder)
