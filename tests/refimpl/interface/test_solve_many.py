"""`solve_many` is `solve` on each draw, whatever the number of processes."""

import io
from contextlib import redirect_stderr
from typing import NamedTuple

import numpy as np
import pytest

import refimpl
from refimpl import Channels, InputWarning, Result, solve, solve_many

OPTIONS = {"method": "accelerated", "transmission": "coherent", "starts": 2}
SEED = 3


class Batch(NamedTuple):
    draws: list[Channels]
    results: list[Result]
    stderr: str


@pytest.fixture(scope="module", params=[1, 2], ids=["one job", "two jobs"])
def batch(request, scenario):
    draws = scenario.draws(5)
    with redirect_stderr(io.StringIO()) as stream:
        results = solve_many(draws, jobs=request.param, seed=np.random.default_rng(SEED), **OPTIONS)
    return Batch(draws, results, stream.getvalue())


def test_each_result_is_what_solve_gives_for_its_draw(batch):
    for channels, result in zip(batch.draws, batch.results, strict=True):
        alone = solve(channels, seed=np.random.default_rng(SEED), backend=result.backend, **OPTIONS)
        np.testing.assert_array_equal(result.W, alone.W)
        assert refimpl.rate(channels, result) == pytest.approx(alone.rate)


def test_all_draws_are_solved_on_one_back_end(batch):
    assert len({result.backend for result in batch.results}) == 1


def test_progress_is_shown(batch):
    assert "5/5" in batch.stderr


def test_the_workers_warnings_reach_the_caller_once(scenario):
    draws = scenario.replace(Mb=1).draws(4)
    with pytest.warns(InputWarning, match="streams=2") as caught:
        solve_many(draws, transmission="coherent", jobs=2)
    assert [warning.filename for warning in caught] == [__file__]
