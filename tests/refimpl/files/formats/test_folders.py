"""Folders with one draw in each file."""

import numpy as np
import pytest

import refimpl
from refimpl import InputError, load_channels, load_designs
from refimpl.__main__ import main

NUMBERS = (10, 9, 1)


@pytest.fixture
def folder(tmp_path, worked):
    """Three draws, each with its file's number as p_max, and a hidden file."""
    folder = tmp_path / "channels"
    for number in NUMBERS:
        refimpl.save_channels(folder / f"ch_{number}.mat", worked[0].replace(p_max=number))
    (folder / ".DS_Store").write_text("x")
    return folder


def test_channels_are_read_in_natural_order(folder):
    assert [draw.p_max[0] for draw in load_channels(folder)] == [1, 9, 10]


def test_designs_are_read_in_natural_order(tmp_path, worked):
    channels, design = worked
    for number in NUMBERS:
        refimpl.save_designs(tmp_path / f"{number}.npz", design._replace(W=number * design.W))
    designs = load_designs(tmp_path, [channels] * len(NUMBERS))
    np.testing.assert_allclose(designs[1].W, 9 * design.W)


def test_an_output_may_not_become_one_of_the_draws(folder):
    assert main(["solve", str(folder), "--out", str(folder / "d.mat")]) == 2


@pytest.mark.parametrize(
    ("name", "make_content", "message"),
    [
        ("ch_09.npz", lambda channels: channels, "same draw"),
        ("ch_2.npz", lambda channels: [channels] * 2, "ch_2.npz: holds 2 draws"),
        ("ch_2.npz", lambda channels: channels.without_irs(), "ch_2.npz: holds Channels.*R=0"),
    ],
)
def test_a_file_that_is_not_one_more_draw_is_refused(folder, worked, name, make_content, message):
    refimpl.save_channels(folder / name, make_content(worked[0]))
    with pytest.raises(InputError, match=message):
        load_channels(folder)


def test_a_file_that_cannot_be_read_is_not_skipped(folder):
    (folder / "ch_2.pt").write_bytes(b"\x80\x02")
    with pytest.raises(InputError, match="ch_2.pt: .*pickle"):
        load_channels(folder)
