"""Mistakes in the model: the channels, the error covariance, the rates and their statistics."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from refimpl import Channels, Design, Scenario
from refimpl.arrays import ComplexArray
from refimpl.choices import Transmission
from refimpl.model.channels import even_ap_powers
from refimpl.model.constraints import PER_AP
from refimpl.model.design import as_design, on_circle
from refimpl.model.problem import make_problem
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import ErrorTerms, auxiliaries
from validation.checks.framework.subject import CORRECT, Subject
from validation.harness.statistics import Estimate, estimate

# Changes to the channels, each of which makes a function overlook or misread something


def without_variances(channels: Channels) -> Channels:
    """Set the error variances of D, G and S to zero."""
    return channels.replace(var_D=0, var_G=0, var_S=0)


def without_error_in_D(channels: Channels) -> Channels:
    return channels.replace(var_D=0)


def without_error_in_G(channels: Channels) -> Channels:
    return channels.replace(var_G=0)


def without_weights(channels: Channels) -> Channels:
    return channels.replace(weights=1)


def without_clusters(channels: Channels) -> Channels:
    return channels.replace(serving=None)


def with_per_ap_limits(channels: Channels) -> Channels:
    return channels.replace(power_limit=PER_AP, p_max=even_ap_powers(channels))


def with_D_negated(channels: Channels) -> Channels:
    """Negate the direct channel. In P5 it enters only the second term of ω."""
    return channels.replace(D=-channels.D)


def with_alpha_squared(channels: Channels) -> Channels:
    return channels.replace(alpha=np.square(channels.alpha))


def with_half_the_noise(channels: Channels) -> Channels:
    return channels.replace(noise=channels.noise / 2)


# Terms (a) to (d) of the error covariance, eq. (13)


def rate_built_on(wrong_terms: ErrorTerms) -> Subject:
    """Let wrong error terms reach the rate, Y and Ū, as a real mistake would."""

    def rate(
        channels: Channels,
        W: ArrayLike,
        theta: ArrayLike,
        transmission: Transmission = "noncoherent",
    ) -> float:
        problem = make_problem(channels, transmission)
        return auxiliaries(problem, as_design(channels, W, theta), wrong_terms).rate

    return Subject(auxiliaries=partial(auxiliaries, errors=wrong_terms), rate=rate)


def terms_scaled_by(factors: Callable[[Channels], Sequence[float]]) -> Subject:
    """Multiply each of the four terms by its factor, wherever the terms are used."""

    def wrong_terms(channels: Channels, design: Design, transmission: Transmission) -> ComplexArray:
        terms = error_terms(channels, design, transmission)
        return terms * np.reshape(factors(channels), (4, 1, 1, 1))

    return replace(rate_built_on(wrong_terms), error_terms=wrong_terms)


def term_dropped(letter: str) -> Subject:
    """Leave out the term "a", "b", "c" or "d"."""
    factors = [0 if term == letter else 1 for term in "abcd"]
    return terms_scaled_by(lambda channels: factors)


def alpha_for_its_square(channels: Channels) -> list[float]:
    """Return the factors that turn α² into α, in the three terms that have it."""
    factor = 1 / channels.alpha if channels.alpha > 0 else 1.0
    return [1, factor, factor, factor]


def all_elements_for_one_surface(channels: Channels) -> list[float]:
    """Return the factors that turn N into RN in term (d)."""
    return [1, 1, 1, channels.R]


def terms_with_noise_floor(
    channels: Channels, design: Design, transmission: Transmission
) -> ComplexArray:
    """Add a fixed floor, which matters only where the powers are very small."""
    return error_terms(channels, design, transmission) + 2.5e-16 * np.eye(channels.Mu)


def terms_at_modulus_alpha(
    channels: Channels, design: Design, transmission: Transmission
) -> ComplexArray:
    """Take every element to have the modulus α, even where the modulus is free."""
    on_the_circle = Design(design.W, on_circle(design.theta, channels.alpha))
    return error_terms(channels, on_the_circle, transmission)


# Random draws and their statistics


def real_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Draw real Gaussians in place of circular complex ones."""
    return rng.standard_normal(shape)


def draw_with_other_exponent(scenario: Scenario, seed: object) -> Channels:
    """Draw with the direct links' path-loss exponent at 3.7, whatever the scenario says."""
    return CORRECT.draw(scenario.replace(exponent_direct=3.7), seed)


def normal_interval(samples: ArrayLike) -> Estimate:
    """Give the 95% interval of a normal distribution, where Student's wider one is needed."""
    mean, low, high, count = estimate(samples)
    shrink = 1.96 / stdtrit(count - 1, 0.975) if count > 1 else 1.0
    return Estimate(mean, mean + shrink * (low - mean), mean + shrink * (high - mean), count)
