"""The claims as blocks: an overview, gravest first, and a section for each."""

from typing import Any

from validation.report import document as doc
from validation.report.document import Block

Results = dict[str, Any]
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
_ROLES = {"stated": "claim", "corrected": "repair", "context": "remark"}
_MARKS = {"met": "✓", "missed": "✗", "inconclusive": "?"}


def _words(claim: Results) -> str:
    return GRADES[claim["grade"]] if claim["applicable"] else "not applicable"


def gravest_first(claims: list[Results]) -> list[Results]:
    """Order claims by their grade. Those that do not apply come last."""
    return sorted(claims, key=lambda c: (not c["applicable"], list(GRADES).index(c["grade"])))


def claims_overview(claims: list[Results]) -> list[Block]:
    """List every claim with its grade."""
    rows = [
        (doc.link(c["id"], c["id"]), c["paraphrase"], doc.badge(_words(c)))
        for c in gravest_first(claims)
    ]
    return [doc.table(("Claim", "The manuscript says", "Grade"), rows)] if rows else []


def _readings(claim: Results) -> list[Results]:
    return [claim["default"], *claim["variants"]] if claim["default"] else []


def _by_reading(claims: list[Results]) -> list[Block]:
    if not (varied := [claim for claim in gravest_first(claims) if claim["default"]]):
        return []
    readings = _readings(varied[0])
    rows = [
        (doc.link(c["id"], c["id"]), *(doc.badge(GRADES[r["grade"]]) for r in _readings(c)))
        for c in varied
    ]
    names = [own["change"].capitalize() for own in readings]
    lines = [
        (
            f"{name}:",
            f"{own['setting']}; {own['draws']} draws." + " It is a remark." * (not own["counts"]),
        )
        for name, own in zip(names, readings, strict=True)
    ]
    body = (
        "The manuscript leaves its simulations open to several readings, so each claim about them "
        "is tested under each. All use the mended algorithm. The printed sizes of Y and U fit "
        "coherent transmission, and eq. (5) noncoherent. Since neither is kinder throughout, the "
        "best case is tried with both. A claim that holds in either is not graded false or true in "
        "part."
    )
    return [
        doc.text(body, "Our default and the authors' best case."),
        doc.bullets(lines),
        doc.table(("Claim", *names), rows, "The outcome under each reading alone."),
    ]


def _tests(tests: list[Results], caption: str = "") -> Block:
    rows = [
        (
            t["scope"] if t["role"] == "stated" and t["scope"] else _role(t),
            *(t[name] for name in ("name", "found", "needed", "break_even", "samples")),
            doc.badge(t["outcome"]),
        )
        for t in tests
    ]
    columns = ("For", "Test", "Found", "Needed", "Break-even", "n", "Outcome")
    kept = [i for i in range(len(columns)) if any(row[i] is not None for row in rows)]
    return doc.table([columns[i] for i in kept], ([row[i] for i in kept] for row in rows), caption)


def _role(test: Results) -> str:
    return ": ".join(filter(None, (_ROLES[test["role"]], test["scope"])))


def _break_even(tests: list[Results]) -> str:
    """Give the threshold at which all the tests that have ours would just be met."""
    own = [t for t in tests if t["role"] == "stated" and t["break_even"] is not None]
    if not own:
        return ""
    point = (min if own[0]["kind"] == "above" else max)(t["break_even"] for t in own)
    return f" Our threshold is {doc.number(own[0]['threshold'])}; break-even, {doc.number(point)}."


def _grid(reading: Results, tests: list[Results]) -> Block:
    cells = {
        (c["group"], c["setting"]): doc.badge(c["outcome"])
        | {"text": f"{_MARKS[c['outcome']]} {doc.number(c['mean'], 2)}"}
        for c in reading["grid"]
    }
    groups, settings = (list(dict.fromkeys(axis)) for axis in zip(*cells, strict=True))
    rows = [(group, *(cells.get((group, own), "") for own in settings)) for group in groups]
    caption = f"{reading['change'].capitalize()}, {reading['draws']} draws.{_break_even(tests)}"
    return doc.table(("", *settings), rows, caption)


def _simulated(claim: Results) -> tuple[list[Block], list[Block]]:
    """Return the grids, and the tests behind them.

    The PDF shows our default and the kindest other reading, or that alone if the claim holds.
    """
    readings = [own for own in _readings(claim) if own["counts"]]
    kindest = max(readings[:0:-1], key=lambda own: list(GRADES).index(own["grade"]))
    shown = [kindest] if claim["grade"] == "holds" else [readings[0], kindest]
    grids, tables = [], []
    for reading in readings:
        tests = claim["tests"] if reading is claim["default"] else reading["tests"]
        grid = [_grid(reading, tests)] if reading["grid"] else []
        grids += grid if any(reading is own for own in shown) else doc.html_only(grid)
        tables += doc.html_only([_tests(tests, f"{reading['change'].capitalize()}.")])
    remarks = [test for test in claim["tests"] if test["role"] == "context"]
    return grids, tables + [_tests(remarks) | {"only": "pdf"}] * bool(remarks)


def _found(claim: Results) -> list[Block]:
    """Say what is true instead."""
    if claim["default"]:
        misses = {
            r["change"]: r["first_miss"]
            or f"{r['draws']} draws do not settle it" * (r["grade"] == "open")
            for r in _readings(claim)
            if r["counts"]
        }
        said = [
            f"Under {'the ' * (name != 'our default')}{name}, {miss}."
            for name, miss in misses.items()
            if miss
        ]
        return [doc.text(" ".join([*said, claim["dependence"]]), "Found.")]
    is_corrected = claim["verdict"] == "holds-with-correction"
    lead = "Repair." if is_corrected else "Found."
    blocks = [doc.text(claim["correction"], lead)] if claim["correction"] else []
    return blocks + [doc.formula(claim["mended"])] * bool(claim["mended"] and is_corrected)


def _claim(claim: Results, figures: list[Results]) -> list[Block]:
    blocks = [doc.heading(claim["id"], 2, claim["id"], _words(claim))]
    blocks.append(doc.text(claim["paraphrase"], f"Claim, from {claim['place']}."))
    if not claim["applicable"]:
        return [*blocks, doc.text(f"This scenario has no {' and no '.join(claim['lacks'])}.")]
    blocks += [doc.formula(claim["formula"])] if claim["formula"] else []
    if claim["error"]:
        blocks.append(doc.text(claim["error"], "The experiment broke off."))
    blocks += _found(claim)
    rule, details = doc.text(claim["rule"], "Rule."), list[Block]()
    if claim["default"]:
        grids, details = _simulated(claim)
        blocks += [rule, *grids]
    else:
        details = [rule, _tests(claim["tests"])] if claim["tests"] else [rule]
    if shown := next((figure for figure in figures if figure["id"] == claim["figure"]), None):
        blocks.append(doc.text(shown["title"], "Figure:") | {"link": shown["id"]})
    if example := claim["counterexample"]:
        blocks += [doc.text(example["text"], "A small example."), doc.code(example["code"])]
        blocks.append(doc.text(example["output"], "Output:"))
    return blocks + doc.folded("Evidence", [*details, *claim["blocks"], doc.code(claim["command"])])


def claim_sections(claims: list[Results], figures: list[Results]) -> list[Block]:
    """Return the chapter on the claims."""
    return [
        doc.heading("The claims, gravest first", 1, "claims"),
        doc.text(_RULES),
        doc.bullets(_MEANINGS),
        *claims_overview(claims),
        *_by_reading(claims),
        *(block for claim in gravest_first(claims) for block in _claim(claim, figures)),
    ]
