import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refimpl import solve_phases
from refimpl.arrays import complex_normal
from refimpl.convex import lowrank
from refimpl.convex.certificates import certified_bound, lifted_cost
from refimpl.rjd.phases import PhaseProblem
from validation.cases import peers

METHODS = ("aso", "sdr", "sdr-lowrank")


def instance(n, seed=0, pull=1.0):
    rng = np.random.default_rng(seed)
    root = complex_normal(rng, (n, n))
    return root @ root.conj().T / n, pull * complex_normal(rng, (n,))


@given(st.integers(1, 8), st.integers(0, 1000))
def test_any_real_y_gives_a_bound(n, seed):
    Z, omega = instance(n, seed)
    y = np.random.default_rng(seed).standard_normal(n + 1)
    bound = certified_bound(lifted_cost(PhaseProblem(Z, omega, 0.7)), y)
    assert bound >= solve_phases(Z, omega, alpha=0.7).value - 1e-9


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("method", METHODS)
def test_value_is_feasible_and_below_the_bound(method, bits):
    Z, omega = instance(8)
    result = solve_phases(Z, omega, method, alpha=0.6, bits=bits)
    theta = result.theta
    np.testing.assert_allclose(np.abs(theta), 0.6)
    assert bits is None or np.allclose((theta / 0.6) ** 4, 1)
    assert result.value == pytest.approx(
        (2 * np.vdot(theta, omega) - np.vdot(theta, Z @ theta)).real
    )
    assert result.value <= result.upper_bound + 1e-9


@pytest.mark.parametrize("backend", ["compiled", "reference"])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_low_rank_agrees_with_cvxpy_at_any_scale(backend, scale):
    Z, omega = instance(12, pull=0.1)
    ours, theirs = (
        solve_phases(scale * Z, scale * omega, m, backend=backend) for m in ("sdr-lowrank", "sdr")
    )
    assert ours.upper_bound / scale == pytest.approx(theirs.upper_bound / scale, abs=1e-4)
    assert ours.rank == theirs.rank > 1


def test_rank_is_raised_until_the_gap_closes(monkeypatch):
    monkeypatch.setattr(lowrank, "FIRST_RANK", 1)
    result = solve_phases(*instance(40, pull=0.05), "sdr-lowrank")
    assert result.rank >= 3
    assert result.upper_bound - result.relaxed_value <= 1e-6 * abs(result.upper_bound)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "alpha", "size"), [(0, 1, 1), (3, 0, 1), (3, 1, 0)])
def test_constant_problems(method, n, alpha, size):
    result = solve_phases(size * np.eye(n), size * np.ones(n), method, alpha)
    assert (result.value, result.upper_bound, len(result.theta)) == (0, 0, n)


def test_a_good_start_is_kept():
    Z, omega = instance(20, pull=0.05)
    good = max((solve_phases(Z, omega, seed=seed) for seed in range(10)), key=lambda r: r.value)
    assert (
        solve_phases(Z, omega, "sdr-lowrank", start=good.theta, randomisations=1).value
        >= good.value - 1e-12
    )


@pytest.mark.parametrize("peer", [peers.majorisation_minimisation, peers.riemannian_cg])
def test_peers_reach_a_certified_optimum(peer):
    problem = PhaseProblem(*instance(10, pull=5), 0.8)
    bound = solve_phases(problem.Z, problem.omega, "sdr-lowrank", 0.8).upper_bound
    assert problem.value(peer(problem, np.full(10, 0.8 + 0j))) == pytest.approx(bound, rel=1e-5)


@pytest.mark.parametrize(
    ("argument", "named"),
    [
        ({"Z": np.triu(np.ones((3, 3)))}, "Z"),
        ({"omega": np.ones(2)}, "Z"),
        ({"start": [2, 1, 1]}, "start"),
        ({"alpha": 2}, "alpha"),
    ],
)
def test_bad_arguments_are_named(argument, named):
    with pytest.raises(ValueError, match=f"^{named}:"):
        solve_phases(**{"Z": np.eye(3), "omega": np.ones(3)} | argument)
