"""`python -m validation.benchmark`: speed and memory, as ratios within one run."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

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
    clusters,
    crowded,
    demanding,
    extensions,
    phases,
    processes,
    scaling,
    solvers,
    verdicts,
)
from validation.benchmark.races import Bench
from validation.harness.parallel.compilation import compile_kernels
from validation.harness.parallel.workers import open_engine
from validation.report import document as doc
from validation.report.folder import claim_folder
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.terminal import show

MAX_DRAWS = 10_000  # all are held in memory, and the run would take days
PARTS = {
    "speed": solvers.speed,
    "quality": solvers.quality,
    "time": solvers.rate_against_time,
    "phases": phases.phase_solvers,
    "snr": demanding.high_snr,
    "noncoherent": demanding.noncoherent_snr,
    "crowded": crowded.crowded,
    "ceiling": ceilings.ceilings,
    "large": demanding.large_network,
    "clusters": clusters.clusters,
    "exact": extensions.exact_phases,
    "average": extensions.average_objective,
    "free": extensions.free_modulus,
    "cascaded": extensions.cascaded,
    "size": scaling.sizes,
    "profile": scaling.kernels,
    "compile": processes.compile_time,
    "studies": processes.studies,
    "batches": batches.batches,
    "verdicts": verdicts.verdicts,
}
ONLY_ON_REQUEST = ("verdicts",)  # It takes nearly as long as all the others together.


def _target_row(target: dict[str, Any]) -> tuple[Any, ...]:
    sign, limit = ("≥", target["least"]) if target["most"] is None else ("≤", target["most"])
    measured, wanted = (
        doc.number(float(value), 4 if value is limit else 3) + target["unit"]
        for value in (target["measured"], limit)
    )
    return (
        target["name"],
        measured,
        f"{sign} {wanted}",
        doc.badge("met" if target["met"] else "missed"),
    )


def _run(options: argparse.Namespace) -> int:
    bench = Bench(
        arguments.whole("--seed", options.seed),
        arguments.whole("--draws", options.draws, 1, MAX_DRAWS),
    )
    inputs: list[Path] = []
    if options.channels:
        read = read_channel_file(options)
        bench.files[options.channels.name], inputs = read.draws, read.paths
    else:
        refuse_file_options(options)
    names = options.only or [name for name in PARTS if name not in ONLY_ON_REQUEST]
    with open_engine(1) as engine, claim_folder(options.out, inputs, force=options.force):
        if names != ["compile"]:
            compile_kernels(engine)
        for name in engine.track(names, len(names), "Benchmarks"):
            PARTS[name](bench)
        scope = (
            f"One thread, {bench.draws} draws of the manuscript's scenario. Ratios are of total "
            "times."
        )
        blocks = [
            doc.text(scope),
            doc.table(("What", "Measured", "Target", "Outcome"), map(_target_row, bench.targets)),
        ]
        results = {
            "kind": "benchmark",
            "title": "Speed and memory",
            "provenance": provenance(bench.seed, {"draws": bench.draws, "only": options.only}),
            "targets": bench.targets,
            "summary": blocks + bench.blocks,
        }
        publish(results, options.out, engine, force=options.force)
    show(
        [
            *bench.blocks,
            *blocks,
            doc.text(f"Wrote {options.out / 'report.html'}, report.pdf and results.json."),
        ]
    )
    return 0


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.benchmark") -> int:
    """Run the command line and return its exit status, which a missed target does not change."""
    parser = argparse.ArgumentParser(prog=prog, description=__doc__)
    add = parser.add_argument
    add("--draws", type=int, default=20, metavar="N")
    add("--seed", type=int, default=0, metavar="N")
    add("--only", nargs="+", choices=PARTS, help="these parts")
    add("--channels", type=Path, metavar="FILE", help="also give the mean rates on these channels")
    add("--out", type=Path, default=Path("reports/benchmark"), metavar="DIR")
    add_force_option(parser)
    add_file_options(parser)
    return cli.run_command(parser, _run, argv)
