"""Judging a whole published figure, given as `[claimed.NAME]` tables."""

import io
import json
from contextlib import redirect_stdout
from typing import NamedTuple

import numpy as np
import pytest

import refimpl
from refimpl import Scenario
from tests.support.studies import judged
from validation.published import networks
from validation.study import main

ONE_LINK = "L = 1\nR = 1\nK = 1\nMb = 2\nMu = 1\nN = 2\nuser_radius = 0"
POWERS_DBM = [20, 30]
STUDY = """
draws = 2
figures = []
{top}
[scenario]
{scenario}
[sweep]
p_max_dbm = {powers}
{curves}
"""
# The authors' own method. Its first rate is modest, and its second is far above the ceiling.
METHOD_NAME = "<Theirs> & $x$"
METHOD = f'[claimed."{METHOD_NAME}"]\nrates = [1, 30]\n'

pytestmark = pytest.mark.usefixtures("few_screened")


def rates_without_irs():
    """Return the mean of log₂(1 + p‖d‖²/σ²) at each power, from draws of our own."""
    path_gain = 1e-3 * np.hypot(100, 1.5) ** -3.75
    fading = np.random.default_rng(0).gamma(2, size=100_000)  # ‖d‖² of two Rayleigh entries
    gains = path_gain * fading
    # The noise is at −90 dBm.
    return np.array([np.log2(1 + 10 ** (dbm / 10 + 9) * gains).mean() for dbm in POWERS_DBM])


def baseline(rates, more="", name="No IRS"):
    """Return the table of a published curve that stands for our scheme no-irs."""
    return f'[claimed."{name}"]\nrates = {rates.tolist()}\nscheme = "no-irs"\n{more}\n'


def study_file(folder, curves, top="", scenario=ONE_LINK):
    path = folder / "figure.toml"
    path.write_text(STUDY.format(top=top, scenario=scenario, powers=POWERS_DBM, curves=curves))
    return path


def ranges(points):
    return [point["range"] for point in points]


class Run(NamedTuple):
    """All that one run of the command left behind."""

    status: int
    printed: str
    results: dict
    html: str
    figure_files: list


def run(folder, curves):
    out = folder / "out"
    with redirect_stdout(io.StringIO()) as printed, pytest.MonkeyPatch.context() as patch:
        # This is what `few_screened` does, which a module's fixture cannot use.
        patch.setattr(networks, "FIRST_SCREENED", 200)
        patch.setattr(networks, "MOST_SCREENED", 200)
        status = main([str(study_file(folder, curves)), "--out", str(out), "--jobs", "1"])
    return Run(
        status=status,
        printed=printed.getvalue(),
        results=json.loads((out / "results.json").read_text()),
        html=(out / "report.html").read_text(encoding="utf-8"),
        figure_files=[path.name for path in (out / "figures").iterdir()],
    )


# Three runs follow one another in one folder, and so share their checkpoint.


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("figure")


@pytest.fixture(scope="module")
def with_true_baseline(folder):
    return run(folder, baseline(rates_without_irs()) + METHOD)


@pytest.fixture(scope="module")
def with_baseline_in_nats(folder, with_true_baseline):
    return run(folder, baseline(rates_without_irs() * np.log(2)) + METHOD)


@pytest.fixture(scope="module")
def without_baseline(folder, with_true_baseline):
    return run(folder, METHOD)


def test_an_impossible_point_counts_when_the_baseline_matches(with_true_baseline):
    points = with_true_baseline.results["claimed"]
    assert ranges(points) == ["matches", "matches", "reached", "impossible"]
    assert with_true_baseline.status == 1


def test_a_stored_point_names_its_curve_its_settings_and_its_rate(with_true_baseline):
    point = with_true_baseline.results["claimed"][-1]
    assert point["name"] == METHOD_NAME
    assert point["point"] == {"p_max_dbm": 30}
    assert point["claimed"] == 30


def test_the_study_runs_the_schemes_that_the_curves_need(with_true_baseline):
    schemes = list(with_true_baseline.results["study"]["labels"])
    assert schemes == ["accelerated", "ceiling", "no-irs"]


def test_the_published_points_get_a_figure(with_true_baseline):
    assert "claimed.pdf" in with_true_baseline.figure_files


def test_a_curves_name_is_escaped_in_the_html(with_true_baseline):
    assert "<Theirs>" not in with_true_baseline.html


def test_the_assumption_of_perfect_csi_is_stated(with_true_baseline):
    assert "Perfect CSI" in with_true_baseline.printed


def test_no_point_is_impossible_while_a_baseline_differs(with_baseline_in_nats):
    points = with_baseline_in_nats.results["claimed"]
    assert ranges(points) == ["differs", "differs", "reached", "unsettled"]
    assert with_baseline_in_nats.status == 0


def test_the_cause_that_would_reconcile_a_baseline_is_named(with_baseline_in_nats):
    assert "Their curves match ours if they are in nats." in with_baseline_in_nats.printed


def test_with_no_baseline_a_point_is_impossible_in_an_unverified_setting(without_baseline):
    assert without_baseline.status == 1
    assert "The setting is unverified." in without_baseline.printed


def test_a_later_run_reuses_the_measured_rates(without_baseline):
    assert without_baseline.results["study"]["computed"] == 0


def test_a_curves_unit_and_precision_apply_to_its_points(tmp_path):
    one_bit_too_high = (rates_without_irs() + 1) * np.log(2)  # in nats, of which a bit is 0.69
    curves = baseline(one_bit_too_high, 'unit = "nats"\nprecision = 0.7')
    curves += baseline(one_bit_too_high, 'unit = "nats"\nprecision = 0.1', name="Sharper")
    points = judged(study_file(tmp_path, curves))

    assert ranges(points) == ["matches", "matches", "differs", "differs"]
    assert points[0]["claimed"] == pytest.approx(one_bit_too_high[0] / np.log(2))


def test_on_the_authors_channels_the_means_are_exact(tmp_path):
    draws = [Scenario(L=1, R=0, K=1, Mb=2, Mu=1, kappa2=0).draw(seed) for seed in range(3)]
    refimpl.save_channels(tmp_path / "theirs.npz", draws)
    power_over_noise = 1e11  # at the first point
    capacity = np.mean([np.log2(1 + power_over_noise * np.sum(abs(draw.D) ** 2)) for draw in draws])
    curves = f"[claimed.True]\nrates = [{capacity}, nan]\n"
    curves += f"[claimed.High]\nrates = [{1.01 * capacity}, nan]\n"

    points = judged(study_file(tmp_path, curves, top='channels = "theirs.npz"', scenario=""))
    assert ranges(points) == ["reached", "impossible"]
