"""High SNR, exact phases, eq. (9), a free modulus and cascaded channels, as users call them."""

import copy
import json
import pickle

import cvxpy as cp
import numpy as np
import pytest

import refimpl
from refimpl import Design, InputError, Scenario, solve, solve_phases
from refimpl.__main__ import main
from refimpl.model.feasible import feasible_set
from tests.refimpl.convex.test_phases import instance
from tests.refimpl.files.test_files import assert_same, write
from tests.support.studies import run_here
from validation import audit, run_all
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK

SMALL = Scenario(L=2, R=2, K=2, N=5, ap_x=(80, 120), kappa2=0.01)


@pytest.mark.parametrize(
    ("settings", "streams"),
    [
        ({}, None),
        ({"kappa2": 1e-6}, None),
        ({"p_max": [1e3, 1e3, 1, 1e5, 1e3, 1e3], "Mb": 2}, None),
        ({}, 1),
        ({"K": 8, "L": 2}, None),
        ({"weights": [0, 1, 2, 3], "alpha": 0}, None),
        ({"error_model": "cascaded"}, None),
    ],
)
def test_coherent_aps_converge_at_high_snr(settings, streams):
    channels = Scenario(**{"p_max": 1e3, "kappa2": 0} | settings).draw(0)
    result = solve(channels, "accelerated", "coherent", streams)
    again = solve(channels, "accelerated", "coherent", start=(result.W, result.theta), tol=1e-6)
    assert result.converged
    assert result.iterations < 200  # of ten steps; moves between streams count one each
    assert -1e-9 <= again.rate - result.rate < 0.02
    assert not feasible_set(channels).infeasibility(Design(result.W, result.theta))
    assert result.rate == pytest.approx(refimpl.rate(channels, result.W, result.theta, "coherent"))
    assert result.rate > solve(channels, "rjd", "coherent", streams).rate


def test_noncoherent_aps_reach_a_tight_tolerance_at_60_db():
    channels = Scenario(p_max=1e4, kappa2=0).draw(4)
    loose, tight = (solve(channels, "accelerated", tol=tol) for tol in (1e-3, 1e-6))
    assert tight.stationarity < 1e-5 < loose.stationarity
    assert tight.rate == pytest.approx(refimpl.rate(channels, tight.W, tight.theta), rel=1e-10)
    assert tight.rate >= loose.rate
    assert not feasible_set(channels).infeasibility(Design(tight.W, tight.theta))


def test_a_large_network_ascends_with_its_precoders_alone_too():
    channels = Scenario(L=16, K=6, R=2, N=32, Mu=1, user_radius=80, user_y=50).draw(0)
    result = solve(channels, "accelerated")
    assert result.iterations > 5
    assert np.all(np.diff(result.history) >= -1e-12)
    assert result.rate == pytest.approx(refimpl.rate(channels, result.W, result.theta))
    assert result.stationarity < 2e-3


def test_the_checks_pass_on_channels_at_60_db(tmp_path):
    refimpl.save_channels(tmp_path / "c.npz", Scenario(p_max=1e4, kappa2=0).draw(0))
    words = ["--channels", str(tmp_path / "c.npz"), "--profile", "quick", "--jobs", "1"]
    only = ["--only", "gradients", "accelerated", "compiled", "p3-kkt"]
    assert run_all.main([*words, *only, "--out", str(tmp_path / "out")]) == 0


def test_rjd_says_when_it_stops_far_from_stationary(tmp_path, capsys):
    for p_max, is_far in ((0.1, False), (1e3, True)):
        refimpl.save_channels(tmp_path / "c.npz", Scenario(p_max=p_max, kappa2=0).draw(0))
        assert main(["solve", str(tmp_path / "c.npz"), "--out", str(tmp_path / "d.npz")]) == 0
        assert ("--method accelerated" in capsys.readouterr().err) == is_far
        (tmp_path / "s.toml").write_text(
            'schemes = ["rjd", "mrt"]\nchannels = "c.npz"\nfigures = []'
        )
        run_here(tmp_path / "s.toml")
        assert ("add the scheme accelerated" in capsys.readouterr().out) == is_far


@pytest.mark.parametrize(("bits", "N"), [(1, 8), (2, 4)])
def test_exact_phases_against_scip(bits, N):
    """SCIP picks one grid point for each element, so it shares no lifting with us."""
    P5 = Setting(QUICK).phase_instance("scip", bits, N=N)[1]
    Z, omega = P5.Z, 0.2 * P5.omega  # a weak ω makes the relaxation loose
    grid, chosen = (
        np.exp(2j * np.pi * np.arange(2**bits) / 2**bits),
        cp.Variable((3 * N, 2**bits), boolean=True),
    )
    parts = cp.hstack([chosen @ grid.real, chosen @ grid.imag])
    size = np.linalg.norm(Z)
    eigenvalues, basis = np.linalg.eigh(np.block([[Z.real, -Z.imag], [Z.imag, Z.real]]) / size)
    root = np.sqrt(np.maximum(eigenvalues - eigenvalues[0], 0))[:, None] * basis.T
    gain = 2 * np.append(omega.real, omega.imag) / size @ parts - cp.sum_squares(root @ parts)
    cp.Problem(cp.Maximize(gain), [cp.sum(chosen, axis=1) == 1]).solve(solver="SCIP")
    theta, ours = grid[chosen.value.argmax(axis=1)], solve_phases(Z, omega, "exact", bits=bits)
    theirs = (2 * np.vdot(theta, omega) - np.vdot(theta, Z @ theta)).real
    assert ours.proved
    assert -1e-9 * size <= ours.value - theirs <= 1e-5 * size


def test_exact_phases_out_of_time_keep_a_true_bound():
    Z, omega = instance(40, pull=0.05)
    best, hurried = (solve_phases(Z, omega, "exact", bits=1, time_limit=t) for t in (None, 0))
    assert (best.proved, hurried.proved) == (True, False)
    assert hurried.value <= best.value + 1e-9 < hurried.upper_bound
    real, continuous = (
        solve_phases(Z, omega, "sdr-lowrank", bits=b).upper_bound for b in (1, None)
    )
    assert best.value < real < continuous
    for size, alpha in ((0, 1), (3, 0)):
        assert solve_phases(np.eye(size), np.ones(size), "exact", alpha, 2).upper_bound == 0


def test_a_switched_off_irs_scores_as_no_irs():
    channels = Scenario(kappa2=0.01, N=100).draw(0)
    bare = solve(channels.without_irs(), "accelerated")
    assert refimpl.rate(channels, bare.W, np.zeros((3, 100))) == pytest.approx(bare.rate)
    assert bare.rate == pytest.approx(14.43, abs=0.01)
    free, fixed = (solve(channels, "accelerated", modulus=m).rate for m in ("free", "fixed"))
    assert free > bare.rate > 1.5 * fixed


def test_a_free_modulus_through_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refimpl.save_channels("c.npz", SMALL.replace(kappa2=0.1).draw(0))
    assert (
        main(["solve", "c.npz", "--out", "d.npz", "--modulus", "free", "--method", "accelerated"])
        == 0
    )
    assert audit.main(["c.npz", "d.npz", "--out", "audit"]) == 1
    assert audit.main(["c.npz", "d.npz", "--out", "audit", "--modulus", "free"]) == 0
    (draw,) = json.loads((tmp_path / "audit" / "results.json").read_text())["audit"]["draws"]
    assert (draw["precoders_alone"], draw["phases_alone"]) == pytest.approx(
        (draw["rate"],) * 2, abs=0.01
    )
    (tmp_path / "off.py").write_text(
        "import numpy as np\ndef design(c, t): return np.zeros((c.L, c.K, c.Mb, 1)), "
        "np.zeros((c.R, c.N))"
    )
    (tmp_path / "s.toml").write_text('schemes = ["off:design"]\nchannels = "c.npz"\nfigures = []')
    counts = [
        run_here(tmp_path / "s.toml", *flag)["rows"][0]["infeasible"]
        for flag in ([], ["--modulus", "free"])
    ]
    assert counts == [1, 0]
    words = ["--solver", "off:design", "--draws", "1", "--jobs", "1", "--modulus", "free"]
    assert run_all.main([*words, "--out", "solver"]) == 0


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_cascaded_channels_are_format_2_and_others_stay_1(tmp_path, suffix):
    draws = [SMALL.replace(error_model="cascaded").draw(seed) for seed in range(2)]
    refimpl.save_channels(tmp_path / f"c.{suffix}", draws)
    for found in (
        refimpl.load_channels(tmp_path / f"c.{suffix}")[1],
        pickle.loads(pickle.dumps(draws[1])),
        copy.deepcopy(draws[1]),
    ):
        assert_same(found, draws[1])
    for channels, version in ((draws[0], 2), (SMALL.draw(), 1)):
        refimpl.save_channels(tmp_path / "v.npz", channels)
        assert np.load(tmp_path / "v.npz")["format_version"] == version


def test_cascaded_files_take_kappa2_and_run_in_studies_and_checks(tmp_path):
    channels = SMALL.replace(error_model="cascaded").draw()
    stored = {name: getattr(channels, name) for name in ("D", "cascaded", "p_max", "noise")}
    assert_same(
        refimpl.load_channels(write(tmp_path / "c.mat", stored | {"kappa2": 0.01}))[0], channels
    )
    text = (
        'schemes = ["rjd", "no-irs", "rzf", "upper-bound"]\nchannels = "c.mat"\nfigures = '
        "[]\n[sweep]\nkappa2 = [0, 0.1]"
    )
    (tmp_path / "s.toml").write_text(text)
    rates = [row["rate"]["mean"] for row in run_here(tmp_path / "s.toml")["rows"]]
    assert rates[0] == pytest.approx(rates[7])
    assert rates[0] > rates[4]
    words = ["--channels", str(tmp_path / "c.mat"), "--profile", "quick", "--jobs", "1"]
    assert run_all.main([*words, "--out", str(tmp_path / "checks")]) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: solve(c, "rjd-printed"), "^method: 'rjd-printed' needs G and S"),
        (lambda c: c.G, "^G: cascaded"),
        (lambda c: c.replace(G=SMALL.draw().G, S=SMALL.draw().S), "^cascaded:"),
        (lambda c: c.replace(D=c.D[:1]), "^cascaded:"),
        (lambda c: SMALL.draw().replace(var_cascaded=0.1), "^var_cascaded:"),
        (lambda c: SMALL.replace(error_model="cascaded", kappa2_S=0), "^error_model:"),
        (lambda c: solve(c, modulus="free", bits=2), "^modulus:"),
        (lambda c: solve(c, objective="average"), "^objective:"),
        (lambda c: solve(c, rounding="twice"), "^rounding:"),
        (lambda c: solve_phases([[1]], [1], "exact", bits=3), "^bits:"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call(SMALL.replace(error_model="cascaded").draw())
