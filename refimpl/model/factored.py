"""The manuscript's links: G and S are estimated apart, each with its own error.

    H_lk^H = D_lk^H + Σ_r G_rk^H diag(θ_r) S_lr

`model.cascaded` has the same operations for the other kind of link.
"""

from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray, draw_errors, energy, herm, trace
from refimpl.model.stacking import (
    ap_powers,
    by_group,
    split_antennas,
    stack_by_user,
    stack_incident,
    times_covariance,
)


class FactoredLinks(NamedTuple):
    """The estimates, and the variances of their errors. M is w_k Y_k Ū_k Y_k^H, (K, Mu, Mu)."""

    D: ComplexArray
    G: ComplexArray
    S: ComplexArray
    var_D: RealArray
    var_G: RealArray
    var_S: RealArray

    @classmethod
    def checked(cls, D: Any, G: Any, S: Any, var_D: Any, var_G: Any, var_S: Any) -> "FactoredLinks":
        """Check the shapes. Without D there is no direct link, and without G and S no IRS."""
        if (G is None) != (S is None):
            missing = "G" if G is None else "S"
            raise InputError(f"{missing}: missing. Give both G and S, or neither for no IRS")
        if G is not None:
            G = arguments.complex_array("G", G, ("R", "K", "N", "Mu"))
            S = arguments.complex_array("S", S, ("L", "R", "N", "Mb"))
            D = np.zeros((len(S), G.shape[1], S.shape[3], G.shape[3])) if D is None else D
        D = arguments.complex_array("D", D, ("L", "K", "Mb", "Mu"))
        if D.size == 0:
            raise InputError(f"D: expected at least one AP, user and antenna, got shape {D.shape}")
        L, K, Mb, Mu = D.shape
        if G is None:
            G, S = np.zeros((0, K, 0, Mu), complex), np.zeros((L, 0, 0, Mb), complex)
        R, _, N, _ = G.shape
        for name, array, axes, shape in (
            ("G", G, "(R, K, N, Mu)", (R, K, N, Mu)),
            ("S", S, "(L, R, N, Mb)", (L, R, N, Mb)),
        ):
            if array.shape != shape:
                raise InputError(f"{name}: expected shape {axes} = {shape}, got {array.shape}")
        var_D = arguments.nonnegative("var_D", var_D, (L, K))
        var_G = arguments.nonnegative("var_G", var_G, (R, K))
        return cls(D, G, S, var_D, var_G, arguments.nonnegative("var_S", var_S, (L, R)))

    @property
    def surfaces(self) -> tuple[int, int]:
        """R and N."""
        return self.G.shape[0], self.G.shape[2]

    def reflected(self, theta: ComplexArray) -> ComplexArray:
        """Return the part of each F_k that passes the IRSs."""
        return cascade(self.G, theta, self.S)

    def reflected_power(self, p_max: RealArray) -> RealArray:
        """Return Mb times what each user gets by the IRSs, with isotropic APs and random phases."""
        incident = np.einsum("l,lrn->rn", p_max, np.vecdot(self.S, self.S).real)
        return np.vecdot(np.vecdot(self.G, self.G).real, incident[:, None]).sum(axis=0)

    def error_terms(self, W: ComplexArray, theta: ComplexArray, transmission: str) -> ComplexArray:
        """Return terms (a)-(d) of eq. (13), shape (4, K, Mu, Mu).

        Each IRS has its own variances, so each term sums over them. The manuscript's α² is |θ_n|².
        """
        _, K, _, Mu = self.D.shape
        if not (self.var_D.any() or self.var_G.any() or self.var_S.any()):
            return np.zeros((4, K, Mu, Mu), np.complex128)
        gain, power = np.abs(theta) ** 2, ap_powers(W)
        incident = (gain * self._incident_power(W, transmission)).sum(axis=1)
        leaked = power @ self.var_S  # s_r
        identity = np.eye(Mu)
        a = np.multiply.outer(power @ self.var_D, identity)
        b = np.multiply.outer(incident @ self.var_G, identity)
        c = np.einsum("r,rkuv->kuv", leaked, herm(self.G) @ (gain[:, None, :, None] * self.G))
        d = np.multiply.outer((leaked * gain.sum(axis=1)) @ self.var_G, identity)
        return np.array([a, b, c, d])

    def draw_errors(
        self, theta: ComplexArray, samples: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw the four parts of the error in F_k, eq. (4), shape (4, samples, K, Mu, L·Mb)."""
        links = ((self.var_D, self.D), (self.var_G, self.G), (self.var_S, self.S))
        D, G, S = (draw_errors(variance, link.shape, samples, rng) for variance, link in links)
        reflected = [cascade(G, theta, self.S), cascade(self.G, theta, S), cascade(G, theta, S)]
        return np.array([herm(stack_by_user(D)), *reflected])

    def error_penalty(self, theta: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return the part of A that the CSI error causes: the last three terms of eq. (18)."""
        gain, S, t = np.abs(theta) ** 2, stack_incident(self.S), trace(M)
        g = self.var_G @ t
        reflected = (gain * (self._element_weights(M) + g[:, None])).sum(axis=1)
        c = np.repeat(self.var_D @ t + self.var_S @ reflected, self.D.shape[2])
        return (herm(S) * (gain * g[:, None]).ravel()) @ S + np.diag(c)

    def quadratic_term(self, X: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return Z of eq. (30), for grouped precoders X."""
        G, S = stack_by_user(self.G), stack_incident(self.S)
        receive = np.hstack(list(G @ M)) @ herm(np.hstack(list(G)))  # Σ_k G_k M_k G_k^H
        return receive * (times_covariance(S, X) @ herm(S)).T

    def through_elements(self, pull: ComplexArray) -> ComplexArray:
        """Return diag(Σ_k G_k pull_k S^H), which turns a gradient by each F_k into one by θ."""
        G, S = np.hstack(list(stack_by_user(self.G))), stack_incident(self.S)
        return (G * (S.conj() @ np.concatenate(pull).T)).sum(axis=1)

    def phase_curvature(
        self, W: ComplexArray, weight: ComplexArray, transmission: str
    ) -> RealArray:
        """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
        G = np.hstack(list(stack_by_user(self.G)))
        received = ((G @ weight) * G.conj()).sum(axis=1).real
        return received * self._incident_power(W, transmission).ravel()

    def error_diagonal(self, W: ComplexArray, M: ComplexArray, transmission: str) -> RealArray:
        """Return z, shape (RN,): what the error costs the surrogate for each unit of |θ_n|²."""
        g, leaked = (self.var_G @ trace(M))[:, None], (ap_powers(W) @ self.var_S)[:, None]
        incident = self._incident_power(W, transmission)
        return (g * incident + leaked * (self._element_weights(M) + g)).ravel()

    def error_by_ap(self, gain: float) -> tuple[ComplexArray, RealArray, ComplexArray]:
        """Return the parts of E_k = Σ_l p_l E_lk + Σ_r e_rk tr(T_r Q) I, at |θ|² = gain."""
        (R, N), identity, S = self.surfaces, np.eye(self.D.shape[-1]), stack_incident(self.S)
        reflected = herm(self.G) @ self.G + np.multiply.outer(N * self.var_G, identity)
        E = np.multiply.outer(self.var_D, identity) + gain * np.tensordot(self.var_S, reflected, 1)
        S = S.reshape(R, N, S.shape[1])
        return E, gain * self.var_G, herm(S) @ S

    def by_element(self) -> ComplexArray:
        """Return what each element adds to each F_k for θ_n = 1, shape (RN, K, Mu, L·Mb)."""
        G = stack_by_user(self.G).swapaxes(0, 1)
        return G.conj()[..., None] * stack_incident(self.S)[:, None, None]

    def _incident_power(self, W: ComplexArray, transmission: str) -> RealArray:
        """Return the power that reaches each element, the diagonal of S Q S^H, shape (R, N)."""
        X = by_group(W, transmission)
        root = herm(np.asarray(np.linalg.qr(herm(X), mode="r")))  # Q from at most m columns
        parts = split_antennas(stack_incident(self.S), len(X))
        return energy(parts @ root, (0, 2)).reshape(self.surfaces)

    def _element_weights(self, M: ComplexArray) -> RealArray:
        """Return the diagonal of Σ_k G_k M_k G_k^H, shape (R, N)."""
        return ((self.G @ M) * self.G.conj()).sum(axis=(1, 3)).real


def cascade(G: ComplexArray, theta: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return G_k^H Θ S, shape (..., K, Mu, L·Mb)."""
    rows = herm(stack_by_user(G)) * np.ravel(theta)
    *lead, K, Mu, elements = rows.shape
    product = rows.reshape(*lead, K * Mu, elements) @ stack_incident(S)
    return product.reshape(*product.shape[:-2], K, Mu, -1)
