"""The mean over a few draws from each stratum, against the mean over all draws."""

import numpy as np
import pytest
from scipy import stats

from validation.published.strata import choose_draws

TRIALS = 300
SCREENED = 500
SOLVED = 20


def errors_of_the_stratified_mean(score_is_useful):
    """Return the error in each trial, on heavy-tailed rates."""
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(TRIALS):
        rates = rng.exponential(size=SCREENED) ** 3
        scores = rates if score_is_useful else rng.exponential(size=SCREENED) ** 3
        strata = choose_draws(scores, SOLVED)
        assert sum(len(stratum.chosen) for stratum in strata) == SOLVED
        total = sum(stratum.size * rates[list(stratum.chosen)].mean() for stratum in strata)
        errors.append(total / SCREENED - rates.mean())
    return errors


@pytest.fixture(scope="module")
def errors_by_score():
    return {
        "useful": errors_of_the_stratified_mean(score_is_useful=True),
        "useless": errors_of_the_stratified_mean(score_is_useful=False),
    }


@pytest.mark.parametrize("score", ["useful", "useless"])
def test_the_stratified_mean_is_unbiased_whatever_the_score(errors_by_score, score):
    errors = errors_by_score[score]
    assert abs(np.mean(errors)) < 4 * stats.sem(errors)


def test_a_useful_score_makes_the_mean_far_more_precise(errors_by_score):
    variance_of_a_rate = 720 - 36  # The nth moment of an exponential is n!, so this is 6! − (3!)².
    unstratified_error = np.sqrt(variance_of_a_rate) / np.sqrt(SOLVED)
    assert np.std(errors_by_score["useful"]) < unstratified_error / 5
