"""The chapter on the claims: how they are graded, and a section for each.

A claim about the simulations is tested under several interpretations of what the manuscript leaves
open: our default, and two best cases for its authors. The code calls each of them a reading.
"""

from validation.report import document as doc
from validation.report.blocks import Block, Cell, Table
from validation.report.claim_tables import (
    GRADES,
    claims_overview,
    grade_in_words,
    gravest_first,
    rank,
    title_of,
)
from validation.report.results import ClaimResult, ClaimTest, ReadingResult, Section

_MEANINGS = (
    ("False.", "It is false as printed, and following it gives wrong results."),
    ("True in part.", "Even at best, it is true over part of its range only, or in a weaker form."),
    (
        "Depends on the interpretation.",
        "It is true under one interpretation that the text allows, but not under another.",
    ),
    ("Minor error.", "It is an error of wording or counting that changes no result."),
    ("Open.", "The tests of this run do not settle it."),
)
_RULES = (
    (
        "Tests.",
        "A claim holds when all its tests are met. A statistical test is met or missed only when "
        "its whole 95% interval lies on one side of the threshold. Schemes are compared on the "
        "same draws. A test that is marked as a remark decides nothing.",
    ),
    (
        "Draws.",
        "While a claim about the simulations is open, its unsettled tests may be repeated on more "
        "draws. The intervals make no allowance for that, or for the number of tests.",
    ),
    (
        "Vague words.",
        "The thresholds for words such as “a few” are ours, and we chose them after seeing the "
        "results of seed 0. So each has its break-even value beside it, which is the most "
        "demanding threshold that the test would meet.",
    ),
    (
        "Grids.",
        "In a grid of cases, ✓ is met, ✗ is missed and ? is not settled. The number is the mean of "
        "the test that came off worst in that case.",
    ),
)
_ABOUT_READINGS = (
    "The manuscript leaves some choices in its simulations open, so each claim about them is "
    "tested under several interpretations. All use the corrected algorithm. The printed sizes of Y "
    "and U fit coherent transmission, and eq. (5) fits noncoherent transmission. Neither is kinder "
    "to the claims throughout, so the authors' best case is tried with both."
)
# The stored name of an interpretation, and what a reader is shown if that differs.
_SHOWN_NAMES = {"best case": "coherent best case"}
_ROLES = {"stated": "claim", "corrected": "correction", "context": "remark"}
_MARKS = {"met": "✓", "missed": "✗", "inconclusive": "?"}


def claim_sections(
    claims: list[ClaimResult], figures: list[Section], has_overview: bool = True
) -> list[Block]:
    """Return the chapter on the claims. A claim links to its figure if `figures` has it."""
    blocks: list[Block] = [
        doc.heading("The claims, gravest first", 1, "claims"),
        doc.text("", "How the claims are tested."),
        doc.bullets(_RULES),
        doc.text("", "What the grades mean."),
        doc.bullets(_MEANINGS),
    ]
    if has_overview:
        blocks += claims_overview(claims)
    blocks += _grades_by_reading(claims)
    for claim in gravest_first(claims):
        blocks += _claim_section(claim, figures)
    return blocks


def _readings(claim: ClaimResult) -> list[ReadingResult]:
    """Return a claim's readings with our default first. A claim about a derivation has none."""
    if not claim["default"]:
        return []
    return [claim["default"], *claim["variants"]]


def _readings_that_count(claim: ClaimResult) -> list[ReadingResult]:
    return [reading for reading in _readings(claim) if reading["counts"]]


def _name(reading: ReadingResult) -> str:
    return _SHOWN_NAMES.get(reading["change"], reading["change"]).capitalize()


# The grades under each interpretation


def _grades_by_reading(claims: list[ClaimResult]) -> list[Block]:
    """Return what each reading is, and the grade that each claim would get under it alone."""
    simulated = [claim for claim in gravest_first(claims) if claim["default"]]
    if not simulated:
        return []
    readings = _readings(simulated[0])  # Every claim has the same ones.

    rows = []
    for claim in simulated:
        grades = [doc.badge(GRADES[reading["grade"]]) for reading in _readings(claim)]
        rows.append([doc.link(title_of(claim), claim["id"]), *grades])
    columns = ["Claim", *map(_name, readings)]

    return [
        doc.text(_ABOUT_READINGS, "Our default and the authors' best case."),
        doc.bullets((f"{_name(reading)}:", _description(reading)) for reading in readings),
        doc.table(
            columns, rows, "The grade that each claim would get under one interpretation alone."
        ),
    ]


def _description(reading: ReadingResult) -> str:
    if reading["counts"]:
        return f"{reading['setting']}; {reading['draws']} draws."
    return f"{reading['setting']}; {reading['draws']} draws. It bears on no grade."


# The section on one claim


def _claim_section(claim: ClaimResult, figures: list[Section]) -> list[Block]:
    """Return what a claim says, what we found, and the evidence, which the HTML folds away."""
    blocks: list[Block] = [
        doc.heading(title_of(claim), 2, claim["id"], grade_in_words(claim)),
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
        blocks += [_found_by_reading(claim), rule, *_grids(claim)]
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


def _found_by_reading(claim: ClaimResult) -> Block:
    """Say how a claim about the simulations fares under each interpretation."""
    return doc.bullets(
        (f"{_name(reading)}.", _outcome_under(reading)) for reading in _readings_that_count(claim)
    )


def _outcome_under(reading: ReadingResult) -> str:
    """Say where a claim first fails. A number against the authors comes with their best one."""
    if reading["grade"] == "holds":
        return "Every test is met."
    if best_number := reading.get("best_number"):
        return f"A test is missed: {reading['first_miss']}. At best, {best_number}."
    if reading["first_miss"]:
        return f"A test is missed: {reading['first_miss']}."
    return "The draws of this run do not settle it."


def _correction(claim: ClaimResult) -> list[Block]:
    """Say what is true in place of a claim about a derivation."""
    is_repaired = claim["verdict"] == "holds-with-correction"
    blocks: list[Block] = []
    if claim["grade"] != "holds" and "in_brief" in claim:
        blocks.append(doc.text(claim["in_brief"], "Found."))
    if claim["correction"]:
        blocks.append(doc.text(claim["correction"], "Correction." if is_repaired else ""))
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


def _kindness(reading: ReadingResult) -> tuple[int, int]:
    """Order interpretations by their grades, and then by the number of cases that are met."""
    cases_met = sum(part["outcome"] == "met" for part in reading["grid"])
    return rank(reading["grade"]), cases_met


def _grids(claim: ClaimResult) -> list[Block]:
    """Return a grid of outcomes for each reading.

    The PDF shows only our default and the kindest other reading, or that alone if the claim holds.
    """
    default, *others = _readings_that_count(claim)
    kindest = max(others, key=_kindness)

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

    sentences = [f"{_name(reading)}, {reading['draws']} draws."]
    most_draws = max((test["samples"] for test in tests), default=0)
    if most_draws > reading["draws"]:
        sentences.append(f"Unsettled tests were repeated on up to {most_draws:,} draws.")
    if break_even := _break_even_sentence(tests):
        sentences.append(break_even)
    caption = " ".join(sentences)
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
    return f"Our threshold is {threshold}, and the break-even value is {doc.number(break_even)}."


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
    """Say whether a test is of the claim, of its correction or a remark, and of which case."""
    role = _ROLES[test["role"]]
    if not test["scope"]:
        return role
    if test["role"] == "stated":
        return test["scope"]
    return f"{role}: {test['scope']}"
