"""The exact optimum of P5 with 1 or 2 bits."""

import cvxpy as cp
import numpy as np
import pytest

from refimpl import InputError, solve_phases
from tests.support.solver_cases import phase_objective, random_phase_problem
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK


def phases_by_scip(Z, omega, bits):
    """Solve discrete P5 with SCIP. It picks one grid point for each element, and uses no signs."""
    grid = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    is_chosen = cp.Variable((len(omega), len(grid)), boolean=True)
    real_theta = cp.hstack([is_chosen @ grid.real, is_chosen @ grid.imag])

    # Since ‖θ‖ is fixed, shifting the eigenvalues of Z changes only a constant.
    scale = np.linalg.norm(Z)
    real_Z = np.block([[Z.real, -Z.imag], [Z.imag, Z.real]])
    eigenvalues, eigenvectors = np.linalg.eigh(real_Z / scale)
    root = np.sqrt(np.maximum(eigenvalues - eigenvalues[0], 0))[:, None] * eigenvectors.T

    real_omega = np.append(omega.real, omega.imag)
    objective = 2 * real_omega / scale @ real_theta - cp.sum_squares(root @ real_theta)
    one_phase_each = cp.sum(is_chosen, axis=1) == 1
    cp.Problem(cp.Maximize(objective), [one_phase_each]).solve(solver="SCIP")
    return grid[is_chosen.value.argmax(axis=1)]


@pytest.mark.parametrize(("bits", "N"), [(1, 8), (2, 4)])
def test_the_proved_optimum_is_that_of_scip(bits, N):
    _, P5, _ = Setting(QUICK).phase_instance("scip", bits, N=N)
    Z = P5.Z
    omega = 0.2 * P5.omega  # A weak ω makes the relaxation loose.

    result = solve_phases(Z, omega, "exact", bits=bits)
    scip_value = phase_objective(Z, omega, phases_by_scip(Z, omega, bits))
    scale = np.linalg.norm(Z)
    assert result.proved
    assert -1e-9 * scale <= result.value - scip_value <= 1e-5 * scale


@pytest.fixture(scope="module")
def loose_problem():
    return random_phase_problem(40, omega_size=0.05)


@pytest.fixture(scope="module")
def one_bit_optimum(loose_problem):
    Z, omega = loose_problem
    return solve_phases(Z, omega, "exact", bits=1, time_limit=None)


def test_a_search_that_runs_out_of_time_keeps_a_true_bound(loose_problem, one_bit_optimum):
    Z, omega = loose_problem
    hurried = solve_phases(Z, omega, "exact", bits=1, time_limit=0)
    assert (one_bit_optimum.proved, hurried.proved) == (True, False)
    assert hurried.value <= one_bit_optimum.value + 1e-9 < hurried.upper_bound


def test_the_relaxation_in_signs_is_tighter_than_the_continuous_one(loose_problem, one_bit_optimum):
    Z, omega = loose_problem
    in_signs = solve_phases(Z, omega, "sdr-lowrank", bits=1)
    continuous = solve_phases(Z, omega, "sdr-lowrank", bits=None)
    assert one_bit_optimum.value < in_signs.upper_bound < continuous.upper_bound


@pytest.mark.parametrize(("elements", "alpha"), [(0, 1), (3, 0)])
def test_an_objective_that_is_always_zero_has_the_bound_zero(elements, alpha):
    result = solve_phases(np.eye(elements), np.ones(elements), "exact", alpha, bits=2)
    assert result.upper_bound == 0


def test_three_bits_are_refused_by_name():
    with pytest.raises(InputError, match="^bits:"):
        solve_phases([[1]], [1], "exact", bits=3)
