"""The claims about N, on made-up curves."""

import numpy as np
import pytest

from refimpl import Scenario
from validation.claims.elements import SIZES, gain_saturates, rate_grows_with_n
from validation.claims.simulated_network import Lab


class MadeUpSimulator:
    """Every scheme follows one curve, which gives the rate at each of SIZES."""

    def __init__(self, rates):
        self.rates = dict(zip(SIZES, rates, strict=True))

    def label(self, scheme):
        return scheme

    def records(self, scenario, scheme, transmission, seed, draws):
        noise = np.random.default_rng(scenario.N).normal(scale=0.01, size=draws)
        return [{"status": "ok", "rate": rate} for rate in self.rates[scenario.N] + noise]


@pytest.mark.parametrize(
    ("rates", "rises", "slopes_decrease"),
    [
        ([10, 12, 14, 15, 16], True, True),
        ([10, 12, 13, 13.2, 12], False, True),  # A fall is counted under the first claim alone.
        ([10, 8, 6, 5, 4], False, True),
        ([10, 11, 14, 18, 28], True, False),
        ([10, 9, 10, 12, 14], False, False),
    ],
)
def test_the_slopes_are_judged_apart_from_the_rise(rates, rises, slopes_decrease):
    lab = Lab(MadeUpSimulator(rates), Scenario(), seed=0, draws=10)
    assert (rate_grows_with_n(lab).verdict() == "holds") == rises
    assert (gain_saturates(lab).verdict() == "holds") == slopes_decrease
