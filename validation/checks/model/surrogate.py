"""The corrected surrogate f1 against the rate, and the phase problem P5 against f1."""

import numpy as np

from refimpl import Design
from refimpl.arrays import LN2
from refimpl.rjd.auxiliaries import Auxiliaries, surrogate
from refimpl.rjd.start import random_start
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative, relative_to
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject


def _spread_of_offsets(case: Case, design: Design, aux: Auxiliaries, subject: Subject) -> float:
    """Return how much f1 − P5 varies over three settings of the phases, relative to f1."""
    problem = case.problem
    other = random_start(problem, case.rng, design.W.shape[-1])

    # Algorithm 3 builds P5 after W has moved, while Y and Ū still belong to the old W.
    W = (design.W + other.W) / 2
    P5 = subject.phase_problem(problem, W, aux)

    thetas = (design.theta, other.theta, -other.theta)
    f1_nats = np.array([LN2 * surrogate(problem, Design(W, theta), aux) for theta in thetas])
    P5_values = P5.value(np.array([theta.ravel() for theta in thetas]))
    return relative_to(np.ptp(f1_nats - P5_values), np.abs(f1_nats).max())


def check_surrogate(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that f1 equals the rate at a design's own Y and Ū, and that P5 is f1 plus a constant.

    Algorithm 3 raises the rate only if both are true. f1 comes from the received covariances and
    P5 from Z and ω, so a mistake in Z or ω makes their difference depend on the phases.
    """
    for case in setting.cases("surrogate"):
        for name, design in case.iterates():
            aux = subject.auxiliaries(case.problem, design)
            rate = subject.rate(case.channels, *design, case.transmission)
            f1 = surrogate(case.problem, design, aux)
            evidence.measure("f1 against the rate", relative(f1, rate), tol.ROUNDING, name)

            if case.has_phases:
                spread = _spread_of_offsets(case, design, aux, subject)
                evidence.measure("change in f1 − P5 over the phases", spread, tol.ROUNDING, name)


SURROGATE = Check(
    id="surrogate",
    title="The corrected surrogate and P5",
    question=(
        "With one signal model, does the corrected f1 equal the rate after the Y and U steps, "
        "and is P5's objective f1 up to a constant?"
    ),
    formula=(
        'f_1 = sum_k w_k (ln det macron(U)_k + "tr" (I - macron(U)_k EE[e_k e_k^H])) = -theta^H Z '
        'theta + 2 "Re" theta^H omega + "constant"'
    ),
    method=(
        "The surrogate f1 is evaluated from the received covariances, without Z or ω, at three "
        "settings of the phases."
    ),
    run=check_surrogate,
    catches=("RN for N", "weights ignored", "CSI error left out of the rate", "no transpose in Z"),
    runs_on=any_channels,
)
