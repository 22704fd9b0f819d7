"""The environment of local workers."""

import os

from validation.harness.parallel.workers import Engine


def test_workers_keep_accelerate_to_one_thread_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    values_on_workers = Engine(2).map(os.getenv, ["VECLIB_MAXIMUM_THREADS"])
    assert list(values_on_workers) == ["1"]
