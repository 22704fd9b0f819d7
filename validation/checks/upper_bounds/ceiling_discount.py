"""The ceiling's discount: its inequality, and the ceilings that it gives under a line of sight.

With a line of sight from an AP, an IRS can feed only one stream, but the relaxation would credit
its gain to all. Step 2b takes that gain out with a matrix Δ, and pays −ln det Δ for it once.
"""

import numpy as np

from refimpl import Scenario, solve
from refimpl.arrays import ComplexArray
from refimpl.convex.ceiling import Block
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, make_case, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.ceiling_steps import follow_steps
from validation.checks.upper_bounds.restated_proof import water_filling_gain

RANDOM_MATRICES = 40

# Two nested sets of users, as rows of a channel with three rows and two columns.
NESTED_BLOCKS = [
    Block(rows=np.arange(3), weight=0.6, budget=0),
    Block(rows=np.arange(2), weight=1.1, budget=1),
]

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


def _bound(F: ComplexArray) -> float:
    """Return Σ w tr g(F F^H) over the nested blocks, from singular values."""
    nats = 0.0
    for block in NESTED_BLOCKS:
        mode_gains = np.linalg.svd(F[block.rows], compute_uv=False) ** 2
        nats += block.weight * water_filling_gain(mode_gains).sum()
    return nats


def _discounted_bound(F: ComplexArray, discount: ComplexArray, subject: Subject) -> float:
    """Return the bound of the channel as refimpl discounts it, with refimpl's payment."""
    discounted_F, payment = subject.discounted(F, discount, NESTED_BLOCKS)
    return _bound(discounted_F) + payment


def _check_inequality(seed: int, subject: Subject, evidence: Evidence) -> None:
    """Try random channels with random discounts, of which many have eigenvalues above 1."""
    rng = named_rng(seed, "discount")
    for index in range(RANDOM_MATRICES):
        name = f"matrix {index + 1}"
        eigenvectors, _ = np.linalg.qr(by_loops.gaussian(rng, 2, 2))
        eigenvalues = np.exp(rng.uniform(-3, 2, 2))
        discount = eigenvectors @ np.diag(eigenvalues) @ eigenvectors.conj().T
        F = by_loops.gaussian(rng, 3, 2)

        weak_or_strong = 10 ** rng.uniform(-1, 2) * F
        fall = _bound(weak_or_strong) - _discounted_bound(weak_or_strong, discount, subject)
        evidence.measure("nats lost by the discount", fall, tol.ROUNDING, name)

        # Where every direction carries a stream at high SNR, the inequality is an equality.
        very_strong = 1e9 * F
        discounted = _discounted_bound(very_strong, discount, subject)
        evidence.same("its payment at high SNR", discounted, _bound(very_strong), name)


def check_discount(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check the discount's inequality alone, and then the ceilings of networks that need it.

    The inequality shows that the discount keeps the ceiling true. The small gap to a design shows
    that it works, since without it the ceiling of these networks is far higher.
    """
    _check_inequality(setting.seed, subject, evidence)

    for name, scenario in (("one user", ONE_USER), ("weighted users", WEIGHTED_USERS)):
        rng = named_rng(setting.seed, "discount", name)
        channels = scenario.draw(rng)
        ceiling = subject.ceiling(channels, "coherent").rate
        result = solve(channels, "accelerated", "coherent", starts=2)
        rate = by_loops.rate(channels, result.W, result.theta, "coherent")

        evidence.measure("a design above the ceiling", rate / ceiling - 1, 0, name)
        if channels.K == 1:  # With several users, joint reception leaves a gap of its own.
            evidence.measure("gap to the design", ceiling / rate - 1, tol.DISCOUNTED_GAP, name)
        follow_steps(make_case(name, channels, "coherent", rng), subject, evidence)


DISCOUNT = Check(
    id="ceiling-discount",
    title="The ceiling's discount for a line of sight",
    question=(
        "We compute a proved upper bound on every design (the ceiling). Under a line of sight, "
        "one step of its proof lowers it (the discount). Is that step's inequality true, and does "
        "it bring the ceiling near the best design?"
    ),
    formula='"tr" g(F F^H) <= "tr" g(F Delta F^H) - ln det Delta',
    method=(
        "Both sides are computed from singular values, for random channels and discounts. Many of "
        "those discounts exceed the identity, which the code must correct. At high SNR both sides "
        "must be equal. Under a strong line of sight, designs are then followed through every step "
        "of the proof, and the ceiling of one user must lie close above the best design."
    ),
    run=check_discount,
    catches=("wrong sign in the discount", "discount above the identity"),
)
