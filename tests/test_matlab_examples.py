"""The MATLAB code of the tutorial and docs/roundtrip.m, run in Octave."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.pages import blocks
from tests.support.paths import DOCS, ROOT
from validation import launcher, run_study

pytestmark = pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")


def octave(*scripts):
    """Run the scripts in one Octave, and return what they print."""
    command = ["octave", "--eval", "\n".join(scripts)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def tutorial_block(words):
    """Return the tutorial's only block that holds these words."""
    [text] = [block.text for block in blocks(DOCS / "tutorial.md") if words in block.text]
    return text


def test_the_tutorials_own_solver_is_scored_at_the_rate_that_octave_computes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("layout.toml", "mine.toml"):
        Path(name).write_text(tutorial_block(f"# {name}"), encoding="utf-8")
    make_channels = tutorial_block("rayleigh =")
    octave(make_channels)
    assert launcher.main(["study", "mine.toml", "--export", "exchange"]) == 0

    # With equal phases, the code of step 5 makes the same design as that of step 9 at 20 dBm.
    compute_rate = tutorial_block("mean(rates)").replace("exp(2i", "exp(0i")
    printed = octave(make_channels, compute_rate, tutorial_block("channels_id ="))
    rate_in_octave = float(printed.removeprefix("mean sum rate:"))

    run_study("mine.toml", "reports/comparison", jobs=1)
    read_figure = tutorial_block("dlmread")
    our_rate = octave(read_figure, "fprintf('%.6f', mean_rates(power_dbm == 20, 1))")
    assert float(our_rate) == pytest.approx(rate_in_octave, abs=2e-6)


def test_the_round_trip_recomputes_the_solvers_rate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    printed = octave("rng(1);", (DOCS / "roundtrip.m").read_text(encoding="utf-8"))
    solver, loops = re.search(r"solver (\S+), loops (\S+)", printed).groups()
    assert float(loops) == pytest.approx(float(solver), abs=1e-9)
