"""`python -m validation.run_all`: the checks, the claims and the figures, as one report."""

import argparse
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NotRequired

from refimpl.commands.reading import add_file_options, add_force_option, add_modulus_option
from refimpl.files.storage.checkpoint import CHECKPOINT, open_store
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal import cli
from validation.cases.profiles import PROFILES
from validation.harness.parallel.compilation import ALL_AT_ONCE, compile_kernels
from validation.harness.parallel.workers import Engine, add_engine_options, open_engine
from validation.harness.user_code.user_solver import (
    UserSolver,
    add_solver_options,
    find_solver,
    time_limit,
)
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.check_pages import checks_overview, checks_sentence
from validation.report.claim_tables import claims_overview, claims_page
from validation.report.folder import claim_folder
from validation.report.latex import latex_document
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.results import Results, Section
from validation.report.terminal import show
from validation.run_all import erratum, pipeline
from validation.run_all.cross_check_pages import cross_check_pages
from validation.run_all.letter import letter, root_causes
from validation.run_all.request import Request, read_request, repeat_command
from validation.study.definition.study_file import FIGURES
from validation.study.execution.runner import Runner

_ALL_FORMATS = ("csv", "svg", "pdf", "png")  # of the exported figures
_QUICK_FORMATS = ("csv", "svg")


class MainResults(Results):
    """The main report's results.json."""

    overrun: NotRequired[bool]  # A check ran far past its usual time, which cut the run short.
    scope: str  # a sentence that says what was run, and on what
    root_causes: list[str]  # of the claims that do not hold as stated


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.run_all") -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Check the implementation, audit the manuscript's claims and draw its figures.",
    )
    add = parser.add_argument
    add("--profile", choices=PROFILES, default="standard")
    add("--out", type=Path, default=Path("reports/latest"), metavar="DIR")
    add("--seed", type=int, default=0, metavar="N")
    add("--only", nargs="+", action="extend", metavar="ID", help="these checks, claims or figures")
    add(
        "--draws",
        type=int,
        metavar="N",
        help="draws at each sweep point, in place of the profile's",
    )
    add("--scenario", type=Path, metavar="FILE.toml", help="in place of the manuscript's")
    add("--channels", type=Path, metavar="FILE", help="run the checks on these channels")
    add("--solver", metavar="MODULE:FUNCTION", help="check this solver, and compare it with ours")
    add("--transmission", choices=TRANSMISSIONS, help="with --solver: try only this one")
    add_force_option(parser)
    add_file_options(parser)
    add_modulus_option(parser, None)
    add_solver_options(parser)
    add_engine_options(parser)
    return cli.run_command(parser, _run, argv)


def _run(options: argparse.Namespace) -> int:
    """Compute what the options ask for, write the report, and sum it up on the terminal."""
    request = read_request(options)
    limit = time_limit(options.time_limit)
    solver = None
    if options.solver:
        solver = find_solver(options.solver, (str(Path.cwd()),), limit, options.parallel_safe)

    outputs = _files_in_the_way(options.out, request.ids)
    with (
        open_engine(options.jobs, options.scheduler) as engine,
        claim_folder(options.out, request.inputs, outputs, options.force),
        open_store(options.out / CHECKPOINT, options.force) as store,
    ):
        parts = _compute(options, request, solver, Runner(engine, store))
        results = _results(options, request, parts, engine)
        formats = _ALL_FORMATS if request.setting.profile.thorough else _QUICK_FORMATS
        add_erratum = partial(_write_erratum, parts["exhibits"])
        results = publish(results, options.out, engine, formats, add_erratum, options.force)

    _print_summary(options, results)
    if any(check["status"] == "fail" for check in results["checks"]):
        return cli.CHECK_FAILED
    return 0


def _files_in_the_way(folder: Path, ids: Sequence[str]) -> list[str]:
    """Return the files that a run may replace, besides the report itself.

    A figure's file is named for its part's id. The kind of a study's figure may follow, and then
    the number of a panel, as in "elements-rate-2.svg".
    """
    any_id = "|".join(ids)
    any_kind = "|".join(FIGURES)
    any_format = "|".join(_ALL_FORMATS)
    figure_name = re.compile(rf"({any_id})(-({any_kind}))?(-\d+)?\.({any_format})")

    names = [path.name for path in folder.glob("figures/*")]
    files = [f"figures/{name}" for name in names if figure_name.fullmatch(name)]
    if erratum.ID in ids:
        files.append(erratum.FILE)
    return files


def _compute(
    options: argparse.Namespace, request: Request, solver: UserSolver | None, runner: Runner
) -> pipeline.Parts:
    """Compile the kernels, and then run the report's parts or examine the user's solver."""
    engine = runner.engine
    if not options.only:
        compile_kernels(engine, ALL_AT_ONCE)
    elif pipeline.reports_times(request.ids):  # Other parts compile what they call, as they run.
        compile_kernels(engine, ["phases"])

    if solver is None:
        command = partial(repeat_command, options)
        return pipeline.validate(request.setting, request.ids, runner, command)
    transmissions = [options.transmission] if options.transmission else TRANSMISSIONS
    return pipeline.validate_solver(
        request.setting, solver, transmissions, engine, repeat_command(options)
    )


def _results(
    options: argparse.Namespace, request: Request, parts: pipeline.Parts, engine: Engine
) -> MainResults:
    """Add the provenance and the opening. A whole run opens with the letter to the authors."""
    setting = request.setting
    settings = {
        "profile": options.profile,
        "command": repeat_command(options),
        "only": options.only,
        "draws": setting.profile.draws,
        "engine": engine.description,
    }
    scenario = None if setting.draws else setting.scenario
    overrun = parts.get("overrun", False)
    is_whole = not (options.only or options.channels or options.solver or overrun)

    results: MainResults = {
        **parts,
        "kind": "validation",
        "title": request.title,
        "scope": request.scope,
        "warnings": options.warnings,
        "provenance": provenance(setting.seed, settings, scenario),
        "whole": is_whole,
        "summary": [doc.text(request.scope)],
        "root_causes": root_causes(parts["claims"]),
    }
    if overrun:
        results["summary"].append(_overrun_notice())
    if is_whole:
        results["summary"] = _front_pages(doc.plain(results), request.scope)
    return results


def _front_pages(results: Results, scope: str) -> list[Block]:
    """Return the letter, the table of all claims and the four cross-checks, each on a new page."""
    return [
        *letter(results, scope),
        doc.page_break(),
        *claims_page(results["claims"]),
        doc.page_break(),
        *cross_check_pages(results["checks"]),
    ]


def _overrun_notice() -> Block:
    return doc.text(
        "A check ran far past its usual time, so all that rests on the same code was left out.",
        "The run was cut short.",
    )


def _write_erratum(sections: Sequence[Section], folder: Path) -> None:
    """Write the erratum as LaTeX too, if it is among the sections."""
    for section in sections:
        if section["id"] == erratum.ID:
            source = latex_document(section["title"], section["blocks"])
            (folder / erratum.FILE).write_bytes(source.encode())


def _print_summary(options: argparse.Namespace, results: MainResults) -> None:
    """Show the grades and the checks, the table of a run on a user's input, and the files."""
    show([*claims_overview(results["claims"]), *checks_overview(results["checks"])])
    if results.get("overrun", False):
        show([_overrun_notice()])
    elif options.channels or options.solver:
        show(results["exhibits"][-1]["blocks"])
    if results["checks"]:
        show([checks_sentence(results["checks"])])

    html = options.out / "report.html"
    if any(section["id"] == erratum.ID for section in results["exhibits"]):
        show([doc.text(f"Wrote {html}, report.pdf, {erratum.FILE}, results.json and figures.")])
    else:
        show([doc.text(f"Wrote {html}, report.pdf, results.json and figures.")])
