"""Composing stored results into the blocks of a report."""

from typing import Any

from validation.report import document as doc
from validation.report.document import Block

Results = dict[str, Any]
VERDICTS = ("holds", "holds-with-correction", "fails", "inconclusive")
MANUSCRIPT = (
    "Xie, He, Li, Han and Wang, “Robust Joint Design for Intelligent Reflecting Surfaces Assisted "
    "Cell-Free Networks”"
)


def compose(results: Results) -> list[Block]:
    """Return the whole report: the summary, a section for each result, and the provenance."""
    checks, claims = results["checks"], results["claims"]
    blocks = list(results.get("summary", []))
    if results["kind"] == "validation":
        blocks = _summary(results) + blocks
    if warnings := results.get("warnings"):
        blocks.append(doc.bullets(("Warning.", warning) for warning in warnings))
    if results["kind"] == "validation":
        blocks += overview(checks, claims)
        if checks:
            blocks += [
                doc.heading("Is the implementation right?", 1, "checks"),
                *results.get("notes", []),
            ]
            blocks += [block for check in checks for block in _check(check)]
    blocks += _sections(results.get("exhibits", []), 1)
    if claims:
        blocks += [doc.heading("Is the manuscript right?", 1, "claims"), doc.text(_VERDICT_RULES)]
        blocks += [block for claim in claims for block in _claim(claim, results["figures"])]
    if figures := results.get("figures"):
        blocks += [
            doc.heading("The manuscript's figures", 1, "figures"),
            doc.text(_FIGURE_NOTE) | {"opens": True},
        ]
        blocks += _sections(figures, 2)
        blocks += [doc.page_break()] if len(figures) > 1 else []
    return blocks + _provenance(results["provenance"])


_VERDICT_RULES = (
    "Each claim is a list of tests fixed beforehand. It holds when all are met. When one is "
    "missed the claim fails, unless a stated, weaker version meets all of its own tests: it then "
    "holds with that correction. A statistical test is met or missed only when the whole 95% "
    "interval lies on one side of its threshold; otherwise the verdict is inconclusive. "
    "Intervals are per test, with no allowance for their number. Rates are in bit/s/Hz, and "
    "differences are paired on shared draws."
    " In the tables, a test belongs to the claim as stated, to the corrected version or to both; "
    "a test for context decides nothing."
)
_FIGURE_NOTE = (
    "The manuscript's figures are missing from its source, so these follow its text. They rest "
    "on the assumed layout, and can match the originals in trend only. RJD is the consistent "
    "algorithm."
)


def _margin(check: Results) -> float:
    return (check["measured"] or 0) / check["tolerance"] if check["tolerance"] else 0.0


def _summary(results: Results) -> list[Block]:
    checks, claims = results["checks"], results["claims"]
    blocks = [doc.text(results["scope"])]
    if checks:
        blocks += [doc.heading("Summary", 1, "summary"), checks_sentence(checks)]
    for exhibit in results["exhibits"]:
        if "headline" in exhibit:
            blocks.append(doc.text(exhibit["headline"], "Does the printed algorithm work?"))
    if not claims:
        return blocks
    blocks += [] if checks else [doc.heading("Summary", 1, "summary")]
    grouped = {v: [claim["id"] for claim in claims if claim["verdict"] == v] for v in VERDICTS}
    rows = [(doc.badge(v), len(ids), ", ".join(ids)) for v, ids in grouped.items() if ids]
    blocks += [
        doc.text(
            "Claims about the simulations are judged with the consistent, noncoherent algorithm.",
            "Which claims hold?",
        ),
        doc.table(("Verdict", "Count", "Claims"), rows),
    ]
    if varying := [f"{c['id']} ({', '.join(c['depends_on'])})" for c in claims if c["depends_on"]]:
        blocks.append(doc.text(f"The verdict changes with the setting for {'; '.join(varying)}."))
    if corrected := [claim for claim in claims if claim["correction"]]:
        blocks.append(doc.text("", "What should a reader of the manuscript do differently?"))
        blocks.append(doc.bullets((f"{c['id']}.", c["correction"]) for c in corrected))
    return [*blocks, doc.page_break()]


def checks_sentence(checks: list[Results]) -> Block:
    """Say whether the checks passed, and by what margin."""
    failed = [check["id"] for check in checks if check["status"] == "fail"]
    if failed:
        body = f"{len(failed)} of {len(checks)} checks failed: {', '.join(failed)}."
    else:
        worst = max(checks, key=_margin)
        body = "The one check passed." if len(checks) == 1 else f"All {len(checks)} checks passed."
        if _margin(worst):
            body += (
                f" The narrowest margin is in {worst['id']}: {doc.number(worst['measured'])} "
                f"against a tolerance of {doc.number(worst['tolerance'])} ({worst['worst']})."
            )
    for check in checks:
        body += f" {check['data']['headline']}" if "headline" in check["data"] else ""
    return doc.text(body, "Is the implementation right?")


def overview(checks: list[Results], claims: list[Results]) -> list[Block]:
    """List every claim and check with its outcome."""
    blocks = []
    if claims:
        rows = [
            (doc.link(c["id"], c["id"]), c["paraphrase"], doc.badge(c["verdict"])) for c in claims
        ]
        blocks.append(doc.table(("Claim", "The manuscript says", "Verdict"), rows))
    if checks:
        measured = [
            (
                doc.link(c["id"], c["id"]),
                c["title"],
                c["measured"],
                c["tolerance"],
                doc.badge(c["status"]),
            )
            for c in checks
        ]
        blocks.append(doc.table(("Check", "Subject", "Measured", "Tolerance", "Status"), measured))
    return [doc.heading("At a glance", 1, "overview"), *blocks] if blocks else []


def _check(check: Results) -> list[Block]:
    blocks = [doc.heading(check["title"], 2, check["id"], check["status"])]
    blocks.append(doc.text(check["question"], "Question."))
    blocks += [doc.formula(check["formula"])] if check["formula"] else []
    blocks.append(doc.text(check["method"], "Method."))
    if check["error"]:
        blocks.append(doc.text(check["error"], "The check crashed."))
    rows = [
        (m["name"], m["measured"], m["tolerance"], m["count"], m["case"], doc.badge(m["status"]))
        for m in check["measurements"]
    ]
    if rows:
        blocks.append(
            doc.table(("Quantity", "Worst", "Tolerance", "Trials", "Worst case", "Status"), rows)
        )
    return [*blocks, *check["blocks"], doc.code(check["command"])]


def _claim(claim: Results, figures: list[Results]) -> list[Block]:
    blocks = [doc.heading(claim["id"], 2, claim["id"], claim["verdict"])]
    blocks.append(doc.text(claim["paraphrase"], f"Claim, from {claim['place']}."))
    blocks += [doc.formula(claim["formula"])] if claim["formula"] else []
    blocks.append(doc.text(claim["rule"], "Rule."))
    if claim["error"]:
        blocks.append(doc.text(claim["error"], "The experiment crashed."))
    rows = [
        (t["role"], t["name"], t["found"], t["needed"], t["samples"], doc.badge(t["outcome"]))
        for t in claim["tests"]
    ]
    if rows:
        blocks.append(doc.table(("Version", "Test", "Found", "Needed", "n", "Outcome"), rows))
    blocks += claim["blocks"]
    if shown := next((figure for figure in figures if figure["id"] == claim["figure"]), None):
        blocks.append(doc.text(shown["title"], "Figure:") | {"link": shown["id"]})
    if claim["correction"]:
        blocks.append(doc.text(claim["correction"], "Correction."))
    if claim["dependence"]:
        blocks.append(doc.text(claim["dependence"], "Other settings."))
    if claim["variants"]:
        varied = [
            (v["setting"], v["draws"], doc.badge(v["verdict"]), "; ".join(v["missed"][:2]) or "–")
            for v in claim["variants"]
        ]
        blocks.append(doc.table(("With", "Draws", "Verdict", "First tests missed"), varied))
    if example := claim["counterexample"]:
        blocks += [doc.text(example["text"], "Smallest counterexample."), doc.code(example["code"])]
        blocks += [doc.text(example["output"], "Output:")] if example["output"] else []
    return [*blocks, doc.code(claim["command"])]


def _sections(sections: list[Results], level: int) -> list[Block]:
    blocks = []
    for section in sections:
        blocks += [doc.heading(section["title"], level, section["id"]), *section["blocks"]]
        blocks += [doc.code(section["command"])] if section.get("command") else []
    return blocks


def _provenance(record: Results) -> list[Block]:
    def listed(values: Results) -> str:
        given = ((key, value) for key, value in values.items() if value not in (None, {}, []))
        return ", ".join(f"{key}\u00a0=\u00a0{value}" for key, value in given)

    rows = [
        ("Date", record["date"]),
        ("Seed", str(record["seed"])),
        ("Settings", listed(record["settings"])),
        ("Scenario", listed(record["scenario"] or {})),
        ("Versions", listed(record["versions"] | {"solver code": record["solver_code"]})),
        ("Hardware", listed(record["hardware"])),
    ]
    blocks = [doc.heading("Provenance", 1, "provenance")]
    blocks.append(doc.table(("Item", "Value"), (row for row in rows if row[1])))
    if record["assumptions"]:
        blocks.append(doc.text("The manuscript leaves these open.", "Assumptions."))
        blocks.append(doc.bullets(("", assumption) for assumption in record["assumptions"]))
    return blocks
