"""`python -m validation.run_all`: the checks, the claims and the figures, as one report."""

import argparse
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from refimpl import Channels, InputError, Scenario, arguments, load_scenario, memory
from refimpl.commands.reading import (
    FLAGS,
    add_file_options,
    add_force_option,
    add_modulus_option,
    describe_file,
    read_channel_file,
    refuse_file_options,
)
from refimpl.files.storage.checkpoint import CHECKPOINT, open_store
from refimpl.model.channels import TRANSMISSIONS, has_manuscripts_constraints
from refimpl.terminal import cli
from validation.cases.networks import Setting
from validation.cases.profiles import PROFILES
from validation.harness.parallel.compilation import SOLVERS_AND_CHECKS, compile_kernels
from validation.harness.parallel.workers import add_engine_options, open_engine
from validation.harness.user_code.user_solver import add_solver_options, find_solver, time_limit
from validation.report import document as doc
from validation.report.claim_pages import claims_overview
from validation.report.folder import claim_folder
from validation.report.latex import latex_document
from validation.report.pages import (
    MANUSCRIPT,
    checks_overview,
    checks_sentence,
)
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.terminal import show
from validation.run_all import erratum, pipeline
from validation.run_all.letter import letter, root_causes
from validation.study.definition.study_file import FIGURES, MAX_DRAWS
from validation.study.execution.runner import Runner

_FORMATS = ("csv", "svg", "pdf", "png")  # the quick profile writes the first two
_OVERRUN = "A check ran far past its usual time, so all that rests on the same code was left out."


def _setting(options: argparse.Namespace) -> Setting:
    if options.scenario and options.channels:
        raise InputError("--scenario and --channels both say where channels come from; give one")
    if options.only and options.solver:
        raise InputError("--only does not apply with --solver, which has its own two checks")
    if options.transmission and not options.solver:
        raise InputError("--transmission applies with --solver only; our checks cover both")
    if options.modulus and not options.solver:
        raise InputError("--modulus applies with --solver only; our checks cover both")
    profile = PROFILES[options.profile]
    if options.draws is not None:
        draws = arguments.whole("--draws", options.draws, 1, MAX_DRAWS)
        profile = replace(
            profile,
            draws=draws,
            solver_draws=draws,
            average_draws=min(draws, profile.average_draws),
            side_draws=min(draws, profile.side_draws),
            slow_draws=min(draws, profile.slow_draws),
        )
    scenario = load_scenario(options.scenario) if options.scenario else Scenario()
    if scenario.error_model == "cascaded" and not options.solver:
        raise InputError(
            "error_model: the manuscript's claims need G and S. The report already tries the "
            "cascaded model; for more, use a study"
        )
    given: list[Channels] = []
    options.inputs = [options.scenario]
    if options.channels:
        read = read_channel_file(options)
        given, options.inputs, options.held = read.draws, read.paths, describe_file(read)
    else:
        refuse_file_options(options)
    for transmission in TRANSMISSIONS:
        sizes = (given[0] if given else scenario).sizes
        memory.require_to_solve(sizes, "rjd", transmission, None, None)
    first_draw = scenario.draw()  # An impossible geometry shows now.
    if not has_manuscripts_constraints(first_draw) and not options.solver:
        raise InputError(
            "the manuscript's claims are about per-AP power limits, with every AP serving every "
            "user. For serving, cluster_size or another power_limit, use a study"
        )
    return Setting(
        profile,
        arguments.whole("--seed", options.seed),
        scenario,
        tuple(given),
        options.modulus or "fixed",
    )


def _ids(options: argparse.Namespace, setting: Setting) -> list[str]:
    valid = pipeline.available(setting)
    return (
        [arguments.choice("--only", name, valid) for name in options.only]
        if options.only
        else valid
    )


def _files_in_the_way(folder: Path, ids: Sequence[str]) -> list[str]:
    """Return the files that a run may replace: every figure's name begins with its part's id."""
    kinds = "|".join(FIGURES)
    pattern = re.compile(rf"({'|'.join(ids)})(-({kinds}))?(-\d+)?\.({'|'.join(_FORMATS)})")
    figures = [path.name for path in folder.glob("figures/*") if pattern.fullmatch(path.name)]
    return [f"figures/{name}" for name in figures] + [erratum.FILE] * (erratum.ID in ids)


def _add_erratum(results: dict[str, Any], folder: Path) -> None:
    for section in (own for own in results["exhibits"] if own["id"] == erratum.ID):
        source = latex_document(section["title"], section["blocks"])
        (folder / erratum.FILE).write_bytes(source.encode())


def _command(options: argparse.Namespace, only: str | None = None) -> str:
    """Return the command that repeats this run, or one part of it. Files appear by name alone."""
    words = [
        "python",
        "-m",
        "validation.run_all",
        "--profile",
        options.profile,
        "--seed",
        str(options.seed),
    ]
    for flag in ("draws", "scenario", "channels", "solver", "transmission", "modulus", *FLAGS):
        if (value := getattr(options, flag)) is not None:
            words += [
                f"--{flag.replace('_', '-')}",
                value.name if isinstance(value, Path) else str(value),
            ]
    words += [word for pair in options.map for word in ("--map", pair)]
    return shlex.join(words + (["--only", only] if only else []))


def _heading(options: argparse.Namespace, setting: Setting) -> dict[str, str]:
    source = "the manuscript's scenario"
    if options.channels or options.scenario:
        source = (options.channels or options.scenario).name
    run = f"Profile {options.profile}, seed {setting.seed}, on {source}"
    if options.solver:
        return {"title": f"Checks on the solver {options.solver}", "scope": f"{run}."}
    if options.channels:
        scope = f"{run}, read as {options.held}."
        return {"title": f"Checks on the channels in {source}", "scope": scope}
    return {
        "title": "Robust design for IRS-assisted cell-free networks: an audit",
        "scope": f"An audit of {MANUSCRIPT}, on {source}. A published version may differ.",
    }


def _run(options: argparse.Namespace) -> int:
    setting = _setting(options)
    ids = [] if options.solver else _ids(options, setting)
    limit = time_limit(options.time_limit)
    solver = (
        find_solver(options.solver, (str(Path.cwd()),), limit, options.parallel_safe)
        if options.solver
        else None
    )
    with (
        open_engine(options.jobs, options.scheduler) as engine,
        claim_folder(
            options.out, options.inputs, _files_in_the_way(options.out, ids), options.force
        ),
        open_store(options.out / CHECKPOINT, options.force) as store,
    ):
        if not options.only:
            compile_kernels(engine, SOLVERS_AND_CHECKS)
        elif pipeline.reports_times(ids):  # the rest compile what they call
            compile_kernels(engine, ["phases"])
        if solver:
            transmissions = [options.transmission] if options.transmission else TRANSMISSIONS
            results = pipeline.validate_solver(
                setting, solver, transmissions, engine, _command(options)
            )
        else:
            results = pipeline.validate(
                setting, ids, Runner(engine, store), lambda only: _command(options, only)
            )
        settings: dict[str, Any] = {"profile": options.profile, "command": _command(options)}
        settings |= {
            "only": options.only,
            "draws": setting.profile.draws,
            "engine": engine.description,
        }
        results |= {
            "kind": "validation",
            **_heading(options, setting),
            "warnings": options.warnings,
        }
        results["provenance"] = provenance(
            setting.seed, settings, None if setting.draws else setting.scenario
        )
        overrun = [doc.text(_OVERRUN, "The run was cut short.")] * results.get("overrun", False)
        results["whole"] = not (options.only or options.channels or solver or overrun)
        opening = [doc.text(results["scope"]), *overrun]
        results["summary"] = letter(doc.plain(results)) if results["whole"] else opening
        results["root_causes"] = root_causes(results["claims"])
        formats = _FORMATS if setting.profile.thorough else _FORMATS[:2]
        results = publish(
            results, options.out, engine, formats, partial(_add_erratum, results), options.force
        )
    show([*claims_overview(results["claims"]), *checks_overview(results["checks"])])
    if options.channels or solver or overrun:
        show(overrun or results["exhibits"][-1]["blocks"])
    show([checks_sentence(results["checks"])] if results["checks"] else [])
    written = "report.pdf" + f", {erratum.FILE}" * (erratum.ID in ids and not overrun)
    show([doc.text(f"Wrote {options.out / 'report.html'}, {written}, results.json and figures.")])
    return cli.CHECK_FAILED if any(check["status"] == "fail" for check in results["checks"]) else 0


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
