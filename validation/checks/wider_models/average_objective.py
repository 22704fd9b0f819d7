"""The solver for eq. (9): its sampled objective, its gradient, and its gain on fresh errors."""

import numpy as np

from refimpl import Channels, Design, Scenario
from refimpl.arrays import LN2
from refimpl.ascent.average import fixed_errors
from refimpl.choices import Transmission
from refimpl.model.problem import make_problem
from refimpl.rjd.start import random_start
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility
from validation.checks.solvers.stationarity_residual import STEP
from validation.report import document as doc

BATCHES, BATCH, FRESH = 60, 100, 6000


def average_objective(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check the objective and its gradient, then what the solver makes of them."""
    for index, case in enumerate(setting.wider_cases("average", 1)):
        errors = {
            key: 5 * value for key, value in vars(case.channels).items() if key.startswith("var_")
        }
        ch, transmission, name = case.channels.replace(**errors), case.transmission, case.name
        W, theta = design = Design(
            case.start.W, ch.alpha * case.start.theta / abs(case.start.theta)
        )
        objectives = [
            subject.sampled_gradient(fixed_errors(ch, BATCH, case.rng)) for _ in range(BATCHES)
        ]
        problem = make_problem(ch, transmission)
        values = [objective(problem, design).nats / LN2 for objective in objectives]
        fresh = subject.average_rate(
            ch, W, theta, transmission, samples=BATCHES * BATCH, seed=case.rng
        )
        evidence.mean_is(
            "objective against the average rate",
            values - fresh.samples.reshape(BATCHES, -1).mean(axis=1),
            0,
            name,
        )
        along_W, along_phase = (
            by_loops.gaussian(case.rng, *W.shape),
            case.rng.standard_normal(theta.shape),
        )
        at, up, down = (
            objectives[0](problem, Design(W + t * along_W, theta * np.exp(1j * t * along_phase)))
            for t in (0, STEP, -STEP)
        )
        slope = np.vdot(at.by_W, along_W).real + at.by_phase @ along_phase.ravel()
        evidence.measure(
            "gradient",
            abs(slope - (up.nats - down.nats) / (2 * STEP)) / at.nats,
            tol.FINITE_DIFFERENCE,
            name,
        )
        if index == 0 or setting.profile.complete:
            _solved(ch, design, transmission, name, subject, evidence)
    if setting.profile.full_cases:
        ch = Scenario(L=3, R=1, K=2, N=10, kappa2=0.1).draw(0)
        start = random_start(make_problem(ch), np.random.default_rng(0))
        gain = _solved(ch, start, "coherent", "κ² = 0.1", subject, evidence)
        evidence.holds("no gain of 1% where the error is large", gain > 0.01, "κ² = 0.1")
        evidence.show(doc.text(f"On a small network with κ² = 0.1, it gained {doc.percent(gain)}."))


def _solved(
    ch: Channels,
    start: Design,
    transmission: Transmission,
    name: str,
    subject: Subject,
    evidence: Evidence,
) -> float:
    """Return the relative gain over the bound's design, on fresh errors."""
    bound, found = (
        subject.accelerated(ch, transmission=transmission, start=start, objective=aim)
        for aim in ("rate", "average")
    )
    before, after = (
        subject.average_rate(ch, r.W, r.theta, transmission, samples=FRESH, seed=1).samples
        for r in (bound, found)
    )
    error = np.std(before - after) / np.sqrt(FRESH) + tol.ROUNDING
    evidence.measure(
        "z-score, loss against the bound's design",
        np.mean(before - after) / error,
        tol.Z_LIMIT,
        name,
    )
    evidence.same(
        "reported rate", found.rate, by_loops.rate(ch, found.W, found.theta, transmission), name
    )
    measure_feasibility(evidence, name, ch, Design(found.W, found.theta))
    return float(after.mean() / before.mean() - 1)


AVERAGE = Check(
    id="average-objective",
    title="Maximising eq. (9) itself",
    question=(
        "Is the sampled objective eq. (9), is its gradient right, and is its design no worse "
        "on fresh errors?"
    ),
    method=(
        "The objective is compared with the average rate, which is checked above, and its "
        "gradient with "
        "central differences. Both designs are scored on the same fresh errors."
    ),
    run=average_objective,
    catches=("fixed errors without ΔG",),
    usual_seconds=3,
)
