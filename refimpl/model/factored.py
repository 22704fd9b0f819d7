"""The manuscript's links: G and S are estimated apart, each with its own error.

    H_lk^H = D_lk^H + Σ_r G_rk^H diag(θ_r) S_lr

`FactoredLinks` holds every operation that depends on this form, and `model.cascaded` has the same
operations for the other kind of link. Both use these symbols:

    F_k   the effective channel [H_1k^H … H_Lk^H]
    X, Q  the precoders, as `by_group` returns them, and their transmit covariance
    p_l   the transmit power of AP l
    M_k   w_k Y_k Ū_k Y_k^H, which weights all that user k receives in the surrogate f1, (K, Mu, Mu)
    A, Z  the quadratic terms of the precoder problem P3 and of the phase problem P5
"""

from typing import NamedTuple, Self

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


class ErrorByAp(NamedTuple):
    """The error's covariance, split as E_k = Σ_l p_l E_lk + Σ_r e_rk tr(T_r Q) I."""

    E: ComplexArray  # (L, K, Mu, Mu)
    e: RealArray  # (R, K)
    T: ComplexArray  # (R, L·Mb, L·Mb)


class FactoredLinks(NamedTuple):
    """The estimates, and the variance of the error in each of their entries."""

    D: ComplexArray  # (L, K, Mb, Mu)
    G: ComplexArray  # (R, K, N, Mu)
    S: ComplexArray  # (L, R, N, Mb)
    var_D: RealArray  # (L, K)
    var_G: RealArray  # (R, K)
    var_S: RealArray  # (L, R)

    @classmethod
    def checked(
        cls, D: object, G: object, S: object, var_D: object, var_G: object, var_S: object
    ) -> Self:
        """Return the links from a user's arguments, once their shapes are checked."""
        D, G, S = _checked_estimates(D, G, S)
        L, K, _, _ = D.shape
        R = len(G)
        return cls(
            D=D,
            G=G,
            S=S,
            var_D=arguments.nonnegative("var_D", var_D, (L, K)),
            var_G=arguments.nonnegative("var_G", var_G, (R, K)),
            var_S=arguments.nonnegative("var_S", var_S, (L, R)),
        )

    @property
    def surfaces(self) -> tuple[int, int]:
        """The number R of IRSs, and the number N of elements in each."""
        R, _, N, _ = self.G.shape
        return R, N

    # The channel

    def reflected(self, theta: ComplexArray) -> ComplexArray:
        """Return the part of each F_k that passes the IRSs, shape (K, Mu, L·Mb)."""
        return cascade(self.G, theta, self.S)

    def by_element(self) -> ComplexArray:
        """Return what each element adds to each F_k for θ_n = 1, shape (RN, K, Mu, L·Mb)."""
        G = stack_by_user(self.G).swapaxes(0, 1)  # (RN, K, Mu)
        S = stack_incident(self.S)  # (RN, L·Mb)
        return G.conj()[..., None] * S[:, None, None]

    def reflected_power(self, p_max: RealArray) -> RealArray:
        """Return Mb times the power that each user gets through the IRSs, shape (K,).

        AP l sends p_max[l] isotropically, and the phases are random, with a modulus of 1.
        """
        gain_from_aps = np.vecdot(self.S, self.S).real  # (L, R, N)
        gain_to_users = np.vecdot(self.G, self.G).real  # (R, K, N)
        incident = np.einsum("l,lrn->rn", p_max, gain_from_aps)
        return np.vecdot(gain_to_users, incident[:, None]).sum(axis=0)

    # The CSI error

    def error_terms(self, W: ComplexArray, theta: ComplexArray, transmission: str) -> ComplexArray:
        """Return terms (a)-(d) of eq. (13), shape (4, K, Mu, Mu).

        They come from the errors in D, in G alone, in S alone, and in G and S together.
        Each IRS has its own variances, so each term sums over them. The manuscript's α² is |θ_n|².
        """
        _, K, _, Mu = self.D.shape
        if not (self.var_D.any() or self.var_G.any() or self.var_S.any()):
            return np.zeros((4, K, Mu, Mu), np.complex128)

        gain = np.abs(theta) ** 2
        power = ap_powers(W)
        reflected = (gain * self._incident_power(W, transmission)).sum(axis=1)  # by each IRS
        leaked = power @ self.var_S  # onto an element of each IRS, through the error in S
        gram_of_G = herm(self.G) @ (gain[:, None, :, None] * self.G)  # G_rk^H diag|θ_r|² G_rk
        identity = np.eye(Mu)

        term_a = np.multiply.outer(power @ self.var_D, identity)
        term_b = np.multiply.outer(reflected @ self.var_G, identity)
        term_c = np.einsum("r,rkuv->kuv", leaked, gram_of_G)
        term_d = np.multiply.outer((leaked * gain.sum(axis=1)) @ self.var_G, identity)
        return np.array([term_a, term_b, term_c, term_d])

    def draw_errors(
        self, theta: ComplexArray, samples: int, rng: np.random.Generator
    ) -> ComplexArray:
        """Draw the four parts of the error in F_k, eq. (4), shape (4, samples, K, Mu, L·Mb)."""
        error_D = draw_errors(self.var_D, self.D.shape, samples, rng)
        error_G = draw_errors(self.var_G, self.G.shape, samples, rng)
        error_S = draw_errors(self.var_S, self.S.shape, samples, rng)
        return np.array(
            [
                herm(stack_by_user(error_D)),
                cascade(error_G, theta, self.S),
                cascade(self.G, theta, error_S),
                cascade(error_G, theta, error_S),
            ]
        )

    def error_by_ap(self, gain: float) -> ErrorByAp:
        """Split the error's covariance by the powers that cause it, with every |θ_n|² = gain."""
        R, N = self.surfaces
        identity = np.eye(self.D.shape[-1])

        # Terms (a), (c) and (d) of eq. (13) depend only on each AP's power.
        mean_gram_of_G = herm(self.G) @ self.G + np.multiply.outer(N * self.var_G, identity)
        from_error_in_D = np.multiply.outer(self.var_D, identity)
        from_error_in_S = gain * np.tensordot(self.var_S, mean_gram_of_G, axes=1)

        # Term (b) depends on the power that reaches each IRS, which is tr(S_r^H S_r Q).
        S = stack_incident(self.S)
        S_by_irs = S.reshape(R, N, S.shape[1])
        return ErrorByAp(
            E=from_error_in_D + from_error_in_S,
            e=gain * self.var_G,
            T=herm(S_by_irs) @ S_by_irs,
        )

    # The precoder problem P3

    def error_penalty(self, theta: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return the part of A that the CSI error causes: the last three terms of eq. (18).

        Its shape is (L·Mb, L·Mb). A *cost* is what the surrogate loses for each unit of power.
        """
        Mb = self.D.shape[2]
        gain = np.abs(theta) ** 2
        user_cost = trace(M)  # of white noise at each user

        # The power that an element reflects reaches the users through the error in G.
        reflection_cost = (self.var_G @ user_cost)[:, None]  # (R, 1)
        S = stack_incident(self.S)
        from_error_in_G = (herm(S) * (gain * reflection_cost).ravel()) @ S

        # An AP's power reaches the users through the error in D, and the IRSs through that in S.
        leak_cost = (gain * (self._element_weights(M) + reflection_cost)).sum(axis=1)  # (R,)
        ap_cost = self.var_D @ user_cost + self.var_S @ leak_cost  # (L,)
        return from_error_in_G + np.diag(np.repeat(ap_cost, Mb))

    # The phase problem P5

    def quadratic_term(self, X: ComplexArray, M: ComplexArray) -> ComplexArray:
        """Return Z = (Σ_k G_k M_k G_k^H) ⊙ (S Q S^H)^T of eq. (30), shape (RN, RN)."""
        G = stack_by_user(self.G)
        S = stack_incident(self.S)
        towards_users = _side_by_side(G @ M) @ herm(_side_by_side(G))
        from_aps = times_covariance(S, X) @ herm(S)
        return towards_users * from_aps.T

    def through_elements(self, pull: ComplexArray) -> ComplexArray:
        """Turn `pull`, a gradient by each F_k, into one by θ: diag(Σ_k G_k pull_k S^H), (RN,)."""
        G = _side_by_side(stack_by_user(self.G))
        S = stack_incident(self.S)
        return (G * (S.conj() @ np.concatenate(pull).T)).sum(axis=1)

    def phase_curvature(
        self, W: ComplexArray, weight: ComplexArray, transmission: str
    ) -> RealArray:
        """Return Z's diagonal, shape (RN,), with a K·Mu × K·Mu `weight` for blockdiag(M_k)."""
        G = _side_by_side(stack_by_user(self.G))
        towards_users = ((G @ weight) * G.conj()).sum(axis=1).real
        return towards_users * self._incident_power(W, transmission).ravel()

    def error_diagonal(self, W: ComplexArray, M: ComplexArray, transmission: str) -> RealArray:
        """Return z, shape (RN,): what the error costs the surrogate for each unit of |θ_n|².

        The costs and powers are those of `error_penalty` and `error_terms`.
        """
        reflection_cost = (self.var_G @ trace(M))[:, None]  # (R, 1)
        leaked = (ap_powers(W) @ self.var_S)[:, None]  # (R, 1)
        from_error_in_G = reflection_cost * self._incident_power(W, transmission)
        from_error_in_S = leaked * (self._element_weights(M) + reflection_cost)
        return (from_error_in_G + from_error_in_S).ravel()

    def _incident_power(self, W: ComplexArray, transmission: str) -> RealArray:
        """Return the power that reaches each element, the diagonal of S Q S^H, shape (R, N)."""
        X = by_group(W, transmission)
        # This square root of Q has no more columns than a group has antennas.
        root = herm(np.asarray(np.linalg.qr(herm(X), mode="r")))
        S_by_group = split_antennas(stack_incident(self.S), len(X))
        return energy(S_by_group @ root, axis=(0, 2)).reshape(self.surfaces)

    def _element_weights(self, M: ComplexArray) -> RealArray:
        """Return the diagonal of Σ_k G_k M_k G_k^H, shape (R, N)."""
        return ((self.G @ M) * self.G.conj()).sum(axis=(1, 3)).real


def cascade(G: ComplexArray, theta: ComplexArray, S: ComplexArray) -> ComplexArray:
    """Return G_k^H Θ S, shape (..., K, Mu, L·Mb). G and S may have more axes in front."""
    rows = herm(stack_by_user(G)) * np.ravel(theta)
    *leading, K, Mu, elements = rows.shape
    product = rows.reshape(*leading, K * Mu, elements) @ stack_incident(S)
    return product.reshape(*product.shape[:-2], K, Mu, -1)


def _side_by_side(matrices: ComplexArray) -> ComplexArray:
    """Put the users' matrices side by side: (K, RN, Mu) to (RN, K·Mu)."""
    return np.hstack(list(matrices))


def _checked_estimates(
    D: object, G: object, S: object
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return D, G and S. Without D there is no direct link, and without G and S no IRS."""
    if G is None and S is None:
        D = _checked_direct_link(D)
        L, K, Mb, Mu = D.shape
        return D, np.zeros((0, K, 0, Mu), complex), np.zeros((L, 0, 0, Mb), complex)
    if G is None or S is None:
        missing = "G" if G is None else "S"
        raise InputError(f"{missing}: missing. Give both G and S, or neither for no IRS")

    G = arguments.complex_array("G", G, ("R", "K", "N", "Mu"))
    S = arguments.complex_array("S", S, ("L", "R", "N", "Mb"))
    if D is None:
        _, K, _, Mu = G.shape
        L, _, _, Mb = S.shape
        D = np.zeros((L, K, Mb, Mu))
    D = _checked_direct_link(D)

    L, K, Mb, Mu = D.shape
    R, _, N, _ = G.shape
    if G.shape != (R, K, N, Mu):
        raise InputError(f"G: expected shape (R, K, N, Mu) = {(R, K, N, Mu)}, got {G.shape}")
    if S.shape != (L, R, N, Mb):
        raise InputError(f"S: expected shape (L, R, N, Mb) = {(L, R, N, Mb)}, got {S.shape}")
    return D, G, S


def _checked_direct_link(D: object) -> ComplexArray:
    D = arguments.complex_array("D", D, ("L", "K", "Mb", "Mu"))
    if D.size == 0:
        raise InputError(f"D: expected at least one AP, user and antenna, got shape {D.shape}")
    return D
