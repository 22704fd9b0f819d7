"""What goes beyond the manuscript: exact phases, eq. (9), a free modulus and cascaded channels."""

from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import Scenario, solve, solve_phases
from refimpl.arrays import RealArray
from refimpl.choices import Method, Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import ACCELERATED, Bench, Row, Solver, Tally, percent_above
from validation.benchmark.measuring import peak_megabytes
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.harness.statistics import estimate, timed
from validation.report import document as doc


class ExactCase(NamedTuple):
    """One size of the discrete P5, and the targets for branch and bound on it."""

    N: int
    bits: int
    instances_per_draw: int
    time_limit: int
    least_percent_proved: int
    most_median_seconds: float | None


EXACT_CASES = (
    ExactCase(
        N=20,
        bits=1,
        instances_per_draw=5,
        time_limit=60,
        least_percent_proved=100,
        most_median_seconds=0.1,
    ),
    ExactCase(
        N=20,
        bits=2,
        instances_per_draw=5,
        time_limit=60,
        least_percent_proved=100,
        most_median_seconds=0.5,
    ),
    ExactCase(
        N=50,
        bits=1,
        instances_per_draw=2,
        time_limit=10,
        least_percent_proved=90,
        most_median_seconds=None,
    ),
)
FREE_MODULUS_CASES = ((0.001, 20), (0.001, 100), (0.01, 100), (0.1, 20))  # Each is κ² and N.


def exact_phases(bench: Bench) -> None:
    """Time branch and bound on P5 from early and late iterates."""
    rows = [_exact_case(bench, case) for case in EXACT_CASES]
    columns = ("RN", "Bits", "Instances", "Proved", "Median (s)", "Longest (s)")
    bench.section("The exact discrete optimum", "exact", doc.table(columns, rows))


def _exact_case(bench: Bench, case: ExactCase) -> Row:
    """Record the targets for one size, and return its row in the report."""
    setting = Setting(QUICK, bench.seed)
    solver = partial(solve_phases, method="exact", bits=case.bits, time_limit=case.time_limit)
    proved = []
    times = []
    for index in range(case.instances_per_draw * bench.draws):
        _, P5, _ = setting.phase_instance("exact", index, N=case.N)
        result, seconds = timed(partial(solver, P5.Z, P5.omega))
        proved.append(result.proved)
        times.append(seconds)
    share_proved = float(np.mean(proved))
    median_seconds = float(np.median(times))

    elements = setting.scenario.R * case.N
    size = f"RN = {elements}, 1 bit" if case.bits == 1 else f"RN = {elements}, {case.bits} bits"
    name = f"exact optima proved within {case.time_limit} s, {size}"
    bench.target(name, 100 * share_proved, "%", least=case.least_percent_proved)
    if case.most_median_seconds is not None:
        name = f"their median time, {size}"
        bench.target(name, median_seconds, " s", most=case.most_median_seconds)
    return (elements, case.bits, len(times), doc.percent(share_proved), median_seconds, max(times))


def _average_rates(tally: Tally) -> RealArray:
    return np.array([result.average_rate.mean for result in tally.results])


def average_objective(bench: Bench) -> None:
    """Maximise the rate of P2 and the average rate of eq. (9), and score both on fresh errors."""
    solvers: dict[str, Solver] = {
        "rate": ACCELERATED,
        "average": partial(ACCELERATED, objective="average"),
    }
    rows: list[Row] = []
    for transmission in TRANSMISSIONS:
        for kappa2 in (0.001, 0.01, 0.1):
            must_gain = kappa2 == 0.1  # With a smaller error, it only must not lose.
            count = bench.draws // 2 if must_gain else bench.draws // 4
            networks = bench.networks(Scenario(kappa2=kappa2), max(count, 2))
            tallies = bench.race(networks, solvers, transmission=transmission)
            ratios = _average_rates(tallies["average"]) / _average_rates(tallies["rate"])
            gain = estimate(100 * (ratios - 1))

            case = f"κ² = {kappa2:g}, {transmission}"
            if must_gain:
                bench.target(f"gain from maximising eq. (9), {case}", gain.mean, "%", least=3)
            else:
                bench.target(f"upper end of that gain's interval, {case}", gain.high, "%", least=0)
            milliseconds = tallies["average"].milliseconds
            rows.append((transmission, kappa2, len(networks), gain, milliseconds))
    columns = ("Transmission", "κ²", "Draws", "Gain (%)", "Time (ms)")
    bench.section("Eq. (9) as the objective", "average", doc.table(columns, rows))


def free_modulus(bench: Bench) -> None:
    """Put the free modulus beside the fixed one and beside no IRS, draw by draw."""
    solvers: dict[str, Solver] = {
        "fixed": ACCELERATED,
        "free": partial(ACCELERATED, modulus="free"),
    }
    rows: list[Row] = []
    worst_shortfall: float = 0
    for transmission in TRANSMISSIONS:
        for kappa2, N in FREE_MODULUS_CASES:
            networks = bench.networks(Scenario(kappa2=kappa2, N=N))
            fixed, free = bench.race(networks, solvers, transmission=transmission).values()
            direct_links = [channels.without_irs() for channels in networks]
            no_irs = bench.tally(direct_links, ACCELERATED, transmission=transmission)

            # A free modulus allows both other designs, so it should never do worse.
            shortfalls = np.maximum(fixed.rates, no_irs.rates) - free.rates
            worst_shortfall = max(worst_shortfall, float(shortfalls.max()))
            if (transmission, kappa2, N) == ("noncoherent", 0.001, 100):
                gain = percent_above(free.rate, fixed.rate)
                bench.target("free over fixed modulus, κ² = 0.001, N = 100", gain, "%", least=5)

            rates = [f"{tally.rate:.2f}" for tally in (no_irs, fixed, free)]
            rows.append((transmission, kappa2, N, *rates, free.milliseconds))

    name = "free below the fixed modulus or no IRS, on any draw"
    bench.target(name, worst_shortfall, " bit/s/Hz", most=0.01)
    columns = ("Transmission", "κ²", "N", "No IRS", "Fixed", "Free", "Time (ms)")
    bench.section("A free modulus", "free", doc.table(columns, rows))


def cascaded(bench: Bench) -> None:
    """Measure what it costs to be given the cascaded channel in place of its two links."""
    methods: tuple[Method, ...] = ("rjd", "accelerated")
    for method in methods:
        for transmission in TRANSMISSIONS:
            slowdown = _cascaded_slowdown(bench, method, transmission)
            name = f"cascaded against separate links, {method}, {transmission}"
            bench.target(name, slowdown, "×", most=3)

        small = _cascaded_megabytes(bench, method, N=100)
        large = _cascaded_megabytes(bench, method, N=1000)
        name = f"its memory for ten times the elements, {method}"
        bench.target(name, large / small, "×", most=11)


def _cascaded_slowdown(bench: Bench, method: Method, transmission: Transmission) -> float:
    """Return the ratio of the times. With no CSI error, both forms pose the same problem."""
    separate_draws = bench.networks(Scenario(kappa2=0, error_model="separate"))
    cascaded_draws = bench.networks(Scenario(kappa2=0, error_model="cascaded"))
    solver = partial(solve, method=method, transmission=transmission)

    separate_total = 0.0
    cascaded_total = 0.0
    for as_links, as_product in zip(separate_draws, cascaded_draws, strict=True):
        _, separate_seconds = timed(partial(solver, as_links), repeats=2)
        _, cascaded_seconds = timed(partial(solver, as_product), repeats=2)
        separate_total += separate_seconds
        cascaded_total += cascaded_seconds
    return cascaded_total / separate_total


def _cascaded_megabytes(bench: Bench, method: Method, N: int) -> float:
    (channels,) = bench.networks(Scenario(N=N, error_model="cascaded"), 1)
    return peak_megabytes(partial(solve, channels, method, max_iter=2))
