"""The corrected Algorithm 3 never goes downhill, and never leaves the feasible set."""

import numpy as np

from refimpl import Design, solve
from refimpl.model.design import on_circle
from refimpl.rjd.auxiliaries import surrogate
from validation.cases.networks import LATE, Case, Setting
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_fall, measure_feasibility

FOLLOWED_ITERATIONS = 4


def _follow_blocks(
    case: Case, start: Design, bits: int | None, subject: Subject, evidence: Evidence
) -> None:
    """Run the NumPy steps one block at a time, and measure f1 and the rate between the blocks."""
    channels, problem = case.channels, case.problem

    def rate(design: Design) -> float:
        return subject.rate(channels, *design, case.transmission)

    before = Design(start.W, on_circle(start.theta, channels.alpha, bits))
    aux = subject.auxiliaries(problem, before)
    for _ in range(FOLLOWED_ITERATIONS):
        theta = before.theta
        P3 = subject.precoder_problem(problem, theta, aux)
        W = subject.solve_precoders(P3, before.W).W
        after_W_step = Design(W, theta)

        if case.has_phases:
            P5 = subject.phase_problem(problem, W, aux)
            theta = subject.aso(P5, theta.ravel(), bits).reshape(theta.shape)
        after = Design(W, theta)
        next_aux = subject.auxiliaries(problem, after)

        f1 = [
            surrogate(problem, before, aux),
            surrogate(problem, after_W_step, aux),
            surrogate(problem, after, aux),
            surrogate(problem, after, next_aux),
        ]
        rate_before = rate(before)
        over_W_step = np.array([rate_before, rate(after_W_step)])
        over_iteration = np.array([rate_before, rate(after)])
        measure_fall(evidence, "fall of f1 in a block", np.array(f1), case.name)
        measure_fall(evidence, "fall of the rate over the W step", over_W_step, case.name)
        measure_fall(evidence, "fall of the rate over an iteration", over_iteration, case.name)
        measure_feasibility(evidence, channels, after, case.name, bits=bits)

        before = after
        aux = next_aux


def _follow_compiled_run(case: Case, bits: int | None, evidence: Evidence) -> None:
    """Measure a whole run from a fresh random start."""
    streams = case.start.W.shape[-1]
    result = solve(case.channels, "rjd", case.transmission, streams, bits, seed=case.rng)
    measure_fall(evidence, "fall of the rate in a compiled run", result.history, case.name)
    measure_feasibility(evidence, case.channels, result, case.name, bits=bits)


def check_ascent(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that no block lowers the surrogate f1, and that no iteration lowers the rate.

    Each block maximises f1 over its own variables, so a fall beyond rounding means that it solves
    the wrong subproblem. A late iterate is tried too, since there the true gains are too small to
    hide a mistake.
    """
    for case in setting.cases("ascent"):
        for bits in (None, 2):
            _follow_blocks(case, case.start, bits, subject, evidence)
            _follow_compiled_run(case, bits, evidence)
        _follow_blocks(case, case.after(LATE), None, subject, evidence)


ASCENT = Check(
    id="ascent",
    title="Ascent and feasibility",
    question=(
        "In the corrected algorithm, does f1 rise at every block, and the rate over the W step "
        "and over each iteration, within the constraints?"
    ),
    formula=(
        "R(W^(t+1), theta^(t+1)) >= f_1 (W^(t+1), theta^(t+1)) >= f_1 (W^(t+1), theta^t) >= f_1 "
        "(W^t, theta^t) = R(W^t, theta^t)"
    ),
    method=(
        "The plain NumPy code is followed block by block, from the start and from a late iterate, "
        "with continuous and 2-bit phases. The rate may fall over the θ step alone, so that is "
        "not required."
    ),
    run=check_ascent,
    catches=("sign in ω",),
    runs_on=any_channels,
)
