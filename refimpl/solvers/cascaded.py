"""P3 and P5 for cascaded channels. J_kn is what element n adds to F_k."""

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, trace
from refimpl.model.cascaded import CascadedChannels, by_element, reflected_variance
from refimpl.model.design import ap_powers, by_group, times_covariance
from refimpl.solvers.free_modulus import error_diagonal
from refimpl.solvers.gradients import phase_curvature
from refimpl.solvers.phases import quadratic_term, through_elements
from refimpl.solvers.precoder import error_penalty


@error_penalty.register
def _(channels: CascadedChannels, theta: ComplexArray, M: ComplexArray) -> ComplexArray:
    variance = channels.var_D + reflected_variance(channels, theta)
    return np.diag(np.repeat(variance @ trace(M), channels.Mb))


@quadratic_term.register
def _(channels: CascadedChannels, X: ComplexArray, M: ComplexArray) -> ComplexArray:
    """Return Z_nm = Σ_k tr(J_kn^H M_k J_km Q)."""
    J = by_element(channels)
    return J.reshape(len(J), -1).conj() @ times_covariance(M @ J, X).reshape(len(J), -1).T


@through_elements.register
def _(channels: CascadedChannels, pull: ComplexArray) -> ComplexArray:
    """Return Σ_k tr(J_kn^H pull_k)."""
    blocks = pull.reshape(channels.K, channels.Mu, channels.L, channels.Mb)
    return np.einsum("lrknbu,kulb->rn", channels.cascaded, blocks).ravel()


@phase_curvature.register
def _(
    channels: CascadedChannels, W: ComplexArray, weight: ComplexArray, transmission: str
) -> RealArray:
    J = by_element(channels).reshape(channels.R * channels.N, len(weight), -1)
    return (
        (J.conj() * times_covariance(weight @ J, by_group(W, transmission))).sum(axis=(1, 2)).real
    )


@error_diagonal.register
def _(channels: CascadedChannels, W: ComplexArray, M: ComplexArray, transmission: str) -> RealArray:
    by_surface = np.einsum("l,lrk,k->r", ap_powers(W), channels.var_cascaded, trace(M))
    return np.repeat(by_surface, channels.N)
