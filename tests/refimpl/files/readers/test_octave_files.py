"""Files in our own format that Octave wrote, with tests/data/octave/write_files.m."""

import pytest
import scipy.io

import refimpl
from refimpl import InputWarning, load_channels, load_designs
from tests.support.files import assert_same


@pytest.fixture(scope="module")
def channels(data):
    (channels,) = load_channels(data / "octave" / "channels.mat")
    return channels


@pytest.mark.parametrize(
    ("name", "tolerance"), [("design.mat", {"abs": 1e-9}), ("design_cells.mat", {"rel": 1e-6})]
)
def test_a_design_has_the_rate_that_octaves_loops_gave(data, channels, name, tolerance):
    by_loops = scipy.io.loadmat(data / "octave" / "loop_rate.mat")["total"].item()
    design = load_designs(data / "octave" / name, channels)[0]
    assert refimpl.rate(channels, *design) == pytest.approx(by_loops, **tolerance)


def test_a_struct_with_other_names_can_be_mapped(data, channels):
    names = {"D": "Hd", "G": "Hr", "S": "G"}
    assert_same(load_channels(data / "octave" / "struct_v6.mat", names)[0], channels)


def test_single_antennas_get_their_dropped_axes_back(data):
    with pytest.warns(InputWarning, match="could be draws"):
        (loaded,) = load_channels(data / "octave" / "single_antenna.mat")
    assert loaded.D.shape == (2, 3, 1, 1)
    assert loaded.D[1, 2, 0, 0] == 6
    assert loaded.R == 0
