"""The solvers and the ceiling, under serving clusters and each kind of power limit."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest

from refimpl import (
    Channels,
    Design,
    InputError,
    InputWarning,
    Result,
    Scenario,
    ceiling,
    load_channels,
    rate,
    solve,
    tolerances,
)
from refimpl.ascent.zero_forcing import zero_forcing
from refimpl.model.problem import make_problem
from tests.support.mixed_networks import constrained_network
from validation.cases import by_loops
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng

METHODS = ("rjd", "accelerated")


# Stored networks, whose best rates are known


class StoredDraw(NamedTuple):
    """A stored draw with its best known rate, and what our two methods make of it."""

    channels: Channels
    best_known_rate: float
    accelerated: Result
    rjd: Result


@pytest.fixture(
    scope="module",
    params=["interference", "two_cells", "user_centric", "total_power", "per_antenna"],
)
def stored_draws(request, data):
    path = data / "limits" / f"{request.param}.npz"
    with np.load(path) as stored:
        transmission = str(stored["transmission"])
        best_known_rates = stored["best_rates"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="the file's variable")
        draws = load_channels(path)

    return [
        StoredDraw(
            channels,
            best_known_rate,
            accelerated=solve(channels, "accelerated", transmission, streams=channels.Mu, starts=8),
            rjd=solve(channels, "rjd", transmission, streams=channels.Mu),
        )
        for channels, best_known_rate in zip(draws, best_known_rates, strict=True)
    ]


def test_the_best_known_rates_are_reached(stored_draws):
    our_mean = np.mean([draw.accelerated.rate for draw in stored_draws])
    best_known_mean = np.mean([draw.best_known_rate for draw in stored_draws])
    assert our_mean > 0.995 * best_known_mean


def test_designs_for_stored_networks_are_feasible(stored_draws):
    for draw in stored_draws:
        for result in (draw.accelerated, draw.rjd):
            assert by_loops.violation(draw.channels, result.W, result.theta) < 1e-9


def test_rjd_ascends_on_stored_networks(stored_draws):
    for draw in stored_draws:
        assert np.diff(draw.rjd.history).min() > -1e-9


def test_the_ceiling_is_above_every_known_rate(stored_draws):
    for draw in stored_draws:
        bound = ceiling(draw.channels, draw.accelerated.transmission, max_iter=5)
        assert bound.rate > max(draw.best_known_rate, draw.accelerated.rate)


# Random networks of mixed sizes

NETWORKS_FOR_EACH_BACKEND = {"compiled": 60, "reference": 8}


class MixedRun(NamedTuple):
    """A few iterations of one method on a random network."""

    channels: Channels
    settings: dict[str, object]  # the keyword arguments of `solve`
    result: Result


@pytest.fixture(scope="module", params=NETWORKS_FOR_EACH_BACKEND)
def mixed_runs(request):
    backend = request.param
    runs = []
    for index in range(NETWORKS_FOR_EACH_BACKEND[backend]):
        channels, settings = constrained_network(named_rng(0, "constrained", index))
        for method in METHODS:
            result = solve(channels, method, backend=backend, max_iter=3, **settings)
            runs.append(MixedRun(channels, settings, result))
    return runs


def test_precoders_are_exactly_zero_outside_the_clusters(mixed_runs):
    for channels, _, result in mixed_runs:
        assert not result.W[~channels.serving].any()


def test_designs_for_mixed_networks_are_feasible(mixed_runs):
    for channels, settings, result in mixed_runs:
        bits = settings.get("bits")
        is_free = settings.get("modulus") == "free"
        assert by_loops.violation(channels, result.W, result.theta, bits, is_free) < 1e-9


def test_the_reported_rate_is_that_of_the_design(mixed_runs):
    for channels, settings, result in mixed_runs:
        expected = rate(channels, result.W, result.theta, settings["transmission"])
        assert result.rate == pytest.approx(expected, abs=1e-7)


def test_both_methods_ascend_on_mixed_networks(mixed_runs):
    for run in mixed_runs:
        assert np.diff(run.result.history).min(initial=0) > -1e-8


# Users that no AP serves


@pytest.fixture(scope="module")
def three_users():
    return NetworkKind(3, 3, 2, N=2, snr_db=30).draw(named_rng(0, "unserved"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error")  # Only building the channels may warn, and not solving.
def test_an_unserved_user_gets_no_rate_and_an_idle_ap_is_silent(three_users, method, transmission):
    with pytest.warns(InputWarning, match="no AP serves the 3rd user"):
        channels = three_users.replace(serving=[[1, 0, 0], [0, 0, 0], [1, 1, 0]])
    result = solve(channels, method, transmission)
    assert result.user_rates[2] == 0
    assert result.rate > 1
    assert not result.W[1].any()


@pytest.mark.filterwarnings("error")
def test_a_network_that_serves_nobody_has_no_rate(three_users, transmission):
    with pytest.warns(InputWarning, match="the 1st user and 2 more"):
        channels = three_users.replace(serving=np.zeros((3, 3)))
    for method in METHODS:
        assert solve(channels, method, transmission).rate == 0
    assert ceiling(channels, transmission).rate == 0


# What `solve` refuses, or warns of

D = np.ones((2, 3, 4, 1))
CLUSTERED = Channels(D=D, p_max=1, noise=1, serving=[[1, 1, 0], [0, 1, 1]])


def test_a_start_outside_the_clusters_is_refused():
    all_aps_send_to_all = Design(W=np.full((2, 3, 4, 1), 0.1), theta=None)
    with pytest.raises(InputError, match="start: .*outside the serving clusters"):
        solve(CLUSTERED, start=all_aps_send_to_all)


def test_the_printed_algorithm_refuses_constraints_that_the_manuscript_lacks():
    under_total_power = CLUSTERED.replace(serving=None, power_limit="total", p_max=1)
    for channels in (CLUSTERED, under_total_power):
        with pytest.raises(InputError, match="'rjd-printed' is the manuscript's algorithm"):
            solve(channels, "rjd-printed")


@pytest.mark.filterwarnings("error")
def test_only_a_users_own_aps_count_towards_the_warning_of_unused_streams():
    one_ap_each = Channels(D=np.ones((2, 2, 1, 2)), p_max=1, noise=1, serving=np.eye(2))
    assert solve(one_ap_each, transmission="coherent").W.shape[-1] == 1

    two_aps_for_one_user = one_ap_each.replace(serving=[[1, 1], [0, 1]])
    with pytest.warns(InputWarning, match="send up to 2"):
        solve(two_aps_for_one_user, transmission="coherent")


# Parts of "accelerated"


def test_the_average_objective_keeps_to_the_constraints():
    channels = NetworkKind(2, 2, 2, N=2, snr_db=10, error=0.1).draw(named_rng(0, "average"))
    channels = channels.replace(serving=[[1, 1], [0, 1]], power_limit="per-antenna", p_max=5)
    for_the_rate = solve(channels, "accelerated", "coherent", max_iter=30)
    for_the_average = solve(channels, "accelerated", "coherent", objective="average", max_iter=30)
    assert for_the_average.evaluations > for_the_rate.evaluations  # It did take further steps.
    assert by_loops.violation(channels, for_the_average.W, for_the_average.theta) < 1e-9


def test_clusters_need_few_steps_at_high_snr():
    channels = Scenario(cluster_size=3, Mu=1, p_max=1e3, kappa2=0).draw(0)
    result = solve(channels, "accelerated", "coherent")
    assert result.converged
    assert result.evaluations < 3000  # The plain ascent takes about 15,000.


def solve_with_oscillating_multipliers():
    """Solve a network on which a weak penalty on the power limits makes their multipliers swing."""
    channels = Scenario(power_limit="per-antenna").draw(0)
    return solve(channels, "accelerated", "coherent", max_iter=100, backend="compiled")


def test_oscillating_multipliers_settle():
    assert solve_with_oscillating_multipliers().converged


def test_oscillating_multipliers_settle_only_if_their_stiffness_may_grow(monkeypatch):
    # The default stiffness is at the edge of being enough here, so that the processor's rounding
    # decides whether it is. An eighth of it is clearly too weak.
    too_weak = tolerances.STIFFNESS / 8
    monkeypatch.setattr(tolerances, "STIFFNESS", too_weak)
    assert solve_with_oscillating_multipliers().converged
    monkeypatch.setattr(tolerances, "MOST_STIFFNESS", too_weak)
    assert not solve_with_oscillating_multipliers().converged


def test_zero_forcing_nulls_the_others_from_within_each_cluster():
    channels = (
        NetworkKind(3, 3, 2, snr_db=80).draw(named_rng(0, "nulls")).replace(serving=1 - np.eye(3))
    )
    no_phases = np.zeros((0, 0))
    W = zero_forcing(make_problem(channels, "coherent"), no_phases, 1)
    assert not W[~channels.serving].any()

    # Entry (k, i) is the amplitude with which user k receives the stream of user i.
    received = np.abs(np.einsum("lkb,lib->ki", channels.D[..., 0].conj(), W[..., 0]))
    interference = received[~np.eye(3, dtype=bool)]
    assert interference.max() < 1e-5 * received.diagonal().min()
