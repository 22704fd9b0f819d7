"""The rate's gradients, as refimpl derives them, against finite differences of the rate."""

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import LN2, ComplexArray, RealArray, complex_normal, energy
from refimpl.ascent.gradients import Gradient, rate_gradient
from refimpl.choices import Transmission
from refimpl.model.channels import effective_channels, implied_snr_db
from refimpl.model.rates import noise_covariance
from refimpl.model.stacking import by_group, split_antennas
from refimpl.model.uncertainty import error_terms
from validation.cases import tolerances as tol
from validation.cases.finite_differences import STEP, fourth_order_slope
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative_to
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

FULL_STEP_UP_TO_DB = 35  # the SNR above which the step of the differences shrinks
LEAST_SLOPE = 0.01  # An error is taken relative to at least this share of the rate.


def _log_det_of_streams(streams: ComplexArray) -> float:
    """Return ln det(I + B B^H), where B has a column for each of these whitened streams.

    `streams` has the shape (groups, Mu, users, d). A group is the antennas that send the same
    symbols: one AP, or all APs if they are coherent.
    """
    Mu = streams.shape[1]
    singular_values = np.linalg.svd(streams.swapaxes(0, 1).reshape(Mu, -1), compute_uv=False)
    return np.log1p(singular_values**2).sum()


def _precise_nats(channels: Channels, design: Design, transmission: Transmission) -> float:
    """Return the rate in nats, from singular values.

    The usual way forms the received covariances, whose rounding at 60 dB swamps a difference.
    """
    X = by_group(design.W, transmission)
    groups = len(X)
    F = effective_channels(channels, design.theta)
    error = error_terms(channels, design, transmission).sum(axis=0)
    whitened_F = np.linalg.solve(np.linalg.cholesky(error + noise_covariance(channels)), F)

    nats = 0.0
    for k, weight in enumerate(channels.weights):
        received = split_antennas(whitened_F[k], groups) @ X
        all_streams = received.reshape(groups, channels.Mu, channels.K, -1)
        other_users_streams = np.delete(all_streams, k, axis=2)
        nats += weight * _log_det_of_streams(all_streams)
        nats -= weight * _log_det_of_streams(other_users_streams)
    return nats


def _slope(
    case: Case,
    design: Design,
    along_W: ComplexArray | float = 0.0,
    along_phase: RealArray | float = 0.0,
) -> float:
    """Return the rate's derivative along a direction, in nats, by finite differences."""
    # The rate bends within a step of the noise's amplitude over the signal's.
    snr_db = implied_snr_db(case.channels)
    step = STEP * min(1.0, 10 ** ((FULL_STEP_UP_TO_DB - snr_db) / 20))

    def nats_at(t: float) -> float:
        moved = Design(design.W + t * along_W, design.theta * np.exp(1j * t * along_phase))
        return _precise_nats(case.channels, moved, case.transmission)

    return fourth_order_slope(nats_at, step)


def _gradient_from_subproblems(
    case: Case, design: Design, nats: float, subject: Subject
) -> Gradient:
    """Return the gradient of P3 and of P5. At the design's own Y and Ū it is the rate's too."""
    W, theta = design
    aux = subject.auxiliaries(case.problem, design)
    P3 = subject.precoder_problem(case.problem, theta, aux)
    P5 = subject.phase_problem(case.problem, W, aux)

    by_conjugate_theta = (P5.omega - P5.Z @ theta.ravel()).reshape(theta.shape)
    by_phase = 2 * (theta.conj() * by_conjugate_theta).imag
    return Gradient(nats, by_W=2 * (P3.C - P3.apply(W)), by_phase=by_phase)


def _check_at(case: Case, design: Design, name: str, subject: Subject, evidence: Evidence) -> None:
    """Compare both forms of the gradient at one design, along one random direction per block."""
    direct_form = rate_gradient(case.problem, design)
    subproblem_form = _gradient_from_subproblems(case, design, direct_form.nats, subject)

    usual_nats = LN2 * subject.rate(case.channels, *design, case.transmission)
    precise_nats = _precise_nats(case.channels, design, case.transmission)
    evidence.same("the rate that is differenced", precise_nats, usual_nats, name)

    along_W = case.problem.power.fill(complex_normal(case.rng, design.W.shape))
    along_phase = case.rng.standard_normal(design.theta.shape)
    slope_along_W = _slope(case, design, along_W=along_W)
    slope_along_phase = _slope(case, design, along_phase=along_phase)

    # An error is relative to the slope that is typical of a random direction.
    for nats, by_W, by_phase in (direct_form, subproblem_form):
        least_slope = LEAST_SLOPE * nats

        typical_slope = float(np.sqrt(energy(by_W) * energy(along_W) / design.W.size))
        difference = abs(np.vdot(by_W, along_W).real - slope_along_W)
        error = relative_to(difference, max(typical_slope, least_slope))
        evidence.measure("gradient by the precoders", error, tol.FINITE_DIFFERENCE, name)

        typical_slope = float(np.linalg.norm(by_phase))
        difference = abs(np.vdot(by_phase, along_phase) - slope_along_phase)
        error = relative_to(difference, max(typical_slope, least_slope))
        evidence.measure("gradient by the phases", error, tol.FINITE_DIFFERENCE, name)


def check_gradients(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare two forms of the gradient with finite differences of the rate.

    One is `rate_gradient`, which the accelerated solver follows. The other is read off P3 and P5.
    If that is the rate's gradient, then a fixed point of Algorithm 3 is a stationary point.
    """
    for case in setting.cases("gradients"):
        for name, design in case.iterates():
            _check_at(case, design, name, subject, evidence)


GRADIENTS = Check(
    id="gradients",
    title="Gradients against finite differences",
    question="Are the gradients that P3 and P5 imply those of the rate?",
    formula=(
        "(partial R) / (partial X_k^*) = C_k - A X_k, quad (partial R) / (partial phi_n) = 2 "
        '"Im"(theta_n^* (omega - Z theta)_n)'
    ),
    method=(
        "The gradients are compared with fourth-order central differences along random "
        "directions. Errors are relative to a typical directional derivative, or to 1% of the "
        "rate where the gradient is smaller."
    ),
    run=check_gradients,
    catches=("term (d) dropped",),
    runs_on=any_channels,
)
