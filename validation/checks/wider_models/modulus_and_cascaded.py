"""Any modulus and cascaded channels: covariances, gradients, twins and the convex P5."""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from refimpl import Design
from refimpl.arrays import LN2
from refimpl.ascent.gradients import rate_gradient
from refimpl.ascent.steps.disc_steps import disc_sweeps
from refimpl.convex.precoder import solve_conic
from refimpl.model.problem import make_problem
from refimpl.rjd.auxiliaries import auxiliaries, surrogate
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import largest_fall, relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility
from validation.checks.solvers.stationarity_residual import STEP

SAMPLES = 12_000


def covariance(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare E_k with what drawn true channels leak."""
    for case in setting.wider_cases("wider covariance", setting.profile.small_cases // 4 + 1):
        ch, (W, theta) = case.channels, case.start
        known = by_loops.drawn_channels(ch.without_error(), theta, 1, case.rng)
        errors = by_loops.drawn_channels(ch, theta, SAMPLES, case.rng) - known
        leaked = by_loops.covariances(errors, W, case.transmission).sum(axis=2)
        expected = subject.error_terms(ch, case.start, case.transmission).sum(axis=0)
        evidence.mean_is(
            "any modulus" if ch.cascaded is None else "cascaded", leaked, expected, case.name
        )


def gradients(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare with central differences of the rate by plain loops."""
    for case in setting.wider_cases("wider gradients"):
        ch, (W, theta), transmission = case.channels, case.start, case.transmission
        along_W, along_u = (by_loops.gaussian(case.rng, *part.shape) for part in case.start)
        in_discs = make_problem(ch, transmission, modulus="free")
        free = subject.disc_gradient(in_discs, case.start)
        fixed = rate_gradient(case.problem, case.start)
        directions = {
            "precoders": (along_W, 0, np.vdot(free.by_W, along_W).real),
            "θ in its disc": (0, ch.alpha * along_u, free.by_phase @ along_u.ravel().view(float)),
            "phases": (0, 1j * theta * along_u.real, fixed.by_phase @ along_u.real.ravel()),
        }
        for name, (by_W, by_theta, found) in directions.items():
            up, down = (
                by_loops.rate(ch, W + t * by_W, theta + t * by_theta, transmission)
                for t in (STEP, -STEP)
            )
            error = abs(found - LN2 * (up - down) / (2 * STEP)) / free.nats
            evidence.measure(f"gradient by the {name}", error, tol.FINITE_DIFFERENCE, case.name)


def _on_circle(case: Case) -> Design:
    return Design(case.start.W, case.channels.alpha * case.start.theta / abs(case.start.theta))


def twins(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the back ends, and cascaded channels with their own factors."""
    for case in setting.wider_cases("wider twins", setting.profile.small_cases // 4 + 1):
        ch, run = case.channels, partial(subject.solve, transmission=case.transmission, tol=0)
        for method, count in (("rjd", 3), ("accelerated", 1)):
            for modulus, start in (("free", case.start), ("fixed", _on_circle(case))):
                given = {"method": method, "modulus": modulus, "start": start, "max_iter": count}
                ours, twin = (run(ch, backend=b, **given) for b in ("reference", "compiled"))
                evidence.same(
                    f"{method}, {modulus} modulus",
                    ours.history,
                    twin.history,
                    case.name,
                    tol.LONG_RUN,
                )
                evidence.same(
                    "reported rate",
                    twin.rate,
                    by_loops.rate(ch, twin.W, twin.theta, case.transmission),
                    case.name,
                )
        if ch.cascaded is None:
            factors = ch.replace(var_G=0, var_S=0)
            product = factors.without_irs().replace(
                cascaded=np.einsum("lrnb,rknu->lrknbu", ch.S.conj(), ch.G)
            )
            for bits in (None, 2):
                given = {"streams": min(ch.Mb, ch.Mu), "bits": bits, "max_iter": 4}
                ours, twin = (run(own, **given) for own in (product, factors))
                evidence.same(
                    "RJD on a product against its factors",
                    np.append(ours.theta, ours.W),
                    np.append(twin.theta, twin.W),
                    case.name,
                )


def _conic_optimum(Z: Any, omega: Any, alpha: float) -> Any:
    eigenvalues, basis = np.linalg.eigh(Z)
    root, theta = (
        np.sqrt(np.maximum(eigenvalues, 0))[:, None] * basis.conj().T,
        cp.Variable(len(Z), complex=True),
    )
    gain = 2 * cp.real(omega.conj() @ theta) - cp.sum_squares(root @ theta)
    solve_conic(cp.Problem(cp.Maximize(gain), [cp.abs(theta) <= alpha]), "CLARABEL")
    return theta.value * np.minimum(1, alpha / np.maximum(abs(theta.value), 1e-300))


def free_modulus(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check P5 against the surrogate and CVXPY, and the whole design against its two rivals."""
    for case in setting.wider_cases("free modulus"):
        ch, (W, theta), transmission, name = case.channels, case.start, case.transmission, case.name
        aux = auxiliaries(case.problem, case.start)
        P5, points = (
            subject.disc_problem(case.problem, W, aux),
            (theta, 0 * theta, 1j * theta**2),
        )
        f1 = np.array([LN2 * surrogate(case.problem, Design(W, at), aux) for at in points])
        offsets = f1 - [P5.value(at.ravel()) for at in points]
        evidence.measure(
            "change in f1 − P5 over the discs", np.ptp(offsets) / abs(f1).max(), tol.ROUNDING, name
        )
        best = disc_sweeps(P5, theta.ravel(), None, 1e-14, 5000)
        conic = P5.value(_conic_optimum(P5.Z, P5.omega, ch.alpha))
        evidence.measure(
            "difference from Clarabel", relative(P5.value(best), conic), tol.CONIC, name
        )
        field, size = P5.omega - P5.Z @ best, np.linalg.norm(P5.omega)
        prices = np.maximum((best.conj() * field).real, 0) / ch.alpha**2
        slack = prices @ (ch.alpha**2 - abs(best) ** 2) / (ch.alpha * size)
        evidence.measure(
            "KKT stationarity",
            np.linalg.norm(field - prices * best) / size,
            tol.CONVEX_PHASES,
            name,
        )
        evidence.measure("KKT complementary slackness", abs(slack), tol.CONVEX_PHASES, name)
        measure_feasibility(evidence, name, ch, Design(W, best), free=True)
        noisy = ch.replace(
            **{
                key: 8 * value
                for key, value in vars(ch).items()
                if key in ("var_G", "var_S", "var_cascaded")
            }
        )
        for own in (ch, noisy):
            run = partial(
                subject.solve,
                method="accelerated",
                transmission=transmission,
                streams=W.shape[-1],
                tol=1e-6,
            )
            found = run(own, modulus="free")
            rival = max(run(own).rate, run(own.without_irs()).rate)
            evidence.measure(
                "free below the fixed modulus or no IRS", 1 - found.rate / rival, tol.LONG_RUN, name
            )
            evidence.measure(
                "relative projected gradient", found.stationarity, tol.STATIONARY, name, told=True
            )
            evidence.measure("fall of the rate", largest_fall(found.history), tol.ROUNDING, name)
            measure_feasibility(evidence, name, own, Design(found.W, found.theta), free=True)


COVARIANCE = Check(
    id="wider-covariance",
    title="The error covariance for any modulus and for cascaded errors",
    question=(
        "Is E_k the mean of what drawn errors cause, when moduli differ or the error is in the "
        "product?"
    ),
    formula='E_k^"cascaded" = sum_l p_l (v^D_(l k) + sum_r v^P_(l r k) sum_n abs(theta_(r n))^2) I',
    method=(
        f"Separate code draws {SAMPLES:,} true channels for each network, at random moduli. "
        f"Every entry gets a z-score."
    ),
    run=covariance,
    catches=("α² for every modulus",),
)
GRADIENTS = Check(
    id="wider-gradients",
    title="Gradients for any modulus and for cascaded channels",
    question="Are the gradients by W, by the phases and by θ within its disc those of the rate?",
    formula="(partial R) / (partial theta_n^*) = (omega - Z theta)_n - z_n theta_n",
    method=(
        "Central differences of the rate by plain loops, along random directions, relative to "
        "the rate."
    ),
    run=gradients,
    catches=("gradient by θ halved",),
)
TWINS = Check(
    id="wider-twins",
    title="Kernels for the wider models",
    question=(
        "Do the compiled solvers follow their NumPy twins, and cascaded channels their own factors?"
    ),
    method=(
        "Both back ends run from one start, with a fixed and a free modulus. The product of "
        "error-free G and S must give the iterates of G and S."
    ),
    run=twins,
    catches=("kernels drop the error",),
)
FREE_MODULUS = Check(
    id="free-modulus",
    title="A free modulus against CVXPY",
    question=(
        "Is the convex P5 solved, and is the free design never below the fixed modulus or no IRS?"
    ),
    formula='max_(abs(theta_n) <= alpha) -theta^H (Z + "diag" z) theta + 2 "Re" theta^H omega',
    method=(
        "P5 must be f1 up to a constant over the discs. Clarabel solves it again, and the KKT "
        "residuals are recomputed."
    ),
    run=free_modulus,
    catches=("no error diagonal in the free P5",),
)
