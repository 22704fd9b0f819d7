"""Each method's true distance from the discrete optimum of P5, at the manuscript's size."""

from functools import partial
from typing import Any

import numpy as np

from refimpl import solve_phases
from refimpl.model.design import on_circle
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.harness.statistics import timed
from validation.report import document as doc


def discrete_gap(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Prove each instance's optimum, and place ASO, SDR and the relaxations against it."""
    rows, count = [], setting.profile.exact_instances
    for bits in (1, 2):
        gaps: dict[str, list[float]] = {}
        seconds = []
        for index in range(count):
            case, P5, design = setting.phase_instance(
                "discrete-gap", index, N=20 if count > 1 else 4
            )
            given: dict[str, Any] = {"alpha": P5.alpha, "bits": bits, "seed": case.rng}
            best, took = timed(partial(subject.exact, P5.Z, P5.omega, **given))
            scale = best.value + P5.alpha**2 * np.trace(P5.Z).real
            aso = solve_phases(
                P5.Z, P5.omega, start=on_circle(design.theta.ravel(), P5.alpha, bits), **given
            )
            sdr = solve_phases(P5.Z, P5.omega, "sdr-lowrank", **given)
            smooth = solve_phases(P5.Z, P5.omega, alpha=P5.alpha, start=design.theta)
            found = {
                "ASO on the grid": best.value - aso.value,
                "ASO, rounded at the end": best.value
                - P5.value(on_circle(smooth.theta, P5.alpha, bits)),
                "SDR, best of 100 draws": best.value - sdr.value,
                "SDR's bound, from above": sdr.upper_bound - best.value,
            }
            evidence.measure(
                "a value above the optimum, or a bound below it",
                -min(found.values()) / scale,
                tol.ROUNDING,
                case.name,
            )
            evidence.holds("optima that were not proved", best.proved, case.name)
            seconds.append(took)
            for method, gap in found.items():
                gaps.setdefault(method, []).append(
                    gap / scale if gap > tol.ROUNDING * scale else 0.0
                )
        rows += [
            (
                bits,
                method,
                f"{own.count(0.0)} of {count}",
                doc.percent(float(np.mean(own))),
                doc.percent(max(own)),
            )
            for method, own in gaps.items()
        ]
        evidence.data[f"median_seconds_{bits}bit"] = float(np.median(seconds))
    caption = (
        f"RN = {len(P5.omega)}. Distances are shares of the optimum less the mean value "
        f"of random phases."
    )
    evidence.show(
        doc.table(
            ("Bits", "Method", "At the optimum", "Mean distance", "Worst distance"), rows, caption
        )
    )


DISCRETE_GAP = Check(
    id="discrete-gap",
    title="ASO and SDR against the discrete optimum",
    question=(
        "With 1 and 2 bits at the manuscript's size, how far are ASO and SDR from the proved "
        "optimum?"
    ),
    method=(
        "Instances are P5 as Algorithm 3 meets it, at early and later iterates. Branch and "
        "bound proves "
        "each optimum. No method may exceed it; the distances are reported, not judged."
    ),
    run=discrete_gap,
    catches=("ASO given as the exact optimum",),
    reports_times=True,
)
