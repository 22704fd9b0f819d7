"""The printed and the corrected algorithm, each against a transcription of its equations.

The transcriptions are in validation/cases/transcriptions/. Like the manuscript, they give all users
the weight 1. They also need eq. (21)'s matrix A to be invertible, which a CSI error on every direct
link ensures, so other networks are passed over.
"""

import itertools
from functools import partial

import numpy as np

from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.transcriptions.corrected import corrected_algorithm
from validation.cases.transcriptions.printed import printed_iteration
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

ITERATIONS = 3  # of the printed algorithm

# The corrected algorithm runs to its stop on small networks, and only a while on full-size ones.
STOPPING_GAIN = 0.03  # bit/s/Hz
MOST_ITERATIONS_IF_SMALL = 50
MOST_ITERATIONS_IF_FULL = 2


def _has_invertible_A(case: Case) -> bool:
    return bool(np.all(case.channels.var_D > 0))


def _compare_printed(case: Case, method: str, subject: Subject, evidence: Evidence) -> None:
    """Compare "rjd-literal", which has U in eq. (21), or "rjd-printed", which has Ū."""
    channels = case.channels.replace(weights=1)
    result = subject.solve(
        channels, method, case.transmission, start=case.start, tol=0, max_iter=ITERATIONS
    )

    W, theta = case.start
    rates = [by_loops.rate(channels, W, theta, case.transmission)]
    for _ in range(ITERATIONS):
        W, theta = printed_iteration(channels, W, theta, literal=method == "rjd-literal")
        rates.append(by_loops.rate(channels, W, theta, case.transmission))

    compare = partial(evidence.same, case=case.name, tolerance=tol.LONG_RUN)
    compare(f"W of {method}", result.W, W)
    compare(f"θ of {method}", result.theta, theta)
    compare(f"rates of {method}", result.history, rates)


def check_printed_algorithm(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare refimpl's printed algorithm with eqs. (14) to (40), typed in a second time.

    The report finds that the algorithm as printed does not ascend. That is fair to the authors only
    if what we run is what they printed.
    """
    cases = (*setting.small_cases("printed", 4), *setting.full_cases("printed"))
    # The cases alternate between the transmissions, so this order tries each method with each.
    methods = itertools.cycle(("rjd-printed", "rjd-literal", "rjd-literal", "rjd-printed"))
    for case, method in zip(cases, methods, strict=False):
        irs_reflects_nothing = case.start.theta.size > 0 and not case.has_phases
        if _has_invertible_A(case) and not irs_reflects_nothing:  # Eq. (40) needs α > 0.
            _compare_printed(case, method, subject, evidence)


def _compare_corrected(case: Case, max_iter: int, subject: Subject, evidence: Evidence) -> None:
    """Compare RJD on both back ends. Their histories agree only if they stop together too."""
    channels = case.channels.replace(weights=1)
    is_coherent = case.transmission == "coherent"
    W, theta, rates = corrected_algorithm(
        channels, *case.start, is_coherent, STOPPING_GAIN, max_iter
    )

    run = partial(subject.solve, channels, "rjd", case.transmission, start=case.start)
    for backend in ("reference", "compiled"):
        result = run(tol=STOPPING_GAIN, max_iter=max_iter, backend=backend)
        compare = partial(evidence.same, case=f"{case.name}, {backend}", tolerance=tol.LONG_RUN)
        compare("W", result.W, W)
        compare("θ", result.theta, theta)
        compare("rates", result.history, rates)


def check_corrected_algorithm(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare RJD with the erratum's pseudocode, typed in step by step.

    The other checks test our code. This one shows that their findings hold for the erratum too.
    """
    for case in setting.small_cases("erratum", min(setting.profile.small_cases, 5)):
        if _has_invertible_A(case):
            _compare_corrected(case, MOST_ITERATIONS_IF_SMALL, subject, evidence)
    for case in setting.full_cases("erratum", min(setting.profile.full_cases, 1)):
        if _has_invertible_A(case):
            _compare_corrected(case, MOST_ITERATIONS_IF_FULL, subject, evidence)


PRINTED = Check(
    id="printed-transcription",
    title="The printed algorithm is the manuscript's",
    question="Is what we call the printed algorithm really eqs. (14) to (40)?",
    method=(
        "The equations were typed in a second time, with plain loops and no shared code. Both "
        f"versions run {ITERATIONS} iterations, with U in eq. (21) as printed and with Ū."
    ),
    run=check_printed_algorithm,
    catches=("kernels drop the error", "Ū for U in the literal algorithm"),
)
CORRECTED = Check(
    id="erratum-transcription",
    title="The erratum's algorithm is the one that we run",
    question="Would someone who types in the erratum's pseudocode get our RJD?",
    method=(
        "The pseudocode was typed in step by step, with no shared code. Both versions run from "
        "one start, in noncoherent and in coherent transmission, and must stop at the same "
        "iteration."
    ),
    run=check_corrected_algorithm,
    catches=("stop at the wrong gain",),
    usual_seconds=3,
)
