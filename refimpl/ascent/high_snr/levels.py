"""A design's signal and interference, measured against the noise and the CSI error."""

import statistics
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, energy
from refimpl.ascent.streams.served import noise_floor
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd.auxiliaries import covariances


class Levels(NamedTuple):
    """The floor that no nulling can remove, and how far two powers lie above it."""

    floor: RealArray  # (K,): each user's noise with its CSI error, for one antenna
    signal_db: float  # the signal of one stream, for the median user that is served
    interference_db: float  # in the quietest direction of the least disturbed user


def measure_levels(problem: Problem, design: Design) -> Levels:
    """Measure how much a design has to gain from nulling its interference."""
    B, _, V = covariances(problem, design)
    floor = noise_floor(problem, design)

    user_signals = energy(B, (1, 2)) / floor
    is_unserved = user_signals < tol.FAINTEST_USER * user_signals.max()
    streams = design.W.shape[-1]
    signal = statistics.median(user_signals[~is_unserved].tolist()) / streams

    least_eigenvalues = np.linalg.eigvalsh(V)[:, 0]
    interference = np.min(least_eigenvalues / floor)
    return Levels(floor, _decibels(signal), _decibels(interference))


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, tol.TINY)))
