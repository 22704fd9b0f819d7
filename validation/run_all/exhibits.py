"""The manuscript's figures, and what the report says about its own checks and a user's draws."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import erfc

from refimpl import Channels, rate, solve
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.claims.simulated_network import REFITS
from validation.harness.parallel.workers import Engine
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.study.definition.study_file import load_study
from validation.study.definition.sweep import Study
from validation.study.execution.runner import Runner
from validation.study.output.presentation import failure_blocks, study_figures
from validation.study.output.summary import summarise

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


def coverage(checks: Sequence[dict[str, Any]]) -> list[doc.Block]:
    """Say which code the checks reach, if all of them ran."""
    body = (
        "They cover the channel generator, the rates, every solver with its compiled twin, the "
        "relaxations and their certificates, the schemes in the figures, and the intervals. They "
        "do not cover the reading of files, the claims' own experiments and decision rules, or the "
        "drawing of this report; the test suite has those."
    )
    return (
        [doc.text(body, "What they cover.")]
        if any(c["id"] == "planted-faults" for c in checks)
        else []
    )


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
    """Return a shipped study on the run's scenario, with its seed and number of draws.

    Only the complete profile has the points that no claim is about.
    """
    study = load_study(Path(__file__).parent / "paper" / f"{name}.toml", vars(setting.scenario))
    sweep = dict(study.sweep)
    if not setting.profile.complete:
        sweep.pop("error_scale", None)
        sweep |= {"chi": sweep["chi"][::2]} if "chi" in sweep else {}
    return replace(
        study, sweep=sweep, seed=setting.seed, draws=setting.profile.draws, refits=REFITS
    )


def paper_figure(name: str, study: Study, runner: Runner) -> dict[str, Any]:
    """Present a completed study."""
    rows = summarise(study, runner)
    blocks = [*failure_blocks(study, rows), *study_figures(study, rows, f"{name}-")]
    kept = ("point", "scheme", "rate", "difference", "iterations", "infeasible", "errors")
    return {
        "id": name,
        "title": study.title,
        "blocks": blocks,
        "rows": [{k: row[k] for k in kept} for row in rows],
    }
