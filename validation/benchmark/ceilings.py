"""The ceiling: how far above our best design it lies, and what it costs."""

from functools import partial
from typing import Any

import numpy as np

from refimpl import Channels, ceiling
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.races import Bench
from validation.benchmark.solvers import ACCELERATED
from validation.cases.crowded import KINDS
from validation.cases.networks import stream
from validation.harness.statistics import timed
from validation.report import document as doc

# The settings, and the target for the coherent gap in percent, which is a mean over four draws.
SCENARIOS: dict[str, tuple[dict[str, Any], float | None]] = {
    "The manuscript's scenario": ({}, 4.5),
    "Perfect CSI": ({"kappa2": 0}, 3.2),
    "Perfect CSI, one user": ({"kappa2": 0, "K": 1}, 0.1),
    "κ² = 0.01": ({"kappa2": 0.01}, 8.3),
    "κ² = 0.01, N = 100": ({"kappa2": 0.01, "N": 100}, 17),
    "N = 100": ({"N": 100}, None),
    "0.1 mW": ({"p_max": 1e-4}, None),
}


def ceilings(bench: Bench) -> None:
    """Put the ceiling beside eight starts, and its time beside one warm run of RJD."""
    rows, seconds, count = [], {}, max(bench.draws // 2, 2)

    def gaps(name: str, networks: list[Channels], transmission: Transmission) -> Any:
        solvers = {"best": ACCELERATED | {"starts": 8}, "rjd": {}}
        best, rjd = bench.race(networks, solvers, transmission=transmission).values()
        found = [timed(partial(ceiling, channels, transmission)) for channels in networks]
        rates, spent = np.array([own.rate for own, _ in found]), np.mean([t for _, t in found])
        seconds[name, transmission] = spent, rjd.seconds / len(networks)
        gap = doc.percent(rates.mean() / best.rate - 1)
        rows.append((name, transmission, f"{best.rate:.2f}", f"{rates.mean():.2f}", gap, spent))
        return 100 * (rates / [result.rate for result in best.results] - 1)

    for name, (settings, known) in SCENARIOS.items():
        networks = bench.networks(count, **settings)
        own = gaps(name, networks, "coherent")
        gaps(name, networks, "noncoherent")
        if known is not None:  # two standard errors of the difference between the two means
            most = known + 2 * own.std(ddof=1) * np.sqrt(1 / 4 + 1 / count)
            bench.target(
                f"coherent gap to the ceiling: {name}", own.mean(), "%", most=round(most, 2)
            )
    for name in ("square", "similar", "overloaded", "full MIMO", "pairs"):
        networks = [KINDS[name].draw(stream(bench.seed, name, index)) for index in range(count)]
        gaps(name.capitalize().replace("mimo", "MIMO"), networks, KINDS[name].transmission)
    for file, draws in bench.files.items():
        gaps(file, draws, "coherent")
    for transmission in TRANSMISSIONS:
        (small, rjd), (large, _) = (
            seconds[n, transmission] for n in (next(iter(SCENARIOS)), "N = 100")
        )
        bench.target(f"its time against rjd's, {transmission}", float(small / rjd), "×", most=40)
        bench.target(
            f"its time at RN = 300 against 60, {transmission}", float(large / small), "×", most=15
        )
    columns = ("Network", "Transmission", "8 starts", "Ceiling", "Gap", "Its time (s)")
    bench.blocks += [doc.heading("The ceiling", 1, "ceiling"), doc.table(columns, rows)]
