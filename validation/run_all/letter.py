"""Page one: a referee's letter. Each sentence is chosen by the grades and numbers of this run."""

from collections import Counter
from typing import Any

from validation.claims.grades import DEPENDS, FALSE, IN_PART, OPEN, SLIP
from validation.claims.rules import CORRECTED, FAILS, HOLDS
from validation.report import document as doc
from validation.report.document import Block
from validation.run_all.baseline_exhibits import optimum_sentence
from validation.run_all.gists import GISTS, REPAIRS, that
from validation.run_all.irs_map import mildest_harm
from validation.run_all.printed_exhibit import two_faults

Results = dict[str, Any]
Claims = dict[str, Results]
_SYMBOLS = {"noncoherent": "separate symbols", "coherent": "common symbols"}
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


def _over(data: Results, scheme: str) -> str:
    """Give RJD's gain over a scheme, under each signal model."""
    pairs = {t: [_baseline(data, s, t)["rate"] for s in ("rjd", scheme)] for t in _SYMBOLS}
    gains = [
        f"{doc.number(100 * (ours['mean'] / theirs['mean'] - 1), 2)}% with {_SYMBOLS[t]}"
        for t, (ours, theirs) in pairs.items()
    ]
    return f"{' and '.join(gains)} ({pairs['coherent'][0]['samples']} draws)"


def _judgement(claims: Claims, data: Results) -> Block:
    counts = Counter(c["grade"] if c["applicable"] else "absent" for c in claims.values())
    faults = len({c["cause"] for c in claims.values() if c["grade"] == FALSE})
    printed, mended = (data["printed-algorithm"][m]["mean"] for m in ("rjd-literal", "rjd"))
    verdict = "This run finds no statement that is plainly false."
    if faults:
        cause = {1: "One fault", 2: "Two faults"}.get(faults, f"{faults} faults")
        verdict = (
            f"The manuscript needs a major revision. {cause} in its derivation "
            f"leave{'s' * (faults == 1)} the printed algorithm with {100 * printed / mended:.0f}% "
            "of the mended one's rate, as the table shows. Page two has the repair."
        )
    if claims["irs-gain"]["applicable"]:
        verdict += f" Once it is mended, IRSs change the rate by {_over(data, 'no-irs')}."
    tally = [f"{counts[g]} {words[counts[g] > 1]}" for g, words in _COUNTED.items() if counts[g]]
    body = f"{verdict} Of the {len(claims)} statements that we tested, {', '.join(tally)}."
    return doc.text(body, "Overall judgement.")


def _false(claims: Claims, data: Results) -> list[Block]:
    """Give the two faults, and then whatever else is false."""
    blocks, rows = [], list[tuple[str, ...]]()
    if claims.pop("merge-identity", None):
        undone = [name for name in list(claims) if claims[name]["cause"] == "two-models"]
        body = (
            "Eq. (5) gives each AP separate symbols, so the APs' powers add at a user. Eqs. (12), "
            "(14) and (24) to (32) add their amplitudes, which needs common symbols. Eq. (25b) "
            "equates the two; below, b is what one AP delivers."
        ) + f" So it is not true {that(undone)}." * bool(undone)
        claims = {name: claim for name, claim in claims.items() if name not in undone}
        blocks.append(doc.text(body, "False: the derivation mixes two signal models."))
        mended = 'sum b b^H "for separate symbols," (sum b) (sum b)^H "for common"'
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
    return next(v["clearest_miss"] for v in claim["variants"] if v["change"] == "best case")


def _harm(data: Results) -> str:
    """Say where the IRSs lower the rate under each signal model, and whether that is proved."""
    sentences = []
    for transmission, symbols in _SYMBOLS.items():
        if c := mildest_harm(data["irs-map"].get("cells", []), transmission):
            rates = ((c["rate"], c["no_irs"]), c["average_rate"], c["realised"])
            bound, average, realised = (f"{own:.1f} against {bare:.1f}" for own, bare in rates)
            proved, draws = c["proof"]["proved"], c["proof"]["draws"]
            proof = f"proved for every design on {proved} of {draws} draws"
            sentences.append(
                f"With {symbols}, N = {c['N']} and κ² = {c['kappa2']:g} (an error of "
                f"{doc.percent(c['error_share'])} of the AP–IRS channel's power), P2's rate with "
                f"IRSs is {bound} without, eq. (9) {average}, and the realised rate {realised} "
                f"({c['gain']['samples']} draws). The first loss is "
                f"{proof if proved else 'only observed'}."
            )
    return _joined(*sentences)


def _cost_of_the_bound(data: Results) -> str:
    """Give what solving P1 itself gains, at the manuscript's error level and far above it."""
    rows = [r for r in data["p1-cost"].get("rows", []) if r["transmission"] == "noncoherent"]
    gains = [
        f"{row['gain']['mean']:.1f}%"
        if row["gain"]["mean"] >= 0.05
        else "nothing that we can measure"
        for row in rows
    ]
    return (
        rows
        and (
            f"Solving P1 itself gains {gains[0]} at κ² = {rows[0]['kappa2']:g}, and {gains[-1]} at "
            f"{rows[-1]['kappa2']:g} (separate symbols, {rows[0]['gain']['samples']} draws)."
        )
        or ""
    )


def _in_part(claims: Claims, data: Results) -> list[Block]:
    simulated = {name: claim for name, claim in claims.items() if claim["simulated"]}
    blocks = []
    if simulated:
        draws = next(iter(simulated.values()))["default"]["draws"]
        misses = "; ".join(dict.fromkeys(map(_best_case_miss, simulated.values())))
        body = (
            f"It is only partly true {that(simulated)}. Even in the authors' best case (common "
            f"symbols, {draws} draws): {misses}."
        )
        if "robustness" in simulated:
            lead = _over(data, "non-robust")
            body += f" At the default error, the robust design leads a non-robust one by {lead}."
        blocks.append(doc.text(body, "True in part: the simulations."))
    if harm := _harm(data):
        blocks.append(doc.text(harm, "IRSs can lower the rate."))
    sentences = [
        _joined(
            _sentence(REPAIRS.get(name, f"it is only partly true that {GISTS[name]}")),
            _cost_of_the_bound(data) * (name == "p2-equivalent"),
        )
        for name in claims
        if name not in simulated
    ]
    return blocks + [doc.text(_joined(*sentences), "True in part: the derivation.")] * bool(
        sentences
    )


def _depends(claims: Claims) -> list[Block]:
    is_rescued = {name: claim["default"]["verdict"] != HOLDS for name, claim in claims.items()}
    kind, ours = ([name for name in claims if is_rescued[name] == own] for own in (True, False))
    body = _joined(
        f"Read kindly, it holds {that(kind)}. The kind readings round the phases once and refit "
        "the precoders, and take a smaller second error level; under our default these do not hold "
        "throughout." * bool(kind),
        f"Under our default, but not every other reading, it holds {that(ours)}." * bool(ours),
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

    def graded(grade: str) -> Claims:
        return {name: claim for name, claim in claims.items() if claim["grade"] == grade}

    optimum = optimum_sentence(data["baselines"]["optimum"], dict(reversed(_SYMBOLS.items())))
    return [
        doc.text(results["scope"]),
        _judgement(claims, data),
        *_false(graded(FALSE), data),
        *_in_part(graded(IN_PART), data),
        *_depends(graded(DEPENDS)),
        *_slips(graded(SLIP)),
        *[doc.text(f"We confirm {that(graded(HOLDS))}.", "What holds.")] * bool(graded(HOLDS)),
        *[doc.text(optimum, "How far from the optimum.")] * bool(optimum),
        _our_code(results["checks"]),
    ]
