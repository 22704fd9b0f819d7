"""The settings under which an engine's tasks run."""

import os
import time

import pytest

import refimpl
from refimpl import backends
from validation.harness.parallel.workers import Engine, open_engine


def test_workers_keep_accelerate_to_one_thread_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    values_on_workers = Engine(2).map(os.getenv, ["VECLIB_MAXIMUM_THREADS"])
    assert list(values_on_workers) == ["1"]


def backend_of_a_solve(task_number):
    channels = refimpl.Scenario(L=2, K=2, N=3).draw()
    return refimpl.solve(channels, max_iter=1).backend


@pytest.mark.parametrize(("jobs", "backend"), [(1, "compiled"), (2, "reference")])
def test_an_engine_keeps_to_one_back_end(monkeypatch, jobs, backend):
    """Left alone, this process would now choose NumPy, and its workers the cached kernels."""
    monkeypatch.setattr(backends, "is_worth_trying", lambda: False)
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())
    with open_engine(jobs, quiet=True, backend=backend) as engine:
        assert set(engine.map(backend_of_a_solve, range(2))) == {backend}
