"""The checks as blocks: a sentence on them all, an overview, and a section for each."""

from validation.report import document as doc
from validation.report.blocks import Block, Paragraph, Table
from validation.report.results import CheckResult, Measurement

_TABLES_ARE_IN_HTML = "The HTML report has every measurement of each check, with its worst case."


def checks_chapter(checks: list[CheckResult], notes: list[Block], is_brief: bool) -> list[Block]:
    """Return the chapter on the checks.

    If it `is_brief`, the PDF leaves out the tables of the checks that passed.
    """
    blocks: list[Block] = [doc.heading("Checks on the code", 1, "checks"), checks_sentence(checks)]
    blocks += notes
    blocks += checks_overview(checks)
    if is_brief:
        blocks.append(doc.only_in("pdf", doc.text(_TABLES_ARE_IN_HTML)))
    for check in checks:
        blocks += _check_section(check, is_brief)
    return blocks


def checks_sentence(checks: list[CheckResult]) -> Paragraph:
    """Say whether the checks passed, and by what margin."""
    failed = [check["id"] for check in checks if check["status"] == "fail"]
    if failed:
        sentences = [f"{len(failed)} of {len(checks)} checks failed: {', '.join(failed)}."]
    else:
        sentences = _all_passed(checks)

    for check in checks:
        if "headline" in check["data"]:
            sentences.append(str(check["data"]["headline"]))
    return doc.text(" ".join(sentences), "Is the implementation right?")


def _all_passed(checks: list[CheckResult]) -> list[str]:
    """Return sentences that say that every check passed, and which came nearest to failing."""
    if len(checks) == 1:
        sentences = ["The one check passed."]
    else:
        sentences = [f"All {len(checks)} checks passed."]

    narrowest = max(checks, key=_share_of_tolerance)
    if _share_of_tolerance(narrowest):
        measured = doc.number(narrowest["measured"])
        tolerance = doc.number(narrowest["tolerance"])
        sentences.append(
            f"The narrowest margin is in {narrowest['id']}: {measured} against a tolerance of "
            f"{tolerance} ({narrowest['worst']})."
        )
    return sentences


def _share_of_tolerance(check: CheckResult) -> float:
    """Return how much of its tolerance a check's worst measurement used.

    A solver that was told to stop at a tolerance will come near it, so that counts as none.
    """
    is_a_stop_rule = any(
        measurement["told"]
        for measurement in check["measurements"]
        if measurement["name"] == check["worst"]
    )
    if is_a_stop_rule or not check["tolerance"] or not check["measured"]:
        return 0.0
    return check["measured"] / check["tolerance"]


def checks_overview(checks: list[CheckResult]) -> list[Block]:
    """Return a table of every check with its outcome, or nothing if there are no checks."""
    if not checks:
        return []
    rows = [
        (
            doc.link(check["id"], check["id"]),
            check["title"],
            check["measured"],
            check["tolerance"],
            doc.badge(check["status"]),
        )
        for check in checks
    ]
    return [doc.table(("Check", "Subject", "Measured", "Tolerance", "Status"), rows)]


def _check_section(check: CheckResult, is_brief: bool) -> list[Block]:
    """Return one check's section. The details of a failed check are never hidden."""
    opening: list[Block] = [
        doc.heading(check["title"], 2, check["id"], check["status"]),
        doc.text(check["question"], "Question."),
    ]
    details = _details(check)
    if check["status"] != "pass":
        return opening + details
    if is_brief:
        details = [
            doc.only_in("html", block) if block["type"] == "table" else block for block in details
        ]
    return opening + doc.folded("Method and measurements", details)


def _details(check: CheckResult) -> list[Block]:
    blocks: list[Block] = []
    if check["formula"]:
        blocks.append(doc.formula(check["formula"]))
    blocks.append(doc.text(check["method"], "Method."))
    if check["error"]:
        blocks.append(doc.text(check["error"], "The check broke off."))
    if check["measurements"]:
        blocks.append(_measurements_table(check["measurements"]))
    blocks += check["blocks"]
    blocks.append(doc.code(check["command"]))
    return blocks


def _measurements_table(measurements: list[Measurement]) -> Table:
    rows = [
        (
            measurement["name"],
            measurement["measured"],
            measurement["tolerance"],
            measurement["count"],
            measurement["case"],
            doc.badge(measurement["status"]),
        )
        for measurement in measurements
    ]
    return doc.table(("Quantity", "Worst", "Tolerance", "Trials", "Worst case", "Status"), rows)
