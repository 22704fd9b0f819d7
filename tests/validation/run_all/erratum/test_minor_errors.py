"""The erratum's minor errors: each statement fails as printed, and holds once it is corrected."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.validation.run_all.erratum.corrected import (
    USERS,
    Symbols,
    block,
    f1,
    step_13,
    steps_11_and_12,
    sweep,
)
from tests.validation.run_all.erratum.manuscript import (
    ALPHA,
    CLEARLY,
    DRAWS,
    K,
    L,
    Mb,
    Mu,
    N,
    R,
    agrees,
    algorithm_1,
    both_transmissions,
    differs,
    distance,
    gains,
    gaussian,
    gram,
    herm,
    is_mean_of,
    link_errors,
    network,
    p4_objective,
    p5_objective,
    printed_eq_18,
    stacked_precoders,
    tr,
    with_equal_irss,
    with_random_phases,
)
from tests.validation.run_all.erratum.quoting import tries


def phase_problem(coherent=False):
    """Return Z and ω of P5, and some feasible phases."""
    net = network(coherent)
    Z, omega = steps_11_and_12(net, Symbols(net))
    return Z, omega, net.theta


@tries(
    "independence",
    "State that the error matrices are independent of each other, which eq. (44) needs.",
)
def test_eq_44_needs_independent_errors():
    # One antenna at each end and one element, with θ, W and the estimate of S equal to 1. The
    # estimate of G is 0 and S has no error, which leaves terms (a) and (b). Each of those is 1.
    rng = np.random.default_rng(0)
    D_bar, G_bar = gaussian(rng, 2, DRAWS)
    assert is_mean_of(2, abs(D_bar + G_bar) ** 2)
    assert not is_mean_of(2, abs(D_bar + D_bar) ** 2)  # Eq. (3) allows two errors to be equal.


@tries("eq-4", "Drop the Hermitian transpose from the estimate and the error of S.")
def test_eq_4_merges_the_irss_without_a_transpose_of_s():
    net = network(coherent=False)
    D_bar, G_bar, S_bar = (errors[:, :, 0] for errors in link_errors(net))
    Theta = np.diag(net.theta)
    for l, k in np.ndindex(L, K):
        G = np.vstack(net.G[:, k])
        G_error = np.vstack(G_bar[:, k])
        S = np.vstack(net.S[l])
        S_error = np.vstack(S_bar[l])
        assert agrees(herm(net.D[l, k]) + herm(G) @ Theta @ S, herm(net.H[l, k]))
        error = herm(D_bar[l, k]) + herm(G_error) @ Theta @ S + herm(G + G_error) @ Theta @ S_error
        assert agrees(error, herm(net.H_bar[l, k, 0]))
        with pytest.raises(ValueError, match="matmul"):
            herm(G) @ Theta @ herm(S)


@tries("eq-5", "Drop the sum over l, since each AP sends its own vector through its own channel.")
def test_eq_6_follows_from_one_vector_for_each_ap():
    net = network(coherent=False)
    s = gaussian(np.random.default_rng(0), L, K, Mu)
    eq_6 = sum(herm(net.H[l, 0]) @ net.W[l, i] @ s[l, i] for l, i in np.ndindex(L, K))
    x = [sum(net.W[l, k] @ s[l, k] for k in USERS) for l in range(L)]
    assert agrees(sum(herm(net.H[l, 0]) @ x[l] for l in range(L)), eq_6)
    assert differs(sum(herm(net.H[l, 0]) @ sum(x) for l in range(L)), eq_6)


@tries("sizes", "Give Y, U and the identity in Ū one column for each of the user's streams.")
@pytest.mark.parametrize(("coherent", "streams"), [(False, L * 3), (True, 3)])
def test_y_and_u_have_a_column_for_each_stream(coherent, streams):
    net = network(coherent, d=3)
    symbols = Symbols(net)
    assert gains(net, net.H, 0, 0).shape == (Mu, streams)
    assert symbols.Y[0].shape == (Mu, streams)
    assert symbols.U_bar[0].shape == (streams, streams)
    with pytest.raises(ValueError, match="broadcast"):
        symbols.U[0] + np.eye(Mu)


@tries("concavity", "The objective of P2 is concave in each set of variables, not convex.")
@both_transmissions
@pytest.mark.parametrize("variable", ["Y", "U", "W", "theta"])
def test_f1_is_concave_in_each_set_of_variables(coherent, variable):
    def variables(seed):
        net = network(coherent, seed=seed)
        symbols = Symbols(net)
        return {"Y": np.array(symbols.Y), "U": np.array(symbols.U), "W": net.W, "theta": net.theta}

    def objective(value):
        point = variables(seed=0) | {variable: value}
        net = replace(network(coherent), W=point["W"], theta=point["theta"])
        return f1(net, point["Y"], point["U"])

    for seed in (1, 2, 3):
        start = variables(seed - 1)[variable]
        end = variables(seed)[variable]
        chord = (objective(start) + objective(end)) / 2
        assert objective((start + end) / 2) > chord + CLEARLY  # A convex f1 would lie below it.


@tries("eq-18", "Write Ū for Ũ in the first term, and add the index l to the variance in the last.")
def test_eq_18_needs_u_bar_and_the_aps_own_variance():
    net = with_equal_irss(network(coherent=False))
    symbols = Symbols(net)
    for l in range(L):
        A_l = partial(printed_eq_18, net, l, symbols.Y, symbols.U_bar)
        expected = block(symbols.A, l, l)
        assert agrees(A_l(first_weight=symbols.U_bar, var_S=net.var_S[l, 0]), expected)
        assert differs(A_l(first_weight=symbols.U, var_S=net.var_S[l, 0]), expected)
        assert differs(A_l(first_weight=symbols.U_bar, var_S=net.var_S[l - 1, 0]), expected)


@tries("algorithm-1", "Output the upper bound on λ, since the midpoint can break the power limit.")
def test_only_the_upper_bound_of_algorithm_1_always_meets_the_power_limit():
    symbols = Symbols(network(coherent=False))
    right_side = np.array([block(C, 0, 0) for C in symbols.C])
    loads_at_midpoint = []
    loads_at_upper_bound = []
    for p_max in np.linspace(0.01, 0.2, 20):
        midpoint, upper = algorithm_1(block(symbols.A, 0, 0), right_side, p_max, epsilon=0.01)
        loads_at_midpoint.append(np.linalg.norm(midpoint) ** 2 / p_max)
        loads_at_upper_bound.append(np.linalg.norm(upper) ** 2 / p_max)
    assert max(loads_at_midpoint) > 1 + CLEARLY
    assert 0.9 < min(loads_at_upper_bound) <= max(loads_at_upper_bound) <= 1


@tries("eq-24a", "Give the stacked precoder d columns, not one for each receive antenna.")
@pytest.mark.parametrize("d", [1, 3])
def test_the_stacked_precoder_has_d_columns(d):
    for W_i in stacked_precoders(network(coherent=True, d=d)):
        assert W_i.shape == (L * Mb, d) != (L * Mb, Mu)


@tries("eq-26", "Write “arg max” for “arg min” in P4.")
@both_transmissions
def test_f1_is_largest_where_p4_is_largest(coherent):
    symbols = Symbols(network(coherent))
    designs = with_random_phases(symbols.net)
    p4 = [p4_objective(design, symbols.Y, symbols.U_bar, symbols.X) for design in designs]
    objective = [f1(design, symbols.Y, symbols.U) for design in designs]
    assert np.argmax(p4) == np.argmax(objective)
    assert np.argmin(p4) == np.argmin(objective) != np.argmax(objective)


@tries(
    "separability",
    "P5 is not separable, since the best phase of each element depends on the others.",
)
@both_transmissions
def test_the_best_phase_of_an_element_depends_on_the_others(coherent):
    Z, omega, theta = phase_problem(coherent)
    turned = theta.copy()
    turned[1] *= -1
    assert differs(step_13(Z, omega, turned, 0), step_13(Z, omega, theta, 0))

    uncoupled = np.diag(np.diag(Z))  # With this Z, P5 would be separable.
    assert agrees(step_13(uncoupled, omega, turned, 0), step_13(uncoupled, omega, theta, 0))


@tries("eq-34", "Sum over m ≠ i, not over m ≠ n.")
def test_eqs_34_to_36_leave_out_row_i():
    Z, omega, theta = phase_problem()
    elements = range(R * N)
    i = 2
    rest = [n for n in elements if n != i]
    own = theta[i].conj() * Z[i, i] * theta[i]
    crossed = sum(2 * (theta[i].conj() * Z[i, n] * theta[n]).real for n in rest)
    mu = omega[i] - sum(Z[i, n] * theta[n] for n in rest)

    for left_out in elements:  # The printed n is bound by no sum here, so try every value.
        rows = [m for m in elements if m != left_out]
        double_sum = sum(theta[m].conj() * Z[m, p] * theta[p] for m in rows for p in rest)
        xi = 2 * sum(theta[n].conj() * omega[n] for n in rest).real - double_sum - own
        eq_34 = own + crossed + double_sum
        eq_35 = 2 * (theta[i].conj() * mu).real + xi
        compare = agrees if left_out == i else differs
        assert compare(eq_34, theta.conj() @ Z @ theta)
        assert compare(eq_35, p5_objective(Z, omega, theta))


@tries("algorithm-2-objective", "Add the superscript u to the second θ of the quadratic term.")
def test_rho_is_the_objective_only_with_the_new_phases_throughout():
    net = network(coherent=False)
    symbols = Symbols(net)
    Z, omega = steps_11_and_12(net, symbols)
    new = sweep(Z, omega, net.theta)
    objective = p4_objective(replace(net, theta=new), symbols.Y, symbols.U_bar, symbols.X)
    linear = new.conj() @ omega + omega.conj() @ new
    assert agrees(-new.conj() @ Z @ new + linear, objective)
    assert differs(-new.conj() @ Z @ net.theta + linear, objective)


def algorithm_2(Z, omega, theta, offset):
    """Return the phases once ρ at u is close to ρ at u + offset."""
    rho = {0: p5_objective(Z, omega, theta)}
    for u in range(1, 1000):
        theta = sweep(Z, omega, theta)
        rho[u] = p5_objective(Z, omega, theta)
        if abs(rho[u + offset] - rho[u]) <= 1e-12:
            return theta
    raise AssertionError("Algorithm 2 did not stop")


@tries(
    "algorithm-2-stop",
    "Compare ρ at u with ρ at u − 1, since ρ at u + 1 has not been computed yet.",
)
def test_algorithm_2_can_only_look_back():
    Z, omega, start = phase_problem()
    theta = algorithm_2(Z, omega, start, offset=-1)
    assert distance(sweep(Z, omega, theta), theta) < CLEARLY < distance(start, theta)
    with pytest.raises(KeyError):
        algorithm_2(Z, omega, start, offset=1)


def branch_and_bound(Z, omega):
    """Return the optimum of P5 for 1-bit phases, and the number of nodes that were visited."""
    best = -np.inf
    nodes = 0
    unexplored = [np.array([])]
    while unexplored:
        fixed = unexplored.pop()
        nodes += 1
        n = len(fixed)
        value = p5_objective(Z[:n, :n], omega[:n], fixed)
        # Z is positive semidefinite, so the free elements can gain only by their linear terms.
        most_gain = 2 * ALPHA * abs((omega[n:] - Z[n:, :n] @ fixed).real).sum()
        if n == len(omega):
            best = max(best, value)
        elif value + most_gain > best:
            unexplored += [np.append(fixed, ALPHA), np.append(fixed, -ALPHA)]
    return best, nodes


@tries(
    "exhaustive-search",
    "Branch and bound also finds the discrete optimum, without an exhaustive search.",
)
def test_branch_and_bound_finds_the_discrete_optimum_with_fewer_trials():
    Z, omega, _ = phase_problem()
    candidates = np.array(list(itertools.product([ALPHA, -ALPHA], repeat=R * N)))
    best, nodes = branch_and_bound(Z, omega)
    assert agrees(best, max(p5_objective(Z, omega, theta) for theta in candidates))
    assert nodes < len(candidates)


@tries("eq-45d", "Transpose B on the right side.")
def test_eq_45d_needs_b_transposed():
    rng = np.random.default_rng(0)
    A, B = gram(gaussian(rng, 2, N, N))  # Even Hermitian matrices need it.
    m = gaussian(rng, N)
    trace = tr(A @ np.diag(m) @ B @ np.diag(m))
    assert agrees(m @ (A * B.T) @ m, trace)
    assert differs(m @ (A * B) @ m, trace)


@tries("eq-45f", "Write Hermitian transposes for both transposes, since the vectors are complex.")
def test_eq_45f_needs_hermitian_transposes():
    rng = np.random.default_rng(0)
    A = gram(gaussian(rng, N, N))
    c = gaussian(rng, N)
    root = gaussian(rng, N, N)
    Sigma = gram(root)
    x = c + gaussian(rng, DRAWS, N) @ root.T
    assert is_mean_of(tr(A @ Sigma) + c.conj() @ A @ c, (x.conj() @ A * x).sum(axis=1))
    assert not is_mean_of(tr(A @ Sigma) + c @ A @ c, (x @ A * x).sum(axis=1))


@tries("eq-48a", "Add a Hermitian transpose to the second Θ on the left side.")
def test_eq_48a_needs_a_hermitian_transpose():
    net = network(coherent=False)
    Theta = np.diag(net.theta)
    incident = gram(np.vstack(net.S[0]) @ net.W[0, 0])
    right_side = net.theta.conj() @ (np.eye(R * N) * incident) @ net.theta
    assert agrees(right_side, ALPHA**2 * tr(incident))  # eq. (48c)
    assert agrees(tr(Theta @ incident @ herm(Theta)), right_side)
    assert differs(tr(Theta @ incident @ Theta), right_side)


@tries("eq-50a", "Keep the expectation, since the error of S is random.")
def test_eq_50a_equals_eq_50c_only_in_expectation():
    net = with_equal_irss(network(coherent=False))
    _, _, S_bar = link_errors(net)
    W = net.W[0, 0]
    draws = tr(gram(np.concatenate(S_bar[0], axis=-2) @ W)).real
    eq_50c = R * N * net.var_S[0, 0] * tr(gram(W)).real
    assert is_mean_of(eq_50c, draws)
    assert draws.std() > CLEARLY * eq_50c
