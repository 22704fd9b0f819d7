"""The designs behind the schemes that are more than one call of `solve`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from refimpl import Channels, Design, Result, solve_phases
from refimpl.arguments import generator
from refimpl.arrays import ComplexArray, RealArray, herm
from refimpl.ascent.starts import numbered_start
from refimpl.ascent.zero_forcing import zero_forcing
from refimpl.choices import Transmission
from refimpl.convex.certificates import round_relaxation
from refimpl.convex.lowrank import lowrank_relaxation
from refimpl.kernels.relaxation import row_sweeps
from refimpl.methods import prepare
from refimpl.model.channels import even_ap_powers, mean_gains
from refimpl.model.feasible import feasible_set
from refimpl.model.problem import make_problem
from refimpl.model.stacking import stack_by_user
from refimpl.result import result_of
from refimpl.rjd import bcd
from refimpl.rjd.phases import PhaseProblem
from refimpl.rjd.printed import problem_with_U
from refimpl.rjd.start import matched_precoders, random_start
from refimpl.runs import Run, Stopping
from refimpl.tolerances import SWEEP_GAIN
from validation.cases import peers


@dataclass(frozen=True)
class SolverSettings:
    """What a study tells every built-in scheme; the names are those of `refimpl.solve`."""

    transmission: Transmission = "noncoherent"
    streams: int | None = None
    tol: float = 1e-3
    max_iter: int = 500
    starts: int = 1


Seed = tuple[int, ...]
PhaseStep = Callable[[PhaseProblem, ComplexArray, np.random.Generator], ComplexArray]


def _stopping(settings: SolverSettings) -> Stopping:
    return Stopping(settings.tol, settings.max_iter)


def _precoders_for(channels: Channels, start: Design, settings: SolverSettings) -> Run:
    """Run RJD's precoder steps to convergence for a start's phases."""
    problem = make_problem(channels, settings.transmission).precoders_alone()
    return prepare(problem, "compiled").rjd(start, _stopping(settings))


def mrt(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Random phases with matched filters at full power: the start of the other schemes."""
    return random_start(make_problem(channels), generator(seed), settings.streams)


def random_phases(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Random phases, with RJD's precoder steps run to convergence for them."""
    return _precoders_for(channels, mrt(channels, settings, seed), settings).design


def refitted(channels: Channels, design: Design, bits: int, settings: SolverSettings) -> Run:
    """Round a design's phases, and run RJD's precoder steps to convergence for them."""
    return _precoders_for(channels, feasible_set(channels, bits).project(design), settings)


def rzf(
    channels: Channels, settings: SolverSettings, seed: Seed, streams: int | None = None
) -> Design:
    """Random phases with regularised zero-forcing."""
    W, theta = mrt(channels, settings, seed)
    problem = make_problem(channels, settings.transmission)
    return Design(zero_forcing(problem, theta, streams or W.shape[-1]), theta)


def by_majorisation(P5: PhaseProblem, theta: ComplexArray, _: np.random.Generator) -> ComplexArray:
    """Run MM until a step gains as little as ends ASO's sweeps."""
    return peers.majorisation_minimisation(P5, theta, SWEEP_GAIN)


def on_the_manifold(P5: PhaseProblem, theta: ComplexArray, _: np.random.Generator) -> ComplexArray:
    """Run Riemannian conjugate gradients."""
    return peers.riemannian_cg(P5, theta)


def by_relaxation(P5: PhaseProblem, theta: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Solve the relaxation in low rank, and keep the best of its draws and the old phases."""
    return round_relaxation(P5, lowrank_relaxation(P5, rng, row_sweeps), theta, None, rng)


def with_phase_step(
    step: PhaseStep, channels: Channels, settings: SolverSettings, seed: Seed
) -> Result:
    """Algorithm 3 with another solver for P5, from the starts that `solve` takes."""
    rng = generator(seed)
    steps = bcd.Steps(update_phases=lambda P5, theta, bits: step(P5, theta, rng))
    return _best_run(steps, channels, settings, rng)


def with_printed_precoders(channels: Channels, settings: SolverSettings, seed: Seed) -> Result:
    """Algorithm 3 with one signal model, but with U for Ū in eq. (21)."""
    steps = bcd.Steps(precoder_problem=problem_with_U)
    return _best_run(steps, channels, settings, generator(seed))


def _best_run(
    steps: bcd.Steps, channels: Channels, settings: SolverSettings, rng: np.random.Generator
) -> Result:
    problem = make_problem(channels, settings.transmission)
    stopping = _stopping(settings)
    runs = []
    for index in range(settings.starts):
        start = numbered_start(problem, index, rng, settings.streams)
        runs.append(bcd.rjd(problem, start, stopping, steps))
    best = max(runs, key=lambda run: run.rate)
    evaluations = sum(run.evaluations for run in runs)
    return result_of(best._replace(evaluations=evaluations), problem, stopping)


def sum_gain(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Phases that maximise Σ_k ‖F_k‖², by ASO from random ones; then RJD's precoder steps."""
    ch, (W, theta) = channels, mrt(channels, settings, seed)
    if theta.size and ch.alpha > 0:
        everywhere = np.eye(ch.L * ch.Mb)[None], np.tile(np.eye(ch.Mu), (ch.K, 1, 1))
        Z = -ch.links.quadratic_term(*everywhere)
        omega = ch.links.through_elements(herm(stack_by_user(ch.D)))
        theta = solve_phases(Z, omega, alpha=ch.alpha, start=theta).theta.reshape(theta.shape)
    start = Design(matched_precoders(make_problem(ch), theta, W.shape[-1]), theta)
    return _precoders_for(ch, start, settings).design


def _served_users(ch: Channels) -> RealArray:
    """Pair APs and users for the largest sum of w log(1 + SNR), with the mean over random phases.

    An AP that is left over takes the user for whom that is largest.
    An AP takes only a user that it may serve, if there is one.
    """
    snr = even_ap_powers(ch)[:, None] * mean_gains(ch) / ch.noise
    worth = ch.weights * np.log1p(snr) * ch.serving
    users = np.where(ch.serving, worth, -1).argmax(axis=1)
    aps, paired = linear_sum_assignment(worth, maximize=True)
    is_allowed = ch.serving[aps, paired]
    users[aps[is_allowed]] = paired[is_allowed]
    return users


def small_cells(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Each AP serves one user, with symbols of its own. RJD leaves a beam of zero at zero."""
    (W, theta), users = mrt(channels, settings, seed), _served_users(channels)
    serves = users[:, None] == np.arange(channels.K)
    problem = prepare(make_problem(channels, "noncoherent"), "compiled")
    start = Design(problem.power.fill(W * serves[..., None, None]), theta)
    W, theta = problem.rjd(start, _stopping(settings)).design
    if settings.transmission == "coherent":  # APs with the same user then need other columns
        turn = (serves.cumsum(axis=0) * serves).sum(axis=1) - 1
        W = np.einsum("lkbd,lj->lkbjd", W, np.eye(turn.max() + 1)[turn]).reshape(*W.shape[:3], -1)
    return Design(W, theta)
