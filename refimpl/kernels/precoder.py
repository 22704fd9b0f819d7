"""P3, compiled."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.kernels.algebra import add_scaled, conjugate, dot, real_rows, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.multipliers import coupled_minimiser
from refimpl.kernels.network import Network
from refimpl.tolerances import BISECTION, NEWTON_STEPS, NULL_EIGENVALUE, SILENT


@kernel
def error_penalty(net: Network, M: ComplexArray) -> ComplexArray:
    """Return the part of A, eq. (18), that the CSI error causes, for each group."""
    R, groups, m, _ = net.SS.shape
    L, K = net.var_D.shape
    A, c, t = np.zeros((groups, m, m), np.complex128), np.empty(L), np.zeros(K)
    for k in range(K):
        for a in range(M.shape[1]):
            t[k] += M[k, a, a].real
    for l in range(L):
        c[l] = dot(net.var_D[l], t)
    for r in range(R):
        add_scaled(reals(A), dot(net.var_G[r], t), reals(net.SS[r]))
        reflected = dot(reals(net.GG[r]), reals(M))
        for l in range(L):
            c[l] += net.var_S[l, r] * reflected
    for g in range(groups):
        for i in range(m):
            A[g, i, i] += c[(g * m + i) * L // (groups * m)]
    return A


@kernel
def quadratic_term(net: Network, aux: Auxiliaries) -> ComplexArray:
    """Return A of eq. (18) for each group."""
    A, H = error_penalty(net, aux.M), conjugate(aux.F)
    block = np.empty(A[0].shape, np.complex128)
    for g in range(len(A)):
        np.dot(H[g], weight_users(aux.M, aux.F[g]).T, block)
        add_scaled(reals(A[g]), 1.0, reals(block))
    return A


@kernel
def weighted_receivers(aux: Auxiliaries) -> ComplexArray:
    """Return w_k Y_k Ū_k, placed where user k receives its own streams."""
    return filter_streams(aux.V_inverse, np.zeros(aux.M.shape, np.complex128), aux.received)


@kernel
def precoder_problem(net: Network, aux: Auxiliaries) -> tuple[ComplexArray, ComplexArray]:
    """Return A and C for each group."""
    H, YU = conjugate(aux.F), weighted_receivers(aux)
    C = np.empty((len(H), H.shape[1], YU.shape[2]), np.complex128)
    for g in range(len(H)):
        np.dot(H[g], YU[g], C[g])
    return quadratic_term(net, aux), C


@kernel
def search_multiplier(A: ComplexArray, C: ComplexArray, X: ComplexArray) -> None:
    """Write one AP's solution into X, which is zero: Algorithm 1, by Newton's method.

    1/√power is concave in λ, so the iterates rise to the root from below and need no bracket.
    They begin at ‖C‖ less the largest eigenvalue, or at 0, where the power cannot overflow.
    """
    eigenvalues, basis = np.linalg.eigh(A)
    m = len(A)
    inverse_basis = np.empty((m, m), np.complex128)
    for i in range(m):
        for j in range(m):
            inverse_basis[i, j] = basis[j, i].conjugate()
    rotated = np.dot(inverse_basis, C)
    rows, mass = real_rows(rotated), np.empty(m)
    largest = eigenvalues[m - 1]
    total_mass = 0.0
    for i in range(m):
        mass[i] = dot(rows[i], rows[i])
        if eigenvalues[i] > NULL_EIGENVALUE * largest:
            total_mass += mass[i]
        else:
            eigenvalues[i] = np.inf
    if total_mass <= SILENT:
        return
    multiplier = max(np.sqrt(total_mass) - largest, 0.0)
    for _ in range(NEWTON_STEPS):
        power, slope = 0.0, 0.0
        for i in range(m):
            shifted = eigenvalues[i] + multiplier
            share = mass[i] / shifted / shifted
            power += share
            slope += share / shifted
        if power <= 1 + BISECTION:
            break
        multiplier += power * (np.sqrt(power) - 1) / slope
    for i in range(m):
        rescale(rows[i], 1 / (eigenvalues[i] + multiplier))
    np.dot(basis, rotated, X)


@kernel
def solve_precoders(
    A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Solve P3. Coupled APs start from the last `multipliers`, or else from X."""
    L = len(multipliers)
    if len(A) == L:
        X = np.zeros(C.shape, np.complex128)
        for l in range(L):
            search_multiplier(A[l], C[l], X[l])
    else:
        X = coupled_minimiser(A[0], C[0], X[0], multipliers).reshape(C.shape)
    by_ap = reals(X).reshape(L, 2 * X.size // L)
    for l in range(L):
        rescale(by_ap[l], 1 / np.sqrt(max(dot(by_ap[l], by_ap[l]), 1.0)))
    return X
