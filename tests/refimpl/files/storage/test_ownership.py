"""Which files a command may replace."""

import shutil
from pathlib import Path

import pytest

import refimpl
from refimpl.__main__ import main
from tests.support.example_files import work_in_a_copy

MAT_TEXT_BYTES = 116  # with which a .mat file opens


@pytest.fixture
def among_layouts(tmp_path, data, monkeypatch):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)


def solve_into(out, *flags):
    return main(["solve", "rows.mat", "--layout", "rows.toml", "--out", out, *flags])


def test_an_output_never_overwrites_an_input_under_any_name(tmp_path, worked, capsys):
    source = tmp_path / "c.npz"
    refimpl.save_channels(source, worked[0])
    (tmp_path / "alias.npz").symlink_to(source)
    before = source.read_bytes()
    for out in (source, tmp_path / "alias.npz"):
        assert main(["solve", str(source), "--out", str(out)]) == 2
        assert "is an input" in capsys.readouterr().err
    assert source.read_bytes() == before


def test_force_does_not_overwrite_an_input(among_layouts):
    assert solve_into("rows.mat", "--force") == 2


@pytest.mark.parametrize("out", ["d.mat", "d.npz"])
def test_only_a_commands_own_unchanged_output_is_replaced(among_layouts, worked, out):
    path = Path(out)
    assert solve_into(out) == 0
    layout = Path("rows.toml")
    layout.write_text(layout.read_text().replace('"w"', '"P"'))
    assert solve_into(out) == 0  # It is replaced even though its variables now differ.

    ours = path.read_bytes()
    with_a_changed_byte = ours[:200] + b"?" + ours[201:]
    octaves_header = b"MATLAB 5.0 MAT-file, written by Octave".ljust(MAT_TEXT_BYTES)
    saved_by_octave = octaves_header + ours[MAT_TEXT_BYTES:]
    refimpl.save_designs(path, refimpl.solve(worked[0]))
    saved_by_a_script = path.read_bytes()
    for content in (saved_by_a_script, with_a_changed_byte, saved_by_octave):
        path.write_bytes(content)
        assert solve_into(out) == 2
        assert path.read_bytes() == content

    assert solve_into(out, "--force") == 0
    assert solve_into(out) == 0
    assert list(Path().glob("d.*")) == [path]


def test_an_older_releases_output_is_moved_aside(among_layouts, data):
    older = data / "v2" / "design.mat"
    for number in (1, 2):
        shutil.copy(older, "d.mat")
        assert solve_into("d.mat") == 0
        assert Path(f"d.old-{number}.mat").read_bytes() == older.read_bytes()
