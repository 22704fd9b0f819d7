"""Running one check on edited source, in a process that has not imported refimpl yet."""

from typing import NamedTuple

from tests.support.paths import ROOT
from validation.mutation.trial import plant


class SourceEdit(NamedTuple):
    """A mistake in the source, and the check that must notice it."""

    path: str  # of the file, within refimpl/
    right: str  # text that occurs exactly once in that file
    wrong: str  # what replaces it
    check: str  # the check's id


def outcome(edit):
    """Make the edit in this process alone, run its check, and return "pass" or "fail".

    Only a measurement beyond its tolerance counts as "fail". Any other error is raised.
    """
    file = ROOT / "refimpl" / edit.path
    source = file.read_text(encoding="utf-8")
    assert source.count(edit.right) == 1, f"{edit.path} must hold {edit.right!r} exactly once"
    plant(file, source.replace(edit.right, edit.wrong))

    # These import refimpl, so they must come after the edit.
    from validation.cases.networks import Setting
    from validation.cases.profiles import QUICK
    from validation.checks import CHECKS
    from validation.checks.framework.evidence import Evidence, Violation
    from validation.checks.framework.subject import Subject

    (check,) = [check for check in CHECKS if check.id == edit.check]
    try:
        check.run(Setting(QUICK), Subject(), Evidence(stop_early=True))
    except Violation:
        return "fail"
    return "pass"
