"""The labs of our default reading and of the authors' best case."""

import pytest

from refimpl import Scenario, solve
from refimpl.files.storage.checkpoint import open_store
from validation.cases.profiles import QUICK
from validation.claims.simulated_network import Lab, rise
from validation.harness.parallel.workers import open_engine
from validation.run_all.simulator import StudySimulator
from validation.study.execution.runner import Runner

SCENARIO = Scenario(L=2, K=2, N=4)
SEED = 0
DRAWS = 2


@pytest.fixture
def labs(tmp_path):
    """Our default lab, and that of the best case."""
    with open_engine(1, quiet=True) as engine, open_store(tmp_path / "store") as store:
        lab = Lab(StudySimulator(Runner(engine, store)), SCENARIO, SEED, DRAWS)
        default, _, best_case = lab.readings(QUICK)
        yield default.lab, best_case.lab


def refitted_rate(draw, bits):
    """Solve one draw directly, with the seeds that a study gives its channels and its start."""
    channels = SCENARIO.draw((SEED, draw, 1))
    result = solve(
        channels, transmission="coherent", bits=bits, rounding="refit", seed=(SEED, draw, 2)
    )
    return result.rate


def test_the_second_error_level_is_higher_by_default_and_lower_in_the_best_case(labs):
    default, best_case = labs
    assert default.error_levels == (0.001, 0.01)
    assert best_case.error_levels == (0.001, 0.0001)


def test_the_best_case_refits_the_precoders_on_as_many_draws(labs):
    _, best_case = labs
    for bits in (2, 3):
        expected = [refitted_rate(draw, bits) for draw in range(DRAWS)]
        assert best_case.rate(f"rjd-{bits}bit") == pytest.approx(expected)


def test_a_repeated_sample_keeps_its_first_draws_and_adds_new_ones(labs):
    default, _ = labs
    rises = default.sample(rise, "rjd", "N", 2, 4)
    more = rises.with_draws(DRAWS + 1)
    assert list(more[:DRAWS]) == list(rises.samples)
    assert len(set(more)) == DRAWS + 1
