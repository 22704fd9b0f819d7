"""Instances of P5 and its objective in plain NumPy, for the checks that must not use refimpl's."""

import itertools

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from validation.cases import by_loops

ALPHA = 0.6  # the modulus of the phases in the made-up instances


def objective(Z: ComplexArray, omega: ComplexArray, theta: ComplexArray) -> RealArray:
    """Return P5's objective, −θ^H Z θ + 2 Re θ^H ω, for each row of `theta`."""
    linear = 2 * theta.conj() @ omega
    quadratic = ((theta.conj() @ Z) * theta).sum(axis=-1)
    return (linear - quadratic).real


def hard_problem(rng: np.random.Generator, size: int) -> tuple[ComplexArray, ComplexArray]:
    """Return a Z, and an ω so weak that the relaxation is not tight."""
    root = by_loops.gaussian(rng, size, size)
    Z = 3 * root @ root.conj().T
    omega = by_loops.gaussian(rng, size)
    return Z, omega


def phase_grid(alpha: float, bits: int) -> ComplexArray:
    """Return the 2^bits reflection coefficients that one element may take."""
    return alpha * np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)


def all_settings(grid: ComplexArray, size: int) -> ComplexArray:
    """Return every way to set `size` elements to points of the grid, one in each row."""
    return np.array(list(itertools.product(grid, repeat=size)))


def distance_from_grid(theta: ComplexArray, grid: ComplexArray) -> float:
    """Return the largest distance of an element from its nearest point of the grid."""
    return float(np.abs(theta[:, None] - grid).min(axis=1).max())
