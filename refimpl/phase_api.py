"""`solve_phases`: P5 on its own, with a certified upper bound."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, get_args

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError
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
QUICK_PROOF = 30  # signs, up to which NumPy proves an optimum within about a second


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
    backend: str = "reference"  # or "compiled": the one that ran

    @cached_property
    def upper_bound(self) -> float:
        """A certified bound on the problem that was posed. ASO's costs an eigenvalue, on demand."""
        if self._bound is not None:
            return self._bound
        if self._relaxation is None:
            return certificates.bound_at(self._problem, self.theta)
        return self._relaxation.upper_bound

    @property
    def gap(self) -> float:
        """Bound less value, as a share of the bound less the mean value of random phases."""
        scale = certificates.gap_scale(self._problem, self.upper_bound)
        return (self.upper_bound - self.value) / scale

    @property
    def proved(self) -> bool:
        """Whether the bound shows that no allowed phases are better, beyond rounding."""
        return self.gap <= PROVED_GAP

    @property
    def relaxed_value(self) -> float | None:
        """The value of the feasible V that the relaxation reached; None without one."""
        return None if self._relaxation is None else self._relaxation.value

    @property
    def rank(self) -> int | None:
        """The numerical rank of that V; None without one."""
        return None if self._relaxation is None else self._relaxation.rank


def solve_phases(
    Z: Any,
    omega: Any,
    method: PhaseMethod = "aso",
    alpha: float = 1.0,
    bits: int | None = None,
    start: Any = None,
    seed: Any = 0,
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
    bits, rng = arguments.phase_bits(bits), arguments.generator(seed)
    count = arguments.whole("randomisations", randomisations, 1)
    limit = math.inf if time_limit is None else arguments.real("time_limit", time_limit, 0)
    if method == "exact" and bits not in signs.SIGN_BITS:
        raise InputError(f"bits: method 'exact' needs 1 or 2, got {bits!r}")
    if method.startswith("sdr"):
        size = 3 * memory.COMPLEX * count * (len(problem.omega) + 1)
        memory.require(size, f"randomisations = {count:,}", "holding the draws")
    start = None if start is None else _checked_start(problem, start, bits)
    work = partial(_solve, problem, method, bits, start, rng, count, limit)
    if arguments.choice("backend", backend, BACKENDS) == "reference" or method == "sdr":
        return work("reference")
    return on_backend(backend, _numpy_seconds(len(problem.Z), method, bits), work, rng)


def _numpy_seconds(size: int, method: str, bits: int | None) -> float:
    """Estimate the time in NumPy. A proof that may run out of time always gets the kernels."""
    if method == "exact":
        return 0.0 if size * (bits or 1) <= QUICK_PROOF else math.inf
    return (3e-4 * size + 1e-6 * size**2) * (1 if method == "aso" else 10)


def _solve(
    problem: PhaseProblem,
    method: str,
    bits: int | None,
    start: ComplexArray | None,
    rng: np.random.Generator,
    count: int,
    limit: float,
    backend: str,
) -> PhaseResult:
    aso, row_sweeps = phases.aso, lowrank.row_sweeps
    if backend == "compiled":
        from refimpl.kernels import relaxation as compiled

        aso, row_sweeps = compiled.aso, compiled.row_sweeps  # type: ignore[assignment]

    if method in ("aso", "exact"):
        if start is None:
            start = on_circle(np.exp(2j * np.pi * rng.random(len(problem.Z))), problem.alpha, bits)
        theta, relaxation = aso(problem, start, bits, CONVERGED_GAIN, CONVERGED_SWEEPS), None
    else:
        if method == "sdr":
            from refimpl.convex.sdr import conic_relaxation

            relaxation = conic_relaxation(problem, bits=bits)
        else:
            relaxation = lowrank.lowrank_relaxation(problem, rng, row_sweeps, bits)
        theta = certificates.round_relaxation(problem, relaxation, start, bits, rng, count)
    bound = None
    if method == "exact" and bits is not None:
        C, first = certificates.lifted_cost(problem, bits), signs.to_signs(theta, bits)
        found, bound, _ = branch_and_bound(C, first, row_sweeps, rng, limit)
        theta = problem.alpha * signs.to_phases(found, bits)
    return PhaseResult(theta, float(problem.value(theta)), problem, relaxation, bound, backend)


def _checked_problem(Z: Any, omega: Any, alpha: float) -> PhaseProblem:
    Z = arguments.complex_array("Z", Z, ("RN", "RN"))
    omega = arguments.complex_array("omega", omega, ("RN",))
    if Z.shape != omega.shape * 2:
        raise InputError(f"Z: expected shape {omega.shape * 2} to match omega, got {Z.shape}")
    skew = Z - herm(Z)
    if (error := np.linalg.norm(skew)) > FEASIBILITY * np.linalg.norm(Z):
        raise InputError(f"Z: expected a Hermitian matrix, got ‖Z − Z^H‖ = {error:.3g}")
    skew *= 0.5
    Z -= skew
    return PhaseProblem(Z, omega, arguments.real("alpha", alpha, 0, 1))


def _checked_start(problem: PhaseProblem, start: Any, bits: int | None) -> ComplexArray:
    start = arguments.numbers("start", start).ravel()
    if start.shape != problem.omega.shape:
        raise InputError(f"start: expected {len(problem.omega)} coefficients, got {len(start)}")
    allowed = on_circle(start.astype(np.complex128), problem.alpha, bits)
    if (distance := np.max(np.abs(start - allowed), initial=0)) > 2 * FEASIBILITY:
        grid = "" if bits is None else f" on the {bits}-bit grid"
        raise InputError(f"start: expected modulus {problem.alpha:g}{grid}, got {distance:.3g} off")
    return allowed
