"""The section on what changes if the CSI error is in the cascaded channel.

The manuscript gives the two links of an IRS, G and S, separate errors. Most other work puts one
error in their product.
"""

from collections import Counter
from dataclasses import replace

from validation.cases.profiles import Profile
from validation.claims import elements, error_impact
from validation.claims.grades import grade
from validation.claims.rules import CORRECTED, HOLDS
from validation.claims.simulated_network import Lab
from validation.claims.verdicts import left_out
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block, Panel
from validation.report.claim_pages import GRADES
from validation.report.results import Section
from validation.run_all.findings.shared import omitted_section
from validation.study.output.axes import AXES
from validation.study.output.figures import RATE

ID = "cascaded-errors"
_TITLE = "With the error in the cascaded channel"
_REPEATED_CLAIMS = (
    "irs-gain",
    "rate-grows-with-n",
    "gain-saturates",
    "upper-bound-gap",
    "error-hurts-irs-more",
    "robustness",
)


def section(lab: Lab, profile: Profile) -> Section:
    """Repeat the claims about N and κ² under both error models."""
    if reason := left_out(lab, ("reflection", "CSI error"), profile.complete):
        return omitted_section(ID, _TITLE, reason)

    lab = replace(lab, draws=profile.side_draws)
    one_error_level = lab.scenario.replace(kappa2_G=None, kappa2_S=None, error_links="DGS")
    separate = replace(lab, scenario=one_error_level.replace(error_model="separate"))
    cascaded = replace(lab, scenario=one_error_level.replace(error_model="cascaded"))

    rows = []
    verdicts = {}
    for claim in (*elements.CLAIMS, *error_impact.CLAIMS):
        if claim.id in _REPEATED_CLAIMS:
            with_separate = claim.experiment(separate)
            with_cascaded = claim.experiment(cascaded)
            verdicts[claim.id] = with_cascaded.verdict()
            badges = [doc.badge(GRADES[grade(one)]) for one in (with_separate, with_cascaded)]
            rows.append((doc.link(claim.id, claim.id), *badges))
    columns = ("Claim", "Separate errors", "Cascaded errors")
    table = doc.table(columns, rows, "Under our default reading.")

    panels = [_rate_against_N(separate, cascaded, kappa2) for kappa2 in lab.error_levels]
    caption = f"Means with 95% intervals; {lab.draws} draws, noncoherent."
    blocks: list[Block] = [
        doc.text(_summary(verdicts)),
        doc.figure(ID, caption, panels),
        *doc.folded("Claim by claim", [table]),
    ]
    return Section(id=ID, title=_TITLE, blocks=blocks, data={"verdicts": verdicts})


def _rate_against_N(separate: Lab, cascaded: Lab, kappa2: float) -> Panel:
    """Plot RJD's rate under both error models, beside the rate without IRSs."""
    sizes = elements.SIZES
    with_separate = [estimate(separate.rate(N=N, kappa2=kappa2)) for N in sizes]
    with_cascaded = [estimate(cascaded.rate(N=N, kappa2=kappa2)) for N in sizes]
    without_irs = estimate(separate.rate("no-irs", kappa2=kappa2))
    curves = [
        doc.series("RJD, separate errors", sizes, with_separate, key="rjd"),
        doc.series("RJD, cascaded errors", sizes, with_cascaded, key="0"),
        doc.series("No IRS", sizes, [without_irs] * len(sizes), key="no-irs"),
    ]
    return doc.panel(AXES["N"], RATE, curves, f"κ² = {kappa2:g}")


def _summary(verdicts: dict[str, str]) -> str:
    """Say how many of the claims survive the other error model."""
    counts = Counter(verdicts.values())
    hold = "holds" if counts[HOLDS] == 1 else "hold"
    return (
        "A passive IRS can only estimate the product of its two links, and most work on robust "
        "design models the error there. We give that product the same κ² on the same scale, over "
        f"its N·Mb·Mu entries. Of the manuscript's {len(verdicts)} conclusions about N and κ², "
        f"{counts[HOLDS]} then {hold} throughout and {counts[CORRECTED]} in part. This lies "
        "outside its model, and changes no grade."
    )
