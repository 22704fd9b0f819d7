"""Running one check on edited source, in a process that has not imported refimpl yet."""

from tests.support.paths import ROOT
from validation.mutation.trial import plant


def outcome(path, right, wrong, check_id):
    """Replace the right text of a file by the wrong one, and say whether a check then passes."""
    file = ROOT / "refimpl" / path
    source = file.read_text(encoding="utf-8")
    assert source.count(right) == 1
    plant(file, source.replace(right, wrong))

    from validation.cases.networks import Setting
    from validation.cases.profiles import QUICK
    from validation.checks import CHECKS
    from validation.checks.framework.evidence import Evidence, Violation
    from validation.checks.framework.subject import Subject

    check = next(check for check in CHECKS if check.id == check_id)
    try:
        check.run(Setting(QUICK), Subject(), Evidence(stop_early=True))
    except Violation:
        return "fail"
    return "pass"
