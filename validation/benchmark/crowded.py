"""The search over streams, on networks whose users compete."""

from typing import Any

import numpy as np

from refimpl import solve
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.races import Bench
from validation.benchmark.solvers import ACCELERATED
from validation.cases.crowded import KINDS, Kind, best_signs, identical_users
from validation.cases.networks import stream
from validation.report import document as doc

MANY_STARTS = 24  # of each solver, on another seed, for the best design known


def crowded(bench: Bench) -> None:
    """Put one start beside RJD, and eight beside the best of a much longer search."""
    solvers = {"rjd": {}, "one": ACCELERATED, "eight": ACCELERATED | {"starts": 8}}
    rows, count = [], max(bench.draws // 2, 1)
    for name, kind in KINDS.items():
        networks = [kind.draw(stream(bench.seed, name, index)) for index in range(count)]
        raced = bench.race(networks, solvers, **kind.settings)
        found = [[result.rate for result in tally.results] for tally in raced.values()]
        for method in ("rjd", "accelerated"):
            longer: dict[str, Any] = kind.settings | {
                "starts": MANY_STARTS,
                "seed": (bench.seed, 0, 1),
            }
            found.append([solve(channels, method, **longer).rate for channels in networks])
        found += [[best_signs(channels) for channels in networks]] if kind.bits else []
        best, (rjd, one, eight) = np.max(found, axis=0).mean(), raced.values()
        bench.target(
            f"one start against rjd, {name}", 100 * (one.rate / rjd.rate - 1), "%", least=0
        )
        short, most = round(100 * (1 - eight.rate / best), 6), 3 if name == "pairs" else 0.5
        bench.target(f"8 starts below the best known, {name}", short, "%", most=most)
        rates = (f"{rate:.3f}" for rate in (rjd.rate, one.rate, eight.rate, best))
        rows.append((name, *rates, one.milliseconds))
    shortfalls = []
    for index in range(bench.draws):
        rng, transmission = stream(bench.seed, "identical", index), TRANSMISSIONS[index % 2]
        channels, alone = identical_users(rng, 1 + index % 3, 2 + index % 5, transmission)
        shortfalls.append(alone - solve(channels, "accelerated", transmission).rate)
    bench.target("identical users, below serving one", max(shortfalls), " bit/s/Hz", most=1e-4)
    _tiny_networks(bench)
    columns = ("Network", "rjd", "One start", "8 starts", "Best known", "One start (ms)")
    caption = f"Mean rates over {count} draws. The best known adds {MANY_STARTS} starts of each."
    bench.blocks += [
        doc.heading("Users that compete", 1, "crowded"),
        doc.table(columns, rows, caption),
    ]


def _tiny_networks(bench: Bench) -> None:
    """Time the search where a step costs least, so that its own overhead shows most."""
    for snr_db in (10, 20):
        kind = Kind(3, 3, 1, snr_db=snr_db, transmission="noncoherent")
        networks = [kind.draw(stream(bench.seed, "tiny", i)) for i in range(5 * bench.draws)]
        rjd, ours = bench.race(networks, {"rjd": {}, "one": ACCELERATED}).values()
        name = f"accelerated's time over rjd's, 3 APs and 3 users of one antenna, {snr_db} dB"
        bench.target(name, ours.seconds / rjd.seconds, "×", most=25)
