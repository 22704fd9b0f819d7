"""The claims as blocks: an overview with the gravest first, and a section for each.

A claim about the simulations is tested under several readings. A reading is one interpretation of
what the manuscript leaves open: our default, or a best case for its authors.
"""

from validation.report import document as doc
from validation.report.blocks import Block, Cell, Paragraph, Table
from validation.report.results import ClaimResult, ClaimTest, ReadingResult, Section

# Each grade in words, gravest first.
GRADES = {
    "false": "false",
    "in-part": "true in part",
    "depends": "depends on the reading",
    "slip": "slip",
    "open": "open",
    "holds": "holds",
}
_MEANINGS = (
    ("False.", "False as printed, and following it gives wrong results. Any repair is beside it."),
    ("True in part.", "True over part of its range even in the best case, or in a weaker form."),
    ("Depends on the reading.", "True under one reading that the text allows, but not another."),
    ("Slip.", "Wording or counting that changes no result."),
    ("Open.", "The tests of this run do not settle it."),
)
_RULES = (
    "A claim holds when all its tests are met. A statistical test is met or missed only when its "
    "whole 95% interval lies on one side of the threshold; intervals are per test, with no "
    "allowance for their number, and differences are paired. Thresholds for vague words are ours, "
    "and we settled them after seeing results on seed 0. So each has its break-even value beside "
    "it: the most demanding threshold that the test would meet. A remark decides nothing. In a "
    "grid, ✓ is met, ✗ missed and ? not settled, beside the mean of the test that came off worst."
)
_ABOUT_READINGS = (
    "The manuscript leaves its simulations open to several readings, so each claim about them "
    "is tested under each. All use the mended algorithm. The printed sizes of Y and U fit "
    "coherent transmission, and eq. (5) noncoherent. Since neither is kinder throughout, the "
    "best case is tried with both. A claim that holds in either is not graded false or true in "
    "part."
)
_ROLES = {"stated": "claim", "corrected": "repair", "context": "remark"}
_MARKS = {"met": "✓", "missed": "✗", "inconclusive": "?"}


def claim_sections(claims: list[ClaimResult], figures: list[Section]) -> list[Block]:
    """Return the chapter on the claims. A claim links to its figure if `figures` has it."""
    blocks: list[Block] = [
        doc.heading("The claims, gravest first", 1, "claims"),
        doc.text(_RULES),
        doc.bullets(_MEANINGS),
    ]
    blocks += claims_overview(claims)
    blocks += _grades_by_reading(claims)
    for claim in gravest_first(claims):
        blocks += _claim_section(claim, figures)
    return blocks


def _rank(grade: str) -> int:
    """Return a grade's place in GRADES, which is 0 for the gravest."""
    return list(GRADES).index(grade)


def gravest_first(claims: list[ClaimResult]) -> list[ClaimResult]:
    """Return the claims in the order of their grades. Those that do not apply come last."""
    return sorted(claims, key=lambda claim: (not claim["applicable"], _rank(claim["grade"])))


def _grade_in_words(claim: ClaimResult) -> str:
    return GRADES[claim["grade"]] if claim["applicable"] else "not applicable"


def _readings(claim: ClaimResult) -> list[ReadingResult]:
    """Return a claim's readings with our default first. A claim about a derivation has none."""
    if not claim["default"]:
        return []
    return [claim["default"], *claim["variants"]]


def _readings_that_count(claim: ClaimResult) -> list[ReadingResult]:
    return [reading for reading in _readings(claim) if reading["counts"]]


def _name(reading: ReadingResult) -> str:
    return reading["change"].capitalize()


# Overviews


def claims_overview(claims: list[ClaimResult]) -> list[Block]:
    """Return a table of every claim with its grade, or nothing if there are no claims."""
    if not claims:
        return []
    rows = [
        (doc.link(claim["id"], claim["id"]), claim["paraphrase"], doc.badge(_grade_in_words(claim)))
        for claim in gravest_first(claims)
    ]
    return [doc.table(("Claim", "The manuscript says", "Grade"), rows)]


def _grades_by_reading(claims: list[ClaimResult]) -> list[Block]:
    """Return what each reading is, and the grade that each claim would get under it alone."""
    simulated = [claim for claim in gravest_first(claims) if claim["default"]]
    if not simulated:
        return []
    readings = _readings(simulated[0])  # Every claim has the same ones.

    rows = []
    for claim in simulated:
        grades = [doc.badge(GRADES[reading["grade"]]) for reading in _readings(claim)]
        rows.append([doc.link(claim["id"], claim["id"]), *grades])
    columns = ["Claim", *map(_name, readings)]

    return [
        doc.text(_ABOUT_READINGS, "Our default and the authors' best case."),
        doc.bullets((f"{_name(reading)}:", _description(reading)) for reading in readings),
        doc.table(columns, rows, "The outcome under each reading alone."),
    ]


def _description(reading: ReadingResult) -> str:
    if reading["counts"]:
        return f"{reading['setting']}; {reading['draws']} draws."
    return f"{reading['setting']}; {reading['draws']} draws. It is a remark."


# The section on one claim


def _claim_section(claim: ClaimResult, figures: list[Section]) -> list[Block]:
    """Return what a claim says, what we found, and the evidence, which the HTML folds away."""
    blocks: list[Block] = [
        doc.heading(claim["id"], 2, claim["id"], _grade_in_words(claim)),
        doc.text(claim["paraphrase"], f"Claim, from {claim['place']}."),
    ]
    if not claim["applicable"]:
        blocks.append(doc.text(f"This scenario has no {' and no '.join(claim['lacks'])}."))
        return blocks
    if claim["formula"]:
        blocks.append(doc.formula(claim["formula"]))
    if claim["error"]:
        blocks.append(doc.text(claim["error"], "The experiment broke off."))

    rule = doc.text(claim["rule"], "Rule.")
    if claim["default"]:
        blocks += [_misses_by_reading(claim), rule, *_grids(claim)]
        evidence = _tests_by_reading(claim)
    else:
        blocks += _correction(claim)
        evidence = [rule]
        if claim["tests"]:
            evidence.append(_tests_table(claim["tests"]))

    blocks += _link_to_figure(claim, figures)
    blocks += _counterexample(claim)
    evidence += [*claim["blocks"], doc.code(claim["command"])]
    return blocks + doc.folded("Evidence", evidence)


def _misses_by_reading(claim: ClaimResult) -> Paragraph:
    """Say where a claim about the simulations first fails under each reading."""
    sentences = []
    for reading in _readings_that_count(claim):
        name = reading["change"]
        if name != "our default":
            name = f"the {name}"
        if reading["first_miss"]:
            sentences.append(f"Under {name}, {reading['first_miss']}.")
        elif reading["grade"] == "open":
            sentences.append(f"Under {name}, {reading['draws']} draws do not settle it.")
    sentences.append(claim["dependence"])
    return doc.text(" ".join(sentences), "Found.")


def _correction(claim: ClaimResult) -> list[Block]:
    """Say what is true in place of a claim about a derivation."""
    is_repaired = claim["verdict"] == "holds-with-correction"
    blocks: list[Block] = []
    if claim["correction"]:
        blocks.append(doc.text(claim["correction"], "Repair." if is_repaired else "Found."))
    if is_repaired and claim["mended"]:
        blocks.append(doc.formula(claim["mended"]))
    return blocks


def _link_to_figure(claim: ClaimResult, figures: list[Section]) -> list[Block]:
    for figure in figures:
        if figure["id"] == claim["figure"]:
            paragraph = doc.text(figure["title"], "Figure:")
            paragraph["link"] = figure["id"]
            return [paragraph]
    return []


def _counterexample(claim: ClaimResult) -> list[Block]:
    example = claim["counterexample"]
    if not example:
        return []
    return [
        doc.text(example["text"], "A small example."),
        doc.code(example["code"]),
        doc.text(example["output"], "Output:"),
    ]


# Grids of outcomes, and tables of tests


def _tests_under(claim: ClaimResult, reading: ReadingResult) -> list[ClaimTest]:
    return claim["tests"] if reading is claim["default"] else reading["tests"]


def _grids(claim: ClaimResult) -> list[Block]:
    """Return a grid of outcomes for each reading.

    The PDF shows only our default and the kindest other reading, or that alone if the claim holds.
    """
    default, *others = _readings_that_count(claim)
    # Of readings that are equally kind, the last is taken.
    kindest = max(reversed(others), key=lambda reading: _rank(reading["grade"]))

    blocks: list[Block] = []
    for reading in (default, *others):
        if not reading["grid"]:
            continue
        grid = _grid(reading, _tests_under(claim, reading))
        is_in_pdf = reading is kindest or (reading is default and claim["grade"] != "holds")
        blocks.append(grid if is_in_pdf else doc.only_in("html", grid))
    return blocks


def _grid(reading: ReadingResult, tests: list[ClaimTest]) -> Table:
    """Return the outcomes over a claim's range: a row for each group, a column for each setting."""
    cells = {}
    for part in reading["grid"]:
        mark_and_mean = f"{_MARKS[part['outcome']]} {doc.number(part['mean'], 2)}"
        cells[part["group"], part["setting"]] = Cell(text=mark_and_mean, badge=part["outcome"])

    groups = list(dict.fromkeys(part["group"] for part in reading["grid"]))
    settings = list(dict.fromkeys(part["setting"] for part in reading["grid"]))
    rows = []
    for group in groups:
        row: list[doc.CellContent] = [group]
        row += [cells.get((group, setting), "") for setting in settings]
        rows.append(row)

    caption = f"{_name(reading)}, {reading['draws']} draws."
    if break_even := _break_even_sentence(tests):
        caption = f"{caption} {break_even}"
    return doc.table(["", *settings], rows, caption)


def _break_even_sentence(tests: list[ClaimTest]) -> str:
    """Give the threshold that all the tests would just meet. Return "" if none of it is ours."""
    with_our_threshold = []
    break_evens = []
    for test in tests:
        if test["role"] == "stated" and test["break_even"] is not None:
            with_our_threshold.append(test)
            break_evens.append(test["break_even"])
    if not with_our_threshold:
        return ""

    first = with_our_threshold[0]
    break_even = min(break_evens) if first["kind"] == "above" else max(break_evens)
    threshold = doc.number(first["threshold"])
    return f"Our threshold is {threshold}; break-even, {doc.number(break_even)}."


def _tests_by_reading(claim: ClaimResult) -> list[Block]:
    """Return the tests behind the grids. The HTML has them all, and the PDF only the remarks."""
    blocks = []
    for reading in _readings_that_count(claim):
        table = _tests_table(_tests_under(claim, reading), f"{_name(reading)}.")
        blocks.append(doc.only_in("html", table))
    if remarks := [test for test in claim["tests"] if test["role"] == "context"]:
        blocks.append(doc.only_in("pdf", _tests_table(remarks)))
    return blocks


def _tests_table(tests: list[ClaimTest], caption: str = "") -> Table:
    """Return a row for each test. A column that no test has a value for is left out."""
    columns: dict[str, list[doc.CellContent]] = {
        "For": [_purpose(test) for test in tests],
        "Test": [test["name"] for test in tests],
        "Found": [test["found"] for test in tests],
        "Needed": [test["needed"] for test in tests],
        "Break-even": [test["break_even"] for test in tests],
        "n": [test["samples"] for test in tests],
        "Outcome": [doc.badge(test["outcome"]) for test in tests],
    }
    filled = {
        name: values
        for name, values in columns.items()
        if any(value is not None for value in values)
    }
    rows = zip(*filled.values(), strict=True)
    return doc.table(list(filled), rows, caption)


def _purpose(test: ClaimTest) -> str:
    """Say what a test is for: the claim, its repair or a remark, and which part of the range."""
    role = _ROLES[test["role"]]
    if not test["scope"]:
        return role
    if test["role"] == "stated":
        return test["scope"]
    return f"{role}: {test['scope']}"
