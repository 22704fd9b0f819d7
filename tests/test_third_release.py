"""Every name and flag that release b79bf83 added, and its files. Add to this; never edit it.

The tests of the first two releases have those that came before.
"""

import json
import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import refimpl
from validation import launcher
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.mutation import command as mutation
from validation.run_all.pipeline import available

SMALL = "[scenario]\nL = 2\nR = 1\nK = 2\nMb = 2\nN = 3\nap_x = [80, 120]\n"
STORED_RATES = {0: [3.238981, 2.829554], 1: [8.753985, 8.073000]}  # For each point and draw.
SCHEMES = [
    "rjd-mm",
    "rjd-manifold",
    "rjd-sdr-lowrank",
    "rjd-with-u",
    "rzf-1stream",
    "small-cells",
    "sum-gain",
    "ceiling",
    *(f"rjd-{bits}bit-refit" for bits in range(1, 6)),
]
IDS = """
erratum-transcription stream-choice stream-steps ceiling ceiling-capacities ceiling-relaxation
ceiling-steps erratum best-case
"""
FLAGS = {
    "solve": "--ceiling --force auto refit",
    "convert": "--force",
    "run-all": "--force --parallel-safe",
    "study": "--export --force --parallel-safe --recompute",
    "audit": "--scenario --draws --backend --force",
    "benchmark": "--force noncoherent crowded ceiling",
}


def command(words):
    """Run `irs-cellfree` with these words, and return its exit status."""
    return launcher.main(words.split())


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def channels():
    return refimpl.Scenario(L=2, R=1, K=2, Mb=2, N=3, ap_x=(80, 120)).draw(seed=0)


@pytest.fixture
def stored(tmp_path, data, monkeypatch):
    """A copy of what the release stored, as the current folder."""
    folder = shutil.copytree(data / "b79bf83", tmp_path / "stored")
    # Git keeps no file times. The designs were saved after the export.
    exported_at = read_json(folder / "export" / "export.json")["only_channels_since"]
    for design in folder.glob("export/with*.mat"):
        os.utime(design, (exported_at + 1, exported_at + 1))
    monkeypatch.chdir(folder)
    return folder


def test_the_ceiling_keeps_its_arguments_and_its_proof(channels):
    ceiling = refimpl.ceiling(
        channels, transmission="coherent", modulus="fixed", backend="auto", max_iter=40
    )
    assert isinstance(ceiling, refimpl.Ceiling)
    assert ceiling.rate >= refimpl.solve(channels, transmission="coherent").rate
    for name in ("kind", "b", "coupling", "N", "mu", "gamma", "y"):
        assert hasattr(ceiling.proof, name)


def test_solve_keeps_refit_and_says_which_back_end_ran(channels):
    result = refimpl.solve(channels, bits=1, rounding="refit", backend="auto")
    assert result.theta**2 == pytest.approx(np.ones((1, 3)))
    assert result.backend in ("compiled", "reference")


def test_solve_phases_says_which_back_end_ran():
    phases = refimpl.solve_phases(np.eye(2), [1, 2j], backend="auto")
    assert phases.backend in ("compiled", "reference")


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_is_still_offered(name, capsys):
    with pytest.raises(SystemExit):
        command(f"{name} --help")
    shown = capsys.readouterr().out
    assert [flag for flag in FLAGS[name].split() if flag not in shown] == []


def test_mutation_still_offers_a_choice_of_files(capsys):
    with pytest.raises(SystemExit):
        mutation.main(["--help"])
    assert "--files" in capsys.readouterr().out


def test_the_command_still_gives_its_version(capsys):
    with pytest.raises(SystemExit):
        command("--version")
    assert capsys.readouterr().out.startswith("irs-cellfree ")


def test_every_id_is_still_offered():
    assert set(IDS.split()) <= set(available(Setting(QUICK)))


def test_every_scheme_still_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = f"schemes = {json.dumps(SCHEMES)}\ndraws = 1\nmax_iter = 1\nfigures = []\n"
    (tmp_path / "study.toml").write_text(settings + SMALL)
    assert command("study study.toml --jobs 1 --out out") == 0
    rows = read_json(tmp_path / "out" / "results.json")["study"]["rows"]
    samples = {row["scheme"]: row["rate"]["samples"] for row in rows}
    assert samples == dict.fromkeys(SCHEMES, 1)


def test_a_claimed_rate_without_a_design_still_gets_a_range(stored):
    words = "audit export/channels_0.mat --layout layout.toml --transmission coherent"
    assert command(f"{words} --claimed-rate 1 --out audit") == 0
    assert read_json(stored / "audit" / "results.json")["audit"]["range"] == "reached"


@pytest.mark.parametrize("point", STORED_RATES)
def test_exported_channels_open_with_their_designs(stored, point):
    draws = refimpl.load_channels(f"export/channels_{point}.mat", layout="layout.toml")
    designs = refimpl.load_designs(f"export/with_id_{point}.mat", draws, layout="layout.toml")
    rates = [refimpl.rate(draw, *design) for draw, design in zip(draws, designs, strict=True)]
    assert rates == pytest.approx(STORED_RATES[point], abs=1e-6)


def test_a_stored_study_runs_again_in_its_folder(stored):
    output = stored / "study-output"

    def mean_rates():
        return [row["rate"]["mean"] for row in read_json(output / "results.json")["study"]["rows"]]

    def records():
        with closing(sqlite3.connect(output / "checkpoint.sqlite")) as checkpoint:
            return set(checkpoint.execute("SELECT * FROM draws"))

    stored_rates = mean_rates()
    stored_records = records()
    assert command("study study.toml --jobs 1 --out study-output") == 0
    assert mean_rates() == pytest.approx(stored_rates, rel=1e-9)
    assert read_json(output / "results.json")["warnings"] == []
    assert stored_records and stored_records <= records()


@pytest.mark.parametrize("scheme", ["with-id", "without-id"])
def test_stored_designs_are_still_refused_for_other_channels(stored, capsys, scheme):
    """One file holds the ids of its channels. For the other, only export.json does."""
    file_name = scheme.replace("-", "_")
    settings = f'schemes = ["{scheme}"]\ndraws = 2\nseed = 1\nlayout = "layout.toml"\n'
    designs = f'[designs]\n{scheme} = "export/{file_name}_0.mat"\n'
    (stored / "other.toml").write_text(settings + SMALL + designs)
    assert command("study other.toml --jobs 1 --out other") == 2
    assert "other channels" in capsys.readouterr().err


def test_a_stored_export_is_ours_to_replace(stored):
    stored_record = read_json(stored / "export" / "export.json")
    assert command("study study.toml --export export") == 0
    record = read_json(stored / "export" / "export.json")
    assert np.array(record["channels_id"]) == pytest.approx(np.array(stored_record["channels_id"]))
