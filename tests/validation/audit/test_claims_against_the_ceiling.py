"""The audit puts a claimed rate against our best design and against the ceiling."""

import json

import pytest

from refimpl import ceiling
from validation import audit

SCENARIO = "L = 2\nR = 1\nK = 2\nMb = 2\nN = 3\nap_x = [80, 120]\n"
WORKED_DESIGN_RATE = 1.5910368259


def audited(folder, *arguments):
    """Run an audit, and return its exit status and its part of results.json."""
    status = audit.main([*map(str, arguments), "--out", str(folder / "out")])
    results = json.loads((folder / "out" / "results.json").read_text())
    return status, results["audit"]


def audited_claim(folder, data, claimed_rate):
    """Audit a claim on the worked channels, whose metric and transmission are stated."""
    terms = ["--metric", "rate", "--transmission", "noncoherent"]
    return audited(folder, data / "worked_channels.npz", "--claimed-rate", claimed_rate, *terms)


@pytest.fixture(scope="module")
def worked_ceiling(worked):
    channels, _ = worked
    return ceiling(channels).rate


@pytest.fixture(scope="module")
def impossible_claim(tmp_path_factory, data, worked_ceiling):
    return audited_claim(tmp_path_factory.mktemp("impossible"), data, 1.3 * worked_ceiling)


@pytest.fixture
def scenario_file(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(SCENARIO)
    return path


def test_a_claim_below_our_design_is_reached(tmp_path, data):
    status, results = audited_claim(tmp_path, data, 1)
    assert status == 0
    assert results["range"] == "reached"


def test_a_claim_just_below_the_ceiling_is_open(tmp_path, data, worked_ceiling):
    status, results = audited_claim(tmp_path, data, 0.99 * worked_ceiling)
    assert status == 0
    assert results["range"] == "open"


def test_a_claim_above_the_ceiling_is_impossible(impossible_claim):
    status, results = impossible_claim
    assert status == 1
    assert results["range"] == "impossible"


def test_an_impossible_claim_is_judged_again_under_each_likely_cause(impossible_claim):
    _, results = impossible_claim
    # The first six letters of its description tell each cause from the others.
    ranges = {entry["causes"][0][:6]: entry["range"] for entry in results["causes"]}
    assert len(ranges) == 5
    assert ranges["bits t"] == "open"
    assert ranges["one po"] == "impossible"


def test_a_claim_for_a_design_is_put_against_the_ceiling_too(tmp_path, data, worked_ceiling):
    channels = data / "worked_channels.npz"
    design = data / "worked_design.npz"
    status, results = audited(tmp_path, channels, "--claimed-rate", 2 * worked_ceiling, design)
    assert status == 1
    assert results["ceiling"]["claim_is_above"] is True
    assert results["ceiling"]["distance"] == pytest.approx(worked_ceiling - WORKED_DESIGN_RATE)


def test_a_claim_within_the_ceilings_interval_passes(tmp_path, scenario_file, capsys, few_screened):
    arguments = ["--scenario", scenario_file, "--draws", 3]
    _, results = audited(tmp_path, *arguments, "--claimed-rate", 1)
    assert "assumption" in capsys.readouterr().out

    above_the_mean = (results["ceiling"]["mean"] + results["ceiling"]["high"]) / 2
    status, _ = audited(tmp_path, *arguments, "--claimed-rate", above_the_mean)
    assert status == 0


@pytest.mark.parametrize(
    "command",
    [
        pytest.param("FILE --scenario FILE --draws 3 --claimed-rate 1", id="channels too"),
        pytest.param("--scenario FILE --draws 3", id="no claim"),
        pytest.param("FILE --draws 3 --claimed-rate 1", id="draws without a scenario"),
        pytest.param("--scenario FILE --draws 3 --claimed-rate 1 --draws 1", id="one draw"),
        pytest.param("", id="nothing"),
    ],
)
def test_options_that_do_not_fit_together_are_refused(scenario_file, command):
    arguments = [str(scenario_file) if word == "FILE" else word for word in command.split()]
    assert audit.main(arguments) == 2
