"""The section on where the IRSs raise the rate and where they lower it, over κ² and N.

RJD finds only a local optimum, so its loss by the IRSs proves nothing about other designs. The
ceiling, a proved upper bound on every design, does so where it lies below the rate without IRSs.
"""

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
    "Noncoherent, free modulus": _Model("noncoherent", "paper", "free"),
    "Noncoherent, scale nmse": _Model("noncoherent", "nmse", "fixed"),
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

    # Only where RJD clearly loses by the IRSs, in the manuscript's model.
    proof: NotRequired[Proof]
    error_share: NotRequired[float]  # the error's power, as a share of that of S


Grid = dict[float, list[MapCell]]  # a row for each κ², with a cell for each N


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
        doc.text(_relative_errors(lab.scenario)),
        _figure(grids, cells, sizes, lab.draws),
        *_proofs(grids, sizes),
        *mildest_harms(cells, {"noncoherent": "Noncoherent", "coherent": "Coherent"}),
    ]
    return Section(id=ID, title=_TITLE, blocks=blocks, data={"cells": cells})


def mildest_harms(cells: Sequence[MapCell], names: Mapping[Transmission, str]) -> list[Block]:
    """Tabulate each transmission's worst loss at the least error that causes one, if any does."""
    rows = []
    for transmission, name in names.items():
        losses = [
            cell for cell in cells if "proof" in cell and cell["transmission"] == transmission
        ]
        if losses:
            mildest = min(losses, key=lambda cell: (cell["kappa2"], cell["gain"]["mean"]))
            rows.append(_harm_row(mildest, name))
    if not rows:
        return []

    columns = ("Setting", "P2's rate", "Eq. (9)", "True channel", "P2's loss")
    caption = (
        "Rates in bit/s/Hz with IRSs / without, at the least error that lowers P2's; "
        f"{cells[0]['gain']['samples']} draws."
    )
    return [doc.table(columns, rows, caption)]


def _harm_row(cell: MapCell, transmission_name: str) -> tuple[str, ...]:
    """Return a cell's setting, its three rates with IRSs and without, and what is proved."""
    share = doc.percent(cell["error_share"])
    if cell["kappa2"] == Scenario.kappa2:
        error = f"κ² = {cell['kappa2']:g} ({share} of S)"
    else:
        error = f"κ² = {cell['kappa2']:g} (our choice; {share} of S)"
    pairs = ((cell["rate"], cell["no_irs"]), cell["average_rate"], cell["realised"])
    rates = [f"{with_irs:.1f} / {without:.1f}" for with_irs, without in pairs]
    return (f"{transmission_name}, N = {cell['N']}, {error}", *rates, _what_is_proved(cell))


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
        "The manuscript sets each entry's error variance to κ² times the squared norm of the whole "
        "matrix, so the relative error is κ² times the number of entries. At κ² = 0.001 and N = "
        f"{scenario.N} it is {of_D} of the power of D, {of_G} of G and {of_S} of S; at N = "
        f"100 it is {of_large_S} of S. On the scale nmse it is κ² itself, at any size. An element "
        "of fixed modulus reflects that error at full strength. A free modulus, of at most α, is "
        "our remedy, and no part of the manuscript or of any grade."
    )


def _figure(
    grids: Mapping[str, Grid], cells: Sequence[MapCell], sizes: Sequence[int], draws: int
) -> Figure:
    """Draw a heat map of the gains for each model."""
    panels = []
    for panel, grid in grids.items():
        gains = {}
        for kappa2, row in grid.items():
            gains[f"{kappa2:g}"] = [Estimate(**cell["gain"]) for cell in row]
        panels.append(doc.heatmap(AXES["N"], "κ²", sizes, gains, panel))

    caption = (
        f"Gain in rate over the network without IRSs; {draws} draws. The free modulus uses our "
        "accelerated solver, and the rest RJD."
    )
    if not all(excludes_zero(cell["gain"]) for cell in cells):
        caption += " Brackets mark a gain whose 95% interval includes zero."
    return doc.figure(ID, caption, panels)


def _what_is_proved(cell: MapCell) -> str:
    """Say on how many draws a loss is proved, or give a dash where there is no loss."""
    if "proof" not in cell:
        return "–"
    proof = cell["proof"]
    if proof["proved"] == 0:
        return "only observed"
    return f"proved on {proof['proved']} of {proof['draws']}"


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
        "RJD finds a local optimum, so its loss alone does not show that every design loses. That "
        "is proved for a draw when the ceiling with IRSs lies below a design without them. The "
        "proof covers every precoder and all phases of modulus α. It is about P2's rate: for "
        "eq. (9) and for the realised rate, any loss is only observed."
    )
    columns = ("Transmission", "κ²", *(f"N = {N}" for N in sizes))
    caption = "Where RJD loses by the IRSs: the draws on which every design is proved to lose."
    return [doc.text(body, "Proved, or only observed."), doc.table(columns, rows, caption)]
