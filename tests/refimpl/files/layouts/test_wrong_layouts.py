"""A layout with one fault is refused, with a message that names it."""

from pathlib import Path

import pytest

from refimpl import InputError, load_channels
from tests.support.authors import mean_rate
from tests.support.example_files import SAVED, work_in_a_copy


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("conjugated = false\ngain", "gain", r"\[direct\]: conjugated must be"),
        ('"K N draws"', '"N K draws"', "N has length 3 .*but N = 8.*inspect"),
        ('"K Mb draws"', '"K Mb subcarriers"', "narrowband"),
        ('"K Mb draws"', '"K Mb"', "do not fit.*narrowband"),
        ('"K Mb draws"', '"K K draws"', "repeats"),
        ('"K Mb draws"', '"K (Mb draws"', "expected names"),
        ('"K Mb draws"', '"K ? draws"', "not complete"),
        ('"Hd"', '"Hx"', "no variable 'Hx'.*Hd.*inspect"),
        ('"amplitude"', '"volts"', "unit: got 'volts'"),
        ("noise = 0.5", "", "--noise"),
        ("noise = 0.5", "noise = 0.5\nformat_version = 2", "newer release"),
        ("[ap_irs]", "[ap_ris]", "Did you mean 'ap_irs'"),
    ],
)
def test_a_fault_in_a_matlab_layout_is_named(tmp_path, data, monkeypatch, old, new, message):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    edit("rows.toml", old, new)
    with pytest.raises(InputError, match=message):
        load_channels("rows.mat", layout="rows.toml")


def test_a_size_that_the_arrays_contradict_is_named(tmp_path, data, monkeypatch):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    edit("rows.toml", '"K Mb draws"', '"K (L Mb) draws"')
    with open("rows.toml", "a") as file:
        file.write("[sizes]\nL = 2")
    with pytest.raises(InputError, match="L has length 1|Mb has length"):
        load_channels("rows.mat", layout="rows.toml")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("subcarriers", "[pick]\nsubcarrier = 2", "", r"\[pick\], as in subcarrier = 0"),
        ("subcarriers", "= 2", "= 4", "counted from 0.*only 4"),
        ("subcarriers", "= 2", "= 2\ntime = 0", "no table has 'time'"),
        ("parts", 'Mb parts"', 'Mb"', r"called parts.*\[pick\]"),
        ("parts", "K Mb parts", "K parts Mb", "parts has length 4"),
        ("split", '"Hd_im"', '"T_im"', "K has length 6"),
        ("split", '"omega"', '"mu"', "weights: no variable 'mu'"),
        ("covariance", "K Mb Mb", "K Mb", "antenna axis twice"),
        ("covariance", 'unit = "covariance"', "", "repeats a name.*covariance"),
        ("draws", '"K Mb"', '"draws K Mb"', "leave draws out"),
    ],
)
def test_a_fault_in_a_python_layout_is_named(tmp_path, data, monkeypatch, name, old, new, message):
    work_in_a_copy(data / "saved" / name, tmp_path, monkeypatch)
    edit("layout.toml", old, new)
    with pytest.raises(InputError, match=message):
        mean_rate(SAVED[name].channels, SAVED[name].design, "layout.toml")
