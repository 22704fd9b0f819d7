"""Where the IRSs lower the rate, and where the ceiling proves that of every design."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from refimpl import Scenario
from refimpl.choices import ErrorScale, Modulus, Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases.profiles import Profile
from validation.claims import elements
from validation.claims.error_impact import KAPPAS
from validation.claims.simulated_network import Lab, gain
from validation.claims.verdicts import left_out
from validation.harness.statistics import Estimate, estimate
from validation.report import document as doc
from validation.study.output.presentation import AXES
from validation.study.schemes import CEILING

Cell = dict[str, Any]
# Each panel's transmission, error scale and modulus. The first two are the manuscript's model.
_PANELS: dict[str, tuple[Transmission, ErrorScale, Modulus]] = {
    "Noncoherent": ("noncoherent", "paper", "fixed"),
    "Coherent": ("coherent", "paper", "fixed"),
    "Noncoherent, free modulus": ("noncoherent", "paper", "free"),
    "Noncoherent, scale nmse": ("noncoherent", "nmse", "fixed"),
}
_RATES = ("rate", "average_rate", "realised")


def _relative_errors(s: Scenario) -> str:
    sizes = (s.Mb * s.Mu, s.N * s.Mu, s.N * s.Mb, 100 * s.Mb)
    shares = [doc.percent(0.001 * size) for size in sizes]
    return (
        "The manuscript sets each entry's error variance to κ² times the squared norm of the whole "
        "matrix, so the relative error is κ² times the number of entries. At κ² = 0.001 and N = "
        f"{s.N} it is {shares[0]} of the power of D, {shares[1]} of G and {shares[2]} of S; at N = "
        f"100 it is {shares[3]} of S. On the scale nmse it is κ² itself, at any size. An element "
        "of fixed modulus reflects that error at full strength. A free modulus, of at most α, is "
        "our remedy, and no part of the manuscript or of any grade."
    )


def _cell(lab: Lab, profile: Profile, panel: str, kappa2: float, N: int) -> Cell:
    """Compare with the network without IRSs. Where that wins, try to prove it with the ceiling."""
    transmission, scale, modulus = _PANELS[panel]
    scenario = lab.scenario.replace(kappa2=kappa2, error_scale=scale)
    lab = replace(lab, transmission=transmission, scenario=scenario)
    scheme, bare = ("rjd", "no-irs") if modulus == "fixed" else ("accelerated-free", "accelerated")
    dark: dict[str, Any] = {"alpha": 0} if modulus == "free" else {}
    own = {name: lab.column(name, scheme, N=N) for name in _RATES}
    none = {name: lab.column(name, bare, **dark) for name in _RATES}
    gained = estimate(gain(own["rate"], none["rate"]))
    cell: Cell = {"transmission": transmission, "scale": scale, "modulus": modulus}
    cell |= {"kappa2": kappa2, "N": N, "gain": gained._asdict()}
    cell |= {"rate": own["rate"].mean(), "no_irs": none["rate"].mean()}
    cell |= {name: (own[name].mean(), none[name].mean()) for name in _RATES[1:]}
    if gained.high < 0 and (scale, modulus) == ("paper", "fixed"):
        draws = min(lab.draws, profile.slow_draws)
        top = replace(lab, draws=draws).rate(CEILING, N=N)
        cell["proof"] = {"draws": draws, "proved": int(np.sum(top < none["rate"][:draws]))}
        cell["error_share"] = kappa2 * N * scenario.Mb
    return cell


def _proof(cell: Cell) -> str:
    if "proof" not in cell:
        return "–"
    proved, draws = cell["proof"]["proved"], cell["proof"]["draws"]
    return f"proved on {proved} of {draws}" if proved else "only observed"


def _proofs(grids: dict[str, dict[float, list[Cell]]], sizes: tuple[int, ...]) -> list[doc.Block]:
    rows = [
        (panel, f"{kappa2:g}", *map(_proof, cells))
        for panel, grid in grids.items()
        for kappa2, cells in grid.items()
        if any("proof" in cell for cell in cells)
    ]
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


def mildest_harms(cells: list[Cell], names: Mapping[str, str]) -> list[doc.Block]:
    """Tabulate each transmission's worst loss at the least error that causes one, if any does."""
    rows = []
    for transmission, name in names.items():
        harmed = (c for c in cells if "proof" in c and c["transmission"] == transmission)
        if c := min(harmed, key=lambda c: (c["kappa2"], c["gain"]["mean"]), default=None):
            pairs = ((c["rate"], c["no_irs"]), c["average_rate"], c["realised"])
            rates = (f"{own:.1f} / {bare:.1f}" for own, bare in pairs)
            ours = "our choice; " * (c["kappa2"] != Scenario.kappa2)
            error = f"κ² = {c['kappa2']:g} ({ours}{doc.percent(c['error_share'])} of S)"
            rows.append((f"{name}, N = {c['N']}, {error}", *rates, _proof(c)))
    if not rows:
        return []
    columns = ("Setting", "P2's rate", "Eq. (9)", "True channel", "P2's loss")
    caption = (
        f"Rates in bit/s/Hz with IRSs / without, at the least error that lowers P2's; "
        f"{cells[0]['gain']['samples']} draws."
    )
    return [doc.table(columns, rows, caption)]


def irs_map(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Map the gain over no IRS."""
    title = "Where the IRSs help, and where they hurt"
    if why := left_out(lab, ("reflection",)):
        return {"title": title, "blocks": [doc.text(why)], "data": {}}
    lab = replace(lab, draws=profile.side_draws)
    sizes, kappas = (elements.SIZES, KAPPAS) if profile.complete else ((20, 100), KAPPAS[1:3])
    grids = {
        panel: {k: [_cell(lab, profile, panel, k, N) for N in sizes] for k in kappas}
        for panel in _PANELS
    }
    cells = [cell for grid in grids.values() for cell in itertools.chain(*grid.values())]
    panels = [
        doc.heatmap(
            AXES["N"],
            "κ²",
            sizes,
            {f"{k:g}": [Estimate(**cell["gain"]) for cell in row] for k, row in grid.items()},
            panel,
        )
        for panel, grid in grids.items()
    ]
    is_clear = all(cell["gain"]["low"] * cell["gain"]["high"] > 0 for cell in cells)
    caption = (
        f"Gain in rate over the network without IRSs; {lab.draws} draws. The free modulus uses our "
        "accelerated solver, and the rest RJD."
    ) + " Brackets mark a gain whose 95% interval includes zero." * (not is_clear)
    blocks = [doc.text(_relative_errors(lab.scenario)), doc.figure("irs-map", caption, panels)]
    blocks += [
        *_proofs(grids, sizes),
        *mildest_harms(cells, {t: t.capitalize() for t in TRANSMISSIONS}),
    ]
    return {"title": title, "blocks": blocks, "data": {"cells": cells}}
