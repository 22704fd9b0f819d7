"""Cascaded channels in files, and in copies."""

import copy
import pickle

import numpy as np
import pytest

import refimpl
from tests.support.files import assert_same, write
from tests.support.solver_cases import SMALL, SMALL_CASCADED


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_they_are_loaded_as_they_were_saved(tmp_path, suffix):
    path = tmp_path / f"channels.{suffix}"
    draws = [SMALL_CASCADED.draw(seed) for seed in range(2)]
    refimpl.save_channels(path, draws)
    assert_same(refimpl.load_channels(path)[1], draws[1])


def test_they_survive_pickling_and_copying():
    channels = SMALL_CASCADED.draw(1)
    assert_same(pickle.loads(pickle.dumps(channels)), channels)
    assert_same(copy.deepcopy(channels), channels)


@pytest.mark.parametrize(("scenario", "version"), [(SMALL_CASCADED, 2), (SMALL, 1)])
def test_they_are_format_2_and_others_stay_format_1(tmp_path, scenario, version):
    path = tmp_path / "channels.npz"
    refimpl.save_channels(path, scenario.draw(0))
    assert np.load(path)["format_version"] == version


def test_a_file_may_give_kappa2_in_place_of_their_variances(tmp_path):
    channels = SMALL_CASCADED.draw()
    variables = {name: getattr(channels, name) for name in ("D", "cascaded", "p_max", "noise")}
    path = write(tmp_path / "channels.mat", variables | {"kappa2": 0.01})
    assert_same(refimpl.load_channels(path)[0], channels)
