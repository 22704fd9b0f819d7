"""The erratum's definitions and steps, against the signal of eq. (6) and the objective f1."""

from dataclasses import replace

import numpy as np
import pytest

from tests.validation.run_all.erratum.corrected import (
    USERS,
    Symbols,
    block,
    f1,
    p3_objective,
    solves_p3,
    step_13,
    steps_11_and_12,
    with_next_precoders,
)
from tests.validation.run_all.erratum.manuscript import (
    L,
    Mu,
    N,
    R,
    agrees,
    both_transmissions,
    covariance,
    differs,
    gains,
    gaussian,
    herm,
    is_mean_of,
    link_errors,
    network,
    p5_objective,
    random_V,
    tr,
    user_rate,
    with_random_phases,
)
from tests.validation.run_all.erratum.quoting import tries


@tries("noncoherent", 'X_k = "blkdiag"(W_(1,k), dots, W_(L,k))')
@tries("coherent", "X_k = [W_(1,k)^T, dots, W_(L,k)^T]^T")
@tries(
    "joined-channels",
    "hat(H)_k = [hat(H)_(1,k)^T, dots, hat(H)_(L,k)^T]^T, quad macron(H)_k = "
    "[macron(H)_(1,k)^T, dots, macron(H)_(L,k)^T]^T, quad hat(S)_r = [hat(S)_(1,r), dots, "
    "hat(S)_(L,r)]",
)
@tries(
    "step-1",
    "Q = sum_k X_k X_k^H, quad p_l = sum_k norm(W_(l,k))_F^2, quad s_r = sum_l delta_(S,l,r)^2 p_l",
)
@both_transmissions
def test_x_and_q_describe_the_signal_of_eq_6(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    other_transmission = Symbols(network(not coherent))
    for k, H in enumerate(symbols.H):
        received = covariance(net, net.H, k)
        assert agrees(herm(H) @ symbols.X[k], gains(net, net.H, k, k))
        assert agrees(herm(H) @ symbols.Q @ H, received)
        assert differs(herm(H) @ other_transmission.Q @ H, received)
    assert agrees(symbols.p, [tr(block(symbols.Q, l, l)) for l in range(L)])


@tries(
    "step-1",
    "Q = sum_k X_k X_k^H, quad p_l = sum_k norm(W_(l,k))_F^2, quad s_r = sum_l delta_(S,l,r)^2 p_l",
)
@both_transmissions
def test_s_is_the_power_that_the_errors_of_s_bring_to_an_element(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    _, _, S_bar = link_errors(net)
    for r in range(R):
        errors = np.concatenate(S_bar[:, r], axis=-1)
        powers = tr(errors @ symbols.Q @ herm(errors)).real / N
        assert is_mean_of(symbols.s[r], powers)
        assert not is_mean_of(symbols.s[1 - r], powers)


@tries(
    "step-2",
    'E_k = sum_l delta_(D,l,k)^2 p_l I + alpha^2 sum_r delta_(G,r,k)^2 ("Tr"(hat(S)_r Q '
    "hat(S)_r^H) + N s_r) I + alpha^2 sum_r s_r hat(G)_(r,k)^H hat(G)_(r,k)",
)
@tries(
    "step-3",
    "B_k = hat(H)_k^H X_k, quad T_k = hat(H)_k^H Q hat(H)_k + E_k + sigma_k^2 I, quad "
    "tilde(V)_k = T_k - B_k B_k^H",
)
@both_transmissions
def test_e_and_the_covariances_are_expectations_over_the_errors(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    for k in USERS:
        V = random_V(net, k)
        assert is_mean_of(symbols.E[k], covariance(net, net.H_bar, k))
        assert is_mean_of(symbols.V_tilde[k], V)
        assert is_mean_of(symbols.T[k], V + covariance(net, net.H, k, [k]))
        assert not is_mean_of(symbols.T[k], V)


@pytest.mark.parametrize("variance", ["var_D", "var_G", "var_S"])
def test_the_draws_are_enough_to_notice_a_variance_that_is_a_fifth_too_small(variance):
    net = network(coherent=True)
    mistaken = Symbols(replace(net, **{variance: 0.8 * getattr(net, variance)}))
    matches = [is_mean_of(mistaken.E[k], covariance(net, net.H_bar, k)) for k in USERS]
    assert not all(matches)


@tries(
    "step-4",
    "Y_k = T_k^(-1) B_k, quad macron(U)_k = I + B_k^H tilde(V)_k^(-1) B_k, quad M_k = Y_k "
    "macron(U)_k Y_k^H",
)
@both_transmissions
@pytest.mark.parametrize("d", [1, Mu, 3])
def test_y_and_u_maximise_f1(coherent, d):
    net = network(coherent, d)
    symbols = Symbols(net)
    Y = np.array(symbols.Y)
    U = np.array(symbols.U)
    best = f1(net, Y, U)

    rng = np.random.default_rng(0)
    for _ in range(5):
        step_in_Y = 1e-4 * gaussian(rng, *Y.shape)
        square = 1e-4 * gaussian(rng, *U.shape)
        step_in_U = square + herm(square)
        for sign in (1, -1):
            assert f1(net, Y + sign * step_in_Y, U) < best
            assert f1(net, Y, U + sign * step_in_U) < best


@tries("step-5", 'cal(R)_("lb") = sum_k log det macron(U)_k')
@both_transmissions
@pytest.mark.parametrize("d", [1, Mu, 3])
def test_the_lower_bound_is_the_rate_with_the_mean_covariance(coherent, d):
    net = network(coherent, d)
    symbols = Symbols(net)
    rates = [user_rate(net, k, symbols.V_tilde[k]) for k in USERS]
    assert agrees(symbols.lower_bound, sum(rates))
    assert agrees(symbols.lower_bound, f1(net, symbols.Y, symbols.U))


@tries(
    "step-6",
    'g_r = sum_k delta_(G,r,k)^2 "Tr"(M_k), quad h_r = N g_r + sum_k "Tr"(hat(G)_(r,k) M_k '
    "hat(G)_(r,k)^H)",
)
@tries("step-7", 'c_l = sum_k delta_(D,l,k)^2 "Tr"(M_k) + alpha^2 sum_r delta_(S,l,r)^2 h_r')
@tries(
    "step-8",
    'A = sum_k hat(H)_k M_k hat(H)_k^H + alpha^2 sum_r g_r hat(S)_r^H hat(S)_r + "blkdiag"(c_1 '
    "I, dots, c_L I), quad C_k = hat(H)_k Y_k macron(U)_k",
)
@both_transmissions
@pytest.mark.parametrize("d", [1, Mu, 3])
def test_p3_is_all_of_f1_that_depends_on_the_precoders(coherent, d):
    net = network(coherent, d)
    symbols = Symbols(net)
    designs = [replace(net, W=network(coherent, d, seed).W) for seed in range(4)]
    gains_in_f1 = np.diff([f1(design, symbols.Y, symbols.U) for design in designs])
    gains_in_p3 = np.diff([p3_objective(design, symbols.A, symbols.C) for design in designs])
    assert agrees(-gains_in_p3, gains_in_f1)

    without_errors = sum(H @ M @ herm(H) for H, M in zip(symbols.H, symbols.M, strict=True))
    gains_in_p3 = np.diff([p3_objective(design, without_errors, symbols.C) for design in designs])
    assert differs(-gains_in_p3, gains_in_f1)


@tries("step-9", "W_(l,k) = ([A]_(l,l) + lambda_l I)^(-1) [C_k]_(l,l)")
@tries(
    "step-10", "W_(l,k) = ([A]_(l,l) + lambda_l I)^(-1) ([C_k]_l - sum_(m != l) [A]_(l,m) W_(m,k))"
)
@both_transmissions
@pytest.mark.parametrize("d", [1, 3])
def test_the_precoders_solve_p3(coherent, d):
    net = network(coherent, d)
    symbols = Symbols(net)
    assert solves_p3(with_next_precoders(net, symbols.A, symbols.C), symbols)
    assert not solves_p3(net, symbols)


@tries("step-11", "cal(Z) = (sum_k hat(G)_k M_k hat(G)_k^H) ⊙ (hat(S) Q hat(S)^H)^T")
@tries(
    "step-12", 'omega = "Vecd"(sum_k hat(G)_k (Y_k macron(U)_k X_k^H - M_k hat(D)_k^H Q) hat(S)^H)'
)
@both_transmissions
@pytest.mark.parametrize("d", [1, Mu, 3])
def test_p5_is_all_of_f1_that_depends_on_the_phases(coherent, d):
    old = Symbols(network(coherent, d))
    net = replace(old.net, W=network(coherent, d, seed=1).W)  # Y and U are older than W.
    Z, omega = steps_11_and_12(net, old)
    designs = with_random_phases(net)
    gains_in_f1 = np.diff([f1(design, old.Y, old.U) for design in designs])
    assert agrees(np.diff([p5_objective(Z, omega, each.theta) for each in designs]), gains_in_f1)
    assert differs(np.diff([p5_objective(Z.T, omega, each.theta) for each in designs]), gains_in_f1)


@tries("step-13", "theta_i = alpha exp(j arg(omega_i - sum_(n != i) z_(i,n) theta_n))")
@both_transmissions
def test_each_phase_is_the_best_one_for_its_element(coherent):
    net = network(coherent)
    Z, omega = steps_11_and_12(net, Symbols(net))
    for i in range(R * N):
        theta = net.theta.copy()
        theta[i] = step_13(Z, omega, theta, i)
        best = p5_objective(Z, omega, theta)
        for turn in (-2, -1e-3, 1e-3, 2):
            turned = theta.copy()
            turned[i] *= np.exp(1j * turn)
            assert p5_objective(Z, omega, turned) < best
