"""How time and memory grow with the size of the network."""

from functools import partial

from refimpl import Scenario
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import ACCELERATED, RJD, Bench
from validation.benchmark.measuring import in_fresh_process, peak_megabytes
from validation.report import document as doc
from validation.report.blocks import Panel

# For each size that is varied, the scenario at each of its values.
SCENARIOS = {
    "N": {N: Scenario(N=N) for N in (20, 100, 300, 1000)},
    "K": {K: Scenario(K=K) for K in (2, 4, 8, 16)},
    "L": {L: Scenario(L=L) for L in (3, 6, 12, 24)},
}
SHORT_RUNS = {"rjd": partial(RJD, max_iter=5), "accelerated": partial(ACCELERATED, max_iter=5)}
_SOLVE_WITH_1000_ELEMENTS = """
import sys, refimpl
refimpl.solve(refimpl.Scenario(N=1000).draw(), "accelerated", sys.argv[1], backend="compiled")
"""


def sizes(bench: Bench) -> None:
    """Vary N, K and L one at a time."""
    panels = []
    for size_name, scenarios in SCENARIOS.items():
        panels += _time_and_memory(bench, size_name, scenarios)
    for transmission in TRANSMISSIONS:
        _targets_at_1000_elements(bench, transmission)
    figure = doc.figure("size", "One size varies at a time; noncoherent.", panels)
    bench.section("Size", "size", figure)


def _time_and_memory(bench: Bench, size_name: str, scenarios: dict[int, Scenario]) -> list[Panel]:
    """Return one panel of each solver's time against a size, and one of its memory."""
    draws_by_size = [bench.networks(scenario, 2) for scenario in scenarios.values()]
    time_curves = []
    memory_curves = []
    for method, solver in SHORT_RUNS.items():
        tallies = [bench.tally(draws, solver, tol=0) for draws in draws_by_size]
        times = [tally.milliseconds_per_evaluation for tally in tallies]
        peaks = [peak_megabytes(partial(solver, draws[0])) for draws in draws_by_size]
        time_curves.append(doc.series(method, list(scenarios), times, key=method))
        memory_curves.append(doc.series(method, list(scenarios), peaks, key=method))

    logarithmic_panel = partial(doc.panel, xscale="log", yscale="log")
    return [
        logarithmic_panel(size_name, "Time per evaluation (ms)", time_curves),
        logarithmic_panel(size_name, "Peak memory of a solve (MB)", memory_curves),
    ]


def _targets_at_1000_elements(bench: Bench, transmission: Transmission) -> None:
    small = bench.tally(bench.networks(Scenario(N=100)), ACCELERATED, transmission=transmission)
    large = bench.tally(bench.networks(Scenario(N=1000)), ACCELERATED, transmission=transmission)
    growth = large.milliseconds_per_evaluation / small.milliseconds_per_evaluation
    bench.target(f"time per gradient, N = 1,000 against 100, {transmission}", growth, "×", most=12)

    process = in_fresh_process(_SOLVE_WITH_1000_ELEMENTS, transmission)
    name = f"peak memory of the process at N = 1,000, {transmission}"
    bench.target(name, process.megabytes, " MB", most=1000)
