"""`python -m validation.benchmark`: speed and memory, as ratios within one run."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from refimpl import arguments
from refimpl.commands.reading import (
    add_file_options,
    add_force_option,
    read_channel_file,
    refuse_file_options,
)
from refimpl.terminal import cli
from validation.benchmark import (
    batches,
    ceilings,
    compile_time,
    crowded,
    extensions,
    high_snr,
    large_network,
    phases,
    scaling,
    solvers,
    step_profile,
    studies,
    verdicts,
)
from validation.benchmark.bench import Bench, Row, Target
from validation.harness.parallel.compilation import compile_kernels
from validation.harness.parallel.workers import open_engine
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.folder import claim_folder
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.results import Results
from validation.report.terminal import show

MAX_DRAWS = 10_000  # All are held in memory, and a run with more would take days.

# The parts of the benchmark, by the names that --only takes. Each adds its results to the Bench.
PARTS = {
    "speed": solvers.speed,
    "quality": solvers.quality,
    "time": solvers.rate_against_time,
    "phases": phases.phase_solvers,
    "snr": high_snr.high_power,
    "noncoherent": high_snr.noncoherent_snr,
    "crowded": crowded.crowded,
    "ceiling": ceilings.ceilings,
    "large": large_network.large_network,
    "clusters": large_network.clusters,
    "exact": extensions.exact_phases,
    "average": extensions.average_objective,
    "free": extensions.free_modulus,
    "cascaded": extensions.cascaded,
    "size": scaling.sizes,
    "profile": step_profile.step_profile,
    "compile": compile_time.compile_time,
    "studies": studies.studies,
    "batches": batches.batches,
    "verdicts": verdicts.verdicts,
}
ONLY_ON_REQUEST = ("verdicts",)  # It takes nearly as long as all the others together.


class BenchmarkResults(Results):
    """What a benchmark's results.json holds."""

    targets: list[Target]


def _target_row(target: Target) -> Row:
    if target["least"] is not None:
        wanted = f"≥ {doc.number(float(target['least']), 4)}"
    else:
        assert target["most"] is not None
        wanted = f"≤ {doc.number(float(target['most']), 4)}"
    measured = doc.number(float(target["measured"]))
    outcome = doc.badge("met" if target["met"] else "missed")
    return (target["name"], measured + target["unit"], wanted + target["unit"], outcome)


def _overview(bench: Bench) -> list[Block]:
    """Return how the benchmark was run, and a table of all its targets."""
    method = (
        f"One thread, {bench.draws} draws of the manuscript's scenario. Ratios are of total times."
    )
    rows = [_target_row(target) for target in bench.targets]
    return [doc.text(method), doc.table(("What", "Measured", "Target", "Outcome"), rows)]


def _run(options: argparse.Namespace) -> int:
    seed = arguments.whole("--seed", options.seed)
    draws = arguments.whole("--draws", options.draws, 1, MAX_DRAWS)
    bench = Bench(seed, draws)

    inputs: list[Path] = []
    if options.channels:
        channel_file = read_channel_file(options)
        bench.files[options.channels.name] = channel_file.draws
        inputs = channel_file.paths
    else:
        refuse_file_options(options)

    names = options.only or [name for name in PARTS if name not in ONLY_ON_REQUEST]
    with open_engine(1) as engine, claim_folder(options.out, inputs, force=options.force):
        if names != ["compile"]:  # That part compiles into caches of its own.
            compile_kernels(engine)
        for name in engine.track(names, len(names), "Benchmarks"):
            PARTS[name](bench)

        overview = _overview(bench)
        results = BenchmarkResults(
            kind="benchmark",
            title="Speed and memory",
            provenance=provenance(seed, {"draws": draws, "only": options.only}),
            targets=bench.targets,
            summary=overview + bench.blocks,
        )
        publish(results, options.out, engine, force=options.force)

    written = doc.text(f"Wrote {options.out / 'report.html'}, report.pdf and results.json.")
    show([*bench.blocks, *overview, written])
    return 0


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.benchmark") -> int:
    """Run the command line and return its exit status, which a missed target does not change."""
    parser = argparse.ArgumentParser(prog=prog, description=__doc__)
    parser.add_argument("--draws", type=int, default=20, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="these parts")
    parser.add_argument(
        "--channels", type=Path, metavar="FILE", help="also give the mean rates on these channels"
    )
    parser.add_argument("--out", type=Path, default=Path("reports/benchmark"), metavar="DIR")
    add_force_option(parser)
    add_file_options(parser)
    return cli.run_command(parser, _run, argv)
