"""The solver behind each method and back end. Numba and CVXPY are imported only when needed."""

from functools import partial

import numpy as np

from refimpl.ascent import free_modulus
from refimpl.ascent.accelerated import accelerated
from refimpl.ascent.high_snr.choice_of_ascent import choose_ascent
from refimpl.ascent.prepared import PreparedProblem, ReferenceProblem
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd import bcd, printed
from refimpl.runs import Run, Stopping

COMPILED_METHODS = ("rjd", "accelerated")  # The other methods run in NumPy alone.


def prepare(problem: Problem, backend: str) -> PreparedProblem:
    """Return the problem, ready for the back end "compiled" or "reference"."""
    if backend == "reference":
        return ReferenceProblem(problem.channels, problem.transmission, problem.feasible)
    from refimpl.kernels.problem import compiled_problem

    return compiled_problem(problem)


def run_method(
    method: str,
    problem: PreparedProblem,
    start: Design,
    stopping: Stopping,
    rng: np.random.Generator,
    is_first: bool,
) -> Run:
    """Run a method from one start. `is_first` says whether that is the first of several."""
    if method == "rjd":
        return problem.rjd(start, stopping)
    if method == "accelerated":
        return _run_accelerated(problem, start, stopping, is_first)
    return bcd.rjd(problem, start, stopping, _steps_of_variant(method, rng))


def refit_precoders(
    method: str, problem: PreparedProblem, start: Design, stopping: Stopping
) -> Run:
    """Solve for the precoders alone, by the ascent of "accelerated" or else by Algorithm 3."""
    precoders_alone = problem.precoders_alone()
    if method == "accelerated":
        ascend = choose_ascent(precoders_alone, start)
        return ascend(precoders_alone, start, stopping)
    return precoders_alone.rjd(start, stopping)


def _run_accelerated(
    problem: PreparedProblem, start: Design, stopping: Stopping, is_first: bool
) -> Run:
    """Run our own solver. Its form for a free modulus builds on that for a fixed one."""
    with_fixed_modulus = partial(accelerated, is_first=is_first)
    if problem.phases.has_free_modulus:
        return free_modulus.accelerated(problem, start, stopping, with_fixed_modulus)
    return with_fixed_modulus(problem, start, stopping)


def _steps_of_variant(method: str, rng: np.random.Generator) -> bcd.Steps:
    """Return the steps that "rjd-sdr", "rjd-printed" or "rjd-literal" puts into Algorithm 3."""
    if method == "rjd-sdr":
        from refimpl.convex.sdr import sdr_phase_step

        return bcd.Steps(update_phases=partial(sdr_phase_step, rng=rng))
    if method == "rjd-printed":
        return printed.PRINTED
    return printed.LITERAL
