"""The reduced coordinates, and convergence at high SNR."""

from functools import partial

import numpy as np

from refimpl import Design, Scenario
from refimpl.ascent.high_snr import reduced
from refimpl.methods import prepare
from refimpl.runs import Stopping
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, stream
from validation.cases.optima import known_optima
from validation.cases.residuals import largest_fall
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility
from validation.report import document as doc

MOST_ITERATIONS = 60  # about 15 are usual, and the plain ascent needs over 500


def high_snr(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the twins, and solve from 20 to 60 dB."""
    for case in setting.wider_cases("reduced", 1):
        if case.transmission == "coherent":
            ch, (W, theta) = case.channels, case.start
            start = Design(W, ch.alpha * theta / abs(theta))
            problem = case.problem.holding(np.arange(theta.size) == 0)
            two = Stopping(tol=0, max_iter=2)
            ours = reduced.ascend_roughly(subject.in_numpy(problem), start, two)
            twin = reduced.ascend_roughly(prepare(problem, "compiled"), start, two)
            evidence.same(
                "twenty steps of the two back ends",
                np.append(*ours.design),
                np.append(*twin.design),
                case.name,
                tol.LONG_RUN,
            )
            ends = [by_loops.rate(ch, *design, "coherent") for design in (start, ours.design)]
            evidence.same("reported rate", ours.history[[0, -1]], ends, case.name)
            evidence.holds("runs that gain nothing on a random start", ends[1] > ends[0], case.name)
    for known in known_optima(setting.seed, 1, (50, 60)):
        found = subject.accelerated(known.channels, seed=setting.seed).rate
        evidence.measure(
            "distance from a known optimum (bit/s/Hz)",
            abs(known.rate - found),
            tol.OPTIMUM_ACCELERATED,
            known.name,
            told=True,
        )
    counts = []
    for index, p_max in enumerate((1.0, 100.0, 1e4)[: 1 + 2 * setting.profile.full_cases]):
        ch, name = (
            Scenario(p_max=p_max, kappa2=0).draw(stream(setting.seed, "high SNR", index)),
            f"{p_max:g} W",
        )
        run = partial(subject.accelerated, ch, transmission="coherent")
        found = run(max_iter=MOST_ITERATIONS)
        again = run(start=(found.W, found.theta), tol=1e-7, max_iter=MOST_ITERATIONS)
        evidence.holds("runs that do not converge", found.converged, name)
        evidence.measure(
            "relative projected gradient after a restart",
            again.stationarity,
            tol.STATIONARY,
            name,
            told=True,
        )
        evidence.same(
            "reported rate", found.rate, by_loops.rate(ch, found.W, found.theta, "coherent"), name
        )
        evidence.measure("fall of the rate", largest_fall(found.history), tol.ROUNDING, name)
        measure_feasibility(evidence, name, ch, Design(found.W, found.theta))
        counts.append(f"{found.evaluations} at {name}")
    evidence.show(doc.text(f"Evaluations of the rate: {', '.join(counts)}."))


HIGH_SNR = Check(
    id="high-snr",
    title="The accelerated solver at high SNR",
    question="With coherent APs and perfect CSI, does it converge in few steps at any power?",
    formula="X = Y + P^(-1) F^H (V + F P^(-1) F^H)^(-1) (B - F Y)",
    method=(
        "The compiled steps in these coordinates must follow their NumPy twin, and reach the known "
        f"optima at 50 and 60 dB. On the manuscript's scenario, {MOST_ITERATIONS} iterations "
        f"must suffice."
    ),
    run=high_snr,
    catches=("reduced steps with weights ignored",),
)
