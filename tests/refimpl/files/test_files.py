import io
import itertools
import pickle
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import refimpl
from refimpl import Channels, Design, InputError, InputWarning, load_channels, load_designs
from refimpl.__main__ import main
from refimpl.arrays import complex_normal, energy
from tests.support.files import assert_same, write

FORMATS = ("v5", "v7", "v7.3")


def cells(array):
    cell = np.empty(array.shape[:-2], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = array[index]
    return cell


def without(variables, *names):
    return {name: value for name, value in variables.items() if name not in names}


FORMS = {
    "plain": lambda v: v,
    "cells": lambda v: v | {link: cells(v[link]) for link in "DGS"},
    "struct": lambda v: {"net": v},
    "struct of cells": lambda v: {
        "net": v | {link: cells(v[link]) for link in "DGS"},
        "other": {"x": 1.0},
    },
    "columns": lambda v: v | {name: v[name][:, None] for name in ("p_max", "noise", "weights")},
    "unrelated": lambda v: (
        v | {"note": "text", "k": 3.0, "d": 2.0, "junk": np.full((2, 2), np.nan)}
    ),
    "letter case": lambda v: without(v, "p_max") | {"P_max": v["p_max"]},
    "dBm": lambda v: (
        without(v, "p_max", "noise")
        | {f"{n}_dbm": 10 * np.log10(v[n]) + 30 for n in ("p_max", "noise")}
    ),
}


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("form", FORMS)
def test_forms_load_to_the_same_channels(tmp_path, worked, form, version):
    (found,) = load_channels(write(tmp_path / "c.mat", FORMS[form](dict(vars(worked[0]))), version))
    assert_same(found, worked[0])


@pytest.mark.parametrize("version", FORMATS)
def test_single_real_and_whole_numbers(tmp_path, worked, version):
    channels = worked[0].replace(G=worked[0].G.real, p_max=200, noise=[1, 2, 255])
    stored = {
        "D": np.complex64(channels.D),
        "G": np.float32(channels.G.real),
        "p_max": np.uint8(200),
        "noise": np.uint8([1, 2, 255]),
    }
    assert_same(
        load_channels(write(tmp_path / "c.mat", vars(channels) | stored, version))[0],
        channels,
        1e-6,
    )


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("scale", ["paper", "nmse"])
def test_kappa2_gives_variances(tmp_path, worked, version, scale):
    variables = without(vars(worked[0]), "var_D", "var_G", "var_S") | {
        "kappa2": 0.01,
        "kappa2_S": 0.0,
        "error_scale": scale,
    }
    (found,) = load_channels(write(tmp_path / "c.mat", variables, version))
    np.testing.assert_allclose(
        found.var_G, 0.01 * energy(found.G, (2, 3)) / (10 if scale == "nmse" else 1)
    )
    assert not found.var_S.any()


THETAS = {
    "row": lambda t: t.ravel(),
    "column": lambda t: t.reshape(-1, 1),
    "diagonal": lambda t: np.diag(t.ravel()),
    "cell of diagonals": lambda t: cells(np.array([np.diag(row) for row in t])),
    "cell of columns": lambda t: cells(t[:, :, None]),
}


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("form", THETAS)
def test_forms_of_theta(tmp_path, worked, form, version):
    channels, design = worked
    path = write(
        tmp_path / "d.mat", {"W": cells(design.W), "theta": THETAS[form](design.theta)}, version
    )
    for found, expected in zip(load_designs(path, channels)[0], design, strict=True):
        np.testing.assert_array_equal(found, expected)


@settings(max_examples=2)
@given(st.integers(0, 2**32))
def test_every_combination_of_length_one_axes_round_trips(tmp_path_factory, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("axes") / "file.mat"
    for long in itertools.product((False, True), repeat=8):
        count, L, R, K, Mb, Mu, N, d = np.where(long, rng.integers(2, 4, 8), 1)
        common = {
            "p_max": rng.uniform(1, 2, L),
            "noise": rng.uniform(1, 2, K),
            "weights": rng.random(K),
        }
        shapes = {"D": (L, K, Mb, Mu), "G": (R, K, N, Mu), "S": (L, R, N, Mb)}
        draws = [
            Channels(
                **{link: 1 + complex_normal(rng, shape) for link, shape in shapes.items()},
                **{f"var_{link}": rng.random(shape[:2]) for link, shape in shapes.items()},
                **common,
            )
            for _ in range(count)
        ]
        designs = [
            Design(complex_normal(rng, (L, K, Mb, d)), complex_normal(rng, (R, N))) for _ in draws
        ]
        refimpl.save_channels(path, draws)
        variables = scipy.io.loadmat(path)
        refimpl.save_designs(path, designs)
        variables |= scipy.io.loadmat(path)
        # As MATLAB would save it again; v7.3 is slow to write, so it takes a share of the cases.
        write(
            path,
            {k: v for k, v in variables.items() if k[0] != "_"},
            "v7.3" if rng.random() < 0.1 else "v5",
        )
        for found, expected in zip(load_channels(path), draws, strict=True):
            assert_same(found, expected)
        for found, expected in zip(load_designs(path, draws), designs, strict=True):
            np.testing.assert_array_equal(found.W, expected.W)
            np.testing.assert_array_equal(found.theta, expected.theta)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("count", [1, 2])
def test_no_irs_round_trips_through_the_command(tmp_path, suffix, count):
    draws = [refimpl.Scenario(R=0, L=2).draw(seed) for seed in range(count)]
    source, out = tmp_path / f"c.{suffix}", tmp_path / f"d.{suffix}"
    refimpl.save_channels(source, draws)
    assert main(["solve", str(source), "--out", str(out)]) == 0
    loaded = load_channels(source)
    rates = [
        refimpl.rate(ch, *design)
        for ch, design in zip(loaded, load_designs(out, loaded), strict=True)
    ]
    assert rates == pytest.approx(
        [refimpl.solve(ch, seed=(0, i)).rate for i, ch in enumerate(draws)]
    )


def test_an_unrelated_empty_struct_is_ignored(tmp_path, worked):
    assert_same(load_channels(write(tmp_path / "c.mat", vars(worked[0]) | {"s": {}}))[0], worked[0])


def test_many_draws_need_no_count(tmp_path, worked):
    stacked = {link: np.stack([getattr(worked[0], link)] * 4) for link in "DGS"}
    np.savez(tmp_path / "c.npz", **vars(worked[0]) | stacked)
    for path in (tmp_path / "c.npz", write(tmp_path / "c.mat", vars(worked[0]) | stacked)):
        draws = load_channels(path)
        assert len(draws) == 4
        assert_same(draws[3], worked[0])


def test_files_that_octave_wrote(data):
    folder = data / "octave"
    (channels,) = load_channels(folder / "channels.mat")
    by_loops = scipy.io.loadmat(folder / "loop_rate.mat")["total"].item()
    assert refimpl.rate(
        channels, *load_designs(folder / "design.mat", channels)[0]
    ) == pytest.approx(by_loops, abs=1e-9)
    assert refimpl.rate(
        channels, *load_designs(folder / "design_cells.mat", channels)[0]
    ) == pytest.approx(by_loops, rel=1e-6)
    assert_same(
        load_channels(folder / "struct_v6.mat", {"D": "Hd", "G": "Hr", "S": "G"})[0], channels
    )
    with pytest.warns(InputWarning, match="could be draws"):
        (plain,) = load_channels(folder / "single_antenna.mat")
    assert (plain.D.shape, plain.D[1, 2, 0, 0], plain.R) == ((2, 3, 1, 1), 6, 0)
    with pytest.raises(InputError, match="-v7"):
        load_channels(folder / "octave_text.mat")


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_format_version_1_still_opens(data, worked, suffix):
    draws = load_channels(data / "v1" / f"channels.{suffix}")
    assert len(draws) == 2
    assert_same(draws[1], worked[0])
    np.testing.assert_array_equal(
        load_designs(data / "v1" / f"design.{suffix}", draws)[1].W, worked[1].W
    )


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
def test_bad_contents_name_the_variable(tmp_path, worked, change, message):
    np.savez(tmp_path / "c.npz", **vars(worked[0]) | change)
    for path in (tmp_path / "c.npz", write(tmp_path / "c.mat", vars(worked[0]) | change)):
        with pytest.raises(InputError, match=message):
            load_channels(path)


def test_ambiguous_layouts_are_not_guessed(tmp_path, worked):
    with pytest.raises(InputError, match=r"ambiguous.*\(1, 2, 3, 4\).*without"):
        load_channels(
            write(
                tmp_path / "c.mat", {"D": np.ones((1, 2, 3, 4)), "p_max": 1, "noise": 1, "draws": 1}
            )
        )
    with pytest.raises(InputError, match="several structs"):
        load_channels(write(tmp_path / "c.mat", {"a": vars(worked[0]), "b": vars(worked[0])}))
    for theta, message in (
        (worked[1].theta.T, r"\(2, 5\).*\(5, 2\).*permute"),
        (np.ones((10, 10)), "diagonal"),
    ):
        with pytest.raises(InputError, match=message):
            load_designs(write(tmp_path / "d.mat", {"W": worked[1].W, "theta": theta}), worked[0])


def test_suspicious_files_warn(tmp_path):
    variables = vars(refimpl.Scenario().draw())
    for change, message in (
        ({"noise": 90}, "SNR.*dBm"),
        ({"p_max": 20}, "dBm"),
        ({"opts": {"alpha": 0.1}, "alpha": None}, "opts.alpha"),
    ):
        kept = {name: value for name, value in (variables | change).items() if value is not None}
        with pytest.warns(InputWarning, match=message):
            load_channels(write(tmp_path / "c.mat", kept))
    with pytest.warns(InputWarning, match="no IRS.*Hr"):
        load_channels(
            write(
                tmp_path / "c.mat",
                {
                    "D": variables["D"],
                    "Hr": variables["G"],
                    "draws": 1,
                    "p_max": 0.1,
                    "noise": 1e-12,
                },
            )
        )


@pytest.mark.parametrize("version", [*FORMATS, "npz"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.5, 0.99])
def test_truncated_files(tmp_path, data, worked, capsys, version, kept):
    path = tmp_path / "c.mat"
    whole = (
        data / "worked_channels.npz" if version == "npz" else write(path, vars(worked[0]), version)
    ).read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    assert main(["solve", str(path), "--out", str(tmp_path / "d.npz")]) == 2
    assert ("truncated" if kept else "empty") in capsys.readouterr().err


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    marker = Marker(tmp_path / "unpickled")
    np.savez(tmp_path / "a.npz", D=np.array([marker], dtype=object))
    (tmp_path / "b.npz").write_bytes(pickle.dumps(marker))
    for name in ("a.npz", "b.npz"):
        with pytest.raises(InputError, match="pickle"):
            load_channels(tmp_path / name)
    assert not marker.path.exists()


def test_size_limits_apply_before_reading(tmp_path, worked):
    header, shape = io.BytesIO(), (1000, 1000, 1000, 1000)
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(tmp_path / "c.npz", "w") as archive:
        archive.writestr("D.npy", header.getvalue())
    with h5py.File(write(tmp_path / "new.mat", {"x": 1.0}, "v7.3"), "a") as file:
        file.create_dataset("D", shape, "f8", chunks=True)
    old = write(tmp_path / "old.mat", {"D": np.ones((7, 9))}, "v5")
    old.write_bytes(
        old.read_bytes().replace(np.int32([7, 9]).tobytes(), np.int32([10**6] * 2).tobytes())
    )
    for name in ("c.npz", "new.mat", "old.mat"):
        with pytest.raises(InputError, match="D: .*size limit"):
            load_channels(tmp_path / name)


def test_an_output_never_overwrites_an_input(tmp_path, worked, capsys):
    source = tmp_path / "c.npz"
    refimpl.save_channels(source, worked[0])
    (tmp_path / "alias.npz").symlink_to(source)
    before = source.read_bytes()
    for out in (source, tmp_path / "alias.npz"):
        assert main(["solve", str(source), "--out", str(out)]) == 2
        assert "is an input" in capsys.readouterr().err
    assert source.read_bytes() == before
