import json
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io

from refimpl import InputError, InputWarning, load_channels, load_designs
from refimpl.__main__ import main
from refimpl.arrays import complex_normal
from tests.support.authors import mean_rate
from tests.support.files import assert_same, write
from validation import audit, run_all, study

# Mean coherent rates, computed elsewhere in NumPy and by plain loops in Octave.
RATES = {
    "rows": 2.0198891385,
    "columns": 2.3364429911,
    "stacked": 1.0286274323,
    "cells": 7.9395531549,
    "cascaded": 1.9795416169,
    "separate": 1.4834987572,
}


@pytest.fixture
def here(tmp_path, data, monkeypatch):
    for folder in ("layouts", "faults"):
        shutil.copytree(data / folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def audited(folder, *words):
    status = audit.main([*words, "--out", "audit"])
    return status, json.loads((folder / "audit" / "results.json").read_text())["audit"]


@pytest.mark.parametrize("name", RATES)
def test_authors_layouts_give_their_rates(here, capsys, name):
    files = (f"{name}.mat", f"{name}_design.mat")
    assert mean_rate(*files, f"{name}.toml") == pytest.approx(RATES[name], abs=1e-9)
    status, found = audited(here, *files, "--layout", f"{name}.toml")
    assert (status, found["rates"]["coherent"]) == (0, pytest.approx(RATES[name], abs=1e-9))
    assert capsys.readouterr().out.startswith(f"Read {name}.mat as ")


@pytest.mark.parametrize("name", RATES)
def test_a_design_goes_back_in_the_authors_layout(here, name):
    layout = ["--layout", f"{name}.toml"]
    for _ in range(2):  # the second run replaces the first's file
        assert (
            main(["solve", f"{name}.mat", *layout, "--transmission", "coherent", "--out", "d.mat"])
            == 0
        )
    ours, theirs = (scipy.io.loadmat(file) for file in ("d.mat", f"{name}_design.mat"))
    for variable in (variable for variable in theirs if variable[0] != "_"):
        assert ours[variable].squeeze().shape == theirs[variable].squeeze().shape
        assert ours[variable].dtype == theirs[variable].dtype
    assert mean_rate(f"{name}.mat", "d.mat", f"{name}.toml") == pytest.approx(ours["rate"].mean())
    assert main(["convert", f"{name}.mat", *layout, "--out", "c.npz"]) == 0
    assert mean_rate("c.npz", "d.mat", f"{name}.toml") == pytest.approx(ours["rate"].mean())
    with pytest.raises(InputError, match="same --layout"):
        load_designs("d.mat", load_channels("c.npz"))


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_gets_our_rate_with_the_authors_formula(here):
    assert main(["solve", "rows.mat", "--layout", "rows.toml", "--out", "d.mat"]) == 0
    script = (
        "load rows.mat; load d.mat; for t = 1:5, "
        "P = abs((diag(pd) * Hd(:,:,t) + Hr(:,:,t) * diag(v(:,t))' * G(:,:,t)) * w(:,:,t)).^2; "
        "printf('%.12f ', sum(log2(1 + diag(P) ./ (sum(P, 2) - diag(P) + 0.5)))); end"
    )
    printed = subprocess.run(["octave", "--eval", script], capture_output=True, text=True).stdout
    expected = scipy.io.loadmat("d.mat")["rate"].ravel()
    assert list(map(float, printed.split())) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
@pytest.mark.parametrize(
    ("unit", "value"), [("amplitude", 0.1), ("power", 0.01), ("dB", -20), ("Loss dB", 20)]
)
def test_gains_structs_and_nested_cells(tmp_path, version, unit, value):
    H, cell = complex_normal(np.random.default_rng(0), (2, 3, 4)), np.empty((1, 2), object)
    for t in range(2):
        cell[0, t] = np.empty((3, 1), object)
        for k in range(3):
            cell[0, t][k, 0] = H[t, k, :, None]
    variables = {"ch": {"H": cell, "beta": np.full(3, float(value))}, "alpha": 3.75, "S": np.eye(2)}
    (tmp_path / "l.toml").write_text(
        'p_max = 1\nnoise = [1, 2, "3 W"]\nalpha = 1\n[direct]\nvariable = "ch.H"\nconjugated '
        "= true\n"
        f'axes = "draws, k, mb"\ngain = {{ variable = "ch.beta", axes = "K", unit = "{unit}" }}',
        "utf-16",
    )
    draws = load_channels(write(tmp_path / "c.mat", variables, version), layout=tmp_path / "l.toml")
    np.testing.assert_allclose([draw.D[0, :, :, 0] for draw in draws], 0.1 * H)
    assert (draws[0].R, list(draws[0].noise)) == (0, [1, 2, 3])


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
        ('"K Mb draws"', '"K (L Mb) draws"', "L has length 1|Mb has length"),
        ('"Hd"', '"Hx"', "no variable 'Hx'.*Hd.*inspect"),
        ('"amplitude"', '"volts"', "unit: got 'volts'"),
        ("noise = 0.5", "", "--noise"),
        ("noise = 0.5", "noise = 0.5\nformat_version = 2", "newer release"),
        ("[ap_irs]", "[ap_ris]", "Did you mean 'ap_irs'"),
    ],
)
def test_a_wrong_layout_names_its_fault(here, old, new, message):
    text = (here / "rows.toml").read_text().replace(old, new)
    (here / "rows.toml").write_text(text + "[sizes]\nL = 2" * ("(L Mb)" in new))
    with pytest.raises(InputError, match=message):
        load_channels("rows.mat", layout="rows.toml")


def test_shared_arrays_count_against_the_limit_before_they_are_copied(tmp_path):
    np.savez(tmp_path / "c.npz", G=np.ones((500, 500)), h=np.ones((500, 600)))
    (tmp_path / "l.toml").write_text(
        "p_max = 1\nnoise = 1\nap_irs = {variable = 'G', axes = 'N Mb', conjugated = false}\n"
        "irs_user = {variable = 'h', axes = 'N draws', conjugated = false}"
    )
    with pytest.raises(InputError, match="G, over all draws: .*size limit"):
        load_channels(tmp_path / "c.npz", layout=tmp_path / "l.toml")


def test_plain_matrices_are_refused_until_a_layout_says_what_they_are(here):
    with pytest.raises(
        InputError, match="4 single-antenna APs and 8 IRSs.*one AP with 4 antennas.*inspect"
    ):
        load_channels("plain_matrices.mat")
    (right,) = load_channels("plain_matrices_right.npz")
    text = (
        (here / "columns.toml")
        .read_text()
        .replace('"G"', '"S"')
        .replace("h_d", "D")
        .replace("h_r", "G")
    )
    (here / "l.toml").write_text(text[text.index("[direct]") :])
    found = load_channels("plain_matrices.mat", layout="l.toml")[0]
    assert_same(found, right)


def test_other_shapes_that_are_easily_misread(here, capsys):
    assert main(["convert", "draws_last.mat", "--out", "c.npz"]) == 0
    shown = capsys.readouterr()
    assert "1 draw: 2 APs with 50 antennas, no IRS, 4 users with 1 antenna, SNR" in shown.out
    assert "could be draws" in shown.err
    with pytest.raises(InputError, match="inspect") as refusal:
        load_channels("row_channels.mat")
    assert "= (" not in str(refusal.value)
    np.savez("wide.npz", D=np.ones((5, 2, 2, 2, 2, 64)), p_max=1, noise=1)
    with pytest.raises(InputError, match="narrowband"):
        load_channels("wide.npz")


def test_what_cannot_be_read_is_never_skipped(here, worked):
    assert load_channels("char_scale.mat")[0].has_error
    with pytest.raises(InputError, match="error_scale: is a MATLAB string"):
        load_channels("string_scale.mat")
    # The same string as a struct's field: its bytes replace those of a placeholder of equal size.
    string = (here / "string_scale.mat").read_bytes()[-160:]
    fields = dict(vars(worked[0])) | {"error_scale": np.zeros(13)}
    whole = write(here / "s.mat", {"net": fields}, "v5").read_bytes()
    (here / "s.mat").write_bytes(whole[:-160] + string)
    with pytest.raises(InputError, match="net.error_scale: is a MATLAB string"):
        load_channels("s.mat")
    for version in ("v7", "v7.3"):
        with pytest.raises(InputError, match="weights: is a struct"):
            load_channels(write(here / "s.mat", vars(worked[0]) | {"weights": {"a": 1.0}}, version))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("D", [{}, {"D": np.zeros((0, 0))}, {"D": 0.0}])
def test_no_direct_link_and_a_blocked_first_draw_are_ordinary(tmp_path, worked, D):
    links = {
        link: np.stack([0 * getattr(worked[0], link), getattr(worked[0], link)]) for link in "GS"
    }
    draws = load_channels(write(tmp_path / "c.mat", links | D), p_max="20 W", noise=0.1)
    assert (len(draws), draws[1].D.shape, draws[1].D.any()) == (2, worked[0].D.shape, False)


def test_a_direct_link_under_another_name_is_pointed_out(tmp_path, worked):
    variables = {name: getattr(worked[0], name) for name in ("G", "S", "p_max", "noise")}
    with pytest.warns(InputWarning, match="no direct link.*Hd"):
        load_channels(write(tmp_path / "c.mat", variables | {"Hd": worked[0].D}))


def test_studies_and_checks_take_a_layout_and_powers(here, capsys):
    text = (here / "rows.toml").read_text()
    (here / "bare.toml").write_text(text[text.index("[direct]") :])
    (here / "s.toml").write_text(
        'schemes = ["mrt"]\nchannels = "rows.mat"\nlayout = "bare.toml"\nfigures = []\n'
        "[scenario]\nnoise = 0.5\n[sweep]\np_max_dbm = [30]"
    )
    assert study.main(["s.toml", "--jobs", "1", "--out", "s"]) == 0
    (here / "s.toml").write_text((here / "s.toml").read_text().replace("[30]", "[20, 30]"))
    assert study.main(["s.toml", "--jobs", "1", "--out", "s"]) == 0
    found = json.loads((here / "s" / "results.json").read_text())["study"]
    assert found["computed"] == 5
    assert found["rows"][0]["rate"]["mean"] < found["rows"][1]["rate"]["mean"]
    words = ["--channels", "rows.mat", "--layout", "bare.toml", "--p-max", "1", "--noise", "-3dBW"]
    assert run_all.main([*words, "--only", "surrogate", "--jobs", "1", "--out", "r"]) == 0
    assert capsys.readouterr().out.count("Read rows.mat as 5 draws: 1 AP with 4 antennas") == 3


def test_the_audit_names_unconjugated_links_with_or_without_a_claim(here):
    files = ("unconjugated.npz", "unconjugated_design.npz")
    claimed, links = (
        str(np.load(files[1])["rate"]),
        ["D conjugated (the direct link)", "G conjugated (IRS to user)"],
    )
    assert audited(here, *files, "--claimed-rate", claimed)[1]["causes"]["explanations"] == [links]
    assert audited(here, *files)[1]["better_reading"]["causes"] == links
    assert audited(here, "plain_matrices_right.npz", files[1])[1]["better_reading"] is None
