"""Sections of the main report that show something and judge nothing."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import erfc

from refimpl import Channels, rate, solve
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, make_case, stream
from validation.harness.statistics import estimate
from validation.harness.workers import Engine
from validation.report import document as doc
from validation.study.presentation import RATE, failure_blocks, study_figures, study_table
from validation.study.runner import Runner
from validation.study.study_file import Study, load_study
from validation.study.summary import summarise

PRINTED = "printed-algorithm"
FIGURES = (
    "layout",
    "convergence",
    "csi-error",
    "error-type",
    "elements",
    "location",
    "path-loss",
    "reflection",
)
_LABELS = {
    "rjd": "Consistent (rjd)",
    "rjd-printed": "As printed, with Ū",
    "rjd-literal": "As printed, with U",
}
_WHY = (
    "Eqs. (5) to (9) and P3 give each AP its own symbols, so the APs' powers add at a user. The "
    "linear terms of eq. (12), eq. (14) and eqs. (24) to (32) add their amplitudes, which needs "
    "common symbols. Eq. (25b) equates the two. With more than one AP the printed f1 is "
    "therefore no lower bound on either rate, and raising it can lower them. Either reading "
    "alone is consistent: noncoherent, with separate symbols as in eq. (5), or coherent, with "
    "common ones."
)


def printed_algorithm(setting: Setting) -> dict[str, Any]:
    """Run the printed and the consistent algorithms from shared starts."""
    count, iterations = (8, 100) if setting.profile.thorough else (2, 30)
    panels, rows = [], []
    for transmission in TRANSMISSIONS:
        rngs = (stream(setting.seed, PRINTED, index) for index in range(count))
        cases = [make_case("", setting.scenario.draw(rng), transmission, rng) for rng in rngs]
        curves = []
        for method, label in _LABELS.items():
            runs = (
                solve(c.channels, method, transmission, start=c.start, tol=0, max_iter=iterations)
                for c in cases
            )
            histories = np.array([run.history for run in runs])
            shown = map(estimate, histories.T) if count > 2 else histories.mean(axis=0)
            curves.append(doc.series(label, range(iterations + 1), shown, key=method, style="line"))
            fall = np.max(-np.diff(histories), initial=0)
            rows.append(
                (
                    transmission,
                    label,
                    estimate(histories[:, -1]),
                    fall if fall > tol.ROUNDING else 0,
                )
            )
        panels.append(doc.panel("Iteration", RATE, curves, f"Scored as {transmission}"))
    blocks = [
        doc.text(_WHY),
        doc.figure(
            PRINTED,
            f"Means over {count} draws, from shared starts. Eq. (21) is printed with U; Ū is the "
            "kinder reading.",
            panels,
        ),
        doc.table(("Scored as", "Algorithm", "Final rate", "Largest fall in one iteration"), rows),
    ]
    consistent, printed = (row[2].mean for row in rows[:2])
    headline = (
        f"After {iterations} iterations on {count} draws, Algorithm 3 as printed has a mean rate "
        f"of {printed:.1f} bit/s/Hz. With one signal model throughout, it has {consistent:.1f}."
    )
    return {
        "id": PRINTED,
        "title": "The algorithm as printed",
        "headline": headline,
        "blocks": blocks,
    }


def false_alarms(checks: Sequence[dict[str, Any]]) -> list[doc.Block]:
    """State the chance that sampling alone fails one of this run's checks."""
    count = sum(
        m["count"] for c in checks for m in c["measurements"] if m["name"].startswith("z-score")
    )
    chance = count * float(erfc(tol.Z_LIMIT / np.sqrt(2)))
    body = (
        f"The checks hold {count:,} z-scores to a limit of {tol.Z_LIMIT:g}. By the union bound "
        "and the normal approximation, correct code fails one with probability "
        f"{doc.number(chance)} at most; a run is allowed {tol.FALSE_ALARM:g}."
    )
    return [doc.text(body, "False alarms.")] if count else []


def _solve_draw(job: tuple[int, Channels, int]) -> tuple[int, list[float]]:
    index, channels, seed = job
    methods = ({"tol": 1e-6}, {"method": "accelerated", "starts": 8})
    runs = [
        (solve(channels, transmission=t, seed=(seed, index), **m), t)
        for t in TRANSMISSIONS
        for m in methods
    ]  # type: ignore[arg-type]
    return index, [rate(channels, run.W, run.theta, t) for run, t in runs]


def rates_on_channels(setting: Setting, engine: Engine) -> dict[str, Any]:
    """Solve every draw in the user's file."""
    jobs = ((index, channels, setting.seed) for index, channels in enumerate(setting.draws))
    solved = dict(
        engine.track(engine.map(_solve_draw, jobs, batched=True), len(setting.draws), "Your draws")
    )
    means = [estimate(column) for column in np.array([solved[i] for i in sorted(solved)]).T]
    names = [(t, m) for t in TRANSMISSIONS for m in ("rjd, tol = 1e-6", "accelerated, starts = 8")]
    rows = [(*name, f"{mean.mean:.4f}", mean) for name, mean in zip(names, means, strict=True)]
    table = doc.table(
        ("Transmission", "Method", "Mean rate", "With its 95% interval"),
        rows,
        f"In bit/s/Hz, over all {len(solved)} draws.",
    )
    data = [
        {"transmission": t, "method": m, "mean_rate": e.mean}
        for (t, m), e in zip(names, means, strict=True)
    ]
    return {
        "id": "your-channels",
        "title": "Rates on your channels",
        "blocks": [table],
        "data": data,
    }


def paper_study(name: str, setting: Setting) -> Study:
    """Return a shipped study on the run's scenario, with its seed and number of draws."""
    study = load_study(Path(__file__).parent / "paper" / f"{name}.toml", vars(setting.scenario))
    return replace(study, seed=setting.seed, draws=setting.profile.draws)


def paper_figure(name: str, study: Study, runner: Runner) -> dict[str, Any]:
    """Present a completed study."""
    rows = summarise(study, runner)
    blocks = [*failure_blocks(study, rows), *study_figures(study, rows, f"{name}-")]
    blocks += [] if study.sweep else [study_table(study, rows)]
    kept = ("point", "scheme", "rate", "difference", "iterations", "infeasible", "errors")
    return {
        "id": name,
        "title": study.title,
        "blocks": blocks,
        "rows": [{k: row[k] for k in kept} for row in rows],
    }
