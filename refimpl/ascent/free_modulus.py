"""A free modulus, |θ_n| ≤ α, which lets an element reflect less of the CSI error.

The error then adds a diagonal to Z, which on the manuscript's circle is only a constant. P5
becomes convex, and θ = 0, the network without IRSs, is feasible.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from refimpl.arrays import ComplexArray, RealArray, energy
from refimpl.ascent import quasi_newton
from refimpl.ascent.gradients import Gradient, phase_field, projected_gradient, rate_gradient
from refimpl.model.channels import Channels
from refimpl.model.design import Design, in_disc, on_circle
from refimpl.rjd import bcd
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries
from refimpl.rjd.bcd import Options, Run, matched_precoders
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem

Solver = Callable[[Channels, Design, Options], Run]


def disc_problem(
    channels: Channels, W: ComplexArray, aux: Auxiliaries, transmission: str
) -> PhaseProblem:
    """Build P5 with the error's diagonal."""
    problem = phase_problem(channels, W, aux, transmission)
    z = channels.links.error_diagonal(W, aux.weighted(channels)[1], transmission)
    return replace(problem, Z=problem.Z + np.diag(z))


def update_in_disc(problem: PhaseProblem, theta: ComplexArray, n: int, bits: int | None) -> None:
    """Set θ_n, in place, to its best value in the disc with the others fixed."""
    row = problem.Z[n]
    mu = problem.omega[n] - row @ theta + row[n] * theta[n]
    if (size := max(row[n].real, abs(mu) / problem.alpha)) > 0:
        theta[n] = mu / size


disc_sweeps = partial(aso, update=update_in_disc)
STEPS = bcd.Steps(phase_problem=disc_problem, update_phases=disc_sweeps)


def disc_gradient(channels: Channels, design: Design, transmission: str) -> Gradient:
    """Return the rate's gradient, with the parts of θ / α in place of the phases."""
    aux, theta = auxiliaries(channels, design, transmission), design.theta.ravel()
    z = channels.links.error_diagonal(design.W, aux.weighted(channels)[1], transmission)
    field = phase_field(channels, design, aux, transmission).ravel() - z * theta
    by_parts = (2 * channels.alpha * field).view(np.float64)
    return rate_gradient(channels, design, transmission)._replace(by_phase=by_parts)


def disc_residual(channels: Channels, design: Design, transmission: str) -> float:
    """Return the relative projected gradient when θ may move within its discs."""
    gradient, u = (
        disc_gradient(channels, design, transmission),
        design.theta.ravel() / channels.alpha,
    )
    if gradient.nats <= 0:
        return 0.0
    moved = in_disc(u + gradient.by_phase.view(np.complex128) / gradient.nats, 1.0)
    by_W = projected_gradient(channels, design.W, gradient._replace(by_phase=np.zeros(0)))
    return float(np.sqrt(by_W**2 + energy(moved - u)))


class DiscPoint(quasi_newton.Point):
    """A point whose elements are balls too, like the APs."""

    PARTS = 2

    def __init__(
        self,
        channels: Channels,
        design: Design,
        transmission: str,
        free: RealArray,
        *unused: object,
    ):
        super().__init__(channels, design, transmission, free, disc_gradient)
        first, u = self.aps.x.size, design.theta.reshape(-1, 1) / channels.alpha
        self.discs = quasi_newton.Balls(
            quasi_newton.as_rows(u), self.gradient[first:].reshape(-1, 2)
        )
        self.limits[first] = self.discs

    def moved_phases(self, step: RealArray) -> ComplexArray:
        """Return θ after its part of a step."""
        return self.channels.alpha * self.discs.moved(step).reshape(self.design.theta.shape)

    def phase_metric(self, aux: Auxiliaries) -> RealArray:
        """Add the error's curvature, for both parts of each element."""
        ch = self.channels
        z = ch.links.error_diagonal(self.design.W, aux.weighted(ch)[1], self.transmission)
        return np.repeat(super().phase_metric(aux) + 2 * ch.alpha**2 * z, 2)


def accelerated(
    channels: Channels, start: Design, options: Options, fixed: Solver, ascend: Callable[..., Run]
) -> Run:
    """Ascend from the fixed-modulus design, from the one without IRSs, and from the start itself.

    The first two are feasible here, so the best of these is below neither.
    """
    W, theta = start
    free = partial(ascend, free=np.ones(theta.size, dtype=bool), modulus="free")
    inside = bool(np.any(np.abs(theta) < (1 - 1e-9) * channels.alpha))
    own = free(channels, start, options if inside else replace(options, max_iter=0))
    if options.max_iter == 0:
        return own
    bare, none = channels.without_irs(), np.zeros((0, 0), np.complex128)
    direct = matched_precoders(bare, none, W.shape[-1]) if W.shape[-1] <= bare.Mu else W
    circle = fixed(channels, Design(W, on_circle(theta, channels.alpha)), options)
    without = fixed(bare, Design(direct, none), options)
    starts = (circle.design, Design(without.design.W, 0 * theta))
    runs = [own] * inside + [free(channels, design, options) for design in starts]
    best, first = max(runs, key=lambda run: run.history[-1]), own.history[0]
    evaluations = sum(run.evaluations for run in (circle, without, *runs))
    later = best.history[1:]
    history = np.append(first, later[later >= first] if later[-1] >= first else later[-1])
    return best._replace(history=history, evaluations=evaluations)
