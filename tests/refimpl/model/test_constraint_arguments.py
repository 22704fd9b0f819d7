"""The errors for bad serving clusters and power limits."""

import numpy as np
import pytest

from refimpl import Channels, InputError, Scenario

# Each is for a network with L = 2, K = 3 and Mb = 4.
BAD_CONSTRAINTS = [
    ({"serving": np.ones((3, 2))}, r"serving: expected shape \(L, K\) = \(2, 3\)"),
    ({"serving": True}, "serving: expected shape"),
    ({"serving": np.full((2, 3), 0.5)}, "only 0 and 1.*0.5"),
    ({"serving": np.full((2, 3), np.nan)}, "only 0 and 1.*nan"),
    ({"serving": [[1, 0, 1], [1]]}, "rows of equal length"),
    ({"serving": "all"}, "zeros and ones"),
    ({"power_limit": "sum"}, "power_limit.*per-ap, total, per-antenna"),
    ({"power_limit": "total", "p_max": [1, 2]}, r"p_max.*\(1,\).*all APs together"),
    ({"power_limit": "per-antenna", "p_max": [1, 2]}, r"p_max.*\(2, 4\).*each antenna"),
    ({"p_max": np.ones((2, 4))}, r"p_max.*\(2,\).*each AP"),
]


@pytest.mark.parametrize(("constraints", "message"), BAD_CONSTRAINTS)
def test_channels_name_a_bad_constraint(constraints, message):
    arguments = {"D": np.ones((2, 3, 4, 1)), "p_max": 1, "noise": 1} | constraints
    with pytest.raises(InputError, match=message):
        Channels(**arguments)


@pytest.mark.parametrize(("constraints", "message"), BAD_CONSTRAINTS)
def test_a_scenario_names_a_bad_constraint(constraints, message):
    with pytest.raises(InputError, match=message):
        Scenario(L=2, K=3, **constraints)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cluster_size": 7}, "cluster_size: expected at most the L = 6 APs, got 7"),
        ({"cluster_size": 0}, "cluster_size"),
        ({"cluster_size": 1, "serving": np.ones((6, 4))}, "both given"),
    ],
)
def test_a_scenario_names_a_bad_cluster_size(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)
