"""Helpers that make up a published rate, and judge it."""

import numpy as np

import refimpl
from validation.harness.parallel.workers import Engine
from validation.published.interpretations import possible_interpretations
from validation.published.measures import BestSolver
from validation.published.meter import MOST_DRAWS, Meter, rounds_up_to
from validation.published.networks import from_scenario
from validation.published.ranges import PublishedRate, judge

AUTHORS_SEED = 77  # No audit uses it.


class Auditor:
    """Judges many claims on one scenario, and solves each draw once."""

    def __init__(self, scenario):
        self.networks = from_scenario(scenario, 0)
        self.meter = Meter(self.networks, 0, Engine(1))

    def verdict(self, rate, transmission="coherent", metric=None, most_draws=MOST_DRAWS, **claim):
        """Judge a rate. Further keywords go to its `PublishedRate`."""
        interpretations = possible_interpretations(self.networks, transmission, metric)
        rounds = rounds_up_to(most_draws)
        return judge(
            self.meter, BestSolver(), PublishedRate(rate, **claim), interpretations, rounds
        )


def authors_mean(scenario, score=refimpl.rate, draws=30):
    """Return a true claim: our own coherent design's mean, on draws that no audit uses."""
    rates = []
    for number in range(draws):
        channels = scenario.draw((AUTHORS_SEED, number))
        result = refimpl.solve(channels, "accelerated", "coherent")
        rates.append(score(channels, result.W, result.theta, "coherent"))
    return float(np.mean(rates))
