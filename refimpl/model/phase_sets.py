"""The reflection coefficients that are allowed: a circle, a grid on it, or a disc.

Each set can test coefficients and project them. For the solvers that follow a gradient, it also
describes θ by a real vector, and takes steps in that vector. `power_limits` does the same for W.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from refimpl.arrays import ComplexArray, RealArray
from refimpl.model import balls
from refimpl.model.design import in_disc, modulus_error, nearest_phase, on_circle


@dataclass(frozen=True, eq=False)
class Circle:
    """|θ_n| = α, as in eq. (1). A vector holds the phase angles, IRS after IRS."""

    alpha: float
    held: RealArray  # (RN,), true for the elements that a solver must leave as they are

    has_free_modulus: ClassVar[bool] = False
    coordinates: ClassVar[int] = 1  # the entries of the vector for each element

    @property
    def bits(self) -> int | None:
        """The resolution of the phases, which is None if they are continuous."""
        return None

    @cached_property
    def can_change(self) -> bool:
        """Whether a solver has any reflection coefficient to choose."""
        return self.alpha > 0 and not self.held.all()

    @cached_property
    def movable(self) -> RealArray:
        """1 for each element that can follow a gradient, and 0 for the others."""
        return np.where(self.held, 0.0, 1.0)

    def holding(self, held: RealArray) -> Self:
        """Return the same set, with other elements held."""
        return replace(self, held=held)

    # Testing and projecting

    def violations(self, theta: ComplexArray) -> dict[str, float]:
        """Return the worst relative error of a modulus, and the worst angle from the grid."""
        modulus_rule = "free" if self.has_free_modulus else "fixed"
        errors = modulus_error(np.abs(theta), self.alpha, modulus_rule)
        return {"modulus": float(np.max(errors, initial=0.0)), "phase grid": 0.0}

    def project(self, theta: ComplexArray) -> ComplexArray:
        """Return the nearest allowed coefficients."""
        return on_circle(theta, self.alpha, self.bits)

    # Moving

    def gradient(self, theta: ComplexArray, field: ComplexArray) -> RealArray:
        """Turn `field`, the derivative by conj θ, into a gradient by the vector."""
        return 2 * (theta.conj() * field).imag.ravel() * self.movable

    def multipliers(self, theta: ComplexArray, gradient: RealArray) -> RealArray:
        """Return each element's Lagrange multiplier. It is 0, since no angle is constrained."""
        return np.zeros(theta.size)

    def tangent(self, theta: ComplexArray, vector: RealArray, multipliers: RealArray) -> RealArray:
        """Remove what would leave the set. Every change of the angles stays on the circle."""
        return vector

    def retract(self, theta: ComplexArray, step: RealArray, multipliers: RealArray) -> ComplexArray:
        """Take a step, and stay in the set."""
        return theta * np.exp(1j * step).reshape(theta.shape)

    def secant(
        self, old: ComplexArray, new: ComplexArray, step: RealArray, multipliers: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Return the move that a step became, and what the set's curvature adds along it."""
        return step, np.zeros(len(step))

    def projected_step(self, theta: ComplexArray, step: RealArray) -> RealArray:
        """Return what remains of a step once its end is projected onto the set."""
        return step


@dataclass(frozen=True, eq=False)
class Grid(Circle):
    """The 2^b phases of eq. (43). No element can follow a gradient; only ASO's sweeps move them."""

    resolution: int  # b

    @property
    def bits(self) -> int:
        """The resolution of the phases."""
        return self.resolution

    @cached_property
    def movable(self) -> RealArray:
        """0 for every element."""
        return np.zeros(len(self.held))

    @property
    def spacing(self) -> float:
        """The angle between neighbouring phases."""
        return 2 * np.pi / 2**self.resolution

    def distances(self, theta: ComplexArray) -> RealArray:
        """Return the angle from each element to the grid."""
        angles = np.angle(theta)
        return np.abs(angles - nearest_phase(angles, self.resolution))

    def violations(self, theta: ComplexArray) -> dict[str, float]:
        """Return the worst relative error of a modulus, and the worst angle from the grid."""
        violations = super().violations(theta)
        if self.alpha > 0:  # With α = 0 an element has no angle.
            violations["phase grid"] = float(np.max(self.distances(theta), initial=0.0))
        return violations


@dataclass(frozen=True, eq=False)
class Disc(Circle):
    """|θ_n| ≤ α, for α > 0. A vector holds the real and imaginary parts of each θ_n / α.

    An element's constraint is active if it lies on the rim, and its gradient points outward.
    """

    has_free_modulus: ClassVar[bool] = True
    coordinates: ClassVar[int] = 2

    def project(self, theta: ComplexArray) -> ComplexArray:
        """Scale down each element whose modulus exceeds α."""
        return in_disc(theta, self.alpha)

    def gradient(self, theta: ComplexArray, field: ComplexArray) -> RealArray:
        """Turn `field`, the derivative by conj θ, into a gradient by the vector."""
        complex_gradient = 2 * self.alpha * field.ravel() * self.movable
        return complex_gradient.view(np.float64)

    def multipliers(self, theta: ComplexArray, gradient: RealArray) -> RealArray:
        """Return each element's Lagrange multiplier, which is 0 unless its constraint is active."""
        return balls.lagrange_multipliers(self._points(theta), gradient)

    def tangent(self, theta: ComplexArray, vector: RealArray, multipliers: RealArray) -> RealArray:
        """Remove what would change the modulus of an element whose constraint is active."""
        return balls.tangent(self._points(theta), vector, multipliers)

    def retract(self, theta: ComplexArray, step: RealArray, multipliers: RealArray) -> ComplexArray:
        """Take a step, and return into the discs."""
        moved = balls.retract(self._points(theta), step, multipliers)
        return self.alpha * moved.reshape(theta.shape)

    def secant(
        self, old: ComplexArray, new: ComplexArray, step: RealArray, multipliers: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Return the move that a step became, and what the rims' curvature adds along it."""
        return balls.secant(self._points(old), self._points(new), multipliers)

    def projected_step(self, theta: ComplexArray, step: RealArray) -> RealArray:
        """Return what remains of a step once its end is projected into the discs."""
        before = theta.ravel() / self.alpha
        after = in_disc(before + step.view(np.complex128), 1.0)
        return (after - before).view(np.float64)

    def _points(self, theta: ComplexArray) -> RealArray:
        """Return each element as a point in the unit disc, shape (RN, 2)."""
        return balls.real_rows(theta / self.alpha, theta.size)


PhaseSet = Circle | Grid | Disc
