"""The manuscript's Algorithms 1 and 2, which the printed and the corrected Algorithm 3 share.

Algorithm 1 finds one AP's precoders, and Algorithm 2 (ASO) finds the phases.
"""

import numpy as np

from refimpl.arrays import ComplexArray

BISECTION_STEPS = 60

# ASO's stop rule, from docs/model.md.
MOST_SWEEPS = 20
LEAST_SWEEP_GAIN = 1e-6  # relative to the objective


def herm(matrix: ComplexArray) -> ComplexArray:
    """Return the conjugate transpose."""
    return matrix.conj().T


def tr(matrix: ComplexArray) -> float:
    """Return a Hermitian matrix's trace."""
    return float(np.trace(matrix).real)


def algorithm_1(A: ComplexArray, C: ComplexArray, p_max: float) -> ComplexArray:
    """Return (A + λI)⁻¹ C for the least λ that meets the power limit, found by bisection.

    A has the shape (Mb, Mb). C and the result have one matrix for each user, (K, Mb, d).
    """
    eigenvalues, eigenvectors = np.linalg.eigh(A)
    rotated_C = herm(eigenvectors) @ C
    mode_energies = np.sum(abs(rotated_C) ** 2, axis=(0, 2))

    low = 0.0
    high = np.sqrt(mode_energies.sum() / p_max)  # This λ meets the limit even if A is zero.
    for _ in range(BISECTION_STEPS):
        middle = (low + high) / 2
        power = mode_energies @ (eigenvalues + middle) ** -2
        if power > p_max:
            low = middle
        else:
            high = middle
    return eigenvectors / (eigenvalues + high) @ rotated_C


def _phase_objective(Z: ComplexArray, omega: ComplexArray, theta: ComplexArray) -> float:
    """Return P5's objective, 2 Re θ^H ω − θ^H Z θ."""
    return (2 * np.vdot(theta, omega) - np.vdot(theta, Z @ theta)).real


def algorithm_2(
    Z: ComplexArray, omega: ComplexArray, start: ComplexArray, alpha: float
) -> ComplexArray:
    """Return θ after ASO's sweeps over the elements, in the shape of `start`."""
    theta = start.flatten()
    objective = _phase_objective(Z, omega, theta)
    for _ in range(MOST_SWEEPS):
        for i in range(len(theta)):
            mu = omega[i] - Z[i, :i] @ theta[:i] - Z[i, i + 1 :] @ theta[i + 1 :]  # eq. (36a)
            theta[i] = alpha * np.exp(1j * np.angle(mu))  # eq. (40)

        previous = objective
        objective = _phase_objective(Z, omega, theta)
        if objective - previous <= LEAST_SWEEP_GAIN * abs(objective):
            break
    return theta.reshape(start.shape)
