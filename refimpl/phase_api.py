"""`solve_phases`: the manuscript's phase problem P5 on its own, with a certified upper bound.

ASO is the manuscript's Algorithm 2, which updates one element at a time. The semidefinite
relaxation replaces θθ^H by a matrix V of any rank.
"""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments, memory
from refimpl.arguments import InputError, Seed
from refimpl.arrays import ComplexArray, herm
from refimpl.backends import BACKENDS, on_backend
from refimpl.choices import Backend, PhaseMethod
from refimpl.convex import certificates, lowrank, signs
from refimpl.convex.branch_and_bound import branch_and_bound
from refimpl.convex.certificates import Relaxation
from refimpl.model.design import FEASIBILITY, on_circle
from refimpl.rjd import phases
from refimpl.rjd.phases import PhaseProblem
from refimpl.tolerances import CONVERGED_GAIN, CONVERGED_SWEEPS, PROVED_GAP

PHASE_METHODS = get_args(PhaseMethod)
TIME_LIMIT = 60.0  # seconds
QUICK_PROOF = 30  # bits over all elements, up to which NumPy proves an optimum in about a second


@dataclass(frozen=True, eq=False)
class PhaseResult:
    """The phases that `solve_phases` found for the manuscript's problem P5.

    Attributes
    ----------
    theta : complex array, shape (RN,)
        Feasible reflection coefficients.
    value : float
        Their objective, in the units of Z and omega. No allowed phases exceed `upper_bound`.
    backend : {"compiled", "reference"}
        The back end that ran.

    Examples
    --------
    >>> import refimpl
    >>> phases = refimpl.solve_phases([[1]], [2j])
    >>> round(phases.value, 6), bool(phases.proved)
    (3.0, True)
    """

    theta: ComplexArray = field(repr=False)
    value: float
    _problem: PhaseProblem = field(repr=False)
    _relaxation: Relaxation | None = field(repr=False)
    _bound: float | None = field(default=None, repr=False)
    backend: str = "reference"

    @cached_property
    def upper_bound(self) -> float:
        """A certified bound on the problem that was posed.

        ASO finds no bound by itself. One then costs an eigenvalue, so it is computed on demand.
        """
        if self._bound is not None:
            return self._bound
        if self._relaxation is None:
            return certificates.bound_at(self._problem, self.theta)
        return self._relaxation.upper_bound

    @property
    def gap(self) -> float:
        """(upper_bound − value) / (upper_bound − the mean value of random phases)."""
        scale = certificates.gap_scale(self._problem, self.upper_bound)
        return (self.upper_bound - self.value) / scale

    @property
    def proved(self) -> bool:
        """Whether the bound shows that no allowed phases are better, beyond rounding."""
        return self.gap <= PROVED_GAP

    @property
    def relaxed_value(self) -> float | None:
        """The value of the feasible V that the relaxation reached. It is None without one."""
        return None if self._relaxation is None else self._relaxation.value

    @property
    def rank(self) -> int | None:
        """The numerical rank of the relaxation's V. It is None without a relaxation."""
        return None if self._relaxation is None else self._relaxation.rank


def solve_phases(
    Z: ArrayLike,
    omega: ArrayLike,
    method: PhaseMethod = "aso",
    alpha: float = 1.0,
    bits: int | None = None,
    start: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    randomisations: int = certificates.RANDOMISATIONS,
    backend: Backend = "auto",
    time_limit: float | None = TIME_LIMIT,
) -> PhaseResult:
    """Maximise −θ^H Z θ + 2 Re θ^H ω over |θ_n| = α, which is the manuscript's problem P5.

    Parameters
    ----------
    Z : Hermitian array, shape (RN, RN)
        The quadratic term, with a row for each element of each IRS.
    omega : complex array, shape (RN,)
        The linear term.
    method : {"aso", "sdr", "sdr-lowrank", "exact"}
        "aso" updates one element at a time. "sdr" is semidefinite relaxation in CVXPY, and
        "sdr-lowrank" is a faster form of it. "exact" is branch and bound, for 1 or 2 bits.
    alpha : float
        The modulus of each coefficient, from 0 to 1.
    bits : int, optional
        The resolution of each phase. By default the phases are continuous.
    start : complex array, shape (RN,), optional
        Feasible coefficients. The result is never worse than they are.
    seed : int, tuple of int or numpy.random.Generator
        The source of the random start and of the Gaussian draws.
    randomisations : int
        The number of Gaussian draws that round a relaxation.
    backend : {"auto", "compiled", "reference"}
        As in `solve`.
    time_limit : float or None
        After this many seconds, "exact" returns its best phases with a bound that still holds.

    Returns
    -------
    PhaseResult
        The coefficients `theta`, their `value`, and a certified `upper_bound`.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> phases = refimpl.solve_phases(np.eye(2), [1, -1], bits=1)
    >>> phases.theta.real.round().tolist()
    [1.0, -1.0]
    """
    problem = _checked_problem(Z, omega, alpha)
    arguments.choice("method", method, PHASE_METHODS)
    bits = arguments.phase_bits(bits)
    rng = arguments.generator(seed)
    randomisations = arguments.whole("randomisations", randomisations, low=1)
    time_limit = _checked_time_limit(time_limit)
    _check_method(problem, method, bits, randomisations)
    start = None if start is None else _checked_start(problem, start, bits)
    arguments.choice("backend", backend, BACKENDS)

    request = _Request(problem, method, bits, start, rng, randomisations, time_limit)
    if backend == "reference" or method == "sdr":  # CVXPY has no use for our kernels.
        return request.solve_on("reference")
    return on_backend(backend, request.numpy_seconds(), request.solve_on, rng)


# Solving


class _InnerLoops(NamedTuple):
    """The two loops that each back end has its own form of."""

    aso: Callable[[PhaseProblem, ComplexArray, int | None, float, int], ComplexArray]
    row_sweeps: lowrank.RowSweeps


def _inner_loops(backend: str) -> _InnerLoops:
    """Return the loops of one back end. Numba is imported only for "compiled"."""
    if backend == "compiled":
        from refimpl.kernels import relaxation as compiled

        return _InnerLoops(compiled.aso, compiled.row_sweeps)
    return _InnerLoops(phases.aso, lowrank.row_sweeps)


@dataclass(frozen=True)
class _Request:
    """The arguments of `solve_phases`, once they have been checked."""

    problem: PhaseProblem
    method: PhaseMethod
    bits: int | None
    start: ComplexArray | None
    rng: np.random.Generator
    randomisations: int
    time_limit: float

    def numpy_seconds(self) -> float:
        """Estimate the time in NumPy. A proof that may run out of time always gets the kernels."""
        elements = len(self.problem.Z)
        if self.method == "exact":
            assert self.bits is not None
            is_quick = elements * self.bits <= QUICK_PROOF
            return 0.0 if is_quick else math.inf

        aso_seconds = 3e-4 * elements + 1e-6 * elements**2
        return aso_seconds if self.method == "aso" else 10 * aso_seconds

    def solve_on(self, backend: str) -> PhaseResult:
        """Solve on the back end "compiled" or "reference"."""
        loops = _inner_loops(backend)
        relaxation = None
        bound = None
        if self.method == "aso":
            theta = self._aso(loops)
        elif self.method == "exact":
            theta, bound = self._branch_and_bound(self._aso(loops), loops)
        else:
            relaxation = self._relaxation(loops)
            theta = certificates.round_relaxation(
                self.problem, relaxation, self.start, self.bits, self.rng, self.randomisations
            )
        value = float(self.problem.value(theta))
        return PhaseResult(theta, value, self.problem, relaxation, bound, backend)

    def _aso(self, loops: _InnerLoops) -> ComplexArray:
        """Run Algorithm 2 to convergence, from the caller's start or else from random phases."""
        start = self.start
        if start is None:
            random_phases = np.exp(2j * np.pi * self.rng.random(len(self.problem.Z)))
            start = on_circle(random_phases, self.problem.alpha, self.bits)
        return loops.aso(self.problem, start, self.bits, CONVERGED_GAIN, CONVERGED_SWEEPS)

    def _branch_and_bound(
        self, best_known: ComplexArray, loops: _InnerLoops
    ) -> tuple[ComplexArray, float]:
        """Return the best phases that the search finds, and the bound that it proves.

        It searches over signs, ±1, with one for each bit of each phase.
        """
        assert self.bits is not None
        C = certificates.lifted_cost(self.problem, self.bits)
        first_signs = signs.to_signs(best_known, self.bits)
        best_signs, bound, _ = branch_and_bound(
            C, first_signs, loops.row_sweeps, self.rng, self.time_limit
        )
        return self.problem.alpha * signs.to_phases(best_signs, self.bits), bound

    def _relaxation(self, loops: _InnerLoops) -> Relaxation:
        """Solve the semidefinite relaxation, in CVXPY or in low rank."""
        if self.method == "sdr":
            from refimpl.convex.sdr import conic_relaxation

            return conic_relaxation(self.problem, bits=self.bits)
        return lowrank.lowrank_relaxation(self.problem, self.rng, loops.row_sweeps, self.bits)


# Checking the arguments


def _checked_problem(Z: ArrayLike, omega: ArrayLike, alpha: float) -> PhaseProblem:
    """Return P5. Z must be Hermitian to within rounding, which is removed."""
    Z = arguments.complex_array("Z", Z, ("RN", "RN"))
    omega = arguments.complex_array("omega", omega, ("RN",))
    square = (len(omega), len(omega))
    if Z.shape != square:
        raise InputError(f"Z: expected shape {square} to match omega, got {Z.shape}")

    skew = Z - herm(Z)
    asymmetry = np.linalg.norm(skew)
    if asymmetry > FEASIBILITY * np.linalg.norm(Z):
        raise InputError(f"Z: expected a Hermitian matrix, got ‖Z − Z^H‖ = {asymmetry:.3g}")
    skew *= 0.5
    Z -= skew
    return PhaseProblem(Z, omega, arguments.real("alpha", alpha, low=0, high=1))


def _checked_time_limit(time_limit: float | None) -> float:
    """Return the limit in seconds. None means no limit."""
    if time_limit is None:
        return math.inf
    return arguments.real("time_limit", time_limit, low=0)


def _check_method(
    problem: PhaseProblem, method: PhaseMethod, bits: int | None, randomisations: int
) -> None:
    """Refuse a method that does not cover these phases, or whose draws cannot fit in memory."""
    if method == "exact" and bits not in signs.SIGN_BITS:
        raise InputError(f"bits: method 'exact' needs 1 or 2, got {bits!r}")
    if method in ("sdr", "sdr-lowrank"):
        size = 3 * memory.COMPLEX * randomisations * (len(problem.omega) + 1)
        memory.require(size, f"randomisations = {randomisations:,}", "holding the draws")


def _checked_start(problem: PhaseProblem, start: ArrayLike, bits: int | None) -> ComplexArray:
    """Return the caller's start. It must be feasible to within rounding, which is removed."""
    theta = arguments.numbers("start", start).ravel()
    if theta.shape != problem.omega.shape:
        raise InputError(f"start: expected {len(problem.omega)} coefficients, got {len(theta)}")

    alpha = problem.alpha
    nearest_allowed = on_circle(theta.astype(np.complex128), alpha, bits)
    distance = np.max(np.abs(theta - nearest_allowed), initial=0)
    if distance > 2 * FEASIBILITY:
        if bits is None:
            raise InputError(f"start: expected modulus {alpha:g}, got {distance:.3g} off")
        raise InputError(
            f"start: expected modulus {alpha:g} on the {bits}-bit grid, got {distance:.3g} off"
        )
    return nearest_allowed
