"""Cascaded channels: only the product of an element's two links is known, with its own error.

    H_lk^H = D_lk^H + Σ_r Σ_n θ_rn P_lrkn^H

This is the usual model of robust IRS design, and goes beyond the manuscript. J_kn is what element
n adds to F_k. `model.factored` has the same operations for the manuscript's links.
"""

from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, draw_errors, energy, herm, trace
from refimpl.model.stacking import ap_powers, by_group, stack_by_user, times_covariance

AXES = ("L", "R", "K", "N", "Mb", "Mu")


class CascadedLinks(NamedTuple):
    """The estimates, and the variances of their errors."""

    D: ComplexArray
    cascaded: ComplexArray
    var_D: RealArray
    var_cascaded: RealArray  # (L, R, K)

    @classmethod
    def checked(cls, D: Any, cascaded: Any, var_D: Any, var_cascaded: Any) -> "CascadedLinks":
        """Check the shapes. Without D there is no direct link."""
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
        var_D = arguments.nonnegative("var_D", var_D, (L, K))
        return cls(D, P, var_D, arguments.nonnegative("var_cascaded", variance, (L, R, K)))

    @property
    def surfaces(self) -> tuple[int, int]:
        """R and N."""
        return self.cascaded.shape[1], self.cascaded.shape[3]

    def reflected(self, theta: ComplexArray) -> ComplexArray:
        """Return the part of each F_k that passes the IRSs."""
        return _reflect(self.cascaded, theta)

    def reflected_power(self, p_max: RealArray) -> RealArray:
        """Return Mb times what each user gets by the IRSs, with isotropic APs and random phases."""
        return p_max @ energy(self.cascaded, (1, 3, 4, 5))

    def reflected_variance(self, theta: ComplexArray) -> RealArray:
        """Return the variance of each entry of Σ θ_rn P_lrkn's error, shape (L, K)."""
        return np.einsum("lrk,r->lk", self.var_cascaded, (np.abs(theta) ** 2).sum(axis=1))

    def error_terms(self, W: ComplexArray, theta: ComplexArray, transmission: str) -> ComplexArray:
        """Return the direct and the reflected error's covariances, shape (2, K, Mu, Mu)."""
        variances = np.array([self.var_D, self.reflected_variance(theta)])
        return np.multiply.outer(ap_powers(W) @ variances, np.eye(self.D.shape[-1]))

    def draw_errors(
        self, theta: ComplexArray, samples: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw the two parts of the error in F_k, shape (2, samples, K, Mu, L·Mb)."""
        D = draw_errors(self.var_D, self.D.shape, samples, rng)
        P = draw_errors(self.var_cascaded, self.cascaded.shape, samples, rng)
        return np.array([herm(stack_by_user(D)), _reflect(P, theta)])

    def error_penalty(self, theta: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return the part of A that the CSI error causes."""
        variance = self.var_D + self.reflected_variance(theta)
        return np.diag(np.repeat(variance @ trace(M), self.D.shape[2]))

    def quadratic_term(self, X: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return Z_nm = Σ_k tr(J_kn^H M_k J_km Q), for grouped precoders X."""
        J = self.by_element()
        return J.reshape(len(J), -1).conj() @ times_covariance(M @ J, X).reshape(len(J), -1).T

    def through_elements(self, pull: ComplexArray) -> ComplexArray:
        """Return Σ_k tr(J_kn^H pull_k), which turns a gradient by each F_k into one by θ."""
        L, K, Mb, Mu = self.D.shape
        return np.einsum("lrknbu,kulb->rn", self.cascaded, pull.reshape(K, Mu, L, Mb)).ravel()

    def phase_curvature(
        self, W: ComplexArray, weight: ComplexArray, transmission: str
    ) -> RealArray:
        """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
        J = self.by_element()
        J = J.reshape(len(J), len(weight), -1)
        weighted = times_covariance(weight @ J, by_group(W, transmission))
        return (J.conj() * weighted).sum(axis=(1, 2)).real

    def error_diagonal(self, W: ComplexArray, M: ComplexArray, transmission: str) -> RealArray:
        """Return z, shape (RN,): what the error costs the surrogate for each unit of |θ_n|²."""
        by_surface = np.einsum("l,lrk,k->r", ap_powers(W), self.var_cascaded, trace(M))
        return np.repeat(by_surface, self.surfaces[1])

    def error_by_ap(self, gain: float) -> tuple[ComplexArray, RealArray, ComplexArray]:
        """Return the parts of E_k = Σ_l p_l E_lk + Σ_r e_rk tr(T_r Q) I, at |θ|² = gain."""
        L, K, Mb, Mu = self.D.shape
        variance = self.var_D + self.reflected_variance(np.full(self.surfaces, np.sqrt(gain)))
        return (
            np.multiply.outer(variance, np.eye(Mu)),
            np.zeros((0, K)),
            np.zeros((0, L * Mb, L * Mb)),
        )

    def by_element(self) -> ComplexArray:
        """Return J_kn = [P_1rkn^H … P_Lrkn^H], shape (RN, K, Mu, L·Mb)."""
        _, R, K, N, _, Mu = self.cascaded.shape
        return self.cascaded.conj().transpose(1, 3, 2, 5, 0, 4).reshape(R * N, K, Mu, -1)


def cascade_of(G: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return P from its factors, shape (L, R, K, N, Mb, Mu)."""
    return S.conj()[:, :, None, :, :, None] * G[None, :, :, :, None, :]


def _reflect(P: ComplexArray, theta: ComplexArray) -> ComplexArray:
    weights = np.conj(theta).reshape(P.shape[-5], P.shape[-3])
    return herm(stack_by_user(np.einsum("...lrknbu,rn->...lkbu", P, weights)))
