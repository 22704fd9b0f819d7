"""Page one: a referee's letter. Each sentence is chosen by the grades and numbers of this run."""

from collections import Counter, defaultdict
from typing import Any

from validation.claims.grades import DEPENDS, FALSE, IN_PART, OPEN, SLIP
from validation.claims.rules import CORRECTED, FAILS, HOLDS
from validation.report import document as doc
from validation.report.document import Block
from validation.run_all.baseline_exhibits import optimum_sentence
from validation.run_all.gists import GISTS, REPAIRS, listed, that
from validation.run_all.irs_map import mildest_harms
from validation.run_all.printed_exhibit import two_faults

Results = dict[str, Any]
Claims = dict[str, Results]
_SYMBOLS = {"noncoherent": "separate symbols", "coherent": "common symbols"}
_TERMS = "The APs send separate symbols, as in its eq. (5), or all send common symbols."
_NOTHING = "nothing that we can measure"
_COUNTED = {  # for one claim, and for several
    FALSE: ("is false", "are false"),
    IN_PART: ("is true in part", "are true in part"),
    DEPENDS: ("depends on the reading", "depend on the reading"),
    SLIP: ("is a slip", "are slips"),
    HOLDS: ("holds", "hold"),
    OPEN: ("is not settled by this run", "are not settled by this run"),
    "absent": ("does not apply here", "do not apply here"),
}


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}." * bool(words)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _baseline(data: Results, scheme: str, transmission: str) -> Results:
    rows = data["baselines"]["rows"]
    return next(r for r in rows if (r["scheme"], r["transmission"]) == (scheme, transmission))


def _lead(data: Results, scheme: str) -> str:
    """Give what RJD gains over a scheme under each signal model, unless that may be zero."""
    parts = []
    for transmission, symbols in _SYMBOLS.items():
        ours, theirs = (_baseline(data, own, transmission) for own in ("rjd", scheme))
        share = doc.number(100 * (ours["rate"]["mean"] / theirs["rate"]["mean"] - 1), 2)
        is_shown = (theirs["gain"]["low"] or 0) * (theirs["gain"]["high"] or 0) > 0
        parts.append(f"{f'{share}%' if is_shown else _NOTHING} with {symbols}")
    return f"{', and '.join(parts)} ({ours['rate']['samples']} draws)"


def _judgement(claims: Claims, data: Results) -> Block:
    counts = Counter(c["grade"] if c["applicable"] else "absent" for c in claims.values())
    faults = len(
        {c["cause"] for c in claims.values() if c["grade"] == FALSE and not c["simulated"]}
    )
    printed, mended = (data["printed-algorithm"][m] for m in ("rjd-literal", "rjd"))
    verdict = "This run finds no step of the derivation that is plainly false."
    if faults:
        cause = {1: "a fault", 2: "two faults"}.get(faults, "several faults")
        verdict = (
            "The manuscript needs a major revision, but it can be repaired, as the erratum shows. "
            f"Its derivation has {cause}. As printed, its algorithm reaches {printed['mean']:.1f} "
            f"bit/s/Hz, and once mended {mended['mean']:.1f} (separate symbols, "
            f"{mended['samples']} draws)."
        )
    if claims["irs-gain"]["applicable"]:
        verdict += f" With the mended algorithm, the IRSs gain {_lead(data, 'no-irs')}."
    tally = [f"{counts[g]} {words[counts[g] > 1]}" for g, words in _COUNTED.items() if counts[g]]
    body = f"{verdict} Of the {len(claims)} statements that we tested, {listed(tally)}."
    return doc.text(body, "Overall judgement.")


def _false(claims: Claims, data: Results) -> list[Block]:
    """Give the two faults, and then whatever else is false."""
    blocks, rows = [], list[tuple[str, ...]]()
    if claims.pop("merge-identity", None):
        undone = [name for name in claims if claims[name]["cause"] == "two-models"]
        body = (
            "Eq. (5) gives each AP separate symbols, so the APs' powers add at a user. Eqs. (12), "
            "(14) and (24) to (32) add their amplitudes, which needs common symbols. Eq. (25b) "
            "equates the two, where only one side may stand throughout; b is what an AP delivers."
        ) + f" So it is not true {that(undone)}." * bool(undone)
        claims = {name: claim for name, claim in claims.items() if name not in undone}
        blocks.append(doc.text(body, "False: the derivation mixes two signal models."))
        mended = '"separate: "sum b b^H", common: "(sum b) (sum b)^H'
        rows.append(("Eq. (25b)", "sum b b^H = (sum b) (sum b)^H", mended))
    if claims.pop("precoder-closed-form", None):
        body = "It has U where its subproblem gives Ū = I + U."
        blocks.append(doc.text(body, "False: eq. (21) does not solve the precoder step."))
        rows.append(("Eq. (21)", *(f"W = (A + lambda I)^(-1) H Y {u}" for u in ("U", "(I + U)"))))
    blocks += [doc.changes(rows)] * bool(rows)
    if blocks or claims:
        runs = data["printed-algorithm"]
        caption = (
            f"Mean rate in bit/s/Hz after {runs['iterations']} iterations, on "
            f"{runs['rjd']['samples']} draws: with separate symbols, and in brackets with common."
        )
        cell = "{0[mean]:.1f} ({1[mean]:.1f})".format
        blocks.append(two_faults(lambda m: cell(runs[m], runs["coherent"][m]), caption))
    return blocks + [doc.text(f"It is not true {that(claims)}.", "Also false.")] * bool(claims)


def _best_case_miss(claim: Results) -> str:
    return next(v["first_miss"] for v in claim["variants"] if v["change"] == "best case")


def _harm(data: Results) -> list[Block]:
    names = {transmission: symbols.capitalize() for transmission, symbols in _SYMBOLS.items()}
    table = mildest_harms(data["irs-map"].get("cells", []), names)
    body = (
        "Eq. (3) makes the error grow with N, as a share of the power of the AP–IRS channel S, and "
        "elements of fixed modulus reflect it in full. Where the loss is proved, no design avoids "
        "it."
    )
    return [doc.text(body, "With CSI error, IRSs can lower P2's rate."), *table] * bool(table)


def _cost_of_the_bound(data: Results) -> str:
    """Give what solving P1 itself gains, at the manuscript's error level and far above it."""
    rows = [r for r in data["p1-cost"].get("rows", []) if r["transmission"] == "noncoherent"]
    if not rows:
        return ""
    gains = [
        (f"{own:.1f}%" if abs(own := row["gain"]["mean"]) >= 0.05 else _NOTHING)
        + f" at κ² = {row['kappa2']:g}"
        for row in (rows[0], rows[-1])
    ]
    draws = rows[0]["gain"]["samples"]
    return f"Solving P1 itself gains {', and '.join(gains)} (separate symbols, {draws} draws)."


def _partly_derived(claims: list[str], data: Results) -> list[Block]:
    sentences = [
        _joined(
            _sentence(REPAIRS.get(name, f"it is only partly true that {GISTS[name]}")),
            _cost_of_the_bound(data) * (name == "p2-equivalent"),
        )
        for name in claims
    ]
    return [doc.text(_joined(*sentences), "True in part: the derivation.")] * bool(claims)


def _partly_simulated(claims: Claims, data: Results) -> list[Block]:
    if not claims:
        return []
    draws = next(iter(claims.values()))["default"]["draws"]
    body = _joined(
        f"Only part of the range bears out {that(claims)}. These examples are from the authors' "
        f"best case, with common symbols and {draws} draws.",
        *dict.fromkeys(_sentence(_best_case_miss(claim)) for claim in claims.values()),
    )
    if "robustness" in claims:
        body += f" At the default error, designing for it gains {_lead(data, 'non-robust')}."
    return [doc.text(body, "True in part: the simulations.")]


def _depends(claims: Claims) -> list[Block]:
    is_rescued = {name: claim["default"]["verdict"] != HOLDS for name, claim in claims.items()}
    kind, ours = ([name for name in claims if is_rescued[name] == own] for own in (True, False))
    body = _joined(
        f"Read as kindly as the text allows, it holds {that(kind)}." * bool(kind),
        f"Under our default, but not every reading, it holds {that(ours)}." * bool(ours),
    )
    return [doc.text(body, "Depends on the reading.")] * bool(claims)


def _slips(claims: Claims) -> list[Block]:
    repairs = (REPAIRS.get(name, f"we could not confirm that {GISTS[name]}") for name in claims)
    return [doc.text(_sentence("; ".join(repairs)), "Slips.")] * bool(claims)


def _our_code(checks: list[Results]) -> Block:
    failed = sum(check["status"] == "fail" for check in checks)
    if failed:
        body = f"{failed} of our {len(checks)} checks failed, so do not rely on the findings above."
    else:
        body = (
            f"All {len(checks)} checks passed, against convex solvers, simulation and separate "
            "transcriptions of the printed and the mended algorithm."
        )
    body += " The manuscript's figures are missing, so its layout is our assumption."
    return doc.text(body, "How far our own code is checked.")


def root_causes(claims: list[Results]) -> list[str]:
    """Return the distinct causes behind the claims that do not hold as stated."""
    return list(dict.fromkeys(c["cause"] for c in claims if c["verdict"] in (CORRECTED, FAILS)))


def letter(results: Results) -> list[Block]:
    """Return the letter, for a run that has every claim, check and exhibit."""
    claims = {claim["id"]: claim for claim in results["claims"]}
    data = {exhibit["id"]: exhibit.get("data", {}) for exhibit in results["exhibits"]}
    graded: dict[str, Claims] = defaultdict(dict)
    for name, claim in claims.items():
        graded[claim["grade"]][name] = claim
    simulated = {name: claim for name, claim in graded[IN_PART].items() if claim["simulated"]}
    derived = [name for name in graded[IN_PART] if name not in simulated]
    confirmed = f"With the repairs, we confirm {that(graded[HOLDS])}."
    optimum = optimum_sentence(data["baselines"]["optimum"], dict(reversed(_SYMBOLS.items())))
    return [
        doc.text(f"{results['scope']} {_TERMS}"),
        _judgement(claims, data),
        *_false(graded[FALSE], data),
        *_partly_simulated(simulated, data),
        *_harm(data),
        *_partly_derived(derived, data),
        *_depends(graded[DEPENDS]),
        *_slips(graded[SLIP]),
        *[doc.text(confirmed, "What holds.")] * bool(graded[HOLDS]),
        *[doc.text(optimum, "How far from the optimum.")] * bool(optimum),
        _our_code(results["checks"]),
    ]
