"""Every name and flag that the first release's docs gave. Add to this file; never edit it."""

import json
import shutil

import numpy as np
import pytest

import refimpl
from refimpl.__main__ import main as refimpl_main
from validation import audit, benchmark, run_all, study
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.run_all.pipeline import available

SETTINGS = {
    **{"L": 2, "R": 1, "K": 2, "Mb": 2, "Mu": 2, "N": 3, "row_length": 2, "spacing": 0.4},
    **{"ap_x": [80, 120], "ap_y": 5, "irs_x": 90, "irs_y": 108, "chi": 95, "user_y": 99},
    **{"ap_height": 4, "irs_height": 5, "user_height": 1, "user_radius": 8},
    **{"reference_gain_db": -31, "exponent_direct": 3.6, "exponent_irs": 2.1},
    **{"exponent_G": 2.3, "exponent_S": 2.0, "rician": 2, "rician_G": 1, "rician_S": 4},
    **{"p_max": 0.2, "noise": 2e-12, "weights": [1, 2], "alpha": 0.9, "kappa2": 0.002},
    **{"kappa2_D": 0.001, "kappa2_G": 0.003, "kappa2_S": 0.004},
    **{"error_links": "DGS", "error_scale": "nmse"},
}
TOML = "".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items())
RATE_AT_RELEASE = 13.756055981309624
METHODS = ["rjd", "accelerated", "rjd-sdr", "rjd-printed", "rjd-literal"]
SCHEMES = [
    *METHODS,
    *["no-irs", "upper-bound", "non-robust", "random-phases", "mrt", "rzf"],
    *(f"{method}-{bits}bit" for method in METHODS[:2] for bits in range(1, 6)),
]
IDS = """
p3-objective p3-kkt expectation symbols surrogate jensen aso-sdr lowrank exhaustive aso-survey
rjd-sdr ascent gradients stationarity known-optima edge-cases compiled accelerated planted-faults
printed-algorithm p2-equivalent surrogate-tight merge-identity expectation-formula
phase-independence precoder-closed-form aso-converges aso-quality complexity monotone-ascent
few-iterations bits-convergence irs-gain robustness upper-bound-gap error-hurts-irs-more
ap-irs-error-dominates gain-saturates quantisation-gap location-peaks path-loss-limit efficiency
layout convergence csi-error error-type elements location path-loss reflection
"""
FLAGS = {
    refimpl_main: "solve --out --method --transmission --bits --streams --starts --seed --tol "
    "--max-iter --backend --map",
    run_all.main: "--profile --out --seed --only --draws --scenario --channels --solver "
    "--transmission --jobs --scheduler --map quick standard paper",
    study.main: "--out --jobs --scheduler",
    audit.main: "--transmission --bits --claimed-rate --rate-tolerance --outage-rate "
    "--map --seed --out",
    benchmark.main: "--only --draws --channels --seed --out speed quality time phases size profile "
    "compile studies",
}


def test_the_python_names(tmp_path):
    scenario = refimpl.Scenario(**SETTINGS).replace(N=3)
    assert [len(places) for places in scenario.positions(seed=0)] == [2, 1, 2]
    drawn = scenario.draw(seed=0)
    names = ["D", "G", "S", "p_max", "noise", "var_D", "var_G", "var_S", "weights", "alpha"]
    ch = refimpl.Channels(**{name: getattr(drawn, name) for name in names}).replace(alpha=0.9)
    assert (ch.L, ch.R, ch.K, ch.Mb, ch.Mu, ch.N) == (2, 1, 2, 2, 2, 3)
    assert not ch.without_error().var_D.any()

    first = refimpl.solve(ch, "rjd", "coherent", 1, 2, None, 2, (0, 1), 1e-3, 3, "reference")
    assert first.rate == pytest.approx(RATE_AT_RELEASE, rel=1e-9)
    design = refimpl.Design(W=first.W, theta=first.theta)
    for method in METHODS:
        result = refimpl.solve(
            channels=ch, method=method, transmission="coherent", streams=1, bits=2, start=design,
            starts=1, seed=np.random.default_rng(0), tol=0, max_iter=1, backend="compiled",
        )  # fmt: skip
        assert result.history[0] == pytest.approx(first.rate)
        assert result.user_rates @ ch.weights == pytest.approx(result.rate)
        assert min(result.iterations, result.evaluations) > 0
        assert ("converged" in result.stop_reason) == result.converged

    given = {"channels": ch, "W": design.W, "theta": design.theta, "transmission": "coherent"}
    assert refimpl.effective_channels(channels=ch, theta=design.theta).shape == (2, 2, 4)
    assert refimpl.rate(**given) == pytest.approx(refimpl.user_rates(**given) @ ch.weights)
    assert refimpl.stationarity(**given, bits=2) == pytest.approx(first.stationarity)
    for sampled in (refimpl.average_rate, refimpl.realised_rate):
        rates = sampled(**given, samples=5, seed=1)
        assert isinstance(rates, refimpl.RateSamples)
        assert rates.mean == pytest.approx(rates.per_user @ ch.weights)
        assert (rates.samples.shape, rates.user_samples.shape) == ((5,), (5, 2))
        assert rates.outage(threshold=1e3) == 1 > rates.standard_error > 0

    for method in ("aso", "sdr", "sdr-lowrank"):
        phases = refimpl.solve_phases(
            np.eye(2), [1, 2j], method, 1.0, None, [1, 1], 0, randomisations=5, backend="reference"
        )
        assert isinstance(phases, refimpl.PhaseResult)
        assert (phases.value, phases.upper_bound, phases.gap) == pytest.approx((4, 4, 0), abs=1e-3)
        assert phases.theta == pytest.approx([1, 1j], abs=1e-2)
        assert (phases.relaxed_value is None, phases.rank is None) == (method == "aso",) * 2

    assert isinstance(first, refimpl.Result)
    refimpl.save_channels(path=tmp_path / "c.mat", channels=[ch])
    refimpl.save_designs(path=tmp_path / "d.npz", designs=first)
    loaded = refimpl.load_channels(path=tmp_path / "c.mat", names={"D": "D"})
    (again,) = refimpl.load_designs(path=tmp_path / "d.npz", channels=loaded, names={"W": "W"})
    assert refimpl.rate(loaded[0], *again, "coherent") == pytest.approx(first.rate)
    (tmp_path / "s.toml").write_text(f"format_version = 1\n{TOML}")
    assert refimpl.load_scenario(path=tmp_path / "s.toml") == scenario
    assert issubclass(refimpl.InputError, ValueError)
    assert issubclass(refimpl.InputWarning, UserWarning)


@pytest.mark.parametrize("main", FLAGS, ids=lambda main: main.__module__)
def test_every_flag_is_still_offered(main, capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"] if main is refimpl_main else ["--help"])
    shown = capsys.readouterr().out
    assert [flag for flag in FLAGS[main].split() if flag not in shown] == []


def test_every_id_is_still_offered():
    assert set(IDS.split()) <= set(available(Setting(QUICK)))


def test_the_commands(tmp_path, data, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(data / "v1" / "channels.mat", "c.mat")

    def run(main, words, out):
        assert main([*words.split(), "--out", out]) == 0
        return out.endswith(".mat") or json.loads((tmp_path / out / "results.json").read_text())

    common = "--transmission coherent --bits 2 --seed 1 --map D=D,G=G"
    solver = (
        "--method accelerated --streams 1 --starts 2 --tol 0.01 --max-iter 2 --backend compiled"
    )
    run(refimpl_main, f"solve c.mat {common} {solver}", "d.mat")
    claim = "--claimed-rate 2 --rate-tolerance 10 --outage-rate 1"
    results = run(audit.main, f"c.mat d.mat {common} {claim}", "audit")
    assert (results["schema"], results["kind"], len(results["audit"]["draws"])) == (1, "audit", 2)
    assert all({"id", "status", "measured", "tolerance"} <= set(c) for c in results["checks"])

    (tmp_path / "s.toml").write_text(TOML)
    words = "--profile quick --seed 1 --draws 2 --jobs 1 --scenario s.toml --only merge-identity"
    results = run(run_all.main, words, "all")
    assert {"id", "verdict", "tests", "counterexample", "depends_on"} <= set(results["claims"][0])
    assert {"seed", "settings", "scenario", "assumptions", "versions", "hardware"} <= set(
        results["provenance"]
    )

    (tmp_path / "study.toml").write_text(
        f'title = "T"\nschemes = {json.dumps(SCHEMES)}\ndraws = 1\nseed = 2\nfigures = ["layout"]\n'
        'transmission = "coherent"\nstreams = 1\ntol = 0.1\nmax_iter = 1\nstarts = 1\n'
        f'lines = "noise_dbm"\noutage_rate = 1\nerror_samples = 2\n[scenario]\n{TOML}'
        '[sweep]\np_max_dbm = [20]\nnoise_dbm = [-90]\n[labels]\nrjd = "Ours"\n'
    )
    rows = run(study.main, "study.toml --jobs 1", "study")["study"]["rows"]
    assert [(row["scheme"], row["rate"]["samples"]) for row in rows] == [(s, 1) for s in SCHEMES]
    (tmp_path / "study.toml").write_text(
        'schemes = ["mrt"]\nchannels = "c.mat"\nfigures = []\n[map]\nD = "D"'
    )
    assert run(study.main, "study.toml --jobs 1", "study")["study"]["computed"] == 2
