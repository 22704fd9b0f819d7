"""The section on what the IRSs and the robust design gain, once the algorithm is corrected.

The letter quotes these numbers. The claims have already computed the rates behind them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypedDict

from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases.profiles import Profile
from validation.claims.claim import lacking_subjects
from validation.claims.error_impact import KAPPAS, gain_from_robust_design
from validation.claims.simulated_network import Lab, gain
from validation.harness.statistics import Estimate, StoredEstimate, estimate, stored
from validation.report import document as doc
from validation.report.blocks import Block, Table
from validation.report.results import Section
from validation.run_all.findings.shared import omitted_section

ID = "corrected-gains"
_TITLE = "What the corrected algorithm gains"

_EXPLANATION = (
    "The gain from the IRSs is that over the same network without them, at N = {N}. The gain from "
    "designing for the CSI error is that over a design that takes the estimates as exact, when "
    "both are scored under the error. The manuscript does not make that comparison."
)
_SOURCES = {
    "irs": "IRSs over none, at κ² = {kappa2:g}",
    "robust design": "Robust over non-robust design, at κ² = {kappa2:g}",
}


class Gain(TypedDict):
    """One gain in rate under both transmissions, as results.json holds it."""

    source: Literal["irs", "robust design"]
    kappa2: float
    percent: dict[Transmission, StoredEstimate]


def section(lab: Lab, profile: Profile) -> Section:
    """Compare the corrected algorithm with no IRS, and with a design that ignores the error."""
    labs = {transmission: replace(lab, transmission=transmission) for transmission in TRANSMISSIONS}
    gains = []
    if not lacking_subjects(lab.scenario, ("reflection",)):
        gains.append(_gain_from_irs(labs, lab.scenario.kappa2))
    if not lacking_subjects(lab.scenario, ("CSI error",)):
        gains += [_gain_from_robust_design(labs, kappa2) for kappa2 in KAPPAS[1:]]
    if not gains:
        return omitted_section(ID, _TITLE, "This scenario has no reflection and no CSI error.")

    blocks: list[Block] = [
        doc.text(_EXPLANATION.format(N=lab.scenario.N)),
        _table(gains, lab.draws),
    ]
    return Section(id=ID, title=_TITLE, blocks=blocks, data={"rows": gains})


def source_in_words(row: Gain) -> str:
    """Say what a gain comes from, and at which error level."""
    return _SOURCES[row["source"]].format(kappa2=row["kappa2"])


def _gain_from_irs(labs: dict[Transmission, Lab], kappa2: float) -> Gain:
    percent = {
        transmission: stored(estimate(gain(lab.rate("rjd"), lab.rate("no-irs"))))
        for transmission, lab in labs.items()
    }
    return Gain(source="irs", kappa2=kappa2, percent=percent)


def _gain_from_robust_design(labs: dict[Transmission, Lab], kappa2: float) -> Gain:
    percent = {
        transmission: stored(estimate(gain_from_robust_design(lab, kappa2)))
        for transmission, lab in labs.items()
    }
    return Gain(source="robust design", kappa2=kappa2, percent=percent)


def _table(gains: Sequence[Gain], draws: int) -> Table:
    rows: list[list[doc.CellContent]] = []
    for row in gains:
        estimates = [Estimate(**row["percent"][transmission]) for transmission in TRANSMISSIONS]
        rows.append([source_in_words(row), *estimates])
    caption = f"Mean gains in rate, in percent, with 95% intervals over {draws} draws."
    return doc.table(("Gain of", "Noncoherent", "Coherent"), rows, caption)
