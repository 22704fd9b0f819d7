"""Sections on the CSI error: where the IRSs hurt, and what another error model changes."""

from dataclasses import replace
from typing import Any

from validation.cases.profiles import Profile
from validation.claims import elements, error_impact
from validation.claims.error_impact import KAPPAS
from validation.claims.rules import CORRECTED, HOLDS, MISSED
from validation.claims.simulated_network import Lab, gain
from validation.claims.verdicts import SUBJECTS
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.study.presentation import RATE

_N = "Elements per IRS, N"
_SCALES = {"paper": "manuscript's scale", "nmse": "scale nmse"}


def _nothing(title: str, lacking: str) -> dict[str, Any]:
    return {"title": title, "blocks": [doc.text(f"This scenario has no {lacking}.")], "data": {}}


def _relative_errors(lab: Lab) -> str:
    s = lab.scenario
    shares = [
        doc.percent(0.001 * size) for size in (s.Mb * s.Mu, s.N * s.Mu, s.N * s.Mb, 100 * s.Mb)
    ]
    return (
        "The manuscript sets each entry's error variance to κ² times the squared norm of the whole "
        "matrix, so the relative error is κ² times the number of entries. At κ² = 0.001 and "
        f"N = {s.N} it is {shares[0]} of the power of D, {shares[1]} of G and {shares[2]} of S; at "
        f"N = 100 it is {shares[3]} of S. On the scale nmse it is κ² itself, 0.1%, at any size."
    )


def irs_map(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Map the gain over no IRS, with the fixed modulus and with a free one."""
    title = "Where the IRSs help, and where they hurt"
    if not SUBJECTS["reflection"](lab.scenario):
        return _nothing(title, "reflection")
    lab = replace(lab, draws=profile.variant_draws or lab.draws)
    sizes, kappas = (elements.SIZES, KAPPAS) if profile.thorough else ((20, 100), KAPPAS[1:3])
    panels, cells = [], []
    for scale, scale_name in _SCALES.items():
        for modulus, scheme, bare in (
            ("fixed", "rjd", "no-irs"),
            ("free", "accelerated-free", "accelerated"),
        ):
            rows = {}
            for kappa2 in kappas:
                none = lab.rate(
                    bare,
                    kappa2=kappa2,
                    error_scale=scale,
                    **({"alpha": 0} if modulus == "free" else {}),
                )
                rates = [lab.rate(scheme, kappa2=kappa2, error_scale=scale, N=N) for N in sizes]
                rows[f"{kappa2:g}"] = gains = [estimate(gain(own, none)) for own in rates]
                cells += [
                    {
                        "scale": scale,
                        "modulus": modulus,
                        "kappa2": kappa2,
                        "N": N,
                        "rate": own.mean(),
                        "no_irs": none.mean(),
                        "gain": e._asdict(),
                    }
                    for N, own, e in zip(sizes, rates, gains, strict=True)
                ]
            panels.append(
                doc.heatmap(_N, "κ²", sizes, rows, f"{modulus.capitalize()} modulus, {scale_name}")
            )
    losses = {
        m: sum(c["gain"]["high"] < 0 for c in cells if c["modulus"] == m) for m in ("fixed", "free")
    }
    found = (
        f"With the manuscript's fixed modulus, the IRSs are shown to lower the rate in "
        f"{losses['fixed']} of "
        f"these {len(cells) // 2} settings. An element of fixed modulus reflects the error at "
        f"full strength. If each may "
        f"instead take any modulus up to α, that count is {losses['free']}. This free modulus "
        f"is our remedy, and no "
        "part of the manuscript or of any verdict."
    )
    caption = (
        f"Gain in rate over the network without IRSs; {lab.draws} draws. The left is RJD, and the "
        "right our accelerated solver. Brackets mark a gain whose 95% interval includes zero."
    )
    blocks = [
        doc.text(_relative_errors(lab)),
        doc.text(found),
        doc.figure("irs-map", caption, panels),
    ]
    return {"title": title, "blocks": blocks, "data": {"cells": cells}}


def cascaded_errors(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Repeat the claims about N and κ² with the error in the product of the two IRS links."""
    title, s = "With the error in the cascaded channel", lab.scenario
    for subject in ("reflection", "CSI error"):
        if not SUBJECTS[subject](s):
            return _nothing(title, subject)
    if not profile.thorough:
        return {
            "title": title,
            "blocks": [doc.text("The quick profile leaves this out.")],
            "data": {},
        }
    common = s.replace(kappa2_G=None, kappa2_S=None, error_links="DGS")
    labs = {
        m: replace(lab, draws=profile.variant_draws, scenario=common.replace(error_model=m))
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
                doc.badge(separate.verdict()),
                doc.badge(cascaded.verdict()),
                cascaded.where(MISSED) or "–",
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
        panels.append(doc.panel(_N, RATE, curves, f"κ² = {kappa2:g}"))
    whole, partly = (sum(v == verdict for v in verdicts.values()) for verdict in (HOLDS, CORRECTED))
    body = (
        "A passive IRS can only estimate the product of its two links, and most work on robust "
        "design "
        "models the error there. We give that product the same κ² on the same scale, over its "
        "N·Mb·Mu "
        f"entries. Of the manuscript's {len(rows)} conclusions about N and κ², {whole} then "
        f"hold{'s' * (whole == 1)} throughout and {partly} in part. This lies outside its "
        f"model, and changes no verdict."
    )
    columns = ("Claim", "Separate errors", "Cascaded errors", "With cascaded errors, not true of")
    blocks = [
        doc.text(body),
        doc.figure(
            "cascaded-errors", f"Means with 95% intervals; {profile.variant_draws} draws.", panels
        ),
        *doc.folded("Claim by claim", [doc.table(columns, rows)]),
    ]
    return {"title": title, "blocks": blocks, "data": {"verdicts": verdicts}}
