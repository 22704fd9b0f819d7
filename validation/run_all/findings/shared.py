"""What several findings need."""

from validation.harness.statistics import StoredEstimate
from validation.report import document as doc
from validation.report.results import Section


def excludes_zero(estimate: StoredEstimate) -> bool:
    """Return whether an interval lies on one side of zero. One that is missing does not."""
    if estimate["low"] is None or estimate["high"] is None:
        return False
    return estimate["low"] * estimate["high"] > 0


def omitted_section(section_id: str, title: str, reason: str) -> Section:
    """Return a section that says only why this run leaves it out."""
    return Section(id=section_id, title=title, blocks=[doc.text(reason)], data={})
