"""The main report's checks on channels in a user's layout."""

from pathlib import Path

from tests.support.example_files import work_in_a_copy
from validation import run_all


def test_flags_give_the_powers_that_a_layout_lacks(tmp_path, data, monkeypatch, capsys):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    layout = Path("rows.toml").read_text()
    Path("bare.toml").write_text(layout[layout.index("[direct]") :])

    flags = ["--channels", "rows.mat", "--layout", "bare.toml", "--p-max", "1", "--noise", "-3dBW"]
    assert run_all.main([*flags, "--only", "surrogate", "--jobs", "1", "--out", "r"]) == 0
    assert capsys.readouterr().out.count("Read rows.mat as 5 draws: 1 AP with 4 antennas") == 1
