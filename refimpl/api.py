"""`solve`: one entry point for every method and back end.

`solve` checks its arguments and states the problem. `_Request.solve_on` then runs the method from
each start, and returns the best run. The methods themselves are chosen in `methods.py`.
"""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import warnings
from dataclasses import dataclass
from typing import TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments, memory
from refimpl.arguments import BEYOND_PRECISION, InputError, InputWarning, Seed
from refimpl.ascent import average
from refimpl.ascent.prepared import PreparedProblem
from refimpl.ascent.starts import numbered_start
from refimpl.backends import BACKENDS, numpy_seconds, on_backend
from refimpl.choices import Backend, Method, Modulus, Objective, Rounding, Transmission
from refimpl.methods import COMPILED_METHODS, prepare, refit_precoders, run_method
from refimpl.model.channels import (
    TRANSMISSIONS,
    Channels,
    has_manuscripts_constraints,
    largest_cluster,
    require_channels,
)
from refimpl.model.design import Design, as_design, design_parts
from refimpl.model.problem import Problem, make_problem
from refimpl.result import Result, result_of
from refimpl.runs import Run, Stopping

METHODS = get_args(Method)
PRINTED_METHODS = ("rjd-printed", "rjd-literal")
ROUNDINGS = get_args(Rounding)
OBJECTIVES = get_args(Objective)

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def solve(
    channels: Channels,
    method: Method = "rjd",
    transmission: Transmission = "noncoherent",
    streams: int | None = None,
    bits: int | None = None,
    start: Result | tuple[ArrayLike, ArrayLike | None] | None = None,
    starts: int = 1,
    seed: Seed = 0,
    tol: float = 1e-3,
    max_iter: int = 500,
    backend: Backend = "auto",
    *,
    rounding: Rounding = "in-loop",
    objective: Objective = "rate",
    modulus: Modulus = "fixed",
) -> Result:
    """Design the precoders and the IRS phases that maximise the weighted sum rate.

    Parameters
    ----------
    channels : Channels
        One draw of the network. For many draws, use `solve_many`.
    method : {"rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr"}
        "rjd" is the manuscript's algorithm, corrected. "accelerated" is our own, and is faster.
        "rjd-printed" is the algorithm as printed, apart from eq. (21), and "rjd-literal" keeps
        that error too. "rjd-sdr" finds the phases by semidefinite relaxation.
    transmission : {"noncoherent", "coherent"}
        Whether each AP sends its own symbols to a user, or all APs send the same ones.
    streams : int, optional
        The number d of streams for each user, at most Mu. The default is min(Mb, Mu).
    bits : int, optional
        The resolution of each phase, from 1 to 16. By default the phases are continuous.
    start : Result, Design or (W, theta), optional
        A feasible design to start from, with the shapes (L, K, Mb, d) and (R, N).
    starts : int
        The best of this many runs is returned. The first is from `start`, if that is given.
    seed : int, tuple of int or numpy.random.Generator
        The source of the random starts.
    tol : float
        The solver stops when an iteration changes the rate by less than this, in bit/s/Hz.
        "accelerated" also goes on until the stationarity residual is at most `tol`.
    max_iter : int
        The most iterations in one run. With `bits`, "accelerated" runs several ascents, and each
        may take this many.
    backend : {"auto", "compiled", "reference"}
        "compiled" uses Numba, and "reference" uses NumPy. "auto" compiles once that saves time.
    rounding : {"in-loop", "once", "refit"}
        With `bits`, the phases are rounded in every update, or once at the end. "refit" rounds
        at the end, and then solves for the precoders again.
    objective : {"rate", "average"}
        "average" goes on to maximise the average rate of eq. (9). It needs "accelerated".
    modulus : {"fixed", "free"}
        Each reflection coefficient has the modulus alpha, or any modulus up to alpha.

    Returns
    -------
    Result
        The design `W` and `theta`, its `rate` in bit/s/Hz, and how it was reached.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario().draw(seed=0)
    >>> result = refimpl.solve(channels, method="accelerated", transmission="coherent")
    >>> result.W.shape, result.theta.shape, result.converged
    ((6, 4, 4, 2), (3, 20), True)
    """
    # 1. Check what is asked for, and that the method can do it.
    require_channels(channels)
    arguments.choice("transmission", transmission, TRANSMISSIONS)
    bits = arguments.phase_bits(bits)
    stopping = _checked_stopping(tol, max_iter)
    streams = _checked_streams(channels, streams)
    rounding = _checked_rounding(rounding, bits)
    check_method(channels.sizes, method, transmission, bits, streams, objective, modulus, backend)
    check_constraints(channels, method)

    # 2. State the problem: the manuscript's P1, or one of its relatives.
    problem = make_problem(channels, transmission, bits, modulus)

    # 3. Settle where the runs start.
    first_start = None
    if start is not None:
        first_start = _checked_start(_before_rounding(problem, rounding), start, streams)
        streams = first_start.W.shape[-1]
    rng = arguments.generator(seed)
    starts = arguments.start_count(starts)

    # 4. Choose a back end, and on it run the method from each start.
    arguments.choice("backend", backend, BACKENDS)
    if streams is None:
        warn_of_unused_streams(channels, transmission)
    request = _Request(
        problem, method, stopping, first_start, starts, streams, rounding, objective, rng
    )
    if method not in COMPILED_METHODS:
        return request.solve_on("reference")
    seconds_in_numpy = starts * numpy_seconds(channels.sizes, method, stopping.max_iter)
    return on_backend(backend, seconds_in_numpy, request.solve_on, rng)


# Solving


@dataclass(frozen=True)
class _Request:
    """The arguments of `solve`, once they have been checked."""

    problem: Problem
    method: Method
    stopping: Stopping
    first_start: Design | None  # the caller's own
    starts: int
    streams: int | None
    rounding: Rounding
    objective: Objective
    rng: np.random.Generator

    def solve_on(self, backend: str) -> Result:
        """Solve on the back end "compiled" or "reference"."""
        best = self._best_run(prepare(self.problem, backend))
        if self.objective == "average":
            best = average.refine(self.problem, best, self.stopping, self.rng)
        return result_of(best, self.problem, self.stopping, backend)

    def _best_run(self, problem: PreparedProblem) -> Run:
        """Run from every start. Return the best run, with the evaluations of all."""
        best = self._run_and_round(problem, 0)
        evaluations = best.evaluations
        for index in range(1, self.starts):
            run = self._run_and_round(problem, index)
            evaluations += run.evaluations
            if run.rate > best.rate:
                best = run
        return best._replace(evaluations=evaluations)

    def _run_and_round(self, problem: PreparedProblem, index: int) -> Run:
        """Run from start number `index`, and round the phases if that comes last."""
        run = self._run(_before_rounding(problem, self.rounding), index)
        if self.rounding == "in-loop":
            return run

        rounded = _with_rounded_phases(problem, run)
        if self.rounding == "once":
            return rounded

        refit = refit_precoders(self.method, problem, rounded.design, self.stopping)
        return _joined(rounded, refit)

    def _run(self, problem: PreparedProblem, index: int) -> Run:
        """Run the method from start number `index`. A numerical failure is blamed on the SNR."""
        is_first = index == 0
        if is_first and self.first_start is not None:
            start = self.first_start
        else:
            start = numbered_start(problem, index, self.rng, self.streams)

        try:
            run = run_method(self.method, problem, start, self.stopping, self.rng, is_first)
        except np.linalg.LinAlgError:
            raise InputError(BEYOND_PRECISION) from None
        if not np.isfinite(run.history).all():
            raise InputError(BEYOND_PRECISION)
        return run


def _before_rounding(problem: AnyProblem, rounding: Rounding) -> AnyProblem:
    """Return the problem that the method solves. Its phases are continuous if rounding is last."""
    if rounding == "in-loop":
        return problem
    return problem.on_circle()


def _with_rounded_phases(problem: PreparedProblem, run: Run) -> Run:
    """Round the phases as the last iteration's final step. The precoders stay as they are."""
    design = problem.feasible.project(run.design)
    history = np.append(run.history[:-1], problem.rate(design))
    return Run(design, history, run.stop, run.evaluations + 1)


def _joined(run: Run, refit: Run) -> Run:
    """Join a run and the refit of its precoders. The whole has converged only if both have."""
    design = Design(refit.design.W, run.design.theta)
    history = np.append(run.history, refit.history[1:])
    stop = refit.stop if run.converged else run.stop
    return Run(design, history, stop, run.evaluations + refit.evaluations)


# Checking the arguments. A study uses the functions without an underscore too, before any work.


def check_method(
    sizes: memory.Sizes,
    method: str,
    transmission: str,
    bits: int | None,
    streams: int | None,
    objective: str,
    modulus: str,
    backend: str = "auto",
) -> None:
    """Refuse a method that does not cover what is asked of it, or that cannot fit in memory."""
    arguments.choice("method", method, METHODS)
    modulus = arguments.modulus_rule(modulus, bits)

    # The variants of Algorithm 3 cover only the manuscript's model, and run only in NumPy.
    is_variant = method not in COMPILED_METHODS
    if is_variant and modulus == "free":
        raise InputError(f"modulus: 'free' needs method 'rjd' or 'accelerated', got {method!r}")
    if is_variant and sizes.cascaded:
        raise InputError(
            f"method: {method!r} needs G and S; for cascaded channels use 'rjd' or 'accelerated'"
        )

    arguments.choice("objective", objective, OBJECTIVES)
    if objective == "average":
        _check_average_objective(sizes, method, modulus)

    in_numpy = is_variant or backend == "reference"
    memory.require_to_solve(sizes, method, transmission, streams, bits, in_numpy)


def _check_average_objective(sizes: memory.Sizes, method: str, modulus: str) -> None:
    """Refuse to maximise eq. (9) where we cannot, or where its drawn errors would not fit."""
    message = "objective: 'average' needs method 'accelerated' and a fixed modulus, got {}"
    if modulus == "free":
        raise InputError(message.format("a free modulus"))
    if method != "accelerated":
        raise InputError(message.format(repr(method)))
    average.require_memory(sizes)


def check_constraints(channels: Channels, method: str) -> None:
    """Refuse the printed algorithm for constraints that the manuscript does not have."""
    if method in PRINTED_METHODS and not has_manuscripts_constraints(channels):
        raise InputError(
            f"method: {method!r} is the manuscript's algorithm as printed, which has no serving "
            "clusters and only power_limit = 'per-ap'; use 'rjd' or 'accelerated'"
        )


def warn_of_unused_streams(channels: Channels, transmission: str) -> None:
    """Warn if a user's APs together could send it more streams than the default of min(Mb, Mu)."""
    cluster_sizes = channels.sizes._replace(L=largest_cluster(channels))
    default = cluster_sizes.default_streams
    most = cluster_sizes.most_streams(transmission)
    if default < most:
        warnings.warn(
            f"streams: the default is min(Mb, Mu) = {default} for each user, but coherent APs can "
            f"send up to {most}. With streams={most} the rate may be much higher. To keep the "
            f"default without this warning, give streams={default}",
            InputWarning,
            stacklevel=3,
        )


def _checked_stopping(tol: float, max_iter: int) -> Stopping:
    return Stopping(
        tol=arguments.real("tol", tol, low=0),
        max_iter=arguments.whole("max_iter", max_iter),
    )


def _checked_streams(channels: Channels, streams: int | None) -> int | None:
    """Return a number of streams that a user can receive. None stands for the default."""
    if streams is None:
        return None
    return arguments.whole("streams", streams, low=1, high=channels.Mu)


def _checked_rounding(rounding: Rounding, bits: int | None) -> Rounding:
    """Return when the phases are rounded. Continuous phases leave nothing to do at the end."""
    arguments.choice("rounding", rounding, ROUNDINGS)
    if bits is None:
        return "in-loop"
    return rounding


def _checked_start(problem: Problem, start: object, streams: int | None) -> Design:
    """Return the caller's start. It must be feasible to within rounding, which is removed."""
    W, theta = design_parts("start", start)
    try:
        design = as_design(problem.channels, W, theta)
    except InputError as error:
        raise InputError(f"start: {error}") from None

    streams_of_start = design.W.shape[-1]
    if streams is not None and streams != streams_of_start:
        raise InputError(f"start: expected W with {streams} streams, got {streams_of_start}")

    broken_constraints = problem.feasible.infeasibility(design)
    if broken_constraints:
        raise InputError(f"start: expected a feasible design, got one with {broken_constraints}")
    return problem.feasible.project(design)
