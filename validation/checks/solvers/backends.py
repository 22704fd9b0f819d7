"""The compiled kernels against the reference, and the accelerated solver's promises."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from refimpl import Design, Scenario, solve, stationarity
from refimpl.arrays import LN2
from refimpl.ascent.gradients import rate_gradient
from refimpl.kernels import ascent, network, phases, precoder, relaxation
from refimpl.kernels.jit import entry
from refimpl.methods import prepare
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.design import on_circle
from refimpl.rjd.bcd import rjd
from refimpl.rjd.precoder import diagonal_blocks
from refimpl.runs import Stopping
from refimpl.tolerances import PRECODER_ITERATIONS, STEPS_PER_ITERATION, SWEEP_GAIN, SWEEPS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, stream
from validation.cases.residuals import largest_fall, relative
from validation.checks.framework.check import Check, any_channels, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.checks.solvers.convergence import measure_feasibility
from validation.report import document as doc

ITERATIONS = 6  # In a large network, the last of these begins with steps on the precoders alone.
SMALL = Scenario(L=3, K=3, R=1, N=10)
LARGE = Scenario(L=40, K=6, R=4, N=50, Mu=1, p_max=1e-3)


def _twin_steps(case: Case, design: Design, subject: Subject) -> Iterator[tuple[str, Any, Any]]:
    """Yield each step's name with its compiled and its reference result, from the same input."""
    ch = case.channels
    problem = case.problem
    net = network.pack(problem)
    X, u = network.pack_design(problem, design)
    point = entry(ascent.evaluate)(net, X, u, problem.phases.movable)
    twin = point.aux
    aux = subject.auxiliaries(problem, design)
    yield "rate", twin.nats / LN2, subject.rate(ch, *design, case.transmission)
    yield "M = w Y Ū Yᴴ", twin.M, aux.weighted(ch)[1] * ch.noise[:, None, None]

    P3 = subject.precoder_problem(problem, design.theta, aux)
    A, C = entry(precoder.precoder_problem)(net, twin)
    limits = by_loops.antenna_limits(ch)
    watts = limits[:, None, :, None]  # It multiplies W.
    root = np.sqrt(limits).ravel()
    yield "A", A, diagonal_blocks(P3.A * np.outer(root, root), len(A))
    yield "C", network.unpack_design(problem, C, u).W, P3.C * watts
    on_kernels = prepare(problem, "compiled")
    W = on_kernels.precoders_alone().rjd(design, Stopping(tol=0, max_iter=1)).design.W
    yield "P3's objective", P3.value(W), P3.value(subject.solve_precoders(P3, design.W).W)

    if np.all(ch.var_D > 0):  # P3 is then strictly convex, so both must take one path
        two = Stopping(tol=0, max_iter=2)
        in_numpy = rjd(problem, design, two, steps_of(subject))
        yield "rate after two iterations", on_kernels.rjd(design, two).rate, in_numpy.rate

    nats, by_W, by_phase = rate_gradient(problem, design)
    by_W = by_W * ch.serving[:, :, None, None]
    by_X, _ = network.pack_design(problem, Design(by_W * watts, design.theta))
    expected = np.append(by_X.ravel().view(float), by_phase[: len(u)])
    yield "gradient, with the rate", np.append(point.gradient, nats), np.append(expected, nats)

    if case.has_phases:
        P5 = subject.phase_problem(problem, W, aux)
        X, _ = network.pack_design(problem, Design(W, design.theta))
        Z, omega = entry(phases.phase_problem)(net, X, twin)
        yield "Z", Z[0] + 1j * Z[1], ch.alpha**2 * P5.Z
        yield "ω", omega, ch.alpha * P5.omega
        for bits in (None, 2):
            start = on_circle(design.theta.ravel(), ch.alpha, bits)
            found = relaxation.aso(P5, start, bits, SWEEP_GAIN, SWEEPS)
            expected = subject.aso(P5, start, bits)
            yield "P5's objective after ASO", P5.value(found), P5.value(expected)


def compiled(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the back ends step by step."""
    for case in setting.cases("compiled"):
        for name, design in case.iterates():
            for step, found, expected in _twin_steps(case, design, subject):
                evidence.measure(step, relative(found, expected), tol.ROUNDING, name)
        found, expected = (
            solve(
                case.channels,
                "accelerated",
                case.transmission,
                start=case.start,
                max_iter=1,
                backend=backend,
            ).rate
            for backend in ("compiled", "reference")
        )
        evidence.measure(
            "rate after ten quasi-Newton steps", relative(found, expected), tol.ROUNDING, case.name
        )


def same_path(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the first iterations of the accelerated solver on the two back ends."""
    rows = []
    for size, scenario in (("small", SMALL), ("large", LARGE)):
        channels = scenario.draw(stream(setting.seed, "same path", size))
        for transmission in TRANSMISSIONS:
            name = f"{size}, {transmission}"
            run = partial(subject.solve, channels, "accelerated", transmission, tol=0)
            ours = run(max_iter=ITERATIONS, backend="reference")
            twin = run(max_iter=ITERATIONS, backend="compiled")
            apart = abs(twin.evaluations / ours.evaluations - 1)
            evidence.measure("evaluations", apart, tol.SAME_EVALUATIONS, name)
            difference = abs(twin.rate - ours.rate)
            evidence.measure("rate (bit/s/Hz)", difference, tol.SAME_RATE, name, told=True)
            if size == "large" and transmission == "noncoherent":
                least = (ITERATIONS + PRECODER_ITERATIONS) * STEPS_PER_ITERATION
                evidence.holds("runs without precoder steps", ours.evaluations > least, name)
            rows.append((name, ours.evaluations, twin.evaluations, f"{ours.rate:.6f}", difference))
    columns = ("Network", "Evaluations, NumPy", "Compiled", "Rate, NumPy", "Difference")
    evidence.show(doc.table(columns, rows, f"After {ITERATIONS} iterations, in bit/s/Hz."))


def accelerated(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that it ends feasible, stationary and no lower than it began."""
    evaluations = []
    for case in setting.cases("accelerated"):
        ch, transmission = case.channels, case.transmission
        for bits in (None, 2):
            start = Design(case.start.W, on_circle(case.start.theta, ch.alpha, bits))
            result = subject.accelerated(
                ch, transmission=transmission, bits=bits, start=start, tol=1e-6, max_iter=5000
            )
            design = Design(result.W, result.theta)
            residual = stationarity(ch, *design, transmission, bits=bits)
            evidence.measure("relative projected gradient", residual, tol.STATIONARY, case.name)
            measure_feasibility(evidence, case.name, ch, design, bits)
            first, last = (subject.rate(ch, *at, transmission) for at in (start, design))
            evidence.measure(
                "fall from the start",
                largest_fall(np.append(first, result.history)),
                tol.ROUNDING,
                case.name,
            )
            evidence.measure(
                "reported against recomputed rate",
                relative(result.rate, last),
                tol.ROUNDING,
                case.name,
            )
            evaluations += [result.evaluations] if bits is None else []
    evidence.show(
        doc.text(
            f"With continuous phases it took from {min(evaluations):,} to {max(evaluations):,} "
            "evaluations of the rate."
        )
    )


COMPILED = Check(
    id="compiled",
    title="Compiled kernels against the reference",
    question="Does every compiled step give what its NumPy twin gives?",
    formula="Y macron(U) = V^(-1) B, quad Y macron(U) Y^H = V^(-1) B B^H T^(-1)",
    method=(
        "Both get the same input at each step. The kernels use the identities above and never form "
        "Ū. P3 is compared by its objective, since its minimiser need not be unique."
    ),
    run=compiled,
    catches=("term (a) dropped", "error in G left out of A"),
    runs_on=factored_channels,
)
SAME_PATH = Check(
    id="same-path",
    title="One algorithm on both back ends",
    question=(
        "From one start, does the accelerated solver take the same path in NumPy and compiled?"
    ),
    method=(
        f"Both run {ITERATIONS} iterations at ordinary SNR, on a small network and on one with "
        f"{LARGE.L} APs and {LARGE.R * LARGE.N} elements. The large one must take the extra steps "
        "on the precoders alone."
    ),
    run=same_path,
    catches=("kernels drop the error",),
)
ACCELERATED = Check(
    id="accelerated",
    title="The accelerated solver is stationary",
    question="Does the accelerated solver end feasible, stationary and no lower than its start?",
    method=(
        "It runs with tol = 10⁻⁶, with continuous and 2-bit phases. The reference recomputes the "
        "rate and the projected gradient, which for discrete phases covers the precoders alone."
    ),
    run=accelerated,
    catches=("accelerated stops early",),
    runs_on=any_channels,
)
