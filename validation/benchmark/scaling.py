"""Time and memory against the network's size, and where the time goes."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from refimpl import Design, solve
from refimpl.arrays import complex_normal
from refimpl.kernels import ascent, auxiliaries, gradients, network, phases, quasi_newton
from refimpl.kernels.jit import entry
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.tolerances import MEMORY, STEPS_PER_ITERATION
from validation.benchmark.processes import in_fresh_process
from validation.benchmark.races import Bench
from validation.benchmark.solvers import ACCELERATED
from validation.harness.statistics import timed
from validation.report import document as doc

SIZES = {"N": (20, 100, 300, 1000), "K": (2, 4, 8, 16), "L": (3, 6, 12, 24)}


def peak_megabytes(call: Callable[[], Any]) -> float:
    """Return the most memory that a call holds at once. Numba's arrays are traced too."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def sizes(bench: Bench) -> None:
    """Vary N, K and L one at a time."""
    solvers: dict[str, Any] = {m: {"method": m, "max_iter": 5} for m in ("rjd", "accelerated")}
    panels = []
    for name, values in SIZES.items():
        times, memory = [], []
        for method, settings in solvers.items():
            networks = [bench.networks(2, **{name: value}) for value in values]
            tallies = [bench.race(own, {method: settings}, tol=0)[method] for own in networks]
            peaks = [peak_megabytes(partial(solve, own[0], **settings)) for own in networks]
            times.append(
                doc.series(
                    method, values, [t.milliseconds / t.evaluations for t in tallies], key=method
                )
            )
            memory.append(doc.series(method, values, peaks, key=method))
        for label, curves in (
            ("Time per evaluation (ms)", times),
            ("Peak memory of a solve (MB)", memory),
        ):
            panels.append(doc.panel(name, label, curves, xscale="log", yscale="log"))
    for transmission in TRANSMISSIONS:
        small, large = (
            bench.race(bench.networks(N=N), {"": ACCELERATED}, transmission=transmission)[""]
            for N in (100, 1000)
        )
        growth = (large.milliseconds / large.evaluations) / (small.milliseconds / small.evaluations)
        bench.target(
            f"time per gradient, N = 1,000 against 100, {transmission}", growth, "×", most=12
        )
        program = (
            "import refimpl; refimpl.solve(refimpl.Scenario(N=1000).draw(), 'accelerated', "
            f"'{transmission}', backend='compiled')"
        )
        bench.target(
            f"peak memory of the process at N = 1,000, {transmission}",
            in_fresh_process(program).megabytes,
            " MB",
            most=1000,
        )
    bench.blocks += [
        doc.heading("Size", 1, "size"),
        doc.figure("size", "One size varies at a time; noncoherent.", panels),
    ]


@numba.njit
def _repeat(function: Any, count: int, given: tuple[Any, ...]) -> None:
    for _ in range(count):
        function(*given)


def _microseconds(function: Any, *given: Any) -> float:
    """Time a kernel as other kernels call it, with no Python in between."""
    compiled = entry(function)
    _repeat(compiled, 1, given)
    return 1e6 * timed(partial(_repeat, compiled, 200, given), 7)[1] / 200


def kernels(bench: Bench) -> None:
    """Profile one accelerated step, and compare its main products with a large matrix product."""
    square = complex_normal(np.random.default_rng(0), (600, 600))
    peak = 8 * 600**3 / timed(lambda: square @ square, 5)[1] / 1e9
    columns: dict[str, dict[str, Any]] = {}
    for N in (20, 100):
        for transmission in TRANSMISSIONS:
            ch = bench.networks(1, N=N)[0]
            result, seconds = timed(partial(solve, ch, "accelerated", transmission), 7)
            problem = make_problem(ch, transmission)
            net = network.pack(problem)
            X, u = network.pack_design(problem, Design(result.W, result.theta))
            movable = problem.phases.movable
            point = entry(ascent.evaluate)(net, X, u, movable)
            aux = point.aux
            gradient = point.gradient
            metric = quasi_newton.Metric(
                entry(quasi_newton.precoder_metric)(net, aux, gradient),
                entry(quasi_newton.phase_metric)(net, X, aux),
                X.shape,
                is_by_user=False,
                cluster_antennas=net.cluster_antennas,
            )
            history = np.random.default_rng(0).standard_normal((MEMORY, len(gradient)))
            pairs = quasi_newton.Pairs(
                history, history, (history**2).sum(axis=1), np.array([MEMORY])
            )
            refresh = _microseconds(
                quasi_newton.precoder_metric, net, aux, gradient
            ) + _microseconds(quasi_newton.phase_metric, net, X, aux)
            parts = {
                "Rate": _microseconds(auxiliaries.auxiliaries, net, X, u),
                "Gradient": _microseconds(gradients.rate_gradient, net, X, u, aux, movable),
                "L-BFGS direction": _microseconds(
                    quasi_newton.direction, gradient.copy(), pairs, metric
                ),
                "Preconditioner, shared by ten steps": refresh / STEPS_PER_ITERATION,
            }
            whole, flops = 1e6 * seconds / result.evaluations, 8 * net.S.size * net.G.shape[1]
            columns[f"N = {N}, {transmission}"] = parts | {
                "Retraction, set-up and Python": whole - sum(parts.values()),
                "Whole step": whole,
                "effective_channels, share of peak": doc.percent(
                    flops / _microseconds(auxiliaries.effective_channels, net, u) / 1e3 / peak
                ),
                "phase_field, share of peak": doc.percent(
                    flops / _microseconds(phases.phase_field, net, aux.received, X) / 1e3 / peak
                ),
            }
    rows = [
        (part, *(column[part] for column in columns.values()))
        for part in next(iter(columns.values()))
    ]
    caption = f"Microseconds per step. Peak is a 600 × 600 complex product: {peak:.0f} Gflop/s."
    bench.blocks += [
        doc.heading("Profile of the accelerated solver", 1, "profile"),
        doc.table(("Part", *columns), rows, caption),
    ]
