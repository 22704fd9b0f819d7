"""The printed and the mended algorithm, each against a transcription of its equations."""

from typing import Any

import numpy as np

from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.transcriptions.corrected import mended_algorithm
from validation.cases.transcriptions.printed import printed_iteration
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

ITERATIONS = 3
STOP = 0.03  # bit/s/Hz


def printed(setting: Setting, subject: Subject, evidence: Evidence) -> None:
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


def mended(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Follow the erratum's pseudocode on both back ends: to its stop, or on a full draw a while."""
    small = [
        (case, 50) for case in setting.small_cases("erratum", min(setting.profile.small_cases, 5))
    ]
    full = [(case, 2) for case in setting.full_cases("erratum", min(setting.profile.full_cases, 1))]
    for case, most in (*small, *full):
        ch, is_common = case.channels.replace(weights=1), case.transmission == "coherent"
        if not np.all(ch.var_D > 0):
            continue  # eq. (21) needs an invertible A
        expected = mended_algorithm(ch, *case.start, is_common, STOP, most)
        for backend in ("reference", "compiled"):
            limits: dict[str, Any] = {"tol": STOP, "max_iter": most, "backend": backend}
            found = subject.solve(ch, "rjd", case.transmission, start=case.start, **limits)
            ours = {"W": found.W, "θ": found.theta, "rates": found.history}
            for (name, own), theirs in zip(ours.items(), expected, strict=True):
                evidence.same(name, own, theirs, f"{case.name}, {backend}", tol.LONG_RUN)


PRINTED = Check(
    id="printed-transcription",
    title="The printed algorithm is the manuscript's",
    question="Is what we call the printed algorithm really eqs. (14) to (40)?",
    method=(
        "The equations were typed in a second time, with plain loops and no shared code. Both "
        f"versions run {ITERATIONS} iterations, with U in eq. (21) as printed and with Ū."
    ),
    run=printed,
    catches=("kernels drop the error", "Ū for U in the literal algorithm"),
)
MENDED = Check(
    id="erratum-transcription",
    title="The erratum's algorithm is the one that we run",
    question="Would someone who types in the erratum's pseudocode get our RJD?",
    method=(
        "The pseudocode was typed in step by step, with no shared code. Both versions run from one "
        "start, with separate and with common symbols, and must stop at the same iteration."
    ),
    run=mended,
    catches=("stop at the wrong gain",),
    usual_seconds=3,
)
