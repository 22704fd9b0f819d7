"""Known optima, and networks at the edge of what is sensible."""

from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design, solve
from refimpl.solvers.bcd import Options, random_start, rjd
from validation.cases import Setting, stream
from validation.checks import tolerances as tol
from validation.checks.base import Check, Evidence, Subject, relative, steps_of
from validation.checks.loop import largest_fall, measure_feasibility
from validation.optima import SNRS_DB, known_optima
from validation.report import document as doc


def rescaled(channels: Channels, factor: float) -> Channels:
    """Scale D and G, with the noise and their variances: the same network in other units."""
    ch, power = channels, factor**2
    return ch.replace(
        D=factor * ch.D,
        G=factor * ch.G,
        noise=power * ch.noise,
        var_D=power * ch.var_D,
        var_G=power * ch.var_G,
    )


def optima(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the solvers with water-filling and with phase alignment."""
    short: dict[str, dict[float, float]] = {"rjd": {}, "accelerated": {}}
    for case in known_optima(setting.seed, setting.profile.small_cases // 2):
        ch, name, few = case.channels, case.name, Options(tol=0, max_iter=2)
        evidence.measure(
            "rate at the optimum",
            relative(subject.rate(ch, *case.design), case.rate),
            tol.ROUNDING,
            name,
        )
        drift = np.abs(rjd(ch, case.design, few, steps_of(subject)).history / case.rate - 1).max()
        evidence.measure("drift of RJD from the optimum", drift, tol.ROUNDING, name)
        if case.snr_db <= 0:
            result = solve(ch, seed=setting.seed, tol=1e-13, max_iter=20_000)
            reached = rjd(ch, Design(result.W, result.theta), few, steps_of(subject)).history[-1]
            evidence.measure(
                "RJD at low SNR (bit/s/Hz)", abs(case.rate - reached), tol.OPTIMUM_RJD, name
            )
        rates = {
            "rjd": solve(ch, seed=setting.seed).rate,
            "accelerated": subject.accelerated(ch, seed=setting.seed).rate,
        }
        evidence.measure(
            "accelerated (bit/s/Hz)",
            abs(case.rate - rates["accelerated"]),
            tol.OPTIMUM_ACCELERATED,
            name,
        )
        for method, rate in rates.items():
            short[method][case.snr_db] = max(
                short[method].get(case.snr_db, 1e-15), case.rate - rate
            )
    labels = {"rjd": "RJD", "accelerated": "Accelerated"}
    curves = [doc.series(labels[m], SNRS_DB, short[m].values(), key=m) for m in short]
    axes = doc.panel("Received SNR (dB)", "Worst shortfall (bit/s/Hz)", curves, yscale="log")
    evidence.show(doc.figure("optima", "Distance from the optimum with default settings.", [axes]))


def _edges(ch: Channels) -> Iterator[tuple[str, Channels]]:
    for power in (1e-6, 1e3):
        yield f"{power:g} W", ch.replace(p_max=power)
    yield "no CSI error", ch.without_error()
    for name, users in (("silent user", 0.0), ("twin users", 1.0)):
        copies = {link: np.array(getattr(ch, link)) for link in ("D", "G", "var_D", "var_G")}
        for array in copies.values():
            array[:, 0] = users * array[:, -1]
        yield name, ch.replace(**copies)


def edge_cases(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Change the units, and run on degenerate networks."""
    small = () if setting.draws else setting.small_cases("edges", setting.profile.small_cases // 2)
    for case in (*small, *setting.full_cases("edges")):
        transmission, few = case.transmission, Options(case.transmission, tol=0, max_iter=3)
        rates = []
        for factor in (1.0, 1e-6, 1e6):
            ch = rescaled(case.channels, factor)
            solved = solve(ch, "rjd", transmission, start=case.start).rate
            rates.append([solved, rjd(ch, case.start, few, steps_of(subject)).history[-1]])
            change = relative(np.array(rates[-1]), np.array(rates[0]))
            evidence.measure(
                "change of the rate with the units", change, tol.SCALE_INVARIANCE, case.name
            )
        for edge, ch in _edges(case.channels):
            name, start = f"{case.name}, {edge}", random_start(ch, stream(setting.seed, edge))
            run = rjd(ch, start, few, steps_of(subject))
            results = [
                solve(ch, m, transmission, start=start, max_iter=50) for m in ("rjd", "accelerated")
            ]
            for design, history in [run[:2], *((Design(r.W, r.theta), r.history) for r in results)]:
                evidence.measure(
                    "fall of the rate over an iteration", largest_fall(history), tol.ROUNDING, name
                )
                measure_feasibility(evidence, name, ch, design)


OPTIMA = Check(
    "known-optima",
    "Known optima",
    "Do the solvers find water-filling on a MIMO link, and phase alignment on a single-antenna "
    "link?",
    "R^star = sum_i log_2 (1 + p_i s_i^2 / sigma^2), quad R^star = log_2 (1 + P / sigma^2 "
    "(abs(D) + alpha sum_n abs(G_n S_n))^2)",
    "RJD must reach them at −10 and 0 dB. At higher SNR it crawls, so there they must be its fixed "
    "points. The accelerated solver must reach them at every SNR.",
    optima,
)
EDGES = Check(
    "edge-cases",
    "Units and degenerate networks",
    "Is the result free of the units, and do degenerate networks give finite, feasible, "
    "ascending runs?",
    "",
    "D and G are scaled by 10⁻⁶ and 10⁶, with the noise and their variances to match. Then come "
    "powers of 10⁻⁶ and 10³ W, no CSI error, a user with all-zero channels, and two identical "
    "users.",
    edge_cases,
)
