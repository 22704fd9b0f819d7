"""The file that `solve` writes: that it reads back, and that no work is lost."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

import refimpl
from refimpl.__main__ import main
from refimpl.commands import solve as command
from tests.support.example_files import work_in_a_copy


class WatchedSolver:
    """Stands in for `refimpl.solve`. It lists the draws that it solves, and can press Ctrl-C."""

    def __init__(self):
        self.solved = []
        self.interrupt_at = None

    def __call__(self, channels, seed, **settings):
        _, draw = seed
        if draw == self.interrupt_at:
            raise KeyboardInterrupt
        self.solved.append(draw)
        return refimpl.solve(channels, seed=seed, **settings)


@pytest.fixture
def solver(tmp_path, data, monkeypatch):
    """The command's solver, while it works among the examples of layouts."""
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    watched = WatchedSolver()
    monkeypatch.setattr(command, "solve", watched)
    return watched


def solve_into(out, *flags, example="rows"):
    return main(["solve", f"{example}.mat", "--layout", f"{example}.toml", "--out", out, *flags])


def assert_nothing_was_done(solver):
    assert solver.solved == []
    assert list(Path().glob("d.mat*")) == []
    assert list(Path().glob(".*")) == []


def test_free_moduli_in_a_layout_of_angles_are_refused_before_solving(solver, capsys):
    assert solve_into("d.mat", "--modulus", "free", example="columns") == 2
    assert "radians hold no moduli" in capsys.readouterr().err
    assert_nothing_was_done(solver)


def test_a_path_that_cannot_be_written_is_refused_before_solving(solver, capsys):
    assert solve_into("rows.toml/d.mat") == 2
    assert "cannot be written" in capsys.readouterr().err
    assert_nothing_was_done(solver)


def test_a_layout_that_could_not_read_the_design_is_refused_before_solving(solver, capsys):
    with open("rows.toml", "a") as file:
        file.write("[sizes]\nd = 2")
    assert solve_into("d.mat") == 2
    assert "could not read the design back" in capsys.readouterr().err
    assert_nothing_was_done(solver)


def test_ctrl_c_keeps_the_finished_draws_for_the_same_command(solver, capsys):
    solver.interrupt_at = 3
    assert solve_into("d.mat") == 130
    assert "3 of 5 draws are done" in capsys.readouterr().err
    solver.interrupt_at = None

    # Another command neither uses those draws nor deletes them.
    solver.solved.clear()
    assert solve_into("d.mat", "--seed", "1") == 0
    assert solver.solved == [0, 1, 2, 3, 4]

    solver.solved.clear()
    assert solve_into("d.mat") == 0
    assert solver.solved == [3, 4]
    assert not Path("d.mat.partial").exists()
    assert "[4th of 5]" in capsys.readouterr().out

    assert solve_into("whole.mat") == 0
    resumed = scipy.io.loadmat("d.mat")
    uninterrupted = scipy.io.loadmat("whole.mat")
    for name in ("w", "v", "rate"):
        np.testing.assert_array_equal(resumed[name], uninterrupted[name])


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("count", [1, 2])
def test_a_network_without_irs_round_trips(tmp_path, suffix, count):
    draws = [refimpl.Scenario(R=0, L=2).draw(seed) for seed in range(count)]
    source = tmp_path / f"c.{suffix}"
    out = tmp_path / f"d.{suffix}"
    refimpl.save_channels(source, draws)
    assert main(["solve", str(source), "--out", str(out)]) == 0

    loaded = refimpl.load_channels(source)
    designs = refimpl.load_designs(out, loaded)
    rates = [refimpl.rate(draw, *design) for draw, design in zip(loaded, designs, strict=True)]
    expected = [refimpl.solve(draw, seed=(0, index)).rate for index, draw in enumerate(draws)]
    assert rates == pytest.approx(expected)
