"""What `solve` does around its steps: the start, the stop, more starts, and rounding."""

from functools import partial

import numpy as np

from refimpl import Design, Scenario
from refimpl.ascent import plain
from refimpl.ascent.starts import numbered_start
from refimpl.methods import prepare
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility

GAIN = 3e-3


def _start(case: Case, evidence: Evidence) -> None:
    ch, (W, theta) = case.channels, case.start
    d = W.shape[-1]
    matched = np.array(
        [[by_loops.link(ch, theta, l, k).conj().T[:, :d] for k in range(ch.K)] for l in range(ch.L)]
    )
    scale = np.sqrt(ch.p_max / by_loops.powers(matched))[:, None, None, None]
    evidence.same("start against MRT at full power", W, matched * scale, case.name)
    evidence.holds(
        "wrong default streams",
        random_start(case.problem, case.rng).W.shape[-1] == min(ch.Mb, ch.Mu),
        case.name,
    )


def _rjd(case: Case, subject: Subject, evidence: Evidence) -> None:
    ch, name = case.channels, case.name
    run = partial(subject.solve, ch, "rjd", case.transmission, start=case.start, tol=GAIN)
    ours, twin = run(backend="reference"), run(backend="compiled")
    evidence.same("whole runs of the two back ends", ours.history, twin.history, name, tol.LONG_RUN)
    gains = np.diff(ours.history)
    evidence.holds(
        "stops at the wrong iteration",
        ours.converged and gains[-1] < GAIN <= gains[:-1].min(initial=1),
        name,
    )
    cut = run(backend="reference", tol=0, max_iter=2)
    evidence.holds(
        "runs that miscount",
        (cut.iterations, cut.converged, cut.evaluations) == (2, False, 3),
        name,
    )
    evidence.same(
        "reported rate", cut.rate, by_loops.rate(ch, cut.W, cut.theta, case.transmission), name
    )
    once = run(bits=2, rounding="once")
    grid = ch.alpha * np.array([1, 1j, -1, -1j])
    nearest = grid[np.abs(twin.theta[..., None] - grid).argmin(axis=-1)]
    evidence.same(
        "rounding once", once.rate, by_loops.rate(ch, twin.W, nearest, case.transmission), name
    )
    shared = np.random.default_rng(1)
    given = {"start": None, "streams": min(ch.Mb, ch.Mu), "max_iter": 3}
    singles = [run(seed=shared, **given).rate]
    for index in (1, 2):
        later = numbered_start(case.problem, index, shared)
        singles.append(run(start=later, max_iter=3).rate)
    evidence.same(
        "best of three starts",
        run(seed=np.random.default_rng(1), starts=3, **given).rate,
        max(singles),
        name,
    )


def _accelerated(case: Case, subject: Subject, evidence: Evidence) -> None:
    run = partial(subject.solve, case.channels, "accelerated", case.transmission, start=case.start)
    ours, twin = (run(backend=backend, tol=0, max_iter=2) for backend in ("reference", "compiled"))
    evidence.same(
        "two accelerated iterations of both", ours.history, twin.history, case.name, tol.LONG_RUN
    )
    ours, twin = (run(backend=backend, tol=0.03) for backend in ("reference", "compiled"))
    alike = (ours.iterations, ours.converged, ours.evaluations) == (
        twin.iterations,
        True,
        twin.evaluations,
    )
    evidence.holds("accelerated runs that stop apart", alike, case.name)


def _quantised(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Fix the phases in stages by separate code, with the compiled ascent in between."""
    for bits, transmission in zip((1, 2), TRANSMISSIONS, strict=True):
        ch, name = Scenario(N=7).draw(stream(setting.seed, "stages", bits)), f"{bits} bits"
        start = random_start(make_problem(ch, bits=bits), stream(setting.seed, "stages"))
        run = partial(subject.solve, ch, "accelerated", transmission, start=start)
        smooth, step = run(), 2 * np.pi / 2**bits
        design, loose = Design(smooth.W, smooth.theta), list(range(smooth.theta.size))
        problem = prepare(make_problem(ch, transmission), "compiled")
        for stages_left in range(10, 0, -1):
            angles = np.angle(design.theta).ravel()
            off = angles - step * np.round(angles / step)
            loose.sort(key=lambda n: (abs(off[n]), n))
            fixed, loose = loose[: (count := int(np.ceil(len(loose) / stages_left)))], loose[count:]
            theta = design.theta.flatten()
            theta[fixed] = np.exp(1j * step * np.round(angles[fixed] / step))
            held = ~np.isin(np.arange(len(theta)), loose)
            design = Design(design.W, theta.reshape(ch.R, ch.N))
            design = plain.ascend(problem.holding(held), design, Stopping(max_iter=2)).design
        found = run(bits=bits)
        measure_feasibility(evidence, name, ch, Design(found.W, found.theta), bits)
        staged = by_loops.rate(ch, *design, transmission)
        evidence.measure(
            "discrete result below a staged rounding", 1 - found.rate / staged, tol.LONG_RUN, name
        )
        again = subject.solve(
            ch, "rjd", transmission, bits=bits, start=(found.W, found.theta), max_iter=1
        )
        evidence.measure(
            "what one more discrete sweep gains (bit/s/Hz)",
            again.rate - found.rate,
            0.01,
            name,
            told=True,
        )


def stop_rules(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Restate each rule, and compare whole runs of the two back ends."""
    for case in setting.small_cases("stop rules", 2):
        _start(case, evidence)
        _rjd(case, subject, evidence)
        _accelerated(case, subject, evidence)
    _quantised(setting, subject, evidence)
    ch, rng = Scenario(L=1, K=1, N=2000).draw(), stream(setting.seed, "uniform")
    u = random_start(make_problem(ch), rng).theta.ravel()
    evidence.mean_is(
        "uniform starting phases", np.column_stack([u, u**2, u**3]), 0, "6,000 elements"
    )


STOP_RULES = Check(
    id="stop-rules",
    title="Starts, stops and rounding",
    question=(
        "Does a run start and stop as documented, keep the best of its starts, and round as it "
        "says?"
    ),
    method=(
        "Iteration counts and discrete rates in the verdicts rest on these rules. Each is restated "
        "in separate code, and whole runs of the two back ends must agree."
    ),
    run=stop_rules,
    catches=("stop at the wrong gain",),
    usual_seconds=3,
)
