"""The ceiling's discount: its inequality, and the ceilings that it gives under a line of sight."""

import numpy as np

from refimpl import Channels, Scenario, solve
from refimpl.convex.ceiling import Block
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, make_case, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.ceiling import follow_steps, water_filling_gain

RANDOM_MATRICES = 40
NESTED_WEIGHTS = (0.6, 1.1)
# The IRS stands beside the users, sees the AP along a strong line of sight, and is the only path.
ONE_USER = Scenario(
    L=1,
    R=1,
    K=1,
    Mb=4,
    Mu=4,
    N=24,
    rician_S=1000,
    rician_G=0,
    direct=False,
    p_max=10,
    kappa2=0,
)
WEIGHTED_USERS = ONE_USER.replace(K=3, Mu=1, weights=(1, 2, 3), kappa2=1e-5)


def _filled(F: np.ndarray) -> float:
    """Return Σ w tr g(F F^H) over two nested blocks: all the rows, and the first two."""
    blocks = (F, F[:2])
    return sum(
        weight * water_filling_gain(np.linalg.svd(rows, compute_uv=False) ** 2).sum()
        for weight, rows in zip(NESTED_WEIGHTS, blocks, strict=True)
    )


def _inequality(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Try random channels with random discounts, of which many have eigenvalues above 1."""
    rng = stream(setting.seed, "discount")
    parts = [
        Block(np.arange(3), NESTED_WEIGHTS[0], 0),
        Block(np.arange(2), NESTED_WEIGHTS[1], 1),
    ]
    for index in range(RANDOM_MATRICES):
        name = f"matrix {index + 1}"
        directions = np.linalg.qr(by_loops.gaussian(rng, 2, 2))[0]
        shares = np.exp(rng.uniform(-3, 2, 2))
        discount = directions @ np.diag(shares) @ directions.conj().T
        F = by_loops.gaussian(rng, 3, 2)

        weak_or_strong = 10 ** rng.uniform(-1, 2) * F
        lowered, payment = subject.discounted(weak_or_strong, discount, parts)
        fall = _filled(weak_or_strong) - (_filled(lowered) + payment)
        evidence.measure("nats lost by the discount", fall, tol.ROUNDING, name)

        # Where every direction carries a stream at high SNR, the inequality is an equality.
        strong = 1e9 * F
        lowered, payment = subject.discounted(strong, discount, parts)
        evidence.same("its payment at high SNR", _filled(lowered) + payment, _filled(strong), name)


def _best_rate(channels: Channels) -> float:
    design = solve(channels, "accelerated", "coherent", starts=2)
    return by_loops.rate(channels, design.W, design.theta, "coherent")


def discount(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check the inequality alone, and then inside the ceiling."""
    _inequality(setting, subject, evidence)
    for name, scenario in (("one user", ONE_USER), ("weighted users", WEIGHTED_USERS)):
        rng = stream(setting.seed, "discount", name)
        channels = scenario.draw(rng)
        ceiling = subject.ceiling(channels, "coherent").rate
        best = _best_rate(channels)
        evidence.measure("a design above the ceiling", best / ceiling - 1, 0, name)
        if channels.K == 1:  # with several users, joint reception leaves a gap of its own
            evidence.measure("gap to the design", ceiling / best - 1, tol.DISCOUNTED_GAP, name)
        follow_steps(make_case(name, channels, "coherent", rng), subject, evidence)


DISCOUNT = Check(
    id="ceiling-discount",
    title="The ceiling's discount for a line of sight",
    question=(
        "Is the discount's inequality true, and does it bring the ceiling near the best design?"
    ),
    formula='"tr" g(F F^H) <= "tr" g(F Delta F^H) - ln det Delta',
    method=(
        "Both sides are computed from singular values, for random channels and discounts. Many of "
        "those discounts exceed the identity, which the code must correct. At high SNR both sides "
        "must be equal. Under a strong line of sight, designs are then followed through every step "
        "of the proof, and the ceiling of one user must lie close above the best design."
    ),
    run=discount,
    catches=("wrong sign in the discount", "discount above the identity"),
)
