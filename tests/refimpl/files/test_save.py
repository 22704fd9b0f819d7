"""What we save loads again, and so does what earlier releases saved."""

import itertools

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import refimpl
from refimpl import Channels, Design, load_channels, load_designs
from refimpl.arrays import complex_normal
from tests.support.files import assert_same, write


def random_draws(rng, count, L, R, K, Mb, Mu, N):
    shared = {
        "p_max": rng.uniform(1, 2, L),
        "noise": rng.uniform(1, 2, K),
        "weights": rng.random(K),
    }
    shapes = {"D": (L, K, Mb, Mu), "G": (R, K, N, Mu), "S": (L, R, N, Mb)}
    draws = []
    for _ in range(count):
        links = {link: 1 + complex_normal(rng, shape) for link, shape in shapes.items()}
        variances = {f"var_{link}": rng.random(shape[:2]) for link, shape in shapes.items()}
        draws.append(Channels(**links, **variances, **shared))
    return draws


def save_as_one_workspace(path, draws, designs, version):
    """Save both, and then save their variables again as MATLAB would, which drops axes."""
    refimpl.save_channels(path, draws)
    variables = scipy.io.loadmat(path)
    refimpl.save_designs(path, designs)
    variables |= scipy.io.loadmat(path)
    workspace = {name: value for name, value in variables.items() if not name.startswith("_")}
    write(path, workspace, version)


@settings(max_examples=2)
@given(st.integers(0, 2**32))
def test_every_combination_of_length_one_axes_round_trips(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    path = tmp_path_factory.mktemp("axes") / "file.mat"
    for is_long in itertools.product((False, True), repeat=8):
        count, L, R, K, Mb, Mu, N, d = np.where(is_long, rng.integers(2, 4, 8), 1)
        draws = random_draws(rng, count, L, R, K, Mb, Mu, N)
        designs = [
            Design(complex_normal(rng, (L, K, Mb, d)), complex_normal(rng, (R, N))) for _ in draws
        ]
        version = "v7.3" if rng.random() < 0.1 else "v5"  # v7.3 is slow to write.
        save_as_one_workspace(path, draws, designs, version)

        for loaded, expected in zip(load_channels(path), draws, strict=True):
            assert_same(loaded, expected)
        for loaded, expected in zip(load_designs(path, draws), designs, strict=True):
            np.testing.assert_array_equal(loaded.W, expected.W)
            np.testing.assert_array_equal(loaded.theta, expected.theta)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_format_version_1_still_opens(data, worked, suffix):
    channels, design = worked
    draws = load_channels(data / "v1" / f"channels.{suffix}")
    assert len(draws) == 2
    assert_same(draws[1], channels)
    designs = load_designs(data / "v1" / f"design.{suffix}", draws)
    np.testing.assert_array_equal(designs[1].W, design.W)
