"""The feasible set: testing a design, projecting it, stepping, and adding a kind of limit."""

from typing import NamedTuple

import numpy as np
import pytest

from refimpl import Design
from refimpl.arrays import complex_normal, energy
from refimpl.ascent.accelerated import accelerated
from refimpl.ascent.starts import numbered_start
from refimpl.methods import prepare
from refimpl.model.clusters import FullCooperation
from refimpl.model.feasible import FeasibleSet, feasible_set
from refimpl.model.power_limits import PowerLimits
from refimpl.model.problem import Problem
from refimpl.runs import Stopping
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng

PHASE_SETS = {"circle": {}, "grid": {"bits": 2}, "disc": {"modulus": "free"}}


class Projection(NamedTuple):
    """A design outside a feasible set, and its projection onto that set."""

    phase_set: str
    feasible: FeasibleSet
    outside: Design
    inside: Design


@pytest.fixture(scope="module", params=PHASE_SETS)
def projection(request):
    """The first AP exceeds its power limit, and the second is far below its own."""
    rng = named_rng(0, "sets")
    channels = NetworkKind(2, 2, 3, N=5, snr_db=0).draw(rng).replace(alpha=0.7, p_max=(1, 40))
    feasible = feasible_set(channels, **PHASE_SETS[request.param])
    outside = Design(complex_normal(rng, (2, 2, 3, 1)), complex_normal(rng, (1, 5)))
    return Projection(request.param, feasible, outside, feasible.project(outside))


def step_within(allowed, point, gradient):
    """Follow a gradient within one of the two sets, as an ascent does."""
    multipliers = allowed.multipliers(point, gradient)
    step = allowed.tangent(point, gradient, multipliers)
    return allowed.retract(point, step, multipliers)


@pytest.fixture(scope="module")
def after_a_step(projection):
    """The projected design, after a step along an arbitrary gradient."""
    power, phases = projection.feasible
    W, theta = projection.inside
    by_W = power.gradient(projection.outside.W)
    by_phase = phases.gradient(theta, 1j * projection.outside.theta)
    return Design(step_within(power, W, by_W), step_within(phases, theta, by_phase))


def test_each_broken_constraint_is_named(projection):
    description = projection.feasible.infeasibility(projection.outside)
    assert "power" in description
    assert "modulus" in description


def test_a_projection_ends_in_the_set(projection):
    assert not projection.feasible.infeasibility(projection.inside)


def test_a_projection_leaves_an_ap_within_its_limit_as_it_is(projection):
    assert np.array_equal(projection.inside.W[1], projection.outside.W[1])


def test_a_step_ends_in_the_set(projection, after_a_step):
    assert not projection.feasible.infeasibility(after_a_step)


def test_a_step_moves_the_phases_unless_they_are_on_a_grid(projection, after_a_step):
    phases_stayed = np.allclose(after_a_step.theta, projection.inside.theta)
    assert phases_stayed == (projection.phase_set == "grid")


class NewLimit(PowerLimits):
    """A limit on the total power, in a class that the solvers have never seen."""

    def used(self, W):
        return energy(W, axis=(-4, -3, -2, -1))[..., None]

    def spread(self, values):
        return np.repeat(values, self.L, axis=-1)[..., None, None, None]


def under_new_limit(channels, transmission, total_power):
    power = NewLimit(np.array([total_power]), channels.L, channels.Mb, FullCooperation())
    return Problem(channels, transmission, FeasibleSet(power, feasible_set(channels).phases))


@pytest.mark.parametrize(
    ("method", "backend"),
    [("rjd", "reference"), ("accelerated", "reference"), ("accelerated", "compiled")],
)
def test_a_new_kind_of_limit_is_one_class(method, backend, transmission):
    total_power = 0.5
    channels = NetworkKind(3, 1, 2, snr_db=0).draw(named_rng(0, "total"))
    problem = prepare(under_new_limit(channels, transmission, total_power), backend)
    start = numbered_start(problem, 0, named_rng(0, "start"))
    stopping = Stopping(tol=1e-9, max_iter=2000)
    run = problem.rjd(start, stopping) if method == "rjd" else accelerated(problem, start, stopping)

    # For one user, coherent APs add their gains. Noncoherent ones leave all power to the best AP.
    gains = energy(channels.D, axis=(1, 2, 3))
    best_gain = gains.sum() if transmission == "coherent" else gains.max()
    assert run.rate == pytest.approx(np.log2(1 + total_power * best_gain), abs=1e-6)
    assert energy(run.design.W) == pytest.approx(total_power)
