"""The whole of Algorithm 3: ascent, feasibility, gradients and stationarity."""

from dataclasses import replace
from functools import partial

import numpy as np

from refimpl import Channels, Design, Result, Scenario, solve, stationarity
from refimpl.arrays import LN2, RealArray, complex_normal, energy
from refimpl.ascent.gradients import rate_gradient
from refimpl.choices import Transmission
from refimpl.convex.sdr import sdr_phase_step
from refimpl.model.channels import TRANSMISSIONS, effective_channels, implied_snr_db
from refimpl.model.design import on_circle
from refimpl.model.rates import noise_covariance
from refimpl.model.stacking import by_group, split_antennas
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import surrogate
from refimpl.rjd.bcd import rjd
from refimpl.runs import Stopping
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, make_case, stream
from validation.cases.residuals import largest_fall
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.report import document as doc

MOST_ITERATIONS = 30_000


def measure_feasibility(
    evidence: Evidence,
    name: str,
    channels: Channels,
    design: Design,
    bits: int | None = None,
    free: bool = False,
) -> None:
    """Record how far a design is from its constraints."""
    worst = by_loops.violation(channels, *design, bits, free)
    evidence.measure("constraint violation", worst, tol.ROUNDING, name)


def _follow(
    case: Case, design: Design, bits: int | None, subject: Subject, evidence: Evidence
) -> None:
    ch, transmission = case.channels, case.transmission
    design = Design(design.W, on_circle(design.theta, ch.alpha, bits))
    aux = subject.auxiliaries(case.problem, design)
    for _ in range(4):
        P3 = subject.precoder_problem(case.problem, design.theta, aux)
        middle = final = Design(subject.solve_precoders(P3, design.W).W, design.theta)
        if case.has_phases:
            P5 = subject.phase_problem(case.problem, middle.W, aux)
            final = Design(
                middle.W, subject.aso(P5, design.theta.ravel(), bits).reshape(design.theta.shape)
            )
        fresh = subject.auxiliaries(case.problem, final)
        stages = ((design, aux), (middle, aux), (final, aux), (final, fresh))
        f1 = np.array([surrogate(case.problem, at, held) for at, held in stages])
        rates = np.array([subject.rate(ch, *at, transmission) for at in (design, middle, final)])
        evidence.measure("fall of f1 in a block", largest_fall(f1), tol.ROUNDING, case.name)
        evidence.measure(
            "fall of the rate over the W step", largest_fall(rates[:2]), tol.ROUNDING, case.name
        )
        evidence.measure(
            "fall of the rate over an iteration", largest_fall(rates[::2]), tol.ROUNDING, case.name
        )
        measure_feasibility(evidence, case.name, ch, final, bits)
        design, aux = final, fresh


def ascent(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Follow the reference block by block, and whole compiled runs."""
    for case in setting.cases("ascent"):
        for bits in (None, 2):
            _follow(case, case.start, bits, subject, evidence)
            d = case.start.W.shape[-1]
            run = solve(case.channels, "rjd", case.transmission, d, bits, seed=case.rng)
            evidence.measure(
                "fall of the rate in a compiled run",
                largest_fall(run.history),
                tol.ROUNDING,
                case.name,
            )
            measure_feasibility(evidence, case.name, case.channels, Design(run.W, run.theta), bits)
        _follow(case, case.after(200), None, subject, evidence)


def _nats_by_roots(ch: Channels, design: Design, transmission: Transmission) -> float:
    """Return the rate without forming covariances, whose rounding at 60 dB swamps a difference."""
    X, F = by_group(design.W, transmission), effective_channels(ch, design.theta)
    floor = error_terms(ch, design, transmission).sum(axis=0) + noise_covariance(ch)
    whitened, total = np.linalg.solve(np.linalg.cholesky(floor), F), 0.0
    for k, weight in enumerate(ch.weights):
        streams = (split_antennas(whitened[k], len(X)) @ X).reshape(len(X), ch.Mu, ch.K, -1)
        for sign, heard in ((1, streams), (-1, np.delete(streams, k, axis=2))):
            gains = np.linalg.svd(heard.swapaxes(0, 1).reshape(ch.Mu, -1), compute_uv=False)
            total += sign * weight * np.log1p(gains**2).sum()
    return total


def _slope(
    case: Case,
    design: Design,
    by_W: RealArray | float,
    by_phase: RealArray | float,
) -> float:
    # The rate bends within a step of the noise's amplitude over the signal's.
    step = 1e-5 * min(1.0, 10 ** ((35 - implied_snr_db(case.channels)) / 20))

    def nats(t: float) -> float:
        W, theta = design.W + t * by_W, design.theta * np.exp(1j * t * by_phase)
        return _nats_by_roots(case.channels, Design(W, theta), case.transmission)

    return (8 * (nats(step) - nats(-step)) - nats(2 * step) + nats(-2 * step)) / (12 * step)


def gradients(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare both forms of the gradient with finite differences of the rate."""
    for case in setting.cases("gradients"):
        ch, transmission = case.channels, case.transmission
        for name, design in case.iterates():
            W, theta = design
            aux = subject.auxiliaries(case.problem, design)
            P3 = subject.precoder_problem(case.problem, theta, aux)
            P5 = subject.phase_problem(case.problem, W, aux)
            field = (P5.omega - P5.Z @ theta.ravel()).reshape(theta.shape)
            nats, *free = rate_gradient(case.problem, design)
            scored = LN2 * subject.rate(ch, W, theta, transmission)
            differenced = _nats_by_roots(ch, design, transmission)
            evidence.same("the rate that is differenced", differenced, scored, name)
            along_W = case.problem.power.fill(complex_normal(case.rng, W.shape))
            along_phase = case.rng.standard_normal(theta.shape)
            slopes = (
                _slope(case, design, along_W, 0.0),
                _slope(case, design, 0.0, along_phase),
            )
            for by_W, by_phase in (
                free,
                (2 * (P3.C - P3.apply(W)), 2 * (theta.conj() * field).imag),
            ):
                found = np.vdot(by_W, along_W).real, np.vdot(by_phase, along_phase)
                sizes = np.sqrt(energy(by_W) * energy(along_W) / W.size), np.linalg.norm(by_phase)
                for block, ours, slope, size in zip(
                    ("precoders", "phases"), found, slopes, sizes, strict=True
                ):
                    error = abs(ours - slope) / (max(size, 0.01 * nats) or 1.0)
                    evidence.measure(f"gradient by the {block}", error, tol.FINITE_DIFFERENCE, name)


def _converged(case: Case) -> tuple[Result, bool]:
    """Run RJD until it stalls. Where it crawls, the accelerated solver takes it most of the way."""
    run = partial(solve, case.channels, transmission=case.transmission, max_iter=MOST_ITERATIONS)
    least = 1e-11 * run(start=case.start, max_iter=20).rate
    result = run(start=case.start, tol=least)
    if result.converged or result.stationarity <= tol.STATIONARY:
        return result, False
    ahead = run(method="accelerated", start=case.start, tol=1e-8, max_iter=5000)
    return run(start=(ahead.W, ahead.theta), tol=least), True


def stationary(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure the projected gradient after a run to convergence."""
    counts, helped = [], 0
    for case in setting.cases("stationarity"):
        result, crawled = _converged(case)
        stopping = Stopping(tol=0, max_iter=5)
        run = rjd(case.problem, Design(result.W, result.theta), stopping, steps_of(subject))
        residual = stationarity(case.channels, *run.design, case.transmission)
        evidence.measure(
            "relative projected gradient", residual, tol.STATIONARY, case.name, told=True
        )
        counts.append(result.iterations)
        helped += crawled
    note = f"The runs took from {min(counts):,} to {max(counts):,} iterations."
    if helped:
        note += (
            f" In {helped}, RJD was still crawling after {MOST_ITERATIONS:,}, and resumed from "
            "the accelerated solver's design."
        )
    evidence.show(doc.text(note))


def sdr_in_the_loop(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Run Algorithm 3 with SDR in place of ASO."""
    rows = []
    for index in range(max(setting.profile.full_cases // 2, 1)):
        for transmission in TRANSMISSIONS:
            rng = stream(setting.seed, "rjd-sdr", index, transmission)
            channels = Scenario(L=2, R=1, K=2, Mb=2, N=8, ap_x=(80, 120)).draw(rng)
            case = make_case(f"draw {index + 1}", channels, transmission, rng)
            stopping = Stopping(max_iter=setting.profile.sdr_iterations)
            steps = steps_of(subject)
            sdr_steps = replace(steps, update_phases=partial(sdr_phase_step, rng=rng))
            with_sdr = rjd(case.problem, case.start, stopping, sdr_steps)
            evidence.measure(
                "fall of the rate over an iteration",
                largest_fall(with_sdr.history),
                tol.ROUNDING,
                case.name,
            )
            measure_feasibility(evidence, case.name, channels, with_sdr.design)
            finals = rjd(case.problem, case.start, stopping, steps).rate, with_sdr.rate
            rows.append((case.name, *(f"{rate:.4f}" for rate in finals), finals[0] - finals[1]))
    caption = f"Final rates in bit/s/Hz, after at most {setting.profile.sdr_iterations} iterations."
    evidence.show(doc.table(("Case", "rjd", "rjd-sdr", "Difference"), rows, caption))


ASCENT = Check(
    id="ascent",
    title="Ascent and feasibility",
    question=(
        "In the corrected algorithm, does f1 rise at every block, and the rate over the W step "
        "and over each iteration, within "
        "the constraints?"
    ),
    formula=(
        "R(W^(t+1), theta^(t+1)) >= f_1 (W^(t+1), theta^(t+1)) >= f_1 (W^(t+1), theta^t) >= f_1 "
        "(W^t, theta^t) = R(W^t, theta^t)"
    ),
    method=(
        "The reference is followed block by block, from the start and from a late iterate, with "
        "continuous and 2-bit phases. The rate may fall over the θ step alone, so that is not "
        "required."
    ),
    run=ascent,
    catches=("sign in ω",),
    runs_on=any_channels,
)
GRADIENTS = Check(
    id="gradients",
    title="Gradients against finite differences",
    question="Are the gradients that P3 and P5 imply those of the rate?",
    formula=(
        "(partial R) / (partial X_k^*) = C_k - A X_k, quad (partial R) / (partial phi_n) = 2 "
        '"Im"(theta_n^* (omega - Z theta)_n)'
    ),
    method=(
        "Fourth-order central differences along random directions. Errors are relative to a "
        "typical directional derivative, or to 1% of the rate where the gradient is smaller."
    ),
    run=gradients,
    catches=("term (d) dropped",),
    runs_on=any_channels,
)
STATIONARITY = Check(
    id="stationarity",
    title="RJD ends at a stationary point",
    question="Is the rate's projected gradient near zero after a run to convergence?",
    formula='norm(Pi(x + nabla ln R) - x), quad x = (W_l \\/ sqrt(P_l^"max"), phi)',
    method=(
        "The compiled RJD runs until an iteration gains under 10⁻¹¹ of the rate. The reference "
        "then takes five more iterations, and must not leave the point."
    ),
    run=stationary,
    catches=("the other transmission's Q",),
    runs_on=any_channels,
)
SDR_LOOP = Check(
    id="rjd-sdr",
    title="SDR inside the loop",
    question="Does Algorithm 3 still ascend with SDR in place of ASO, and where does it end?",
    method=(
        "Both run from one start, on a scenario with two APs, two users and eight elements. The "
        "final rates are reported, not judged."
    ),
    run=sdr_in_the_loop,
    catches=("total for per-AP power",),
)
