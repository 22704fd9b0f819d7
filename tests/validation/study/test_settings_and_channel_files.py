"""How a study reads its own file, and how its settings meet those of a channel file."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from refimpl import Scenario, load_channels
from refimpl.__main__ import main as refimpl_main
from tests.support.example_files import work_in_a_copy
from tests.support.files import assert_same
from tests.support.toml_files import SCENARIO_TEXT, WAYS_TO_SAVE
from validation.study import main
from validation.study.definition.study_file import load_study

STUDY = (
    f'schemes = ["rjd", "no-irs"]\ndraws = 3\n[sweep]\nchi = [50, 100]\n[scenario]\n{SCENARIO_TEXT}'
)


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_study_reads_the_same_however_it_is_saved(tmp_path, way):
    path = tmp_path / "study.toml"
    path.write_bytes(WAYS_TO_SAVE[way](STUDY))
    study = load_study(path)

    assert study.draws == 3
    assert list(study.schemes) == ["rjd", "no-irs"]
    scenario = Scenario(N=30, error_scale="nmse")
    assert [cell.source for cell in study.cells[::2]] == [scenario.replace(chi=50), scenario]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("draws", "drwas", ["'drwas'", "Did you mean 'draws'"]),
        ("chi", "kapa2", ["'kapa2'", "Did you mean 'kappa2'"]),
        ("no-irs", "acelerated", ["'acelerated'", "Did you mean 'accelerated'"]),
        ("[sweep]", "[swep]", ["'swep'", "Did you mean 'sweep'"]),
        ("N = 30", "seed = 1", ["'seed' belongs at the top"]),
        ("chi = [50, 100]", "alpha = [0.5, 2]", ["alpha", "got 2"]),
        ("draws = 3", r'title = "\beta"', ["title", "single quotes"]),
        ("draws = 3", "streams = 3", ["streams"]),
        ("no-irs", "absent_module:solve", ["absent_module", "cannot be imported"]),
    ],
)
def test_a_typo_in_a_study_stops_it_before_any_work(tmp_path, capsys, old, new, words):
    (tmp_path / "s.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    assert main([str(tmp_path / "s.toml"), "--out", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert all(word in message for word in words)
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore:kappa2 leaves kappa2_S")
@pytest.mark.parametrize(
    ("name", "value"), [("kappa2", "0.01"), ("error_scale", '"nmse"'), ("p_max", "1")]
)
def test_setting_a_files_own_value_changes_nothing(tmp_path, worked, name, value):
    links = {link: getattr(worked[0], link) for link in "DGS"}
    stated = {"p_max": 1, "noise": 1, "kappa2": 0.01, "kappa2_S": 0.5, "error_scale": "nmse"}
    np.savez(tmp_path / "c.npz", **links, **stated)
    (as_stated,) = load_channels(tmp_path / "c.npz")

    sweep = f'schemes = ["mrt"]\nchannels = "c.npz"\n[sweep]\n{name} = [{value}]'
    (tmp_path / "s.toml").write_text(sweep)
    study = load_study(tmp_path / "s.toml")
    assert_same(study.channels(study.cells[0], 0), as_stated)

    (tmp_path / "l.toml").write_text(f"{name} = {value}")
    assert_same(load_channels(tmp_path / "c.npz", layout=tmp_path / "l.toml")[0], as_stated)


@pytest.fixture(scope="module")
def nmse_file(data):
    """A channel file with a κ² on the scale "nmse"."""
    return data / "faults" / "char_scale.mat"


@pytest.fixture(scope="module")
def sweep_of_converted_file(tmp_path_factory, nmse_file):
    """A study of that file once it is converted, at its own κ² and at 0.9."""
    folder = tmp_path_factory.mktemp("converted")
    assert refimpl_main(["convert", str(nmse_file), "--out", str(folder / "c.mat")]) == 0
    kappa2 = scipy.io.loadmat(nmse_file)["kappa2"].item()
    (folder / "s.toml").write_text(
        f'schemes = ["mrt"]\nchannels = "c.mat"\nfigures = []\n[sweep]\nkappa2 = [{kappa2}, 0.9]'
    )
    return folder / "s.toml"


def test_a_converted_file_keeps_its_error_scale(nmse_file, sweep_of_converted_file):
    (original,) = load_channels(nmse_file)
    kappa2 = scipy.io.loadmat(nmse_file)["kappa2"].item()
    study = load_study(sweep_of_converted_file)
    assert_same(study.channels(study.cells[0], 0), original)
    rescaled = study.channels(study.cells[1], 0)
    np.testing.assert_allclose(rescaled.var_D, original.var_D * 0.9 / kappa2)


def test_the_report_names_a_converted_files_error_scale(tmp_path, sweep_of_converted_file):
    out = tmp_path / "out"
    assert main([str(sweep_of_converted_file), "--jobs", "1", "--out", str(out)]) == 0
    assert "nmse" in (out / "report.html").read_text(encoding="utf-8")


def test_a_study_gives_the_powers_that_a_layout_lacks(tmp_path, data, monkeypatch, capsys):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    layout = Path("rows.toml").read_text()
    Path("bare.toml").write_text(layout[layout.index("[direct]") :])
    for powers in ("[30]", "[20, 30]"):
        Path("s.toml").write_text(
            'schemes = ["mrt"]\nchannels = "rows.mat"\nlayout = "bare.toml"\nfigures = []\n'
            f"[scenario]\nnoise = 0.5\n[sweep]\np_max_dbm = {powers}"
        )
        assert main(["s.toml", "--jobs", "1", "--out", "s"]) == 0
    assert capsys.readouterr().out.count("Read rows.mat as 5 draws: 1 AP with 4 antennas") == 2

    results = json.loads(Path("s/results.json").read_text())["study"]
    assert results["computed"] == 5  # The second run computes only the new point.
    at_20_dbm, at_30_dbm = results["rows"][:2]
    assert at_20_dbm["rate"]["mean"] < at_30_dbm["rate"]["mean"]
