"""P5 by ASO and by its relaxations, and the certified bound on it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refimpl import solve_phases
from refimpl.convex import lowrank
from refimpl.convex.certificates import certified_bound, lifted_cost
from refimpl.rjd.phases import PhaseProblem
from tests.support.solver_cases import BACKENDS, phase_objective, random_phase_problem
from validation.cases import peers

METHODS = ("aso", "sdr", "sdr-lowrank")


@given(elements=st.integers(1, 8), seed=st.integers(0, 1000))
def test_any_real_y_gives_a_bound(elements, seed):
    Z, omega = random_phase_problem(elements, seed)
    y = np.random.default_rng(seed).standard_normal(elements + 1)
    bound = certified_bound(lifted_cost(PhaseProblem(Z, omega, 0.7)), y)
    assert bound >= solve_phases(Z, omega, alpha=0.7).value - 1e-9


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("method", METHODS)
def test_the_value_is_that_of_feasible_phases_and_below_the_bound(method, bits):
    Z, omega = random_phase_problem(8)
    result = solve_phases(Z, omega, method, alpha=0.6, bits=bits)
    np.testing.assert_allclose(np.abs(result.theta), 0.6)
    if bits == 2:
        assert np.allclose((result.theta / 0.6) ** 4, 1)
    assert result.value == pytest.approx(phase_objective(Z, omega, result.theta))
    assert result.value <= result.upper_bound + 1e-9


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_low_rank_agrees_with_cvxpy_at_any_scale(backend, scale):
    Z, omega = random_phase_problem(12, omega_size=0.1)
    low_rank = solve_phases(scale * Z, scale * omega, "sdr-lowrank", backend=backend)
    conic = solve_phases(scale * Z, scale * omega, "sdr", backend=backend)
    assert low_rank.upper_bound / scale == pytest.approx(conic.upper_bound / scale, abs=1e-4)
    assert low_rank.rank == conic.rank > 1


def test_the_rank_is_raised_until_the_gap_closes(monkeypatch):
    monkeypatch.setattr(lowrank, "FIRST_RANK", 1)
    Z, omega = random_phase_problem(40, omega_size=0.05)
    result = solve_phases(Z, omega, "sdr-lowrank")
    assert result.rank >= 3
    assert result.upper_bound - result.relaxed_value <= 1e-6 * abs(result.upper_bound)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("elements", "alpha", "size"), [(0, 1, 1), (3, 0, 1), (3, 1, 0)])
def test_an_objective_that_is_always_zero_has_the_bound_zero(method, elements, alpha, size):
    result = solve_phases(size * np.eye(elements), size * np.ones(elements), method, alpha)
    assert result.value == 0
    assert result.upper_bound == 0
    assert len(result.theta) == elements


def test_a_good_start_is_kept():
    Z, omega = random_phase_problem(20, omega_size=0.05)
    runs = [solve_phases(Z, omega, seed=seed) for seed in range(10)]
    good = max(runs, key=lambda run: run.value)
    result = solve_phases(Z, omega, "sdr-lowrank", start=good.theta, randomisations=1)
    assert result.value >= good.value - 1e-12


@pytest.mark.parametrize("peer", [peers.majorisation_minimisation, peers.riemannian_cg])
def test_other_published_methods_reach_a_certified_optimum(peer):
    Z, omega = random_phase_problem(10, omega_size=5)
    problem = PhaseProblem(Z, omega, alpha=0.8)
    bound = solve_phases(Z, omega, "sdr-lowrank", alpha=0.8).upper_bound
    theta = peer(problem, np.full(10, 0.8 + 0j))
    assert problem.value(theta) == pytest.approx(bound, rel=1e-5)


@pytest.mark.parametrize(
    ("bad_argument", "name"),
    [
        ({"Z": np.triu(np.ones((3, 3)))}, "Z"),
        ({"omega": np.ones(2)}, "Z"),
        ({"start": [2, 1, 1]}, "start"),
        ({"alpha": 2}, "alpha"),
    ],
)
def test_a_bad_argument_is_named(bad_argument, name):
    arguments = {"Z": np.eye(3), "omega": np.ones(3)} | bad_argument
    with pytest.raises(ValueError, match=f"^{name}:"):
        solve_phases(**arguments)
