"""`run_audit`, with channels, designs and scenarios that are given as Python objects."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import refimpl
from refimpl import InputError, Scenario
from validation import audit, run_audit

SMALL = Scenario(L=2, R=1, K=2, N=4)
W = np.full((2, 2, 4, 1), 0.01)
THETA = np.ones(4)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def draws():
    return SMALL.draws(2)


@pytest.fixture(scope="module")
def results(draws):
    return refimpl.solve_many(draws, jobs=1, transmission="coherent")


@pytest.fixture(scope="module")
def mean_rate(results):
    return np.mean([result.rate for result in results])


@pytest.fixture(scope="module")
def audit_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("audit")


@pytest.fixture(scope="module")
def audited(draws, results, mean_rate, audit_folder):
    """The audit of coherent results and their true rate, with the transmission left unsaid."""
    with chdir(audit_folder):
        return run_audit(draws, results, claimed_rate=mean_rate)


def test_results_pass_under_their_own_transmission(audited):
    assert audited.passed


def test_results_fail_under_the_other_transmission(draws, results, mean_rate):
    assert not run_audit(draws, results, claimed_rate=mean_rate, transmission="noncoherent").passed


def test_without_out_nothing_is_written(audited, audit_folder):
    assert list(audit_folder.iterdir()) == []


def test_it_finds_and_prints_what_the_command_does(audited, draws, results, mean_rate, capsys):
    refimpl.save_channels("c.npz", draws)
    refimpl.save_designs("d.npz", results)
    capsys.readouterr()
    words = ["c.npz", "d.npz", "--transmission", "coherent", "--claimed-rate", str(mean_rate)]
    assert audit.main([*words, "--out", "out"]) == 0

    assert audited.results["audit"] == json.loads(Path("out/results.json").read_text())["audit"]
    assert in_one_line(str(audited)) in in_one_line(capsys.readouterr().out)


def in_one_line(text):
    return " ".join(text.split())


def test_a_scenario_object_counts_as_stated(few_screened):
    outcome = run_audit(SMALL.replace(kappa2=0.1), claimed_rate=0.1, metric="rate", draws=2)
    assert outcome.results["provenance"]["scenario"]["kappa2"] == 0.1
    assert "Perfect CSI" not in str(outcome)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run_audit(SMALL, claimed_rate=-1), "^claimed_rate: expected"),
        (lambda: run_audit(SMALL, claimed_rate=1, metric="mean"), "^metric: got 'mean'"),
        (lambda: run_audit(SMALL.draws(2), (W, THETA)), "one for each of 2 draws, got 1"),
        (lambda: run_audit(SMALL.draw(), (THETA, W)), "design: W: expected shape"),
        (lambda: run_audit(SMALL, (W, THETA)), "cannot be audited on a scenario"),
    ],
)
def test_a_bad_argument_is_named_as_a_keyword(call, message):
    with pytest.raises(InputError, match=message):
        call()
