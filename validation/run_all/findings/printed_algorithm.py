"""The section on the manuscript's two errors: its algorithm with each present and corrected.

One error is that it mixes two signal models. The other is U in the place of Ū in eq. (21).
"""

from collections.abc import Mapping, Sequence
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
from validation.report.blocks import Block, Curve, Panel, Table
from validation.report.results import Section
from validation.run_all.curve_sentences import fixed_settings, means_of, sentences, trend
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.axes import RATE

ID = "printed-algorithm"

_MIXED_MODELS = "Signal models mixed, as printed"
_ONE_MODEL = "One signal model"
_WITH_U = "Eq. (21) as printed"
_WITH_U_BAR = "Eq. (21) corrected"
# The scheme that runs with each signal model and each form of eq. (21).
_SCHEMES = {
    (_MIXED_MODELS, _WITH_U): "rjd-literal",
    (_MIXED_MODELS, _WITH_U_BAR): "rjd-printed",
    (_ONE_MODEL, _WITH_U): "rjd-with-u",
    (_ONE_MODEL, _WITH_U_BAR): "rjd",
}
_CURVE_LABELS = {
    "rjd-literal": "As printed, with both errors",
    "rjd-printed": "Only eq. (21) corrected",
    "rjd-with-u": "Only the signal model corrected",
    "rjd": "Both errors corrected",
}
_FEWEST_DRAWS_FOR_INTERVALS = 3
_FEW_DRAWS = 3  # These schemes run in NumPy, and differ by so much that a few draws show it.

_WHY_MODELS_CLASH = (
    "In eqs. (5) to (9) and in P3, each AP sends a user its own symbols, so the APs' powers add at "
    "the user. This is noncoherent transmission. The linear terms of eq. (12), eq. (14) and "
    "eqs. (24) to (32) add the APs' amplitudes instead. That is coherent transmission, in which "
    "all APs send the same symbols. Eq. (25b) treats the two as equal. With more than one AP, the "
    "printed objective f1 is therefore not a lower bound on either rate, and raising it can lower "
    "both. Either signal model is consistent if it is used throughout, and we run both."
)
_WITH_ONE_AP = (
    "The manuscript mixes noncoherent transmission, in which each AP sends its own symbols, with "
    "coherent transmission, in which all send the same. This scenario has one AP, so the two are "
    "the same here, and only the second error has an effect."
)
_WHY_U_IS_WRONG = (
    "Eq. (21) gives the precoders. It has the auxiliary matrix U where the derivation needs "
    "Ū = I + U, so its precoders do not solve the subproblem P3."
)
_METHOD = (
    "We run the algorithm in four forms: as printed, with each error corrected alone, and with "
    "both corrected. All four start from the same design on the same channels, and run for "
    "{iterations} iterations. With both errors corrected, no iteration should lower the rate, so "
    "the tables also count the draws on which one did."
)


class FinalRate(StoredEstimate):
    """A scheme's rate after the last iteration, as results.json holds it."""

    fell: int  # the number of draws on which some iteration lowered the rate


def section(lab: Lab, profile: Profile) -> Section:
    """Run the four schemes from shared starts, for the same number of iterations."""
    iterations = 60 if profile.thorough else 30
    draws = lab.draws if profile.complete else min(profile.side_draws, _FEW_DRAWS)
    lab = replace(lab, draws=draws, solver={"tol": 0.0, "max_iter": iterations})
    marks = [mark for mark in HISTORY_MARKS if mark <= iterations]

    first_error = _WHY_MODELS_CLASH if lab.scenario.L > 1 else _WITH_ONE_AP
    blocks: list[Block] = [
        doc.text(first_error, "The first error: two signal models are mixed."),
        doc.text(_WHY_U_IS_WRONG, "The second error: eq. (21)."),
        doc.text(_METHOD.format(iterations=iterations), "What each error costs."),
    ]
    panels = []
    final_rates = {}
    for transmission in TRANSMISSIONS:
        curves, final_rates[transmission] = _run(replace(lab, transmission=transmission), marks)
        title = f"{transmission.capitalize()} transmission"
        panels.append(doc.panel("Iteration", RATE, curves, title))
        cells = {name: _describe(rate, draws) for name, rate in final_rates[transmission].items()}
        caption = (
            f"The mean sum rate in bit/s/Hz after {iterations} iterations, with {transmission} "
            "transmission."
        )
        blocks.append(_two_errors_table(cells, caption))

    blocks.append(doc.figure(ID, _caption(lab, panels), panels))

    data = {
        **final_rates["noncoherent"],
        "coherent": final_rates["coherent"],
        "iterations": iterations,
    }
    return Section(id=ID, title="The two errors, apart and together", blocks=blocks, data=data)


def stored_final_rates(
    data: Mapping[str, object], transmission: Transmission
) -> dict[str, FinalRate]:
    """Read each scheme's final rate back from this section's data."""
    by_scheme = data["coherent"] if transmission == "coherent" else data
    rates = cast(Mapping[str, FinalRate], by_scheme)
    return {scheme: rates[scheme] for scheme in _SCHEMES.values()}


def _two_errors_table(cells: Mapping[str, str], caption: str) -> Table:
    """Return a 2 × 2 table with each error present and corrected, from a text for each scheme."""
    rows = [
        (model, cells[_SCHEMES[model, _WITH_U]], cells[_SCHEMES[model, _WITH_U_BAR]])
        for model in (_MIXED_MODELS, _ONE_MODEL)
    ]
    return doc.table(("", _WITH_U, _WITH_U_BAR), rows, caption)


def _run(lab: Lab, marks: list[int]) -> tuple[list[Curve], dict[str, FinalRate]]:
    """Return each scheme's mean rate after the iterations in `marks`, and its final rate."""
    curves = []
    final_rates = {}
    for scheme, label in _CURVE_LABELS.items():
        rates = lab.column("history", scheme).T[: len(marks)]  # (marks, draws)
        if lab.draws >= _FEWEST_DRAWS_FOR_INTERVALS:
            means = [estimate(rates_at_mark) for rates_at_mark in rates]
        else:
            means = rates.mean(axis=1)
        curves.append(doc.series(label, marks, means, key=scheme, style="line"))

        fell = int(np.sum(lab.column("fall", scheme) > tol.ROUNDING))
        final_rates[scheme] = FinalRate(**stored(estimate(rates[-1])), fell=fell)
    return curves, final_rates


def _caption(lab: Lab, panels: Sequence[Panel]) -> str:
    """Describe, in each panel, the algorithm as printed and with both errors corrected."""
    place = "iteration {:g}"
    observations = []
    for transmission, panel in zip(TRANSMISSIONS, panels, strict=True):
        means = {curve["key"]: means_of(curve) for curve in panel["series"]}
        as_printed = f"With {transmission} transmission, the rate of the algorithm as printed"
        observations.append(trend(as_printed, means["rjd-literal"], place))
        observations.append(trend("With both errors corrected, it", means["rjd"], place))

    if lab.draws >= _FEWEST_DRAWS_FOR_INTERVALS:
        method = (
            f"The values are means over {lab.draws} channel draws, with 95% confidence intervals."
        )
    else:
        method = "There are too few channel draws for confidence intervals."
    return sentences(
        "Mean sum rate against the iteration of the manuscript's Algorithm 3, with each error "
        "present and corrected. The panels differ in the transmission by which the rate is scored.",
        fixed_settings(lab.scenario),
        *observations,
        method,
    )


def _describe(rate: FinalRate, draws: int) -> str:
    interval = Estimate(rate["mean"], rate["low"], rate["high"], rate["samples"])
    return f"{interval} (fell on {rate['fell']} of {draws} draws)"
