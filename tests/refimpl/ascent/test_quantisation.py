"""The accelerated solver with discrete phases."""

import itertools

import numpy as np
import pytest

from refimpl import Scenario, solve
from tests.support.solver_cases import awkward_channels
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng


def test_quantising_gradually_beats_rjd_on_the_grid():
    channels = Scenario().draw(1)
    gradual = solve(channels, "accelerated", bits=2)
    on_the_grid = solve(channels, "rjd", bits=2)
    assert gradual.rate > 1.04 * on_the_grid.rate


def test_it_never_ends_below_a_good_start():
    channels = Scenario(N=5).draw(2)
    good = solve(channels, "accelerated", bits=1, starts=20)
    restarted = solve(channels, "accelerated", bits=1, start=(good.W, good.theta))
    assert restarted.rate >= good.rate - 1e-9


def test_one_bit_with_a_direct_link_reaches_the_known_rate():
    (channels,) = awkward_channels("one_bit_direct")
    assert solve(channels, "accelerated", bits=1).rate == pytest.approx(5.4398, abs=1e-4)


def best_rate_by_trying_all(channels, bits):
    """Return the highest rate of a single-antenna link, over every choice of discrete phases."""
    grid = channels.alpha * np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    amplitudes = channels.D.conj().ravel()
    for path in channels.G.conj().ravel() * channels.S.ravel():
        amplitudes = np.add.outer(amplitudes, path * grid).ravel()
    return np.log2(1 + np.abs(amplitudes).max() ** 2 * channels.p_max[0] / channels.noise[0])


@pytest.mark.parametrize(("bits", "elements"), [(1, 12), (2, 7)])
def test_single_antenna_links_match_exhaustive_search(bits, elements):
    for snr_db, direct, seed in itertools.product([-50, 0, 30], [0, 0.05, 1, 10], range(3)):
        kind = NetworkKind(1, 1, 1, N=elements, snr_db=snr_db, direct=direct)
        channels = kind.draw(named_rng(seed, kind)).replace(alpha=0.8)
        result = solve(channels, "accelerated", bits=bits, backend="compiled")
        assert result.rate == pytest.approx(best_rate_by_trying_all(channels, bits), rel=1e-7)


def test_a_long_one_bit_link_matches_the_best_dividing_line():
    """The best signs agree with the projections of the paths on some direction."""
    for seed in range(5):
        channels = NetworkKind(1, 1, 1, N=200, snr_db=-30).draw(named_rng(seed, "long"))
        paths = np.append(channels.G.conj() * channels.S, channels.D.conj())

        # The signs change only where the direction passes a right angle to some path.
        directions = 1j * paths * np.exp(1e-9j)
        signs = np.sign(np.outer(directions.conj(), paths).real)
        best_rate = np.log2(1 + channels.p_max[0] * np.abs(signs @ paths).max() ** 2)
        assert solve(channels, "accelerated", bits=1).rate == pytest.approx(best_rate, rel=1e-9)
