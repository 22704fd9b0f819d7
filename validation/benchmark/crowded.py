"""The search over streams, on crowded networks, whose users compete for the APs' antennas."""

import numpy as np

from refimpl import Channels
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import ACCELERATED, EIGHT_STARTS, RJD, Bench, Row, percent_above
from validation.cases.crowded import KINDS, NetworkKind, best_signs, identical_users
from validation.cases.networks import named_rng
from validation.report import document as doc

MANY_STARTS = 24  # The search for the best known design gives each solver this many starts.


def crowded(bench: Bench) -> None:
    """Put one start beside RJD, and eight beside the best of a much longer search."""
    count = max(bench.draws // 2, 1)
    rows = [_compare_solvers(bench, name, kind, count) for name, kind in KINDS.items()]
    _identical_users(bench)
    _tiny_networks(bench)

    columns = ("Network", "rjd", "One start", "8 starts", "Best known", "One start (ms)")
    caption = f"Mean rates over {count} draws. The best known adds {MANY_STARTS} starts of each."
    bench.section("Users that compete", "crowded", doc.table(columns, rows, caption))


def _compare_solvers(bench: Bench, name: str, kind: NetworkKind, count: int) -> Row:
    """Record the targets for one kind of network, and return its row in the report."""
    networks = bench.networks_of_kind(kind, name, count)
    solvers = {"rjd": RJD, "one start": ACCELERATED, "eight starts": EIGHT_STARTS}
    rjd, one_start, eight_starts = bench.race(networks, solvers, **kind.settings).values()

    longer_search = [_best_of_longer_search(channels, kind, bench.seed) for channels in networks]
    all_rates = [rjd.rates, one_start.rates, eight_starts.rates, longer_search]
    best_known = np.max(all_rates, axis=0).mean()

    gain = percent_above(one_start.rate, rjd.rate)
    bench.target(f"one start against rjd, {name}", gain, "%", least=0)
    shortfall = round(100 * (1 - eight_starts.rate / best_known), 6)
    most = 3 if name == "pairs" else 0.5
    bench.target(f"8 starts below the best known, {name}", shortfall, "%", most=most)

    rates = [f"{rate:.3f}" for rate in (rjd.rate, one_start.rate, eight_starts.rate, best_known)]
    return (name, *rates, one_start.milliseconds)


def _best_of_longer_search(channels: Channels, kind: NetworkKind, seed: int) -> float:
    """Return the best rate from many starts of each solver, on a seed that no race uses."""
    rates = [
        solver(channels, starts=MANY_STARTS, seed=(seed, 0, 1), **kind.settings).rate
        for solver in (RJD, ACCELERATED)
    ]
    if kind.bits:
        rates.append(best_signs(channels))
    return max(rates)


def _identical_users(bench: Bench) -> None:
    """Where all users have the same channel, the solver should do as well as serving one alone."""
    shortfalls = []
    for index in range(bench.draws):
        rng = named_rng(bench.seed, "identical", index)
        transmission = TRANSMISSIONS[index % 2]
        channels, rate_of_one = identical_users(rng, 1 + index % 3, 2 + index % 5, transmission)
        shortfalls.append(rate_of_one - ACCELERATED(channels, transmission=transmission).rate)
    bench.target("identical users, below serving one", max(shortfalls), " bit/s/Hz", most=1e-4)


def _tiny_networks(bench: Bench) -> None:
    """Time the search where a step costs least, so that its own overhead shows most."""
    for snr_db in (10, 20):
        kind = NetworkKind(3, 3, 1, snr_db=snr_db, transmission="noncoherent")
        networks = bench.networks_of_kind(kind, "tiny", 5 * bench.draws)
        rjd, accelerated = bench.race(networks, {"rjd": RJD, "accelerated": ACCELERATED}).values()
        name = f"accelerated's time over rjd's, 3 APs and 3 users of one antenna, {snr_db} dB"
        bench.target(name, accelerated.seconds / rjd.seconds, "×", most=25)
