"""What goes beyond the manuscript: exact phases, eq. (9), a free modulus, cascaded channels."""

from functools import partial

import numpy as np

from refimpl import solve, solve_phases
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.races import Bench
from validation.benchmark.scaling import peak_megabytes
from validation.benchmark.solvers import ACCELERATED
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.harness.statistics import estimate, timed
from validation.report import document as doc

FREE_ROWS = ((0.001, 20), (0.001, 100), (0.01, 100), (0.1, 20))  # κ² and N


def exact_phases(bench: Bench) -> None:
    """Time branch and bound on P5 from early and late iterates."""
    rows = []
    for N, bits, count, limit, most in (
        (20, 1, 5, 60, 0.1),
        (20, 2, 5, 60, 0.5),
        (50, 1, 2, 10, None),
    ):
        runs = []
        for index in range(count * bench.draws):
            P5 = Setting(QUICK, bench.seed).phase_instance("exact", index, N=N)[1]
            runs.append(
                timed(partial(solve_phases, P5.Z, P5.omega, "exact", bits=bits, time_limit=limit))
            )
        proved, seconds = 100 * np.mean([r.proved for r, _ in runs]), [s for _, s in runs]
        where = f"RN = {3 * N}, {bits} bit{'s' * (bits > 1)}"
        bench.target(
            f"exact optima proved within {limit} s, {where}", proved, "%", least=100 if most else 90
        )
        if most:
            bench.target(f"their median time, {where}", float(np.median(seconds)), " s", most=most)
        rows.append(
            (3 * N, bits, len(runs), doc.percent(proved / 100), np.median(seconds), max(seconds))
        )
    columns = ("RN", "Bits", "Instances", "Proved", "Median (s)", "Longest (s)")
    bench.blocks += [
        doc.heading("The exact discrete optimum", 1, "exact"),
        doc.table(columns, rows),
    ]


def average_objective(bench: Bench) -> None:
    """Score both objectives' designs on the same fresh errors."""
    rows, solvers = [], {"rate": ACCELERATED, "average": ACCELERATED | {"objective": "average"}}
    for transmission in TRANSMISSIONS:
        for kappa2 in (0.001, 0.01, 0.1):
            networks = bench.networks(
                max(bench.draws // (2 if kappa2 == 0.1 else 4), 2), kappa2=kappa2
            )
            raced = bench.race(networks, solvers, transmission=transmission)
            bound, found = (
                np.array([r.average_rate.mean for r in tally.results]) for tally in raced.values()
            )
            gain, where = estimate(100 * (found / bound - 1)), f"κ² = {kappa2:g}, {transmission}"
            if kappa2 == 0.1:
                bench.target(f"gain from maximising eq. (9), {where}", gain.mean, "%", least=3)
            else:
                bench.target(f"upper end of that gain's interval, {where}", gain.high, "%", least=0)
            rows.append((transmission, kappa2, len(networks), gain, raced["average"].milliseconds))
    columns = ("Transmission", "κ²", "Draws", "Gain (%)", "Time (ms)")
    bench.blocks += [
        doc.heading("Eq. (9) as the objective", 1, "average"),
        doc.table(columns, rows),
    ]


def free_modulus(bench: Bench) -> None:
    """Put the free modulus beside the fixed one and beside no IRS, draw by draw."""
    rows, shortfalls, solvers = (
        [],
        [],
        {"fixed": ACCELERATED, "free": ACCELERATED | {"modulus": "free"}},
    )
    for transmission in TRANSMISSIONS:
        for kappa2, N in FREE_ROWS:
            networks = bench.networks(kappa2=kappa2, N=N)
            fixed, free = bench.race(networks, solvers, transmission=transmission).values()
            none = bench.race(
                (ch.without_irs() for ch in networks), {"": ACCELERATED}, transmission=transmission
            )[""]
            draws = zip(free.results, fixed.results, none.results, strict=True)
            shortfalls += [max(a.rate, b.rate) - own.rate for own, a, b in draws]
            if (transmission, kappa2, N) == ("noncoherent", 0.001, 100):
                bench.target(
                    "free over fixed modulus, κ² = 0.001, N = 100",
                    100 * (free.rate / fixed.rate - 1),
                    "%",
                    least=5,
                )
            rows.append(
                (
                    transmission,
                    kappa2,
                    N,
                    *(f"{t.rate:.2f}" for t in (none, fixed, free)),
                    free.milliseconds,
                )
            )
    bench.target(
        "free below the fixed modulus or no IRS, on any draw",
        max(*shortfalls, 0),
        " bit/s/Hz",
        most=0.01,
    )
    columns = ("Transmission", "κ²", "N", "No IRS", "Fixed", "Free", "Time (ms)")
    bench.blocks += [doc.heading("A free modulus", 1, "free"), doc.table(columns, rows)]


def cascaded(bench: Bench) -> None:
    """Solve the product of error-free links beside its factors, from shared starts."""
    for method in ("rjd", "accelerated"):
        for transmission in TRANSMISSIONS:
            seconds = np.zeros(2)
            for pair in zip(
                *(bench.networks(kappa2=0, error_model=m) for m in ("separate", "cascaded")),
                strict=True,
            ):
                seconds += [
                    timed(partial(solve, channels, method, transmission), 2)[1] for channels in pair
                ]
            bench.target(
                f"cascaded against separate links, {method}, {transmission}",
                seconds[1] / seconds[0],
                "×",
                most=3,
            )
        small, large = (
            peak_megabytes(
                partial(
                    solve, bench.networks(1, N=N, error_model="cascaded")[0], method, max_iter=2
                )
            )
            for N in (100, 1000)
        )
        bench.target(
            f"its memory for ten times the elements, {method}", large / small, "×", most=11
        )
