"""Verdicts on one published number: true ones are never impossible, and false ones are."""

import json
import time

import numpy as np
import pytest
from pypdf import PdfReader

import refimpl
from refimpl import Scenario
from refimpl.terminal import progress
from validation import audit
from validation.benchmark.verdicts import WIDE_CELL, wide_cell_mean
from validation.harness.parallel.workers import Engine, open_engine
from validation.published.interpretations import possible_interpretations
from validation.published.measures import BestSolver
from validation.published.meter import MOST_DRAWS, Meter, rounds_up_to
from validation.published.networks import from_scenario
from validation.published.ranges import Claim, judge

WITH_ERROR = Scenario(L=1, R=1, K=1, Mb=2, Mu=2, N=20, kappa2=0.1)
ONE_LINK = Scenario(L=1, R=0, K=1, Mb=2, Mu=1, kappa2=0)


class Auditor:
    """Judges many claims on one scenario, and solves each draw once."""

    def __init__(self, scenario):
        self.networks = from_scenario(scenario, 0)
        self.meter = Meter(self.networks, 0, Engine(1))

    def verdict(self, rate, transmission="coherent", metric=None, most=MOST_DRAWS, **claim):
        interpretations = possible_interpretations(self.networks, transmission, metric)
        rounds = rounds_up_to(most)
        return judge(self.meter, BestSolver(), Claim(rate, **claim), interpretations, rounds)


@pytest.fixture(autouse=True)
def compiled():
    with open_engine(1, quiet=True):
        yield


def authors_mean(scenario, score=refimpl.rate, draws=30):
    """Return our own design's mean on draws that no audit uses."""
    rates = []
    for number in range(draws):
        channels = scenario.draw((77, number))
        result = refimpl.solve(channels, "accelerated", "coherent")
        rates.append(score(channels, result.W, result.theta, "coherent"))
    return float(np.mean(rates))


def audited(folder, *words):
    status = audit.main([*map(str, words), "--out", str(folder / "out")])
    return status, json.loads((folder / "out" / "results.json").read_text())["audit"]


def test_an_average_rate_is_impossible_only_if_it_is_said_to_be_the_rate(few_screened):
    def average(*scored):
        return refimpl.average_rate(*scored, samples=50).mean

    claimed = authors_mean(WITH_ERROR, average)
    auditor = Auditor(WITH_ERROR)
    assert claimed == pytest.approx(4, abs=0.5)
    assert auditor.verdict(claimed, most=20).range in ("reached", "consistent")
    assert auditor.verdict(claimed, metric="rate", most=20).range == "impossible"
    assert auditor.verdict(5 * claimed, most=20).range == "impossible"


def test_a_file_without_kappa2_means_perfect_csi(tmp_path, few_screened):
    settings = {"L": 1, "R": 1, "K": 1, "N": 50, "ap_x": 0, "irs_x": 51, "irs_y": 0}
    settings |= {"user_x": 50, "user_y": 2, "user_radius": 0}
    claimed = authors_mean(Scenario(**settings, kappa2=0), draws=10)
    file = tmp_path / "paper.toml"
    file.write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
    words = ("--scenario", file, "--transmission", "coherent", "--metric", "rate", "--draws", 5)
    status, results = audited(tmp_path, *words, "--claimed-rate", claimed, "--claimed-draws", 10)
    assert (status, results["range"]) == (0, "consistent")

    pages = PdfReader(tmp_path / "out" / "report.pdf").pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "Perfect CSI. The setting has no kappa2 key" in text
    assert "irs_x 51 m given" in text
    assert "kappa2 0 our default" in text
    assert "manuscript" not in text

    with_our_error = Auditor(Scenario(**settings)).verdict(claimed, metric="rate", most=6)
    assert with_our_error.range == "impossible"


def test_a_mean_that_rests_on_rare_draws_is_judged_truly():
    auditor = Auditor(WIDE_CELL)
    true_mean = wide_cell_mean(1, seed=0)
    assert true_mean == pytest.approx(0.0516, abs=1e-4)
    assert auditor.verdict(true_mean).range == "consistent"
    assert auditor.verdict(20 * true_mean).range == "impossible"


def test_twice_a_heavy_tailed_mean_is_never_reached():
    auditor = Auditor(WIDE_CELL.replace(p_max=1e-3))
    assert auditor.verdict(2 * 0.586).range != "reached"
    assert auditor.verdict(0.586 / 4).range == "reached"


def test_the_manuscripts_coherent_mean_is_possible_if_no_transmission_is_stated(few_screened):
    verdict = Auditor(Scenario(kappa2=0)).verdict(42, transmission=None, most=3)
    noncoherent, coherent = verdict.bands
    assert noncoherent.ceiling.estimate.mean < 42
    assert coherent.range_of(verdict.claim) == verdict.range == "consistent"


def test_with_no_transmission_impossible_means_impossible_under_both(few_screened):
    four_aps = ONE_LINK.replace(L=4, Mb=1, ap_x=[90, 95, 105, 110], user_radius=0)
    claimed = authors_mean(four_aps)
    auditor = Auditor(four_aps)
    assert auditor.verdict(claimed, "noncoherent", most=20).range == "impossible"
    assert auditor.verdict(claimed, None, most=20).range == "consistent"
    assert auditor.verdict(2 * claimed, None, most=20).range == "impossible"


def test_a_claim_from_fewer_draws_may_lie_higher(few_screened):
    auditor = Auditor(ONE_LINK)
    claimed = auditor.verdict(0).band.solver.estimate.mean + 1
    assert auditor.verdict(claimed, draws=4).range == "consistent"
    assert auditor.verdict(claimed, draws=1000).range == "impossible"


def test_draws_are_added_only_while_the_range_is_unclear(few_screened):
    auditor = Auditor(WITH_ERROR.replace(N=4))
    first = auditor.verdict(0, metric="rate")
    assert first.band.solver.estimate.samples == 20
    borderline = (first.band.solver.low + first.band.solver.if_ours_were_exact().low) / 2
    assert auditor.verdict(borderline, metric="rate").band.solver.estimate.samples > 20


def test_a_claim_in_nats_is_converted(tmp_path, data):
    words = (data / "worked_channels.npz", "--metric", "rate", "--transmission", "noncoherent")
    _, results = audited(tmp_path, *words, "--claimed-rate", 6, "--claimed-unit", "nats")
    assert (results["claimed"], results["range"]) == (pytest.approx(6 / np.log(2)), "open")


def test_with_a_design_the_metric_and_the_unit_say_what_is_compared(tmp_path, data, worked, capsys):
    channels, design = worked
    realised = refimpl.realised_rate(channels, *design, samples=500, seed=5).mean
    files = (data / "worked_channels.npz", data / "worked_design.npz")
    claim = (
        "--claimed-rate",
        realised * np.log(2),
        "--claimed-unit",
        "nats",
        "--claimed-draws",
        500,
    )
    assert audited(tmp_path, *files, *claim, "--metric", "realised")[0] == 0
    assert audited(tmp_path, *files, *claim)[0] == 1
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


def test_a_log_shows_progress_before_the_first_draw_is_done(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.01)
    printed = []

    def one_slow_draw():
        for _ in range(1000):
            printed.append(capsys.readouterr().err)
            if any(printed):
                break
            time.sleep(0.01)
        yield "done"

    with open_engine(1) as engine:
        list(engine.track(one_slow_draw(), 1, "Our solver"))
    assert "Our solver: 0 of 1" in "".join(printed)
