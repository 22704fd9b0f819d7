"""The error covariance E_k for any modulus and for cascaded channels, against drawn errors."""

from validation.cases import by_loops
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

SAMPLES = 12_000


def check_wider_covariance(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the formula for E_k with the mean covariance that drawn channel errors leak.

    The errors are the difference between drawn true channels and their estimates, so the simulation
    uses no formula for a covariance. Unequal moduli show any term that wrongly assumes |θ_n| = α.
    """
    networks = setting.profile.small_cases // 4 + 1
    for case in setting.wider_cases("wider covariance", networks):
        channels = case.channels
        W, theta = case.start
        estimates = by_loops.drawn_channels(channels.without_error(), theta, 1, case.rng)
        true_channels = by_loops.drawn_channels(channels, theta, SAMPLES, case.rng)
        by_intended_user = by_loops.covariances(true_channels - estimates, W, case.transmission)
        leaked = by_intended_user.sum(axis=2)

        E = subject.error_terms(channels, case.start, case.transmission).sum(axis=0)
        model = "any modulus" if channels.cascaded is None else "cascaded"
        evidence.mean_is(model, leaked, E, case.name)


COVARIANCE = Check(
    id="wider-covariance",
    title="The error covariance for any modulus and for cascaded errors",
    question=(
        "Is the error covariance the mean of what drawn errors cause, when the moduli differ or "
        "the error is in the cascaded channel?"
    ),
    formula='E_k^"cascaded" = sum_l p_l (v^D_(l k) + sum_r v^P_(l r k) sum_n abs(theta_(r n))^2) I',
    method=(
        f"Separate code draws {SAMPLES:,} true channels for each network, at random moduli. "
        "Every entry gets a z-score."
    ),
    run=check_wider_covariance,
    catches=("α² for every modulus",),
)
