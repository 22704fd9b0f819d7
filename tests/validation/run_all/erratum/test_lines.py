"""Each line of the erratum has a numerical test that quotes it, and reaches the report."""

import pytest

from tests.validation.run_all.erratum import test_algorithm, test_equations, test_minor_errors
from validation.claims import CLAIMS
from validation.run_all.erratum import erratum
from validation.run_all.erratum_lines import ALGORITHM, CHANGES, DEFINITIONS, MINOR_ERRORS

# These lines change no identity, size or inequality, so there is nothing to compute.
WORDING_ONLY = [
    ("eq-32", ("Write “arg max” for “max” in P5.",)),
    ("kappa", ("Write G for the subscript F of κ, in both places.",)),
    # The claim `overall-complexity` times this.
    ("operation-count", ("Add the cost of forming the matrices of P3 and P5 to the complexity.",)),
]

LINES = [
    *((line.key, (line.formula,)) for line in DEFINITIONS + ALGORITHM),
    *((line.key, (line.printed, line.corrected)) for line in CHANGES),
    *((line.key, (line.correction,)) for line in MINOR_ERRORS),
]
KEYS = [key for key, _ in LINES]


def quotations():
    """Return the key and the quotation of each line that a test tries."""
    found = []
    for module in (test_algorithm, test_equations, test_minor_errors):
        for name, test in vars(module).items():
            if name.startswith("test_"):
                found += getattr(test, "quotations", [])
    return found


def test_no_two_lines_share_a_key():
    assert len(set(KEYS)) == len(KEYS)


@pytest.mark.parametrize("line", LINES, ids=KEYS)
def test_each_line_is_tried_as_it_stands(line):
    assert line in quotations() + WORDING_ONLY, "make a test try this line, and quote it there"


def test_no_test_quotes_a_line_that_the_erratum_lacks():
    assert [quoted for quoted in quotations() + WORDING_ONLY if quoted not in LINES] == []


def test_the_steps_have_the_numbers_that_the_other_lines_use():
    assert [step.key for step in ALGORITHM] == [f"step-{number}" for number in range(1, 14)]


def test_the_section_shows_these_lines_and_no_other_formula():
    shown = []
    for block in erratum([])["blocks"]:
        if block["type"] == "formula":
            shown.append((block["source"],))
        for entry in block.get("entries", []):
            shown.append(tuple(entry.get("sources", [entry["text"]])))
    assert shown == [quotation for _, quotation in LINES]


def test_each_change_names_a_claim_that_exists():
    named = {change.claim_id for change in CHANGES if change.claim_id}
    assert named <= {claim.id for claim in CLAIMS}


@pytest.mark.parametrize(
    ("verdict", "marked_places"),
    [("holds", ["Eq. (21) †"]), ("holds-with-correction", []), ("fails", [])],
)
def test_a_change_is_marked_only_if_the_run_did_not_show_its_need(verdict, marked_places):
    blocks = erratum([{"id": "precoder-closed-form", "verdict": verdict}])["blocks"]
    (table,) = [block for block in blocks if block["type"] == "changes"]
    assert [entry["text"] for entry in table["entries"] if "†" in entry["text"]] == marked_places

    footnotes = [block for block in blocks if block.get("text", "").startswith("†")]
    assert len(footnotes) == len(marked_places)
