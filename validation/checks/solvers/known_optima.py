"""The solvers against optima that are known in closed form."""

import numpy as np

from refimpl import Design, solve
from refimpl.model.problem import make_problem
from refimpl.rjd.bcd import rjd
from refimpl.runs import Stopping
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.optima import SNRS_DB, Optimum, known_optima
from validation.cases.residuals import relative
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.report import document as doc
from validation.report.blocks import Figure

TWO_ITERATIONS = Stopping(tol=0, max_iter=2)
LEAST_PLOTTED_SHORTFALL = 1e-15  # The axis is logarithmic, so it cannot show zero.


def _check_fixed_point(optimum: Optimum, subject: Subject, evidence: Evidence) -> None:
    """The best design must have the known rate, and the steps of RJD must not leave it."""
    rate = subject.rate(optimum.channels, *optimum.design)
    evidence.measure(
        "rate at the optimum", relative(rate, optimum.rate), tol.ROUNDING, optimum.name
    )

    run = rjd(make_problem(optimum.channels), optimum.design, TWO_ITERATIONS, steps_of(subject))
    drift = np.abs(run.history / optimum.rate - 1).max()
    evidence.measure("drift of RJD from the optimum", drift, tol.ROUNDING, optimum.name)


def _check_rjd_reaches(optimum: Optimum, seed: int, subject: Subject, evidence: Evidence) -> None:
    """From a random start, a long run of RJD and then two NumPy iterations must end there."""
    result = solve(optimum.channels, seed=seed, tol=1e-13, max_iter=20_000)
    converged = Design(result.W, result.theta)
    run = rjd(make_problem(optimum.channels), converged, TWO_ITERATIONS, steps_of(subject))
    distance = abs(optimum.rate - run.rate)
    evidence.measure("RJD at low SNR (bit/s/Hz)", distance, tol.OPTIMUM_RJD, optimum.name)


def _shortfall_figure(of_rjd: dict[float, float], of_accelerated: dict[float, float]) -> Figure:
    """Plot each solver's worst shortfall, which is given for each SNR."""
    curves = [
        doc.series("RJD", SNRS_DB, of_rjd.values(), key="rjd"),
        doc.series("Accelerated", SNRS_DB, of_accelerated.values(), key="accelerated"),
    ]
    panel = doc.panel("Received SNR (dB)", "Worst shortfall (bit/s/Hz)", curves, yscale="log")
    caption = (
        "How far each solver ends below the known optimum with its default settings, against the "
        "SNR. Each point is the worst over single-user links with perfect CSI, and lower is "
        "better. A curve that rises shows a solver that stops early at high SNR. RJD is Algorithm "
        "3, corrected."
    )
    return doc.figure("known-optima", caption, [panel])


def check_known_optima(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the solvers with water-filling and with phase alignment.

    Stationarity shows only that a design is locally the best. These links have a known global
    optimum: one tests the precoders alone, and the other the phases alone.
    """
    worst_of_rjd: dict[float, float] = dict.fromkeys(SNRS_DB, LEAST_PLOTTED_SHORTFALL)
    worst_of_accelerated = worst_of_rjd.copy()
    for optimum in known_optima(setting.seed, repeats=setting.profile.small_cases // 2):
        snr_db = optimum.snr_db
        _check_fixed_point(optimum, subject, evidence)
        if snr_db <= 0:  # At a higher SNR, RJD crawls.
            _check_rjd_reaches(optimum, setting.seed, subject, evidence)

        shortfall = optimum.rate - solve(optimum.channels, seed=setting.seed).rate
        worst_of_rjd[snr_db] = max(worst_of_rjd[snr_db], shortfall)

        shortfall = optimum.rate - subject.accelerated(optimum.channels, seed=setting.seed).rate
        worst_of_accelerated[snr_db] = max(worst_of_accelerated[snr_db], shortfall)
        evidence.measure(
            "accelerated (bit/s/Hz)", abs(shortfall), tol.OPTIMUM_ACCELERATED, optimum.name
        )
    evidence.show(_shortfall_figure(worst_of_rjd, worst_of_accelerated))


KNOWN_OPTIMA = Check(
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
        "RJD must reach them at −10 and 0 dB. At higher SNR it converges very slowly, so there it "
        "must only stay at an optimum when started from it. The accelerated solver must reach "
        "them at every SNR."
    ),
    run=check_known_optima,
    catches=("ω conjugated",),
)
