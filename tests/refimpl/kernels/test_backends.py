import os
import subprocess
import sys
import time

import numpy as np
import pytest

import refimpl
from refimpl import backends
from refimpl.kernels.cache import ON_MISS
from validation import launcher
from validation.harness.parallel.workers import open_engine

CHANNELS = refimpl.Scenario(L=2, K=2, N=3).draw()


@pytest.fixture
def cold(monkeypatch):
    monkeypatch.setattr(backends, "is_worth_trying", lambda: False)
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())


def test_a_first_answer_needs_no_compiler(tmp_path):
    pair, link = [tmp_path / "c.npz", tmp_path / "d.npz"], refimpl.Scenario(L=1, K=1, N=2).draw()
    refimpl.save_channels(pair[0], link)
    refimpl.save_designs(pair[1], refimpl.solve(link))
    program = (
        "import refimpl, sys; from validation import launcher\n"
        "print(refimpl.solve(refimpl.Scenario().draw(), 'accelerated').backend)\n"
        "print(refimpl.solve_phases([[1]], [1]).backend, 'numba' in sys.modules)\n"
        "sys.exit(launcher.main(sys.argv[1:]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "audit", *pair, "--out", tmp_path / "audit"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split()[:3] == ["reference", "reference", "False"]
    assert not any(tmp_path.rglob("*.nbi"))


def test_cached_kernels_are_used(monkeypatch):
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())
    assert refimpl.solve(CHANNELS).backend == "compiled"
    assert refimpl.solve_phases([[1]], [1]).backend == "compiled"
    assert refimpl.solve(CHANNELS, "rjd-printed", max_iter=1).backend == "reference"


def test_work_done_so_far_repays_compiling(cold, monkeypatch):
    first = refimpl.solve(CHANNELS, max_iter=1)
    assert first.backend == "reference"
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time() - backends.COMPILE_SECONDS)
    later = refimpl.solve(CHANNELS, max_iter=1)
    assert (later.backend, later.rate) == ("compiled", pytest.approx(first.rate, rel=1e-9))


def test_work_at_hand_repays_compiling(cold):
    assert refimpl.solve(CHANNELS, starts=300).backend == "compiled"
    large = refimpl.Scenario(N=1000).draw()
    assert refimpl.solve(large, tol=1e9).backend == "compiled"
    assert refimpl.solve(CHANNELS).backend == "reference"


def test_a_kernel_that_the_cache_lacks_restarts_the_work_with_the_same_seed(monkeypatch):
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())
    monkeypatch.setattr(backends, "is_worth_trying", lambda: True)
    rng = np.random.default_rng(5)

    def work(backend):
        drawn = rng.random()
        if backend == "compiled":
            ON_MISS.get()()
        return backend, drawn

    expected = ("reference", np.random.default_rng(5).random())
    assert backends.on_backend("auto", 0.0, work, rng) == expected


def solved_on(_):
    return refimpl.solve(CHANNELS, max_iter=1).backend


@pytest.mark.parametrize(("jobs", "backend"), [(1, "compiled"), (2, "reference")])
def test_an_engine_keeps_to_one_back_end(cold, jobs, backend):
    with open_engine(jobs, quiet=True, backend=backend) as engine:
        assert set(engine.map(solved_on, range(2))) == {backend}


@pytest.mark.parametrize("name", launcher.COMMANDS)
def test_one_command_offers_them_all(name, capsys):
    for words, expected in (([], f"  {name} "), ([name, "-h"], f"usage: irs-cellfree {name} ")):
        with pytest.raises(SystemExit, match="0"):
            launcher.main(words)
        assert expected in capsys.readouterr().out
