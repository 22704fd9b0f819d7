"""The exact solver for discrete phases, which is branch and bound, against exhaustive search."""

from functools import partial

import numpy as np

from refimpl import solve_phases
from refimpl.choices import Backend
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.phases.instances import (
    ALPHA,
    all_settings,
    distance_from_grid,
    hard_problem,
    objective,
    phase_grid,
)

_BITS_AND_SIZES = ((1, 14), (2, 7))  # either has 2¹⁴ settings
_AMPLE_SECONDS = 20


def branch_and_bound(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare branch and bound with exhaustive search. The first instance runs in NumPy."""
    for index in range(2 * setting.profile.small_cases):
        bits, size = _BITS_AND_SIZES[index % len(_BITS_AND_SIZES)]
        rng = named_rng(setting.seed, "exact", index)
        backend: Backend = "reference" if index == 0 else "compiled"
        name = f"{bits} bits, RN = {size}, no. {index + 1}"
        _check_instance(rng, bits, size, backend, name, subject, evidence)


def _check_instance(
    rng: np.random.Generator,
    bits: int,
    size: int,
    backend: Backend,
    name: str,
    subject: Subject,
    evidence: Evidence,
) -> None:
    """With ample time the search must prove the optimum. With none, its bound must still hold."""
    Z, omega = hard_problem(rng, size)
    grid = phase_grid(ALPHA, bits)
    values = objective(Z, omega, all_settings(grid, size))
    optimum = values.max()
    scale = optimum - values.mean()

    search = partial(subject.exact, Z, omega, alpha=ALPHA, bits=bits, seed=rng, backend=backend)
    finished = search(time_limit=_AMPLE_SECONDS)
    hurried = search(time_limit=0)

    value_error = abs(objective(Z, omega, finished.theta) - optimum) / scale
    evidence.measure("value against the optimum", value_error, tol.ROUNDING, name)
    bound_error = abs(finished.upper_bound - optimum) / scale
    evidence.measure(
        "bound against the optimum", bound_error, tol.ROUNDING, name, near_by_design=True
    )
    off_grid = distance_from_grid(finished.theta, grid)
    evidence.measure("distance from the grid", off_grid, tol.ROUNDING, name)

    relaxed_value = solve_phases(Z, omega, "sdr-lowrank", ALPHA, bits, seed=rng).relaxed_value
    assert relaxed_value is not None
    shortfall = (relaxed_value - hurried.upper_bound) / scale
    evidence.measure("bound without time below the relaxation", shortfall, tol.ROUNDING, name)

    has_closed_gap = hurried.upper_bound - hurried.value <= 2 * tol.ROUNDING * scale
    is_honest = has_closed_gap or not hurried.proved
    evidence.holds("wrong claims of a proof", finished.proved and is_honest, name)


EXACT = Check(
    id="exact",
    title="Branch and bound against exhaustive search",
    question=(
        "Does the exact method find and prove the discrete optimum, and is its bound true when "
        "time runs out?"
    ),
    method=(
        "All 16,384 settings are evaluated, on instances whose relaxation is loose, so that "
        "the search must branch."
    ),
    run=branch_and_bound,
    catches=("ASO given as the exact optimum",),
)
