"""The erratum's table: each corrected form holds, and each printed form fails.

Where a printed form is right for one transmission, its test shows that too. Some tests also refute
a correction that looks plausible.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.linalg import inv

from tests.validation.run_all.erratum.corrected import (
    USERS,
    Symbols,
    block,
    f1,
    iteration,
    joined,
    p3_objective,
    solves_p3,
    steps_11_and_12,
    sweep,
    with_next_precoders,
)
from tests.validation.run_all.erratum.manuscript import (
    CLEARLY,
    L,
    Mu,
    added_amplitudes,
    added_powers,
    agrees,
    algorithm_1,
    both_transmissions,
    covariance,
    differs,
    f1_of_user,
    gains,
    gram,
    has_positive_mean,
    herm,
    is_mean_of,
    log_det,
    merged_links,
    network,
    others,
    p4_objective,
    p5_objective,
    printed_eq_14,
    printed_eq_15,
    printed_eq_16,
    printed_eq_18,
    printed_error_covariance,
    random_V,
    stacked_precoders,
    sum_rates,
    tr,
    user_rate,
    with_equal_irss,
    with_random_phases,
)
from tests.validation.run_all.erratum.quoting import tries


def printed_eq_7(net, k, V):
    by_ap = [herm(net.H[l, k]) @ net.W[l, k] for l in range(L)]
    return sum(signal @ inv(V) @ herm(signal) for signal in by_ap)


@tries(
    "eq-7",
    "Gamma_k = sum_l hat(H)_(l,k)^H W_(l,k) V_k^(-1) W_(l,k)^H hat(H)_(l,k)",
    'Gamma_k = B_k B_k^H V_k^(-1)", with the random "V_k" of eq. (8)"',
)
@both_transmissions
def test_eq_7_gives_the_information_that_a_user_receives(coherent):
    net = network(coherent)
    for k, B in enumerate(Symbols(net).B):
        V = random_V(net, k)
        information = user_rate(net, k, V)
        assert agrees(log_det(np.eye(Mu) + B @ herm(B) @ inv(V)), information)
        assert differs(log_det(np.eye(Mu) + printed_eq_7(net, k, V)), information)


def test_the_printed_eq_7_needs_as_many_streams_as_receive_antennas():
    with pytest.raises(ValueError, match="matmul"):
        printed_eq_7(network(coherent=False, d=1), 0, V=np.eye(Mu))


@both_transmissions
def test_eq_7_with_the_mean_covariance_would_turn_eq_9_into_the_lower_bound(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    rate = sum(log_det(np.eye(Mu) + gram(symbols.B[k]) @ inv(symbols.V_tilde[k])) for k in USERS)
    assert agrees(rate, symbols.lower_bound)
    assert not is_mean_of(rate, sum_rates(net))


def assert_right_only_for_noncoherent(net, printed, true_value):
    if net.coherent:
        assert differs(printed, true_value)
    else:
        assert agrees(printed, true_value)


@tries(
    "eq-8-interference",
    "sum_l sum_(i != k) hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k)",
    "hat(H)_k^H (Q - X_k X_k^H) hat(H)_k",
)
@both_transmissions
def test_eq_8_has_the_interference_without_the_users_own_signal(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    for k, H in enumerate(symbols.H):
        interference = covariance(net, net.H, k, others(k))
        assert agrees(herm(H) @ (symbols.Q - gram(symbols.X[k])) @ H, interference)
        assert_right_only_for_noncoherent(net, added_powers(net, net.H, k, others(k)), interference)
        assert differs(herm(H) @ symbols.Q @ H, interference)  # Eq. (25b)'s correction will not do.


@tries(
    "eq-8-error",
    "sum_l sum_i macron(H)_(l,k)^H W_(l,i) W_(l,i)^H macron(H)_(l,k)",
    "macron(H)_k^H Q macron(H)_k",
)
@both_transmissions
def test_eq_8_has_the_errors_of_all_users_signals(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    a_few_draws = net.H_bar[:, :, :10]
    for k in USERS:
        H_bar = joined(a_few_draws, k)
        caused = covariance(net, a_few_draws, k)
        assert agrees(herm(H_bar) @ symbols.Q @ H_bar, caused)
        assert_right_only_for_noncoherent(net, added_powers(net, a_few_draws, k), caused)
        assert differs(herm(H_bar) @ (symbols.Q - gram(symbols.X[k])) @ H_bar, caused)


def largest_f1(signals, totals):
    """Return the maximum of eq. (12) over Y and U, for any signals and covariances in it."""
    largest = 0
    for signal, total in zip(signals, totals, strict=True):
        Y = inv(total) @ signal
        identity = np.eye(signal.shape[1])
        error = identity - herm(signal) @ Y
        if np.linalg.eigvalsh(error).min() <= 0:
            return np.inf
        largest += f1_of_user(Y, inv(error) - identity, signal, total)
    return largest


@tries(
    "proposition-1",
    'max_(Y, U) f_1 = cal(R)", so P2 is equivalent to P1"',
    'max_(Y, U) f_1 = cal(R)_("lb") <= cal(R)", a lower bound"',
)
@both_transmissions
def test_p2_is_a_lower_bound_on_p1_and_not_its_equivalent(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    assert agrees(largest_f1(symbols.B, symbols.T), symbols.lower_bound)
    assert has_positive_mean(sum_rates(net) - symbols.lower_bound)


@both_transmissions
def test_the_lower_bound_is_eq_9_when_there_is_no_error(coherent):
    net = network(coherent)
    net = replace(net, var_D=0 * net.var_D, var_G=0 * net.var_G, var_S=0 * net.var_S)
    assert agrees(Symbols(net).lower_bound, sum_rates(net).mean())


@tries(
    "eq-12-signal", 'sum_l hat(H)_(l,k)^H W_(l,k)" and its Hermitian transpose"', 'B_k" and "B_k^H'
)
@tries(
    "eq-12-covariance",
    "sum_l sum_i hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k)",
    "hat(H)_k^H Q hat(H)_k",
)
@both_transmissions
def test_f1_reaches_the_lower_bound_only_with_one_signal_model(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    printed_signals = [added_amplitudes(net, k) for k in USERS]
    printed_totals = [
        added_powers(net, net.H, k) + symbols.E[k] + net.noise[k] * np.eye(Mu) for k in USERS
    ]
    bound = symbols.lower_bound
    assert agrees(largest_f1(symbols.B, symbols.T), bound)
    assert differs(largest_f1(printed_signals, printed_totals), bound)

    # Each printed term is right for one of the transmissions.
    assert_right_only_for_noncoherent(net, largest_f1(symbols.B, printed_totals), bound)
    assert agrees(largest_f1(printed_signals, symbols.T), bound) == coherent


def is_the_expectation_in_eq_13(net, E):
    """Say whether Tr(Ū Y^H E Y) is each user's part of the left side of eq. (13)."""
    symbols = Symbols(net)
    for k in USERS:
        left = symbols.U_bar[k] @ herm(symbols.Y[k])
        draws = tr(left @ covariance(net, net.H_bar, k) @ symbols.Y[k]).real
        if not is_mean_of(tr(left @ E[k] @ symbols.Y[k]).real, draws):
            return False
    return True


@tries(
    "eq-13",
    '"The right side, with one "delta_(G,k)^2" and "delta_(S,l)^2" for all IRSs"',
    'sum_k "Tr"(macron(U)_k Y_k^H E_k Y_k)',
)
@both_transmissions
def test_eq_13_needs_each_irss_own_variances(coherent):
    net = network(coherent)
    assert is_the_expectation_in_eq_13(net, Symbols(net).E)
    assert not is_the_expectation_in_eq_13(net, [printed_error_covariance(net, k) for k in USERS])


@both_transmissions
def test_with_equal_irss_the_printed_eq_13_is_right_for_noncoherent_transmission(coherent):
    net = with_equal_irss(network(coherent))
    printed = [printed_error_covariance(net, k) for k in USERS]
    assert_right_only_for_noncoherent(net, printed, Symbols(net).E)


@tries(
    "eq-14",
    'Y_k = tilde(V)_k^(-1) sum_l hat(H)_(l,k)^H W_(l,k)", with "tilde(V)_k" of eq. (15)"',
    'Y_k = T_k^(-1) B_k", with "T_k" of step 3"',
)
@both_transmissions
def test_eq_14_is_the_mmse_filter(coherent):
    net = with_equal_irss(network(coherent))  # This keeps the error of eq. (13) out of it.
    symbols = Symbols(net)
    for k in USERS:
        # What the MMSE filter gets wrong is uncorrelated with what the user receives.
        signal = gains(net, net.H, k, k)
        total = covariance(net, net.H, k) + symbols.E[k] + net.noise[k] * np.eye(Mu)
        assert agrees(total @ symbols.Y[k], signal)
        if coherent:
            assert differs(total @ printed_eq_14(net, k), signal)
        else:
            assert printed_eq_14(net, k).shape[1] < signal.shape[1]  # It misses most streams.


@tries(
    "eq-16",
    "U_k = sum_l W_(l,k)^H hat(H)_(l,k) tilde(V)_k^(-1) hat(H)_(l,k)^H W_(l,k)",
    'U_k = B_k^H tilde(V)_k^(-1) B_k", with "tilde(V)_k" of step 3"',
)
@both_transmissions
def test_eq_16_gives_the_users_rate(coherent):
    # With d = 1 the printed U is a scalar, so it cannot hold the L streams of noncoherent APs.
    net = with_equal_irss(network(coherent, d=1))
    symbols = Symbols(net)
    for k, U in enumerate(symbols.U):
        rate = user_rate(net, k, symbols.V_tilde[k])
        assert agrees(log_det(np.eye(len(U)) + U), rate)
        assert differs(log_det(1 + printed_eq_16(net, k)), rate)


def printed_eq_17(net, Y, U):
    U_bar = [np.eye(len(U_k)) + U_k for U_k in U]
    objective = 0
    for l in range(L):
        A = printed_eq_18(net, l, Y, U_bar, first_weight=U_bar, var_S=net.var_S[l].mean())
        for k in USERS:
            W = net.W[l, k]
            objective += tr(herm(W) @ A @ W) - 2 * tr(U_bar[k] @ herm(Y[k]) @ herm(net.H[l, k]) @ W)
    return objective.real


@tries(
    "eq-17",
    'sum_(l,k) "Tr"(W_(l,k)^H A_l W_(l,k)) - 2 "Re" sum_(l,k) "Tr"(macron(U)_k Y_k^H '
    "hat(H)_(l,k)^H W_(l,k))",
    'sum_k "Tr"(X_k^H A X_k) - 2 "Re" sum_k "Tr"(C_k^H X_k)',
)
@both_transmissions
def test_eq_17_is_what_the_precoders_change_in_f1(coherent):
    net = with_equal_irss(network(coherent))
    symbols = Symbols(net)
    other = replace(net, W=network(coherent, seed=1).W)
    gain = f1(other, symbols.Y, symbols.U) - f1(net, symbols.Y, symbols.U)
    before, after = (p3_objective(design, symbols.A, symbols.C) for design in (net, other))
    assert agrees(before - after, gain)

    if coherent:  # The printed form leaves out the terms that couple the APs.
        before, after = (printed_eq_17(design, symbols.Y, symbols.U) for design in (net, other))
        assert differs(before - after, gain)
    else:  # Its linear term is the trace of a matrix that is not square.
        product = symbols.U_bar[0] @ herm(symbols.Y[0]) @ herm(net.H[0, 0]) @ net.W[0, 0]
        assert product.shape == (L * Mu, Mu)


@tries(
    "eq-21",
    "W_(l,k) = (A_l + lambda_l I)^(-1) hat(H)_(l,k) Y_k U_k",
    '"Step 9 or 10, with "macron(U)_k = I + U_k" for "U_k',
)
@both_transmissions
def test_eq_21_solves_p3_with_u_bar_and_not_with_u(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    with_U = [symbols.H[k] @ symbols.Y[k] @ symbols.U[k] for k in USERS]
    corrected = with_next_precoders(net, symbols.A, symbols.C)
    printed = with_next_precoders(net, symbols.A, with_U)
    assert solves_p3(corrected, symbols)
    assert not solves_p3(printed, symbols)
    assert f1(printed, symbols.Y, symbols.U) < f1(corrected, symbols.Y, symbols.U)


def test_for_coherent_transmission_u_bar_alone_does_not_correct_eq_21():
    net = network(coherent=True)
    symbols = Symbols(net)
    W = net.W.copy()
    for l in range(L):
        right_side = np.array([net.H[l, k] @ symbols.Y[k] @ symbols.U_bar[k] for k in USERS])
        _, W[l] = algorithm_1(block(symbols.A, l, l), right_side, net.p_max[l])
    assert not solves_p3(replace(net, W=W), symbols)


def right_side_of_eq_25b(net, k, W):
    D, G, S = merged_links(net)
    reflected = herm(G[k]) @ np.diag(net.theta) @ S
    crossed = herm(D[k]) @ W @ herm(reflected) + reflected @ W @ D[k]
    return herm(D[k]) @ W @ D[k] + crossed + reflected @ W @ herm(reflected)


@tries(
    "eq-25b",
    "sum_l sum_i hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k) = hat(D)_k^H W hat(D)_k + dots",
    "hat(H)_k^H Q hat(H)_k = hat(D)_k^H Q hat(D)_k + dots",
)
@both_transmissions
def test_eq_25b_holds_with_q_on_both_sides(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    W = sum(gram(W_i) for W_i in stacked_precoders(net))
    for k, H in enumerate(symbols.H):
        assert agrees(herm(H) @ symbols.Q @ H, right_side_of_eq_25b(net, k, symbols.Q))
        assert differs(added_powers(net, net.H, k), right_side_of_eq_25b(net, k, W))


def test_the_printed_eq_25b_holds_if_only_one_ap_transmits():
    net = network(coherent=False)
    net = replace(net, W=net.W * np.array([0, 1, 0])[:, None, None, None])
    W = sum(gram(W_i) for W_i in stacked_precoders(net))
    assert agrees(added_powers(net, net.H, 0), right_side_of_eq_25b(net, 0, W))


@tries(
    "eq-25-to-29", 'W_k" and "W = sum_i W_i W_i^H', 'X_k" and "Q", which leads to steps 11 and 12"'
)
@both_transmissions
def test_eqs_25_to_29_with_x_and_q_lead_to_steps_11_and_12(coherent):
    net = network(coherent)
    symbols = Symbols(net)
    D, G, S = merged_links(net)
    for k in USERS:  # eq. (25a)
        assert agrees((herm(D[k]) + herm(G[k]) * net.theta @ S) @ symbols.X[k], symbols.B[k])

    Z, omega = steps_11_and_12(net, symbols)
    designs = with_random_phases(net)
    p4 = [p4_objective(design, symbols.Y, symbols.U_bar, symbols.X) for design in designs]
    assert agrees(p4, [p5_objective(Z, omega, design.theta) for design in designs])
    assert agrees(np.diff(p4), np.diff([f1(design, symbols.Y, symbols.U) for design in designs]))


def test_the_printed_p4_is_not_what_the_phases_change_in_the_printed_f1():
    net = network(coherent=False)
    Y = [printed_eq_14(net, k) for k in USERS]
    U = [printed_eq_16(net, k) for k in USERS]
    U_bar = [np.eye(Mu) + U_k for U_k in U]
    p4 = []
    objective = []
    for design in with_random_phases(net):
        p4.append(p4_objective(design, Y, U_bar, stacked_precoders(net)))
        by_user = [
            f1_of_user(Y[k], U[k], added_amplitudes(design, k), printed_eq_15(design, k))
            for k in USERS
        ]
        objective.append(sum(by_user))
    assert differs(np.diff(p4), np.diff(objective))


def lower_bound(net):
    return Symbols(net).lower_bound


@tries(
    "eq-41",
    "cal(R)(W^(t+1), Theta^(t+1)) >= cal(R)(W^(t+1), Theta^t) >= cal(R)(W^t, Theta^t)",
    'cal(R)_("lb") (W^(t+1), Theta^(t+1)) >= cal(R)_("lb") (W^t, Theta^t)',
)
@both_transmissions
def test_the_lower_bound_rises_over_each_iteration(coherent):
    net = network(coherent, d=1)
    for _ in range(4):
        halfway, after = iteration(net)
        assert lower_bound(halfway) > lower_bound(net)
        assert lower_bound(after) > lower_bound(net)
        net = after


@both_transmissions
def test_the_rate_of_eq_9_can_fall_over_an_iteration(coherent):
    # With one strong stream, each drawn error comes from one direction, which the user can null.
    # The mean error covariance hides that, so the lower bound gains by serving the other users.
    net = network(coherent, d=1)
    W = 1e-4 * net.W
    W[0, 0] = net.W[0, 0]
    net = replace(net, W=W, noise=1e-10 * net.noise)

    _, after = iteration(net)
    assert lower_bound(after) > lower_bound(net)
    assert has_positive_mean(sum_rates(net) - sum_rates(after))


@both_transmissions
def test_even_the_lower_bound_can_fall_over_the_phase_step(coherent):
    # Seek phases that already suit the next precoders. The stale Y and U then lead away from them.
    net = network(coherent, d=1)
    for _ in range(20):
        halfway, after = iteration(net)
        if lower_bound(after) < (1 - CLEARLY) * lower_bound(halfway):
            break
        suited = halfway
        for _ in range(15):
            Z, omega = steps_11_and_12(suited, Symbols(suited))
            suited = replace(suited, theta=sweep(Z, omega, suited.theta))
        net = replace(net, theta=suited.theta)
    assert lower_bound(net) < lower_bound(after) < (1 - CLEARLY) * lower_bound(halfway)
