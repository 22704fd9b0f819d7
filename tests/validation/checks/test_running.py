"""When running a check gives a pass, and when a failure."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks.framework.check import Check
from validation.checks.framework.running import run_check, run_limited_check
from validation.harness.hosts import overrun


def check_that_runs(run):
    return Check(id="example", title="An example", question="", method="", run=run)


def test_a_check_that_measures_nothing_fails():
    def silent(setting, subject, evidence):
        pass

    assert run_check(check_that_runs(silent), Setting(PROBE))["status"] == "fail"


def test_a_check_that_measures_nan_fails():
    def measuring_nan(setting, subject, evidence):
        evidence.measure("x", np.nan, 1, "")

    assert run_check(check_that_runs(measuring_nan), Setting(PROBE))["status"] == "fail"


@pytest.fixture
def hurried(monkeypatch):
    """A setting that allows a check about a third of a second of processor time."""
    monkeypatch.setattr(overrun, "IMPORT_SECONDS", 0.3)
    return Setting(replace(PROBE, slowdown=0.002))


@pytest.fixture
def waiting_check():
    """A check that sleeps for longer than `hurried` allows it to compute."""

    def waiting(setting, subject, evidence):
        time.sleep(0.8)
        evidence.holds("", True, "")

    return check_that_runs(waiting)


def test_a_check_that_only_waits_is_not_stopped(hurried, waiting_check):
    assert run_limited_check(waiting_check, hurried)["status"] == "pass"


def test_a_check_that_runs_on_is_stopped_and_the_next_still_runs(hurried, waiting_check):
    def endless(setting, subject, evidence):
        sum(itertools.repeat(1))  # This loop never returns to Python, as a kernel's may not.

    result = run_limited_check(check_that_runs(endless), hurried)
    assert result["status"] == "fail"
    assert result["error"].startswith("OverrunError")
    assert run_limited_check(waiting_check, hurried)["status"] == "pass"
