"""The audit of channels and designs in their authors' own layouts."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.example_files import MATLAB_RATES, SAVED, work_in_a_copy
from validation import audit

UNCONJUGATED = ("unconjugated.npz", "unconjugated_design.npz")
CONJUGATED_LINKS = ["D conjugated (the direct link)", "G conjugated (IRS to user)"]


def audited(*arguments):
    """Run an audit in the working directory, and return its exit status and its results."""
    status = audit.main([*arguments, "--out", "audit"])
    return status, json.loads(Path("audit/results.json").read_text())["audit"]


@pytest.fixture
def among_faults(tmp_path, data, monkeypatch):
    work_in_a_copy(data / "faults", tmp_path, monkeypatch)


@pytest.mark.parametrize("name", MATLAB_RATES)
def test_matlab_files_give_their_authors_rates(tmp_path, data, monkeypatch, capsys, name):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    status, results = audited(f"{name}.mat", f"{name}_design.mat", "--layout", f"{name}.toml")
    assert status == 0
    assert results["rates"]["coherent"] == pytest.approx(MATLAB_RATES[name], abs=1e-9)
    assert capsys.readouterr().out.startswith(f"Read {name}.mat as ")


@pytest.mark.parametrize("name", ["draws", "covariance"])
def test_a_folder_and_covariances_give_their_authors_rates(tmp_path, data, monkeypatch, name):
    work_in_a_copy(data / "saved" / name, tmp_path, monkeypatch)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    example = SAVED[name]
    status, results = audited(example.channels, example.design, "--layout", "layout.toml")
    assert status == 0
    assert results["rate"] == pytest.approx(example.rate, abs=1e-9)


def test_unconjugated_links_explain_a_claimed_rate(among_faults):
    claimed_rate = str(np.load("unconjugated_design.npz")["rate"])
    _, results = audited(*UNCONJUGATED, "--claimed-rate", claimed_rate)
    assert results["causes"]["explanations"] == [CONJUGATED_LINKS]


def test_unconjugated_links_are_named_without_a_claim(among_faults):
    _, results = audited(*UNCONJUGATED)
    assert results["better_reading"]["causes"] == CONJUGATED_LINKS


def test_the_right_links_have_no_better_reading(among_faults):
    _, results = audited("plain_matrices_right.npz", "unconjugated_design.npz")
    assert results["better_reading"] is None
