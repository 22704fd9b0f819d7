"""How a study's time and memory grow with its draws, and what a second core gains."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from validation.benchmark.bench import Bench
from validation.benchmark.measuring import in_fresh_process
from validation.report import document as doc

_FOUR_SCHEMES = ("rjd", "accelerated", "rjd-2bit", "no-irs")
_WARM_UP_DRAWS = 20  # These start the workers and load their kernels, and are not timed.
_TIME_THE_DRAWS = f"""
import pathlib, sys, time
from refimpl.files.storage.checkpoint import open_store
from validation.harness.parallel.workers import open_engine
from validation.study.definition.study_file import load_study
from validation.study.execution.runner import Runner
from validation.study.output.draws_file import write_draws
from validation.study.output.summary import summarise

folder = pathlib.Path(sys.argv[1])
study = load_study(folder / "study.toml")
with open_engine(int(sys.argv[2]), quiet=True) as engine, open_store(folder / "db") as store:
    runner = Runner(engine, store)
    runner.complete(study.cells, {_WARM_UP_DRAWS})
    began = time.perf_counter()
    runner.complete(study.cells, study.draws)
    summarise(study, runner)
    write_draws(study, runner, folder / "draws.csv")
    print(time.perf_counter() - began)
"""


class StudyCost(NamedTuple):
    """The time of a study's draws, and the peak memory of its main process."""

    draws: int
    jobs: int
    seconds: float
    megabytes: float


def study_cost(schemes: Sequence[str], draws: int, jobs: int = 1) -> StudyCost:
    """Run a study in a process of its own, and return what it cost."""
    study_file = (
        f'schemes = {list(schemes)}\ndraws = {draws + _WARM_UP_DRAWS}\nfigures = ["rate"]\n'
    )
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "study.toml").write_text(study_file)
        finished = in_fresh_process(_TIME_THE_DRAWS, folder, str(jobs))
    return StudyCost(draws, jobs, float(finished.output), finished.megabytes)


def studies(bench: Bench) -> None:
    """Run one study with one job and two, and with ten times the draws; then SDR against RJD."""
    few_draws = 5 * bench.draws
    short = study_cost(_FOUR_SCHEMES, few_draws)
    long = study_cost(_FOUR_SCHEMES, 10 * few_draws)
    long_on_two_cores = study_cost(_FOUR_SCHEMES, 10 * few_draws, jobs=2)
    bench.target("two jobs against one", long.seconds / long_on_two_cores.seconds, "×", least=1.7)
    bench.target("time for ten times the draws", long.seconds / short.seconds, "×", most=12)
    bench.target("memory for ten times the draws", long.megabytes / short.megabytes, "×", most=1.2)

    sdr = study_cost(["rjd-sdr-lowrank"], few_draws)
    rjd = study_cost(["rjd"], few_draws)
    slowdown = sdr.seconds / rjd.seconds
    bench.target("a study of rjd-sdr-lowrank against one of rjd", slowdown, "×", most=100)

    columns = ("Draws", "Jobs", "Time (s)", "Main process (MB)")
    caption = "Four schemes, with statistics and draws.csv; start-up and rendering are left out."
    table = doc.table(columns, [short, long, long_on_two_cores], caption)
    bench.section("Studies", "studies", table)
