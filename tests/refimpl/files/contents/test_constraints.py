"""Serving clusters and power limits in channel files and layouts."""

import numpy as np
import pytest
from scipy.io import savemat

from refimpl import InputError, InputWarning, Scenario, load_channels, save_channels
from refimpl.__main__ import main

pytestmark = pytest.mark.filterwarnings("error")

SCENARIO = Scenario(L=3, R=1, K=2, Mb=2, Mu=1, N=2, user_radius=90)
MASK = np.array([[1, 0], [1, 1], [0, 1]])


def assert_identical(loaded_draws, expected_draws):
    for loaded, expected in zip(loaded_draws, expected_draws, strict=True):
        assert vars(loaded).keys() == vars(expected).keys()
        for name, value in vars(expected).items():
            assert np.array_equal(getattr(loaded, name), value), name


def workspace(folder, **variables):
    """Save a draw and these variables as a user would, without a format_version."""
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
def test_constraints_survive_saving(tmp_path, suffix, count, settings):
    draws = [SCENARIO.replace(**settings).draw(seed) for seed in range(count)]
    save_channels(tmp_path / f"c{suffix}", draws)
    assert_identical(load_channels(tmp_path / f"c{suffix}"), draws)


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


UNRELATED = [
    {"serving": MASK.T},
    {"serving": 0},
    {"serving": 2 * MASK},
    {"serving": "yes"},
    {"serving": {"cell": 3}},
    {"serving": np.array([[1, "a"]], dtype=object)},
    {"power_limit": 20.0},
    {"power_limit": "none"},
    {"power_limit": "total"},  # The file has a p_max for each AP.
]


@pytest.mark.parametrize("unrelated", UNRELATED)
def test_a_variable_that_does_not_fit_is_ignored_below_version_3(tmp_path, unrelated):
    (name,) = unrelated
    with pytest.warns(InputWarning, match=f"variable {name} is ignored"):
        draws = load_channels(workspace(tmp_path, **unrelated))
    assert_identical(draws, [SCENARIO.draw(0)])


@pytest.mark.parametrize("unrelated", UNRELATED)
def test_a_variable_that_does_not_fit_is_refused_in_version_3(tmp_path, unrelated):
    (name,) = unrelated
    with pytest.raises(InputError, match=name):
        load_channels(workspace(tmp_path, format_version=3, **unrelated))


@pytest.mark.parametrize("unrelated", UNRELATED)
def test_a_variable_that_does_not_fit_is_refused_if_the_user_names_it(tmp_path, unrelated):
    (name,) = unrelated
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
def test_a_layout_states_constraints_and_convert_keeps_them(tmp_path, capsys, line, variables):
    np.save(tmp_path / "mask.npy", MASK == 1)
    layout = tmp_path / "layout.toml"
    layout.write_text(f'power_limit = "per-antenna"\np_max = "20 dBm"\n{line}')
    words = [workspace(tmp_path, **variables), "--layout", layout, "--out", tmp_path / "c.mat"]
    assert main(["convert", *map(str, words), "--power-limit", "total"]) == 0
    printed = capsys.readouterr()
    assert "for all APs together, serving clusters of 2 APs" in printed.out
    assert not printed.err
    expected = SCENARIO.replace(serving=MASK, power_limit="total").draw(0)
    assert_identical(load_channels(tmp_path / "c.mat"), [expected])
