"""The public scores of a design. They take a Result, a Design or two arrays, and check them.

The mathematics is in `model.rates` and `ascent.stationarity`.
"""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from refimpl import arguments
from refimpl.arguments import InputError, Seed
from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent.stationarity import stationarity as stationarity_of_arrays
from refimpl.choices import Modulus, Transmission
from refimpl.model import rates
from refimpl.model.channels import Channels, require_channels
from refimpl.model.channels import effective_channels as effective_channels_unchecked
from refimpl.model.design import Design, checked_theta, design_parts, is_design
from refimpl.model.rates import RateSamples
from refimpl.result import Result, terms_of


class _LeftOut:
    """The default of an argument for which None has a meaning of its own."""

    def __repr__(self) -> str:
        return "<optional>"


_LEFT_OUT = _LeftOut()

# What a caller may give as `W`, and as `theta`.
DesignOrPrecoders = Result | Design | tuple[ArrayLike, ArrayLike | None] | ArrayLike
OptionalTheta = ArrayLike | None | _LeftOut


class _ScoreArguments(NamedTuple):
    """The arguments that every score takes. They are unpacked, but not yet checked."""

    W: object
    theta: object
    transmission: Transmission


def _unpack(W: object, theta: object, transmission: Transmission | None) -> _ScoreArguments:
    """Unpack a whole design that stands for `W, theta`, and choose the transmission."""
    if isinstance(theta, str) and transmission is None and is_design(W):
        # The call was score(channels, design, "coherent").
        transmission = cast(Transmission, theta)
        theta = _LEFT_OUT

    if transmission is None:
        transmission = terms_of(W).transmission

    if theta is _LEFT_OUT:
        if not is_design(W):
            raise InputError("theta: is missing; give W and theta, or one Result or Design")
        W, theta = design_parts("W", W)
    return _ScoreArguments(W, theta, transmission)


def rate(
    channels: Channels,
    W: DesignOrPrecoders,
    theta: OptionalTheta = _LEFT_OUT,
    transmission: Transmission | None = None,
) -> float:
    """Return the weighted sum rate of a design. It is what `solve` maximises.

    The CSI error counts as noise of its mean covariance, so this is a lower bound on eq. (9).
    The design is scored as it is given, whatever its powers and moduli.

    Parameters
    ----------
    channels : Channels
        One draw of the network.
    W : Result, Design, or complex array of shape (L, K, Mb, d)
        The whole design, or its precoders in square roots of watts.
    theta : complex array, shape (R, N)
        The reflection coefficients. Leave them out if `W` is a whole design.
    transmission : {"noncoherent", "coherent"}, optional
        The default is a Result's own transmission. For arrays or a Design it is "noncoherent".

    Returns
    -------
    float
        The rate in bit/s/Hz.

    Examples
    --------
    >>> import math, refimpl
    >>> channels = refimpl.Scenario().draw()
    >>> result = refimpl.solve(channels, "accelerated", "coherent")
    >>> math.isclose(refimpl.rate(channels, result), result.rate)
    True

    Arrays do not know their transmission, so give it with them.

    >>> math.isclose(refimpl.rate(channels, result.W, result.theta, "coherent"), result.rate)
    True
    """
    return rates.rate(channels, *_unpack(W, theta, transmission))


def user_rates(
    channels: Channels,
    W: DesignOrPrecoders,
    theta: OptionalTheta = _LEFT_OUT,
    transmission: Transmission | None = None,
) -> RealArray:
    """Return each user's rate under a design, without its weight.

    Parameters
    ----------
    channels, W, theta, transmission
        As in `rate`. A Result or a Design may stand for W (L, K, Mb, d) and theta (R, N).

    Returns
    -------
    array, shape (K,)
        The rates in bit/s/Hz.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario(K=3).draw()
    >>> refimpl.user_rates(channels, refimpl.solve(channels, "accelerated")).shape
    (3,)
    """
    return rates.user_rates(channels, *_unpack(W, theta, transmission))


def average_rate(
    channels: Channels,
    W: DesignOrPrecoders,
    theta: OptionalTheta = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    samples: int = 2000,
    seed: Seed = 0,
) -> RateSamples:
    """Sample the average rate of eq. (9), in which each drawn CSI error acts as interference.

    Parameters
    ----------
    channels, W, theta, transmission
        As in `rate`. A Result or a Design may stand for W (L, K, Mb, d) and theta (R, N).
    samples : int
        The number of errors to draw.
    seed : int, tuple of int or numpy.random.Generator
        The source of those errors.

    Returns
    -------
    RateSamples
        Its `mean` is the average rate in bit/s/Hz, with a `standard_error`.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario(kappa2=0.01).draw()
    >>> result = refimpl.solve(channels, "accelerated")
    >>> refimpl.average_rate(channels, result, samples=500).mean > result.rate
    True
    """
    unpacked = _unpack(W, theta, transmission)
    return rates.average_rate(channels, *unpacked, samples=samples, seed=seed)


def realised_rate(
    channels: Channels,
    W: DesignOrPrecoders,
    theta: OptionalTheta = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    samples: int = 2000,
    seed: Seed = 0,
) -> RateSamples:
    """Sample the rate on drawn true channels, which the receivers know.

    Parameters
    ----------
    channels, W, theta, transmission
        As in `rate`. A Result or a Design may stand for W (L, K, Mb, d) and theta (R, N).
    samples : int
        The number of true channels to draw.
    seed : int, tuple of int or numpy.random.Generator
        The source of those channels.

    Returns
    -------
    RateSamples
        The rates in bit/s/Hz. Its `outage(x)` is the share of them below x.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario().draw()
    >>> result = refimpl.solve(channels, "accelerated")
    >>> refimpl.realised_rate(channels, result, samples=500).outage(10.0)
    0.0
    """
    unpacked = _unpack(W, theta, transmission)
    return rates.realised_rate(channels, *unpacked, samples=samples, seed=seed)


def stationarity(
    channels: Channels,
    W: DesignOrPrecoders,
    theta: OptionalTheta = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    bits: int | None | _LeftOut = _LEFT_OUT,
    modulus: Modulus | None = None,
) -> float:
    """Return how far a design is from a stationary point of the rate.

    Parameters
    ----------
    channels, W, theta, transmission
        As in `rate`. A Result or a Design may stand for W (L, K, Mb, d) and theta (R, N).
    bits : int or None, optional
        The resolution of the phases. Discrete phases have no gradient, so only the precoders
        count. The default is a Result's own, and otherwise None, which means continuous phases.
    modulus : {"fixed", "free"}, optional
        Whether the moduli may change too. The default is a Result's own, and otherwise "fixed".

    Returns
    -------
    float
        The length of one projected step along the gradient of log(rate), which has no unit.
        It is zero at a stationary point.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario().draw()
    >>> refimpl.stationarity(channels, refimpl.solve(channels, "accelerated")) < 0.01
    True
    """
    terms = terms_of(W)
    if isinstance(bits, _LeftOut):
        bits = terms.bits
    if modulus is None:
        modulus = terms.modulus
    unpacked = _unpack(W, theta, transmission)
    return stationarity_of_arrays(channels, *unpacked, bits=bits, modulus=modulus)


def effective_channels(
    channels: Channels, theta: Result | Design | ArrayLike | None
) -> ComplexArray:
    """Return the channel from all AP antennas to each user, direct and reflected: eq. (4).

    Parameters
    ----------
    channels : Channels
        One draw of the network.
    theta : complex array of shape (R, N), or a Result or a Design
        The reflection coefficients. They may also be one row or column, IRS after IRS.

    Returns
    -------
    complex array, shape (K, Mu, L·Mb)
        The amplitudes F_k. User k receives F_k times the APs' signals, stacked AP after AP.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> channels = refimpl.Scenario().draw()
    >>> refimpl.effective_channels(channels, np.ones((3, 20))).shape
    (4, 2, 24)
    """
    require_channels(channels)
    if theta is not None and hasattr(theta, "theta"):  # It is a whole design.
        theta = theta.theta
    if theta is not None:
        theta = arguments.numbers("theta", theta)
        if theta.squeeze().ndim <= 1:  # A row or a column has only one order.
            theta = theta.ravel()
    return effective_channels_unchecked(channels, checked_theta(channels, theta))
