"""Composing stored results into the blocks of a report."""

from typing import Any

from validation.report import document as doc
from validation.report.claim_pages import claim_sections
from validation.report.document import Block

Results = dict[str, Any]
ARXIV = "arXiv:2201.09685"
MANUSCRIPT = (
    "Xie, He, Li, Han and Wang, “Robust Joint Design for Intelligent Reflecting Surfaces Assisted "
    f"Cell-Free Networks” ({ARXIV})"
)


def compose(results: Results) -> list[Block]:
    """Return the whole report: its opening, the findings, the figures, and then our own checks."""
    checks, claims, is_main = results["checks"], results["claims"], results["kind"] == "validation"
    blocks, exhibits = list(results.get("summary", [])), results.get("exhibits", [])
    if warnings := results.get("warnings"):
        blocks.append(doc.bullets(("Warning.", warning) for warning in warnings))
    assumed, is_whole = _assumptions(results["provenance"]), results.get("whole", False)
    if is_whole:  # the letter and the erratum each have a page
        erratum, *exhibits = exhibits
        blocks += [doc.page_break(), doc.heading(erratum["title"], 1, erratum["id"])]
        blocks += [*erratum["blocks"], doc.page_break(), doc.contents(), *assumed]
    blocks += _sections(exhibits, 1)
    blocks += claim_sections(claims, results["figures"]) if claims else []
    if figures := results.get("figures"):
        note = doc.text(_FIGURE_NOTE) | {"opens": True}
        blocks += [
            doc.heading("The manuscript's figures", 1, "figures"),
            note,
            *_sections(figures, 2),
        ]
    if checks and is_main:
        blocks += [doc.heading("Checks on the code", 1, "checks"), checks_sentence(checks)]
        blocks += [*results.get("notes", []), *checks_overview(checks)]
        blocks += [doc.text(_CHECK_NOTE) | {"only": "pdf"}] * is_whole
        blocks += [block for check in checks for block in _check(check, is_whole)]
    ending = [*([] if is_whole else assumed), *_provenance(results["provenance"])]
    return _without_dead_links(blocks + ending)


def _without_dead_links(blocks: list[Block]) -> list[Block]:
    """A run of some parts may name others, which are then plain text."""
    anchors = {block.get("anchor") for block in blocks}
    for cell in (cell for block in blocks for row in block.get("rows", []) for cell in row):
        for part in (cell, *cell.get("parts", [])):
            if part.get("link") not in anchors:
                part.pop("link", None)
    return blocks


_FIGURE_NOTE = (
    "The manuscript's figures are missing from its source, so these follow its text. They rest "
    "on the assumed layout, and can match the originals in trend only. RJD is the mended "
    "algorithm, under our default reading."
)
_CHECK_NOTE = "The HTML report has every measurement of each check, with its worst case."


def _margin(check: Results) -> float:
    """A tolerance at which a solver was told to stop is no margin."""
    told = any(m["told"] for m in check["measurements"] if m["name"] == check["worst"])
    return (check["measured"] or 0) / check["tolerance"] if check["tolerance"] and not told else 0.0


def checks_overview(checks: list[Results]) -> list[Block]:
    """List every check with its outcome."""
    rows = [
        (
            doc.link(c["id"], c["id"]),
            c["title"],
            c["measured"],
            c["tolerance"],
            doc.badge(c["status"]),
        )
        for c in checks
    ]
    return (
        [doc.table(("Check", "Subject", "Measured", "Tolerance", "Status"), rows)] if rows else []
    )


def _check(check: Results, is_brief: bool) -> list[Block]:
    """Return a check's section. If it `is_brief` and passed, its tables are in the HTML alone."""
    blocks = [doc.heading(check["title"], 2, check["id"], check["status"])]
    blocks.append(doc.text(check["question"], "Question."))
    details = [doc.formula(check["formula"])] if check["formula"] else []
    details.append(doc.text(check["method"], "Method."))
    if check["error"]:
        details.append(doc.text(check["error"], "The check broke off."))
    rows = [
        (m["name"], m["measured"], m["tolerance"], m["count"], m["case"], doc.badge(m["status"]))
        for m in check["measurements"]
    ]
    if rows:
        details.append(
            doc.table(("Quantity", "Worst", "Tolerance", "Trials", "Worst case", "Status"), rows)
        )
    details += [*check["blocks"], doc.code(check["command"])]
    if check["status"] != "pass":
        return blocks + details
    details = [b | {"only": "html"} if is_brief and b["type"] == "table" else b for b in details]
    return blocks + doc.folded("Method and measurements", details)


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
    return blocks


def _assumptions(record: Results) -> list[Block]:
    blocks = [
        doc.heading("Our assumptions", 1, "assumptions"),
        doc.text("The manuscript leaves these open.") | {"opens": True},
        doc.bullets(("", assumption) for assumption in record["assumptions"]),
    ]
    return blocks if record["assumptions"] else []
