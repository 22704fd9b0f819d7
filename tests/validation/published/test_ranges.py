"""Verdicts on one published number: true ones are never impossible, and false ones are."""

import pytest

import refimpl
from refimpl import Scenario
from tests.support.published_rates import Auditor, authors_mean
from validation.benchmark.verdicts import WIDE_CELL, wide_cell_mean
from validation.harness.parallel.workers import open_engine

WITH_ERROR = Scenario(L=1, R=1, K=1, Mb=2, Mu=2, N=20, kappa2=0.1)
ONE_LINK = Scenario(L=1, R=0, K=1, Mb=2, Mu=1, kappa2=0)
FOUR_APS = ONE_LINK.replace(L=4, Mb=1, ap_x=[90, 95, 105, 110], user_radius=0)


@pytest.fixture(scope="module", autouse=True)
def compiled_back_end():
    with open_engine(1, quiet=True):
        yield


@pytest.fixture(scope="module")
def true_average_rate():
    """An auditor of a network with CSI error, and a true claim of the average rate there."""

    def average_rate(*scored):
        return refimpl.average_rate(*scored, samples=50).mean

    return Auditor(WITH_ERROR), authors_mean(WITH_ERROR, average_rate)


def test_a_true_average_rate_is_possible_if_no_metric_is_stated(true_average_rate, few_screened):
    auditor, claimed = true_average_rate
    assert claimed == pytest.approx(4, abs=0.5)
    assert auditor.verdict(claimed, most_draws=20).range in ("reached", "consistent")


def test_an_average_rate_is_impossible_if_it_is_called_the_rate(true_average_rate, few_screened):
    auditor, claimed = true_average_rate
    assert auditor.verdict(claimed, metric="rate", most_draws=20).range == "impossible"


def test_five_times_the_average_rate_is_impossible_as_any_metric(true_average_rate, few_screened):
    auditor, claimed = true_average_rate
    assert auditor.verdict(5 * claimed, most_draws=20).range == "impossible"


@pytest.fixture(scope="module")
def wide_cell():
    """An auditor of a cell whose mean rests on rare users beside the AP, and that true mean."""
    return Auditor(WIDE_CELL), wide_cell_mean(1, seed=0)


def test_a_true_mean_that_rests_on_rare_draws_is_consistent(wide_cell):
    auditor, true_mean = wide_cell
    assert true_mean == pytest.approx(0.0516, abs=1e-4)
    assert auditor.verdict(true_mean).range == "consistent"


def test_twenty_times_a_mean_that_rests_on_rare_draws_is_impossible(wide_cell):
    auditor, true_mean = wide_cell
    assert auditor.verdict(20 * true_mean).range == "impossible"


def test_a_quarter_of_a_heavy_tailed_mean_is_reached_but_twice_it_is_not():
    auditor = Auditor(WIDE_CELL.replace(p_max=1e-3))
    true_mean = 0.586
    assert auditor.verdict(2 * true_mean).range != "reached"
    assert auditor.verdict(true_mean / 4).range == "reached"


def test_the_manuscripts_coherent_mean_is_possible_if_no_transmission_is_stated(few_screened):
    verdict = Auditor(Scenario(kappa2=0)).verdict(42, transmission=None, most_draws=3)
    noncoherent, coherent = verdict.bands
    assert noncoherent.ceiling.estimate.mean < 42
    assert coherent.range_of(verdict.claim) == verdict.range == "consistent"


def test_with_no_transmission_impossible_means_impossible_under_both(few_screened):
    claimed = authors_mean(FOUR_APS)
    auditor = Auditor(FOUR_APS)
    assert auditor.verdict(claimed, "noncoherent", most_draws=20).range == "impossible"
    assert auditor.verdict(claimed, None, most_draws=20).range == "consistent"
    assert auditor.verdict(2 * claimed, None, most_draws=20).range == "impossible"


def test_a_claim_from_fewer_draws_may_lie_higher(few_screened):
    auditor = Auditor(ONE_LINK)
    our_mean = auditor.verdict(0).band.solver.estimate.mean
    assert auditor.verdict(our_mean + 1, draws=4).range == "consistent"
    assert auditor.verdict(our_mean + 1, draws=1000).range == "impossible"


def test_draws_are_added_only_while_the_range_is_unclear(few_screened):
    auditor = Auditor(WITH_ERROR.replace(N=4))
    clear = auditor.verdict(0, metric="rate").band.solver
    assert clear.estimate.samples == 20

    borderline_rate = (clear.low + clear.if_ours_were_exact().low) / 2
    unclear = auditor.verdict(borderline_rate, metric="rate").band.solver
    assert unclear.estimate.samples > 20
