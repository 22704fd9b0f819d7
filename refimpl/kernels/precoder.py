"""The precoder problem P3, compiled. `rjd.precoder` explains the method.

A has the shape (groups, m, m). C has the shape of X, (groups, m, K·d).
"""

import numpy as np

from refimpl.arrays import ComplexArray, IndexArray, RealArray
from refimpl.kernels import clusters
from refimpl.kernels.algebra import add_scaled, conjugate, copy_into, dot, real_rows, reals, rescale
from refimpl.kernels.auxiliaries import Auxiliaries, filter_streams, weight_users
from refimpl.kernels.jit import kernel
from refimpl.kernels.multipliers import coupled_minimiser
from refimpl.kernels.network import Network
from refimpl.tolerances import BISECTION, NEWTON_STEPS, NULL_EIGENVALUE, SILENT


@kernel
def error_penalty(network: Network, M: ComplexArray) -> ComplexArray:
    """Return the part of A, eq. (18), that the CSI error causes.

    A *cost* is what the surrogate loses for each unit of power.
    NumPy counterpart: `model.factored.FactoredLinks.error_penalty`.
    """
    R, groups, m, _ = network.SS.shape
    L, K = network.var_D.shape
    A = np.zeros((groups, m, m), np.complex128)
    ap_cost = np.empty(L)
    user_cost = np.zeros(K)  # tr M_k, the cost of white noise at each user
    for k in range(K):
        for a in range(M.shape[1]):
            user_cost[k] += M[k, a, a].real

    for l in range(L):
        ap_cost[l] = dot(network.var_D[l], user_cost)
    for r in range(R):
        reflection_cost = dot(network.var_G[r], user_cost)
        add_scaled(reals(A), reflection_cost, reals(network.SS[r]))
        leak_cost = dot(reals(network.GG[r]), reals(M))
        for l in range(L):
            ap_cost[l] += network.var_S[l, r] * leak_cost

    for g in range(groups):
        for i in range(m):
            antenna = g * m + i
            A[g, i, i] += ap_cost[antenna * L // (groups * m)]
    return A


@kernel
def quadratic_term(network: Network, aux: Auxiliaries) -> ComplexArray:
    """Return A of eq. (18): Σ_k F_k^H M_k F_k, plus the part that the CSI error causes."""
    A = error_penalty(network, aux.M)
    F_adjoint = conjugate(aux.F)
    block = np.empty(A[0].shape, np.complex128)
    for g in range(len(A)):
        np.dot(F_adjoint[g], weight_users(aux.M, aux.F[g]).T, block)
        add_scaled(reals(A[g]), 1.0, reals(block))
    return A


@kernel
def weighted_receivers(aux: Auxiliaries) -> ComplexArray:
    """Return w_k Y_k Ū_k, placed where user k receives its own streams, shape (groups, K·Mu, K·d).

    NumPy counterpart: `rjd.auxiliaries.Auxiliaries.weighted`.
    """
    no_filter = np.zeros(aux.M.shape, np.complex128)
    return filter_streams(aux.V_inverse, no_filter, aux.received)


@kernel
def precoder_problem(network: Network, aux: Auxiliaries) -> tuple[ComplexArray, ComplexArray]:
    """Return A of eq. (18), and the right-hand side C = F^H w Y Ū of the corrected eq. (21).

    NumPy counterpart: `rjd.precoder.precoder_problem`.
    """
    F_adjoint = conjugate(aux.F)
    YU = weighted_receivers(aux)
    C = np.empty((len(F_adjoint), F_adjoint.shape[1], YU.shape[2]), np.complex128)
    for g in range(len(F_adjoint)):
        np.dot(F_adjoint[g], YU[g], C[g])
    return quadratic_term(network, aux), C


@kernel
def search_multiplier(A: ComplexArray, C: ComplexArray, X: ComplexArray) -> None:
    """Write one AP's solution (A + λI)^-1 C into X, which is zero: Algorithm 1, by Newton's method.

    1/√power is concave in λ, so the iterates rise to the root from below and need no bracket.
    They begin at ‖C‖ less the largest eigenvalue, or at 0, where the power cannot overflow.
    NumPy counterpart: `rjd.precoder.bisect_multipliers`.
    """
    # In the eigenvectors of A, the power is Σ_i energy_i / (eigenvalue_i + λ)².
    eigenvalues, basis = np.linalg.eigh(A)
    m = len(A)
    inverse_basis = np.empty((m, m), np.complex128)
    for i in range(m):
        for j in range(m):
            inverse_basis[i, j] = basis[j, i].conjugate()
    rotated = np.dot(inverse_basis, C)

    rows = real_rows(rotated)
    energies = np.empty(m)
    largest_eigenvalue = eigenvalues[m - 1]
    total_energy = 0.0
    for i in range(m):
        energies[i] = dot(rows[i], rows[i])
        if eigenvalues[i] > NULL_EIGENVALUE * largest_eigenvalue:
            total_energy += energies[i]
        else:
            eigenvalues[i] = np.inf  # Nothing is then sent in the null space.
    if total_energy <= SILENT:
        return

    multiplier = max(np.sqrt(total_energy) - largest_eigenvalue, 0.0)
    for _ in range(NEWTON_STEPS):
        power = 0.0
        slope = 0.0  # −½ ∂power/∂λ
        for i in range(m):
            shifted = eigenvalues[i] + multiplier
            mode_power = energies[i] / shifted / shifted
            power += mode_power
            slope += mode_power / shifted
        if power <= 1 + BISECTION:
            break
        multiplier += power * (np.sqrt(power) - 1) / slope

    for i in range(m):
        rescale(rows[i], 1 / (eigenvalues[i] + multiplier))
    np.dot(basis, rotated, X)


@kernel
def limits_by_group(groups: int, limits: int) -> IndexArray:
    """Return `limit_of_run`, shape (groups, limits), for groups that are solved for together."""
    limit_of_run = np.empty((groups, limits), np.int64)
    for g in range(groups):
        for limit in range(limits):
            limit_of_run[g, limit] = limit
    return limit_of_run


@kernel
def limits_by_user(cluster_antennas: IndexArray, run_length: int) -> IndexArray:
    """Return `limit_of_run`, shape (K, runs), for the users' clusters.

    `run_length` is the number of antennas under one limit.
    """
    K, n = cluster_antennas.shape
    runs = max(n // run_length, 1)
    limit_of_run = np.empty((K, runs), np.int64)
    for k in range(K):
        for run in range(runs):
            limit_of_run[k, run] = cluster_antennas[k, run * run_length] // run_length
    return limit_of_run


@kernel
def solve_coupled(
    network: Network, A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Write P3 as a stack of systems, and solve it from the last `multipliers`, or else from X.

    `kernels.multipliers` explains the systems and their `limit_of_run`.
    NumPy counterpart: `rjd.multipliers.solve_under_unit_limits`.
    """
    groups, m, _ = A.shape
    limits = len(multipliers)
    if network.has_clusters and groups == 1:
        # Each user has a system over the antennas that serve it.
        antennas = network.cluster_antennas
        X_by_user = coupled_minimiser(
            clusters.submatrices(A, network.serves, antennas),
            clusters.gather(C, antennas),
            clusters.gather(X, antennas),
            limits_by_user(antennas, m // limits),
            multipliers,
        )
        solution = np.zeros(C.shape, np.complex128)
        clusters.scatter(X_by_user, antennas, solution)
        return solution

    if groups == 1 or limits == 1:
        return coupled_minimiser(A, C, X, limits_by_group(groups, limits), multipliers)

    # No limit spans two groups, so each group is a problem of its own.
    solution = np.empty(C.shape, np.complex128)
    limits_of_a_group = limits // groups
    for g in range(groups):
        group = slice(g, g + 1)
        group_multipliers = multipliers[g * limits_of_a_group : (g + 1) * limits_of_a_group]
        limit_of_run = limits_by_group(len(A[group]), limits_of_a_group)
        group_X = coupled_minimiser(A[group], C[group], X[group], limit_of_run, group_multipliers)
        copy_into(reals(solution[group]), reals(group_X))
    return solution


@kernel
def solve_precoders(
    network: Network, A: ComplexArray, C: ComplexArray, X: ComplexArray, multipliers: RealArray
) -> ComplexArray:
    """Return the precoders that solve P3, where X are the current ones.

    This overwrites C. A coupled search starts from `multipliers`, and leaves its own there.
    NumPy counterpart: `rjd.precoder.solve_precoders`.
    """
    groups = len(A)
    limits = len(multipliers)
    if network.has_clusters:
        clusters.restrict(C, network.serves)

    has_system_for_each_user = network.has_clusters and groups == 1
    if groups == limits and not has_system_for_each_user:
        solution = np.zeros(C.shape, np.complex128)
        for g in range(groups):
            search_multiplier(A[g], C[g], solution[g])
    else:
        solution = solve_coupled(network, A, C, X, multipliers)

    # Scale back whatever still exceeds its limit.
    by_limit = reals(solution).reshape(limits, 2 * solution.size // limits)
    for limit in range(limits):
        power = dot(by_limit[limit], by_limit[limit])
        rescale(by_limit[limit], 1 / np.sqrt(max(power, 1.0)))
    return solution
