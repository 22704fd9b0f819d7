"""Page one: a referee's letter, for someone who has read only the manuscript.

The sentences stand whole at the top of this file. The grades and numbers of the run choose among
them and fill them in. Each function for a paragraph returns its blocks, or none if the run gives it
nothing to say.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import cast

from refimpl.model.channels import TRANSMISSIONS
from validation.claims.grades import DEPENDS, FALSE, IN_PART, OPEN, SLIP
from validation.claims.rules import CORRECTED, FAILS, HOLDS
from validation.harness.statistics import StoredEstimate
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult, ClaimResult, Results
from validation.run_all.findings import corrected_gains, printed_algorithm
from validation.run_all.findings.corrected_gains import Gain
from validation.run_all.findings.shared import excludes_zero

Claims = Mapping[str, ClaimResult]  # by id
SectionData = Mapping[str, object]

# The causes of the two errors, as the claims name them.
_MIXED_MODELS = "two-models"
_MISSING_IDENTITY = "u-bar"

# The judgement
_TWO_ERRORS = (
    "The derivation has two main errors, and as printed the algorithm does not reach a good "
    "design. Both errors can be corrected within the manuscript's own approach. The manuscript "
    "needs a major revision."
)
_ONE_ERROR = "This run shows one error in the derivation, and it can be corrected."
_NO_ERROR = "This run finds no step of the derivation that is plainly false."
_TALLY = "Of the {claims} statements that we tested, {counts}."
_ALL_CAN_BE_CORRECTED = "Once corrected, each false one holds in full or in part."
_SEE_THE_TABLE = "Page 2 lists every statement."
_NOT_APPLICABLE = "not applicable"
_GRADE_PHRASES = {  # for one claim, and for several
    HOLDS: ("holds", "hold"),
    DEPENDS: ("depends on the interpretation", "depend on the interpretation"),
    IN_PART: ("is true in part", "are true in part"),
    SLIP: ("is a minor error", "are minor errors"),
    FALSE: ("is false as printed", "are false as printed"),
    OPEN: ("is not settled by this run", "are not settled by this run"),
    _NOT_APPLICABLE: ("does not apply here", "do not apply here"),
}

# The errors
_TRANSMISSIONS = (
    "In noncoherent transmission each AP sends its own symbols, as in eq. (5). In coherent "
    "transmission all APs send the same symbols."
)
_MIXED_MODELS_HEADING = "The derivation mixes two signal models"
_MIXED_MODELS_ERROR = (
    "In eqs. (5) to (8), each AP sends its own symbols, so the APs' powers add at a user "
    "(noncoherent transmission). Eq. (14), the linear terms of eq. (12) and the phase step add "
    "their amplitudes, which needs shared symbols (coherent transmission). Eq. (25b) equates the "
    "two, but with several APs they differ:"
)
_TWO_SIDES = (
    'underbrace(sum_l b_l b_l^H, "noncoherent") != '
    'underbrace((sum_l b_l) (sum_l b_l)^H, "coherent"), '
    'quad "where" b_l = hat(H)_(l,k)^H W_(l,i).'
)
_MIXED_MODELS_CORRECTION = (
    "The correction is to use one side throughout; either works. With the left side, each sum of "
    "amplitudes becomes the L blocks side by side, so Y and U have L·d columns. With the right "
    "side, P3 couples the APs, but can be solved for each in turn. The erratum on page 5 gives "
    "every equation."
)
_MISSING_IDENTITY_HEADING = "Eq. (21) has U where P3 gives Ū = I + U"
_MISSING_IDENTITY_ERROR = (
    "This may be only a missing bar. Both models need I + U. With that change alone, it reads:"
)
_CORRECTED_PRECODER = "W_(l,k) = (A_l + lambda_l I)^(-1) hat(H)_(l,k) Y_k (I + U_k)."

# What they cost, and what the corrected algorithm gains
_COST = (
    "We typed in the algorithm as printed; the authors' own code may be free of these errors. Each "
    "entry is the mean rate under that model, in bit/s/Hz, after {iterations} iterations on "
    "{draws} channel draws."
)
_VERSIONS = {  # by scheme
    "rjd-literal": "As printed",
    "rjd-printed": "Only eq. (21) corrected",
    "rjd-with-u": "Only the signal model corrected",
    "rjd": "Both corrected",
}
_GAINS = "These are its mean gains in rate, over {draws} draws."
_LOWER_BOUND = "All rates use P2's objective as we corrected it, a lower bound on the average rate."
_OUR_CHOICES = (
    "The manuscript's default is κ² = 0.001. Our copy lacks its figures, so the other error levels "
    "are our choice."
)
_NOT_MEASURABLE = "within sampling error"

# Our own code
_CROSS_CHECKS = (
    "Pages 3 and 4 compare our precoders with CVXPY and with the KKT conditions, the expectation "
    "with Monte Carlo, and the phase update with semidefinite relaxation."
)
_ALL_PASSED = (
    "All {checks} checks passed, among them comparisons with second, independent implementations "
    "of the printed and the corrected algorithm."
)
_SOME_FAILED = "Of our {checks} checks, {failed} failed, so do not rely on the findings above."


def letter(results: Results, scope: str) -> list[Block]:
    """Return the letter, from the stored results of a run with every claim and check."""
    claims = {claim["id"]: claim for claim in results["claims"]}
    data = {section["id"]: section.get("data", {}) for section in results["exhibits"]}
    errors = _errors_shown(claims)

    blocks: list[Block] = [doc.text(scope), *_judgement(claims, errors)]
    if _MIXED_MODELS in errors:
        blocks += _mixed_models()
    else:
        blocks.append(doc.text(_TRANSMISSIONS))  # The tables below need these terms.
    if _MISSING_IDENTITY in errors:
        blocks += _missing_identity()
    if errors:
        blocks += _cost(cast(SectionData, data[printed_algorithm.ID]))
    blocks += _gains(claims, cast(SectionData, data[corrected_gains.ID]))
    blocks += _our_code(results["checks"])
    return blocks


def root_causes(claims: Sequence[ClaimResult]) -> list[str]:
    """Return the distinct causes behind the claims that do not hold as stated."""
    causes = [claim["cause"] for claim in claims if claim["verdict"] in (CORRECTED, FAILS)]
    return list(dict.fromkeys(causes))


def _heading(title: str) -> Block:
    return doc.heading(title, level=2)


def _errors_shown(claims: Claims) -> set[str]:
    """Return those of the two errors whose own equation this run has found false."""
    own_claims = (claims["merge-identity"], claims["precoder-closed-form"])
    return {claim["cause"] for claim in own_claims if claim["grade"] == FALSE}


def _judgement(claims: Claims, errors: set[str]) -> list[Block]:
    verdict = {0: _NO_ERROR, 1: _ONE_ERROR, 2: _TWO_ERRORS}[len(errors)]
    tally = [_TALLY.format(claims=len(claims), counts=_counts(claims))]
    verdicts_of_the_false = {
        claim["verdict"] for claim in claims.values() if claim["grade"] == FALSE
    }
    if verdicts_of_the_false == {CORRECTED}:
        tally.append(_ALL_CAN_BE_CORRECTED)
    tally.append(_SEE_THE_TABLE)
    return [_heading("Overall judgement"), doc.text(verdict), doc.text(" ".join(tally))]


def _counts(claims: Claims) -> str:
    """List how many claims have each grade, as in "2 hold, and 1 is true in part"."""
    counts = Counter(
        claim["grade"] if claim["applicable"] else _NOT_APPLICABLE for claim in claims.values()
    )
    parts = []
    for grade, (singular, plural) in _GRADE_PHRASES.items():
        if counts[grade] == 1:
            parts.append(f"1 {singular}")
        elif counts[grade] > 1:
            parts.append(f"{counts[grade]} {plural}")
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])}, and {parts[-1]}"


def _mixed_models() -> list[Block]:
    return [
        _heading(_MIXED_MODELS_HEADING),
        doc.text(_MIXED_MODELS_ERROR),
        doc.formula(_TWO_SIDES),
        doc.text(_MIXED_MODELS_CORRECTION),
    ]


def _missing_identity() -> list[Block]:
    return [
        _heading(_MISSING_IDENTITY_HEADING),
        doc.text(_MISSING_IDENTITY_ERROR),
        doc.formula(_CORRECTED_PRECODER),
    ]


def _by_transmission(subject: str, rows: Sequence[Sequence[str]]) -> Block:
    """Return a table with a column for each transmission. The letter's two tables line up."""
    table = doc.table((subject, "Noncoherent", "Coherent"), rows)
    table["shares"] = [0.5, 0.25, 0.25]
    return table


def _cost(data: SectionData) -> list[Block]:
    """Tabulate the rate with each of the two errors present and corrected."""
    by_transmission = [
        printed_algorithm.stored_final_rates(data, transmission) for transmission in TRANSMISSIONS
    ]
    rows = []
    for scheme, version in _VERSIONS.items():
        means = [f"{rates[scheme]['mean']:.1f}" for rates in by_transmission]
        rows.append((version, *means))
    body = _COST.format(iterations=data["iterations"], draws=by_transmission[0]["rjd"]["samples"])
    return [
        _heading("What the errors cost"),
        doc.text(body),
        _by_transmission("Algorithm 3", rows),
    ]


def _percent(gain: StoredEstimate) -> str:
    """Write a gain, unless its interval allows it to be zero."""
    if not excludes_zero(gain):
        return _NOT_MEASURABLE
    return f"{doc.number(gain['mean'], 2)}%"


def _gains(claims: Claims, data: SectionData) -> list[Block]:
    """Tabulate what the IRSs and the robust design gain, and say what the numbers rest on."""
    gains = cast(list[Gain], data.get("rows", []))
    if not gains:
        return []
    rows = []
    for gain in gains:
        percents = [_percent(gain["percent"][transmission]) for transmission in TRANSMISSIONS]
        rows.append((corrected_gains.source_in_words(gain), *percents))

    caveats = [_OUR_CHOICES]
    if claims["p2-equivalent"]["verdict"] == CORRECTED:
        caveats.append(_LOWER_BOUND)
    draws = gains[0]["percent"]["noncoherent"]["samples"]
    return [
        _heading("What the corrected algorithm achieves"),
        doc.text(_GAINS.format(draws=draws)),
        _by_transmission("Gain of", rows),
        doc.text(" ".join(caveats)),
    ]


def _our_code(checks: Sequence[CheckResult]) -> list[Block]:
    failed = sum(check["status"] == "fail" for check in checks)
    template = _SOME_FAILED if failed else _ALL_PASSED
    outcome = template.format(checks=len(checks), failed=failed)
    return [_heading("How far our own code is checked"), doc.text(f"{_CROSS_CHECKS} {outcome}")]
