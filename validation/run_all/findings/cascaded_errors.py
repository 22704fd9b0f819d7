"""The section on what changes if the CSI error is in the cascaded channel.

The manuscript gives the two links of an IRS, G and S, separate errors. Most other work puts one
error in their product.
"""

from collections import Counter
from collections.abc import Collection, Sequence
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
from validation.report.claim_tables import GRADES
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
_TWO_MODELS = (
    "The manuscript gives the AP–IRS link and the IRS–user link a CSI error each (separate "
    "errors). With a passive IRS, only the product of the two links can be estimated. That product "
    "is the cascaded channel, and most work on robust design puts the error there (cascaded "
    "errors). Here we give it the same κ², on the same scale, over its N·Mb·Mu entries. This lies "
    "outside the manuscript's model, so it changes no grade."
)


def section(lab: Lab, profile: Profile) -> Section:
    """Repeat the claims about N and κ² under both error models."""
    if reason := left_out(lab, ("reflection", "CSI error")):
        return omitted_section(ID, _TITLE, reason)

    lab = replace(lab, draws=profile.side_draws)
    one_error_level = lab.scenario.replace(kappa2_G=None, kappa2_S=None, error_links="DGS")
    separate = replace(lab, scenario=one_error_level.replace(error_model="separate"))
    cascaded = replace(lab, scenario=one_error_level.replace(error_model="cascaded"))

    rows = []
    verdicts = {}
    separate_verdicts = []
    for claim in (*elements.CLAIMS, *error_impact.CLAIMS):
        if claim.id in _REPEATED_CLAIMS:
            with_separate = claim.experiment(separate)
            with_cascaded = claim.experiment(cascaded)
            verdicts[claim.id] = with_cascaded.verdict()
            separate_verdicts.append(with_separate.verdict())
            badges = [doc.badge(GRADES[grade(one)]) for one in (with_separate, with_cascaded)]
            rows.append((doc.link(claim.paraphrase, claim.id), *badges))
    columns = ("Claim", "With separate errors", "With cascaded errors")
    table_caption = (
        "How each claim fares with noncoherent transmission and our default choices alone. Its "
        "grade in this report also counts the authors' best case, and so may be better."
    )
    table = doc.table(columns, rows, table_caption)

    panels = [_rate_against_N(separate, cascaded, kappa2) for kappa2 in lab.error_levels]
    blocks: list[Block] = [
        doc.text(_TWO_MODELS),
        doc.text(_summary(separate_verdicts, verdicts.values())),
        doc.figure(ID, _caption(separate, panels), panels),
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
        doc.series("RJD, cascaded errors", sizes, with_cascaded, key="1"),
        doc.series("Without IRSs", sizes, [without_irs] * len(sizes), key="no-irs"),
    ]
    return doc.panel(AXES["N"], RATE, curves, f"κ² = {kappa2:g}")


def _caption(lab: Lab, panels: Sequence[Panel]) -> str:
    """Describe the curve with cascaded errors in each panel."""
    observations = []
    for panel in panels:
        _, cascaded, without_irs = map(means_of, panel["series"])
        subject = f"At {panel['title']}, the mean rate with cascaded errors"
        observations.append(trend(subject, cascaded, PLACES["N"]))
        observations.append(against_no_irs(cascaded, without_irs, PLACES["N"]))
    return sentences(
        "Sum rate of RJD with continuous phases against the number of elements per IRS, under "
        "both error models. It repeats the sweep of the manuscript's Fig. 6, in Section IV-B-2, "
        "with a panel for each level of CSI error.",
        fixed_settings(lab.scenario, ("N", "kappa2")),
        *observations,
        how_averaged(lab.draws, lab.transmission),
    )


def _summary(with_separate: Collection[str], with_cascaded: Collection[str]) -> str:
    """Count the claims that hold under each error model, from their verdicts."""
    separate = Counter(with_separate)
    cascaded = Counter(with_cascaded)
    return (
        f"We repeat {len(with_cascaded)} of the manuscript's claims about N and κ² under both "
        f"models. With separate errors, we confirm {separate[HOLDS]} over our whole range and "
        f"{separate[CORRECTED]} over part of it. With cascaded errors, we confirm "
        f"{cascaded[HOLDS]} over the whole range and {cascaded[CORRECTED]} over part of it."
    )
