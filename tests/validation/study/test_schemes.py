"""The built-in schemes. The check "schemes" also rebuilds each one independently."""

import numpy as np
import pytest

import refimpl
from validation.study.baselines import SolverSettings
from validation.study.execution.tasks import Cell, Task, evaluate
from validation.study.schemes import SCHEMES


@pytest.fixture(scope="module", params=["noncoherent", "coherent"])
def records(request):
    """Every scheme's record of one draw, by the scheme's name."""
    scenario = refimpl.Scenario(L=2, R=1, K=2, N=4, p_max=(1, 10), kappa2=0.01)
    solver = SolverSettings(transmission=request.param, max_iter=3)
    return {name: evaluate(Task(Cell(scenario, name, solver), draw=0)) for name in SCHEMES}


def test_every_scheme_gives_a_feasible_design(records):
    assert {record["status"] for record in records.values()} == {"ok"}


def test_rjd_starts_from_the_design_of_mrt(records):
    assert records["rjd"]["history"][0] == pytest.approx(records["mrt"]["rate"], abs=1e-6)


def test_random_phases_lie_between_mrt_and_the_upper_bound(records):
    assert records["mrt"]["rate"] < records["random-phases"]["rate"]
    assert records["random-phases"]["rate"] < records["upper-bound"]["rate"]


def test_non_robust_is_the_upper_bounds_run_scored_under_the_error(records):
    assert records["non-robust"]["history"] == records["upper-bound"]["history"]
    assert records["non-robust"]["rate"] < records["upper-bound"]["rate"]


def test_zero_forcing_nulls_interference_at_high_snr(transmission):
    channels = refimpl.Scenario(L=2, K=2, p_max=(1e6, 1e7)).draw()
    W, theta = SCHEMES["rzf"].design(channels, SolverSettings(transmission), (0,))

    first_users_channel = refimpl.effective_channels(channels, theta)[0]
    signal = np.linalg.norm(first_users_channel @ np.vstack(W[:, 0]))
    interference = np.linalg.norm(first_users_channel @ np.vstack(W[:, 1]))
    assert interference < 1e-4 * signal
