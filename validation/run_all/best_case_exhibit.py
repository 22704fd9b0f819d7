"""The manuscript's curves in the authors' best case. The claims have already computed them."""

from typing import Any

from validation.cases.profiles import Profile
from validation.claims import elements, geometry
from validation.claims.simulated_network import IRS_SCHEMES, Lab
from validation.claims.verdicts import left_out
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.study.output.presentation import AXES, RATE

_LABELS = {"rjd-2bit": "RJD, 2-bit, refitted", "rjd-1bit": "RJD, 1-bit, refitted"}


def _panel(lab: Lab, setting: str, values: Any, title: str = "", **fixed: float) -> doc.Block:
    curves = [
        doc.series(
            _LABELS.get(scheme) or lab.simulator.label(scheme),
            values,
            [estimate(lab.rate(scheme, **{setting: value}, **fixed)) for value in values],
            key=scheme + "-refit" * (scheme in _LABELS),
        )
        for scheme in IRS_SCHEMES
    ]
    return doc.panel(AXES[setting], RATE, curves, title)


def best_case(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Draw the sweeps over N, χ and α under the kindest readings."""
    title, lab = "The authors' best case", lab.best_case
    if why := left_out(lab, ("reflection",)):
        return {"title": title, "blocks": [doc.text(why)], "data": {}}
    panels = [_panel(lab, "N", elements.SIZES, f"κ² = {k:g}", kappa2=k) for k in lab.error_levels]
    panels += [_panel(lab, "chi", range(25, 176, 25)), _panel(lab, "alpha", geometry.ALPHAS)]
    body = (
        "The text leaves three choices open, and here each goes the authors' way. All APs send the "
        "same symbols. Discrete phases are rounded once, at the end, and the precoders are then "
        "fitted to them. The second error level is a tenth of the first. Every claim about the "
        "simulations is tested here too, on as many draws as under our default."
    )
    caption = f"Means with 95% intervals; {lab.draws} draws, coherent."
    return {"title": title, "blocks": [doc.text(body), doc.figure("best-case", caption, panels)]}
