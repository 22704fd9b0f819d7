"""The check `stop-rules` tells a count that rounding decides from one that is wrong."""

from dataclasses import replace

from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.checks.framework.running import run_check
from validation.checks.framework.subject import Subject
from validation.checks.solvers.stop_rules import STOP_RULES

# On one network of this seed, the back ends can take 233 and 234 evaluations to the same rate.
SETTING = Setting(QUICK, seed=20261225)


def test_an_evaluation_that_rounding_decides_is_no_failure():
    assert run_check(STOP_RULES, SETTING)["status"] == "pass"


def test_one_evaluation_too_many_in_every_run_is_a_failure():
    def miscounting_solve(channels, method, *arguments, **settings):
        result = Subject().solve(channels, method, *arguments, **settings)
        if method == "accelerated" and settings.get("backend") == "compiled":
            return replace(result, evaluations=result.evaluations + 1)
        return result

    result = run_check(STOP_RULES, SETTING, Subject(solve=miscounting_solve))

    assert result["status"] == "fail"
    assert result["worst"] == "accelerated runs that stop apart"
