"""The joint solvers: speed against the reference, quality, and rate against time."""

from typing import Any

from refimpl import solve
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.races import Bench
from validation.cases.optima import known_optima
from validation.report import document as doc

REFERENCE: dict[str, Any] = {"backend": "reference"}
ACCELERATED: dict[str, Any] = {"method": "accelerated"}


def speed(bench: Bench) -> None:
    """Time the compiled solvers against the reference RJD."""
    rows = []
    solvers = {
        "rjd, reference": REFERENCE,
        "rjd": {},
        "accelerated": ACCELERATED,
        "accelerated, tol 1e-2": ACCELERATED | {"tol": 1e-2},
    }
    for N in (20, 100):
        for transmission in TRANSMISSIONS:
            raced = bench.race(bench.networks(N=N), solvers, transmission=transmission)
            base, where = raced["rjd, reference"], f"N = {N}, {transmission}"
            if N == 20:
                bench.target(
                    f"rjd, compiled against reference, {where}",
                    base.seconds / raced["rjd"].seconds,
                    "×",
                    least=15,
                )
            ours = raced["accelerated"]
            bench.target(
                f"accelerated against reference rjd, {where}",
                base.seconds / ours.seconds,
                "×",
                least=25,
            )
            bench.target(
                f"its mean rate, {where}", 100 * (ours.rate / base.rate - 1), "%", least=-0.5
            )
            rows += [
                (
                    N,
                    transmission,
                    name,
                    t.milliseconds,
                    base.seconds / t.seconds,
                    t.evaluations,
                    f"{t.rate:.3f}",
                )
                for name, t in raced.items()
            ]
    columns = ("N", "Transmission", "Solver", "Time (ms)", "Speed-up", "Evaluations", "Mean rate")
    bench.blocks += [doc.heading("Speed", 1, "speed"), doc.table(columns, rows)]


def quality(bench: Bench) -> None:
    """Measure what more starts and gradual quantisation gain."""
    solvers = {
        "rjd": {},
        "accelerated, 8 starts": ACCELERATED | {"starts": 8},
        "rjd, 2 bits": {"bits": 2},
        "accelerated, 2 bits": ACCELERATED | {"bits": 2},
    }
    rows = []
    for transmission, least in zip(TRANSMISSIONS, (8, 4), strict=True):
        raced = bench.race(bench.networks(), solvers, transmission=transmission)
        rjd, starts, rjd_bits, bits = (tally.rate for tally in raced.values())
        if transmission == "noncoherent":
            bench.target(
                "accelerated, 8 starts, against rjd, noncoherent",
                100 * (starts / rjd - 1),
                "%",
                least=2.5,
            )
        bench.target(
            f"accelerated against rjd, 2 bits, {transmission}",
            100 * (bits / rjd_bits - 1),
            "%",
            least=least,
        )
        rows += [
            (transmission, name, tally.milliseconds, f"{tally.rate:.3f}")
            for name, tally in raced.items()
        ]
    optima = list(known_optima(bench.seed, bench.draws))
    short = max(
        case.rate - solve(case.channels, "accelerated", t).rate
        for case in optima
        for t in TRANSMISSIONS
    )
    bench.target("accelerated below the known optima, −10 to 40 dB", short, " bit/s/Hz", most=1e-4)
    for file, draws in bench.files.items():
        own = {
            "rjd, tol 1e-6": {"tol": 1e-6},
            "accelerated, 8 starts": solvers["accelerated, 8 starts"],
        }
        raced = bench.race(draws, own)
        rows += [(file, name, t.milliseconds, f"{t.rate:.4f}") for name, t in raced.items()]
    bench.blocks += [
        doc.heading("Quality", 1, "quality"),
        doc.table(("Channels", "Solver", "Time (ms)", "Mean rate"), rows),
    ]


def rate_against_time(bench: Bench) -> None:
    """Stop each solver after more and more iterations."""
    solvers = {
        ("rjd, reference", "0"): (REFERENCE, (1, 3, 10, 30, 100)),
        ("rjd, compiled", "rjd"): ({}, (1, 3, 10, 30, 100, 300, 1000)),
        ("accelerated", "accelerated"): (ACCELERATED, (1, 2, 3, 5, 10, 30)),
    }
    panels = []
    for transmission in TRANSMISSIONS:
        curves = []
        for (label, key), (settings, limits) in solvers.items():
            runs = {str(limit): settings | {"max_iter": limit} for limit in limits}
            networks = bench.networks(min(bench.draws, 10))
            races = [bench.race(networks, runs, transmission=transmission, tol=0) for _ in range(2)]
            times = [min(race[run].milliseconds for race in races) for run in runs]
            curves.append(doc.series(label, times, [t.rate for t in races[0].values()], key=key))
        panels.append(
            doc.panel(
                "Time (ms)", "Mean rate (bit/s/Hz)", curves, transmission.capitalize(), xscale="log"
            )
        )
    bench.blocks += [
        doc.heading("Rate against time", 1, "time"),
        doc.figure("time", "N = 20, from shared starts.", panels),
    ]
