"""The section with the manuscript's curves in the authors' best case.

That case makes each choice that the text leaves open in their favour. The claims have already
computed these rates, so they come from the checkpoint.
"""

from collections.abc import Sequence

from validation.cases.profiles import Profile
from validation.claims import elements, geometry
from validation.claims.simulated_network import IRS_SCHEMES, Lab
from validation.claims.verdicts import left_out
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Panel
from validation.report.results import Section
from validation.run_all.findings.shared import omitted_section
from validation.study.output.axes import AXES
from validation.study.output.figures import RATE

ID = "best-case"
_TITLE = "The authors' best case"
_USER_POSITIONS = range(25, 176, 25)  # χ, in metres
# In the best case, the discrete schemes are rounded once and their precoders refitted.
_REFITTED_LABELS = {"rjd-2bit": "RJD, 2-bit, refitted", "rjd-1bit": "RJD, 1-bit, refitted"}


def section(lab: Lab, profile: Profile) -> Section:
    """Draw the sweeps over N, χ and α."""
    lab = lab.best_case
    if reason := left_out(lab, ("reflection",)):
        return omitted_section(ID, _TITLE, reason)

    panels = [
        _sweep(lab, "N", elements.SIZES, f"κ² = {kappa2:g}", kappa2=kappa2)
        for kappa2 in lab.error_levels
    ]
    panels.append(_sweep(lab, "chi", _USER_POSITIONS))
    panels.append(_sweep(lab, "alpha", geometry.ALPHAS))

    body = (
        "The text leaves three choices open, and here each goes the authors' way. All APs send the "
        "same symbols. Discrete phases are rounded once, at the end, and the precoders are then "
        "fitted to them. The second error level is a tenth of the first. Every claim about the "
        "simulations is tested here too, on as many draws as under our default."
    )
    caption = f"Means with 95% intervals; {lab.draws} draws, coherent."
    return Section(id=ID, title=_TITLE, blocks=[doc.text(body), doc.figure(ID, caption, panels)])


def _sweep(
    lab: Lab, setting: str, values: Sequence[float], title: str = "", **fixed: float
) -> Panel:
    """Plot each scheme's rate against one setting of the scenario, with others `fixed`."""
    curves = []
    for scheme in IRS_SCHEMES:
        rates = [estimate(lab.rate(scheme, **{setting: value}, **fixed)) for value in values]
        if scheme in _REFITTED_LABELS:
            curves.append(
                doc.series(_REFITTED_LABELS[scheme], values, rates, key=f"{scheme}-refit")
            )
        else:
            curves.append(doc.series(lab.simulator.label(scheme), values, rates, key=scheme))
    return doc.panel(AXES[setting], RATE, curves, title)
