"""The commands on other people's machines: little memory, an ASCII locale, and Ctrl-C."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

import refimpl
from refimpl import memory
from tests.support.studies import study_file
from validation import run_all, study
from validation.run_all import pipeline
from validation.study.execution import tasks

BAD_INPUT = 2
INTERRUPTED = 130

TOO_LARGE_SETTINGS = ["N = 1000000", "K = 100000"]


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 4 * 10**9)


def assert_one_error_names(setting, stderr):
    [error] = stderr.splitlines()
    assert setting in error.replace(",", "")
    assert "GB" in error


@pytest.mark.parametrize("setting", TOO_LARGE_SETTINGS)
def test_a_study_too_large_is_refused_before_any_work(four_gigabytes, tmp_path, capsys, setting):
    path = tmp_path / "study.toml"
    path.write_text(f'schemes = ["rjd"]\n[scenario]\n{setting}')
    out = tmp_path / "out"

    assert study.main([str(path), "--out", str(out)]) == BAD_INPUT
    assert_one_error_names(setting, capsys.readouterr().err)
    assert not out.exists()


@pytest.mark.parametrize("setting", TOO_LARGE_SETTINGS)
def test_a_scenario_too_large_is_refused_before_any_work(four_gigabytes, tmp_path, capsys, setting):
    path = tmp_path / "scenario.toml"
    path.write_text(setting)
    out = tmp_path / "out"

    assert run_all.main(["--scenario", str(path), "--out", str(out)]) == BAD_INPUT
    assert_one_error_names(setting, capsys.readouterr().err)
    assert not out.exists()


def raise_interrupt_in_disguise(*arguments, **keywords):
    """Raise what compiled code makes of Ctrl-C."""
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt as interrupt:
        raise SystemError("a compiled function returned with an exception set") from interrupt


def test_an_interrupt_in_disguise_stops_run_all_and_records_no_failure(tmp_path, monkeypatch):
    interrupted_check = replace(pipeline.CHECKS[0], run=raise_interrupt_in_disguise)
    monkeypatch.setattr(pipeline, "CHECKS", [interrupted_check])
    out = tmp_path / "out"

    assert run_all.main(["--only", "p3-objective", "--out", str(out), "--jobs", "1"]) == INTERRUPTED
    assert not (out / "results.json").exists()


def test_an_interrupt_in_disguise_stops_a_study_and_records_no_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_score", raise_interrupt_in_disguise)
    path = study_file(tmp_path, '"mrt"', draws=2)
    out = tmp_path / "out"

    assert study.main([str(path), "--out", str(out), "--jobs", "1"]) == INTERRUPTED
    assert not (out / "results.json").exists()
    assert b"SystemError" not in (out / "checkpoint.sqlite").read_bytes()


def test_a_study_with_foreign_names_runs_in_an_ascii_locale(tmp_path, worked):
    channels, _ = worked
    refimpl.save_channels(tmp_path / "信道.npz", channels)
    (tmp_path / "étude.toml").write_text(
        'schemes = ["mrt"]\nchannels = "信道.npz"\nfigures = []', "utf-8"
    )

    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process = subprocess.run(
        [sys.executable, "-m", "validation.study", "étude.toml", "--jobs", "1"],
        cwd=tmp_path,
        env=os.environ | ascii_locale,
        capture_output=True,
    )
    assert process.returncode == 0, process.stderr
    assert "<h1>étude</h1>" in (tmp_path / "reports/étude/report.html").read_text("utf-8")
