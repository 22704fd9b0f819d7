"""What the `solve` command says about its design, beyond the rate."""

import pytest

import refimpl
from refimpl.__main__ import main


@pytest.mark.parametrize(("p_max", "is_far"), [(0.1, False), (1e3, True)])
def test_it_suggests_accelerated_if_rjd_stops_far_from_stationary(tmp_path, capsys, p_max, is_far):
    path = tmp_path / "channels.npz"
    refimpl.save_channels(path, refimpl.Scenario(p_max=p_max, kappa2=0).draw(0))
    assert main(["solve", str(path), "--out", str(tmp_path / "design.npz")]) == 0
    assert ("--method accelerated" in capsys.readouterr().err) == is_far


def test_it_prints_the_ceiling_if_asked(tmp_path, data, worked, capsys):
    channels, _ = worked
    path = data / "worked_channels.npz"
    assert main(["solve", str(path), "--ceiling", "--out", str(tmp_path / "design.npz")]) == 0
    assert f"mean ceiling: {refimpl.ceiling(channels).rate:.6f}" in capsys.readouterr().out
