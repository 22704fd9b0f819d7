"""Reading users' arrays by a layout."""

import numpy as np
import pytest

from refimpl import InputError, InputWarning, load_channels
from refimpl.arrays import complex_normal
from tests.support.authors import mean_rate, toml
from tests.support.example_files import MATLAB_RATES, SAVED
from tests.support.files import assert_same, write

H = complex_normal(np.random.default_rng(0), (3, 4))  # (K, Mb)
POWER_GAINS = np.random.default_rng(0).random((2, 3, 5))


def layout_file(folder, content):
    (folder / "l.toml").write_text(toml(content))
    return folder / "l.toml"


@pytest.mark.parametrize("name", MATLAB_RATES)
def test_matlab_files_give_their_authors_rates(data, name):
    folder = data / "layouts"
    rate = mean_rate(folder / f"{name}.mat", folder / f"{name}_design.mat", folder / f"{name}.toml")
    assert rate == pytest.approx(MATLAB_RATES[name], abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVED)
def test_python_files_give_their_authors_rates(data, name):
    folder = data / "saved" / name
    example = SAVED[name]
    rate = mean_rate(folder / example.channels, folder / example.design, folder / "layout.toml")
    assert rate == pytest.approx(example.rate, abs=1e-9)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
@pytest.mark.parametrize(
    ("unit", "gain"), [("amplitude", 0.1), ("power", 0.01), ("dB", -20), ("Loss dB", 20)]
)
def test_a_gain_scales_a_link_in_nested_cells_in_a_struct(tmp_path, version, unit, gain):
    fading = complex_normal(np.random.default_rng(0), (2, 3, 4))  # (draws, K, Mb)
    by_draw = np.empty((1, 2), object)
    for draw in range(2):
        by_user = np.empty((3, 1), object)
        for k in range(3):
            by_user[k, 0] = fading[draw, k, :, None]
        by_draw[0, draw] = by_user
    unrelated = {"alpha": 3.75, "S": np.eye(2)}
    variables = {"ch": {"H": by_draw, "beta": np.full(3, float(gain))}} | unrelated
    layout = f"""p_max = 1
        noise = [1, 2, "3 W"]
        alpha = 1
        [direct]
        variable = "ch.H"
        conjugated = true
        axes = "draws, k, mb"
        gain = {{ variable = "ch.beta", axes = "K", unit = "{unit}" }}"""
    (tmp_path / "l.toml").write_text(layout, "utf-16")

    draws = load_channels(write(tmp_path / "c.mat", variables, version), layout=tmp_path / "l.toml")
    np.testing.assert_allclose([draw.D[0, :, :, 0] for draw in draws], 0.1 * fading)
    assert draws[0].R == 0
    assert list(draws[0].noise) == [1, 2, 3]


def test_a_layout_says_what_plain_matrices_under_our_names_are(tmp_path, data):
    layout = (data / "layouts" / "columns.toml").read_text()
    tables = layout[layout.index("[direct]") :]
    with_our_names = tables.replace('"G"', '"S"').replace("h_d", "D").replace("h_r", "G")
    (tmp_path / "l.toml").write_text(with_our_names)

    loaded = load_channels(data / "faults" / "plain_matrices.mat", layout=tmp_path / "l.toml")[0]
    (expected,) = load_channels(data / "faults" / "plain_matrices_right.npz")
    assert_same(loaded, expected)


def test_a_struct_array_of_one_element_reads_like_the_first_of_a_folder(tmp_path):
    write(tmp_path / "c.mat", {"sim": {"ch": {"Hd": H}, "P": 2.0}})
    in_struct = {
        "p_max": {"variable": "sim.P"},
        "noise": 1,
        "direct": {"variable": "sim.ch.Hd", "axes": "draws K Mb", "conjugated": False},
        "sizes": {"K": 3},
    }
    (from_struct,) = load_channels(tmp_path / "c.mat", layout=layout_file(tmp_path, in_struct))

    folder = tmp_path / "draws"
    folder.mkdir()
    for number in (1, 2):
        np.save(folder / f"Hd_{number}.npy", H / number)
    direct = {"variable": "Hd", "axes": "K Mb", "conjugated": False}
    layout = layout_file(tmp_path, {"p_max": 2, "noise": 1, "direct": direct})
    assert_same(load_channels(folder, layout=layout)[0], from_struct)


def test_shared_arrays_count_against_the_limit_before_they_are_copied(tmp_path):
    np.savez(tmp_path / "c.npz", G=np.ones((500, 500)), h=np.ones((500, 600)))
    layout = {
        "p_max": 1,
        "noise": 1,
        "ap_irs": {"variable": "G", "axes": "N Mb", "conjugated": False},
        "irs_user": {"variable": "h", "axes": "N draws", "conjugated": False},
    }
    with pytest.raises(InputError, match="G, over all draws: .*size limit"):
        load_channels(tmp_path / "c.npz", layout=layout_file(tmp_path, layout))


def load_power_gains(folder, gains, axes="K L draws"):
    np.savez(folder / "g.npz", g=gains)
    layout = {"p_max": 1, "noise": 0.1, "direct": {"variable": "g", "axes": axes, "unit": "power"}}
    return load_channels(folder / "g.npz", layout=layout_file(folder, layout))


@pytest.mark.filterwarnings("error")
def test_power_gains_become_amplitudes(tmp_path):
    draws = load_power_gains(tmp_path, POWER_GAINS)
    assert np.allclose([channels.D[..., 0, 0] ** 2 for channels in draws], POWER_GAINS.T)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("factor", "message"), [(-1, "cannot be negative; is it in dB"), (1j, "expected real numbers")]
)
def test_power_gains_must_be_real_and_not_negative(tmp_path, factor, message):
    with pytest.raises(InputError, match=message):
        load_power_gains(tmp_path, factor * POWER_GAINS)


@pytest.mark.filterwarnings("error")
def test_power_gains_for_several_antennas_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="power gains have no phases"):
        load_power_gains(tmp_path, POWER_GAINS, axes="K Mb draws")
