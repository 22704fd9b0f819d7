"""The printed algorithm against a transcription of the manuscript."""

import numpy as np

from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.transcription import printed_iteration
from validation.checks.evidence import Check, Evidence
from validation.checks.subject import Subject

ITERATIONS = 3


def transcription(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Follow both readings of eq. (21) for some iterations."""
    for index, case in enumerate(
        (*setting.small_cases("printed", 4), *setting.full_cases("printed"))
    ):
        ch, (W, theta), literal = case.channels.replace(weights=1), case.start, index % 4 in (1, 2)
        if not np.all(ch.var_D > 0) or (theta.size and not case.has_phases):
            continue  # eq. (21) needs an invertible A, and eq. (40) an IRS that reflects
        method = "rjd-literal" if literal else "rjd-printed"
        found = subject.solve(
            ch, method, case.transmission, start=case.start, tol=0, max_iter=ITERATIONS
        )
        rates = [by_loops.rate(ch, W, theta, case.transmission)]
        for _ in range(ITERATIONS):
            W, theta = printed_iteration(ch, W, theta, literal)
            rates.append(by_loops.rate(ch, W, theta, case.transmission))
        for name, ours, theirs in (
            ("W", found.W, W),
            ("θ", found.theta, theta),
            ("rates", found.history, rates),
        ):
            evidence.same(f"{name} of {method}", ours, theirs, case.name, tol.LONG_RUN)


TRANSCRIPTION = Check(
    "printed-transcription",
    "The printed algorithm is the manuscript's",
    "Is what we call the printed algorithm really eqs. (14) to (40)?",
    "",
    "The equations were typed in a second time, with plain loops and no shared code. Both versions "
    f"run {ITERATIONS} iterations, with U in eq. (21) as printed and with Ū.",
    transcription,
)
