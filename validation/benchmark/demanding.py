"""The accelerated solver where it is hardest: at high SNR, and on a network of real size."""

from refimpl import solve
from validation.benchmark.processes import in_fresh_process
from validation.benchmark.races import Bench
from validation.benchmark.solvers import ACCELERATED
from validation.report import document as doc

POWERS = (1.0, 10.0, 100.0, 1e3, 1e4)
LARGE: dict[str, object] = {
    "L": 100,
    "K": 40,
    "R": 10,
    "N": 100,
    "Mu": 1,
    "user_radius": 80,
    "user_y": 50,
}
LARGE |= {"error_scale": "nmse", "kappa2": 0.01}
_LARGE_SOLVE = f"""
import sys, time, refimpl
channels = refimpl.Scenario(**{LARGE}).draw(0)
began = time.perf_counter()
result = refimpl.solve(channels, "accelerated", sys.argv[1])
print(time.perf_counter() - began, result.rate, result.evaluations, int(result.converged))
"""


def high_snr(bench: Bench) -> None:
    """Solve with perfect CSI from 1 W to 10 kW. Coherent designs restart at a tight tolerance."""
    rows, gains, converged = [], [], []
    for transmission in ("coherent", "noncoherent"):
        for p_max in POWERS:
            networks = bench.networks(p_max=p_max, kappa2=0)
            tally = bench.race(networks, {"": ACCELERATED}, transmission=transmission)[""]
            count, gain = sum(r.converged for r in tally.results), None
            if transmission == "coherent":
                again = [
                    solve(channels, "accelerated", transmission, start=(r.W, r.theta), tol=1e-9)
                    for channels, r in zip(networks, tally.results, strict=True)
                ]
                gain = sum(r.rate for r in again) / len(again) - tally.rate
                gains.append(gain)
                converged.append(count / len(networks))
            found = (f"{tally.rate:.3f}", tally.evaluations, tally.milliseconds, count, gain)
            rows.append((transmission, p_max, *found))
    bench.target("coherent runs that converge, 1 W to 10 kW", 100 * min(converged), "%", least=100)
    bench.target("their mean gain from a restart, at worst", max(gains), " bit/s/Hz", most=0.01)
    columns = ("Transmission", "p_max (W)", "Mean rate", "Evaluations", "Time (ms)", "Converged")
    table = doc.table((*columns, "Gain of a restart"), rows)
    bench.blocks += [doc.heading("High SNR", 1, "snr"), table]


def large_network(bench: Bench) -> None:
    """Solve one draw of 100 APs, 40 users and 1,000 elements, in a process of its own."""
    rows = []
    for transmission in ("coherent", "noncoherent"):
        finished = in_fresh_process(_LARGE_SOLVE, transmission)
        seconds, rate, evaluations, converged = map(float, finished.output.split())
        bench.target(
            f"peak memory on the large network, {transmission}",
            finished.megabytes,
            " MB",
            most=1000,
        )
        rows.append(
            (transmission, f"{rate:.2f}", int(evaluations), seconds, "yes" if converged else "no")
        )
    columns = ("Transmission", "Rate", "Evaluations", "Time (s)", "Converged")
    bench.blocks += [doc.heading("A large network", 1, "large"), doc.table(columns, rows)]
