"""The section with the manuscript's curves in the authors' best case.

That case makes each choice that the text leaves open in their favour. The claims have already
computed these rates, except those without IRSs along χ, so most come from the checkpoint.
"""

from collections.abc import Sequence
from typing import NamedTuple

from validation.cases.profiles import Profile
from validation.claims import elements, geometry
from validation.claims.simulated_network import IRS_SCHEMES, Lab
from validation.claims.verdicts import left_out
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block, Curve, Panel
from validation.report.results import Section
from validation.run_all.curve_sentences import (
    PLACES,
    against_no_irs,
    fixed_settings,
    means_of,
    sentences,
    trend,
)
from validation.run_all.findings.shared import omitted_section
from validation.study.output.axes import AXES, RATE
from validation.study.output.captions import how_averaged

ID = "best-case"
_TITLE = "The authors' best case, with coherent transmission"
_USER_POSITIONS = range(25, 176, 25)  # χ, in metres
# In the best case, the discrete schemes are rounded once and their precoders refitted.
_REFITTED_LABELS = {"rjd-2bit": "RJD, 2-bit, refitted", "rjd-1bit": "RJD, 1-bit, refitted"}
_PANEL_LETTERS = "abcd"

_CHOICES = (
    "The manuscript leaves two choices open, and here we make each in its favour. First, discrete "
    "phases are rounded once, at the end, and the precoders are then fitted to them again "
    "(“refitted”). Second, the sweep over N needs another level of CSI error, and we take a tenth "
    "of the first. Transmission is coherent here, which means that all APs send a user the same "
    "symbols. The figures near the end of this report show noncoherent transmission."
)
_ABOUT_GAINS = (
    "Coherent transmission also changes the rate without IRSs, so the IRSs may gain more with "
    "noncoherent transmission than they do here. The claims are therefore tested with both. The "
    "list below is about the mean rate of RJD with continuous phases."
)


class _Sweep(NamedTuple):
    """What one panel varies, and at which level of CSI error."""

    setting: str
    values: Sequence[float]
    kappa2: float


def section(lab: Lab, profile: Profile) -> Section:
    """Draw the sweeps over N, χ and α."""
    lab = lab.best_case
    if reason := left_out(lab, ("reflection",)):
        return omitted_section(ID, _TITLE, reason)

    kappa2 = lab.scenario.kappa2
    sweeps = [_Sweep("N", elements.SIZES, level) for level in lab.error_levels]
    sweeps.append(_Sweep("chi", _USER_POSITIONS, kappa2))
    sweeps.append(_Sweep("alpha", geometry.ALPHAS, kappa2))

    panels = []
    trends = []
    gains = []
    for letter, sweep in zip(_PANEL_LETTERS, sweeps, strict=False):
        panel = _panel(lab, sweep, letter)
        panels.append(panel)

        means = {curve["key"]: means_of(curve) for curve in panel["series"]}
        place = PLACES[sweep.setting]
        trends.append(trend(f"In ({letter}), the mean rate", means["rjd"], place))
        if gain := against_no_irs(means["rjd"], means["no-irs"], place):
            gains.append((f"Panel ({letter}).", gain))

    caption = sentences(
        "Sum rate in the authors' best case, against the number of elements per IRS, the users' "
        "position and the reflecting efficiency. The panels follow the manuscript's Figs. 6, 7 and "
        "9, in Section IV-B, over ranges of our choice.",
        fixed_settings(lab.scenario, ("kappa2",)),
        "Each panel varies one of these, at the κ² in its title. The numbers that follow are for "
        "RJD with continuous phases.",
        *trends,
        "“Conventional CF” is the network without IRSs, and “Upper Bound” is RJD with perfect CSI.",
        how_averaged(lab.draws, lab.transmission),
    )
    blocks: list[Block] = [doc.text(_CHOICES), doc.figure(ID, caption, panels)]
    if gains:
        blocks += [doc.text(_ABOUT_GAINS, "What the IRSs gain."), doc.bullets(gains)]
    return Section(id=ID, title=_TITLE, blocks=blocks)


def _panel(lab: Lab, sweep: _Sweep, letter: str) -> Panel:
    """Plot each scheme's rate against one setting of the scenario."""
    curves = [_curve(lab, sweep, scheme) for scheme in (*IRS_SCHEMES, "no-irs")]
    return doc.panel(AXES[sweep.setting], RATE, curves, f"({letter}) κ² = {sweep.kappa2:g}")


def _curve(lab: Lab, sweep: _Sweep, scheme: str) -> Curve:
    values = sweep.values
    if scheme == "no-irs" and sweep.setting != "chi":  # It depends on neither N nor α.
        rates = [estimate(lab.rate(scheme, kappa2=sweep.kappa2))] * len(values)
    else:
        rates = [
            estimate(lab.rate(scheme, kappa2=sweep.kappa2, **{sweep.setting: value}))
            for value in values
        ]

    if scheme in _REFITTED_LABELS:
        return doc.series(_REFITTED_LABELS[scheme], values, rates, key=f"{scheme}-refit")
    return doc.series(lab.simulator.label(scheme), values, rates, key=scheme)
