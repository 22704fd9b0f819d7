"""The usual causes behind a published number."""

import numpy as np
import pytest

from refimpl import Channels, ceiling
from validation.published.interpretations import POOLED_POWER


def test_the_cause_of_one_shared_limit_bounds_every_split():
    channels = Channels(D=np.reshape([1, 3j], (2, 1, 1, 1)), p_max=[4, 1], noise=1)
    total_power = 4 + 1
    channel_gain = 1**2 + 3**2
    pooled = POOLED_POWER.change(channels)
    capacity = np.log2(1 + total_power * channel_gain)
    assert ceiling(pooled, "coherent").rate == pytest.approx(capacity, rel=1e-4)
