"""Where a cross-check's networks come from, so that the report can prefer the full-size ones."""

from refimpl import Scenario
from validation.cases.networks import Case, Setting


def is_full_size(case: Case) -> bool:
    """Return whether a case is a draw of the scenario or of the user's channels."""
    return not case.name.startswith("small")


def full_size_source(setting: Setting) -> str:
    """Name the source of the full-size cases, in the report's words."""
    if setting.draws:
        return "your channels"
    if setting.scenario == Scenario():
        return "the manuscript's scenario"
    return "your scenario"
