"""The stationarity residual against its definition, with a numerical gradient.

The residual is the length of one projected step along the gradient of the rate's logarithm. It is
taken in the variables x = W / √p_max and u = θ / α, whose limits are all 1.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.finite_differences import numerical_gradient
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject


class _Residuals(NamedTuple):
    """One design's residual under each kind of constraint on θ."""

    precoders_alone: float  # Discrete phases have no gradient.
    fixed_modulus: float
    free_modulus: float


def _residuals_by_definition(case: Case, design: Design, subject: Subject) -> _Residuals:
    """Return the residuals from finite differences, with the projections written out here."""
    channels = case.channels
    amplitudes = np.sqrt(channels.p_max)[:, None, None, None]
    x = design.W / amplitudes
    u = design.theta / channels.alpha

    def log_rate(x: ComplexArray, u: ComplexArray) -> float:
        rate = subject.rate(channels, x * amplitudes, channels.alpha * u, case.transmission)
        return float(np.log(rate))

    by_x = numerical_gradient(lambda moved_x: log_rate(moved_x, u), x)
    by_u = numerical_gradient(lambda moved_u: log_rate(x, moved_u), u)

    # An AP that the step takes above its power limit is scaled back to it.
    next_x = x + by_x
    next_x /= np.sqrt(np.maximum(by_loops.powers(next_x), 1))[:, None, None, None]
    precoder_step = np.linalg.norm(next_x - x)

    # With a fixed modulus, u can only turn. With a free one, it is kept within the unit disc.
    turn = (by_u.conj() * 1j * u).real
    next_u = (u + by_u) / np.maximum(abs(u + by_u), 1)
    return _Residuals(
        precoders_alone=float(precoder_step),
        fixed_modulus=np.hypot(precoder_step, np.linalg.norm(turn)),
        free_modulus=np.hypot(precoder_step, np.linalg.norm(next_u - u)),
    )


def check_residual(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare `stationarity` with its definition, at designs that are far from stationary.

    Other checks ask only that the residual be small, which one that is always zero would pass.
    """
    for index, case in enumerate(setting.wider_cases("residual", 1)):
        if index % 3 == 0:  # The power limits and the moduli are both slack.
            design = Design(0.6 * case.start.W, case.start.theta)
        else:  # Both are tight.
            design = case.start_on_circle

        expected = _residuals_by_definition(case, design, subject)
        residual = partial(subject.stationarity, case.channels, *design, case.transmission)
        compare = partial(evidence.same, case=case.name, tolerance=tol.FINITE_DIFFERENCE)
        compare("residual, precoders alone", residual(bits=2), expected.precoders_alone)
        compare("residual, fixed modulus", residual(), expected.fixed_modulus)
        compare("residual, free modulus", residual(modulus="free"), expected.free_modulus)


RESIDUAL = Check(
    id="residual",
    title="The stationarity residual",
    question="Is the residual as large as it should be away from a stationary point?",
    formula="norm(Pi(x + nabla ln R) - x)",
    method=(
        "Every entry of the gradient comes from central differences of the rate, and is projected "
        "by separate code. The checks that want the residual small rely on this one."
    ),
    run=check_residual,
    catches=("residual halved",),
)
