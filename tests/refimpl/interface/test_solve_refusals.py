"""`solve` refuses what it cannot do, and names the argument that is at fault."""

import numpy as np
import pytest

from refimpl import InputError, Scenario, solve
from tests.support.solver_cases import SMALL_CASCADED


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "rdj"),
        ("transmission", "both"),
        ("streams", 3),
        ("bits", 0),
        ("starts", 0),
        ("seed", -1),
        ("tol", float("nan")),
        ("max_iter", 1.5),
        ("backend", "gpu"),
        ("start", 1),
        ("start", (np.ones((2, 3, 3, 2)), np.ones((2, 5)))),
    ],
)
def test_a_bad_argument_is_named(worked, name, value):
    channels, _ = worked
    with pytest.raises(ValueError, match=f"^{name}:"):
        solve(channels, **{name: value})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "rjd-printed"}, "^method: 'rjd-printed' needs G and S"),
        ({"modulus": "free", "bits": 2}, "^modulus:"),
        ({"objective": "average"}, "^objective:"),
        ({"rounding": "twice"}, "^rounding:"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        solve(SMALL_CASCADED.draw(), **settings)


def test_an_snr_beyond_double_precision_is_named():
    with pytest.raises(ValueError, match="units of p_max"):
        solve(Scenario(noise=1e-40, kappa2=0).draw(0))
