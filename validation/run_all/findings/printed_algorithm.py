"""The section on the manuscript's two faults: its algorithm with each present and corrected.

One fault is that it mixes two signal models. The other is U in the place of Ū in eq. (21).
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab
from validation.harness.statistics import Estimate, StoredEstimate, estimate, stored
from validation.report import document as doc
from validation.report.blocks import Block, Curve, Table
from validation.report.results import Section
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.figures import RATE

ID = "printed-algorithm"

_MIXED_MODELS, _ONE_MODEL = "Signal models mixed", "One signal model"
_WITH_U, _WITH_U_BAR = "U in eq. (21)", "Ū in eq. (21)"
# The scheme that runs with each signal model and each form of eq. (21).
_SCHEMES = {
    (_MIXED_MODELS, _WITH_U): "rjd-literal",
    (_MIXED_MODELS, _WITH_U_BAR): "rjd-printed",
    (_ONE_MODEL, _WITH_U): "rjd-with-u",
    (_ONE_MODEL, _WITH_U_BAR): "rjd",
}
_FEWEST_DRAWS_FOR_INTERVALS = 3

_WHY_MODELS_CLASH = (
    "Eqs. (5) to (9) and P3 give each AP its own symbols, so the APs' powers add at a user. The "
    "linear terms of eq. (12), eq. (14) and eqs. (24) to (32) add their amplitudes, which needs "
    "common symbols. Eq. (25b) equates the two. With more than one AP the printed f1 is "
    "therefore no lower bound on either rate, and raising it can lower them. Either reading "
    "alone is consistent: noncoherent, with separate symbols as in eq. (5), or coherent, with "
    "common ones."
)
_WITH_ONE_AP = "With one AP the two signal models are one, so only U in eq. (21) sets these apart."


class FinalRate(StoredEstimate):
    """A scheme's rate after the last iteration, as results.json holds it."""

    fell: int  # the number of draws on which some iteration lowered the rate


def section(lab: Lab, profile: Profile) -> Section:
    """Run the four schemes from shared starts, for the same number of iterations."""
    iterations = 60 if profile.thorough else 30
    draws = lab.draws if profile.complete else profile.side_draws
    lab = replace(lab, draws=draws, solver={"tol": 0.0, "max_iter": iterations})
    marks = [mark for mark in HISTORY_MARKS if mark <= iterations]

    blocks: list[Block] = [doc.text(_WHY_MODELS_CLASH if lab.scenario.L > 1 else _WITH_ONE_AP)]
    panels = []
    final_rates = {}
    for transmission in TRANSMISSIONS:
        curves, final_rates[transmission] = _run(replace(lab, transmission=transmission), marks)
        panels.append(doc.panel("Iteration", RATE, curves, f"Scored as {transmission}"))
        cells = {name: _describe(rate, draws) for name, rate in final_rates[transmission].items()}
        caption = f"{transmission.capitalize()}: the rate after {iterations} iterations."
        blocks.append(two_faults_table(cells, caption))

    if draws >= _FEWEST_DRAWS_FOR_INTERVALS:
        caption = f"Mean rates from shared starts, with 95% intervals; {draws} draws."
    else:
        caption = f"Mean rates from shared starts; {draws} draws."
    blocks.append(doc.figure(ID, caption, panels))

    data = {
        **final_rates["noncoherent"],
        "coherent": final_rates["coherent"],
        "iterations": iterations,
    }
    return Section(id=ID, title="The two faults, apart and together", blocks=blocks, data=data)


def stored_final_rates(
    data: Mapping[str, object], transmission: Transmission
) -> dict[str, FinalRate]:
    """Read each scheme's final rate back from this section's data."""
    by_scheme = data["coherent"] if transmission == "coherent" else data
    rates = cast(Mapping[str, FinalRate], by_scheme)
    return {scheme: rates[scheme] for scheme in _SCHEMES.values()}


def two_faults_table(cells: Mapping[str, str], caption: str) -> Table:
    """Return a 2 × 2 table with each fault present and corrected, from a text for each scheme."""
    rows = [
        (model, cells[_SCHEMES[model, _WITH_U]], cells[_SCHEMES[model, _WITH_U_BAR]])
        for model in (_MIXED_MODELS, _ONE_MODEL)
    ]
    return doc.table(("", f"{_WITH_U}, as printed", _WITH_U_BAR), rows, caption)


def _run(lab: Lab, marks: list[int]) -> tuple[list[Curve], dict[str, FinalRate]]:
    """Return each scheme's mean rate after the iterations in `marks`, and its final rate."""
    curves = []
    final_rates = {}
    for (model, precoder), scheme in _SCHEMES.items():
        rates = lab.column("history", scheme).T[: len(marks)]  # (marks, draws)
        if lab.draws >= _FEWEST_DRAWS_FOR_INTERVALS:
            means = [estimate(rates_at_mark) for rates_at_mark in rates]
        else:
            means = rates.mean(axis=1)
        curves.append(doc.series(f"{model}, {precoder}", marks, means, key=scheme, style="line"))

        fell = int(np.sum(lab.column("fall", scheme) > tol.ROUNDING))
        final_rates[scheme] = FinalRate(**stored(estimate(rates[-1])), fell=fell)
    return curves, final_rates


def _describe(rate: FinalRate, draws: int) -> str:
    interval = Estimate(rate["mean"], rate["low"], rate["high"], rate["samples"])
    return f"{interval}; it fell on {rate['fell']} of {draws} draws"
