"""`python -m validation.study STUDY.toml`: a user's own sweep and comparison."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from refimpl.commands.reading import (
    add_file_options,
    add_force_option,
    add_modulus_option,
)
from refimpl.terminal import cli
from validation.harness.parallel.workers import add_engine_options
from validation.harness.user_code.user_solver import add_solver_options
from validation.study.api import DEFAULTS, read_study, run_study
from validation.study.exchange.export import export


def _run(options: argparse.Namespace) -> int:
    keywords = {name: getattr(options, name) for name in DEFAULTS}
    if options.export:
        export(read_study(options.study, keywords), options.export, options.force)
        return 0
    out = options.out or Path("reports") / options.study.stem
    study = run_study(options.study, out, options.jobs, **keywords)
    study.show()
    return 0 if study.passed else cli.CHECK_FAILED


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
