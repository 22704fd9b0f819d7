"""The public scores of a design. They take a Result, a Design or two arrays, and check them.

The mathematics is in `model.rates` and `ascent.stationarity`.
"""

from typing import Any, NamedTuple, cast

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.ascent import stationarity as residuals
from refimpl.choices import Modulus, Transmission
from refimpl.model import channels as links
from refimpl.model import rates
from refimpl.model.channels import Channels, require_channels
from refimpl.model.design import checked_theta, design_parts, is_design
from refimpl.model.rates import RateSamples
from refimpl.result import terms_of


class _LeftOut:
    """The default of an argument for which None has a meaning of its own."""

    def __repr__(self) -> str:
        return "<optional>"


_LEFT_OUT: Any = _LeftOut()


class _Scored(NamedTuple):
    W: Any
    theta: Any
    transmission: Transmission


def _scored(W: Any, theta: Any, transmission: Transmission | None) -> _Scored:
    """Unpack a whole design that stands for `W, theta`, and choose the transmission."""
    own_transmission = terms_of(W).transmission
    if isinstance(theta, str) and transmission is None and is_design(W):
        # The call was score(channels, design, "coherent").
        return _scored(W, _LEFT_OUT, cast(Transmission, theta))
    if theta is _LEFT_OUT:
        if not is_design(W):
            raise InputError("theta: is missing; give W and theta, or one Result or Design")
        W, theta = design_parts("W", W)
    return _Scored(W, theta, own_transmission if transmission is None else transmission)


def rate(
    channels: Channels, W: Any, theta: Any = _LEFT_OUT, transmission: Transmission | None = None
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
    return rates.rate(channels, *_scored(W, theta, transmission))


def user_rates(
    channels: Channels, W: Any, theta: Any = _LEFT_OUT, transmission: Transmission | None = None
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
    return rates.user_rates(channels, *_scored(W, theta, transmission))


def average_rate(
    channels: Channels,
    W: Any,
    theta: Any = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    samples: int = 2000,
    seed: Any = 0,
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
    scored = _scored(W, theta, transmission)
    return rates.average_rate(channels, *scored, samples=samples, seed=seed)


def realised_rate(
    channels: Channels,
    W: Any,
    theta: Any = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    samples: int = 2000,
    seed: Any = 0,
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
    scored = _scored(W, theta, transmission)
    return rates.realised_rate(channels, *scored, samples=samples, seed=seed)


def stationarity(
    channels: Channels,
    W: Any,
    theta: Any = _LEFT_OUT,
    transmission: Transmission | None = None,
    *,
    bits: int | None = _LEFT_OUT,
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
    own = terms_of(W)
    return residuals.stationarity(
        channels,
        *_scored(W, theta, transmission),
        bits=own.bits if bits is _LEFT_OUT else bits,
        modulus=own.modulus if modulus is None else modulus,
    )


def effective_channels(channels: Channels, theta: Any) -> ComplexArray:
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
    theta = getattr(theta, "theta", theta)
    if theta is not None:
        theta = arguments.numbers("theta", theta)
        if theta.squeeze().ndim <= 1:  # A row or a column has only one order.
            theta = theta.ravel()
    return links.effective_channels(channels, checked_theta(channels, theta))
