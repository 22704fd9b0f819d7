"""Auditing a whole figure with `[claimed.NAME]` tables."""

import json

import numpy as np
import pytest

import refimpl
from refimpl import Scenario
from tests.support.paths import DOCS
from tests.support.studies import judged
from validation.study import main
from validation.study.definition.study_file import load_study

SETTING = "L = 1\nR = 1\nK = 1\nMb = 2\nMu = 1\nN = 2\nuser_radius = 0\n"
POWERS_DBM = (20, 30)

pytestmark = pytest.mark.usefixtures("few_screened")


def rates_without_irs():
    """Return the mean of log₂(1 + p‖d‖²/σ²) at each power, from draws of our own."""
    gain = 1e-3 * np.hypot(100, 1.5) ** -3.75 * np.random.default_rng(0).gamma(2, size=100_000)
    return np.array([np.log2(1 + 10 ** (dbm / 10 + 9) * gain).mean() for dbm in POWERS_DBM])


def study_file(folder, curves, top="", setting=SETTING):
    path = folder / "figure.toml"
    sweep = f"[sweep]\np_max_dbm = {list(POWERS_DBM)}\n"
    path.write_text(f"draws = 2\nfigures = []\n{top}\n[scenario]\n{setting}{sweep}{curves}")
    return path


def run(folder, curves):
    return main([str(study_file(folder, curves)), "--out", str(folder / "out"), "--jobs", "1"])


def stored(folder):
    return json.loads((folder / "out" / "results.json").read_text())


def ranges(folder):
    return [point["range"] for point in stored(folder)["claimed"]]


def baseline(rates, more=""):
    return f'[claimed."No IRS"]\nrates = {rates.tolist()}\nscheme = "no-irs"\n{more}\n'


def test_each_point_gets_a_range_and_the_baselines_decide_whether_it_counts(tmp_path, capsys):
    truth = rates_without_irs()
    method = '[claimed."<Theirs> & $x$"]\nrates = [1, 30]\n'

    assert run(tmp_path, baseline(truth) + method) == 1
    assert ranges(tmp_path) == ["matches", "matches", "reached", "impossible"]
    last = stored(tmp_path)["claimed"][-1]
    assert (last["name"], last["point"], last["claimed"]) == (
        "<Theirs> & $x$",
        {"p_max_dbm": 30},
        30,
    )
    assert list(stored(tmp_path)["study"]["labels"]) == ["accelerated", "ceiling", "no-irs"]
    assert (tmp_path / "out" / "figures" / "claimed.pdf").exists()
    assert "<Theirs>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Perfect CSI" in capsys.readouterr().out

    assert run(tmp_path, baseline(truth * np.log(2)) + method) == 0
    assert ranges(tmp_path) == ["differs", "differs", "reached", "unsettled"]
    assert "Their curves match ours if they are in nats." in capsys.readouterr().out

    assert run(tmp_path, method) == 1
    assert "The setting is unverified." in capsys.readouterr().out
    assert stored(tmp_path)["study"]["computed"] == 0


def test_a_curves_unit_and_precision_apply_to_its_points(tmp_path):
    misread = (rates_without_irs() + 1) * np.log(2)
    curves = baseline(misread, 'unit = "nats"\nprecision = 0.7')
    curves += baseline(misread, 'unit = "nats"\nprecision = 0.1').replace("No IRS", "Sharper")
    points = judged(study_file(tmp_path, curves))
    assert [point["range"] for point in points] == ["matches", "matches", "differs", "differs"]
    assert points[0]["claimed"] == pytest.approx(misread[0] / np.log(2))


def test_on_the_authors_channels_the_means_are_exact(tmp_path):
    draws = [Scenario(L=1, R=0, K=1, Mb=2, Mu=1, kappa2=0).draw(seed) for seed in range(3)]
    refimpl.save_channels(tmp_path / "theirs.npz", draws)
    capacity = np.mean([np.log2(1 + 1e11 * np.sum(abs(draw.D) ** 2)) for draw in draws])
    curves = f"[claimed.True]\nrates = [{capacity}, nan]\n"
    curves += f"[claimed.High]\nrates = [{1.01 * capacity}, nan]\n"
    points = judged(study_file(tmp_path, curves, 'channels = "theirs.npz"', setting=""))
    assert [point["range"] for point in points] == ["reached", "impossible"]


def test_a_study_with_published_curves_uses_every_stream(tmp_path):
    path = tmp_path / "figure.toml"
    text = (
        'transmission = "coherent"\n[scenario]\nMb = 1\nMu = 4\n[claimed.A]\nrates = [1]\nbits = 2'
    )
    path.write_text(text)
    study = load_study(path)
    assert list(study.schemes) == ["accelerated-2bit", "ceiling"]
    assert {cell.solver.streams for cell in study.cells} == {4}


def test_a_scenario_file_stands_in_for_the_table(tmp_path):
    (tmp_path / "network.toml").write_text('N = 7\np_max = "10 dBm"')
    (tmp_path / "study.toml").write_text('schemes = ["rjd"]\nscenario = "network.toml"')
    assert load_study(tmp_path / "study.toml").cells[0].source == Scenario(N=7, p_max=0.01)


def test_the_example_in_the_docs_is_a_valid_study():
    study = load_study(DOCS / "guo2020.toml")
    assert [len(curve.claims()) for curve in study.curves] == [3, 3, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("rates = [1, 2, 3]", "expected 2, one for each point of the sweep, got 3"),
        ("rates = [nan, nan]", "nothing to judge"),
        ("rates = [1, -2]", "rates"),
        ("rates = [1, inf]", "rates"),
        ("unit = 'bit'", "rates: missing"),
        ("rates = [1, 2]\nunit = 'dB'", "unit"),
        ("rates = [1, 2]\nscheme = 'no-ris'", "scheme"),
        ("rates = [1, 2]\nscheme = 'ceiling'", "scheme"),
        ("rates = [1, 2]\nmetric = 'mean'", "metric"),
        ("rates = [1, 2]\nscheme = 'rjd'\nbits = 1", "leave bits out"),
        ("rates = [1, 2]\ndraw = 5", "unknown key 'draw'"),
    ],
)
def test_a_bad_curve_gets_a_short_message(tmp_path, capsys, table, message):
    assert run(tmp_path, f"[claimed.Theirs]\n{table}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "[claimed.Theirs]" in line
    assert message in line
