"""The back end "auto" uses the kernels if they are cached, and otherwise answers in NumPy."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import refimpl
from refimpl import backends
from refimpl.kernels.cache import ON_MISS

CHANNELS = refimpl.Scenario(L=2, K=2, N=3).draw()

# It solves twice, and then runs the command in its arguments.
FIRST_SESSION = """
import sys
import refimpl
from validation import launcher

print(refimpl.solve(refimpl.Scenario().draw(), "accelerated").backend)
print(refimpl.solve_phases([[1]], [1]).backend)
print("numba" in sys.modules)
sys.exit(launcher.main(sys.argv[1:]))
"""


@pytest.fixture
def just_imported(monkeypatch):
    """No work has been done yet that would have paid for compiling."""
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())


def test_a_first_answer_needs_no_compiler(tmp_path):
    channels = refimpl.Scenario(L=1, K=1, N=2).draw()
    channels_file = tmp_path / "channels.npz"
    design_file = tmp_path / "design.npz"
    refimpl.save_channels(channels_file, channels)
    refimpl.save_designs(design_file, refimpl.solve(channels))

    audit = ["audit", channels_file, design_file, "--out", tmp_path / "audit"]
    process = subprocess.run(
        [sys.executable, "-c", FIRST_SESSION, *audit],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty_cache")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert process.stdout.split()[:3] == ["reference", "reference", "False"]
    assert not any(tmp_path.rglob("*.nbi"))


def test_cached_kernels_are_used(just_imported):
    assert refimpl.solve(CHANNELS).backend == "compiled"
    assert refimpl.solve_phases([[1]], [1]).backend == "compiled"


def test_the_printed_algorithm_stays_in_numpy(just_imported):
    assert refimpl.solve(CHANNELS, "rjd-printed", max_iter=1).backend == "reference"


def test_a_kernel_that_the_cache_lacks_restarts_the_work_with_the_same_seed(
    just_imported, monkeypatch
):
    monkeypatch.setattr(backends, "is_worth_trying", lambda: True)
    rng = np.random.default_rng(5)

    def draw_and_miss_a_kernel(backend):
        number = rng.random()
        if backend == "compiled":
            on_miss = ON_MISS.get()
            on_miss()
        return backend, number

    first_number = np.random.default_rng(5).random()
    outcome = backends.on_backend("auto", 0.0, draw_and_miss_a_kernel, rng)
    assert outcome == ("reference", first_number)
