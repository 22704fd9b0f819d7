import pytest

from refimpl import Scenario, solve


@pytest.fixture(scope="package")
def scenario():
    """A small network. Its R and N differ, so that a transposed theta has the wrong shape."""
    return Scenario(L=2, R=2, K=2, N=3)


@pytest.fixture(scope="package")
def channels(scenario):
    return scenario.draw()


@pytest.fixture(scope="package")
def result(channels):
    """A result whose transmission is not the default one."""
    return solve(channels, "accelerated", "coherent")
