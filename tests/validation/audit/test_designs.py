"""The audit of a design, through the command."""

import json
from typing import NamedTuple

import numpy as np
import pytest

import refimpl
from refimpl import Design
from validation.audit import main


class Outcome(NamedTuple):
    status: int
    failed_checks: list[str]
    results: dict  # the entry `audit` of results.json


def audit(folder, channels, design, *words):
    """Save the channels and the design in a folder, and run the command on them."""
    channel_file = folder / "c.mat"
    design_file = folder / "d.npz"
    refimpl.save_channels(channel_file, channels)
    refimpl.save_designs(design_file, design)
    status = main([str(channel_file), str(design_file), "--out", str(folder), *words])

    results = json.loads((folder / "results.json").read_text())
    failed_checks = [check["id"] for check in results["checks"] if check["status"] == "fail"]
    return Outcome(status, failed_checks, results["audit"])


@pytest.fixture(scope="module")
def worked_audit(tmp_path_factory, worked):
    """The audit of a feasible design that is far from optimal, with its true rate claimed."""
    folder = tmp_path_factory.mktemp("worked")
    return audit(folder, *worked, "--claimed-rate", "1.591", "--outage-rate", "100")


def test_a_feasible_design_with_its_true_rate_passes(worked_audit):
    (draw,) = worked_audit.results["draws"]
    assert worked_audit.status == 0
    assert worked_audit.failed_checks == []
    assert draw["rate"] == pytest.approx(1.5910368259)


def test_the_outage_is_certain_at_a_rate_out_of_reach(worked_audit):
    (draw,) = worked_audit.results["draws"]
    assert draw["outage"] == 1


def test_the_gain_in_p5_is_within_its_certified_bound(worked_audit):
    (draw,) = worked_audit.results["draws"]
    assert 0 < draw["p5_gain"] <= draw["p5_bound"] + 1e-9


def test_each_block_alone_gains_but_less_than_the_best_solver(worked_audit):
    (draw,) = worked_audit.results["draws"]
    assert draw["rate"] + draw["p5_gain"] <= draw["phases_alone"] < draw["best"]
    assert draw["rate"] < draw["precoders_alone"] < draw["best"]


def test_a_converged_design_leaves_nothing_to_either_block(tmp_path, worked):
    channels, _ = worked
    result = refimpl.solve(channels, "accelerated", "coherent", tol=1e-7)
    outcome = audit(tmp_path, channels, result, "--transmission", "coherent")
    (draw,) = outcome.results["draws"]
    assert draw["stationarity"] < 1e-5
    assert draw["precoders_alone"] == pytest.approx(result.rate, abs=1e-5)
    assert draw["phases_alone"] == pytest.approx(result.rate, abs=1e-5)


@pytest.mark.parametrize(
    ("W_factor", "theta_factor", "words", "failed_check"),
    [
        (1.1, 1, [], "power"),
        (1, 0.99, [], "modulus"),
        (1, 1, ["--bits", "2"], "phase-grid"),
        (1, 1, ["--claimed-rate", "9"], "claimed-rate"),
    ],
)
def test_each_fault_gives_status_1(
    tmp_path, worked, capsys, W_factor, theta_factor, words, failed_check
):
    channels, (W, theta) = worked
    outcome = audit(tmp_path, channels, Design(W_factor * W, theta_factor * theta), *words)
    assert outcome.status == 1
    assert outcome.failed_checks == [failed_check]

    # The ceiling limits the gain of a feasible design only.
    is_feasible = failed_check == "claimed-rate"
    shown = " ".join(capsys.readouterr().out.split())
    assert ("the most that it could gain" in shown) == is_feasible


def test_the_mean_over_many_draws_without_an_irs_is_reproduced(tmp_path):
    draws = [refimpl.Scenario(R=0, L=2).draw(seed) for seed in range(2)]
    results = [refimpl.solve(channels) for channels in draws]
    mean_rate = np.mean([result.rate for result in results])
    outcome = audit(tmp_path, draws, results, "--claimed-rate", str(mean_rate))
    assert outcome.status == 0
    assert outcome.failed_checks == []


def test_bad_input_gives_status_2_and_writes_nothing(tmp_path, data, capsys):
    design_file = tmp_path / "d.npz"
    out = tmp_path / "out"
    np.savez(design_file, W=np.ones((3, 2, 3, 2)), theta=np.ones(10))
    assert main([str(data / "worked_channels.npz"), str(design_file), "--out", str(out)]) == 2

    message = "W: expected shape (L, K, Mb, d) = (2, 3, 3, d), got shape (3, 2, 3, 2)"
    assert message in capsys.readouterr().err
    assert not out.exists()
