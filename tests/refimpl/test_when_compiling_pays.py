"""With no kernels cached, the back end "auto" compiles them only once that pays."""

import time

import pytest

import refimpl
from refimpl import backends

CHANNELS = refimpl.Scenario(L=2, K=2, N=3).draw()


@pytest.fixture(autouse=True)
def just_imported_with_an_empty_cache(monkeypatch):
    monkeypatch.setattr(backends, "is_worth_trying", lambda: False)
    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time())


def test_many_starts_repay_compiling_but_a_single_one_after_them_does_not():
    assert refimpl.solve(CHANNELS, starts=300).backend == "compiled"
    assert refimpl.solve(CHANNELS).backend == "reference"


def test_a_large_network_repays_compiling_but_a_small_one_after_it_does_not():
    large = refimpl.Scenario(N=1000).draw()
    assert refimpl.solve(large, tol=1e9).backend == "compiled"
    assert refimpl.solve(CHANNELS).backend == "reference"


def test_work_done_so_far_repays_compiling(monkeypatch):
    first = refimpl.solve(CHANNELS, max_iter=1)
    assert first.backend == "reference"

    monkeypatch.setattr(backends, "IMPORTED_AT", time.process_time() - backends.COMPILE_SECONDS)
    later = refimpl.solve(CHANNELS, max_iter=1)
    assert later.backend == "compiled"
    assert later.rate == pytest.approx(first.rate, rel=1e-9)
