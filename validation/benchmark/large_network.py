"""The accelerated solver on 100 APs, 40 users and 1,000 elements, with and without clusters."""

from functools import partial

from refimpl import Scenario
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import ACCELERATED, Bench, Row
from validation.benchmark.measuring import in_fresh_process
from validation.harness.statistics import timed
from validation.report import document as doc

SETTINGS = {
    "L": 100,
    "K": 40,
    "R": 10,
    "N": 100,
    "Mu": 1,
    "user_radius": 80,
    "user_y": 50,
    "error_scale": "nmse",
    "kappa2": 0.01,
}
CLUSTER_SIZE = 10
_SOLVE = f"""
import sys, time, refimpl
channels = refimpl.Scenario(**{SETTINGS}).draw(0)
began = time.perf_counter()
result = refimpl.solve(channels, "accelerated", sys.argv[1])
print(time.perf_counter() - began, result.rate, result.evaluations, int(result.converged))
"""


def large_network(bench: Bench) -> None:
    """Solve one draw in a process of its own, so that the peak memory is that solve's alone."""
    rows: list[Row] = []
    for transmission in ("coherent", "noncoherent"):
        finished = in_fresh_process(_SOLVE, transmission)
        seconds, rate, evaluations, converged = map(float, finished.output.split())
        name = f"peak memory on the large network, {transmission}"
        bench.target(name, finished.megabytes, " MB", most=1000)
        yes_or_no = "yes" if converged else "no"
        rows.append((transmission, f"{rate:.2f}", int(evaluations), seconds, yes_or_no))
    columns = ("Transmission", "Rate", "Evaluations", "Time (s)", "Converged")
    bench.section("A large network", "large", doc.table(columns, rows))


def clusters(bench: Bench) -> None:
    """Solve one draw with every AP serving every user, and with only a user's nearest ten."""
    scenario = Scenario().replace(**SETTINGS)
    without_clusters = scenario.draw(bench.seed)
    with_clusters = scenario.replace(cluster_size=CLUSTER_SIZE).draw(bench.seed)

    rows: list[Row] = []
    for transmission in TRANSMISSIONS:
        solver = partial(ACCELERATED, transmission=transmission, backend="compiled")
        full, full_seconds = timed(partial(solver, without_clusters))
        clustered, clustered_seconds = timed(partial(solver, with_clusters))

        case = f"clusters of {CLUSTER_SIZE} APs, {transmission}"
        slowdown = clustered_seconds / full_seconds
        percent_converged = 100 if clustered.converged else 0
        bench.target(f"time with {case}, over that without", slowdown, "×", most=5)
        bench.target(f"runs that converge with {case}", percent_converged, "%", least=100)

        given_up = doc.percent(1 - clustered.rate / full.rate)
        rates = (f"{full.rate:.2f}", f"{clustered.rate:.2f}")
        rows.append((transmission, *rates, given_up, full_seconds, clustered_seconds))
    columns = ("Transmission", "Rate", "With clusters", "Given up", "Time (s)", "With clusters (s)")
    bench.section("Serving clusters", "clusters", doc.table(columns, rows))
