"""Every name and flag in the second release's docs, and its files. Add to this; never edit it.

test_first_release.py has those that the first release gave too.
"""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import refimpl
from refimpl.__main__ import main as refimpl_main
from validation import audit, benchmark, run_all, study
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.mutation import command as mutation
from validation.run_all.pipeline import available

SMALL = {"L": 2, "R": 2, "K": 2, "Mb": 2, "N": 3, "ap_x": (80, 120)}
STORED_RATES = [8.510916, 7.903903]
READING = "--layout --p-max --noise --map"
SCHEMES = [
    *["rjd-free", "accelerated-free", "accelerated-average"],
    *(f"rjd-{bits}bit-once" for bits in range(1, 6)),
]
IDS = """
generator rate-by-loops sampled-rates printed-transcription relaxation exact discrete-gap residual
stop-rules high-snr average-objective wider-covariance wider-gradients wider-twins free-modulus
intervals schemes notation irs-map cascaded-errors p1-cost baselines overall-complexity
exhaustive-only
"""
FLAGS = {
    "solve": (refimpl_main, f"--rounding --objective --modulus {READING} reference once average"),
    "convert": (refimpl_main, f"--out {READING}"),
    "run_all": (run_all.main, f"--modulus --time-limit {READING}"),
    "study": (study.main, f"--modulus --time-limit {READING}"),
    "audit": (audit.main, f"--modulus {READING}"),
    "benchmark": (benchmark.main, f"{READING} snr large exact average free cascaded"),
    "mutation": (mutation.main, "--mutants --seed --out --jobs"),
}


def test_the_python_names(tmp_path):
    drawn = refimpl.Scenario(**SMALL, error_model="cascaded").draw(seed=0)
    names = ["D", "cascaded", "var_D", "var_cascaded", "p_max", "noise"]
    ch = refimpl.Channels(**{name: getattr(drawn, name) for name in names})
    assert (ch.R, ch.without_irs().R) == (2, 0)
    with pytest.raises(refimpl.InputError, match="cascaded"):
        _ = ch.G

    for backend in ("compiled", "reference"):
        for method in ("rjd", "accelerated"):
            free = refimpl.solve(ch, method, backend=backend, modulus="free", max_iter=2)
            found = refimpl.stationarity(ch, free.W, free.theta, bits=None, modulus="free")
            assert found == pytest.approx(free.stationarity)
    for rounding in ("in-loop", "once"):
        rounded = refimpl.solve(ch, bits=1, rounding=rounding, objective="rate", modulus="fixed")
        assert rounded.theta**2 == pytest.approx(np.ones((2, 3)))
    average = refimpl.solve(ch, "accelerated", objective="average", max_iter=1)
    assert average.average_rate.mean > average.rate

    for limit in (60, None):
        phases = refimpl.solve_phases(
            Z=np.eye(2), omega=[1, 2j], method="exact", bits=2, backend="compiled", time_limit=limit
        )
        assert (phases.proved, phases.value) == (True, pytest.approx(4))

    refimpl.save_channels(tmp_path / "c.npz", ch)
    (loaded,) = refimpl.load_channels(tmp_path / "c.npz", None, None, p_max="30 dBm", noise=2e-12)
    assert (loaded.p_max[0], loaded.noise[0]) == pytest.approx((1, 2e-12), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_is_still_offered(name, capsys):
    main, flags = FLAGS[name]
    with pytest.raises(SystemExit):
        main([name, "--help"] if main is refimpl_main else ["--help"])
    shown = capsys.readouterr().out
    assert [flag for flag in flags.split() if flag not in shown] == []


def test_every_id_is_still_offered():
    assert set(IDS.split()) <= set(available(Setting(QUICK)))


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_stored_channels_and_designs_open(tmp_path, data, suffix):
    layout = data / "v2" / "layout.toml"
    draws = refimpl.load_channels(data / "v2" / f"cascaded{suffix}")
    designs = refimpl.load_designs(data / "v2" / "design.mat", draws, layout=layout)
    refimpl.save_designs(tmp_path / "again.mat", designs, layout=layout)
    for found in (designs, refimpl.load_designs(tmp_path / "again.mat", draws, None, layout)):
        rates = [refimpl.rate(ch, *d, "coherent") for ch, d in zip(draws, found, strict=True)]
        assert rates == pytest.approx(STORED_RATES, abs=1e-6)


def test_the_commands(tmp_path, data, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(data / "v2", tmp_path / "v2"))
    shutil.copy(data / "layouts" / "rows.mat", ".")
    shutil.copy(data / "layouts" / "rows.toml", ".")
    assert refimpl_main(["inspect", "rows.mat", "design.mat"]) == 0
    assert "[direct]" in capsys.readouterr().out
    powers = "--p-max 1 --noise -90dBm"
    for main, words in (
        (refimpl_main, f"convert rows.mat --layout rows.toml --out ours.npz {powers}"),
        (refimpl_main, "solve cascaded.mat --layout layout.toml --out design.mat --max-iter 2"),
        (refimpl_main, "solve cascaded.npz --out free.npz --modulus free --objective rate"),
        (refimpl_main, "solve cascaded.npz --out once.npz --bits 2 --rounding once"),
        (audit.main, f"cascaded.npz free.npz --modulus free {powers} --out audit"),
    ):
        assert main(words.split()) == 0

    (tmp_path / "v2" / "new.toml").write_text(
        f'schemes = {json.dumps(SCHEMES)}\ndraws = 1\nmax_iter = 1\nmodulus = "free"\n'
        'figures = ["average"]\nchannels = "rows.mat"\nlayout = "rows.toml"\n'
    )
    assert study.main(["new.toml", "--jobs", "1", "--time-limit", "60", "--out", "new"]) == 0
    rows = json.loads((tmp_path / "v2" / "new" / "results.json").read_text())["study"]["rows"]
    assert [(row["scheme"], row["rate"]["samples"]) for row in rows] == [(s, 1) for s in SCHEMES]


def test_a_stored_study_runs_again_in_its_folder(tmp_path, data, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(data / "v2", tmp_path / "v2"))

    def stored():
        rows = json.loads((folder / "study-output" / "results.json").read_text())["study"]["rows"]
        with closing(sqlite3.connect(folder / "study-output" / "checkpoint.sqlite")) as db:
            return [row["rate"]["mean"] for row in rows], set(db.execute("SELECT * FROM draws"))

    rates, records = stored()
    assert study.main(["study.toml", "--jobs", "1", "--out", "study-output"]) == 0
    assert stored()[0] == pytest.approx(rates, rel=1e-3)
    assert len(records) == 12
    assert records <= stored()[1]
