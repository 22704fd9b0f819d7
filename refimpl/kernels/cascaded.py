"""The kernels for cascaded channels. `model.cascaded` explains that model.

J has the shape (RN, L·Mb·K·Mu). Its row n is the channel J_n through element n, stored transposed.
No kernel here forms Z, so memory stays linear in the number of elements.
"""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import add_scaled, conjugate, dot, real_rows, reals, tall_product
from refimpl.kernels.elements import best_element
from refimpl.kernels.jit import kernel


@kernel
def add_complex_multiple(target: RealArray, factor: complex, source: RealArray) -> None:
    """Add factor · source to target. Both are the `reals` of complex vectors."""
    a, b = factor.real, factor.imag
    for i in range(len(source) // 2):
        real = source[2 * i]
        imag = source[2 * i + 1]
        target[2 * i] += a * real - b * imag
        target[2 * i + 1] += a * imag + b * real


@kernel
def add_reflections(F: ComplexArray, J: ComplexArray, u: ComplexArray) -> None:
    """Add Σ_n u_n J_n to F, which has the shape (L·Mb, K·Mu).

    NumPy counterpart: `model.cascaded.CascadedLinks.reflected`.
    """
    reflected = np.empty(F.size, np.complex128)
    np.dot(u, J, reflected)
    add_scaled(reals(F), 1.0, reals(reflected))


@kernel
def through_elements(J: ComplexArray, by_channels: ComplexArray) -> ComplexArray:
    """Turn the conjugate of a gradient by F, shape (L·Mb, K·Mu), into a derivative by conj(u).

    NumPy counterpart: `model.cascaded.CascadedLinks.through_elements`.
    """
    field = np.empty(len(J), np.complex128)
    np.dot(J, by_channels.reshape(by_channels.size), field)
    for n in range(len(J)):
        field[n] = field[n].conjugate()
    return field


@kernel
def z_factors(
    J: ComplexArray, X: ComplexArray, weight: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return two arrays of RN rows with left_n^H right_m = Z_nm = tr(J_n^H weight J_m Q).

    `weight` has the shape (K·Mu, K·Mu). Usually left_n is J_n, and right_n is weight J_n Q. With
    few streams, the thinner J_n X stands on both sides.
    NumPy counterpart: `model.cascaded.CascadedLinks.quadratic_term`, which forms Z.
    """
    groups, m, streams = X.shape
    elements = len(J)
    receivers = len(weight)  # the antennas of all users
    if groups == 1 and streams < m:
        JX = np.empty((elements, streams, receivers), np.complex128)
        J_by_element = J.reshape(elements, m, receivers)
        for n in range(elements):
            np.dot(X[0].T, J_by_element[n], JX[n])
        weighted_JX = tall_product(JX.reshape(elements * streams, receivers), weight.T.copy())
        thin_shape = (elements, streams * receivers)
        return JX.reshape(thin_shape), weighted_JX.reshape(thin_shape)

    weighted_J = tall_product(J.reshape(elements * groups * m, receivers), weight.T.copy())
    right = weighted_J.reshape(elements, groups, m * receivers)

    # For each group, lay the blocks of all elements side by side, so that one product applies Q.
    blocks = np.empty((m, elements * receivers), np.complex128)
    products = np.empty((m, elements * receivers), np.complex128)
    width = 2 * receivers  # of a block, in real numbers
    right_reals = reals(right).reshape(elements, groups, m * width)
    block_reals = real_rows(blocks)
    product_reals = real_rows(products)
    Q_transposed = np.empty((m, m), np.complex128)
    X_conj = conjugate(X)
    for g in range(groups):
        for n in range(elements):
            for a in range(m):
                for i in range(width):
                    block_reals[a, width * n + i] = right_reals[n, g, width * a + i]
        np.dot(X_conj[g], X[g].T, Q_transposed)
        np.dot(Q_transposed, blocks, products)
        for n in range(elements):
            for a in range(m):
                for i in range(width):
                    right_reals[n, g, width * a + i] = product_reals[a, width * n + i]
    return J, right.reshape(J.shape)


@kernel
def z_diagonal(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Return Z's diagonal, shape (RN,), from its `z_factors`.

    NumPy counterpart: `model.cascaded.CascadedLinks.phase_curvature`.
    """
    diagonal = np.empty(len(left))
    for n in range(len(left)):
        diagonal[n] = dot(reals(left[n]), reals(right[n]))
    return diagonal


@kernel
def aso(
    left: ComplexArray,
    right: ComplexArray,
    omega: ComplexArray,
    error_diagonal: RealArray,
    has_free_modulus: bool,
    u: ComplexArray,
    levels: int,
    tolerance: float,
    sweeps: int,
) -> ComplexArray:
    """Run Algorithm 2 on the `z_factors`. The other arguments are those of `kernels.phases.aso`.

    NumPy counterpart: `rjd.phases.aso`.
    """
    u = u.copy()
    diagonal = z_diagonal(left, right)
    right_sum = np.dot(u, right)  # (Z u)_n is left_n^H times this.
    linear_part = dot(reals(u), reals(omega))
    quadratic_part = dot(reals(np.dot(u, left)), reals(right_sum))
    value = 2 * linear_part - quadratic_part
    if has_free_modulus:
        for n in range(len(u)):
            value -= error_diagonal[n] * abs(u[n]) ** 2

    for _ in range(sweeps):
        sweep_gain = 0.0
        for n in range(len(u)):
            mu = omega[n] - np.vdot(left[n], right_sum) + diagonal[n] * u[n]  # eq. (36a)
            curvature = diagonal[n] + error_diagonal[n]
            best, gain = best_element(mu, u[n], curvature, has_free_modulus, levels)
            if best != u[n]:
                sweep_gain += gain
                add_complex_multiple(reals(right_sum), best - u[n], reals(right[n]))
                u[n] = best
        value += sweep_gain
        if sweep_gain <= tolerance * abs(value):
            break
    return u
