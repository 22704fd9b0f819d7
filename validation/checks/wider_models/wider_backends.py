"""The compiled solvers against NumPy, for a free modulus and for cascaded channels."""

from functools import partial

import numpy as np

from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_reported_rate

ITERATIONS = {"rjd": 3, "accelerated": 1}


def _compare_back_ends(case: Case, subject: Subject, evidence: Evidence) -> None:
    """From one start, both back ends must pass through the same rates."""
    channels, transmission = case.channels, case.transmission
    starts = {"free": case.start, "fixed": case.start_on_circle}
    for method, iterations in ITERATIONS.items():
        run = partial(subject.solve, channels, method, transmission, tol=0, max_iter=iterations)
        for modulus, start in starts.items():
            reference = run(modulus=modulus, start=start, backend="reference")
            compiled = run(modulus=modulus, start=start, backend="compiled")

            name = f"{method}, {modulus} modulus"
            evidence.same(name, reference.history, compiled.history, case.name, tol.LONG_RUN)
            measure_reported_rate(evidence, channels, compiled, transmission, case.name)


def _compare_product_with_factors(case: Case, subject: Subject, evidence: Evidence) -> None:
    """With no error in G and S, their product is the same network and must give the same design."""
    factored = case.channels.replace(var_G=0, var_S=0)
    product = np.einsum("lrnb,rknu->lrknbu", case.channels.S.conj(), case.channels.G)
    cascaded = factored.without_irs().replace(cascaded=product)

    streams = min(factored.Mb, factored.Mu)
    run = partial(subject.solve, transmission=case.transmission, streams=streams, tol=0, max_iter=4)
    for bits in (None, 2):
        on_product = run(cascaded, bits=bits)
        on_factors = run(factored, bits=bits)
        evidence.same(
            "RJD on a product against its factors",
            np.append(on_product.theta, on_product.W),
            np.append(on_factors.theta, on_factors.W),
            case.name,
        )


def check_wider_backends(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare short runs of the two back ends, and cascaded channels with their own factors.

    The wider models take other branches through the kernels than the manuscript's model does.
    Agreement with NumPy, and with G and S, carries the other checks' evidence over to them.
    """
    networks = setting.profile.small_cases // 4 + 1
    for case in setting.wider_cases("wider twins", networks):
        _compare_back_ends(case, subject, evidence)
        if case.channels.cascaded is None:
            _compare_product_with_factors(case, subject, evidence)


BACKENDS = Check(
    id="wider-twins",
    title="The compiled code for the wider models",
    question=(
        "Do the compiled solvers follow those in NumPy, and does a cascaded channel give the same "
        "results as its two factors?"
    ),
    method=(
        "The NumPy and the compiled code run from one start, with a fixed and a free modulus. The "
        "product of error-free G and S must give the iterates of G and S."
    ),
    run=check_wider_backends,
    catches=("kernels drop the error",),
)
