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
from validation.run_all.curve_sentences import fixed_settings, sentences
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

_PURPOSE = (
    "This section compares RJD, the manuscript's algorithm with both errors corrected, with other "
    "schemes on the same channels. It also gives a proved upper bound on every design (the "
    "ceiling). None of this changes a grade."
)
_HOW_TO_READ = (
    (
        "Rates.",
        "They are means in bit/s/Hz, with 95% confidence intervals. The average rate is eq. (9), "
        "estimated on fresh CSI errors.",
    ),
    (
        "Gain over RJD.",
        "Slow schemes have fewer draws, so compare schemes by this column. It compares each with "
        "RJD on the same draws.",
    ),
    ("Time.", "It is for one design on one thread, measured while the other cores are busy."),
    (
        "The ceiling.",
        "It holds for the same CSI error and a fixed modulus. Upper Bound has perfect CSI, and a "
        "free modulus lets an element reflect less than α, so these two may exceed it.",
    ),
    (
        "Zero-forcing (ZF).",
        "Where there are more streams than transmit antennas, its form with one stream is the "
        "fair baseline.",
    ),
    ("Several starts.", "The best of the designs from those starts counts."),
)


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

    blocks: list[Block] = [doc.text(sentences(_PURPOSE, fixed_settings(lab.scenario)))]
    distance = optimum_sentence(brackets, {name: f"{name} transmission" for name in TRANSMISSIONS})
    if distance:
        blocks.append(doc.text(distance, "How far from the optimum."))
    blocks += [*_how_to_read(), *tables, _definitions(schemes)]
    data = {"rows": baselines, "optimum": brackets}
    return Section(id=ID, title="Baselines, and the ceiling", blocks=blocks, data=data)


def optimum_sentence(
    brackets: Mapping[Transmission, Bracket], names: Mapping[Transmission, str]
) -> str:
    """Say how far RJD is from the best possible, or return "" if there is no ceiling.

    `names` gives the words for each transmission, in the order in which they should come.
    """
    ranges = []
    for transmission, name in names.items():
        low = brackets[transmission]["low"]
        high = brackets[transmission]["high"]
        if high is None or not math.isfinite(high):
            continue
        ranges.append(
            f"With {name}, the best possible rate is between {low:.1f}% and {high:.1f}% above "
            "that of the corrected algorithm."
        )
        if high - low > _WIDE:
            ranges.append("That range is too wide to say how close the algorithm comes.")
    if not ranges:
        return ""

    draws = brackets["coherent"]["draws"]
    return sentences(
        *ranges,
        "The lower end is the best design that we found, and the upper end is the ceiling.",
        "Both are from one draw." if draws == 1 else f"Both are means over {draws} draws.",
    )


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
    columns = ("Scheme", "Draws", "Rate", "Gain over RJD (%)", "Average rate", "Time\u00a0(ms)")
    return doc.table(columns, rows, f"Every scheme with {transmission} transmission.")


def _how_to_read() -> list[Block]:
    """Return the notes above the tables."""
    notes = list(_HOW_TO_READ)
    if not HAS_PYMANOPT:
        notes.append(("The manifold method.", "It is left out, since it needs the manopt extra."))
    return [doc.bullets(notes)]


def _definitions(schemes: Sequence[str]) -> Table:
    """Say what each scheme is, and where it was published unless that is the manuscript."""
    rows = []
    for name in schemes:
        scheme = SCHEMES[name]
        description = f"{scheme.label}: {scheme.definition}"
        if scheme.source and ARXIV not in scheme.source:
            description += f" Source: {scheme.source}."
        rows.append((name, description))
    return doc.table(("Name in a study file", "What it is"), rows, "What each scheme is.")
