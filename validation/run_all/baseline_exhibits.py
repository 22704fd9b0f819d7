"""Sections for authors: baselines to cite, and what solving P2 in place of P1 costs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from refimpl.model.channels import TRANSMISSIONS
from validation.cases.peers import HAS_PYMANOPT
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab, gain
from validation.claims.verdicts import left_out
from validation.harness.statistics import Estimate, estimate
from validation.report import document as doc
from validation.report.pages import ARXIV
from validation.study.schemes import CEILING, SCHEMES

_SLOW = ("rjd-mm", "rjd-manifold", "rjd-sdr-lowrank", CEILING)
_BASELINES = (
    *("rjd", "accelerated", "accelerated-free", "rjd-mm", "rjd-manifold", "rjd-sdr-lowrank"),
    *("rjd-2bit", "rjd-2bit-once", "rjd-2bit-refit", "accelerated-2bit"),
    *("rjd-1bit", "rjd-1bit-refit"),
    *("non-robust", "sum-gain", "small-cells", "random-phases", "no-irs"),
    *("rzf", "rzf-1stream", "mrt", "upper-bound", CEILING),
)
STARTS, FRESH_ERRORS = 8, 1000
_WIDE = 25  # percent of the rate


def _baseline(lab: Lab, scheme: str, starts: int) -> dict[str, Any]:
    own = replace(lab, solver={"starts": starts})
    found = {
        "rate": own.rate(scheme),
        "gain": gain(own.rate(scheme), lab.rate()),
        "average_rate": own.column("average_rate", scheme),
        "milliseconds": 1e3 * own.column("seconds", scheme),
    }
    named = {"transmission": lab.transmission, "scheme": scheme, "starts": starts}
    return named | {name: estimate(values)._asdict() for name, values in found.items()}


def _table(rows: list[dict[str, Any]]) -> doc.Block:
    def shown(row: dict[str, Any], name: str) -> Any:
        is_empty = not row[name]["samples"] or (name, row["scheme"]) == ("gain", "rjd")
        return "–" if is_empty else Estimate(**row[name])

    lines = [
        (
            SCHEMES[row["scheme"]].label + f", {row['starts']} starts" * (row["starts"] > 1),
            row["rate"]["samples"],
            *(shown(row, name) for name in ("rate", "gain", "average_rate")),
            doc.number(row["milliseconds"]["mean"], 2),
        )
        for row in rows
    ]
    columns = ("Scheme", "Draws", "Rate", "Over RJD (%)", "Eq. (9)", "Time\u00a0(ms)")
    return doc.table(columns, lines, f"{rows[0]['transmission'].capitalize()} transmission.")


def _definitions(schemes: list[str]) -> doc.Block:
    rows = []
    for name in schemes:
        own = SCHEMES[name]
        source = f" Source: {own.source}." * (ARXIV not in own.source) * bool(own.source)
        rows.append((name, f"{own.label}: {own.definition}{source}"))
    return doc.table(("In a study", "Scheme"), rows, "What each scheme is.")


def _optimum(lab: Lab) -> dict[str, Any]:
    """Bracket the best possible rate, in percent above RJD's, on the same draws."""
    best = np.maximum(replace(lab, solver={"starts": STARTS}).rate("accelerated"), lab.rate())
    low, high = (gain(own, lab.rate()).mean() for own in (best, lab.rate(CEILING)))
    return {"low": low, "high": high, "draws": lab.draws}


def optimum_sentence(optimum: dict[str, Any], names: Mapping[str, str]) -> str:
    """Say how far RJD is from the best possible, under each transmission that has a ceiling."""
    known = {
        name: optimum[t] for t, name in names.items() if doc.plain(optimum[t]["high"]) is not None
    }
    if not known:
        return ""
    ranges = [f"{own['low']:.1f}% to {own['high']:.1f}% with {name}" for name, own in known.items()]
    loose = [name for name, own in known.items() if own["high"] - own["low"] > _WIDE]
    body = (
        f"The best possible rate exceeds the mended algorithm's by {', and by '.join(ranges)} "
        f"({optimum['coherent']['draws']} draws). The lower end is a design that we found, and the "
        "upper end a proved ceiling."
    )
    return body + f" With {' and with '.join(loose)}, that says little." * bool(loose)


def baselines(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Give each scheme's rate, average rate and time, for both transmissions."""
    schemes = [name for name in _BASELINES if HAS_PYMANOPT or name != "rjd-manifold"]
    runs = [(name, 1) for name in schemes]
    runs.insert(2, ("accelerated", STARTS))
    tables, data, optimum = list[doc.Block](), list[dict[str, Any]](), {}
    for transmission in TRANSMISSIONS:
        own = replace(lab, transmission=transmission)
        few = replace(own, draws=profile.slow_draws)
        rows = [_baseline(few if name in _SLOW else own, name, starts) for name, starts in runs]
        tables, data = [*tables, _table(rows)], data + rows
        optimum[transmission] = _optimum(few)
    note = (
        "Rates are in bit/s/Hz, with 95% intervals. Slow schemes have fewer draws, so compare them "
        "by the gain over RJD, which is paired. Eq. (9) is sampled on fresh errors. Times are on "
        "one thread, with the other cores busy. The ceiling need not bound Upper Bound or a free "
        "modulus. Where zero-forcing has more streams than antennas, its form with one stream is "
        "the fair one. With several starts, the best of their designs counts."
    ) + " The manifold method is left out: it needs the manopt extra." * (not HAS_PYMANOPT)
    found = optimum_sentence(optimum, {t: f"{t} APs" for t in reversed(TRANSMISSIONS)})
    blocks = [doc.text(found, "How far from the optimum.")] * bool(found)
    blocks += [doc.text(note), *tables, _definitions(schemes)]
    return {
        "title": "Baselines, and the ceiling",
        "blocks": blocks,
        "data": {"rows": data, "optimum": optimum},
    }


def p1_cost(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Compare designs for eq. (9) and for its lower bound, on the same fresh errors."""
    title = "What solving P2 in place of P1 costs"
    if why := left_out(lab, ("CSI error",), profile.average_draws > 0):
        return {"title": title, "blocks": [doc.text(why)], "data": {}}
    rows, data = [], []
    for transmission in TRANSMISSIONS if profile.complete else TRANSMISSIONS[:1]:
        own = replace(
            lab,
            draws=profile.average_draws,
            transmission=transmission,
            solver={"error_samples": FRESH_ERRORS},
        )
        for kappa2 in (0.001, 0.01, 0.1)[:: 1 if profile.complete else 2]:
            bound, found = (
                own.column("average_rate", s, kappa2=kappa2)
                for s in ("accelerated", "accelerated-average")
            )
            gained = estimate(gain(found, bound))
            rows.append((transmission.capitalize(), kappa2, *map(estimate, (bound, found)), gained))
            data.append({"transmission": transmission, "kappa2": kappa2, "gain": gained._asdict()})
    body = (
        "The manuscript poses P1, the average rate of eq. (9), but P2 maximises a lower bound "
        "on it. We continue from P2's design on eq. (9) itself, over fixed error draws, and score "
        f"both designs on {FRESH_ERRORS:,} fresh ones. Both are local optima."
    )
    columns = ("Transmission", "κ²", "Designed for P2", "Designed for P1", "Gain (%)")
    caption = f"Average rates in bit/s/Hz with 95% intervals; {profile.average_draws} draws."
    return {
        "title": title,
        "blocks": [doc.text(body), doc.table(columns, rows, caption)],
        "data": {"rows": data},
    }
