"""Networks, phase problems and assertions that the tests of the solvers share."""

import warnings

import numpy as np

import refimpl
from refimpl import Design, InputWarning, Scenario
from refimpl.arrays import complex_normal
from refimpl.model.feasible import feasible_set
from tests.support.paths import ROOT

BACKENDS = ["compiled", "reference"]

SMALL = Scenario(L=2, R=2, K=2, N=5, ap_x=(80, 120), kappa2=0.01)
SMALL_CASCADED = SMALL.replace(error_model="cascaded")


def awkward_channels(name):
    """Load the draws of a network on which a solver can easily raise, or miss a known optimum."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return refimpl.load_channels(ROOT / "tests" / "data" / "faults" / f"{name}.npz")


def random_phase_problem(elements, seed=0, omega_size=1.0):
    """Return Z and ω of a random P5. A small ω makes its relaxation loose."""
    rng = np.random.default_rng(seed)
    root = complex_normal(rng, (elements, elements))
    Z = root @ root.conj().T / elements
    omega = omega_size * complex_normal(rng, (elements,))
    return Z, omega


def phase_objective(Z, omega, theta):
    """Return the objective of P5, computed without the code under test."""
    return (2 * np.vdot(theta, omega) - np.vdot(theta, Z @ theta)).real


def assert_feasible(channels, result, bits=None, modulus="fixed"):
    """Assert that the design of a result breaks no constraint."""
    design = Design(result.W, result.theta)
    assert not feasible_set(channels, bits, modulus).infeasibility(design)


def scored_rate(channels, result, transmission="noncoherent"):
    """Return the rate of a result's design, scored anew."""
    return refimpl.rate(channels, result.W, result.theta, transmission)
