"""The moves between streams, on networks where an ascent alone ends at a poor local optimum."""

import numpy as np
import pytest

from refimpl import Channels, solve
from tests.support.solver_cases import BACKENDS, awkward_channels
from validation.cases.crowded import KINDS
from validation.cases.networks import named_rng


@pytest.mark.parametrize("name", ["square", "similar", "overloaded", "pairs", "one bit"])
def test_one_start_is_not_below_rjd_where_users_compete(name):
    kind = KINDS[name]
    networks = [kind.draw(named_rng(0, name, index)) for index in range(3)]

    def total_rate(method):
        return sum(solve(channels, method, **kind.settings).rate for channels in networks)

    assert total_rate("accelerated") >= total_rate("rjd")


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_irs_is_turned_to_feed_a_second_beam(backend):
    (channels,) = awkward_channels("second_beam")
    result = solve(channels, "accelerated", "coherent", backend=backend)
    assert result.rate == pytest.approx(11.195, abs=1e-3)


def test_the_irs_is_turned_to_feed_a_blocked_user():
    """The IRS can help a user who has a direct link a little, or serve one who has none."""
    elements = np.arange(32)
    irs_to_users = np.array([np.ones(32), (-1.0) ** elements])
    channels = Channels(
        D=np.array([[[10, 0], [0, 0]]])[..., None],
        G=irs_to_users[None, ..., None] / 32,
        S=np.broadcast_to([0, 3], (1, 1, 32, 2)),
        p_max=1,
        noise=1,
    )

    # Serving both is water-filling over the direct link's gain of 10² and the IRS's gain of 3².
    water_level = (1 + 1 / 100 + 1 / 9) / 2
    rate_of_both = np.log2(100 * water_level) + np.log2(9 * water_level)
    rates = [solve(channels, "accelerated", seed=seed).rate for seed in range(10)]
    assert rates == pytest.approx([rate_of_both] * 10, abs=0.01)
