"""The relaxation of P5 has the right cost, and its bounds come down to optima that are known.

Other checks show that no phases exceed a bound, which a bound that is merely large would pass.
The relaxation writes P5 as v^H C v. The vector v holds the phases and a final 1, and C is called
the lifted cost.
"""

from functools import partial

import numpy as np

from refimpl import solve_phases
from refimpl.arrays import ComplexArray
from refimpl.choices import Backend, PhaseMethod
from refimpl.convex.certificates import certified_bound, randomised_phases
from refimpl.rjd.phases import PhaseProblem
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.phases.instances import ALPHA, hard_problem, objective

_ASO: tuple[PhaseMethod, Backend] = ("aso", "reference")
_RELAXATIONS: list[tuple[PhaseMethod, Backend]] = [
    ("sdr", "reference"),
    ("sdr-lowrank", "reference"),
    ("sdr-lowrank", "compiled"),
]


def bounds_are_attained(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the lifted cost with P5, and the bounds with optima that are built in."""
    rng = named_rng(setting.seed, "certificates")
    size = 5
    Z, omega = hard_problem(rng, size)

    for bits, (v, unit_phases) in _random_lifted_points(rng, size).items():
        name = f"bits = {bits}"
        C = subject.lifted_cost(PhaseProblem(Z, omega, ALPHA), bits)
        lifted_values = np.einsum("si,ij,sj->s", v.conj(), C, v)
        values = objective(Z, omega, ALPHA * unit_phases)
        evidence.same("lifted cost against P5", lifted_values, values, name)

        y = rng.standard_normal(len(C))
        bound = sum(y) + len(C) * np.linalg.eigvals(C - np.diag(y)).real.max()
        evidence.same("bound at an arbitrary y", certified_bound(C, y), bound, name)

        _check_tight_relaxation(rng, bits, subject, evidence)
        _check_loose_relaxation(rng, bits, evidence)

    _check_randomised_signs(rng, evidence)


def _random_lifted_points(
    rng: np.random.Generator, size: int
) -> dict[int | None, tuple[ComplexArray, ComplexArray]]:
    """Return random rows v, and the phases of unit modulus that they stand for, by their bits.

    For continuous phases v holds the phases themselves. With 1 bit it holds one sign for each
    element, and with 2 bits two signs.
    """
    count = 20
    signs = rng.choice([-1.0, 1.0], (count, 2 * size + 1))
    first_signs = signs[:, :size]
    second_signs = signs[:, size : 2 * size]
    two_bit_phases = ((1 + 1j) * first_signs + (1 - 1j) * second_signs) / 2
    continuous_phases = np.exp(2j * np.pi * rng.random((count, size)))

    ones = np.ones(count)
    return {
        None: (np.column_stack([continuous_phases, ones]), continuous_phases),
        1: (np.column_stack([first_signs, ones]), first_signs),
        2: (np.column_stack([first_signs, second_signs, ones]), two_bit_phases),
    }


def _check_tight_relaxation(
    rng: np.random.Generator, bits: int | None, subject: Subject, evidence: Evidence
) -> None:
    """Check that every method's value and bound meet an optimum that is built in.

    With ω = (Z + diag y) θ and y > 0, θ is the global optimum, and the relaxation is tight.
    """
    name = f"bits = {bits}"
    size = 6
    Z, _ = hard_problem(rng, size)
    turns = rng.random(size) if bits is None else rng.integers(2**bits, size=size) / 2**bits
    theta = ALPHA * np.exp(2j * np.pi * turns)
    y = rng.uniform(60, 120, size)
    omega = Z @ theta + y * theta
    optimum = objective(Z, omega, theta)
    scale = optimum + ALPHA**2 * np.trace(Z).real

    for method, backend in (_ASO, *_RELAXATIONS):
        result = solve_phases(Z, omega, method, ALPHA, bits, seed=rng, backend=backend)
        case = f"{method}, {name}"
        for quantity, reached in (
            ("bound against the known optimum", result.upper_bound),
            ("value against the known optimum", result.value),
        ):
            error = abs(reached - optimum) / scale
            evidence.measure(quantity, error, tol.CONIC_GAP, case, near_by_design=True)
        evidence.holds("ranks other than 1 at a tight optimum", result.rank in (None, 1), name)

    bound = subject.bound_at(PhaseProblem(Z, omega, ALPHA), theta)
    evidence.same("ASO's own bound at the optimum", bound, optimum, name)


def _check_loose_relaxation(rng: np.random.Generator, bits: int | None, evidence: Evidence) -> None:
    """Check that the solvers agree where the relaxation is not tight, and that draws then help."""
    name = f"loose, bits = {bits}"
    Z, omega = hard_problem(rng, 12)
    solve = partial(solve_phases, Z, omega, alpha=ALPHA, bits=bits, seed=rng)
    mean_of_random_phases = -(ALPHA**2) * np.trace(Z).real

    results = [solve(method=method, backend=backend) for method, backend in _RELAXATIONS]
    conic_bound = results[0].upper_bound
    scale = conic_bound - mean_of_random_phases
    for result in results:
        difference = abs(result.upper_bound - conic_bound) / scale
        evidence.measure(
            "bounds of a loose relaxation", difference, tol.CONIC_GAP, name, near_by_design=True
        )
        evidence.same("reported value", result.value, objective(Z, omega, result.theta), name)
        gap = (result.upper_bound - result.value) / (result.upper_bound - mean_of_random_phases)
        evidence.measure("reported gap", abs(result.gap - gap), tol.ROUNDING, name)

    # The best of many draws beats nearly all single ones.
    single_draws = [solve(method="sdr-lowrank", randomisations=1).value for _ in range(6)]
    best_of_many = solve(method="sdr-lowrank", randomisations=3000)
    excess = (np.median(single_draws) - best_of_many.value) / scale
    evidence.measure(
        "typical draw above the best of many", excess, tol.CONIC_GAP, name, near_by_design=True
    )

    # A start is kept when the draws are worse.
    restarted = solve(method="sdr-lowrank", start=best_of_many.theta, randomisations=1)
    fall = (best_of_many.value - restarted.value) / scale
    evidence.measure("fall from a given start", fall, tol.ROUNDING, name)


def _check_randomised_signs(rng: np.random.Generator, evidence: Evidence) -> None:
    """Check that signs drawn from a correlation ρ agree on average by (2/π) arcsin ρ."""
    factor = np.array([[0.6, 0.8], [-0.28, 0.96], [1.0, 0.0]])  # of V, for two elements
    correlations = factor[:2, 0]  # of each element with the final 1 of v
    drawn = randomised_phases(factor, ALPHA, bits=1, count=20_000, rng=rng)
    expected = ALPHA * 2 / np.pi * np.arcsin(correlations)
    evidence.mean_is("randomised signs", drawn, expected, "rank 2")


ATTAINED = Check(
    id="relaxation",
    title="The relaxation's cost, and bounds that are attained",
    question="Is the lifted problem P5 itself, and do the bounds come down to a known optimum?",
    formula=(
        'v^H C v = -theta^H Z theta + 2 "Re" theta^H omega, quad omega = (Z + "diag" y) '
        "theta^star, quad y > 0"
    ),
    method=(
        f"With α = {ALPHA}, the cost is compared with P5 at random phases, continuous and on the "
        "1-bit and 2-bit grids. Instances are then built around an optimum at which the "
        "relaxation is tight. A bound that is merely large fails here."
    ),
    run=bounds_are_attained,
    catches=("α left out of the lifted cost",),
)
