"""Cross-check: the closed-form precoders and their multipliers satisfy the KKT conditions of P3.

P3 is convex, so the conditions of eq. (19) prove that the precoders are optimal, with no other
solver involved. `SumOfSquares.kkt_residuals` computes the residuals.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import complex_normal
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, make_case, named_rng
from validation.checks.cross_checks.p3_against_cvxpy import (
    closed_form_precoders,
    p3_as_sum_of_squares,
)
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc

_TIGHT_SHARE = 1 - 1e-6  # a power limit counts as tight once this share of it is used
_LOOSENING = 1e4  # limits that are raised by this factor are slack

NamedDesigns = Iterator[tuple[str, Case, Design]]


def measure_kkt_residuals(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure the KKT residuals and the duality gap, and count the kinds of P3 that were met."""
    coverage = Counter[str]()
    for name, case, design in _instances(setting):
        W, multipliers = closed_form_precoders(subject, case, design)
        squares = p3_as_sum_of_squares(case, design)
        for condition, residual in squares.kkt_residuals(W, multipliers).items():
            evidence.measure(condition, residual, tol.KKT, name)

        is_slack = squares.powers(squares.scaled(W)) < _TIGHT_SHARE
        is_singular = np.linalg.matrix_rank(squares.operator) < squares.operator.shape[-1]
        coverage["all"] += 1
        coverage["tight"] += int(not is_slack.all())
        coverage["slack"] += int(is_slack.any())
        coverage["singular"] += int(is_singular.any())

    evidence.data["coverage"] = dict(coverage)
    evidence.show(
        doc.text(
            f"Of {coverage['all']} problems, {coverage['tight']} had a tight power limit, "
            f"{coverage['slack']} a slack one, and {coverage['singular']} a singular A."
        )
    )


def _instances(setting: Setting) -> NamedDesigns:
    """Yield the designs at which P3 is solved: iterates of RJD, and then two harder kinds."""
    for case in setting.cases("p3-kkt"):
        for name, design in case.iterates():
            yield name, case, design
    if not setting.draws:
        yield from _with_singular_matrix(setting)
    yield from _with_slack_limits(setting)


def _with_singular_matrix(setting: Setting) -> NamedDesigns:
    """Yield networks with a singular A: one single-antenna user, and two APs of unequal power."""
    for index in range(setting.profile.small_cases):
        Mb = 1 + index % 3
        noise = 10.0 ** -(index % 4)
        for transmission in TRANSMISSIONS:
            rng = named_rng(setting.seed, "singular", index, transmission)
            channels = Channels(D=complex_normal(rng, (2, 1, Mb, 1)), p_max=[1, 0.01], noise=noise)
            case = make_case(f"singular {index + 1}", channels, transmission, rng)
            for amplitude in (1.0, 0.9, 0.3):
                yield case.name, case, Design(amplitude * case.start.W, case.start.theta)


def _with_slack_limits(setting: Setting) -> NamedDesigns:
    """Yield the usual networks at their starts, with far more power than those use."""
    for case in setting.cases("p3-slack"):
        loosened = case.channels.replace(p_max=_LOOSENING * case.channels.p_max)
        yield f"{case.name}, slack", case._replace(channels=loosened), case.start


KKT = Check(
    id="p3-kkt",
    title="KKT conditions of the precoders",
    question=(
        "Do the precoders and their multipliers satisfy eq. (19) for the corrected P3, with no "
        "duality gap?"
    ),
    formula=(
        '(A + Lambda) X_k = C_k, quad p_l <= P_l^"max", quad lambda_l >= 0, quad lambda_l (p_l - '
        'P_l^"max") = 0'
    ),
    method=(
        "Residuals come from the sum-of-squares form. The Lagrangian's minimum at the solver's "
        "multipliers, found by least squares, bounds P3 from below."
    ),
    run=measure_kkt_residuals,
    catches=("U for Ū", "always full power"),
    runs_on=factored_channels,
)
