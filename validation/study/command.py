"""`python -m validation.study STUDY.toml`: a user's own sweep and comparison."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from refimpl import Scenario, arguments
from refimpl.commands.reading import (
    POWER_FLAGS,
    add_file_options,
    add_force_option,
    add_modulus_option,
    describe_file,
    variable_names,
)
from refimpl.files.checkpoint import CHECKPOINT, open_store
from refimpl.files.error_levels import SCALE_MEANINGS
from refimpl.terminal import cli
from validation.harness.user_solver import add_solver_options, time_limit
from validation.harness.workers import Engine, add_engine_options, open_engine
from validation.published.ranges import IMPOSSIBLE
from validation.report import document as doc
from validation.report.folder import FIGURE_FORMATS, claim_folder
from validation.report.latex import latex_table, pgfplots_csv, pgfplots_figures
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.terminal import show
from validation.study import claimed_report
from validation.study.claimed_figure import claimed_figure, claimed_files
from validation.study.claimed_verdicts import judge_curves
from validation.study.design_files import with_designs
from validation.study.export import export
from validation.study.fair_forms import with_fair_forms
from validation.study.presentation import (
    definitions,
    failure_blocks,
    figure_files,
    stationarity_blocks,
    study_figures,
    study_table,
)
from validation.study.runner import Runner
from validation.study.study_file import Flags, load_study
from validation.study.summary import summarise, write_draws
from validation.study.sweep import Study

TABLE, PLOTS = "table.tex", "plots.tex"


def _load(options: argparse.Namespace) -> Study:
    powers = {name: text for name in POWER_FLAGS if (text := getattr(options, name)) is not None}
    given = (options.layout, powers, variable_names(options), options.modulus)
    return load_study(
        options.study, flags=Flags(time_limit(options), *given, options.parallel_safe)
    )


def _scope(study: Study) -> str:
    scope = (
        f"{study.draws} draws at each point, shared by all schemes, with "
        f"{study.solver.transmission} transmission. Every design is scored by the same code."
    )
    if study.file:
        scope += f" {study.file.paths[0].name} was read as {describe_file(study.file)}."
    if study.generator:
        scope += f" The channels come from {study.generator.name}."
    if scale := study.error_scale:
        scope += f" The study's κ² is on {SCALE_MEANINGS[scale]}."
    return scope


def _provenance(study: Study, engine: Engine) -> dict[str, Any]:
    names = ("draws", "modulus", "sweep", "error_samples", "outage_rate", "error_scale")
    settings = vars(study.solver) | {name: getattr(study, name) for name in names}
    settings["engine"] = engine.description
    if study.file:
        settings |= {"channels": study.file.paths[0].name, **study.settings}
    if study.generator:
        settings |= {"generator": study.generator.name, "generator_settings": study.settings}
    source = study.cells[0].source
    scenario = source if isinstance(source, Scenario) else None
    return provenance(study.seed, settings, scenario, is_manuscript=not study.curves)


def _write_for_papers(
    study: Study, figures: list[doc.Block], table: doc.Block, folder: Path
) -> None:
    panels = doc.name_panels(doc.plain(figures))
    files = {f"figures/{name}.csv": pgfplots_csv(panel) for name, panel in panels.items()}
    files |= {TABLE: latex_table(doc.plain(table), len(study.sweep) + 1)}
    files |= {PLOTS: pgfplots_figures(panels)} if panels else {}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _run(options: argparse.Namespace) -> int:
    study = _load(options)
    if options.export:
        export(study, options.export, options.force)
        return 0
    again = [arguments.choice("--recompute", name, study.schemes) for name in options.recompute]
    study, out = with_designs(study), options.out or Path("reports") / options.study.stem
    tabled = with_fair_forms(study)
    files = ("draws.csv", TABLE, PLOTS, *figure_files(study), *claimed_files(study))
    with (
        open_engine(options.jobs, options.scheduler) as engine,
        claim_folder(out, study.inputs, files, options.force),
        open_store(out / CHECKPOINT, options.force) as store,
    ):
        runner = Runner(engine, store, study.inputs)
        runner.forget([study.cell(point, name) for point in study.points for name in again])
        computed = runner.complete(study.cells, study.draws, study.task, "Draws")
        if added := [name for name in tabled.schemes if name not in study.schemes]:
            cells = [tabled.cell(point, name) for point in study.points for name in added]
            runner.complete(cells, study.draws, tabled.task)
        every = summarise(tabled, runner)
        rows = [row for row in every if row["scheme"] in study.schemes]
        failures = failure_blocks(study, rows) + stationarity_blocks(study, rows)
        figures, table = study_figures(study, rows), study_table(tabled, every)
        blocks = [doc.text(_scope(study)), *failures, *figures, table, *definitions(tabled)]
        verdicts: list[doc.Block] = []
        claimed = []
        if study.curves:
            judgement = judge_curves(study, engine, store)
            computed += judgement.computed
            claimed = judgement.stored(study)
            verdicts = claimed_report.verdict_blocks(study, judgement)
            figures.insert(0, claimed_figure(study, judgement))
            settings = claimed_report.settings_blocks(study)
            heading = doc.heading("Our schemes on these settings", 1, "schemes")
            blocks = [*verdicts, figures[0], *settings, heading, *blocks]
        results = {
            "kind": "study",
            "title": study.title,
            "provenance": _provenance(study, engine),
            "warnings": options.warnings,
            "study": {
                "labels": study.labels,
                "computed": computed,
                "rows": rows,
                "fair_forms": [row for row in every if row["scheme"] in added],
                "claimed": claimed,
            },
            "claimed": claimed,  # It is here too, beside the `checks` of other reports.
            "summary": blocks,
        }

        def add_files(staging: Path) -> None:
            write_draws(study, runner, staging / "draws.csv")
            _write_for_papers(study, figures, table, staging)

        publish(results, out, engine, FIGURE_FORMATS, add_files, options.force)
    done = (
        f"Computed {computed} new designs. Wrote {out / 'report.html'}, with the PDF, JSON, CSV, "
        "LaTeX and figures."
    )
    show([table, *failures, *verdicts, doc.text(done)])
    is_impossible = any(point["range"] == IMPOSSIBLE for point in claimed)
    return cli.CHECK_FAILED if is_impossible else 0


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.study") -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Compare schemes over a sweep, or audit the curves of a paper. "
        "Run the same command again to resume.",
    )
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: reports/STUDY")
    text = "solve nothing, and write each point's channels there, for a solver that runs elsewhere"
    parser.add_argument("--export", type=Path, metavar="DIR", help=text)
    text = "drop this scheme's saved results; may be repeated"
    parser.add_argument("--recompute", action="append", default=[], metavar="SCHEME", help=text)
    add_force_option(parser)
    add_file_options(parser)
    add_modulus_option(parser, None)
    add_solver_options(parser)
    add_engine_options(parser)
    return cli.run_command(parser, _run, argv)
