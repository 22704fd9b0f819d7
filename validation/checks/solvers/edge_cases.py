"""Other units, and networks at the edge of what is sensible."""

from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design, solve
from refimpl.model.problem import make_problem
from refimpl.rjd.bcd import rjd
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, rescaled, stream
from validation.cases.residuals import largest_fall, relative
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.checks.solvers.convergence import measure_feasibility


def _edges(ch: Channels) -> Iterator[tuple[str, Channels]]:
    for power in (1e-6, 1e3):
        yield f"{power:g} W", ch.replace(p_max=power)
    yield "no CSI error", ch.without_error()
    for name, users in (("silent user", 0.0), ("twin users", 1.0)):
        copies = {link: np.array(getattr(ch, link)) for link in ("D", "G", "var_D", "var_G")}
        for array in copies.values():
            array[:, 0] = users * array[:, -1]
        yield name, ch.replace(**copies)


def edge_cases(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Change the units, and run on degenerate networks."""
    small = () if setting.draws else setting.small_cases("edges", setting.profile.small_cases // 2)
    for case in (*small, *setting.full_cases("edges")):
        transmission = case.transmission
        few = Stopping(tol=0, max_iter=3)
        rates = []
        for factor in (1.0, 1e-6, 1e6):
            ch = rescaled(case.channels, factor)
            solved = solve(ch, "rjd", transmission, start=case.start).rate
            by_steps = rjd(make_problem(ch, transmission), case.start, few, steps_of(subject))
            rates.append([solved, by_steps.rate])
            change = relative(np.array(rates[-1]), np.array(rates[0]))
            evidence.measure(
                "change of the rate with the units", change, tol.SCALE_INVARIANCE, case.name
            )
        for edge, ch in _edges(case.channels):
            name = f"{case.name}, {edge}"
            problem = make_problem(ch, transmission)
            start = random_start(problem, stream(setting.seed, edge))
            run = rjd(problem, start, few, steps_of(subject))
            results = [
                solve(ch, m, transmission, start=start, max_iter=50) for m in ("rjd", "accelerated")
            ]
            for design, history in [run[:2], *((Design(r.W, r.theta), r.history) for r in results)]:
                evidence.measure(
                    "fall of the rate over an iteration", largest_fall(history), tol.ROUNDING, name
                )
                measure_feasibility(evidence, name, ch, design)


EDGES = Check(
    id="edge-cases",
    title="Units and degenerate networks",
    question=(
        "Is the result free of the units, and do degenerate networks give finite, feasible, "
        "ascending runs?"
    ),
    method=(
        "D and G are scaled by 10⁻⁶ and 10⁶, with the noise and their variances to match. Then "
        "come powers of 10⁻⁶ and 10³ W, no CSI error, a user with all-zero channels, and two "
        "identical users."
    ),
    run=edge_cases,
    catches=("fixed floor added to the noise",),
    runs_on=factored_channels,
    usual_seconds=3,
)
