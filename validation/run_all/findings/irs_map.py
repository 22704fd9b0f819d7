"""The section on where the IRSs raise the rate and where they lower it, over κ² and N.

RJD finds only a local optimum, so its loss by the IRSs proves nothing about other designs. The
ceiling, a proved upper bound on every design, does so where it lies below the rate without IRSs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from refimpl import Scenario
from refimpl.arrays import RealArray
from refimpl.choices import ErrorScale, Modulus, Transmission
from validation.cases.profiles import Profile
from validation.claims import elements
from validation.claims.error_impact import KAPPAS
from validation.claims.simulated_network import Lab, gain
from validation.claims.verdicts import left_out
from validation.harness.statistics import Estimate, StoredEstimate, estimate, stored
from validation.report import document as doc
from validation.report.blocks import Block, Figure
from validation.report.results import Section
from validation.run_all.curve_sentences import fixed_settings, sentences, signed_percent
from validation.run_all.findings.shared import excludes_zero, omitted_section
from validation.study.output.axes import AXES
from validation.study.schemes import CEILING

ID = "irs-map"
_TITLE = "Where the IRSs help, and where they hurt"


class _Model(NamedTuple):
    """What one panel of the map assumes."""

    transmission: Transmission
    scale: ErrorScale
    modulus: Modulus

    @property
    def is_the_manuscripts(self) -> bool:
        return self.scale == "paper" and self.modulus == "fixed"


_PANELS = {
    "Noncoherent": _Model("noncoherent", "paper", "fixed"),
    "Coherent": _Model("coherent", "paper", "fixed"),
    "Noncoherent, free modulus (ours)": _Model("noncoherent", "paper", "free"),
    "Noncoherent, NMSE error scale (ours)": _Model("noncoherent", "nmse", "fixed"),
}


class Proof(TypedDict):
    """On how many draws the ceiling proves that every design loses by the IRSs."""

    draws: int
    proved: int


class MapCell(TypedDict):
    """The effect of the IRSs at one κ² and N, as results.json holds it."""

    transmission: Transmission
    scale: ErrorScale
    modulus: Modulus
    kappa2: float
    N: int
    gain: StoredEstimate  # in percent of the rate without IRSs
    rate: float  # P2's mean rate with IRSs
    no_irs: float  # and without them
    average_rate: tuple[float, float]  # eq. (9), with IRSs and without
    realised: tuple[float, float]  # on the true channels, with IRSs and without

    # Only in the manuscript's model. The proof is tried only where RJD clearly loses by the IRSs.
    proof: NotRequired[Proof]
    error_share: NotRequired[float]  # the error's power, as a share of that of S


Grid = dict[float, list[MapCell]]  # a row for each κ², with a cell for each N

_OUR_RANGE = (
    "We compare RJD with the network without IRSs, over a grid of CSI errors κ² and numbers of "
    "elements N. The range of both is our choice, because the manuscript's figures are missing. "
    "Its text states only the default error, κ² = 0.001, so our largest errors may lie beyond "
    "what its authors had in mind."
)
_OUR_VARIANTS = (
    "Two panels go beyond the manuscript, and bear on no grade. With a free modulus, an element "
    "may reflect with any amplitude up to α, and so can turn itself down. On the NMSE (normalised "
    "mean squared error) scale, the error's share of a channel's power is κ² itself, at any N."
)


def section(lab: Lab, profile: Profile) -> Section:
    """Map the gain over the network without IRSs."""
    if reason := left_out(lab, ("reflection",)):
        return omitted_section(ID, _TITLE, reason)

    lab = replace(lab, draws=profile.side_draws)
    sizes = elements.SIZES if profile.complete else (20, 100)
    error_levels = KAPPAS if profile.complete else KAPPAS[1:3]
    grids: dict[str, Grid] = {}
    cells = []
    for panel, model in _PANELS.items():
        grids[panel] = {}
        for kappa2 in error_levels:
            row = [_cell(lab, profile, model, kappa2, N) for N in sizes]
            grids[panel][kappa2] = row
            cells += row

    blocks: list[Block] = [
        doc.text(_OUR_RANGE),
        doc.text(_relative_errors(lab.scenario), "Why the error grows with N."),
        doc.text(_OUR_VARIANTS, "Two variants of ours."),
        _figure(grids, cells, sizes, lab),
        *_proofs(grids, sizes),
        *mildest_harms(cells, {"noncoherent": "Noncoherent", "coherent": "Coherent"}),
    ]
    return Section(id=ID, title=_TITLE, blocks=blocks, data={"cells": cells})


def _of_manuscript(cells: Sequence[MapCell], transmission: Transmission) -> list[MapCell]:
    """Return one transmission's cells in the manuscript's model, if they have a mean gain."""
    chosen = []
    for cell in cells:
        model = _Model(cell["transmission"], cell["scale"], cell["modulus"])
        mean = cell["gain"]["mean"]
        has_gain = mean is not None and math.isfinite(mean)
        if model.is_the_manuscripts and model.transmission == transmission and has_gain:
            chosen.append(cell)
    return chosen


def _mean_gain(cell: MapCell) -> float:
    return cell["gain"]["mean"]


def mildest_harms(cells: Sequence[MapCell], names: Mapping[Transmission, str]) -> list[Block]:
    """Tabulate each transmission's best cell, and its worst at the least error that has a loss.

    A transmission with no loss is left out.
    """
    rows = []
    for transmission, name in names.items():
        own_cells = _of_manuscript(cells, transmission)
        losses = [cell for cell in own_cells if "proof" in cell]
        if losses:
            best = max(own_cells, key=_mean_gain)
            mildest = min(losses, key=lambda cell: (cell["kappa2"], _mean_gain(cell)))
            rows += [_comparison_row(best, name), _comparison_row(mildest, name)]
    if not rows:
        return []

    columns = ("Setting", "Error in S", "Rate", "Average rate", "Realised rate", "Loss of rate")
    caption = (
        "Each pair of rows gives the best case for the IRSs, and then the worst case at the "
        "smallest κ² at which they lower the rate. Each pair of numbers is the mean in bit/s/Hz "
        "with IRSs / without them. The rate is P2's objective, the average rate is eq. (9), and "
        "the realised rate is on the true channel. The error in S is a share of that link's power."
    )
    return [doc.table(columns, rows, caption)]


def _comparison_row(cell: MapCell, transmission_name: str) -> tuple[str, ...]:
    """Return a cell's setting, its three rates with IRSs and without, and what is proved."""
    setting = f"{transmission_name}, N = {cell['N']}, κ² = {cell['kappa2']:g}"
    share = doc.percent(cell.get("error_share"))
    pairs = ((cell["rate"], cell["no_irs"]), cell["average_rate"], cell["realised"])
    rates = [f"{with_irs:.1f} / {without:.1f}" for with_irs, without in pairs]
    return (setting, share, *rates, _what_is_proved(cell))


def best_and_worst(cells: Sequence[MapCell], transmission: Transmission) -> str:
    """Give the IRSs' best and worst effect on the map, and those at the manuscript's own error."""
    own_cells = _of_manuscript(cells, transmission)
    if not own_cells:
        return ""
    best = max(own_cells, key=_mean_gain)
    worst = min(own_cells, key=_mean_gain)
    overall = (
        f"With {transmission} transmission, the IRSs change the rate by "
        f"{signed_percent(_mean_gain(best))} at best (κ² = {best['kappa2']:g}, N = {best['N']}) "
        f"and by {signed_percent(_mean_gain(worst))} at worst (κ² = {worst['kappa2']:g}, "
        f"N = {worst['N']})."
    )
    at_default = [_mean_gain(cell) for cell in own_cells if cell["kappa2"] == Scenario.kappa2]
    if not at_default:
        return overall
    return (
        f"{overall} At the manuscript's κ² = {Scenario.kappa2:g}, the change is between "
        f"{signed_percent(min(at_default))} and {signed_percent(max(at_default))}."
    )


def _cell(lab: Lab, profile: Profile, model: _Model, kappa2: float, N: int) -> MapCell:
    """Compare with the network without IRSs. Where that wins, try to prove it with the ceiling."""
    scenario = lab.scenario.replace(kappa2=kappa2, error_scale=model.scale)
    lab = replace(lab, transmission=model.transmission, scenario=scenario)

    def with_and_without_irs(field: str) -> tuple[RealArray, RealArray]:
        if model.modulus == "fixed":
            return lab.column(field, "rjd", N=N), lab.column(field, "no-irs")
        return lab.column(field, "accelerated-free", N=N), lab.column(field, "accelerated", alpha=0)

    def means(field: str) -> tuple[float, float]:
        with_irs, without_irs = with_and_without_irs(field)
        return with_irs.mean(), without_irs.mean()

    rates, rates_without_irs = with_and_without_irs("rate")
    percent = estimate(gain(rates, rates_without_irs))
    cell = MapCell(
        transmission=model.transmission,
        scale=model.scale,
        modulus=model.modulus,
        kappa2=kappa2,
        N=N,
        gain=stored(percent),
        rate=rates.mean(),
        no_irs=rates_without_irs.mean(),
        average_rate=means("average_rate"),
        realised=means("realised"),
    )
    if percent.high < 0 and model.is_the_manuscripts:
        draws = min(lab.draws, profile.slow_draws)
        ceilings = replace(lab, draws=draws).rate(CEILING, N=N)
        cell["proof"] = Proof(draws=draws, proved=int(np.sum(ceilings < rates_without_irs[:draws])))
    if model.is_the_manuscripts:
        cell["error_share"] = kappa2 * N * scenario.Mb
    return cell


def _relative_errors(scenario: Scenario) -> str:
    """Explain why the manuscript's error grows with N, with this scenario's numbers."""
    kappa2 = 0.001
    of_D = doc.percent(kappa2 * (scenario.Mb * scenario.Mu))
    of_G = doc.percent(kappa2 * (scenario.N * scenario.Mu))
    of_S = doc.percent(kappa2 * (scenario.N * scenario.Mb))
    of_large_S = doc.percent(kappa2 * (100 * scenario.Mb))
    return (
        "The manuscript sets the error variance of each entry to κ² times the squared norm of the "
        "whole matrix. The error's share of a channel's power is therefore κ² times the number of "
        f"entries. At κ² = 0.001 and N = {scenario.N}, that share is {of_D} for the AP–user link "
        f"D, {of_G} for the IRS–user link G and {of_S} for the AP–IRS link S. At N = 100 it is "
        f"{of_large_S} for S. An element of fixed modulus reflects this error at full strength."
    )


def _figure(
    grids: Mapping[str, Grid], cells: Sequence[MapCell], sizes: Sequence[int], lab: Lab
) -> Figure:
    """Draw a heat map of the gains for each model."""
    panels = []
    for panel, grid in grids.items():
        gains = {}
        for kappa2, row in grid.items():
            gains[f"{kappa2:g}"] = [Estimate(**cell["gain"]) for cell in row]
        panels.append(doc.heatmap(AXES["N"], AXES["kappa2"], sizes, gains, panel))

    caption = sentences(
        "The change in sum rate that the IRSs bring, in percent of the rate without them, against "
        "the number of elements and the CSI error. Blue is a gain and red is a loss. The first two "
        "panels are in the manuscript's model, and extend its Fig. 6, in Section IV-B-2.",
        fixed_settings(lab.scenario, ("N", "kappa2", "error_scale")),
        best_and_worst(cells, "noncoherent"),
        best_and_worst(cells, "coherent"),
        "The panel with a free modulus uses our accelerated solver, and the others use RJD.",
        f"The values are means over {lab.draws} channel draws.",
    )
    if not all(excludes_zero(cell["gain"]) for cell in cells):
        caption += " Brackets mark a gain whose 95% confidence interval includes zero."
    return doc.figure(ID, caption, panels)


def _what_is_proved(cell: MapCell) -> str:
    """Say on how many draws a loss is proved, or give a dash where there is no loss."""
    if "proof" not in cell:
        return "–"
    proof = cell["proof"]
    if proof["proved"] == 0:
        return "only observed"
    return f"proved on {proof['proved']} of {proof['draws']} draws"


def _proofs(grids: Mapping[str, Grid], sizes: Sequence[int]) -> list[Block]:
    """Tabulate what is proved, for each row of the map that has a loss."""
    rows = []
    for panel, grid in grids.items():
        for kappa2, cells in grid.items():
            if any("proof" in cell for cell in cells):
                rows.append((panel, f"{kappa2:g}", *map(_what_is_proved, cells)))
    if not rows:
        return [doc.text("No setting here shows that the IRSs lower the rate.")]

    body = (
        "RJD finds a local optimum, so a loss with RJD does not show that every design loses. To "
        "show that, we use a proved upper bound on every design (the ceiling). If the ceiling with "
        "IRSs lies below the rate of a design without them, then no precoders and no phases of "
        "modulus α avoid the loss on that draw. This proof is about the rate that P2 maximises. "
        "For the average rate of eq. (9) and for the realised rate, a loss is only observed."
    )
    columns = ("Transmission", "κ²", *(f"N = {N}" for N in sizes))
    caption = (
        "The number of draws on which every design with IRSs is proved to lose. A dash means that "
        "RJD shows no clear loss there."
    )
    return [
        doc.text(body, "Is a loss proved, or only observed?"),
        doc.table(columns, rows, caption),
    ]
