"""A free modulus, on a network whose IRSs reflect more CSI error than they are worth."""

import numpy as np
import pytest

import refimpl
from refimpl import Scenario, solve


@pytest.fixture(scope="module")
def channels():
    return Scenario(kappa2=0.01, N=100).draw(0)


@pytest.fixture(scope="module")
def without_irs(channels):
    return solve(channels.without_irs(), "accelerated")


def test_a_switched_off_irs_scores_as_no_irs(channels, without_irs):
    switched_off = np.zeros((channels.R, channels.N))
    assert refimpl.rate(channels, without_irs.W, switched_off) == pytest.approx(without_irs.rate)
    assert without_irs.rate == pytest.approx(14.43, abs=0.01)


def test_a_fixed_modulus_ends_far_below_no_irs(channels, without_irs):
    assert without_irs.rate > 1.5 * solve(channels, "accelerated", modulus="fixed").rate


def test_a_free_modulus_ends_above_no_irs(channels, without_irs):
    assert solve(channels, "accelerated", modulus="free").rate > without_irs.rate
