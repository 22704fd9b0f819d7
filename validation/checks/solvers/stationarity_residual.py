"""The stationarity residual against its definition, with a numerical gradient."""

from typing import Any

import numpy as np

from refimpl import Design
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

STEP = 1e-5


def numerical_gradient(function: Any, x: Any) -> Any:
    """Return ∂/∂Re x + j ∂/∂Im x by central differences."""
    gradient = np.zeros(x.shape, complex)
    for index in np.ndindex(x.shape):
        for unit in (1, 1j):
            move = np.zeros(x.shape, complex)
            move[index] = STEP * unit
            gradient[index] += unit * (function(x + move) - function(x - move)) / (2 * STEP)
    return gradient


def _residuals(case: Case, design: Design, subject: Subject) -> dict[str, float]:
    ch, root = case.channels, np.sqrt(case.channels.p_max)[:, None, None, None]
    x, u = design.W / root, design.theta / ch.alpha

    def log_rate(x: Any, u: Any) -> float:
        return float(np.log(subject.rate(ch, x * root, ch.alpha * u, case.transmission)))

    moved = x + numerical_gradient(lambda at: log_rate(at, u), x)
    moved /= np.sqrt(np.maximum(by_loops.powers(moved), 1))[:, None, None, None]
    by_u, by_W = numerical_gradient(lambda at: log_rate(x, at), u), np.linalg.norm(moved - x)
    in_disc = (u + by_u) / np.maximum(abs(u + by_u), 1) - u
    turning = (by_u.conj() * 1j * u).real
    return {
        "bits": float(by_W),
        "fixed": np.hypot(by_W, np.linalg.norm(turning)),
        "free": np.hypot(by_W, np.linalg.norm(in_disc)),
    }


def residual(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure at designs that are far from stationary, with tight and with slack limits."""
    for index, case in enumerate(setting.wider_cases("residual", 1)):
        W, theta = case.start
        design = (
            Design(W, case.channels.alpha * theta / abs(theta))
            if index % 3
            else Design(0.6 * W, theta)
        )
        options: dict[str, dict[str, Any]] = {
            "bits": {"bits": 2},
            "fixed": {},
            "free": {"modulus": "free"},
        }
        for kind, expected in _residuals(case, design, subject).items():
            found = subject.stationarity(case.channels, *design, case.transmission, **options[kind])
            evidence.same(
                f"residual, {'precoders alone' if kind == 'bits' else f'{kind} modulus'}",
                found,
                expected,
                case.name,
                tol.FINITE_DIFFERENCE,
            )


RESIDUAL = Check(
    id="residual",
    title="The stationarity residual",
    question="Is the residual as large as it should be away from a stationary point?",
    formula="norm(Pi(x + nabla ln R) - x)",
    method=(
        "Every entry of the gradient comes from central differences of the rate, and is projected "
        "by separate code. The checks that want the residual small rely on this one."
    ),
    run=residual,
    catches=("residual halved",),
)
