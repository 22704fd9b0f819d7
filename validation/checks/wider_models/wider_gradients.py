"""The rate's gradients for any modulus and for cascaded channels, against finite differences."""

import numpy as np

from refimpl.arrays import LN2, ComplexArray
from refimpl.ascent.gradients import rate_gradient
from refimpl.model.problem import make_problem
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.finite_differences import STEP
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject


def _numerical_slope(
    case: Case, along_W: ComplexArray | float = 0, along_theta: ComplexArray | float = 0
) -> float:
    """Return the rate's derivative at the start along a direction, in nats, by plain loops."""
    W, theta = case.start

    def rate_at(t: float) -> float:
        moved_W = W + t * along_W
        moved_theta = theta + t * along_theta
        return by_loops.rate(case.channels, moved_W, moved_theta, case.transmission)

    return LN2 * (rate_at(STEP) - rate_at(-STEP)) / (2 * STEP)


def _check_case(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Compare the slopes along random directions of W, of θ within its discs, and of its phases."""
    W, theta = case.start
    along_W = by_loops.gaussian(case.rng, *W.shape)
    along_u = by_loops.gaussian(case.rng, *theta.shape)  # u = θ/α
    along_phase = along_u.real

    in_discs = make_problem(case.channels, case.transmission, modulus="free")
    free = subject.disc_gradient(in_discs, case.start)
    fixed = rate_gradient(case.problem, case.start)

    def compare(name: str, slope: float, numerical_slope: float) -> None:
        error = abs(slope - numerical_slope) / free.nats
        evidence.measure(name, error, tol.FINITE_DIFFERENCE, case.name)

    compare(
        "gradient by the precoders",
        float(np.vdot(free.by_W, along_W).real),
        _numerical_slope(case, along_W=along_W),
    )
    # With a free modulus, the gradient's entries are those by the real and imaginary parts of u.
    compare(
        "gradient by the θ in its disc",
        free.by_phase @ along_u.ravel().view(float),
        _numerical_slope(case, along_theta=case.channels.alpha * along_u),
    )
    compare(
        "gradient by the phases",
        float(fixed.by_phase @ along_phase.ravel()),
        _numerical_slope(case, along_theta=1j * theta * along_phase),
    )


def check_wider_gradients(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare refimpl's gradients with central differences of the rate by plain loops.

    The CSI error depends on the moduli of θ. So a free modulus adds a term to the gradient, which
    no check of the manuscript's model can see.
    """
    for case in setting.wider_cases("wider gradients"):
        _check_case(case, subject, evidence)


GRADIENTS = Check(
    id="wider-gradients",
    title="Gradients for any modulus and for cascaded channels",
    question="Are the gradients by W, by the phases and by θ within its disc those of the rate?",
    formula="(partial R) / (partial theta_n^*) = (omega - Z theta)_n - z_n theta_n",
    method=(
        "Plain loops compute the rate, and the gradients are compared with its central "
        "differences along random directions. Errors are relative to the rate."
    ),
    run=check_wider_gradients,
    catches=("gradient by θ halved",),
)
