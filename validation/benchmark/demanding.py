"""The accelerated solver where it is hardest: at high SNR, and on a network of real size."""

from refimpl import Result, rate, solve
from refimpl.model.channels import implied_snr_db
from validation.benchmark.processes import in_fresh_process
from validation.benchmark.races import Bench
from validation.benchmark.solvers import ACCELERATED
from validation.cases.crowded import Kind
from validation.cases.networks import stream
from validation.report import document as doc

POWERS = (1.0, 10.0, 100.0, 1e3, 1e4)
SNRS_DB = (30, 40, 50, 60, 70)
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


def noncoherent_snr(bench: Bench) -> None:
    """Raise the SNR to 70 dB by lowering the noise, and score each design at every higher SNR."""
    kinds = {"One user": Kind(4, 1, 1, 2, N=8), "Three pairs": Kind(3, 3, 2, 2)}
    families = {"The manuscript's scenario": bench.networks(kappa2=0)} | {
        name: [kind.draw(stream(bench.seed, name, index)) for index in range(bench.draws)]
        for name, kind in kinds.items()
    }
    rows = []
    for name, networks in families.items():
        lower: list[list[Result]] = []
        converged, leads = [], []
        for snr in SNRS_DB:
            quieter = [
                ch.replace(noise=ch.noise * 10 ** ((implied_snr_db(ch) - snr) / 10))
                for ch in networks
            ]
            results = bench.race(quieter, {"": ACCELERATED})[""].results
            converged += [result.converged for result in results]
            for channels, own, *others in zip(quieter, results, *lower, strict=True):
                scores = [rate(channels, other.W, other.theta) for other in others]
                leads += [max(scores) - own.rate] if scores else []
            lower.append(results)
        share, beaten = 100 * sum(converged) / len(converged), sum(lead > 0.1 for lead in leads)
        bench.target(f"noncoherent runs that converge: {name}", share, "%", least=100)
        bench.target(
            f"best lead of a design from a lower SNR: {name}", max(leads), " bit/s/Hz", most=0.1
        )
        rows.append((name, f"{sum(converged)} of {len(converged)}", f"{beaten} of {len(leads)}"))
    columns = ("Network", "Converged", "Beaten by 0.1 from a lower SNR")
    bench.blocks += [
        doc.heading("Noncoherent APs, 30 to 70 dB", 1, "noncoherent"),
        doc.table(columns, rows),
    ]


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
