from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import refimpl

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"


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
