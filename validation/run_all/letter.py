"""Page one: a referee's letter. Each sentence is chosen by the verdicts and numbers of this run."""

from collections.abc import Callable
from typing import Any

from validation.claims.rules import CORRECTED, FAILS, HOLDS, INCONCLUSIVE, MISSED
from validation.report import document as doc
from validation.report.document import Block

Results = dict[str, Any]
Claims = dict[str, Results]

# Each claim in a few words, as it would follow "that".
_GISTS = {
    "p2-equivalent": "the reformulation is equivalent",
    "surrogate-tight": "the surrogate meets the rate",
    "merge-identity": "eq. (25b) is an identity",
    "block-concavity": "the objective is convex in each block",
    "expectation-formula": "eq. (13) gives the expectation",
    "phase-independence": "the expected error does not depend on the phases",
    "precoder-closed-form": "eq. (21) solves the precoder step",
    "aso-converges": "the phase update converges",
    "aso-quality": "the phase update can stand in for semidefinite relaxation",
    "monotone-ascent": "no step lowers the rate",
    "local-optimality": "the result is a local optimum",
    "complexity": "relaxation costs the sixth power of the elements",
    "overall-complexity": "the stated count covers the algorithm's cost",
    "exhaustive-only": "only exhaustive search finds the discrete optimum",
    "few-iterations": "a few iterations suffice",
    "bits-convergence": "the resolution barely affects convergence",
    "robustness": "the design is resilient to the error",
    "upper-bound-gap": "the gap to perfect channel knowledge grows",
    "error-hurts-irs-more": "the error costs more with surfaces than without",
    "ap-irs-error-dominates": "error between access point and surface matters most",
    "irs-gain": "the surfaces gain considerably",
    "rate-grows-with-n": "the rate rises with the elements",
    "gain-saturates": "the gain from more elements flattens",
    "quantisation-gap": "the 2-bit lead grows and more bits close the gap",
    "location-peaks": "the rate peaks beside each surface",
    "path-loss-decline": "the rate falls with the path loss",
    "path-loss-limit": "the surfaces' gain is gone at an exponent of 3.6",
    "efficiency": "the rate rises with the reflecting efficiency",
}
_REPAIRS = {
    "expectation-formula": "eq. (13) must sum over the surfaces, each with its own variances",
    "block-concavity": "the objective is concave in each block, not convex",
    "complexity": "the sixth power for relaxation is a worst case that we do not observe",
    "overall-complexity": "the operation count omits forming the matrices",
    "monotone-ascent": "eq. (41) needs the auxiliary matrices renewed before the phase step",
    "exhaustive-only": "branch and bound proves the phase step's discrete optimum without "
    "exhaustive search",
}


def _that(claims: Claims) -> str:
    gists = [f"that {_GISTS[name]}" for name in claims]
    return " and ".join(gists) if len(gists) < 3 else f"{', '.join(gists[:-1])}, and {gists[-1]}"


def _mean(data: Results, method: str) -> str:
    return f"{data[method]['mean']:.1f}"


def _two_models(claims: Claims, data: Results) -> list[Block]:
    if "merge-identity" not in claims:
        return []
    printed = data["printed-algorithm"]
    body = (
        "Eq. (5) gives each access point its own symbols, so their powers add at a user. Eqs. "
        "(12), (14) and "
        "(24) to (32) add their amplitudes, which needs common symbols. With b for what one "
        "access point delivers, eq. (25b) equates the two:"
    )
    consequences = {name: claim for name, claim in claims.items() if name != "merge-identity"}
    after = f"This one cause undoes the statements {_that(consequences)}. " if consequences else ""
    after += (
        f"After {printed['iterations']} iterations on {printed['rjd']['samples']} draws, the "
        f"algorithm has a mean rate of "
        f"{_mean(printed, 'rjd-literal')} bit/s/Hz literally as printed, and "
        f"{_mean(printed, 'rjd-printed')} with eq. (21) mended. "
        f"With one signal model throughout, which we use from here on, it has "
        f"{_mean(printed, 'rjd')}."
    )
    equation = (
        '"printed:" quad sum b b^H = (sum b) (sum b)^H wide "mended: one side of it in '
        'every equation"'
    )
    return [
        doc.text(body, "The derivation mixes two signal models."),
        doc.formula(equation),
        doc.text(after),
    ]


def _u_bar(claims: Claims, data: Results) -> list[Block]:
    equation = (
        '"printed:" quad W = (A + lambda I)^(-1) H Y U wide "mended:" quad W = (A + '
        "lambda I)^(-1) H Y (I + U)"
    )
    return [
        doc.text(
            "In the manuscript's own symbols:",
            "The precoder of eq. (21) does not solve its subproblem.",
        ),
        doc.formula(equation),
    ]


def _error(claims: Claims, data: Results) -> list[Block]:
    cells = data["irs-map"].get("cells", [])
    harmed = [
        c
        for c in cells
        if (c["scale"], c["modulus"]) == ("paper", "fixed") and (c["gain"]["high"] or 0) < 0
    ]
    if not harmed:
        return []
    worst = min(harmed, key=lambda c: (c["kappa2"], c["gain"]["mean"]))
    free = next(
        c
        for c in cells
        if c["modulus"] == "free" and all(c[k] == worst[k] for k in ("scale", "kappa2", "N"))
    )
    body = (
        "The error model of eq. (3) makes the relative error grow with a surface's size, and a "
        "fixed modulus reflects it in full. "
        f"At a normalised error of {worst['kappa2']:g} and {worst['N']} elements a surface, the "
        f"rate is {worst['rate']:.1f} bit/s/Hz, against "
        f"{worst['no_irs']:.1f} with no surface at all ({worst['gain']['samples']} draws). "
        f"Letting each element attenuate gives {free['rate']:.1f}. "
        f"{_limits(claims)}"
    )
    return [doc.text(body, "More elements can lower the rate.")]


def _limits(claims: Claims) -> str:
    partly, never = (
        {n: c for n, c in claims.items() if c["verdict"] == v} for v in (CORRECTED, FAILS)
    )
    parts = [
        f"It is only partly true {_that(partly)}." if partly else "",
        f"It is not true {_that(never)}." if never else "",
    ]
    return " ".join(filter(None, parts))


def _bound(claims: Claims, data: Results) -> list[Block]:
    if claims["p2-equivalent"]["verdict"] != CORRECTED:
        return []
    body = (
        "The auxiliary matrices are chosen before the expectation is taken, so “equivalent” "
        "should read “at most”."
    )
    if rows := data["p1-cost"].get("rows"):
        low, high = (
            [row["gain"]["mean"] for row in rows if row["kappa2"] == k] for k in (0.001, 0.1)
        )
        body += (
            f" Maximising the average rate itself gains at most {max(low):.1f}% at the "
            f"manuscript's error level, "
            f"and {min(high):.0f}% to {max(high):.0f}% at a hundred times that."
        )
    return [doc.text(body, "The reformulation is a lower bound.")]


def _grid(claims: Claims, data: Results) -> list[Block]:
    missed = [
        t
        for claim in claims.values()
        for t in claim["tests"]
        if t["outcome"] == MISSED and t["role"] == "stated"
    ]
    discrete = sum("bit" in test["scope"] for test in missed)
    if 2 * discrete <= len(missed):
        return []
    relieved = sum(
        v["change"] == "rounding" and v["verdict"] == HOLDS
        for claim in claims.values()
        for v in claim["variants"]
    )
    share = "all" if discrete == len(missed) else discrete
    body = f"{_limits(claims)} Tests missed: {len(missed)}, {share} on discrete phases."
    if relieved:
        body += (
            f" Rounding once at the end, which the text also allows, makes {relieved} of "
            f"these {len(claims)} statements true."
        )
    return [doc.text(body, "The curves for discrete phases behave differently.")]


# Root causes by severity. One whose paragraph does not fit the results joins the smaller points.
_CAUSES: dict[str, Callable[[Claims, Results], list[Block]]] = {
    "two-models": _two_models,
    "u-bar": _u_bar,
    "error": _error,
    "bound": _bound,
    "grid": _grid,
}


def _smaller(claims: Claims) -> list[Block]:
    repaired = [
        name
        for name, c in claims.items()
        if name in _REPAIRS and (c["verdict"] == CORRECTED or name == "exhaustive-only")
    ]
    text = "; ".join(_REPAIRS[name] for name in repaired)
    sentences = [
        f"{text[:1].upper()}{text[1:]}." * bool(text),
        _limits({n: c for n, c in claims.items() if n not in repaired}),
    ]
    return [doc.text(" ".join(filter(None, sentences)), "Smaller points.")] if claims else []


def root_causes(claims: list[Results]) -> list[str]:
    """Return the distinct causes behind the claims that do not hold as stated."""
    return list(dict.fromkeys(c["cause"] for c in claims if c["verdict"] in (CORRECTED, FAILS)))


def _our_code(checks: list[Results]) -> Block:
    failed = sum(check["status"] == "fail" for check in checks)
    if failed:
        body = f"{failed} of our {len(checks)} checks failed, so do not rely on the findings above."
    else:
        body = (
            f"All {len(checks)} checks passed. They compare the channel generator, the rates, "
            f"each solver, the baselines and the intervals "
            "with convex solvers, simulation and separately written code, which includes a "
            "second transcription of the printed equations."
        )
    body += (
        " The manuscript's figures are missing, so its layout is our assumption, and "
        "curves can match in trend only."
    )
    return doc.text(body, "How far our own code is checked.")


def letter(results: Results) -> list[Block]:
    """Return the letter, for a run that has every claim, check and exhibit."""
    claims, data = results["claims"], {e["id"]: e.get("data", {}) for e in results["exhibits"]}
    wrong = {c["id"]: c for c in claims if c["verdict"] in (CORRECTED, FAILS)}
    holding = {c["id"]: c for c in claims if c["verdict"] == HOLDS}
    unsettled = sum(c["verdict"] == INCONCLUSIVE and c["applicable"] for c in claims)
    absent, failing = (
        sum(not c["applicable"] for c in claims),
        sum(c["verdict"] == FAILS for c in claims),
    )
    corrected = len(wrong) - failing
    counts = [
        f"As stated, {len(holding)} hold{'s' * (len(holding) == 1)}",
        f"{corrected} hold{'s' * (corrected == 1)} with a correction",
        f"{failing} fail{'s' * (failing == 1)}",
        *[f"{unsettled} remain{'s' * (unsettled == 1)} unsettled"] * bool(unsettled),
        *[f"{absent} do{'es' * (absent == 1)} not apply to this scenario"] * bool(absent),
    ]
    opening = (
        f"We tested {len(claims)} of its statements. {'; '.join(counts)}. The faults come from "
        f"{len(root_causes(claims))} root causes, given here with the gravest first."
    )
    blocks, rest = [doc.text(f"{results['scope']} {opening}")], dict(wrong)
    for cause, write in _CAUSES.items():
        own = {name: claim for name, claim in wrong.items() if claim["cause"] == cause}
        if own and (paragraph := write(own, data)):
            blocks += paragraph
            rest = {name: claim for name, claim in rest.items() if name not in own}
    blocks += _smaller(rest)
    if holding:
        blocks.append(doc.text(f"We confirm {_that(holding)}.", "What holds."))
    return [*blocks, _our_code(results["checks"]), doc.page_break()]
