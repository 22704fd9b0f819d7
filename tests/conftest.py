import compileall
import gc
import os
from pathlib import Path
from py_compile import PycInvalidationMode

import numpy as np
import pytest
from hypothesis import settings

import refimpl
import validation
from validation.harness.parallel.compilation import SOLVERS_AND_CHECKS, compile_kernels
from validation.harness.parallel.workers import open_engine
from validation.published import networks

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"
BY_CONTENT = PycInvalidationMode.CHECKED_HASH


def pytest_sessionstart(session):
    """Compile once, shared out, or every test worker would compile all the kernels itself."""
    if not hasattr(session.config, "workerinput"):
        # The test workers inherit this. They fill the cores, so more threads would only compete.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        for package in (refimpl, validation):  # or each process that a test starts may do this too
            compileall.compile_dir(package.__path__[0], quiet=2, invalidation_mode=BY_CONTENT)
        with open_engine(2) as engine:
            compile_kernels(engine, SOLVERS_AND_CHECKS)


def pytest_collection_finish():
    """Spare the garbage collector from searching the imported libraries again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    return DATA


@pytest.fixture(scope="session")
def worked():
    """A case in which every variance, power, noise level and weight differs."""
    with (
        np.load(DATA / "worked_channels.npz") as channels,
        np.load(DATA / "worked_design.npz") as design,
    ):
        return refimpl.Channels(**channels), refimpl.Design(**design)


@pytest.fixture(params=["noncoherent", "coherent"])
def transmission(request):
    return request.param


@pytest.fixture
def few_screened(monkeypatch):
    """Screen few draws. That is enough where no rare draw carries the mean, and much quicker."""
    monkeypatch.setattr(networks, "FIRST_SCREENED", 200)
    monkeypatch.setattr(networks, "MOST_SCREENED", 200)
