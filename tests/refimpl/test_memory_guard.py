"""Work that cannot fit in memory is refused before it begins, and work that can fit is not."""

import os
import subprocess
import sys
import tracemalloc

import pytest

import refimpl
from refimpl import InputError, Scenario, memory
from tests.support.studies import limited

FOUR_GIGABYTES = 4 * 10**9


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: FOUR_GIGABYTES)


def test_too_many_starts_are_refused(four_gigabytes, worked):
    channels, _ = worked
    with pytest.raises(InputError, match="^starts: .*1000000"):
        refimpl.solve(channels, starts=10**9)


@pytest.mark.parametrize(
    ("sampled_rate", "message"),
    [
        (refimpl.average_rate, "^samples = .* 48,000.0 GB"),
        (refimpl.realised_rate, "^samples = .*GB"),
    ],
)
def test_too_many_samples_are_refused(four_gigabytes, worked, sampled_rate, message):
    channels, design = worked
    with pytest.raises(InputError, match=message):
        sampled_rate(channels, design.W, design.theta, samples=10**12)


def test_too_many_randomisations_are_refused(four_gigabytes):
    with pytest.raises(InputError, match="^randomisations = .*GB"):
        refimpl.solve_phases([[1]], [1], "sdr-lowrank", randomisations=10**12)


def test_a_scenario_too_large_to_hold_is_refused(four_gigabytes):
    with pytest.raises(InputError, match="N = 1,000,000: .*GB"):
        Scenario(N=10**6, R=1000)


@pytest.mark.parametrize(
    ("N", "message"), [(10**6, "N = 1,000,000: .*GB"), (800_000, "N = 800,000: .*GB")]
)
def test_a_scenario_too_large_to_draw_is_refused(four_gigabytes, N, message):
    with pytest.raises(InputError, match=message):
        Scenario(N=N).draw()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"N": 10**4}, "N = 10,000: .*GB.*accelerated"),
        ({"K": 10**4, "R": 0}, "^K = 10,000.*GB"),
    ],
)
def test_a_network_too_large_to_solve_is_refused(four_gigabytes, settings, message):
    with pytest.raises(InputError, match=message):
        refimpl.solve(Scenario(**settings).draw())


@pytest.mark.parametrize(
    "settings", [{"N": 5000}, {"N": 5000, "L": 1, "K": 12}, {"N": 500, "error_model": "cascaded"}]
)
def test_the_estimate_of_drawing_is_near_its_peak(monkeypatch, settings):
    estimates = []
    monkeypatch.setattr(memory, "require", lambda size, *_: estimates.append(size))

    tracemalloc.start()
    Scenario(**settings).draw()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert estimates == [pytest.approx(peak, rel=0.1)]


SOLVES_A_LARGE_NETWORK = """
import refimpl
from refimpl import memory

channels = refimpl.Scenario(L=100, K=40, R=10, N=1000).draw()
result = refimpl.solve(channels, "accelerated", max_iter=1)
has_gained = result.user_rates.sum() - result.history[0] > 0
print(memory.available_bytes(), has_gained)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_a_real_network_runs_under_a_cap_that_the_guard_sees():
    process = subprocess.run(
        [sys.executable, "-c", SOLVES_A_LARGE_NETWORK],
        preexec_fn=limited("RLIMIT_AS", FOUR_GIGABYTES),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert process.stdout.split() == [str(FOUR_GIGABYTES), "True"], process.stderr
