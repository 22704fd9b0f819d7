"""Studies whose channels come from the user's own function."""

import numpy as np
import pytest

from refimpl import InputError
from tests.support.studies import judged, lines, run_here
from validation.study.definition.flags import Flags
from validation.study.definition.study_file import load_study

# The user's module. `draw` picks one of the gains in a data file that lies beside it.
GENERATOR = """
import os, time
import numpy as np
import refimpl

def draw(rng, Antennas=1):
    gains = np.loadtxt(os.path.join(os.path.dirname(__file__), "gains.txt"))
    D = np.full((1, 1, Antennas, 1), rng.choice(gains) * 1j)
    return refimpl.Channels(D=D, p_max=1, noise=1)

def faulty(rng, fault):
    if fault == "raises":
        raise KeyError("no such site")
    if fault == "exits":
        os._exit(3)
    if fault == "hangs":
        time.sleep(100)
    if fault == "unseeded":
        return draw(np.random.default_rng()).replace(p_max=time.time())
    if fault == "resizes":
        return draw(rng, rng.integers(1, 9))
    return np.ones(3)

def writes(rng):
    np.save("scratch.npy", np.random.rand())
    return draw(rng).replace(p_max=np.load("scratch.npy"))
"""

WITH_SETTINGS = """
schemes = ["rjd"]
generator = "network:draw"
[scenario]
noise = "20 dBm"
kappa2 = 0.25
[sweep]
Antennas = [2, 3]
p_max_dbm = [40]
"""


def study_file(folder, text):
    (folder / "network.py").write_text(GENERATOR)
    (folder / "gains.txt").write_text("1 2")
    (folder / "study.toml").write_text(f"figures = []\n{text}")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def channels(tmp_path_factory):
    """A draw at the second point of the study `WITH_SETTINGS`."""
    study = load_study(study_file(tmp_path_factory.mktemp("generator"), WITH_SETTINGS))
    return study.drawn(study.points[1], 0)


def test_its_own_settings_are_passed_on(channels):
    assert channels.Mb == 3


def test_our_settings_are_applied_to_its_result(channels):
    np.testing.assert_allclose([channels.p_max, channels.noise], [[10], [0.1]])
    assert channels.var_D.item() == pytest.approx(0.25 * np.sum(abs(channels.D) ** 2))


def test_results_are_reused_only_while_it_gives_the_same_channels(tmp_path):
    path = study_file(tmp_path, 'schemes = ["mrt"]\ndraws = 40\ngenerator = "network:draw"')
    assert run_here(path)["computed"] == 40
    strong_draws = sum(float(line["rate"]) > 2 for line in lines(tmp_path))  # with the gain 2
    assert 0 < strong_draws < 40
    assert run_here(path)["computed"] == 0

    # This edit of its data changes only the strong draws.
    (tmp_path / "gains.txt").write_text("1 3")
    assert run_here(path)["computed"] == strong_draws
    assert max(float(line["rate"]) for line in lines(tmp_path)) == pytest.approx(np.log2(10))

    # This edit of its code changes them all.
    (tmp_path / "network.py").write_text(GENERATOR.replace("noise=1", "noise=2"))
    assert run_here(path)["computed"] == 40


def test_published_points_are_judged_on_its_draws(tmp_path, few_screened):
    true_mean = np.mean(np.log2([2, 5]))  # log₂(1 + gain²), for the gains 1 and 2
    curves = f"[claimed.True]\nrates = [{true_mean}]\n[claimed.High]\nrates = [2.3]"
    path = study_file(tmp_path, f'draws = 2\ngenerator = "network:draw"\n{curves}')
    assert [point["range"] for point in judged(path)] == ["consistent", "impossible"]


def test_it_may_write_files_and_use_the_global_generator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = study_file(tmp_path, 'schemes = ["rjd"]\ndraws = 2\ngenerator = "network:writes"')
    study = load_study(path)
    assert study.drawn({}, 0).p_max != study.drawn({}, 1).p_max


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raises", "failed on draw 0: KeyError: 'no such site'"),
        ("returns an array", "expected it to return refimpl.Channels, got ndarray"),
        ("exits", "exited with status 3"),
        ("hangs", "time limit"),
        ("unseeded", "Take every random number from its argument rng"),
        ("resizes", "must have the same sizes"),
    ],
)
def test_a_faulty_generator_is_bad_input(tmp_path, fault, message):
    text = f'schemes = ["rjd"]\ngenerator = "network:faulty"\n[scenario]\nfault = "{fault}"'
    flags = Flags(time_limit=0.2 if fault == "hangs" else None)
    with pytest.raises(InputError, match=f"network:faulty.*{message}"):
        load_study(study_file(tmp_path, text), flags=flags)


def test_it_cannot_be_combined_with_a_channel_file(tmp_path):
    text = 'schemes = ["rjd"]\ngenerator = "network:draw"\nchannels = "c.npz"'
    with pytest.raises(InputError, match="keep one"):
        load_study(study_file(tmp_path, text))
