"""Which saved results a later run reuses. Each study here has one scheme at two points."""

import shutil

import pytest

from tests.support.studies import run_here, study_file, summary
from validation.study.execution import checkpoint_keys


def computed(folder, draws, more=""):
    """Run a study of RJD, and return the number of results that it did not reuse."""
    return run_here(study_file(folder, '"rjd"', draws, more, figures=()))["computed"]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """The folder of a study that has been run with three draws."""
    folder = tmp_path_factory.mktemp("first-run")
    computed(folder, draws=3)
    return folder


@pytest.fixture
def folder(first_run, tmp_path):
    """A copy of that folder, for a second run."""
    return shutil.copytree(first_run, tmp_path / "study")


def test_a_first_run_computes_every_draw(first_run):
    assert summary(first_run)["computed"] == 6


def test_more_draws_reuse_the_earlier_ones(folder):
    assert computed(folder, draws=5) == 4


def test_other_settings_reuse_nothing(folder):
    assert computed(folder, draws=5, more="tol = 0.1") == 10


def test_other_code_reuses_nothing(folder, monkeypatch):
    monkeypatch.setattr(checkpoint_keys, "code_fingerprint", lambda: "other solver code")
    assert computed(folder, draws=5) == 10
