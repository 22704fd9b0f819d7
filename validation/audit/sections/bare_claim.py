"""The report on a claimed rate that came with no design.

`is_sample` says throughout that the draws are a sample of a scenario, and not the authors' own.
"""

from validation.audit.bare_claim import Hint
from validation.published.measures import STARTS, BestSolver
from validation.published.ranges import CONSISTENT, IMPOSSIBLE, OPEN, REACHED, Verdict
from validation.published.sampling_error import Spread
from validation.report import document as doc
from validation.report.blocks import Block

_HEADLINES = {
    REACHED: "The claimed rate, {rate}, is reached by our solver.",
    CONSISTENT: "The claimed rate, {rate}, is consistent with our solver.",
    OPEN: "The claimed rate, {rate}, lies between our solver and the ceiling.",
    IMPOSSIBLE: "The claimed rate, {rate}, is impossible.",
}
_MEANINGS = {
    REACHED: "So it can be achieved. That does not show that the authors' method achieves it.",
    CONSISTENT: "It is within sampling error of our solver's mean.",
    OPEN: (
        "The ceiling is a proved upper bound on every design. It may be loose, so only the design "
        "itself can settle the claim."
    ),
    IMPOSSIBLE: (
        "It is above a proved upper bound on every design (the ceiling), by more than sampling "
        "error can explain."
    ),
}
_RANGES_WITH_A_CAUSE = {
    REACHED: "reached",
    CONSISTENT: "consistent",
    OPEN: "possible",
    IMPOSSIBLE: "still impossible",
    None: "not computed",
}


def _headline(verdict: Verdict, as_claimed: str) -> Block:
    """Give the claim's range, what that means, and under which interpretation it holds."""
    sentences = [_MEANINGS[verdict.range]]
    if len(verdict.bands) > 1:
        if verdict.range == IMPOSSIBLE:
            sentences.append("That holds under each interpretation in the table.")
        else:
            sentences.append(f"That holds if it is the {verdict.band.interpretation}.")
            sentences.append("State --transmission and --metric if you know them.")
    return doc.text(" ".join(sentences), _HEADLINES[verdict.range].format(rate=as_claimed))


def _mean(spread: Spread, is_sample: bool) -> str:
    return str(spread.estimate) if is_sample else f"{spread.estimate.mean:.4f}"


def _bands_table(verdict: Verdict, solver: BestSolver, is_sample: bool) -> Block:
    """Give our solver's mean and the ceiling under each interpretation that was tried."""
    columns = ("If it is the", "Draws", "Our solver", "The ceiling", "Impossible above", "Verdict")
    rows = [
        (
            str(band.interpretation),
            band.solver.estimate.samples,
            _mean(band.solver, is_sample),
            _mean(band.ceiling, is_sample),
            doc.number(band.highest, 4),
            band.range_of(verdict.claim),
        )
        for band in verdict.bands
    ]
    what_is_shown = "Means with 95% intervals, in bit/s/Hz." if is_sample else "Means, in bit/s/Hz."
    phases = f"{solver.bits}-bit" if solver.bits else "continuous"
    caption = (
        f"{what_is_shown} Our solver takes the best of {STARTS} starts, with {phases} phases "
        f"and a {solver.modulus} modulus. The ceiling is a proved upper bound on every design."
    )
    return doc.table(columns, rows, caption)


def _assumption(verdict: Verdict, is_sample: bool) -> Block:
    """Say on what the verdict rests."""
    if not is_sample:
        body = (
            "The verdict holds only if these are the very channels behind the claim. "
            "Drawn CSI errors are then the only sampling error."
        )
        return doc.text(body, "Your file is an assumption.")
    body = (
        "The verdict holds only if the scenario is the authors' own, including each default that "
        "the report lists. No published baseline has tested that. The verdict allows for our "
        f"sampling error, and for theirs over {verdict.claim.draws:,} draws, at a level of 99.9%."
    )
    return doc.text(body, "Your setting is an assumption.")


def _what_would_explain_it(hints: list[Hint]) -> Block:
    """Name the causes with which an impossible claim would be possible."""
    alternatives = []
    for hint in hints:
        if hint.explains:
            alternatives.append(" together with ".join(cause.name for cause in hint.causes))
    if len(alternatives) == 1:
        body = f"This would make the claim possible: {alternatives[0]}."
    elif alternatives:
        listed = "; ".join(alternatives)
        body = f"Any one of these would make the claim possible: {listed}."
    else:
        body = "None of them makes the claim possible, alone or two together."
    return doc.text(body, "The usual causes.")


def _hints_table(hints: list[Hint]) -> Block:
    rows = []
    for hint in hints:
        causes = "; ".join(cause.name for cause in hint.causes)
        highest = hint.band.highest if hint.band else None
        rows.append((causes, doc.number(highest, 4), _RANGES_WITH_A_CAUSE[hint.range]))
    caption = "These are hints, since each effect is measured on a few draws only."
    return doc.table(("Cause", "Impossible above", "The claim"), rows, caption)


def bare_claim_blocks(
    verdict: Verdict, hints: list[Hint], solver: BestSolver, as_claimed: str, is_sample: bool
) -> list[Block]:
    """Give the verdict, the rates behind it, and the causes that were tried."""
    blocks = [_headline(verdict, as_claimed), _bands_table(verdict, solver, is_sample)]
    if is_sample and not verdict.is_clear:
        body = (
            f"If our means are right, more draws would make the verdict '{verdict.likely_range}'. "
            "Give a larger --draws to find out."
        )
        blocks.append(doc.text(body, "The verdict is not yet certain."))
    blocks.append(_assumption(verdict, is_sample))
    if hints:
        blocks += [_what_would_explain_it(hints), _hints_table(hints)]
    return blocks
