"""Page one: a referee's letter. Each sentence is chosen by the grades and numbers of this run.

Each function for a paragraph returns its blocks, or none if the run gives it nothing to say.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from refimpl.choices import Transmission
from validation.claims.grades import DEPENDS, FALSE, IN_PART, OPEN, SLIP
from validation.claims.rules import CORRECTED, FAILS, HOLDS
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult, ClaimResult, ReadingResult, Results, Section
from validation.run_all.findings import baselines, irs_map, p1_cost, printed_algorithm
from validation.run_all.findings.baselines import Baseline, Bracket, optimum_sentence
from validation.run_all.findings.irs_map import MapCell, mildest_harms
from validation.run_all.findings.p1_cost import P1Gain
from validation.run_all.findings.printed_algorithm import (
    FinalRate,
    stored_final_rates,
    two_faults_table,
)
from validation.run_all.findings.shared import excludes_zero
from validation.run_all.gists import GISTS, REPAIRS, listed, that

Claims = dict[str, ClaimResult]  # by id

_SYMBOLS: dict[Transmission, str] = {
    "noncoherent": "separate symbols",
    "coherent": "common symbols",
}
_TERMS = "The APs send separate symbols, as in its eq. (5), or all send common symbols."
_NOTHING = "nothing that we can measure"
_LEAST_SHOWN_PERCENT = 0.05  # less would be printed as 0.0%
_NOT_APPLICABLE = "absent"
_GRADE_PHRASES = {  # for one claim, and for several
    FALSE: ("is false", "are false"),
    IN_PART: ("is true in part", "are true in part"),
    DEPENDS: ("depends on the reading", "depend on the reading"),
    SLIP: ("is a slip", "are slips"),
    HOLDS: ("holds", "hold"),
    OPEN: ("is not settled by this run", "are not settled by this run"),
    _NOT_APPLICABLE: ("does not apply here", "do not apply here"),
}


@dataclass(frozen=True)
class _Numbers:
    """What the letter quotes from the report's findings."""

    baselines: list[Baseline]
    optimum: dict[Transmission, Bracket]
    map_cells: list[MapCell]  # none if that finding was left out
    p1_gains: list[P1Gain]  # likewise

    # The printed algorithm, with each fault present and corrected, by scheme.
    noncoherent_rates: dict[str, FinalRate]
    coherent_rates: dict[str, FinalRate]
    iterations: int

    def baseline(self, scheme: str, transmission: Transmission) -> Baseline:
        """Return the first row for a scheme, which is that with one start."""
        return next(
            row
            for row in self.baselines
            if row["scheme"] == scheme and row["transmission"] == transmission
        )


def letter(results: Results, scope: str) -> list[Block]:
    """Return the letter, from the stored results of a run with every claim, check and finding."""
    numbers = _read_numbers(results["exhibits"])
    claims = {claim["id"]: claim for claim in results["claims"]}
    by_grade: dict[str, Claims] = defaultdict(dict)
    for claim_id, claim in claims.items():
        by_grade[claim["grade"]][claim_id] = claim
    in_part = by_grade[IN_PART]
    simulated = {claim_id: claim for claim_id, claim in in_part.items() if claim["simulated"]}
    derived = [claim_id for claim_id in in_part if claim_id not in simulated]

    return [
        doc.text(f"{scope} {_TERMS}"),
        _judgement(claims, numbers),
        *_false(by_grade[FALSE], numbers),
        *_partly_true_simulations(simulated, numbers),
        *_harm_by_irs(numbers),
        *_partly_true_derivations(derived, numbers),
        *_depends_on_reading(by_grade[DEPENDS]),
        *_minor_errors(by_grade[SLIP]),
        *_what_holds(by_grade[HOLDS]),
        *_distance_from_optimum(numbers),
        _our_code(results["checks"]),
    ]


def root_causes(claims: Sequence[ClaimResult]) -> list[str]:
    """Return the distinct causes behind the claims that do not hold as stated."""
    causes = [claim["cause"] for claim in claims if claim["verdict"] in (CORRECTED, FAILS)]
    return list(dict.fromkeys(causes))


def _read_numbers(sections: Sequence[Section]) -> _Numbers:
    """Give the findings' stored data its types again."""
    data: dict[str, Mapping[str, object]] = {}
    for section in sections:
        section_data = section.get("data", {})
        if isinstance(section_data, Mapping):
            data[section["id"]] = section_data
    printed = data[printed_algorithm.ID]
    return _Numbers(
        baselines=cast(list[Baseline], data[baselines.ID]["rows"]),
        optimum=cast(dict[Transmission, Bracket], data[baselines.ID]["optimum"]),
        map_cells=cast(list[MapCell], data[irs_map.ID].get("cells", [])),
        p1_gains=cast(list[P1Gain], data[p1_cost.ID].get("rows", [])),
        noncoherent_rates=stored_final_rates(printed, "noncoherent"),
        coherent_rates=stored_final_rates(printed, "coherent"),
        iterations=cast(int, printed["iterations"]),
    )


def _sentence(words: str) -> str:
    """Give words a capital and a full stop."""
    return f"{words[0].upper()}{words[1:]}." if words else ""


def _joined(*sentences: str) -> str:
    """Join those sentences that are not empty."""
    return " ".join(sentence for sentence in sentences if sentence)


def _default_reading(claim: ClaimResult) -> ReadingResult:
    """Return the result of a claim about the simulations under our own interpretation of them."""
    assert claim["default"] is not None
    return claim["default"]


def _lead_over(scheme: str, numbers: _Numbers) -> str:
    """Give what RJD gains over a scheme under each transmission, unless that may be zero."""
    parts = []
    for transmission, symbols in _SYMBOLS.items():
        rjd = numbers.baseline("rjd", transmission)
        other = numbers.baseline(scheme, transmission)
        if excludes_zero(other["gain"]):
            percent = doc.number(100 * (rjd["rate"]["mean"] / other["rate"]["mean"] - 1), 2)
            parts.append(f"{percent}% with {symbols}")
        else:
            parts.append(f"{_NOTHING} with {symbols}")
    return f"{', and '.join(parts)} ({rjd['rate']['samples']} draws)"


def _verdict(claims: Claims, numbers: _Numbers) -> str:
    """Say whether the derivation is at fault, and what that costs."""
    causes = {
        claim["cause"]
        for claim in claims.values()
        if claim["grade"] == FALSE and not claim["simulated"]
    }
    if not causes:
        return "This run finds no step of the derivation that is plainly false."

    faults = {1: "a fault", 2: "two faults"}.get(len(causes), "several faults")
    printed = numbers.noncoherent_rates["rjd-literal"]
    corrected = numbers.noncoherent_rates["rjd"]
    return (
        "The manuscript needs a major revision, but it can be repaired, as the erratum shows. "
        f"Its derivation has {faults}. As printed, its algorithm reaches {printed['mean']:.1f} "
        f"bit/s/Hz, and once mended {corrected['mean']:.1f} (separate symbols, "
        f"{corrected['samples']} draws)."
    )


def _tally(claims: Claims) -> str:
    """Say how many claims have each grade."""
    counts = Counter(
        claim["grade"] if claim["applicable"] else _NOT_APPLICABLE for claim in claims.values()
    )
    parts = []
    for grade, (singular, plural) in _GRADE_PHRASES.items():
        if counts[grade] == 1:
            parts.append(f"1 {singular}")
        elif counts[grade] > 1:
            parts.append(f"{counts[grade]} {plural}")
    return f"Of the {len(claims)} statements that we tested, {listed(parts)}."


def _judgement(claims: Claims, numbers: _Numbers) -> Block:
    sentences = [_verdict(claims, numbers)]
    if claims["irs-gain"]["applicable"]:
        lead = _lead_over("no-irs", numbers)
        sentences.append(f"With the mended algorithm, the IRSs gain {lead}.")
    sentences.append(_tally(claims))
    return doc.text(_joined(*sentences), "Overall judgement.")


def _false(claims: Claims, numbers: _Numbers) -> list[Block]:
    """Give the two faults with their corrections and their cost, and whatever else is false."""
    if not claims:
        return []
    blocks: list[Block] = []
    changes = []
    others = [name for name in claims if name not in ("merge-identity", "precoder-closed-form")]

    if "merge-identity" in claims:
        body = (
            "Eq. (5) gives each AP separate symbols, so the APs' powers add at a user. Eqs. (12), "
            "(14) and (24) to (32) add their amplitudes, which needs common symbols. Eq. (25b) "
            "equates the two, where only one side may stand throughout; b is what an AP delivers."
        )
        consequences = [name for name in others if claims[name]["cause"] == "two-models"]
        others = [name for name in others if name not in consequences]
        if consequences:
            body += f" So it is not true {that(consequences)}."
        blocks.append(doc.text(body, "False: the derivation mixes two signal models."))
        corrected = '"separate: "sum b b^H", common: "(sum b) (sum b)^H'
        changes.append(("Eq. (25b)", "sum b b^H = (sum b) (sum b)^H", corrected))

    if "precoder-closed-form" in claims:
        body = "It has U where its subproblem gives Ū = I + U."
        blocks.append(doc.text(body, "False: eq. (21) does not solve the precoder step."))
        corrected = "W = (A + lambda I)^(-1) H Y (I + U)"
        changes.append(("Eq. (21)", "W = (A + lambda I)^(-1) H Y U", corrected))

    if changes:
        blocks.append(doc.changes(changes))
    blocks.append(_cost_of_the_faults(numbers))
    if others:
        blocks.append(doc.text(f"It is not true {that(others)}.", "Also false."))
    return blocks


def _cost_of_the_faults(numbers: _Numbers) -> Block:
    """Tabulate the rate with each of the two faults present and corrected."""
    cells = {
        scheme: f"{rate['mean']:.1f} ({numbers.coherent_rates[scheme]['mean']:.1f})"
        for scheme, rate in numbers.noncoherent_rates.items()
    }
    draws = numbers.noncoherent_rates["rjd"]["samples"]
    caption = (
        f"Mean rate in bit/s/Hz after {numbers.iterations} iterations, on {draws} draws: with "
        "separate symbols, and in brackets with common."
    )
    return two_faults_table(cells, caption)


def _first_miss_in_best_case(claim: ClaimResult) -> str:
    """Say where a claim first fails, even with every open choice made in the authors' favour."""
    readings = {reading["change"]: reading for reading in claim["variants"]}
    return _sentence(readings["best case"]["first_miss"])


def _partly_true_simulations(claims: Claims, numbers: _Numbers) -> list[Block]:
    if not claims:
        return []
    first_claim, *_ = claims.values()
    draws = _default_reading(first_claim)["draws"]
    examples = [_first_miss_in_best_case(claim) for claim in claims.values()]
    body = _joined(
        f"Only part of the range bears out {that(claims)}. These examples are from the authors' "
        f"best case, with common symbols and {draws} draws.",
        *dict.fromkeys(examples),  # Two claims may fail in the same place.
    )
    if "robustness" in claims:
        lead = _lead_over("non-robust", numbers)
        body += f" At the default error, designing for it gains {lead}."
    return [doc.text(body, "True in part: the simulations.")]


def _harm_by_irs(numbers: _Numbers) -> list[Block]:
    names = {transmission: symbols.capitalize() for transmission, symbols in _SYMBOLS.items()}
    table = mildest_harms(numbers.map_cells, names)
    if not table:
        return []
    body = (
        "Eq. (3) makes the error grow with N, as a share of the power of the AP–IRS channel S, and "
        "elements of fixed modulus reflect it in full. Where the loss is proved, no design avoids "
        "it."
    )
    return [doc.text(body, "With CSI error, IRSs can lower P2's rate."), *table]


def _cost_of_the_bound(numbers: _Numbers) -> str:
    """Give what solving P1 itself gains, at the manuscript's error level and far above it."""
    rows = [row for row in numbers.p1_gains if row["transmission"] == "noncoherent"]
    if not rows:
        return ""
    gains = []
    for row in (rows[0], rows[-1]):
        percent = row["gain"]["mean"]
        gain = f"{percent:.1f}%" if abs(percent) >= _LEAST_SHOWN_PERCENT else _NOTHING
        gains.append(f"{gain} at κ² = {row['kappa2']:g}")
    draws = rows[0]["gain"]["samples"]
    return f"Solving P1 itself gains {', and '.join(gains)} (separate symbols, {draws} draws)."


def _partly_true_derivations(claim_ids: Sequence[str], numbers: _Numbers) -> list[Block]:
    if not claim_ids:
        return []
    sentences = []
    for claim_id in claim_ids:
        repair = REPAIRS.get(claim_id, f"it is only partly true that {GISTS[claim_id]}")
        sentences.append(_sentence(repair))
        if claim_id == "p2-equivalent":
            sentences.append(_cost_of_the_bound(numbers))
    return [doc.text(_joined(*sentences), "True in part: the derivation.")]


def _depends_on_reading(claims: Claims) -> list[Block]:
    if not claims:
        return []
    by_default = [name for name in claims if _default_reading(claims[name])["verdict"] == HOLDS]
    only_if_kind = [name for name in claims if name not in by_default]
    sentences = []
    if only_if_kind:
        sentences.append(f"Read as kindly as the text allows, it holds {that(only_if_kind)}.")
    if by_default:
        sentences.append(f"Under our default, but not every reading, it holds {that(by_default)}.")
    return [doc.text(_joined(*sentences), "Depends on the reading.")]


def _minor_errors(claims: Claims) -> list[Block]:
    if not claims:
        return []
    repairs = [REPAIRS.get(name, f"we could not confirm that {GISTS[name]}") for name in claims]
    return [doc.text(_sentence("; ".join(repairs)), "Slips.")]


def _what_holds(claims: Claims) -> list[Block]:
    if not claims:
        return []
    return [doc.text(f"With the repairs, we confirm {that(claims)}.", "What holds.")]


def _distance_from_optimum(numbers: _Numbers) -> list[Block]:
    coherent_first = dict(reversed(_SYMBOLS.items()))
    distance = optimum_sentence(numbers.optimum, coherent_first)
    if not distance:
        return []
    return [doc.text(distance, "How far from the optimum.")]


def _our_code(checks: Sequence[CheckResult]) -> Block:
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
