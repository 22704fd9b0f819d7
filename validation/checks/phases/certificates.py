"""The relaxation of P5 from the other side: its cost, and bounds that must be attained."""

import itertools
from typing import Any

import numpy as np

from refimpl import solve_phases
from refimpl.choices import Backend, PhaseMethod
from refimpl.convex.certificates import certified_bound, randomised_phases
from refimpl.rjd.phases import PhaseProblem
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

ALPHA = 0.6
_ASO: tuple[PhaseMethod, Backend] = ("aso", "reference")
_RELAXATIONS: list[tuple[PhaseMethod, Backend]] = [
    ("sdr", "reference"),
    ("sdr-lowrank", "reference"),
    ("sdr-lowrank", "compiled"),
]


def objective(Z: Any, omega: Any, theta: Any) -> Any:
    """Return P5's objective for each row of `theta`."""
    return (2 * theta.conj() @ omega - ((theta.conj() @ Z) * theta).sum(axis=-1)).real


def hard_problem(rng: np.random.Generator, size: int) -> tuple[Any, Any]:
    """Return a Z and an ω so weak that the relaxation is not tight."""
    root = by_loops.gaussian(rng, size, size)
    return 3 * root @ root.conj().T, by_loops.gaussian(rng, size)


def _known_optimum(
    rng: np.random.Generator, bits: int | None, subject: Subject, evidence: Evidence
) -> None:
    """With ω = (Z + diag y) θ and y > 0, θ is the global optimum, and the relaxation is tight."""
    Z, name, size = hard_problem(rng, 6)[0], f"bits = {bits}", 6
    turns = rng.random(size) if bits is None else rng.integers(2**bits, size=size) / 2**bits
    best = ALPHA * np.exp(2j * np.pi * turns)
    omega = Z @ best + rng.uniform(60, 120, size) * best
    value = objective(Z, omega, best)
    scale = value + ALPHA**2 * np.trace(Z).real
    for method, backend in (_ASO, *_RELAXATIONS):
        found = solve_phases(Z, omega, method, ALPHA, bits, seed=rng, backend=backend)
        for kind, reached in (("bound", found.upper_bound), ("value", found.value)):
            evidence.measure(
                f"{kind} against the known optimum",
                abs(reached - value) / scale,
                tol.CONIC_GAP,
                f"{method}, {name}",
                told=True,
            )
        evidence.holds("ranks other than 1 at a tight optimum", found.rank in (None, 1), name)
    problem = PhaseProblem(Z, omega, ALPHA)
    evidence.same("ASO's own bound at the optimum", subject.bound_at(problem, best), value, name)


def _loose(rng: np.random.Generator, bits: int | None, evidence: Evidence) -> None:
    (Z, omega), name = hard_problem(rng, 12), f"loose, bits = {bits}"
    found = [solve_phases(Z, omega, m, ALPHA, bits, seed=rng, backend=b) for m, b in _RELAXATIONS]
    scale = found[0].upper_bound + ALPHA**2 * np.trace(Z).real
    for own in found:
        evidence.measure(
            "bounds of a loose relaxation",
            abs(own.upper_bound - found[0].upper_bound) / scale,
            tol.CONIC_GAP,
            name,
            told=True,
        )
        evidence.same("reported value", own.value, objective(Z, omega, own.theta), name)
        span = own.upper_bound + ALPHA**2 * np.trace(Z).real
        evidence.measure(
            "reported gap", abs(own.gap - (own.upper_bound - own.value) / span), tol.ROUNDING, name
        )
    # The best of many draws beats nearly all single ones, and never loses to its start.
    singles = [
        solve_phases(Z, omega, "sdr-lowrank", ALPHA, bits, seed=rng, randomisations=1).value
        for _ in range(6)
    ]
    many = solve_phases(Z, omega, "sdr-lowrank", ALPHA, bits, seed=rng, randomisations=3000)
    evidence.measure(
        "typical draw above the best of many",
        (np.median(singles) - many.value) / scale,
        tol.CONIC_GAP,
        name,
        told=True,
    )
    kept = solve_phases(Z, omega, "sdr-lowrank", ALPHA, bits, many.theta, rng, randomisations=1)
    evidence.measure(
        "fall from a given start", (many.value - kept.value) / scale, tol.ROUNDING, name
    )


def attained(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the lifted cost with P5, and the bounds with optima that are built in."""
    rng = stream(setting.seed, "certificates")
    (Z, omega), signs = hard_problem(rng, 5), rng.choice([-1.0, 1.0], (20, 11))
    points = {
        None: (u := np.exp(2j * np.pi * rng.random((20, 5))), u),
        1: (signs[:, :5], signs[:, :5]),
        2: (signs[:, :10], ((1 + 1j) * signs[:, :5] + (1 - 1j) * signs[:, 5:10]) / 2),
    }
    for bits, (lifted, unit) in points.items():
        C, v = (
            subject.lifted_cost(PhaseProblem(Z, omega, ALPHA), bits),
            np.column_stack([lifted, np.ones(20)]),
        )
        found = np.einsum("si,ij,sj->s", v.conj(), C, v)
        evidence.same(
            "lifted cost against P5", found, objective(Z, omega, ALPHA * unit), f"bits = {bits}"
        )
        y = rng.standard_normal(len(C))
        expected = sum(y) + len(C) * np.linalg.eigvals(C - np.diag(y)).real.max()
        evidence.same("bound at an arbitrary y", certified_bound(C, y), expected, f"bits = {bits}")
        _known_optimum(rng, bits, subject, evidence)
        _loose(rng, bits, evidence)
    # Signs drawn from a correlation ρ agree on average by (2/π) arcsin ρ.
    factor = np.array([[0.6, 0.8], [-0.28, 0.96], [1.0, 0.0]])
    drawn = randomised_phases(factor, ALPHA, 1, 20_000, rng)
    evidence.mean_is(
        "randomised signs", drawn, ALPHA * 2 / np.pi * np.arcsin(factor[:2, 0]), "rank 2"
    )


def exact(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare branch and bound with exhaustive search, with and without time."""
    for index in range(2 * setting.profile.small_cases):
        rng, (bits, size) = stream(setting.seed, "exact", index), ((1, 14), (2, 7))[index % 2]
        (Z, omega), name = hard_problem(rng, size), f"{bits} bits, RN = {size}, no. {index + 1}"
        grid = ALPHA * np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
        values = objective(Z, omega, np.array(list(itertools.product(grid, repeat=size))))
        optimum, scale = values.max(), values.max() - values.mean()
        given = {
            "alpha": ALPHA,
            "bits": bits,
            "seed": rng,
            "backend": ("compiled", "reference")[index == 0],
        }
        found, hurried = (subject.exact(Z, omega, time_limit=limit, **given) for limit in (20, 0))
        evidence.measure(
            "value against the optimum",
            abs(objective(Z, omega, found.theta) - optimum) / scale,
            tol.ROUNDING,
            name,
        )
        evidence.measure(
            "bound against the optimum",
            abs(found.upper_bound - optimum) / scale,
            tol.ROUNDING,
            name,
            told=True,
        )
        evidence.measure(
            "distance from the grid",
            np.abs(found.theta[:, None] - grid).min(axis=1).max(),
            tol.ROUNDING,
            name,
        )
        relaxed = solve_phases(Z, omega, "sdr-lowrank", ALPHA, bits, seed=rng).relaxed_value
        evidence.measure(
            "bound without time below the relaxation",
            (relaxed - hurried.upper_bound) / scale,
            tol.ROUNDING,
            name,
        )
        is_closed = hurried.upper_bound - hurried.value <= 2 * tol.ROUNDING * scale
        evidence.holds(
            "wrong claims of a proof", found.proved and hurried.proved <= is_closed, name
        )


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
    run=attained,
    catches=("α left out of the lifted cost",),
)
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
    run=exact,
    catches=("ASO given as the exact optimum",),
)
