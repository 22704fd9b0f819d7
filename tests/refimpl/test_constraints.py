"""Serving clusters and each kind of power limit, in the model, the solvers and the ceiling."""

from functools import partial

import numpy as np
import pytest

from refimpl import (
    Channels,
    Design,
    InputError,
    InputWarning,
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
from validation.cases.crowded import Kind
from validation.cases.networks import stream

SETS = ("interference", "two_cells", "user_centric", "total_power", "per_antenna")
D = np.ones((2, 3, 4, 1))


@pytest.mark.filterwarnings("ignore:the file's variable")
@pytest.mark.parametrize("name", SETS)
def test_the_best_known_rates_are_reached(data, name):
    path = data / "limits" / f"{name}.npz"
    stored = np.load(path)
    transmission = str(stored["transmission"])
    rates = []
    for channels, best in zip(load_channels(path), stored["best_rates"], strict=True):
        ours = solve(channels, "accelerated", transmission, channels.Mu, starts=8)
        by_rjd = solve(channels, "rjd", transmission, channels.Mu)
        for result in (ours, by_rjd):
            assert by_loops.violation(channels, result.W, result.theta) < 1e-9
        assert np.diff(by_rjd.history).min() > -1e-9
        assert ceiling(channels, transmission, max_iter=5).rate > max(best, ours.rate)
        rates.append(ours.rate)
    assert np.mean(rates) > 0.995 * stored["best_rates"].mean()


@pytest.mark.parametrize(("backend", "count"), [("compiled", 60), ("reference", 8)])
def test_designs_for_mixed_networks_are_feasible_and_scored_right(backend, count):
    for index in range(count):
        channels, settings = constrained_network(stream(0, "constrained", index))
        is_free = settings.get("modulus") == "free"
        for method in ("rjd", "accelerated"):
            result = solve(channels, method, backend=backend, max_iter=3, **settings)
            design = (result.W, result.theta)
            assert not result.W[~channels.serving].any()
            assert by_loops.violation(channels, *design, settings.get("bits"), is_free) < 1e-9
            expected = rate(channels, *design, settings["transmission"])
            assert result.rate == pytest.approx(expected, abs=1e-7)
            assert np.diff(result.history).min(initial=0) > -1e-8


def test_the_average_objective_keeps_to_the_constraints():
    channels = Kind(2, 2, 2, N=2, snr_db=10, error=0.1).draw(stream(0, "average"))
    channels = channels.replace(serving=[[1, 1], [0, 1]], power_limit="per-antenna", p_max=5)
    result = solve(channels, "accelerated", "coherent", objective="average", max_iter=30)
    assert by_loops.violation(channels, result.W, result.theta) < 1e-9
    assert result.evaluations > solve(channels, "accelerated", "coherent", max_iter=30).evaluations


def test_clusters_need_few_steps_at_high_snr():
    channels = Scenario(cluster_size=3, Mu=1, p_max=1e3, kappa2=0).draw(0)
    result = solve(channels, "accelerated", "coherent")
    assert result.converged
    assert result.evaluations < 3000  # The plain ascent takes about 15,000.


def test_oscillating_multipliers_settle(monkeypatch):
    channels = Scenario(power_limit="per-antenna").draw(0)
    run = partial(solve, channels, "accelerated", "coherent", max_iter=100, backend="compiled")
    assert run().converged
    monkeypatch.setattr(tolerances, "MOST_STIFFNESS", tolerances.STIFFNESS)
    assert not run().converged


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"serving": np.ones((3, 2))}, r"serving: expected shape \(L, K\) = \(2, 3\)"),
        ({"serving": True}, "serving: expected shape"),
        ({"serving": np.full((2, 3), 0.5)}, "only 0 and 1.*0.5"),
        ({"serving": np.full((2, 3), np.nan)}, "only 0 and 1.*nan"),
        ({"serving": [[1, 0, 1], [1]]}, "rows of equal length"),
        ({"serving": "all"}, "zeros and ones"),
        ({"power_limit": "sum"}, "power_limit.*per-ap, total, per-antenna"),
        ({"power_limit": "total", "p_max": [1, 2]}, r"p_max.*\(1,\).*all APs together"),
        ({"power_limit": "per-antenna", "p_max": [1, 2]}, r"p_max.*\(2, 4\).*each antenna"),
        ({"p_max": np.ones((2, 4))}, r"p_max.*\(2,\).*each AP"),
    ],
)
def test_bad_constraints_are_named(given, words):
    with pytest.raises(InputError, match=words):
        Channels(**{"D": D, "p_max": 1, "noise": 1} | given)
    with pytest.raises(InputError, match=words):
        Scenario(L=2, K=3, **given)


def test_bad_cluster_sizes_are_named():
    with pytest.raises(InputError, match="cluster_size: expected at most the L = 6 APs, got 7"):
        Scenario(cluster_size=7)
    with pytest.raises(InputError, match="cluster_size"):
        Scenario(cluster_size=0)
    with pytest.raises(InputError, match="both given"):
        Scenario(cluster_size=1, serving=np.ones((6, 4)))


def test_a_start_outside_the_clusters_and_the_printed_methods_are_refused():
    channels = Channels(D=D, p_max=1, noise=1, serving=[[1, 1, 0], [0, 1, 1]])
    with pytest.raises(InputError, match="start: .*outside the serving clusters"):
        solve(channels, start=Design(0.1 * D, None))
    for own in (channels, channels.replace(serving=None, power_limit="total", p_max=1)):
        with pytest.raises(InputError, match="'rjd-printed' is the manuscript's algorithm"):
            solve(own, "rjd-printed")


@pytest.mark.parametrize("method", ["rjd", "accelerated"])
@pytest.mark.filterwarnings("error")
def test_an_unserved_user_gets_one_warning_and_an_idle_ap_is_silent(method, transmission):
    channels = Kind(3, 3, 2, N=2, snr_db=30).draw(stream(0, "unserved"))
    with pytest.warns(InputWarning, match="no AP serves the 3rd user"):
        channels = channels.replace(serving=[[1, 0, 0], [0, 0, 0], [1, 1, 0]])
    result = solve(channels, method, transmission)
    assert result.user_rates[2] == 0
    assert result.rate > 1
    assert not result.W[1].any()

    with pytest.warns(InputWarning, match="the 1st user and 2 more"):
        nobody = channels.replace(serving=np.zeros((3, 3)))
    assert solve(nobody, method, transmission).rate == 0
    assert ceiling(nobody, transmission).rate == 0


def test_a_scenario_serves_each_user_by_its_nearest_aps():
    scenario = Scenario(K=2, user_x=(5, 130), user_radius=0)
    channels = scenario.replace(cluster_size=2).draw(0)
    assert [np.flatnonzero(column).tolist() for column in channels.serving.T] == [[0, 1], [3, 4]]
    assert np.array_equal(channels.D, scenario.draw(0).D)
    assert np.array_equal(channels.without_irs().without_error().serving, channels.serving)


def test_the_defaults_leave_channels_as_they_were():
    plain = Channels(D=D, p_max=1, noise=1)
    stated = plain.replace(serving=np.ones((2, 3)), power_limit="per-ap")
    assert vars(stated).keys() == vars(plain).keys()
    assert plain.serving.shape == (2, 3)
    assert plain.serving.all()
    assert plain.power_limit == "per-ap"


@pytest.mark.filterwarnings("error")
def test_only_a_users_own_aps_count_towards_the_warning_of_unused_streams():
    pairs = Channels(D=np.ones((2, 2, 1, 2)), p_max=1, noise=1, serving=np.eye(2))
    assert solve(pairs, transmission="coherent").W.shape[-1] == 1
    with pytest.warns(InputWarning, match="send up to 2"):
        solve(pairs.replace(serving=[[1, 1], [0, 1]]), transmission="coherent")


def test_zero_forcing_nulls_the_others_from_within_each_cluster():
    channels = Kind(3, 3, 2, snr_db=80).draw(stream(0, "nulls")).replace(serving=1 - np.eye(3))
    W = zero_forcing(make_problem(channels, "coherent"), np.zeros((0, 0)), 1)
    received = np.abs(np.einsum("lkb,lib->ki", channels.D[..., 0].conj(), W[..., 0]))
    assert not W[~channels.serving].any()
    assert received[~np.eye(3, dtype=bool)].max() < 1e-5 * received.diagonal().min()
