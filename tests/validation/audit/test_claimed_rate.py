"""The options that state a claimed rate, through the command."""

import json

import numpy as np
import pytest
from pypdf import PdfReader

import refimpl
from refimpl import Scenario
from tests.support.published_rates import Auditor, authors_mean
from validation import audit
from validation.harness.parallel.workers import open_engine
from validation.published import networks

# One user beside an IRS. The settings say nothing of the CSI error.
PAPER = {
    "L": 1,
    "R": 1,
    "K": 1,
    "N": 50,
    "ap_x": 0,
    "irs_x": 51,
    "irs_y": 0,
    "user_x": 50,
    "user_y": 2,
    "user_radius": 0,
}


@pytest.fixture(scope="module", autouse=True)
def compiled_back_end():
    with open_engine(1, quiet=True):
        yield


def audited(folder, *words):
    """Run the command, and return its exit status and the entry `audit` of results.json."""
    status = audit.main([*map(str, words), "--out", str(folder / "out")])
    results = json.loads((folder / "out" / "results.json").read_text())
    return status, results["audit"]


@pytest.fixture(scope="module")
def rate_with_perfect_csi():
    return authors_mean(Scenario(**PAPER, kappa2=0), draws=10)


@pytest.fixture(scope="module")
def paper_audit(tmp_path_factory, rate_with_perfect_csi):
    """The exit status, the results and the PDF of an audit of that rate on a scenario file."""
    folder = tmp_path_factory.mktemp("paper")
    file = folder / "paper.toml"
    file.write_text("".join(f"{name} = {value}\n" for name, value in PAPER.items()))
    setting = ["--scenario", file, "--transmission", "coherent", "--metric", "rate", "--draws", 5]
    claim = ["--claimed-rate", rate_with_perfect_csi, "--claimed-draws", 10]
    with pytest.MonkeyPatch.context() as patch:  # as the fixture `few_screened` does for one test
        patch.setattr(networks, "FIRST_SCREENED", 200)
        patch.setattr(networks, "MOST_SCREENED", 200)
        status, results = audited(folder, *setting, *claim)
    return status, results, folder / "out" / "report.pdf"


def test_a_file_without_kappa2_means_perfect_csi(paper_audit):
    status, results, _ = paper_audit
    assert status == 0
    assert results["range"] == "consistent"


def test_our_default_csi_error_would_make_that_claim_impossible(
    rate_with_perfect_csi, few_screened
):
    auditor = Auditor(Scenario(**PAPER))
    verdict = auditor.verdict(rate_with_perfect_csi, metric="rate", most_draws=6)
    assert verdict.range == "impossible"


def test_the_report_tells_the_papers_settings_from_our_defaults(paper_audit):
    _, _, pdf = paper_audit
    pages = [page.extract_text() for page in PdfReader(pdf).pages]
    text = " ".join(" ".join(pages).split())
    assert "Perfect CSI. The setting has no kappa2 key" in text
    assert "irs_x 51 m given" in text
    assert "kappa2 0 our default" in text
    assert "manuscript" not in text


def test_a_claim_in_nats_is_converted(tmp_path, data):
    words = [data / "worked_channels.npz", "--metric", "rate", "--transmission", "noncoherent"]
    _, results = audited(tmp_path, *words, "--claimed-rate", 6, "--claimed-unit", "nats")
    assert results["claimed"] == pytest.approx(6 / np.log(2))
    assert results["range"] == "open"


@pytest.fixture(scope="module")
def realised_rate_in_nats(data, worked):
    """The command's words that claim a design's realised rate, without naming that metric."""
    channels, design = worked
    nats = refimpl.realised_rate(channels, *design, samples=500, seed=5).mean * np.log(2)
    files = [data / "worked_channels.npz", data / "worked_design.npz"]
    return [*files, "--claimed-rate", nats, "--claimed-unit", "nats", "--claimed-draws", 500]


def test_with_a_design_the_metric_and_unit_say_what_is_compared(tmp_path, realised_rate_in_nats):
    status, _ = audited(tmp_path, *realised_rate_in_nats, "--metric", "realised")
    assert status == 0


def test_a_claim_of_another_metric_fails_with_a_hint(tmp_path, realised_rate_in_nats, capsys):
    status, _ = audited(tmp_path, *realised_rate_in_nats)
    assert status == 1
    assert "give --metric realised" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--claimed-rate 1 --claimed-rate 2", "[claimed]"),
        ("--claimed 1 --claim 2", "more than once"),
        ("--claimed-rate 1 --claimed-draws 0", "--claimed-draws"),
        ("design.npz --metric average", "--metric describes a --claimed-rate"),
    ],
)
def test_a_bad_claim_is_refused(data, capsys, words, message):
    assert audit.main([str(data / "worked_channels.npz"), *words.split()]) == 2
    assert message in capsys.readouterr().err
