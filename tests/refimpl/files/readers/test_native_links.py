"""Channels with our own names and axes, in the forms in which people save them."""

import numpy as np
import pytest

import refimpl
from refimpl import InputError, InputWarning, load_channels
from refimpl.__main__ import main
from tests.support.files import MAT_VERSIONS, assert_same, cells, without, write


def with_links_in_cells(variables):
    return variables | {link: cells(variables[link]) for link in "DGS"}


def with_columns(variables):
    return variables | {name: variables[name][:, None] for name in ("p_max", "noise", "weights")}


def with_powers_in_dbm(variables):
    in_dbm = {f"{name}_dbm": 10 * np.log10(variables[name]) + 30 for name in ("p_max", "noise")}
    return without(variables, "p_max", "noise") | in_dbm


UNRELATED = {"note": "text", "k": 3.0, "d": 2.0, "junk": np.full((2, 2), np.nan)}
FORMS = {
    "plain": lambda variables: variables,
    "cells": with_links_in_cells,
    "struct": lambda variables: {"net": variables},
    "struct of cells": lambda variables: {
        "net": with_links_in_cells(variables),
        "other": {"x": 1.0},
    },
    "columns": with_columns,
    "unrelated": lambda variables: variables | UNRELATED,
    "letter case": lambda variables: without(variables, "p_max") | {"P_max": variables["p_max"]},
    "dBm": with_powers_in_dbm,
}


@pytest.fixture
def channels(worked):
    return worked[0]


@pytest.mark.parametrize("version", MAT_VERSIONS)
@pytest.mark.parametrize("form", FORMS)
def test_forms_load_to_the_same_channels(tmp_path, channels, form, version):
    variables = FORMS[form](dict(vars(channels)))
    (loaded,) = load_channels(write(tmp_path / "c.mat", variables, version))
    assert_same(loaded, channels)


@pytest.mark.parametrize("version", MAT_VERSIONS)
def test_single_precision_real_links_and_whole_numbers_load(tmp_path, channels, version):
    expected = channels.replace(G=channels.G.real, p_max=200, noise=[1, 2, 255])
    narrow = {
        "D": np.complex64(expected.D),
        "G": np.float32(expected.G.real),
        "p_max": np.uint8(200),
        "noise": np.uint8([1, 2, 255]),
    }
    path = write(tmp_path / "c.mat", vars(expected) | narrow, version)
    assert_same(load_channels(path)[0], expected, rtol=1e-6)


def test_an_unrelated_empty_struct_is_ignored(tmp_path, channels):
    path = write(tmp_path / "c.mat", vars(channels) | {"s": {}})
    assert_same(load_channels(path)[0], channels)


def test_many_draws_need_no_count(tmp_path, channels):
    stacked = {link: np.stack([getattr(channels, link)] * 4) for link in "DGS"}
    variables = vars(channels) | stacked
    np.savez(tmp_path / "c.npz", **variables)
    for path in (tmp_path / "c.npz", write(tmp_path / "c.mat", variables)):
        draws = load_channels(path)
        assert len(draws) == 4
        assert_same(draws[3], channels)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("direct", [{}, {"D": np.zeros((0, 0))}, {"D": 0.0}])
def test_no_direct_link_and_a_blocked_first_draw_are_ordinary(tmp_path, channels, direct):
    links = {
        "G": np.stack([0 * channels.G, channels.G]),
        "S": np.stack([0 * channels.S, channels.S]),
    }
    draws = load_channels(write(tmp_path / "c.mat", links | direct), p_max="20 W", noise=0.1)
    assert len(draws) == 2
    assert draws[1].D.shape == channels.D.shape
    assert not draws[1].D.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"D": np.full((2, 3, 3, 2), np.nan)}, "D: .*NaN"),
        ({"noise": np.inf}, "noise: .*infinity"),
        ({"noise": -90}, "noise: .*noise_dbm"),
        ({"var_S": -1}, "var_S: .*negative"),
        ({"var_D": np.ones((3, 2))}, r"var_D: .*\(2, 3\).*\(3, 2\).*permute"),
        ({"G": np.ones((2, 3, 2, 5))}, r"G has shape \(2, 3, 2, 5\).*G should be \(R, K, N, Mu\)"),
        ({"p_max_dbm": 20}, "both given"),
        ({"kappa2": 0.1}, "both given"),
        ({"weights": "heavy"}, "weights: expected numbers"),
        ({"draws": 3}, "draws"),
        ({"format_version": 4}, "newer release"),
        ({"S": np.zeros((0, 0))}, "S is missing"),
    ],
)
def test_bad_contents_name_the_variable(tmp_path, channels, change, message):
    variables = vars(channels) | change
    np.savez(tmp_path / "c.npz", **variables)
    for path in (tmp_path / "c.npz", write(tmp_path / "c.mat", variables)):
        with pytest.raises(InputError, match=message):
            load_channels(path)


def test_one_draw_that_may_or_may_not_have_its_axis_is_refused(tmp_path):
    variables = {"D": np.ones((1, 2, 3, 4)), "p_max": 1, "noise": 1, "draws": 1}
    with pytest.raises(InputError, match=r"ambiguous.*\(1, 2, 3, 4\).*without"):
        load_channels(write(tmp_path / "c.mat", variables))


def test_channels_in_two_structs_are_refused(tmp_path, channels):
    with pytest.raises(InputError, match="several structs"):
        load_channels(write(tmp_path / "c.mat", {"a": vars(channels), "b": vars(channels)}))


def test_plain_matrices_are_refused_with_both_readings(data):
    both_readings = "4 single-antenna APs and 8 IRSs.*one AP with 4 antennas.*inspect"
    with pytest.raises(InputError, match=both_readings):
        load_channels(data / "faults" / "plain_matrices.mat")


def test_links_that_do_not_fit_are_given_no_sizes_to_aim_for(data):
    with pytest.raises(InputError, match="inspect") as refusal:
        load_channels(data / "faults" / "row_channels.mat")
    assert "= (" not in str(refusal.value)


def test_a_surplus_axis_is_met_with_advice_on_subcarriers(tmp_path):
    np.savez(tmp_path / "wide.npz", D=np.ones((5, 2, 2, 2, 2, 64)), p_max=1, noise=1)
    with pytest.raises(InputError, match="narrowband"):
        load_channels(tmp_path / "wide.npz")


def test_a_last_axis_that_could_be_draws_is_pointed_out(tmp_path, data, capsys):
    source = data / "faults" / "draws_last.mat"
    assert main(["convert", str(source), "--out", str(tmp_path / "c.npz")]) == 0
    printed = capsys.readouterr()
    assert "1 draw: 2 APs with 50 antennas, no IRS, 4 users with 1 antenna, SNR" in printed.out
    assert "could be draws" in printed.err


def test_a_direct_link_under_another_name_is_pointed_out(tmp_path, channels):
    variables = {name: getattr(channels, name) for name in ("G", "S", "p_max", "noise")}
    with pytest.warns(InputWarning, match="no direct link.*Hd"):
        load_channels(write(tmp_path / "c.mat", variables | {"Hd": channels.D}))


def test_an_irs_link_under_another_name_is_pointed_out(tmp_path):
    draw = refimpl.Scenario().draw()
    variables = {"D": draw.D, "Hr": draw.G, "draws": 1, "p_max": 0.1, "noise": 1e-12}
    with pytest.warns(InputWarning, match="no IRS.*Hr"):
        load_channels(write(tmp_path / "c.mat", variables))
