"""Fixtures for the tests of users' solvers."""

import pytest

from validation.study import api


@pytest.fixture
def working_folder(tmp_path, monkeypatch):
    """Work in an empty folder within `tmp_path`, so that a test can also put files outside it."""
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def no_report(monkeypatch):
    """Leave out a study's report, which takes most of a small run's time."""
    monkeypatch.setattr(api, "publish", lambda results, *_: api.as_stored(results))
