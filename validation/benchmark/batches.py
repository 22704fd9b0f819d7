"""How much sooner `solve_many` finishes on two cores than on one."""

from validation.benchmark.processes import in_fresh_process
from validation.benchmark.races import Bench
from validation.report import document as doc

DRAWS_FOR_EACH = 10  # of the benchmark's draws, so 200 by default
ORDER = (1, 2, 2, 1)  # of the jobs, so that a drift in the machine's speed favours neither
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
    count = DRAWS_FOR_EACH * bench.draws
    rows = []
    total = {1: 0.0, 2: 0.0}
    for jobs in ORDER:
        output = in_fresh_process(_BATCH, str(count), str(bench.seed), str(jobs)).output
        seconds, mean_rate = map(float, output.split())
        total[jobs] += seconds
        rows.append((jobs, seconds, seconds / count, f"{mean_rate:.9f}"))
    name = f"solve_many on {count} draws, two jobs against one"
    bench.target(name, total[1] / total[2], "×", least=1.6)
    columns = ("Jobs", "Time (s)", "For each draw (s)", "Mean rate (bit/s/Hz)")
    bench.blocks += [doc.heading("Many draws", 1, "batches"), doc.table(columns, rows)]
