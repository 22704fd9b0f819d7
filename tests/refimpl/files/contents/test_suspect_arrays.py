"""Warnings for arrays that load, but may be no channel or only half of one."""

import numpy as np
import pytest

from refimpl import InputWarning, load_channels, load_designs
from refimpl.__main__ import main


def test_solving_a_mask_warns(tmp_path, data, capsys):
    source = data / "faults" / "mask_called_D.mat"
    powers = ["--p-max", "1", "--noise", "1"]
    assert main(["solve", str(source), *powers, "--out", str(tmp_path / "d.npz")]) == 0
    warnings = capsys.readouterr().err
    assert "every link is real" in warnings
    assert "D has only zeros and ones" in warnings


def test_half_of_a_link_is_pointed_out(tmp_path, worked):
    channels = worked[0]
    variables = vars(channels) | {"D": channels.D.real, "D_imag": channels.D.imag}
    np.savez(tmp_path / "c.npz", **variables)
    with pytest.warns(InputWarning, match="D_imag looks like its imaginary part"):
        load_channels(tmp_path / "c.npz")


def test_half_of_a_precoder_is_pointed_out(tmp_path, worked):
    channels, (W, theta) = worked
    np.savez(tmp_path / "d.npz", W=W.real, W_im=W.imag, theta=theta)
    with pytest.warns(InputWarning, match="W_im looks like"):
        load_designs(tmp_path / "d.npz", channels)
