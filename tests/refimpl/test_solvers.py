import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import refimpl
from refimpl import Design, Scenario, solve
from refimpl.model.feasible import feasible_set
from validation.cases.networks import rescaled

sizes = st.fixed_dictionaries(
    {name: st.integers(1, 3) for name in ("L", "K", "Mb", "Mu")}
    | {"R": st.integers(0, 2), "N": st.integers(0, 7)}
    | {"alpha": st.sampled_from([0, 0.5, 1]), "kappa2": st.sampled_from([0, 0.01])}
    | {"p_max": st.sampled_from([1e-6, 0.1, 1e3])}
)


@pytest.mark.filterwarnings("ignore:streams")
@given(
    sizes,
    st.sampled_from(["rjd", "accelerated"]),
    st.sampled_from(["noncoherent", "coherent"]),
    st.sampled_from([None, 1, 3]),
    st.sampled_from(["compiled", "reference"]),
)
def test_any_size_gives_a_feasible_ascending_run(sizes, method, transmission, bits, backend):
    channels = Scenario(**sizes).draw()
    result = solve(channels, method, transmission, bits=bits, max_iter=4, backend=backend)
    assert not feasible_set(channels, bits).infeasibility(Design(result.W, result.theta))
    assert np.all(np.diff(result.history) >= -1e-9 * result.rate)
    assert result.rate == pytest.approx(
        refimpl.rate(channels, result.W, result.theta, transmission), rel=1e-8
    )


@pytest.mark.parametrize("backend", ["compiled", "reference"])
def test_high_power_with_perfect_csi_ascends(transmission, backend):
    channels = Scenario(p_max=1e3, kappa2=0).draw(0)
    result = solve(channels, transmission=transmission, max_iter=60, backend=backend)
    assert np.all(np.diff(result.history) > 0)
    assert not feasible_set(channels).infeasibility(Design(result.W, result.theta))


def test_an_snr_beyond_double_precision_is_named():
    with pytest.raises(ValueError, match="units of p_max"):
        solve(Scenario(noise=1e-40, kappa2=0).draw(0))


def test_back_ends_take_the_same_path(worked, transmission):
    runs = [
        solve(worked[0], transmission=transmission, backend=b) for b in ("compiled", "reference")
    ]
    np.testing.assert_allclose(runs[0].history, runs[1].history, rtol=1e-9)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(transmission, factor):
    channels = Scenario().draw(0)
    for settings in ({}, {"method": "accelerated", "tol": 1e-6}):
        rates = [
            solve(ch, transmission=transmission, **settings).rate
            for ch in (channels, rescaled(channels, factor))
        ]
        assert rates[1] == pytest.approx(rates[0], rel=1e-6)


@pytest.mark.parametrize("method", ["rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr"])
def test_history_begins_at_the_start(worked, method, transmission):
    channels, design = worked
    result = solve(channels, method, transmission, start=design, max_iter=2, tol=0)
    assert result.history[0] == pytest.approx(refimpl.rate(channels, *design, transmission))
    assert result.rate == pytest.approx(
        refimpl.rate(channels, result.W, result.theta, transmission)
    )
    assert (result.iterations, result.converged) == (2, False)
    assert "max_iter" in result.stop_reason


def test_printed_algorithm_is_consistent_for_one_ap_only():
    one, six = Scenario(L=1).draw(0), Scenario().draw(0)
    histories = [solve(one, method, max_iter=5).history for method in ("rjd", "rjd-printed")]
    np.testing.assert_allclose(*histories, rtol=1e-9)
    printed = solve(six, "rjd-printed", max_iter=30)
    assert np.diff(printed.history).min() < -0.05
    assert printed.rate < 0.6 * solve(six).rate


def test_more_starts_never_lose_and_quantising_gradually_wins():
    channels = Scenario().draw(1)
    assert solve(channels, "accelerated", starts=4).rate >= solve(channels, "accelerated").rate
    assert solve(channels, "accelerated", bits=2).rate > 1.04 * solve(channels, bits=2).rate


def test_discrete_accelerated_never_ends_below_a_good_start():
    channels = Scenario(N=5).draw(2)
    good = solve(channels, "accelerated", bits=1, starts=20)
    assert (
        solve(channels, "accelerated", bits=1, start=(good.W, good.theta)).rate >= good.rate - 1e-9
    )


def test_accelerated_reports_its_stationarity(worked, transmission):
    channels, design = worked
    assert solve(channels, "accelerated", transmission, tol=1e-6).stationarity < 1e-5
    assert refimpl.stationarity(channels, *design, transmission) > 0.1


@pytest.mark.parametrize(
    "argument",
    [
        {"method": "rdj"},
        {"transmission": "both"},
        {"streams": 3},
        {"bits": 0},
        {"starts": 0},
        {"seed": -1},
        {"tol": float("nan")},
        {"max_iter": 1.5},
        {"backend": "gpu"},
        {"start": 1},
        {"start": (np.ones((2, 3, 3, 2)), np.ones((2, 5)))},
    ],
)
def test_bad_arguments_are_named(worked, argument):
    with pytest.raises(ValueError, match=f"^{next(iter(argument))}:"):
        solve(worked[0], **argument)


def run_python(program, **settings):
    return subprocess.run(
        [sys.executable, "-c", program], check=True, capture_output=True, text=True, **settings
    ).stdout


def test_import_is_light():
    heavy = "{'cvxpy', 'matplotlib', 'numba', 'scipy.linalg', 'validation'}"
    assert run_python(f"import refimpl, sys; print({heavy} & set(sys.modules))").strip() == "set()"


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_compiles_where_the_install_folder_cannot_be_written(tmp_path, home_is_writable):
    package = shutil.copytree(
        Path(refimpl.__file__).parent,
        tmp_path / "refimpl",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (package / "kernels" / "__pycache__").touch()  # a file in its place stops even root
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    program = "import refimpl; print(refimpl.solve_phases([[1]], [2j], backend='compiled').value)"
    assert float(run_python(program, cwd=tmp_path, env=environment)) == pytest.approx(3)
    assert any(tmp_path.rglob("*.nbi")) == home_is_writable
