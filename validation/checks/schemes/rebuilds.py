"""Each scheme's design, rebuilt from its description and without the study's code."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels, Design, Scenario, solve, solve_phases
from refimpl.ascent.starts import numbered_start
from refimpl.choices import Transmission
from refimpl.model.problem import make_problem
from refimpl.rjd import bcd
from refimpl.rjd.phases import PhaseProblem
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from refimpl.tolerances import CONVERGED_GAIN, SWEEP_GAIN
from validation.cases import by_loops, peers
from validation.cases.transcriptions.corrected import mended_algorithm
from validation.study.baselines import SolverSettings

DRAW = 3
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


class Rebuilt(NamedTuple):
    """A design, what it is scored on, and the study that should give it."""

    design: Any
    scored: Channels
    transmission: Transmission
    scenario: Scenario
    settings: SolverSettings


def _zero_forcing(ch: Channels, theta: Any, transmission: Transmission, d: int) -> Design:
    """Return regularised ZF for d streams a user, in the form that inverts over the antennas."""
    W = np.zeros((ch.L, ch.K, ch.Mb, d), complex)
    for aps in (
        [range(ch.L)] if transmission == "coherent" else [range(l, l + 1) for l in range(ch.L)]
    ):
        rows = []
        for k in range(ch.K):
            H = np.hstack(
                [by_loops.link(ch, theta, l, k) * np.sqrt(ch.p_max[l] / ch.noise[k]) for l in aps]
            )
            _, gains, directions = np.linalg.svd(H)
            rows.append(gains[:d, None] * directions[:d])
        H = np.vstack(rows)
        X = np.linalg.inv(H.conj().T @ H + len(H) / len(aps) * np.eye(H.shape[1])) @ H.conj().T
        blocks = X.reshape(len(aps), ch.Mb, ch.K, d).swapaxes(1, 2)
        W[aps] = (
            blocks * np.sqrt(ch.p_max[aps] / by_loops.powers(blocks).max())[:, None, None, None]
        )
    return Design(W, theta)


def _links(ch: Channels, theta: Any) -> Any:
    """Return each H_lk, which is D's shape."""
    pairs = itertools.product(range(ch.L), range(ch.K))
    return np.reshape([by_loops.link(ch, theta, l, k).conj().T for l, k in pairs], ch.D.shape)


def _precoders_for(ch: Channels, theta: Any, W: Any, single: dict[str, Any]) -> Design:
    """Solve the network without IRSs that has these effective channels, from W or else from MRT."""
    frozen = Channels(D=_links(ch, theta), p_max=ch.p_max, noise=ch.noise)
    return Design(solve(frozen, start=None if W is None else (W, []), **single).W, theta)


def _largest_gain(ch: Channels, theta: Any) -> Any:
    """Turn one element after another to where Σ ‖H_lk‖² is largest, until ASO would stop."""
    unit, direct = np.eye(theta.size).reshape(-1, *theta.shape), _links(ch, 0 * theta).conj()
    parts, flat = [_links(ch, one).conj() - direct for one in unit], theta.flatten()

    def added() -> float:
        return float(np.sum(abs(_links(ch, flat.reshape(theta.shape))) ** 2 - abs(direct) ** 2))

    while True:
        before = added()
        for n in range(theta.size):
            rest = direct + sum(flat[m] * parts[m] for m in range(theta.size) if m != n)
            flat[n] = ch.alpha * np.exp(1j * np.angle(np.vdot(parts[n], rest)))
        if added() - before <= CONVERGED_GAIN * abs(added()):
            return flat.reshape(theta.shape)


def _small_cells(ch: Channels, single: dict[str, Any]) -> Design:
    """Try every pairing, for more APs than users. Beams to other users are then cut off."""
    worth = np.zeros((ch.L, ch.K))
    for l, k in np.ndindex(worth.shape):
        paths = [np.outer(ch.G[r, k, n], ch.S[l, r, n]) for r, n in np.ndindex(ch.R, ch.N)]
        gain = np.linalg.norm(ch.D[l, k]) ** 2 + ch.alpha**2 * np.linalg.norm(np.ravel(paths)) ** 2
        worth[l, k] = ch.weights[k] * np.log(1 + ch.p_max[l] * gain / ch.noise[k])
    pairings = itertools.permutations(range(ch.L), ch.K)
    aps = max(pairings, key=lambda aps: sum(worth[l, k] for k, l in enumerate(aps)))
    serves = np.eye(ch.K)[[aps.index(l) if l in aps else worth[l].argmax() for l in range(ch.L)]]
    given: dict[str, Any] = single | {"transmission": "noncoherent"}
    start = solve(ch, streams=single["streams"], seed=single["seed"], max_iter=0)
    W = start.W * serves[..., None, None]
    W *= np.sqrt(ch.p_max / by_loops.powers(W))[:, None, None, None]
    found = solve(ch, start=(W, start.theta), **given)
    return Design(found.W * serves[..., None, None], found.theta)


def _majorised(P5: PhaseProblem, theta: Any, rng: np.random.Generator) -> Any:
    shifted = np.linalg.eigvalsh(P5.Z)[-1] * np.eye(len(theta)) - P5.Z
    while True:
        before = P5.value(theta)
        theta = P5.alpha * np.exp(1j * np.angle(shifted @ theta + P5.omega))
        if P5.value(theta) - before <= SWEEP_GAIN * abs(P5.value(theta)):
            return theta


def _relaxed(P5: PhaseProblem, theta: Any, rng: np.random.Generator) -> Any:
    return solve_phases(P5.Z, P5.omega, "sdr-lowrank", P5.alpha, start=theta, seed=rng).theta


_PHASE_STEPS: dict[str, Callable[..., Any]] = {"rjd-mm": _majorised, "rjd-sdr-lowrank": _relaxed}
if peers.HAS_PYMANOPT:
    _PHASE_STEPS["rjd-manifold"] = lambda P5, theta, rng: peers.riemannian_cg(P5, theta)


def _with_step(step: Callable[..., Any], ch: Channels, s: SolverSettings, seed: Any) -> Design:
    """Return the better of two runs of Algorithm 3 with another solver for P5."""
    rng = np.random.default_rng(seed)
    steps = bcd.Steps(update_phases=lambda P5, theta, bits: step(P5, theta, rng))
    problem = make_problem(ch, s.transmission)
    stopping = Stopping(s.tol, s.max_iter)
    first = bcd.rjd(problem, random_start(problem, rng, s.streams), stopping, steps)
    second = bcd.rjd(problem, numbered_start(problem, 1, rng, s.streams), stopping, steps)
    return (second if second.history[-1] > first.history[-1] else first).design


def rebuild(transmission: Transmission, study_seed: int, slow: bool) -> dict[str, Rebuilt]:
    """Return each scheme's design on one draw. Those that take seconds need `slow`."""
    settings, seed = SolverSettings(transmission, 1, 0.02, 6, 2), (study_seed, DRAW, 2)
    perfect = SCENARIO.replace(kappa2=0)
    three_aps = SCENARIO.replace(L=3, ap_x=(70, 100, 140), p_max=(0.4, 0.1, 0.2), weights=(1, 2))
    if transmission == "coherent":  # the IRSs then decide the pairing
        three_aps = three_aps.replace(exponent_direct=5.0)
    ch, exact, cells = (s.draw((study_seed, DRAW, 1)) for s in (SCENARIO, perfect, three_aps))
    direct = Channels(D=ch.D, var_D=ch.var_D, p_max=ch.p_max, noise=ch.noise)
    given: dict[str, Any] = vars(settings) | {"seed": seed}
    single: dict[str, Any] = given | {"starts": 1}
    start = solve(ch, streams=1, seed=seed, max_iter=0)

    def plain(design: Any, scored: Channels = ch, scenario: Scenario = SCENARIO) -> Rebuilt:
        return Rebuilt(design, scored, transmission, scenario, settings)

    def held(theta: Any, W: Any = None) -> Rebuilt:
        return plain(_precoders_for(exact, theta, W, single), exact, perfect)

    def forced(d: int) -> Rebuilt:
        design = _zero_forcing(ch, start.theta, transmission, d)
        return plain(design)._replace(settings=replace(settings, streams=2))

    calls = {n: c for n, c in CALLS.items() if slow or n not in ("rjd-sdr", "accelerated-average")}
    found = {name: plain(solve(ch, **given, **call)) for name, call in calls.items()}
    found |= {n: plain(_with_step(step, ch, settings, seed)) for n, step in _PHASE_STEPS.items()}
    for bits in range(1, 6):
        once = solve(exact, bits=bits, rounding="once", **single)
        refitted = held(once.theta, once.W)._replace(settings=replace(settings, starts=1))
        found[f"rjd-{bits}bit-refit"] = refitted
    W, theta, _ = mended_algorithm(
        ch, start.W, start.theta, transmission == "coherent", 0.02, 6, True
    )
    return found | {
        "rjd-with-u": plain(Design(W, theta))._replace(settings=replace(settings, starts=1)),
        "no-irs": plain(solve(direct, **given), direct),
        "upper-bound": plain(solve(exact, **given), exact),
        "non-robust": plain(solve(exact, **given)),
        "mrt": plain(start),
        "rzf": forced(2),
        "rzf-1stream": forced(1),
        "random-phases": held(start.theta),
        "sum-gain": held(_largest_gain(ch, start.theta)),
        "small-cells": Rebuilt(
            _small_cells(cells, single), cells, "noncoherent", three_aps, settings
        ),
    }
