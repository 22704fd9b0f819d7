"""The file that `solve` writes: whose it is, that it reads back, and that no work is lost."""

import shutil

import numpy as np
import pytest
import scipy.io

import refimpl
from refimpl.__main__ import main
from refimpl.commands import solve as command


@pytest.fixture
def here(tmp_path, data, monkeypatch):
    shutil.copytree(data / "layouts", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def solved(monkeypatch):
    """The draws that were solved. Ctrl-C comes when it holds None."""
    seeds = []

    def solve(channels, seed, **settings):
        if seeds[:1] == [None] and seed[1] == 3:
            raise KeyboardInterrupt
        seeds.append(seed[1])
        return refimpl.solve(channels, seed=seed, **settings)

    monkeypatch.setattr(command, "solve", solve)
    return seeds


def run(out, *more, name="rows"):
    return main(["solve", f"{name}.mat", "--layout", f"{name}.toml", "--out", out, *more])


def test_what_could_not_be_written_is_refused_before_solving(here, solved, capsys):
    assert run("d.mat", "--modulus", "free", name="columns") == 2
    assert "radians hold no moduli" in capsys.readouterr().err
    assert run("rows.toml/d.mat") == 2
    assert "cannot be written" in capsys.readouterr().err
    with open("rows.toml", "a") as file:
        file.write("[sizes]\nd = 2")
    assert run("d.mat") == 2
    assert "could not read the design back" in capsys.readouterr().err
    assert (solved, list(here.glob("d.mat*")), list(here.glob(".*"))) == ([], [], [])
    (channels,) = refimpl.load_channels("columns.mat", layout="columns.toml")
    W, theta = refimpl.load_designs("columns_design.mat", channels, layout="columns.toml")[0]
    with pytest.raises(refimpl.InputError, match="hold no moduli"):
        theta[0, 0] /= 2
        refimpl.save_designs("d.mat", refimpl.Design(W, theta), "columns.toml")


@pytest.mark.parametrize("out", ["d.mat", "d.npz"])
def test_only_its_own_unchanged_output_is_replaced(here, worked, out):
    assert run(out) == 0
    (here / "rows.toml").write_text((here / "rows.toml").read_text().replace('"w"', '"P"'))
    assert run(out) == 0
    own = (here / out).read_bytes()
    refimpl.save_designs(here / out, refimpl.solve(worked[0]))
    octave = b"MATLAB 5.0 MAT-file, written by Octave".ljust(116) + own[116:]
    for content in ((here / out).read_bytes(), own[:200] + b"?" + own[201:], octave):
        (here / out).write_bytes(content)
        assert (run(out), (here / out).read_bytes()) == (2, content)
    assert (run(out, "--force"), run(out), run("rows.mat", "--force")) == (0, 0, 2)
    assert [path.name for path in here.glob("d.*")] == [out]


def test_an_older_output_is_moved_aside(here, data):
    for number in (1, 2):
        shutil.copy(data / "v2" / "design.mat", "d.mat")
        assert run("d.mat") == 0
        kept = here / f"d.old-{number}.mat"
        assert kept.read_bytes() == (data / "v2" / "design.mat").read_bytes()


def test_ctrl_c_keeps_the_finished_draws_for_the_same_command(here, solved, capsys):
    solved.append(None)
    assert run("d.mat") == 130
    assert "3 of 5 draws are done" in capsys.readouterr().err
    solved.clear()
    assert (run("d.mat", "--seed", "1"), solved) == (0, [0, 1, 2, 3, 4])
    assert (run("d.mat"), solved[5:], (here / "d.mat.partial").exists()) == (0, [3, 4], False)
    assert "[4th of 5]" in capsys.readouterr().out
    assert run("whole.mat") == 0
    for name in ("w", "v", "rate"):
        resumed, whole = (scipy.io.loadmat(file)[name] for file in ("d.mat", "whole.mat"))
        np.testing.assert_array_equal(resumed, whole)
