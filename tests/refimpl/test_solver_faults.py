"""Networks on which a solver can easily raise, or miss a known optimum."""

import itertools
import warnings

import numpy as np
import pytest

import refimpl
from refimpl import Design, InputWarning, solve
from refimpl.model.feasible import feasible_set
from tests.support.mixed_networks import mixed_network
from validation.cases.crowded import Kind
from validation.cases.networks import stream
from validation.study.definition.study_file import load_study

BACKENDS = ["compiled", "reference"]


def load(data, name):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return refimpl.load_channels(data / "faults" / f"{name}.npz")


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_ap_whose_power_fades_away_stays_silent(data, backend):
    draws = load(data, "fading_ap")
    rates = [solve(channels, "accelerated", backend=backend).rate for channels in draws]
    assert np.all(np.round(rates, 3) >= [9.203, 8.804])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["rjd", "accelerated"])
def test_a_start_may_be_faint_enough_to_underflow(method, backend, transmission):
    channels = Kind(2, 2, 2, N=2, snr_db=10).draw(stream(0, "faint"))
    start = solve(channels, max_iter=0)
    one_ap = np.array([1, 0]).reshape(2, 1, 1, 1)
    for amplitude, is_faint in itertools.product([1e-100, 1e-150, 1e-161], [one_ap, True]):
        W = start.W * np.where(is_faint, amplitude, 1)
        found = solve(
            channels, method, transmission, start=(W, start.theta), max_iter=2, backend=backend
        )
        assert not feasible_set(channels).infeasibility(Design(found.W, found.theta))
        assert found.rate >= refimpl.rate(channels, W, start.theta, transmission) - 1e-12


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mixed_networks_end_feasible_at_the_rate_that_is_reported():
    for index in range(40):
        channels, settings = mixed_network(stream(0, "mixed", index))
        found = solve(channels, "accelerated", backend="compiled", max_iter=30, **settings)
        feasible = feasible_set(channels, settings.get("bits"), settings.get("modulus", "fixed"))
        assert not feasible.infeasibility(Design(found.W, found.theta))
        scored = refimpl.rate(channels, found.W, found.theta, settings["transmission"])
        assert found.rate == pytest.approx(scored, rel=1e-7, abs=1e-10)


def best_by_trying_all(channels, bits):
    grid = channels.alpha * np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    gains = channels.D.conj().ravel()
    for path in channels.G.conj().ravel() * channels.S.ravel():
        gains = np.add.outer(gains, path * grid).ravel()
    return np.log2(1 + np.abs(gains).max() ** 2 * channels.p_max[0] / channels.noise[0])


def test_one_bit_with_a_direct_link(data):
    (channels,) = load(data, "one_bit_direct")
    assert solve(channels, "accelerated", bits=1).rate == pytest.approx(5.4398, abs=1e-4)


@pytest.mark.parametrize(("bits", "elements"), [(1, 12), (2, 7)])
def test_single_antenna_links_match_exhaustive_search(bits, elements):
    for snr_db, direct, index in itertools.product([-50, 0, 30], [0, 0.05, 1, 10], range(3)):
        kind = Kind(1, 1, 1, N=elements, snr_db=snr_db, direct=direct)
        channels = kind.draw(stream(index, kind)).replace(alpha=0.8)
        found = solve(channels, "accelerated", bits=bits, backend="compiled")
        assert found.rate == pytest.approx(best_by_trying_all(channels, bits), rel=1e-7)


def test_a_long_one_bit_link_matches_the_best_dividing_line():
    """The best signs agree with the projections of the paths on some direction."""
    for index in range(5):
        channels = Kind(1, 1, 1, N=200, snr_db=-30).draw(stream(index, "long"))
        paths = np.append(channels.G.conj() * channels.S, channels.D.conj())
        directions = 1j * paths * np.exp(1e-9j)
        signs = np.sign(np.outer(directions.conj(), paths).real)
        best = np.log2(1 + channels.p_max[0] * np.abs(signs @ paths).max() ** 2)
        assert solve(channels, "accelerated", bits=1).rate == pytest.approx(best, rel=1e-9)


def test_a_default_that_holds_the_network_back_is_warned_of(data):
    (channels,) = load(data, "one_antenna_aps")
    with pytest.warns(InputWarning, match="streams=4") as caught:
        assert solve(channels, "accelerated", "coherent").rate == pytest.approx(11.89, abs=0.01)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_a_choice_of_streams_is_not_warned_of(data):
    (channels,) = load(data, "one_antenna_aps")
    every = solve(channels, "accelerated", "coherent", streams=4)
    assert every.rate == pytest.approx(27.98, abs=0.01)
    one = solve(channels, "rjd", "coherent", streams=1)
    assert solve(channels, "rjd", "coherent", start=(one.W, one.theta)).W.shape[-1] == 1
    assert solve(channels, "rjd", "noncoherent").W.shape[-1] == 1
    assert solve(refimpl.Channels(D=channels.D[:1], p_max=1, noise=1), "rjd", "coherent").converged


def test_a_study_warns_of_the_default_before_it_runs(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('schemes = ["rjd"]\ntransmission = "coherent"\n[scenario]\nMb = 1\n')
    with pytest.warns(InputWarning, match="streams=2"):
        load_study(path)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_irs_is_turned_to_feed_a_second_beam(data, backend):
    (channels,) = load(data, "second_beam")
    found = solve(channels, "accelerated", "coherent", backend=backend)
    assert found.rate == pytest.approx(11.195, abs=1e-3)


def test_the_irs_is_turned_to_feed_a_blocked_user():
    """The IRS can help a user who has a direct link a little, or serve one who has none."""
    elements = np.arange(32)
    to_users = np.array([np.ones(32), (-1.0) ** elements])
    channels = refimpl.Channels(
        D=np.array([[[10, 0], [0, 0]]])[..., None],
        G=to_users[None, ..., None] / 32,
        S=np.broadcast_to([0, 3], (1, 1, 32, 2)),
        p_max=1,
        noise=1,
    )
    water_level = (1 + 1 / 100 + 1 / 9) / 2
    both = np.log2(100 * water_level) + np.log2(9 * water_level)
    rates = [solve(channels, "accelerated", seed=seed).rate for seed in range(10)]
    assert rates == pytest.approx([both] * 10, abs=0.01)
