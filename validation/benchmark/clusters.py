"""What serving clusters cost the large network, in time and in rate."""

from functools import partial

from refimpl import Scenario, solve
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.demanding import LARGE
from validation.benchmark.races import Bench
from validation.harness.statistics import timed
from validation.report import document as doc

CLUSTER_SIZE = 10


def clusters(bench: Bench) -> None:
    """Solve one draw of the large network with every AP serving, and with the nearest ten."""
    scenario = Scenario().replace(**LARGE)
    everywhere = scenario.draw(bench.seed)
    clustered = scenario.replace(cluster_size=CLUSTER_SIZE).draw(bench.seed)
    rows = []
    for transmission in TRANSMISSIONS:
        run = partial(solve, method="accelerated", transmission=transmission, backend="compiled")
        full, full_seconds = timed(partial(run, everywhere))
        own, own_seconds = timed(partial(run, clustered))
        name = f"clusters of {CLUSTER_SIZE} APs, {transmission}"
        bench.target(
            f"time with {name}, over that without", own_seconds / full_seconds, "×", most=5
        )
        bench.target(f"runs that converge with {name}", 100 * own.converged, "%", least=100)
        given_up = doc.percent(1 - own.rate / full.rate)
        rates = (f"{full.rate:.2f}", f"{own.rate:.2f}", given_up)
        rows.append((transmission, *rates, full_seconds, own_seconds))
    columns = ("Transmission", "Rate", "With clusters", "Given up", "Time (s)", "With clusters (s)")
    bench.blocks += [doc.heading("Serving clusters", 1, "clusters"), doc.table(columns, rows)]
