"""What only whole processes show: compile time, parallel speed-up and growth with the draws."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import refimpl
from validation.benchmark.races import Bench
from validation.harness.hosts.processes import ONE_THREAD
from validation.report import document as doc

_STUDY = 'schemes = {}\ndraws = {}\nfigures = ["rate"]\n'
_FOUR = ("rjd", "accelerated", "rjd-2bit", "no-irs")
_DRAWS_ONLY = """
import pathlib, sys, time
from validation.harness.workers import open_engine
from refimpl.files.checkpoint import open_store
from validation.study import draws_file, runner, study_file, summary
folder = pathlib.Path(sys.argv[1])
study = study_file.load_study(folder / "study.toml")
with open_engine(int(sys.argv[2]), quiet=True) as engine, open_store(folder / "db") as saved:
    work = runner.Runner(engine, saved)
    work.complete(study.cells, 20)  # starts the workers and loads their kernels
    began = time.perf_counter()
    work.complete(study.cells, study.draws)
    summary.summarise(study, work)
    draws_file.write_draws(study, work, folder / "draws.csv")
    print(time.perf_counter() - began)
"""
_SOLVES = """
import sys, refimpl
channels = refimpl.Scenario().draw()
for _ in range(int(sys.argv[3])):
    refimpl.solve(channels, sys.argv[1], backend=sys.argv[2])
"""
_PEAK = "from validation.harness.hosts.processes import peak_bytes; print(peak_bytes() / 1e6)"


class Finished(NamedTuple):
    """A process's wall time, its peak resident memory and what it printed."""

    seconds: float
    megabytes: float
    output: str


def in_fresh_process(program: str, *words: str, **environment: str) -> Finished:
    """Run Python code on one BLAS thread, against this copy of the packages."""
    root = str(Path(refimpl.__file__).parents[1])
    environment = {
        **os.environ,
        **ONE_THREAD,
        "PYTHONPATH": root,
        **environment,
    }
    began = time.perf_counter()
    command = [sys.executable, "-P", "-c", f"{program}\n{_PEAK}", *words]
    lines = subprocess.run(
        command, env=environment, check=True, capture_output=True, text=True
    ).stdout.splitlines()
    return Finished(time.perf_counter() - began, float(lines[-1]), "\n".join(lines[:-1]))


def compile_time(bench: Bench) -> None:
    """Time whole processes with an empty kernel cache, and with the cache that one leaves."""

    def seconds(cache: str, method: str, backend: str, solves: int = 1) -> float:
        return in_fresh_process(
            _SOLVES, method, backend, str(solves), NUMBA_CACHE_DIR=cache
        ).seconds

    rows, many = [], 250 * bench.draws
    for method in ("rjd", "accelerated"):
        with tempfile.TemporaryDirectory() as cache:
            order = ("reference", "auto", "compiled", "auto")
            rows.append((method, *(times := [seconds(cache, method, name) for name in order])))
        bench.target(
            f"a first {method} solve, auto against NumPy", times[1] / times[0], "×", most=3
        )
    loops = []
    for backend in ("auto", "compiled"):
        with tempfile.TemporaryDirectory() as cache:
            loops.append(seconds(cache, "accelerated", backend, many))
    bench.target(f"{many:,} first solves, auto against compiled", loops[0] / loops[1], "×", most=2)
    columns = ("Method", "NumPy (s)", "auto (s)", "Compiling (s)", "auto, once cached (s)")
    bench.blocks += [
        doc.heading("Compile time", 1, "compile"),
        doc.table(
            columns, rows, "From start to exit, with one solve. No other figure includes it."
        ),
    ]


def studies(bench: Bench) -> None:
    """Run one study with one job and two, and with ten times the draws; then SDR against RJD."""

    def run(draws: int, jobs: int, schemes: tuple[str, ...] = _FOUR) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "study.toml").write_text(_STUDY.format(list(schemes), draws + 20))
            finished = in_fresh_process(_DRAWS_ONLY, folder, str(jobs))
        return float(finished.output), finished.megabytes

    few, many = 5 * bench.draws, 50 * bench.draws
    runs = {(draws, jobs): run(draws, jobs) for draws, jobs in ((few, 1), (many, 1), (many, 2))}
    bench.target("two jobs against one", runs[many, 1][0] / runs[many, 2][0], "×", least=1.7)
    bench.target("time for ten times the draws", runs[many, 1][0] / runs[few, 1][0], "×", most=12)
    bench.target(
        "memory for ten times the draws", runs[many, 1][1] / runs[few, 1][1], "×", most=1.2
    )
    relaxed, plain = (run(few, 1, (scheme,))[0] for scheme in ("rjd-sdr-lowrank", "rjd"))
    bench.target("a study of rjd-sdr-lowrank against one of rjd", relaxed / plain, "×", most=100)
    caption = "Four schemes, with statistics and draws.csv; start-up and rendering are left out."
    rows = [(*key, *figures) for key, figures in runs.items()]
    bench.blocks += [
        doc.heading("Studies", 1, "studies"),
        doc.table(("Draws", "Jobs", "Time (s)", "Main process (MB)"), rows, caption),
    ]
