"""`python -m validation.study STUDY.toml`: a user's own sweep and comparison."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from refimpl import InputError
from refimpl.commands.reading import (
    add_file_options,
    add_force_option,
    add_modulus_option,
)
from refimpl.terminal import cli
from validation.harness.parallel.workers import add_engine_options
from validation.harness.user_code.user_solver import add_solver_options
from validation.report.folder import kind_of_report_in
from validation.study.api import OPTION_NAMES, Options, read_study, run_study
from validation.study.exchange.export import export


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.study") -> int:
    """Run the command line and return its exit status."""
    return cli.run_command(_parser(prog), _run, argv)


def _parser(prog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Compare schemes over a sweep, or audit the curves of a paper. "
        "Run the same command again to resume.",
    )
    parser.add_argument("study", type=Path, metavar="STUDY.toml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: reports/STUDY")
    parser.add_argument(
        "--export",
        type=Path,
        metavar="DIR",
        help="solve nothing, and write each point's channels there, for a solver that runs "
        "elsewhere",
    )
    parser.add_argument(
        "--recompute",
        action="append",
        default=[],
        metavar="SCHEME",
        help="drop this scheme's saved results; may be repeated",
    )
    add_force_option(parser)
    add_file_options(parser)
    add_modulus_option(parser, None)
    add_solver_options(parser)
    add_engine_options(parser)
    return parser


def _run(flags: argparse.Namespace) -> int:
    """Run the study, or only export its channels, and return the exit status."""
    options = {name: getattr(flags, name) for name in OPTION_NAMES}
    if flags.export:
        study = read_study(flags.study, Options(**options))
        export(study, flags.export, flags.force)
        return 0

    out = _default_folder(flags) if flags.out is None else flags.out
    result = run_study(flags.study, out, flags.jobs, **options)
    result.show()
    return 0 if result.passed else cli.CHECK_FAILED


def _default_folder(flags: argparse.Namespace) -> Path:
    """Return the folder that is named after the study file, unless another command's is there.

    A study in paper.toml would otherwise replace the finished report in reports/paper.
    """
    folder = Path("reports") / flags.study.stem
    if kind_of_report_in(folder) not in (None, "study") and not flags.force:
        raise InputError(
            f"{folder} holds the report of another command. Nothing was replaced; choose a folder "
            "with --out, rename the study file, or give --force"
        )
    return folder
