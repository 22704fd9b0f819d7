"""More draws go to the unsettled tests of an open claim, and to nothing else."""

import numpy as np

from validation.claims.follow_up import follow_up
from validation.claims.grades import over_readings
from validation.claims.rules import Finding, Repeatable, above

LARGER_DRAWS = (100, 1000)


def samples_about(mean, draws):
    """The half-width of their interval is 0.48 for 20 draws, 0.2 for 100 and 0.06 for 1000."""
    return mean + np.tile([-1.0, 1.0], draws // 2)


def finding_with(means, repeats):
    """Return a finding with a test for each mean. Each repeat is noted in `repeats`."""

    def test_of(mean):
        def with_draws(draws):
            repeats.append((mean, draws))
            return samples_about(mean, draws)

        samples = Repeatable(samples_about(mean, 20), with_draws)
        return above("rise", samples).scoped(f"at {mean}")

    return Finding([test_of(mean) for mean in means])


def followed_up(*means_by_interpretation):
    """Return the grade after the follow-up, and the repeats that it made."""
    repeats = []
    findings = [finding_with(means, repeats) for means in means_by_interpretation]
    _, grade = over_readings(follow_up(findings, LARGER_DRAWS))
    return grade, repeats


def test_each_unsettled_test_gets_only_the_draws_that_it_needs():
    assert followed_up([5, 0.3, 0.1]) == ("holds", [(0.1, 100), (0.3, 100), (0.1, 1000)])


def test_the_first_miss_ends_the_repeats():
    assert followed_up([5, 0.3, -0.3], [5]) == ("depends", [(-0.3, 100)])


def test_a_claim_with_a_grade_gets_no_more_draws():
    assert followed_up([5, -5], [0.1], [5]) == ("depends", [])


def test_a_test_that_no_number_of_draws_settles_leaves_the_claim_open():
    assert followed_up([5, 0]) == ("open", [(0, 100), (0, 1000)])


def test_a_test_with_a_failed_draw_is_not_repeated():
    def never_called(draws):
        raise AssertionError

    samples = np.append(samples_about(5, 20), np.nan)
    findings = [Finding([above("rise", Repeatable(samples, never_called))])]
    assert over_readings(follow_up(findings, LARGER_DRAWS)) == ("inconclusive", "open")
