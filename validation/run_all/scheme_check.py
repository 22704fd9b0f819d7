"""The check on the baselines. It spans studies and checks, so it stands above both."""

import itertools
from typing import Any

import numpy as np

from refimpl import (
    Channels,
    Design,
    Scenario,
    average_rate,
    ceiling,
    realised_rate,
    solve,
    stationarity,
)
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.checks.evidence import Check, Evidence
from validation.checks.subject import Subject
from validation.study.schemes import SCHEMES, SolverSettings
from validation.study.tasks import HISTORY_MARKS, LEVELS, Cell, Task, evaluate

SCENARIO = Scenario(
    L=2,
    R=2,
    K=2,
    Mb=3,
    N=3,
    ap_x=(85, 130),
    irs_x=(95, 108),
    p_max=(0.1, 0.4),
    noise=(1e-12, 3e-12),
    kappa2=0.01,
    alpha=0.9,
)
# Each scheme that is one call of `solve`, as docs/studies.md describes it.
CALLS: dict[str, dict[str, Any]] = {
    **{
        name: {"method": name}
        for name in ("rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr")
    },
    **{
        f"{m}-{b}bit": {"method": m, "bits": b} for m in ("rjd", "accelerated") for b in range(1, 6)
    },
    **{f"rjd-{b}bit-once": {"bits": b, "rounding": "once"} for b in range(1, 6)},
    **{f"{m}-free": {"method": m, "modulus": "free"} for m in ("rjd", "accelerated")},
    "accelerated-average": {"method": "accelerated", "objective": "average"},
}


def _zero_forcing(ch: Channels, theta: Any, transmission: str) -> Any:
    """Return regularised ZF for one stream a user, in the form that inverts over the antennas."""
    W = np.zeros((ch.L, ch.K, ch.Mb, 1), complex)
    for aps in (
        [range(ch.L)] if transmission == "coherent" else [range(l, l + 1) for l in range(ch.L)]
    ):
        rows = []
        for k in range(ch.K):
            H = np.hstack(
                [by_loops.link(ch, theta, l, k) * np.sqrt(ch.p_max[l] / ch.noise[k]) for l in aps]
            )
            _, gains, directions = np.linalg.svd(H)
            rows.append(gains[0] * directions[0])
        H = np.array(rows)
        X = np.linalg.inv(H.conj().T @ H + ch.K / len(aps) * np.eye(H.shape[1])) @ H.conj().T
        blocks = X.reshape(len(aps), ch.Mb, ch.K).swapaxes(1, 2)[..., None]
        W[aps] = (
            blocks * np.sqrt(ch.p_max[aps] / by_loops.powers(blocks).max())[:, None, None, None]
        )
    return W


def _expected(
    ch: Channels, settings: SolverSettings, seed: tuple[int, ...], slow: bool
) -> dict[str, tuple[Channels, Any]]:
    """Return each scheme's design, with the channels on which it is to be scored."""
    given: dict[str, Any] = vars(settings) | {"seed": seed}
    single: dict[str, Any] = given | {"starts": 1}
    unmoved: dict[str, Any] = {"max_iter": 0}
    exact = ch.replace(var_D=0, var_G=0, var_S=0)
    direct = Channels(D=ch.D, var_D=ch.var_D, p_max=ch.p_max, noise=ch.noise)
    start = solve(ch, **single | unmoved)
    frozen = np.array(
        [[by_loops.link(ch, start.theta, l, k).conj().T for k in range(ch.K)] for l in range(ch.L)]
    )
    calls = {
        n: call for n, call in CALLS.items() if slow or n not in ("rjd-sdr", "accelerated-average")
    }
    return {name: (ch, solve(ch, **given, **call)) for name, call in calls.items()} | {
        "no-irs": (direct, solve(direct, **given)),
        "upper-bound": (exact, solve(exact, **given)),
        "non-robust": (ch, solve(exact, **given)),
        "mrt": (ch, start),
        "rzf": (ch, Design(_zero_forcing(ch, start.theta, settings.transmission), start.theta)),
        "random-phases": (
            exact,
            Design(solve(direct.replace(D=frozen, var_D=0), **single).W, start.theta),
        ),
    }


def schemes(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Rebuild each scheme from its description, and compare what a study records."""
    for transmission in ("noncoherent", "coherent"):
        settings, seed = SolverSettings(transmission, 1, 0.02, 6, 2), setting.seed
        ch = SCENARIO.draw((seed, 3, 1))
        slow = transmission == "coherent" and setting.profile.full_cases > 0
        expected = _expected(ch, settings, (seed, 3, 2), slow)
        evidence.holds(
            "schemes that this check does not know",
            not slow or {*expected, "ceiling"} == set(SCHEMES),
            "all",
        )
        record = evaluate(Task(Cell(SCENARIO, subject.scheme_name("ceiling"), settings, seed), 3))
        evidence.same(
            "recorded ceiling", record.get("rate"), ceiling(ch, transmission).rate, transmission
        )
        for name, (scored, design) in expected.items():
            scenario = SCENARIO.replace(kappa2=0) if name == "random-phases" else SCENARIO
            record = evaluate(Task(Cell(scenario, subject.scheme_name(name), settings, seed), 3))
            case, given = f"{name}, {transmission}", (scored, design.W, design.theta, transmission)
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
            if name == "rjd":
                steps = 2 * np.pi / 2.0 ** np.arange(1, 6)
                grids = (
                    ch.alpha * np.exp(1j * step * np.round(np.angle(design.theta) / step))
                    for step in steps
                )
                once = [by_loops.rate(ch, design.W, theta, transmission) for theta in grids]
                evidence.same("rates when rounded once", record.get("rounded"), once, case)
            if name in ("rjd", "rjd-2bit", "accelerated-free") and "rate" in record:
                _recorded(record, design, given, CALLS[name], (seed, 3, 3), case, evidence)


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
    "schemes",
    "The schemes in the figures",
    "Is each scheme the design that its name says, scored on the right channels?",
    "",
    "Each is rebuilt from its description: zero-forcing by separate code, and random phases as a "
    "network without IRSs that has their effective channels. Plain loops score them.",
    schemes,
)
