"""The joint solvers: their speed against RJD in NumPy, their quality, and rate against time."""

from functools import partial
from typing import NamedTuple

from refimpl import Scenario
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.bench import (
    ACCELERATED,
    EIGHT_STARTS,
    RJD,
    RJD_IN_NUMPY,
    Bench,
    Row,
    Solver,
    percent_above,
)
from validation.cases.optima import known_optima
from validation.report import document as doc
from validation.report.blocks import Curve

LEAST_GAIN_WITH_2_BITS = {"noncoherent": 8, "coherent": 4}  # Over RJD, in percent.


def speed(bench: Bench) -> None:
    """Time the compiled solvers against the reference, which is RJD in NumPy."""
    solvers: dict[str, Solver] = {
        "rjd, reference": RJD_IN_NUMPY,
        "rjd": RJD,
        "accelerated": ACCELERATED,
        "accelerated, tol 1e-2": partial(ACCELERATED, tol=1e-2),
    }
    rows: list[Row] = []
    for N in (20, 100):
        for transmission in TRANSMISSIONS:
            tallies = bench.race(bench.networks(Scenario(N=N)), solvers, transmission=transmission)
            reference = tallies["rjd, reference"]
            speed_ups = {name: reference.seconds / tally.seconds for name, tally in tallies.items()}

            case = f"N = {N}, {transmission}"
            if N == 20:
                name = f"rjd, compiled against reference, {case}"
                bench.target(name, speed_ups["rjd"], "×", least=15)
            name = f"accelerated against reference rjd, {case}"
            bench.target(name, speed_ups["accelerated"], "×", least=25)
            gain = percent_above(tallies["accelerated"].rate, reference.rate)
            bench.target(f"its mean rate, {case}", gain, "%", least=-0.5)

            for name, tally in tallies.items():
                cost = (tally.milliseconds, speed_ups[name], tally.evaluations)
                rows.append((N, transmission, name, *cost, f"{tally.rate:.3f}"))
    columns = ("N", "Transmission", "Solver", "Time (ms)", "Speed-up", "Evaluations", "Mean rate")
    bench.section("Speed", "speed", doc.table(columns, rows))


def quality(bench: Bench) -> None:
    """Measure what more starts and gradual quantisation gain, and how near the optimum we get."""
    rows: list[Row] = []
    for transmission in TRANSMISSIONS:
        rows += _starts_and_bits(bench, transmission)
    _known_optima(bench)

    for file_name, networks in bench.files.items():
        solvers: dict[str, Solver] = {
            "rjd, tol 1e-6": partial(RJD, tol=1e-6),
            "accelerated, 8 starts": EIGHT_STARTS,
        }
        for name, tally in bench.race(networks, solvers).items():
            rows.append((file_name, name, tally.milliseconds, f"{tally.rate:.4f}"))

    columns = ("Channels", "Solver", "Time (ms)", "Mean rate")
    bench.section("Quality", "quality", doc.table(columns, rows))


def _starts_and_bits(bench: Bench, transmission: Transmission) -> list[Row]:
    """Record the targets for one transmission, and return its rows in the report."""
    solvers: dict[str, Solver] = {
        "rjd": RJD,
        "accelerated, 8 starts": EIGHT_STARTS,
        "rjd, 2 bits": partial(RJD, bits=2),
        "accelerated, 2 bits": partial(ACCELERATED, bits=2),
    }
    tallies = bench.race(bench.networks(Scenario()), solvers, transmission=transmission)

    if transmission == "noncoherent":
        gain = percent_above(tallies["accelerated, 8 starts"].rate, tallies["rjd"].rate)
        bench.target("accelerated, 8 starts, against rjd, noncoherent", gain, "%", least=2.5)
    gain = percent_above(tallies["accelerated, 2 bits"].rate, tallies["rjd, 2 bits"].rate)
    least = LEAST_GAIN_WITH_2_BITS[transmission]
    bench.target(f"accelerated against rjd, 2 bits, {transmission}", gain, "%", least=least)

    return [
        (transmission, name, tally.milliseconds, f"{tally.rate:.3f}")
        for name, tally in tallies.items()
    ]


def _known_optima(bench: Bench) -> None:
    """Record how far the accelerated solver stays below optima that are known in closed form."""
    shortfalls = []
    for optimum in known_optima(bench.seed, bench.draws):
        for transmission in TRANSMISSIONS:
            result = ACCELERATED(optimum.channels, transmission=transmission)
            shortfalls.append(optimum.rate - result.rate)
    name = "accelerated below the known optima, −10 to 40 dB"
    bench.target(name, max(shortfalls), " bit/s/Hz", most=1e-4)


class StoppedEarly(NamedTuple):
    """A solver, and the numbers of iterations after which it is stopped."""

    label: str
    key: str  # Picks the colour of its curve.
    solver: Solver
    iteration_limits: tuple[int, ...]


STOPPED_EARLY = (
    StoppedEarly("rjd, reference", "0", RJD_IN_NUMPY, (1, 3, 10, 30, 100)),
    StoppedEarly("rjd, compiled", "rjd", RJD, (1, 3, 10, 30, 100, 300, 1000)),
    StoppedEarly("accelerated", "accelerated", ACCELERATED, (1, 2, 3, 5, 10, 30)),
)


def rate_against_time(bench: Bench) -> None:
    """Stop each solver after more and more iterations."""
    panels = []
    for transmission in TRANSMISSIONS:
        curves = [_progress(bench, stopped, transmission) for stopped in STOPPED_EARLY]
        title = transmission.capitalize()
        panels.append(doc.panel("Time (ms)", "Mean rate (bit/s/Hz)", curves, title, xscale="log"))
    figure = doc.figure("time", "N = 20, from shared starts.", panels)
    bench.section("Rate against time", "time", figure)


def _progress(bench: Bench, stopped: StoppedEarly, transmission: Transmission) -> Curve:
    """Return a solver's mean rate against its time, which is the shorter of two measurements."""
    networks = bench.networks(Scenario(), min(bench.draws, 10))
    runs = {
        f"{limit} iterations": partial(stopped.solver, max_iter=limit)
        for limit in stopped.iteration_limits
    }
    first = bench.race(networks, runs, transmission=transmission, tol=0)
    second = bench.race(networks, runs, transmission=transmission, tol=0)
    times = [min(first[run].milliseconds, second[run].milliseconds) for run in runs]
    rates = [first[run].rate for run in runs]
    return doc.series(stopped.label, times, rates, key=stopped.key)
