"""The accelerated solver at high SNR, where an ascent finds it hardest to converge."""

from refimpl import Channels, Result, Scenario, rate
from refimpl.model.channels import implied_snr_db
from validation.benchmark.bench import ACCELERATED, Bench, Row, Tally
from validation.cases.crowded import NetworkKind
from validation.report import document as doc

POWERS_IN_WATTS = (1.0, 10.0, 100.0, 1e3, 1e4)
SNRS_DB = (30, 40, 50, 60, 70)
MOST_LEAD = 0.1  # A design for a lower SNR may beat ours by this much, in bit/s/Hz.


def high_power(bench: Bench) -> None:
    """Solve with perfect CSI from 1 W to 10 kW. Coherent designs restart at a tight tolerance."""
    rows: list[Row] = []
    restart_gains = []
    shares_converged = []
    for transmission in ("coherent", "noncoherent"):
        for p_max in POWERS_IN_WATTS:
            networks = bench.networks(Scenario(p_max=p_max, kappa2=0))
            tally = bench.tally(networks, ACCELERATED, transmission=transmission)
            converged = sum(result.converged for result in tally.results)

            restart_gain = None
            if transmission == "coherent":
                restart_gain = _gain_of_a_restart(networks, tally)
                restart_gains.append(restart_gain)
                shares_converged.append(converged / len(networks))

            cost = (tally.evaluations, tally.milliseconds)
            rows.append((transmission, p_max, f"{tally.rate:.3f}", *cost, converged, restart_gain))

    least_converged = 100 * min(shares_converged)
    largest_gain = max(restart_gains)
    bench.target("coherent runs that converge, 1 W to 10 kW", least_converged, "%", least=100)
    bench.target("their mean gain from a restart, at worst", largest_gain, " bit/s/Hz", most=0.01)

    columns = (
        "Transmission",
        "p_max (W)",
        "Mean rate",
        "Evaluations",
        "Time (ms)",
        "Converged",
        "Gain of a restart",
    )
    bench.section("High SNR", "snr", doc.table(columns, rows))


def _gain_of_a_restart(networks: list[Channels], tally: Tally) -> float:
    """Return the mean rate that coherent designs still gain from a restart at a tight tolerance."""
    rates = []
    for channels, result in zip(networks, tally.results, strict=True):
        start = (result.W, result.theta)
        rates.append(ACCELERATED(channels, transmission="coherent", start=start, tol=1e-9).rate)
    return sum(rates) / len(rates) - tally.rate


def noncoherent_snr(bench: Bench) -> None:
    """Raise the SNR to 70 dB by lowering the noise, and score each design at every higher SNR."""
    families = {"The manuscript's scenario": bench.networks(Scenario(kappa2=0))}
    kinds = {"One user": NetworkKind(4, 1, 1, 2, N=8), "Three pairs": NetworkKind(3, 3, 2, 2)}
    for name, kind in kinds.items():
        families[name] = bench.networks_of_kind(kind, name, bench.draws)

    rows = [_across_snrs(bench, name, networks) for name, networks in families.items()]
    columns = ("Network", "Converged", f"Beaten by {MOST_LEAD} from a lower SNR")
    bench.section("Noncoherent APs, 30 to 70 dB", "noncoherent", doc.table(columns, rows))


def _at_snr(channels: Channels, snr_db: float) -> Channels:
    return channels.replace(noise=channels.noise * 10 ** ((implied_snr_db(channels) - snr_db) / 10))


def _across_snrs(bench: Bench, name: str, networks: list[Channels]) -> Row:
    """Record the targets for one family of networks, and return its row in the report.

    A design for a lower SNR is feasible at a higher one. If it beats the design that was made for
    the higher SNR, the solver has stopped at a poor point there.
    """
    results_at_lower_snrs: list[list[Result]] = [[] for _ in networks]
    converged = []
    leads = []
    for snr_db in SNRS_DB:
        quieter = [_at_snr(channels, snr_db) for channels in networks]
        results = bench.tally(quieter, ACCELERATED).results
        for channels, result, earlier in zip(quieter, results, results_at_lower_snrs, strict=True):
            converged.append(result.converged)
            if earlier:
                best_earlier = max(rate(channels, design.W, design.theta) for design in earlier)
                leads.append(best_earlier - result.rate)
            earlier.append(result)

    percent_converged = 100 * sum(converged) / len(converged)
    bench.target(f"noncoherent runs that converge: {name}", percent_converged, "%", least=100)
    lead_name = f"best lead of a design from a lower SNR: {name}"
    bench.target(lead_name, max(leads), " bit/s/Hz", most=MOST_LEAD)

    beaten = sum(lead > MOST_LEAD for lead in leads)
    return (name, f"{sum(converged)} of {len(converged)}", f"{beaten} of {len(leads)}")
