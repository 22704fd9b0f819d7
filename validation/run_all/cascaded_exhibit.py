"""The section on what another error model changes."""

from dataclasses import replace
from typing import Any

from validation.cases.profiles import Profile
from validation.claims import elements, error_impact
from validation.claims.grades import grade
from validation.claims.rules import CORRECTED, HOLDS
from validation.claims.simulated_network import Lab
from validation.claims.verdicts import left_out
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.claim_pages import GRADES
from validation.study.output.presentation import AXES, RATE


def cascaded_errors(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Repeat the claims about N and κ² with the error in the product of the two IRS links."""
    title, s = "With the error in the cascaded channel", lab.scenario
    if why := left_out(lab, ("reflection", "CSI error"), profile.complete):
        return {"title": title, "blocks": [doc.text(why)], "data": {}}
    common = s.replace(kappa2_G=None, kappa2_S=None, error_links="DGS")
    labs = {
        m: replace(lab, draws=profile.side_draws, scenario=common.replace(error_model=m))
        for m in ("separate", "cascaded")
    }
    ids = (
        "irs-gain",
        "rate-grows-with-n",
        "gain-saturates",
        "upper-bound-gap",
        "error-hurts-irs-more",
        "robustness",
    )
    rows, verdicts = [], {}
    for claim in (claim for claim in (*elements.CLAIMS, *error_impact.CLAIMS) if claim.id in ids):
        separate, cascaded = (claim.experiment(own) for own in labs.values())
        verdicts[claim.id] = cascaded.verdict()
        rows.append(
            (
                doc.link(claim.id, claim.id),
                doc.badge(GRADES[grade(separate)]),
                doc.badge(GRADES[grade(cascaded)]),
            )
        )
    panels = []
    for kappa2 in lab.error_levels:
        curves = [
            doc.series(
                f"RJD, {model} errors",
                elements.SIZES,
                [estimate(own.rate(N=N, kappa2=kappa2)) for N in elements.SIZES],
                key=key,
            )
            for (model, own), key in zip(labs.items(), ("rjd", "0"), strict=True)
        ]
        none = estimate(labs["separate"].rate("no-irs", kappa2=kappa2))
        curves.append(
            doc.series("No IRS", elements.SIZES, [none] * len(elements.SIZES), key="no-irs")
        )
        panels.append(doc.panel(AXES["N"], RATE, curves, f"κ² = {kappa2:g}"))
    whole, partly = (sum(v == verdict for v in verdicts.values()) for verdict in (HOLDS, CORRECTED))
    body = (
        "A passive IRS can only estimate the product of its two links, and most work on robust "
        "design models the error there. We give that product the same κ² on the same scale, over "
        f"its N·Mb·Mu entries. Of the manuscript's {len(rows)} conclusions about N and κ², {whole} "
        f"then hold{'s' * (whole == 1)} throughout and {partly} in part. This lies outside its "
        "model, and changes no grade."
    )
    columns = ("Claim", "Separate errors", "Cascaded errors")
    blocks = [
        doc.text(body),
        doc.figure(
            "cascaded-errors",
            f"Means with 95% intervals; {profile.side_draws} draws, noncoherent.",
            panels,
        ),
        *doc.folded("Claim by claim", [doc.table(columns, rows, "Under our default reading.")]),
    ]
    return {"title": title, "blocks": blocks, "data": {"verdicts": verdicts}}
