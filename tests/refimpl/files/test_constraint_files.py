"""Serving clusters, power limits and power gains in channel files and layouts."""

import numpy as np
import pytest
from scipy.io import savemat

from refimpl import InputError, InputWarning, Scenario, load_channels, save_channels
from refimpl.__main__ import main

pytestmark = pytest.mark.filterwarnings("error")

SCENARIO = Scenario(L=3, R=1, K=2, Mb=2, Mu=1, N=2, user_radius=90)
MASK = np.array([[1, 0], [1, 1], [0, 1]])
PAIRS = '[direct]\nvariable = "g"\naxes = "K L draws"\nunit = "power"\n'


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        assert vars(ours).keys() == vars(theirs).keys()
        for name, value in vars(theirs).items():
            assert np.array_equal(getattr(ours, name), value), name


def workspace(folder, **variables):
    savemat(folder / "work.mat", vars(SCENARIO.draw(0)) | variables)
    return folder / "work.mat"


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    "settings",
    [
        {"cluster_size": 1},
        {"cluster_size": 2, "K": 1, "error_model": "cascaded"},
        {"power_limit": "total"},
        {"power_limit": "per-antenna", "p_max": [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]},
        {"power_limit": "per-antenna", "L": 1, "p_max": [[0.1, 0.2]]},
    ],
)
def test_they_survive_saving(tmp_path, suffix, count, settings):
    draws = [SCENARIO.replace(**settings).draw(seed) for seed in range(count)]
    save_channels(tmp_path / f"c{suffix}", draws)
    assert_same(load_channels(tmp_path / f"c{suffix}"), draws)


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({"cluster_size": 3}, 1),
        ({"error_model": "cascaded"}, 2),
        ({"cluster_size": 2}, 3),
        ({"power_limit": "total"}, 3),
    ],
)
def test_the_version_is_the_lowest_that_holds_the_channels(tmp_path, settings, version):
    save_channels(tmp_path / "c.npz", SCENARIO.replace(**settings).draw(0))
    with np.load(tmp_path / "c.npz") as stored:
        assert stored["format_version"] == version
        assert ("serving" in stored) == ("power_limit" in stored) == (version == 3)


def test_a_stored_file_of_version_3_opens(data):
    for name in ("channels.npz", "channels.mat"):
        first, second = load_channels(data / "v3" / name)
        assert first.power_limit == "per-antenna"
        assert first.p_max.tolist() == [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]
        assert np.array_equal(first.serving, MASK)
        assert np.array_equal(second.serving, MASK[::-1])


def test_variables_that_fit_are_used_and_announced(tmp_path):
    path = workspace(tmp_path, serving=MASK == 1, power_limit="Total", p_max=0.3)
    with pytest.warns(InputWarning, match="is used") as caught:
        (channels,) = load_channels(path)
    assert len(caught) == 2
    assert np.array_equal(channels.serving, MASK)
    assert channels.power_limit == "total"


@pytest.mark.parametrize(
    "unrelated",
    [
        {"serving": MASK.T},
        {"serving": 0},
        {"serving": 2 * MASK},
        {"serving": "yes"},
        {"serving": {"cell": 3}},
        {"serving": np.array([[1, "a"]], dtype=object)},
        {"power_limit": 20.0},
        {"power_limit": "none"},
        {"power_limit": "total"},  # The file has a p_max for each AP.
    ],
)
def test_variables_that_do_not_fit_are_ignored_only_below_version_3(tmp_path, unrelated):
    (name,) = unrelated
    with pytest.warns(InputWarning, match=f"variable {name} is ignored"):
        assert_same(load_channels(workspace(tmp_path, **unrelated)), [SCENARIO.draw(0)])
    with pytest.raises(InputError, match=name):
        load_channels(workspace(tmp_path, format_version=3, **unrelated))
    with pytest.raises(InputError, match=name):
        load_channels(workspace(tmp_path, mine=unrelated[name]), {name: "mine"})


@pytest.mark.parametrize(
    ("line", "variables"),
    [
        ("serving = [[true, false], [1, 1], [0, 1]]", {"serving": "unrelated"}),
        ('serving = { variable = "A" }', {"A": MASK}),
        ('serving = { variable = "serving", axes = "K L" }', {"serving": MASK.T == 1}),
        ('[serving]\nvariable = "serving"\naxes = "K L"', {"serving": MASK.T, "format_version": 1}),
        ('serving = { variable = "mask", axes = "L K", file = "mask.npy" }', {}),
    ],
)
def test_a_layout_states_them_and_convert_keeps_them(tmp_path, capsys, line, variables):
    np.save(tmp_path / "mask.npy", MASK == 1)
    layout = tmp_path / "layout.toml"
    layout.write_text(f'power_limit = "per-antenna"\np_max = "20 dBm"\n{line}')
    words = [workspace(tmp_path, **variables), "--layout", layout, "--out", tmp_path / "c.mat"]
    assert main(["convert", *map(str, words), "--power-limit", "total"]) == 0
    printed = capsys.readouterr()
    assert "for all APs together, serving clusters of 2 APs" in printed.out
    assert not printed.err
    expected = SCENARIO.replace(serving=MASK, power_limit="total").draw(0)
    assert_same(load_channels(tmp_path / "c.mat"), [expected])


def test_power_gains_become_amplitudes(tmp_path):
    gains = np.random.default_rng(0).random((2, 3, 5))
    layout = tmp_path / "layout.toml"
    layout.write_text(f"p_max = 1\nnoise = 0.1\n{PAIRS}")
    np.savez(tmp_path / "g.npz", g=gains)
    draws = load_channels(tmp_path / "g.npz", layout=layout)
    assert np.allclose([channels.D[..., 0, 0] ** 2 for channels in draws], gains.T)

    np.savez(tmp_path / "bad.npz", g=-gains)
    with pytest.raises(InputError, match="cannot be negative; is it in dB"):
        load_channels(tmp_path / "bad.npz", layout=layout)
    np.savez(tmp_path / "bad.npz", g=1j * gains)
    with pytest.raises(InputError, match="expected real numbers"):
        load_channels(tmp_path / "bad.npz", layout=layout)

    layout.write_text(layout.read_text().replace("K L", "K Mb"))
    with pytest.warns(InputWarning, match="power gains have no phases"):
        load_channels(tmp_path / "g.npz", layout=layout)
