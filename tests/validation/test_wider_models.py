"""Studies and checks at high SNR, and with a free modulus, cascaded channels or the ceiling."""

import pytest

import refimpl
from refimpl import Scenario
from tests.support.files import write
from tests.support.solver_cases import SMALL, SMALL_CASCADED
from tests.support.studies import run_here
from validation import run_all

SILENT_SOLVER = """\
import numpy as np

def design(channels, transmission):
    W = np.zeros((channels.L, channels.K, channels.Mb, 1))
    return W, np.zeros((channels.R, channels.N))
"""

CASCADED_STUDY = """\
schemes = ["rjd", "no-irs", "rzf", "upper-bound"]
channels = "channels.mat"
figures = []
[sweep]
kappa2 = [0, 0.1]
"""

CEILING_STUDY = """\
schemes = ["accelerated-free", "rjd", "ceiling"]
draws = 2
[scenario]
L = 2
R = 1
K = 2
Mb = 2
N = 3
ap_x = [80, 120]
"""


def run_study(folder, text, *options):
    """Write a study file, run it, and return the rows of its summary."""
    path = folder / "study.toml"
    path.write_text(text)
    return run_here(path, *options)["rows"]


def run_quick_checks(channels_file, *options):
    """Run the quick profile on a file of channels, and return the exit status."""
    arguments = ["--channels", str(channels_file), "--profile", "quick", "--jobs", "1"]
    return run_all.main([*arguments, *options, "--out", str(channels_file.parent / "checks")])


# High SNR


def test_the_checks_pass_on_channels_at_60_db(tmp_path):
    path = tmp_path / "channels.npz"
    refimpl.save_channels(path, Scenario(p_max=1e4, kappa2=0).draw(0))
    assert run_quick_checks(path, "--only", "gradients", "accelerated", "compiled", "p3-kkt") == 0


@pytest.mark.parametrize(("p_max", "is_far"), [(0.1, False), (1e3, True)])
def test_a_study_says_when_rjd_stops_far_from_stationary(tmp_path, capsys, p_max, is_far):
    refimpl.save_channels(tmp_path / "channels.npz", Scenario(p_max=p_max, kappa2=0).draw(0))
    run_study(tmp_path, 'schemes = ["rjd", "mrt"]\nchannels = "channels.npz"\nfigures = []')
    assert ("Add the scheme accelerated" in capsys.readouterr().out) == is_far


# A free modulus


@pytest.fixture
def silent_solver(tmp_path, monkeypatch):
    """Work in a folder with a user's solver that sets every θ_n to 0, and return its name."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "off.py").write_text(SILENT_SOLVER)
    return "off:design"


def test_a_study_allows_switched_off_irss_only_with_a_free_modulus(tmp_path, silent_solver):
    refimpl.save_channels(tmp_path / "channels.npz", SMALL.replace(kappa2=0.1).draw(0))
    study = f'schemes = ["{silent_solver}"]\nchannels = "channels.npz"\nfigures = []'
    assert run_study(tmp_path, study)[0]["infeasible"] == 1
    assert run_study(tmp_path, study, "--modulus", "free")[0]["infeasible"] == 0


def test_the_checks_of_a_solver_allow_switched_off_irss_with_a_free_modulus(silent_solver):
    arguments = ["--solver", silent_solver, "--draws", "1", "--jobs", "1", "--modulus", "free"]
    assert run_all.main([*arguments, "--out", "solver"]) == 0


# Cascaded channels


@pytest.fixture
def cascaded_file(tmp_path):
    channels = SMALL_CASCADED.draw()
    variables = {name: getattr(channels, name) for name in ("D", "cascaded", "p_max", "noise")}
    return write(tmp_path / "channels.mat", variables | {"kappa2": 0.01})


def test_a_study_sweeps_the_error_of_cascaded_channels(cascaded_file):
    rates = [row["rate"]["mean"] for row in run_study(cascaded_file.parent, CASCADED_STUDY)]
    rjd_without_error = rates[0]
    rjd_with_error = rates[4]
    upper_bound_with_error = rates[7]
    assert rjd_without_error == pytest.approx(upper_bound_with_error)
    assert rjd_without_error > rjd_with_error


def test_the_checks_pass_on_cascaded_channels(cascaded_file):
    assert run_quick_checks(cascaded_file) == 0


# The ceiling


def test_a_study_draws_the_ceiling_above_every_scheme(tmp_path):
    *schemes, ceiling = run_study(tmp_path, CEILING_STUDY)
    assert all(scheme["rate"]["mean"] < ceiling["rate"]["mean"] for scheme in schemes)
    assert ceiling["rate"]["samples"] == 2
    assert ceiling["outage"]["samples"] == 0
