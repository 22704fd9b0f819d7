"""The solvers against optima that are known in closed form."""

import numpy as np

from refimpl import Design, solve
from refimpl.model.problem import make_problem
from refimpl.rjd.bcd import rjd
from refimpl.runs import Stopping
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.optima import SNRS_DB, known_optima
from validation.cases.residuals import relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.report import document as doc


def optima(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the solvers with water-filling and with phase alignment."""
    short: dict[str, dict[float, float]] = {"rjd": {}, "accelerated": {}}
    for case in known_optima(setting.seed, setting.profile.small_cases // 2):
        ch, name = case.channels, case.name
        problem = make_problem(ch)
        few = Stopping(tol=0, max_iter=2)
        evidence.measure(
            "rate at the optimum",
            relative(subject.rate(ch, *case.design), case.rate),
            tol.ROUNDING,
            name,
        )
        from_optimum = rjd(problem, case.design, few, steps_of(subject))
        drift = np.abs(from_optimum.history / case.rate - 1).max()
        evidence.measure("drift of RJD from the optimum", drift, tol.ROUNDING, name)
        if case.snr_db <= 0:
            result = solve(ch, seed=setting.seed, tol=1e-13, max_iter=20_000)
            reached = rjd(problem, Design(result.W, result.theta), few, steps_of(subject)).rate
            evidence.measure(
                "RJD at low SNR (bit/s/Hz)", abs(case.rate - reached), tol.OPTIMUM_RJD, name
            )
        rates = {
            "rjd": solve(ch, seed=setting.seed).rate,
            "accelerated": subject.accelerated(ch, seed=setting.seed).rate,
        }
        evidence.measure(
            "accelerated (bit/s/Hz)",
            abs(case.rate - rates["accelerated"]),
            tol.OPTIMUM_ACCELERATED,
            name,
        )
        for method, rate in rates.items():
            short[method][case.snr_db] = max(
                short[method].get(case.snr_db, 1e-15), case.rate - rate
            )
    labels = {"rjd": "RJD", "accelerated": "Accelerated"}
    curves = [doc.series(labels[m], SNRS_DB, short[m].values(), key=m) for m in short]
    axes = doc.panel("Received SNR (dB)", "Worst shortfall (bit/s/Hz)", curves, yscale="log")
    evidence.show(
        doc.figure("known-optima", "Distance from the optimum with default settings.", [axes])
    )


OPTIMA = Check(
    id="known-optima",
    title="Known optima",
    question=(
        "Do the solvers find water-filling on a MIMO link, and phase alignment on a single-antenna "
        "link?"
    ),
    formula=(
        "R^star = sum_i log_2 (1 + p_i s_i^2 / sigma^2), quad R^star = log_2 (1 + P / sigma^2 "
        "(abs(D) + alpha sum_n abs(G_n S_n))^2)"
    ),
    method=(
        "RJD must reach them at −10 and 0 dB. At higher SNR it crawls, so there they must be its "
        "fixed points. The accelerated solver must reach them at every SNR."
    ),
    run=optima,
    catches=("ω conjugated",),
)
