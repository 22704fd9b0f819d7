import codecs

import numpy as np
import pytest
import scipy.io

from refimpl import InputError, Scenario, load_channels, load_scenario
from refimpl.__main__ import main as refimpl_main
from tests.support.files import assert_same
from validation.study import main
from validation.study.definition.study_file import load_study

SCENARIO = '# Größe\nN = 30\np_max = 0.1\nnoise = 1e-12\nerror_scale = "nmse"\n'
STUDY = f'schemes = ["rjd", "no-irs"]\ndraws = 3\n[sweep]\nchi = [50, 100]\n[scenario]\n{SCENARIO}'
SAVES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "dBm": lambda text: text.replace("0.1", '"20 dBm"').replace("1e-12", '"−90dBm"').encode(),
    "units": lambda text: text.replace("0.1", '"100 mW"').replace("30", '"30"').encode(),
    "dBm key": lambda text: text.replace("p_max = 0.1", "p_max_dbm = 20").encode(),
}


@pytest.mark.parametrize("save", SAVES)
def test_saved_forms_read_like_the_clean_file(tmp_path, save):
    path, expected = tmp_path / "file.toml", Scenario(N=30, error_scale="nmse")
    path.write_bytes(SAVES[save](SCENARIO))
    assert load_scenario(path) == expected
    path.write_bytes(SAVES[save](STUDY))
    study = load_study(path)
    assert (study.draws, list(study.schemes)) == (3, ["rjd", "no-irs"])
    assert [cell.source for cell in study.cells[::2]] == [expected.replace(chi=50), expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"p_max = 20 dBm", "need straight quotes"),
        (b'p_max = "0,1 W"', "p_max: .*decimal point"),
        (b'p_max = "20 dB"', "p_max: .*dBm"),
        (b'p_max = "1 MW"', "p_max"),
        (b"noise = -90", "noise_dbm"),
        (b"alpha = nan", "alpha"),
        (b"N = 1\nn = 2", "N: given twice"),
        (b"p_max = 1\np_max_dbm = 30", "both given"),
        (b'p_max = "100 \xb5W"', "p_max: .*legacy code page"),
        (b"N = 1000000\nR = 1000", "limit"),
        (b"format_version = 2", "newer release"),
        (b"", "empty"),
        ('error_scale = "表"'.encode("cp932"), "legacy code page"),
        ("N =\xa030".encode(), "no-break space"),
    ],
)
def test_bad_scenario_files_name_the_cause(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")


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
@pytest.mark.parametrize("setting", ["kappa2 = [0.01]", 'error_scale = ["nmse"]', "p_max = [1]"])
def test_setting_a_files_own_value_changes_nothing(tmp_path, worked, setting):
    links = {link: getattr(worked[0], link) for link in "DGS"}
    stated = {"p_max": 1, "noise": 1, "kappa2": 0.01, "kappa2_S": 0.5, "error_scale": "nmse"}
    np.savez(tmp_path / "c.npz", **links, **stated)
    (tmp_path / "l.toml").write_text(setting.replace("[", "").replace("]", ""))
    (tmp_path / "s.toml").write_text(f'schemes = ["mrt"]\nchannels = "c.npz"\n[sweep]\n{setting}')
    study, (own,) = load_study(tmp_path / "s.toml"), load_channels(tmp_path / "c.npz")
    assert_same(study.channels(study.cells[0], 0), own)
    assert_same(load_channels(tmp_path / "c.npz", layout=tmp_path / "l.toml")[0], own)


def test_a_converted_file_keeps_its_error_scale_and_the_report_names_it(tmp_path, data):
    source, out = data / "faults" / "char_scale.mat", tmp_path / "out"
    assert refimpl_main(["convert", str(source), "--out", str(tmp_path / "c.mat")]) == 0
    (own,), kappa2 = load_channels(source), scipy.io.loadmat(source)["kappa2"].item()
    (tmp_path / "s.toml").write_text(
        f'schemes = ["mrt"]\nchannels = "c.mat"\nfigures = []\n[sweep]\nkappa2 = [{kappa2}, 0.9]'
    )
    study = load_study(tmp_path / "s.toml")
    assert_same(study.channels(study.cells[0], 0), own)
    np.testing.assert_allclose(study.channels(study.cells[1], 0).var_D, own.var_D * 0.9 / kappa2)
    assert main([str(tmp_path / "s.toml"), "--jobs", "1", "--out", str(out)]) == 0
    assert "nmse" in (out / "report.html").read_text(encoding="utf-8")
