"""The problem, its feasible set, and the reasons for which a solver stops."""

import numpy as np
import pytest

from refimpl import Design, Scenario, solve
from refimpl.arrays import complex_normal, energy
from refimpl.ascent.accelerated import accelerated
from refimpl.ascent.starts import numbered_start
from refimpl.kernels import problem as compiled
from refimpl.methods import prepare
from refimpl.model.clusters import FullCooperation
from refimpl.model.feasible import FeasibleSet, feasible_set
from refimpl.model.power_limits import PowerLimits
from refimpl.model.problem import Problem
from refimpl.runs import Stop, Stopping
from validation.cases.crowded import Kind
from validation.cases.networks import stream


class NewLimit(PowerLimits):
    """A kind of limit that the solvers have never seen."""

    def used(self, W):
        return energy(W, (-4, -3, -2, -1))[..., None]

    def spread(self, values):
        return np.repeat(values, self.L, axis=-1)[..., None, None, None]


def under_total_power(channels, transmission, total):
    power = NewLimit(np.array([total]), channels.L, channels.Mb, FullCooperation())
    return Problem(channels, transmission, FeasibleSet(power, feasible_set(channels).phases))


@pytest.mark.parametrize(
    ("method", "backend"),
    [("rjd", "reference"), ("accelerated", "reference"), ("accelerated", "compiled")],
)
def test_a_new_kind_of_limit_is_one_class(method, backend, transmission):
    channels = Kind(3, 1, 2, snr_db=0).draw(stream(0, "total"))
    problem = prepare(under_total_power(channels, transmission, 0.5), backend)
    start = numbered_start(problem, 0, stream(0, "start"))
    stopping = Stopping(tol=1e-9, max_iter=2000)
    run = problem.rjd(start, stopping) if method == "rjd" else accelerated(problem, start, stopping)

    gains = energy(channels.D, (1, 2, 3))
    best_gain = gains.sum() if transmission == "coherent" else gains.max()
    assert run.rate == pytest.approx(np.log2(1 + 0.5 * best_gain), abs=1e-6)
    assert energy(run.design.W) == pytest.approx(0.5)


@pytest.mark.parametrize("phases", [{}, {"bits": 2}, {"modulus": "free"}])
def test_projection_and_retraction_end_in_the_set(phases):
    rng = stream(0, "sets")
    channels = Kind(2, 2, 3, N=5, snr_db=0).draw(rng).replace(alpha=0.7, p_max=(1, 40))
    feasible = feasible_set(channels, **phases)
    outside = Design(complex_normal(rng, (2, 2, 3, 1)), complex_normal(rng, (1, 5)))
    assert "power" in feasible.infeasibility(outside)
    assert "modulus" in feasible.infeasibility(outside)
    inside = feasible.project(outside)
    assert not feasible.infeasibility(inside)
    assert np.array_equal(inside.W[1], outside.W[1])

    gradients = (
        feasible.power.gradient(outside.W),
        feasible.phases.gradient(inside.theta, 1j * outside.theta),
    )
    moved = []
    for factor, point, gradient in zip(feasible, inside, gradients, strict=True):
        held_by = factor.multipliers(point, gradient)
        moved.append(factor.retract(point, factor.tangent(point, gradient, held_by), held_by))
    assert not feasible.infeasibility(Design(*moved))
    assert np.allclose(moved[1], inside.theta) == ("bits" in phases)


def test_the_channels_are_packed_once(monkeypatch):
    packed = []
    pack = compiled.pack
    monkeypatch.setattr(compiled, "pack", lambda problem: packed.append(problem) or pack(problem))
    channels = Kind(3, 3, 1, N=4, snr_db=0).draw(stream(0, "once"))
    solve(channels, "accelerated", bits=2, starts=3, backend="compiled")
    assert len(packed) == 1


@pytest.mark.parametrize("backend", ["compiled", "reference"])
@pytest.mark.parametrize("snr_db", [0, 40])
def test_the_reason_for_stopping_is_the_true_one(backend, snr_db):
    channels = Kind(1, 1, 2, N=3, snr_db=snr_db).draw(stream(0, "reasons"))

    def outcome(**limits):
        result = solve(channels, "accelerated", backend=backend, **limits)
        return result.converged, result.stop_reason

    assert outcome(tol=0.01) == (True, "converged to tol = 0.01")
    assert outcome(tol=0, max_iter=0) == (False, "reached max_iter = 0")
    assert outcome(tol=0) == (True, "converged as far as rounding allows, without meeting tol = 0")


def test_a_reason_says_converged_exactly_when_it_is_true():
    for stop in Stop:
        assert ("converged" in stop.describe(Stopping())) == stop.converged


def test_a_rounded_result_is_judged_on_its_grid():
    result = solve(Scenario(L=2, K=2, N=3).draw(), "accelerated", bits=1, rounding="refit")
    assert result.stationarity < 1e-3
