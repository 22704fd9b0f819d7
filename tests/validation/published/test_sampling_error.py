"""The limits within which an honest published mean lies, against known distributions."""

import numpy as np
import pytest
from scipy import stats

from validation.published.sampling_error import ONE_SIDED, of_fresh_draws, of_same_draws
from validation.published.strata import choose_draws

Z = stats.norm.ppf(ONE_SIDED)  # standard errors


def spread_of(rates, scores, solved, their_draws):
    """Return the spread that results from knowing only `solved` of the rates."""
    strata = choose_draws(scores, solved)
    rows = [rates[list(stratum.chosen), None] for stratum in strata]
    return of_fresh_draws([stratum.size for stratum in strata], rows, their_draws, ONE_SIDED)


@pytest.mark.parametrize("their_draws", [10, 100, 100_000])
def test_for_normal_rates_the_variances_of_both_means_add(their_draws):
    rng = np.random.default_rng(0)
    rates = rng.normal(10, 2, 20_000)
    spread = spread_of(rates, np.zeros(len(rates)), 1000, their_draws)
    margin = Z * 2 * np.sqrt(1 / 1000 + 1 / their_draws)
    assert spread.high - spread.estimate.mean == pytest.approx(margin, rel=0.1)
    assert spread.estimate.mean - spread.low == pytest.approx(margin, rel=0.1)


def test_for_skewed_rates_the_limits_are_the_true_quantiles_of_their_mean():
    rates = stats.gamma(0.05).ppf((np.arange(20_000) + 0.5) / 20_000)
    spread = spread_of(rates, rates, len(rates), 100)
    their_mean = stats.gamma(0.05 * 100, scale=1 / 100)
    assert spread.high == pytest.approx(their_mean.ppf(ONE_SIDED), rel=0.06)
    assert spread.low == pytest.approx(their_mean.ppf(1 - ONE_SIDED), abs=0.002)


def test_on_the_same_channels_a_rate_with_no_drawn_errors_is_exact():
    rates = np.random.default_rng(0).uniform(0, 50, (10, 1))
    spread = of_same_draws(rates, 100, ONE_SIDED)
    assert spread.low == spread.high == pytest.approx(rates.mean())


def test_on_the_same_channels_only_the_drawn_errors_are_a_sample():
    rng = np.random.default_rng(0)
    means_of_the_draws = rng.uniform(0, 50, (10, 1))
    rates = means_of_the_draws + rng.normal(size=(10, 100))
    spread = of_same_draws(rates, 100, ONE_SIDED)
    margin = Z * np.sqrt(1 / 1000 + 1 / 100)
    assert spread.high - spread.estimate.mean == pytest.approx(margin, rel=0.1)
