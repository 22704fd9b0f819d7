"""Where the time of one step of the accelerated solver goes, kernel by kernel."""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from refimpl import Channels, Design, Scenario, solve
from refimpl.arrays import ComplexArray, complex_normal
from refimpl.choices import Transmission
from refimpl.kernels import ascent, auxiliaries, gradients, network, phases, quasi_newton
from refimpl.kernels.jit import entry
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.tolerances import MEMORY, STEPS_PER_ITERATION
from validation.benchmark.bench import Bench, Row
from validation.harness.statistics import timed
from validation.report import document as doc

_CALLS_PER_TIMING = 200
_TIMINGS = 7  # The fastest of them counts.
_FLOPS_PER_COMPLEX_TERM = 8  # One complex product and one complex sum.
_PEAK_MATRIX_SIZE = 600


def step_profile(bench: Bench) -> None:
    """Profile one accelerated step, and compare its main products with a large matrix product."""
    peak_gigaflops = _peak_gigaflops()
    columns = {}
    for N in (20, 100):
        (channels,) = bench.networks(Scenario(N=N), 1)
        for transmission in TRANSMISSIONS:
            columns[f"N = {N}, {transmission}"] = _profile(channels, transmission, peak_gigaflops)

    first_column, *_ = columns.values()
    rows: list[Row] = []
    for part in first_column:
        rows.append((part, *(column[part] for column in columns.values())))

    caption = (
        f"Microseconds per step. Peak is a {_PEAK_MATRIX_SIZE} × {_PEAK_MATRIX_SIZE} complex "
        f"product: {peak_gigaflops:.0f} Gflop/s."
    )
    table = doc.table(("Part", *columns), rows, caption)
    bench.section("Profile of the accelerated solver", "profile", table)


def _peak_gigaflops() -> float:
    """Return the speed of a large complex matrix product, which stands for the peak."""
    square = complex_normal(np.random.default_rng(0), (_PEAK_MATRIX_SIZE, _PEAK_MATRIX_SIZE))
    _, seconds = timed(lambda: square @ square, repeats=5)
    return _FLOPS_PER_COMPLEX_TERM * _PEAK_MATRIX_SIZE**3 / seconds / 1e9


def _profile(
    channels: Channels, transmission: Transmission, peak_gigaflops: float
) -> dict[str, float | str]:
    """Return one column of the table. The kernels are timed at the design that the solver finds."""
    result, seconds = timed(partial(solve, channels, "accelerated", transmission), _TIMINGS)
    whole_step = 1e6 * seconds / result.evaluations

    problem = make_problem(channels, transmission)
    net = network.pack(problem)
    X, u = network.pack_design(problem, Design(result.W, result.theta))
    movable = problem.phases.movable
    point = entry(ascent.evaluate)(net, X, u, movable)

    parts = {
        "Rate": _microseconds(auxiliaries.auxiliaries, net, X, u),
        "Gradient": _microseconds(gradients.rate_gradient, net, X, u, point.aux, movable),
        "L-BFGS direction": _direction_microseconds(net, X, point),
        "Preconditioner, shared by ten steps": _preconditioner_microseconds(net, X, point),
    }

    def share_of_peak(microseconds: float) -> str:
        flops = _FLOPS_PER_COMPLEX_TERM * net.S.size * net.G.shape[1]
        gigaflops = flops / microseconds / 1e3
        return doc.percent(gigaflops / peak_gigaflops)

    channel_product = _microseconds(auxiliaries.effective_channels, net, u)
    phase_product = _microseconds(phases.phase_field, net, point.aux.received, X)
    return {
        **parts,
        "Retraction, set-up and Python": whole_step - sum(parts.values()),
        "Whole step": whole_step,
        "effective_channels, share of peak": share_of_peak(channel_product),
        "phase_field, share of peak": share_of_peak(phase_product),
    }


def _direction_microseconds(net: network.Network, X: ComplexArray, point: ascent.Point) -> float:
    """Return the time of one L-BFGS direction, with a full memory of random steps."""
    metric = quasi_newton.Metric(
        entry(quasi_newton.precoder_metric)(net, point.aux, point.gradient),
        entry(quasi_newton.phase_metric)(net, X, point.aux),
        X.shape,
        is_by_user=False,
        cluster_antennas=net.cluster_antennas,
    )
    steps = np.random.default_rng(0).standard_normal((MEMORY, len(point.gradient)))
    pairs = quasi_newton.Pairs(steps, steps, (steps**2).sum(axis=1), np.array([MEMORY]))
    return _microseconds(quasi_newton.direction, point.gradient.copy(), pairs, metric)


def _preconditioner_microseconds(
    net: network.Network, X: ComplexArray, point: ascent.Point
) -> float:
    """Return one step's share of the time of renewing the preconditioner."""
    for_precoders = _microseconds(quasi_newton.precoder_metric, net, point.aux, point.gradient)
    for_phases = _microseconds(quasi_newton.phase_metric, net, X, point.aux)
    return (for_precoders + for_phases) / STEPS_PER_ITERATION


@numba.njit
def _repeat(kernel: Callable[..., object], count: int, arguments: tuple[object, ...]) -> None:
    for _ in range(count):
        kernel(*arguments)


def _microseconds(kernel: Callable[..., object], *arguments: object) -> float:
    """Return the time of a kernel as other kernels call it, with no Python in between."""
    compiled = entry(kernel)
    _repeat(compiled, 1, arguments)  # This compiles the loop.
    _, seconds = timed(partial(_repeat, compiled, _CALLS_PER_TIMING, arguments), _TIMINGS)
    return 1e6 * seconds / _CALLS_PER_TIMING
