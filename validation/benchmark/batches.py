"""How much sooner `solve_many` finishes on two cores than on one."""

from validation.benchmark.bench import Bench, Row
from validation.benchmark.measuring import in_fresh_process
from validation.report import document as doc

BATCH_FACTOR = 10  # A batch has this many times the benchmark's draws, so 200 by default.
ORDER_OF_JOBS = (1, 2, 2, 1)  # In this order, a drift in the machine's speed favours neither.

# The time includes starting the workers and loading the kernels, as a user's first call does.
_BATCH = """
import sys, time, refimpl
count, seed, jobs = map(int, sys.argv[1:])
draws = refimpl.Scenario(L=8, K=6, N=40).draws(count, seed)
began = time.perf_counter()
results = refimpl.solve_many(draws, jobs=jobs, method="accelerated", backend="compiled")
print(time.perf_counter() - began, sum(result.rate for result in results) / count)
"""


def batches(bench: Bench) -> None:
    """Solve one batch with one job and with two. Each solve takes about a tenth of a second."""
    count = BATCH_FACTOR * bench.draws
    rows: list[Row] = []
    seconds_by_jobs = {1: 0.0, 2: 0.0}
    for jobs in ORDER_OF_JOBS:
        output = in_fresh_process(_BATCH, str(count), str(bench.seed), str(jobs)).output
        seconds, mean_rate = map(float, output.split())
        seconds_by_jobs[jobs] += seconds
        rows.append((jobs, seconds, seconds / count, f"{mean_rate:.9f}"))

    name = f"solve_many on {count} draws, two jobs against one"
    bench.target(name, seconds_by_jobs[1] / seconds_by_jobs[2], "×", least=1.6)
    columns = ("Jobs", "Time (s)", "For each draw (s)", "Mean rate (bit/s/Hz)")
    bench.section("Many draws", "batches", doc.table(columns, rows))
