"""`solve`: one entry point for every method and back end."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import BEYOND_PRECISION, InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.model.channels import TRANSMISSIONS, Channels
from refimpl.model.design import Design, as_design, infeasibility, on_circle, within_power
from refimpl.model.rates import user_rates
from refimpl.solvers import ascent, bcd, printed
from refimpl.solvers.accelerated import Backend, accelerated
from refimpl.solvers.bcd import Options, Run
from refimpl.solvers.gradients import stationarity

METHODS = ("rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr")
BACKENDS = ("compiled", "reference")


@dataclass(frozen=True, eq=False)
class Result:
    """A design and how it was reached. Rates are in bit/s/Hz; `history[0]` is the start's."""

    W: ComplexArray = field(repr=False)
    theta: ComplexArray = field(repr=False)
    rate: float
    history: RealArray = field(repr=False)
    converged: bool
    evaluations: int
    _channels: Channels = field(repr=False)
    _options: Options = field(repr=False)

    @property
    def iterations(self) -> int:
        """Iterations of the start that won."""
        return len(self.history) - 1

    @property
    def stop_reason(self) -> str:
        """Why the solver stopped."""
        if self.converged:
            return f"converged to tol = {self._options.tol:g}"
        return f"reached max_iter = {self._options.max_iter}"

    @cached_property
    def user_rates(self) -> RealArray:
        """Each user's rate, unweighted."""
        return user_rates(self._channels, self.W, self.theta, self._options.transmission)

    @cached_property
    def stationarity(self) -> float:
        """The relative projected gradient; see `refimpl.stationarity`."""
        transmission, bits = self._options.transmission, self._options.bits
        return stationarity(self._channels, self.W, self.theta, transmission, bits=bits)


def solve(
    channels: Channels,
    method: str = "rjd",
    transmission: str = "noncoherent",
    streams: int | None = None,
    bits: int | None = None,
    start: tuple[Any, Any] | None = None,
    starts: int = 1,
    seed: Any = 0,
    tol: float = 1e-3,
    max_iter: int = 500,
    backend: str = "compiled",
) -> Result:
    """Design the precoders and the phases; docs/api.md describes each argument.

    With `starts=n` the best of n runs is returned. The first is from `start`, if one is given.
    """
    if not isinstance(channels, Channels):
        raise InputError(f"channels: expected a Channels, got {type(channels).__name__}")
    options = Options(
        arguments.choice("transmission", transmission, TRANSMISSIONS),
        arguments.phase_bits(bits),
        arguments.real("tol", tol, 0),
        arguments.whole("max_iter", max_iter),
    )
    if streams is not None:
        streams = arguments.whole("streams", streams, 1, channels.Mu)
    given = None if start is None else _checked_start(channels, start, streams, options.bits)
    rng = arguments.generator(seed)
    method = arguments.choice("method", method, METHODS)
    memory.require_to_solve(channels.sizes, method, options.transmission, streams, options.bits)
    solver = _solver(method, arguments.choice("backend", backend, BACKENDS), rng)

    best, evaluations = None, 0
    for index in range(arguments.start_count(starts)):
        if given is not None and index == 0:
            first, streams = given, given.W.shape[-1]
        else:
            first = bcd.random_start(channels, rng, streams, options.bits)
        try:
            run = solver(channels, first, options)
        except np.linalg.LinAlgError:
            raise InputError(BEYOND_PRECISION) from None
        if not np.isfinite(run.history).all():
            raise InputError(BEYOND_PRECISION)
        evaluations += run.evaluations
        if best is None or run.history[-1] > best.history[-1]:
            best = run
    assert best is not None
    rate, converged = float(best.history[-1]), bool(best.converged)
    return Result(*best.design, rate, best.history, converged, evaluations, channels, options)


def _checked_start(channels: Channels, start: Any, streams: int | None, bits: int | None) -> Design:
    if not isinstance(start, tuple | list) or len(start) != 2:
        raise InputError(f"start: expected a pair (W, theta), got {type(start).__name__}")
    try:
        W, theta = design = as_design(channels, *start)
    except InputError as error:
        raise InputError(f"start: {error}") from None
    if streams not in (None, W.shape[-1]):
        raise InputError(f"start: expected W with {streams} streams, got {W.shape[-1]}")
    if broken := infeasibility(channels, design, bits):
        raise InputError(f"start: expected a feasible design, got one with {broken}")
    return Design(within_power(W, channels.p_max), on_circle(theta, channels.alpha, bits))


def _solver(
    method: str, backend: str, rng: np.random.Generator
) -> Callable[[Channels, Design, Options], Run]:
    """Return the loop for a method. Numba and CVXPY are imported only when needed."""
    if method == "rjd-sdr":
        from refimpl.convex.sdr import sdr_phase_step

        return partial(bcd.rjd, steps=bcd.Steps(update_phases=partial(sdr_phase_step, rng=rng)))
    if method in ("rjd-printed", "rjd-literal"):
        return partial(
            bcd.rjd, steps=printed.PRINTED if method == "rjd-printed" else printed.LITERAL
        )
    loops = Backend(bcd.rjd, ascent.ascend)
    if backend == "compiled":
        from refimpl.kernels.ascent import ascend
        from refimpl.kernels.bcd import rjd

        loops = Backend(rjd, ascend)
    return loops.rjd if method == "rjd" else partial(accelerated, backend=loops)
