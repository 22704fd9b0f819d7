"""The section with baselines for authors to cite, and with RJD's distance from the optimum.

The ceiling is a proved upper bound on the rate of every design.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases.peers import HAS_PYMANOPT
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab, gain
from validation.harness.statistics import Estimate, StoredEstimate, estimate, stored
from validation.report import document as doc
from validation.report.blocks import Block, Table
from validation.report.pages import ARXIV
from validation.report.results import Section
from validation.study.schemes import CEILING, SCHEMES

ID = "baselines"
STARTS = 8  # for the best design that we can find

_BASELINES = (
    "rjd",
    "accelerated",
    "accelerated-free",
    "rjd-mm",
    "rjd-manifold",
    "rjd-sdr-lowrank",
    "rjd-2bit",
    "rjd-2bit-once",
    "rjd-2bit-refit",
    "accelerated-2bit",
    "rjd-1bit",
    "rjd-1bit-refit",
    "non-robust",
    "sum-gain",
    "small-cells",
    "random-phases",
    "no-irs",
    "rzf",
    "rzf-1stream",
    "mrt",
    "upper-bound",
    CEILING,
)
_SLOW = ("rjd-mm", "rjd-manifold", "rjd-sdr-lowrank", CEILING)  # these get fewer draws
_WIDE = 25  # percent of the rate; a wider bracket around the optimum says little


class Baseline(TypedDict):
    """One scheme under one transmission, as results.json holds it."""

    transmission: Transmission
    scheme: str
    starts: int
    rate: StoredEstimate
    gain: StoredEstimate  # over RJD, in percent
    average_rate: StoredEstimate  # eq. (9)
    milliseconds: StoredEstimate


class Bracket(TypedDict):
    """Where the best possible rate lies, in percent above RJD's, as results.json holds it."""

    low: float  # from the best design that we found
    high: float | None  # from the ceiling; NaN, which is stored as None, where there is none
    draws: int


def section(lab: Lab, profile: Profile) -> Section:
    """Give each scheme's rate, average rate and time, for both transmissions."""
    schemes = [name for name in _BASELINES if HAS_PYMANOPT or name != "rjd-manifold"]
    baselines = []
    tables = []
    brackets = {}
    for transmission in TRANSMISSIONS:
        all_draws = replace(lab, transmission=transmission)
        few_draws = replace(all_draws, draws=profile.slow_draws)
        rows = []
        for scheme in schemes:
            rows.append(_baseline(few_draws if scheme in _SLOW else all_draws, scheme, starts=1))
            if scheme == "accelerated":
                rows.append(_baseline(all_draws, scheme, STARTS))
        baselines += rows
        tables.append(_table(rows, transmission))
        brackets[transmission] = _bracket_optimum(few_draws)

    blocks: list[Block] = []
    distance = optimum_sentence(
        brackets, {"coherent": "coherent APs", "noncoherent": "noncoherent APs"}
    )
    if distance:
        blocks.append(doc.text(distance, "How far from the optimum."))
    blocks += [doc.text(_how_to_read()), *tables, _definitions(schemes)]
    data = {"rows": baselines, "optimum": brackets}
    return Section(id=ID, title="Baselines, and the ceiling", blocks=blocks, data=data)


def optimum_sentence(
    brackets: Mapping[Transmission, Bracket], names: Mapping[Transmission, str]
) -> str:
    """Say how far RJD is from the best possible, or return "" if there is no ceiling.

    `names` gives the words for each transmission, in the order in which they should come.
    """
    ranges = []
    too_wide = []
    for transmission, name in names.items():
        low = brackets[transmission]["low"]
        high = brackets[transmission]["high"]
        if high is None or not math.isfinite(high):
            continue
        ranges.append(f"{low:.1f}% to {high:.1f}% with {name}")
        if high - low > _WIDE:
            too_wide.append(name)
    if not ranges:
        return ""

    body = (
        f"The best possible rate exceeds the mended algorithm's by {', and by '.join(ranges)} "
        f"({brackets['coherent']['draws']} draws). The lower end is a design that we found, and "
        "the upper end a proved ceiling."
    )
    if too_wide:
        body += f" With {' and with '.join(too_wide)}, that says little."
    return body


def _baseline(lab: Lab, scheme: str, starts: int) -> Baseline:
    """Run one scheme, and compare it with RJD from a single start on the same draws."""
    with_starts = replace(lab, solver={"starts": starts})
    rates = with_starts.rate(scheme)
    return Baseline(
        transmission=lab.transmission,
        scheme=scheme,
        starts=starts,
        rate=stored(estimate(rates)),
        gain=stored(estimate(gain(rates, lab.rate("rjd")))),
        average_rate=stored(estimate(with_starts.column("average_rate", scheme))),
        milliseconds=stored(estimate(1e3 * with_starts.column("seconds", scheme))),
    )


def _bracket_optimum(lab: Lab) -> Bracket:
    """Bracket the best possible rate between our best design and the ceiling, on the same draws."""
    accelerated = replace(lab, solver={"starts": STARTS}).rate("accelerated")
    rjd = lab.rate("rjd")
    return Bracket(
        low=gain(np.maximum(accelerated, rjd), rjd).mean(),
        high=gain(lab.rate(CEILING), rjd).mean(),
        draws=lab.draws,
    )


def _cell(mean: StoredEstimate) -> Estimate | str:
    """Return a mean for the table, or a dash if no draw has a value."""
    return Estimate(**mean) if mean["samples"] > 0 else "–"


def _table(baselines: Sequence[Baseline], transmission: Transmission) -> Table:
    """Tabulate the schemes under one transmission."""
    rows = []
    for baseline in baselines:
        label = SCHEMES[baseline["scheme"]].label
        if baseline["starts"] > 1:
            label += f", {baseline['starts']} starts"
        over_rjd = "–" if baseline["scheme"] == "rjd" else _cell(baseline["gain"])
        rows.append(
            (
                label,
                baseline["rate"]["samples"],
                _cell(baseline["rate"]),
                over_rjd,
                _cell(baseline["average_rate"]),
                doc.number(baseline["milliseconds"]["mean"], 2),
            )
        )
    columns = ("Scheme", "Draws", "Rate", "Over RJD (%)", "Eq. (9)", "Time\u00a0(ms)")
    return doc.table(columns, rows, f"{transmission.capitalize()} transmission.")


def _how_to_read() -> str:
    """Return the paragraph above the tables."""
    note = (
        "Rates are in bit/s/Hz, with 95% intervals. Slow schemes have fewer draws, so compare them "
        "by the gain over RJD, which is paired. Eq. (9) is sampled on fresh errors. Times are on "
        "one thread, with the other cores busy. The ceiling need not bound Upper Bound or a free "
        "modulus. Where zero-forcing has more streams than antennas, its form with one stream is "
        "the fair one. With several starts, the best of their designs counts."
    )
    if not HAS_PYMANOPT:
        note += " The manifold method is left out: it needs the manopt extra."
    return note


def _definitions(schemes: Sequence[str]) -> Table:
    """Say what each scheme is, and where it was published unless that is the manuscript."""
    rows = []
    for name in schemes:
        scheme = SCHEMES[name]
        description = f"{scheme.label}: {scheme.definition}"
        if scheme.source and ARXIV not in scheme.source:
            description += f" Source: {scheme.source}."
        rows.append((name, description))
    return doc.table(("In a study", "Scheme"), rows, "What each scheme is.")
