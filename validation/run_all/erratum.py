"""The erratum as a section of the report. Its lines are in erratum_lines.py.

The corrected algorithm comes before the corrected equations, because it defines their symbols.
"""

from collections.abc import Sequence

from validation.claims.rules import CORRECTED, FAILS
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.pages import ARXIV
from validation.report.results import ClaimResult, Section
from validation.run_all.erratum_lines import ALGORITHM, CHANGES, DEFINITIONS, MINOR_ERRORS

ID = "erratum"
FILE = "erratum.tex"

_SIGNAL_MODEL = (
    "The manuscript adds the APs' powers in some equations and their amplitudes in others. Choose "
    "one of the following two signal models, and keep it throughout. Every correction below holds "
    "for both."
)
_ALGORITHM = (
    "Start from feasible precoders and phases. Logarithms are natural. After square brackets, the "
    "first index picks an AP's rows and the second picks an AP's columns. Q, E and C are new "
    "symbols, so rename the matrices of those names in eqs. (27) to (30)."
)
_CHANGES = (
    "Replace each printed form by the corrected one, whose symbols the algorithm above defines. "
    "The rate of eq. (9) keeps its definition, and is not the lower bound of step 5."
)
_MARK = "†"
_MEANING_OF_MARK = f"{_MARK} This run does not show the need for the change."


def erratum(claims: Sequence[ClaimResult]) -> Section:
    """Return the section. A change is marked if this run's claim did not show the need for it."""
    blocks: list[Block] = [doc.text(_SIGNAL_MODEL, "The signal model.")]
    for definition in DEFINITIONS:
        blocks.append(doc.text(definition.words))
        blocks.append(doc.formula(definition.formula))

    blocks.append(doc.text(_ALGORITHM, "Algorithm 3, corrected."))
    blocks.append(doc.steps((step.words, step.formula) for step in ALGORITHM))

    blocks += _corrected_equations(claims)

    blocks.append(doc.text("", "Minor errors."))
    blocks.append(doc.bullets((error.place, error.correction) for error in MINOR_ERRORS))
    return Section(id=ID, title=f"Erratum for {ARXIV}", blocks=blocks)


def _corrected_equations(claims: Sequence[ClaimResult]) -> list[Block]:
    not_refuted = {claim["id"] for claim in claims if claim["verdict"] not in (CORRECTED, FAILS)}
    rows = []
    for change in CHANGES:
        place = change.place
        if change.claim_id in not_refuted:
            place = f"{place} {_MARK}"
        rows.append((place, change.printed, change.corrected))

    blocks: list[Block] = [doc.text(_CHANGES, "Corrected equations."), doc.changes(rows)]
    if any(change.claim_id in not_refuted for change in CHANGES):
        blocks.append(doc.text(_MEANING_OF_MARK))
    return blocks
