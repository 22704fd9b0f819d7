"""Arranging stored results into the blocks of a report."""

from collections.abc import Mapping

from validation.report import document as doc
from validation.report.blocks import Block, Cell, Paragraph
from validation.report.check_pages import checks_chapter
from validation.report.claim_pages import claim_sections
from validation.report.results import Provenance, Results, Section

ARXIV = "arXiv:2201.09685"
MANUSCRIPT = (
    "Xie, He, Li, Han and Wang, “Robust Joint Design for Intelligent Reflecting Surfaces Assisted "
    f"Cell-Free Networks” ({ARXIV})"
)
_FIGURE_NOTE = (
    "The manuscript's figures are missing from its source, so these follow its text. They rest "
    "on the assumed layout, and can match the originals in trend only. RJD is the corrected "
    "algorithm. Each AP sends its own symbols, as in eq. (5), which is noncoherent transmission. "
    "Discrete phases are rounded in each update."
)


def compose(results: Results) -> list[Block]:
    """Return the whole report: its opening, the findings, the claims, the figures and our checks.

    A chapter that the results have nothing for is left out.
    """
    is_whole = results.get("whole", False)
    findings = results.get("exhibits", [])
    claims = results.get("claims", [])
    figures = results.get("figures", [])
    checks = results.get("checks", [])
    assumptions = _assumptions_chapter(results["provenance"])

    blocks = _opening(results)
    if is_whole:
        erratum, *findings = findings
        blocks += _on_its_own_page(erratum)
        blocks.append(doc.contents())
        blocks += assumptions
    blocks += _sections(findings, level=1)
    if claims:
        # A whole report has listed the claims on its second page.
        blocks += claim_sections(claims, figures, has_overview=not is_whole)
    if figures:
        blocks += _figures_chapter(figures)
    if checks and results["kind"] == "validation":  # An audit shows its checks in its opening.
        blocks += checks_chapter(checks, results.get("notes", []), is_brief=is_whole)
    if not is_whole:
        blocks += assumptions
    blocks += _provenance_chapter(results["provenance"])

    _remove_dead_links(blocks)
    return blocks


def _opening(results: Results) -> list[Block]:
    blocks = list(results.get("summary", []))
    if warnings := results.get("warnings"):
        blocks.append(doc.bullets(("Warning.", warning) for warning in warnings))
    return blocks


def _on_its_own_page(section: Section) -> list[Block]:
    return [
        doc.page_break(),
        doc.heading(section["title"], 1, section["id"]),
        *section["blocks"],
        doc.page_break(),
    ]


def _introduction(words: str) -> Paragraph:
    """Return a paragraph that the PDF keeps on one page with what follows it."""
    paragraph = doc.text(words)
    paragraph["opens"] = True
    return paragraph


def _sections(sections: list[Section], level: int) -> list[Block]:
    """Return each section under its heading, followed by the command that repeats it."""
    blocks: list[Block] = []
    for section in sections:
        blocks.append(doc.heading(section["title"], level, section["id"]))
        blocks += section["blocks"]
        if command := section.get("command"):
            blocks.append(doc.code(command))
    return blocks


def _figures_chapter(figures: list[Section]) -> list[Block]:
    return [
        doc.heading("The manuscript's figures", 1, "figures"),
        _introduction(_FIGURE_NOTE),
        *_sections(figures, level=2),
    ]


def _assumptions_chapter(provenance: Provenance) -> list[Block]:
    if not provenance["assumptions"]:
        return []
    return [
        doc.heading("Our assumptions", 1, "assumptions"),
        _introduction("The manuscript leaves these open."),
        doc.bullets(("", assumption) for assumption in provenance["assumptions"]),
    ]


def _as_equations(values: Mapping[str, object]) -> str:
    """Write "a = 1, b = 2" with no line break inside a pair. Empty values are left out."""
    pairs = [
        f"{name}\u00a0=\u00a0{value}"
        for name, value in values.items()
        if value not in (None, {}, [])
    ]
    return ", ".join(pairs)


def _provenance_chapter(provenance: Provenance) -> list[Block]:
    versions = provenance["versions"] | {"solver code": provenance["solver_code"]}
    items = {
        "Date": provenance["date"],
        "Seed": str(provenance["seed"]),
        "Settings": _as_equations(provenance["settings"]),
        "Scenario": _as_equations(provenance["scenario"] or {}),
        "Versions": _as_equations(versions),
        "Hardware": _as_equations(provenance["hardware"]),
    }
    rows = [(item, value) for item, value in items.items() if value]
    return [doc.heading("Provenance", 1, "provenance"), doc.table(("Item", "Value"), rows)]


def _table_cells(blocks: list[Block]) -> list[Cell]:
    """Return the cells of every table, and the links within each cell."""
    cells = []
    for block in blocks:
        if block["type"] != "table":
            continue
        for row in block["rows"]:
            for cell in row:
                cells.append(cell)
                cells += cell.get("parts", [])
    return cells


def _remove_dead_links(blocks: list[Block]) -> None:
    """Turn a link into plain text if it leads to a part that this run left out."""
    anchors = {block["anchor"] for block in blocks if block["type"] == "heading"}
    for cell in _table_cells(blocks):
        if "link" in cell and cell["link"] not in anchors:
            del cell["link"]
