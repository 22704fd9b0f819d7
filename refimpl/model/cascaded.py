"""Cascaded channels: only the product of an element's two links is known, with its own error.

    H_lk^H = D_lk^H + Σ_r Σ_n θ_rn P_lrkn^H

This is the usual model of robust IRS design, and goes beyond the manuscript.
"""

from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.model.channels import Channels, reflected_channels, stack_by_user
from refimpl.model.design import Design, ap_powers
from refimpl.model.uncertainty import draw_channel_errors, draw_errors, error_terms

AXES = ("L", "R", "K", "N", "Mb", "Mu")


class _NoFactors(InputError, AttributeError):
    """G or S was asked for."""


class CascadedChannels(Channels):
    """What `Channels(cascaded=…)` returns. `var_cascaded` is (L, R, K) or a scalar."""

    @staticmethod
    def _links(
        D: Any, G: Any, S: Any, var_G: Any, var_S: Any, cascaded: Any, var_cascaded: Any
    ) -> dict[str, Any]:
        if (
            any(link is not None and np.size(link) for link in (G, S))
            or np.any(var_G)
            or np.any(var_S)
        ):
            raise InputError("cascaded: stands in for G, S and their variances; give it or them")
        P = arguments.complex_array("cascaded", cascaded, AXES)
        L, R, K, _, Mb, Mu = P.shape
        D = np.zeros((L, K, Mb, Mu)) if D is None else D
        D = arguments.complex_array("D", D, ("L", "K", "Mb", "Mu"))
        if D.shape != (L, K, Mb, Mu) or not P.size:
            raise InputError(
                f"cascaded: expected a shape ({', '.join(AXES)}) that is not empty and agrees "
                f"with D's (L, K, Mb, Mu) = {D.shape}, got {P.shape}"
            )
        variance = 0.0 if var_cascaded is None else var_cascaded
        return {
            "D": D,
            "cascaded": P,
            "var_cascaded": arguments.nonnegative("var_cascaded", variance, (L, R, K)),
        }

    @property
    def R(self) -> int:
        """Number of IRSs."""
        return int(self.cascaded.shape[1])

    @property
    def N(self) -> int:
        """Elements per IRS."""
        return int(self.cascaded.shape[3])

    def __getattr__(self, name: str) -> Any:
        if name in ("G", "S", "var_G", "var_S"):
            raise _NoFactors(f"{name}: cascaded channels have no G and S, only their product")
        raise AttributeError(name)


def cascade_of(G: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return P from its factors, shape (L, R, K, N, Mb, Mu)."""
    return S.conj()[:, :, None, :, :, None] * G[None, :, :, :, None, :]


def by_element(channels: Channels) -> ComplexArray:
    """Return J_kn = [P_1rkn^H … P_Lrkn^H], shape (RN, K, Mu, L·Mb)."""
    ch = channels
    return ch.cascaded.conj().transpose(1, 3, 2, 5, 0, 4).reshape(ch.R * ch.N, ch.K, ch.Mu, -1)


def reflected_variance(channels: Channels, theta: ComplexArray) -> RealArray:
    """Return the variance of each entry of Σ θ_rn P_lrkn's error, shape (L, K)."""
    return np.einsum("lrk,r->lk", channels.var_cascaded, (np.abs(theta) ** 2).sum(axis=1))


def _reflect(P: ComplexArray, theta: ComplexArray) -> ComplexArray:
    weights = np.conj(theta).reshape(P.shape[-5], P.shape[-3])
    return herm(stack_by_user(np.einsum("...lrknbu,rn->...lkbu", P, weights)))


@reflected_channels.register
def _(channels: CascadedChannels, theta: ComplexArray) -> ComplexArray:
    return _reflect(channels.cascaded, theta)


@error_terms.register
def _(channels: CascadedChannels, design: Design, transmission: str) -> ComplexArray:
    """Return the direct and the reflected error's covariances, shape (2, K, Mu, Mu)."""
    variances = np.array([channels.var_D, reflected_variance(channels, design.theta)])
    return np.multiply.outer(ap_powers(design.W) @ variances, np.eye(channels.Mu))


@draw_channel_errors.register
def _(
    channels: CascadedChannels, theta: ComplexArray, samples: int, rng: np.random.Generator
) -> ComplexArray:
    D = draw_errors(channels.var_D, channels.D.shape, samples, rng)
    P = draw_errors(channels.var_cascaded, channels.cascaded.shape, samples, rng)
    return np.array([herm(stack_by_user(D)), _reflect(P, theta)])
