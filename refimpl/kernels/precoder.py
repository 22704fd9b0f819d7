"""P3, compiled."""

import numpy as np

from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.kernels import clusters
from refimpl.kernels.algebra import add_scaled, conjugate, copy_into, dot, real_rows, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams, weight_users
from refimpl.kernels.jit import inlined_kernel, kernel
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


@inlined_kernel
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
def limits_by_group(groups: int, limits: int) -> IndexArray:
    """Return the limit of each run of antennas, for groups that are solved for together."""
    limit_of_run = np.empty((groups, limits), np.int64)
    for g in range(groups):
        for limit in range(limits):
            limit_of_run[g, limit] = limit
    return limit_of_run


@kernel
def limits_by_user(antennas: IndexArray, antennas_of_a_limit: int) -> IndexArray:
    """Return the limit of each run of antennas in each user's cluster."""
    K, n = antennas.shape
    runs = max(n // antennas_of_a_limit, 1)
    limit_of_run = np.empty((K, runs), np.int64)
    for k in range(K):
        for run in range(runs):
            limit_of_run[k, run] = antennas[k, run * antennas_of_a_limit] // antennas_of_a_limit
    return limit_of_run


@kernel
def solve_coupled(
    net: Network, A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Write P3 as a stack of systems, and solve it from the last `multipliers`, or else from X."""
    groups, m, _ = A.shape
    limits = len(multipliers)
    if net.has_clusters and groups == 1:
        antennas = net.cluster_antennas
        parts = coupled_minimiser(
            clusters.submatrices(A, net.serves, antennas),
            clusters.gather(C, antennas),
            clusters.gather(X, antennas),
            limits_by_user(antennas, m // limits),
            multipliers,
        )
        solved = np.zeros(C.shape, np.complex128)
        clusters.scatter(parts, antennas, solved)
        return solved

    if groups == 1 or limits == 1:
        return coupled_minimiser(A, C, X, limits_by_group(groups, limits), multipliers)

    # No limit spans two groups, so each group is a problem of its own.
    solved = np.empty(C.shape, np.complex128)
    count = limits // groups
    for g in range(groups):
        own = slice(g, g + 1)
        own_multipliers = multipliers[g * count : (g + 1) * count]
        limit_of_run = limits_by_group(len(A[own]), count)
        part = coupled_minimiser(A[own], C[own], X[own], limit_of_run, own_multipliers)
        copy_into(reals(solved[own]), reals(part))
    return solved


@inlined_kernel
def solve_precoders(
    net: Network, A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Solve P3. This overwrites C, and keeps the multipliers of a coupled search."""
    groups = len(A)
    limits = len(multipliers)
    if net.has_clusters:
        clusters.restrict(C, net.serves)
    if groups == limits and not (net.has_clusters and groups == 1):
        solved = np.zeros(C.shape, np.complex128)
        for g in range(groups):
            search_multiplier(A[g], C[g], solved[g])
    else:
        solved = solve_coupled(net, A, C, X, multipliers)
    by_limit = reals(solved).reshape(limits, 2 * solved.size // limits)
    for l in range(limits):
        rescale(by_limit[l], 1 / np.sqrt(max(dot(by_limit[l], by_limit[l]), 1.0)))
    return solved
