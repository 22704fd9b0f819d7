"""A free modulus, under which each θ_n may lie anywhere in the disc |θ_n| ≤ α.

The phase problem P5 is then convex, and the CSI error adds a diagonal to its matrix Z.
"""

from functools import partial

import cvxpy as cp
import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import LN2, ComplexArray
from refimpl.ascent.steps.disc_steps import disc_sweeps
from refimpl.convex.precoder import solve_conic
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries, surrogate
from refimpl.rjd.phases import PhaseProblem
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_fall, measure_feasibility

# The sweeps over the elements run to convergence.
LEAST_SWEEP_GAIN = 1e-14
MOST_SWEEPS = 5000

IRS_ERROR_FACTOR = 8  # multiplies the variances of the IRSs' links, so that small moduli pay


def _check_against_surrogate(
    case: Case, P5: PhaseProblem, aux: Auxiliaries, evidence: Evidence
) -> None:
    """P5 must differ from the surrogate f1 by one constant, at points of very different moduli."""
    W, theta = case.start
    points = (theta, np.zeros_like(theta), 1j * theta**2)
    f1_nats = np.array([LN2 * surrogate(case.problem, Design(W, point), aux) for point in points])
    P5_values = [P5.value(point.ravel()) for point in points]
    spread = np.ptp(f1_nats - P5_values) / abs(f1_nats).max()
    evidence.measure("change in f1 − P5 over the discs", spread, tol.ROUNDING, case.name)


def _optimum_by_clarabel(P5: PhaseProblem, alpha: float) -> ComplexArray:
    """Return the θ that maximises P5 over the discs, pulled back into them if it lies outside."""
    eigenvalues, eigenvectors = np.linalg.eigh(P5.Z)
    Z_root = np.sqrt(np.maximum(eigenvalues, 0))[:, None] * eigenvectors.conj().T

    theta = cp.Variable(len(P5.Z), complex=True)
    objective = 2 * cp.real(P5.omega.conj() @ theta) - cp.sum_squares(Z_root @ theta)
    solve_conic(cp.Problem(cp.Maximize(objective), [cp.abs(theta) <= alpha]), "CLARABEL")

    moduli = np.maximum(abs(theta.value), 1e-300)  # The floor prevents a division by zero.
    return theta.value * np.minimum(1, alpha / moduli)


def _check_optimum(case: Case, P5: PhaseProblem, evidence: Evidence) -> None:
    """Our solution of P5 must match Clarabel's value, and satisfy the KKT conditions."""
    name = case.name
    alpha = case.channels.alpha
    theta = disc_sweeps(P5, case.start.theta.ravel(), None, LEAST_SWEEP_GAIN, MOST_SWEEPS)

    conic_value = P5.value(_optimum_by_clarabel(P5, alpha))
    difference = relative(P5.value(theta), conic_value)
    evidence.measure("difference from Clarabel", difference, tol.CONIC, name)

    # At the optimum, the gradient is λ_n θ_n with λ_n ≥ 0, and λ_n is zero inside the disc.
    gradient = P5.omega - P5.Z @ theta
    multipliers = np.maximum((theta.conj() * gradient).real, 0) / alpha**2
    scale = np.linalg.norm(P5.omega)
    stationarity = np.linalg.norm(gradient - multipliers * theta) / scale
    slackness = multipliers @ (alpha**2 - abs(theta) ** 2) / (alpha * scale)
    evidence.measure("KKT stationarity", stationarity, tol.CONVEX_PHASES, name)
    evidence.measure("KKT complementary slackness", abs(slackness), tol.CONVEX_PHASES, name)

    design = Design(case.start.W, theta)
    measure_feasibility(evidence, case.channels, design, name, free_modulus=True)


def _with_larger_irs_errors(channels: Channels) -> Channels:
    if channels.cascaded is not None:
        return channels.replace(var_cascaded=IRS_ERROR_FACTOR * channels.var_cascaded)
    return channels.replace(
        var_G=IRS_ERROR_FACTOR * channels.var_G, var_S=IRS_ERROR_FACTOR * channels.var_S
    )


def _check_whole_design(
    case: Case, channels: Channels, subject: Subject, evidence: Evidence
) -> None:
    """The discs hold both the circles and θ = 0, so a free design must be as good as either."""
    name = case.name
    run = partial(
        subject.solve,
        method="accelerated",
        transmission=case.transmission,
        streams=case.start.W.shape[-1],
        tol=1e-6,
    )
    free = run(channels, modulus="free")
    fixed = run(channels)
    without_irs = run(channels.without_irs())

    shortfall = 1 - free.rate / max(fixed.rate, without_irs.rate)
    evidence.measure("free below the fixed modulus or no IRS", shortfall, tol.LONG_RUN, name)
    evidence.measure(
        "relative projected gradient", free.stationarity, tol.STATIONARY, name, near_by_design=True
    )
    measure_fall(evidence, "fall of the rate", free.history, name)
    measure_feasibility(evidence, channels, free, name, free_modulus=True)


def check_free_modulus(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that P5 is the right problem and is solved, and then the solver's whole design.

    The surrogate shows that P5 has the right diagonal. Since P5 is convex, Clarabel and the KKT
    conditions each show that its global optimum is reached.
    """
    for case in setting.wider_cases("free modulus"):
        aux = auxiliaries(case.problem, case.start)
        P5 = subject.disc_problem(case.problem, case.start.W, aux)
        _check_against_surrogate(case, P5, aux, evidence)
        _check_optimum(case, P5, evidence)

        for channels in (case.channels, _with_larger_irs_errors(case.channels)):
            _check_whole_design(case, channels, subject, evidence)


FREE_MODULUS = Check(
    id="free-modulus",
    title="A free modulus against CVXPY",
    question=(
        "Is the convex P5 solved, and is the free design never below the fixed modulus or no IRS?"
    ),
    formula='max_(abs(theta_n) <= alpha) -theta^H (Z + "diag" z) theta + 2 "Re" theta^H omega',
    method=(
        "For any moduli up to α, the objective of P5 must equal f1 up to a constant. Clarabel "
        "solves it again, and the KKT residuals are recomputed."
    ),
    run=check_free_modulus,
    catches=("no error diagonal in the free P5",),
)
