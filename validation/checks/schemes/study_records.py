"""The check on the baselines."""

import inspect
import itertools
from typing import Any

import numpy as np

from refimpl import (
    average_rate,
    ceiling,
    realised_rate,
    solve,
    stationarity,
)
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.peers import HAS_PYMANOPT
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.schemes.rebuilds import CALLS, DRAW, SCENARIO, rebuild
from validation.study.execution.tasks import HISTORY_MARKS, LEVELS, Cell, Task, evaluate
from validation.study.schemes import SCHEMES, SolverSettings


def schemes(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Rebuild each scheme from its description, and compare what a study records."""
    defaults = {name: own.default for name, own in inspect.signature(solve).parameters.items()}
    is_alike = vars(SolverSettings()).items() <= defaults.items()
    evidence.holds("defaults that differ from those of solve", is_alike, "all")
    for transmission in ("noncoherent", "coherent"):
        seed, slow = setting.seed, transmission == "coherent" and setting.profile.full_cases > 0
        rebuilt, absent = rebuild(transmission, seed, slow), ["rjd-manifold"] * (not HAS_PYMANOPT)
        knows_all = {*rebuilt, *absent, "ceiling"} == set(SCHEMES)
        evidence.holds("schemes that this check does not know", not slow or knows_all, "all")
        ch, settings = rebuilt["rjd"].scored, rebuilt["rjd"].settings
        cell = Cell(SCENARIO, subject.scheme_name("ceiling"), settings, seed)
        top = evaluate(Task(cell, DRAW)).get("rate")
        evidence.same("recorded ceiling", top, ceiling(ch, transmission).rate, transmission)
        for name, (design, scored, model, scenario, settings) in rebuilt.items():
            record = evaluate(Task(Cell(scenario, subject.scheme_name(name), settings, seed), DRAW))
            case, given = f"{name}, {transmission}", (scored, design.W, design.theta, model)
            evidence.same(
                "recorded rates",
                record.get("user_rates"),
                by_loops.user_rates(*given),
                case,
                tol.LONG_RUN,
            )
            evidence.same(
                "recorded rates",
                record.get("rate", np.nan),
                by_loops.rate(*given),
                case,
                tol.LONG_RUN,
            )
            if name.endswith("-refit"):  # the claims take these from rjd's own record
                bits = name.removeprefix("rjd-")[0]
                cell = Cell(scenario, "rjd", settings, seed, refits=(int(bits),))
                own = evaluate(Task(cell, DRAW))
                refit = own["refits"][bits]
                found = (refit["rate"], own["iterations"] + refit["steps"])
                expected = (record.get("rate"), record.get("iterations"))
                evidence.same("refits in rjd's record", found, expected, case)
            if name in ("rjd", "rjd-2bit", "accelerated-free") and "rate" in record:
                _recorded(record, design, given, CALLS[name], (seed, DRAW, 3), case, evidence)


def _recorded(
    record: dict[str, Any],
    result: Any,
    given: tuple[Any, ...],
    call: dict[str, Any],
    seed: Any,
    case: str,
    evidence: Evidence,
) -> None:
    terms = {key: value for key, value in call.items() if key != "method"}
    history = list(result.history)
    reach = [
        next(i for i, rate in enumerate(history) if rate >= share * history[-1]) for share in LEVELS
    ]
    expected = {
        "realised": realised_rate(*given, samples=8, seed=seed).samples,
        "average_rate": average_rate(*given, samples=8, seed=seed).mean,
        "stationarity": stationarity(*given, **terms),
        "iterations": len(history) - 1,
        "reach": reach,
        "fall": max(0, *(a - b for a, b in itertools.pairwise(history))),
        "history": [history[min(mark, len(history) - 1)] for mark in HISTORY_MARKS],
    }
    for name, value in expected.items():
        evidence.same(
            "other recorded figures", record[name], value, f"{name} of {case}", tol.LONG_RUN
        )


SCHEME_CHECK = Check(
    id="schemes",
    title="The schemes in the figures",
    question="Is each scheme the design that its name says, scored on the right channels?",
    method=(
        "Each is rebuilt from its description. Zero-forcing, MM, the largest gain and the pairing "
        "of small cells have separate code. Precoders for held phases come from a network without "
        "IRSs that has their effective channels. Plain loops score them. The manifold scheme is "
        "left out where Pymanopt is not installed."
    ),
    run=schemes,
    catches=("upper bound scored with error",),
    usual_seconds=3,
)
