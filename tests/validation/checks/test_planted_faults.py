"""The check on the checks.

The test of the whole report runs every check on the correct code, and on the faults that it names.
"""

from dataclasses import replace

import pytest

from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.checks import CHECKS
from validation.checks.framework.running import run_check
from validation.checks.planted_faults.fault_detection import (
    CAUGHT,
    CRASHED,
    MISSED,
    fault_matrix,
    probe,
)
from validation.checks.planted_faults.faults import FAULTS

CHECK_BY_ID = {check.id: check for check in CHECKS}


@pytest.fixture(scope="module")
def probes():
    """Two checks, each tried on every fault in a part that it uses."""
    return [probe(CHECK_BY_ID[check_id], seed=0) for check_id in ("rate-by-loops", "surrogate")]


def test_every_check_names_a_fault_that_it_must_catch():
    assert [check.id for check in CHECKS if not check.catches] == []


def test_the_checks_name_all_the_faults_and_no_others():
    assert {fault for check in CHECKS for fault in check.catches} == set(FAULTS)


def test_probed_checks_pass_on_the_correct_code(probes):
    assert all(probed.passes_correct_code for probed in probes)


def test_what_a_probe_catches_fails_the_quick_profile(probes):
    for probed in probes:
        caught = [fault for fault, outcome in probed.outcomes.items() if outcome == CAUGHT]
        result = run_check(CHECK_BY_ID[probed.check_id], Setting(QUICK), FAULTS[caught[0]])
        assert result["status"] == "fail"
        assert any(measurement["status"] == "fail" for measurement in result["measurements"])


@pytest.mark.parametrize(
    ("outcome", "status", "survivors"),
    [(CAUGHT, "pass", "–"), (MISSED, "fail", "ln for log₂"), (CRASHED, "fail", "ln for log₂")],
)
def test_a_fault_that_no_check_measures_fails_the_matrix(probes, outcome, status, survivors):
    outcomes = dict.fromkeys(FAULTS, CAUGHT) | {"ln for log₂": outcome}
    result = fault_matrix([replace(probed, outcomes=outcomes) for probed in probes])
    assert result["status"] == status
    assert result["measurements"][0]["case"] == survivors


@pytest.mark.parametrize("seed", [*range(6), 20261221])
def test_a_ceiling_that_counts_silent_aps_as_noise_is_caught_on_every_seed(seed):
    outcomes = probe(CHECK_BY_ID["ceiling-steps"], seed, passed=True).outcomes
    assert outcomes["ceiling takes every AP at full power"] == CAUGHT
