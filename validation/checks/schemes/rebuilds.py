"""Each scheme's design, rebuilt from its description in docs/studies.md without the study's code.

A new scheme needs an entry here: in CALLS if it is one call of `solve`, or else in `rebuild`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

import numpy as np

from refimpl import Channels, Design, Result, Scenario, solve
from refimpl.arrays import ComplexArray
from refimpl.ascent.starts import numbered_start
from refimpl.choices import Method, Modulus, Objective, Rounding, Transmission
from refimpl.model.problem import make_problem
from refimpl.rjd import bcd
from refimpl.rjd.phases import PhaseProblem
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from validation.cases import by_loops, peers
from validation.cases.transcriptions.corrected import corrected_algorithm
from validation.checks.schemes import separate_baselines
from validation.study.baselines import SolverSettings

DRAW = 3  # the number of the one draw that is rebuilt
# A study seeds each random stream of a draw with (its own seed, the draw's number, one of these).
CHANNEL_STREAM, START_STREAM, ERROR_STREAM = 1, 2, 3
BITS = range(1, 6)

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
_PERFECT_CSI = SCENARIO.replace(kappa2=0)
_THREE_APS = SCENARIO.replace(L=3, ap_x=(70, 100, 140), p_max=(0.4, 0.1, 0.2), weights=(1, 2))

PhaseStep = Callable[[PhaseProblem, ComplexArray, np.random.Generator], ComplexArray]


class Call(TypedDict, total=False):
    """The arguments of `solve` that a study's settings leave open."""

    method: Method
    bits: int
    rounding: Rounding
    modulus: Modulus
    objective: Objective
    start: tuple[ComplexArray, ComplexArray]


# The schemes that are one call of `solve`.
CALLS: dict[str, Call] = {
    "rjd": Call(method="rjd"),
    "accelerated": Call(method="accelerated"),
    "rjd-printed": Call(method="rjd-printed"),
    "rjd-literal": Call(method="rjd-literal"),
    "rjd-sdr": Call(method="rjd-sdr"),
    **{f"rjd-{bits}bit": Call(bits=bits) for bits in BITS},
    **{f"accelerated-{bits}bit": Call(method="accelerated", bits=bits) for bits in BITS},
    **{f"rjd-{bits}bit-once": Call(bits=bits, rounding="once") for bits in BITS},
    "rjd-free": Call(modulus="free"),
    "accelerated-free": Call(method="accelerated", modulus="free"),
    "accelerated-average": Call(method="accelerated", objective="average"),
}
_SLOW_CALLS = ("rjd-sdr", "accelerated-average")  # these take seconds

# The schemes that are Algorithm 3 with another solver for P5.
_PHASE_STEPS: dict[str, PhaseStep] = {
    "rjd-mm": separate_baselines.majorisation_step,
    "rjd-sdr-lowrank": separate_baselines.relaxation_step,
}
if peers.HAS_PYMANOPT:
    _PHASE_STEPS["rjd-manifold"] = separate_baselines.manifold_step


@dataclass(frozen=True)
class Rebuilt:
    """A scheme's design, what it is scored on, and the study that should give the same."""

    design: Design | Result
    channels: Channels  # on which it is scored
    transmission: Transmission  # under which it is scored
    scenario: Scenario  # of the study
    settings: SolverSettings  # of the study


@dataclass(frozen=True)
class _Solver:
    """Solves with a study's settings, and with the seed that the study gives to this draw."""

    settings: SolverSettings
    seed: tuple[int, ...]

    def solve(self, channels: Channels, **call: Unpack[Call]) -> Result:
        return solve(channels, **vars(self.settings), seed=self.seed, **call)

    def first_start(self, channels: Channels) -> Result:
        """Return the design that RJD starts from: random phases and maximum-ratio precoders."""
        return solve(channels, streams=self.settings.streams, seed=self.seed, max_iter=0)

    def with_one_start(self) -> "_Solver":
        return replace(self, settings=replace(self.settings, starts=1))


def rebuild(transmission: Transmission, study_seed: int, with_slow: bool) -> dict[str, Rebuilt]:
    """Return each scheme's design on one draw. Those that take seconds need `with_slow`."""
    settings = SolverSettings(transmission, streams=1, tol=0.02, max_iter=6, starts=2)
    solver = _Solver(settings, (study_seed, DRAW, START_STREAM))
    one_start = solver.with_one_start()

    channel_seed = (study_seed, DRAW, CHANNEL_STREAM)
    channels = SCENARIO.draw(channel_seed)
    exact = _PERFECT_CSI.draw(channel_seed)
    direct = Channels(
        D=channels.D, var_D=channels.var_D, p_max=channels.p_max, noise=channels.noise
    )
    start = solver.first_start(channels)

    def rebuilt(
        design: Design | Result,
        scored_on: Channels = channels,
        scenario: Scenario = SCENARIO,
        settings: SolverSettings = settings,
    ) -> Rebuilt:
        return Rebuilt(design, scored_on, transmission, scenario, settings)

    schemes = {}
    for name, call in CALLS.items():
        if with_slow or name not in _SLOW_CALLS:
            schemes[name] = rebuilt(solver.solve(channels, **call))
    for name, step in _PHASE_STEPS.items():
        schemes[name] = rebuilt(_rjd_with_phase_step(step, channels, solver))
    for bits in BITS:
        rounded = one_start.solve(exact, bits=bits, rounding="once")
        refitted = _with_phases_held(exact, rounded.theta, one_start, start_W=rounded.W)
        schemes[f"rjd-{bits}bit-refit"] = rebuilt(refitted, exact, _PERFECT_CSI, one_start.settings)

    with_U = _rjd_with_U(channels, start, settings)
    schemes["rjd-with-u"] = rebuilt(with_U, settings=one_start.settings)
    schemes["no-irs"] = rebuilt(solver.solve(direct), scored_on=direct)
    for_perfect_csi = solver.solve(exact)
    schemes["upper-bound"] = rebuilt(for_perfect_csi, scored_on=exact)
    schemes["non-robust"] = rebuilt(for_perfect_csi)
    schemes["mrt"] = rebuilt(start)

    for name, streams in (("rzf", 2), ("rzf-1stream", 1)):
        design = separate_baselines.zero_forcing(channels, start.theta, transmission, streams)
        schemes[name] = rebuilt(design, settings=replace(settings, streams=2))
    largest_gain = separate_baselines.phases_of_largest_gain(channels, start.theta)
    for name, theta in (("random-phases", start.theta), ("sum-gain", largest_gain)):
        schemes[name] = rebuilt(_with_phases_held(exact, theta, one_start), exact, _PERFECT_CSI)
    schemes["small-cells"] = _small_cells(channel_seed, solver)
    return schemes


def _rjd_with_phase_step(step: PhaseStep, channels: Channels, solver: _Solver) -> Design:
    """Return the better of two runs of Algorithm 3 with another solver for P5."""
    settings = solver.settings
    rng = np.random.default_rng(solver.seed)
    steps = bcd.Steps(update_phases=lambda P5, theta, bits: step(P5, theta, rng))
    problem = make_problem(channels, settings.transmission)
    stopping = Stopping(settings.tol, settings.max_iter)

    first = bcd.rjd(problem, random_start(problem, rng, settings.streams), stopping, steps)
    second = bcd.rjd(problem, numbered_start(problem, 1, rng, settings.streams), stopping, steps)
    if second.history[-1] > first.history[-1]:
        return second.design
    return first.design


def _rjd_with_U(channels: Channels, start: Result, settings: SolverSettings) -> Design:
    """Follow the erratum's pseudocode, but leave U in eq. (21) as printed."""
    is_coherent = settings.transmission == "coherent"
    W, theta, _ = corrected_algorithm(
        channels, start.W, start.theta, is_coherent, settings.tol, settings.max_iter, with_U=True
    )
    return Design(W, theta)


def _with_phases_held(
    channels: Channels, theta: ComplexArray, solver: _Solver, start_W: ComplexArray | None = None
) -> Design:
    """Solve for the precoders alone, from `start_W` or else from maximum-ratio ones.

    They are those of a network without IRSs that has the same effective channels. That network has
    no CSI error, so these schemes are rebuilt with perfect CSI.
    """
    H = separate_baselines.effective_channels(channels, theta)
    without_irs = Channels(D=H, p_max=channels.p_max, noise=channels.noise)
    if start_W is None:
        result = solver.solve(without_irs)
    else:
        no_phases = np.empty(0, complex)
        result = solver.solve(without_irs, start=(start_W, no_phases))
    return Design(result.W, theta)


def _small_cells(channel_seed: tuple[int, ...], solver: _Solver) -> Rebuilt:
    """Let each AP serve one user, with symbols of its own whatever the study's transmission."""
    scenario = _THREE_APS
    if solver.settings.transmission == "coherent":
        scenario = scenario.replace(exponent_direct=5.0)  # The IRSs then decide the pairing.
    channels = scenario.draw(channel_seed)
    serves = separate_baselines.small_cell_pairing(channels)[..., None, None]

    start = solver.first_start(channels)
    W = start.W * serves
    W *= np.sqrt(channels.p_max / by_loops.powers(W))[:, None, None, None]
    settings = replace(solver.settings, transmission="noncoherent", starts=1)
    result = _Solver(settings, solver.seed).solve(channels, start=(W, start.theta))

    design = Design(result.W * serves, result.theta)  # Beams to other users are cut off.
    return Rebuilt(design, channels, "noncoherent", scenario, solver.settings)
