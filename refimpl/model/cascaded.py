"""Cascaded channels: only the product of an element's two links is known, with its own error.

    H_lk^H = D_lk^H + Σ_r Σ_n θ_rn P_lrkn^H

This is the usual model of robust IRS design, and goes beyond the manuscript. P is the array
`cascaded`, and J_kn = [P_1rkn^H … P_Lrkn^H] is what element n adds to F_k. `model.factored` has
the same operations for the manuscript's links, and explains the other symbols.
"""

from typing import NamedTuple, Self

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, draw_errors, energy, herm, trace
from refimpl.model.factored import ErrorByAp
from refimpl.model.stacking import ap_powers, by_group, stack_by_user, times_covariance

AXES = ("L", "R", "K", "N", "Mb", "Mu")


class CascadedLinks(NamedTuple):
    """The estimates, and the variance of the error in each of their entries."""

    D: ComplexArray  # (L, K, Mb, Mu)
    cascaded: ComplexArray  # (L, R, K, N, Mb, Mu)
    var_D: RealArray  # (L, K)
    var_cascaded: RealArray  # (L, R, K)

    @classmethod
    def checked(cls, D: object, cascaded: object, var_D: object, var_cascaded: object) -> Self:
        """Return the links from a user's arguments. Without D there is no direct link."""
        P = arguments.complex_array("cascaded", cascaded, AXES)
        L, R, K, _, Mb, Mu = P.shape
        if D is None:
            D = np.zeros((L, K, Mb, Mu))
        D = arguments.complex_array("D", D, ("L", "K", "Mb", "Mu"))
        if D.shape != (L, K, Mb, Mu) or P.size == 0:
            raise InputError(
                "cascaded: expected a shape (L, R, K, N, Mb, Mu) that is not empty and agrees "
                f"with D's (L, K, Mb, Mu) = {D.shape}, got {P.shape}"
            )

        if var_cascaded is None:
            var_cascaded = 0.0
        return cls(
            D=D,
            cascaded=P,
            var_D=arguments.nonnegative("var_D", var_D, (L, K)),
            var_cascaded=arguments.nonnegative("var_cascaded", var_cascaded, (L, R, K)),
        )

    @property
    def surfaces(self) -> tuple[int, int]:
        """The number R of IRSs, and the number N of elements in each."""
        _, R, _, N, _, _ = self.cascaded.shape
        return R, N

    # The channel

    def reflected(self, theta: ComplexArray) -> ComplexArray:
        """Return the part of each F_k that passes the IRSs, shape (K, Mu, L·Mb)."""
        return _reflect(self.cascaded, theta)

    def by_element(self) -> ComplexArray:
        """Return J, what each element adds to each F_k for θ_n = 1, shape (RN, K, Mu, L·Mb)."""
        _, R, K, N, _, Mu = self.cascaded.shape
        J = self.cascaded.conj().transpose(1, 3, 2, 5, 0, 4)  # (R, N, K, Mu, L, Mb)
        return J.reshape(R * N, K, Mu, -1)

    def reflected_power(self, p_max: RealArray) -> RealArray:
        """Return Mb times the power that each user gets through the IRSs, shape (K,).

        AP l sends p_max[l] isotropically, and the phases are random, with a modulus of 1.
        """
        gains = energy(self.cascaded, axis=(1, 3, 4, 5))  # (L, K)
        return p_max @ gains

    # The CSI error

    def reflected_variance(self, theta: ComplexArray) -> RealArray:
        """Return the variance of the error in each entry of Σ θ_rn P_lrkn, shape (L, K)."""
        gain_of_each_irs = (np.abs(theta) ** 2).sum(axis=1)
        return np.einsum("lrk,r->lk", self.var_cascaded, gain_of_each_irs)

    def error_terms(self, W: ComplexArray, theta: ComplexArray, transmission: str) -> ComplexArray:
        """Return the direct and the reflected error's covariances, shape (2, K, Mu, Mu)."""
        Mu = self.D.shape[-1]
        variances = np.array([self.var_D, self.reflected_variance(theta)])
        return np.multiply.outer(ap_powers(W) @ variances, np.eye(Mu))

    def draw_errors(
        self, theta: ComplexArray, samples: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw the two parts of the error in F_k, shape (2, samples, K, Mu, L·Mb)."""
        error_D = draw_errors(self.var_D, self.D.shape, samples, rng)
        error_P = draw_errors(self.var_cascaded, self.cascaded.shape, samples, rng)
        return np.array([herm(stack_by_user(error_D)), _reflect(error_P, theta)])

    def error_by_ap(self, gain: float) -> ErrorByAp:
        """Split the error's covariance by the powers that cause it, with every |θ_n|² = gain.

        It depends only on each AP's power, so e and T are empty.
        """
        L, K, Mb, Mu = self.D.shape
        theta = np.full(self.surfaces, np.sqrt(gain))
        variance = self.var_D + self.reflected_variance(theta)
        return ErrorByAp(
            E=np.multiply.outer(variance, np.eye(Mu)),
            e=np.zeros((0, K)),
            T=np.zeros((0, L * Mb, L * Mb)),
        )

    # The precoder problem P3

    def error_penalty(self, theta: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return the part of A that the CSI error causes, shape (L·Mb, L·Mb)."""
        Mb = self.D.shape[2]
        variance = self.var_D + self.reflected_variance(theta)
        ap_cost = variance @ trace(M)  # what the surrogate loses for each unit of an AP's power
        return np.diag(np.repeat(ap_cost, Mb))

    # The phase problem P5

    def quadratic_term(self, X: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return Z_nm = Σ_k tr(J_kn^H M_k J_km Q), shape (RN, RN)."""
        J = self.by_element()
        elements = len(J)
        weighted = times_covariance(M @ J, X)
        return J.reshape(elements, -1).conj() @ weighted.reshape(elements, -1).T

    def through_elements(self, pull: ComplexArray) -> ComplexArray:
        """Turn `pull`, a gradient by each F_k, into one by θ: Σ_k tr(J_kn^H pull_k), (RN,)."""
        L, K, Mb, Mu = self.D.shape
        return np.einsum("lrknbu,kulb->rn", self.cascaded, pull.reshape(K, Mu, L, Mb)).ravel()

    def phase_curvature(
        self, W: ComplexArray, weight: ComplexArray, transmission: str
    ) -> RealArray:
        """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
        J = self.by_element()
        J = J.reshape(len(J), len(weight), -1)  # (RN, K·Mu, L·Mb)
        weighted = times_covariance(weight @ J, by_group(W, transmission))
        return (J.conj() * weighted).sum(axis=(1, 2)).real

    def error_diagonal(self, W: ComplexArray, M: ComplexArray, transmission: str) -> RealArray:
        """Return z, shape (RN,): what the error costs the surrogate for each unit of |θ_n|²."""
        _, N = self.surfaces
        cost_of_each_irs = np.einsum("l,lrk,k->r", ap_powers(W), self.var_cascaded, trace(M))
        return np.repeat(cost_of_each_irs, N)


def cascade_of(G: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return P from its factors: P_lrkn[b, u] = conj(S_lr[n, b]) G_rk[n, u]."""
    return S.conj()[:, :, None, :, :, None] * G[None, :, :, :, None, :]


def _reflect(P: ComplexArray, theta: ComplexArray) -> ComplexArray:
    """Return Σ_n θ_n J_kn, shape (..., K, Mu, L·Mb). P may have more axes in front."""
    *_, R, _, N, _, _ = P.shape
    by_ap_and_user = np.einsum("...lrknbu,rn->...lkbu", P, np.conj(theta).reshape(R, N))
    return herm(stack_by_user(by_ap_and_user))
