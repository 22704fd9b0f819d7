"""The designs behind the schemes that are more than one call of `solve`.

A scheme's function takes the channels, a study's `SolverSettings` and a seed. It returns precoders
W (L, K, Mb, d) and phases theta (R, N), as a `Design` or a `Result`. `schemes` gives it its name.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from refimpl import Channels, Design, Result, solve_phases
from refimpl.arguments import generator
from refimpl.arrays import BoolArray, ComplexArray, IndexArray, herm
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
    """What a study tells every built-in scheme. The names and defaults are those of `solve`."""

    transmission: Transmission = "noncoherent"
    streams: int | None = None
    tol: float = 1e-3
    max_iter: int = 500
    starts: int = 1


Seed = tuple[int, ...]
# A solver of the phase problem P5. It takes the old phases, shape (RN,), and returns new ones.
PhaseStep = Callable[[PhaseProblem, ComplexArray, np.random.Generator], ComplexArray]


def _stopping(settings: SolverSettings) -> Stopping:
    return Stopping(settings.tol, settings.max_iter)


def _fit_precoders(channels: Channels, start: Design, settings: SolverSettings) -> Run:
    """Hold the phases of `start`, and run RJD's precoder steps to convergence."""
    problem = make_problem(channels, settings.transmission).precoders_alone()
    return prepare(problem, "compiled").rjd(start, _stopping(settings))


# Schemes that choose the phases first, and then the precoders for them.


def mrt(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Return random phases, with matched filters at full power. The other schemes start here."""
    return random_start(make_problem(channels), generator(seed), settings.streams)


def random_phases(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Return random phases, with RJD's precoder steps run to convergence for them."""
    start = mrt(channels, settings, seed)
    return _fit_precoders(channels, start, settings).design


def rzf(
    channels: Channels, settings: SolverSettings, seed: Seed, streams: int | None = None
) -> Design:
    """Return random phases, with regularised zero-forcing. `streams` overrides the settings'."""
    W, theta = mrt(channels, settings, seed)
    if streams is None:
        streams = W.shape[-1]
    problem = make_problem(channels, settings.transmission)
    return Design(zero_forcing(problem, theta, streams), theta)


def sum_gain(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Return phases that maximise the total channel gain, with RJD's precoders for them."""
    W, theta = mrt(channels, settings, seed)
    if theta.size and channels.alpha > 0:
        theta = _phases_of_largest_gain(channels, theta)
    streams = W.shape[-1]
    start = Design(matched_precoders(make_problem(channels), theta, streams), theta)
    return _fit_precoders(channels, start, settings).design


def _phases_of_largest_gain(channels: Channels, start: ComplexArray) -> ComplexArray:
    """Return phases (R, N) at a local maximum of Σ_k ‖F_k‖², found by ASO from `start`.

    That sum has the form of P5, with identity matrices on the APs' side and on the users' side.
    """
    ap_identity = np.eye(channels.L * channels.Mb)[None]  # (1, L·Mb, L·Mb)
    user_identities = np.tile(np.eye(channels.Mu), (channels.K, 1, 1))  # (K, Mu, Mu)
    Z = -channels.links.quadratic_term(ap_identity, user_identities)
    omega = channels.links.through_elements(herm(stack_by_user(channels.D)))
    solution = solve_phases(Z, omega, alpha=channels.alpha, start=start)
    return solution.theta.reshape(start.shape)


def refitted(channels: Channels, design: Design, bits: int, settings: SolverSettings) -> Run:
    """Round a design's phases, and run RJD's precoder steps to convergence for them."""
    rounded = feasible_set(channels, bits).project(design)
    return _fit_precoders(channels, rounded, settings)


# Algorithm 3, with one of its steps replaced.


def by_majorisation(P5: PhaseProblem, theta: ComplexArray, _: np.random.Generator) -> ComplexArray:
    """Run majorisation-minimisation, until a step gains as little as ends ASO's sweeps."""
    return peers.majorisation_minimisation(P5, theta, SWEEP_GAIN)


def on_the_manifold(P5: PhaseProblem, theta: ComplexArray, _: np.random.Generator) -> ComplexArray:
    """Run Riemannian conjugate gradients."""
    return peers.riemannian_cg(P5, theta)


def by_relaxation(P5: PhaseProblem, theta: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Solve the relaxation in low rank, and keep the best of its draws and the old phases."""
    relaxation = lowrank_relaxation(P5, rng, row_sweeps)
    return round_relaxation(P5, relaxation, theta, None, rng)


def with_phase_step(
    step: PhaseStep, channels: Channels, settings: SolverSettings, seed: Seed
) -> Result:
    """Run Algorithm 3 with another solver for P5, such as one of the three above."""
    rng = generator(seed)
    steps = bcd.Steps(update_phases=lambda P5, theta, bits: step(P5, theta, rng))
    return _best_run(steps, channels, settings, rng)


def with_printed_precoders(channels: Channels, settings: SolverSettings, seed: Seed) -> Result:
    """Run Algorithm 3 with one signal model, but with U for Ū in eq. (21), as it is printed."""
    steps = bcd.Steps(precoder_problem=problem_with_U)
    return _best_run(steps, channels, settings, generator(seed))


def _best_run(
    steps: bcd.Steps, channels: Channels, settings: SolverSettings, rng: np.random.Generator
) -> Result:
    """Run Algorithm 3 with these steps from each start that `solve` takes, and return the best."""
    problem = make_problem(channels, settings.transmission)
    stopping = _stopping(settings)
    runs = []
    for index in range(settings.starts):
        start = numbered_start(problem, index, rng, settings.streams)
        runs.append(bcd.rjd(problem, start, stopping, steps))

    best = max(runs, key=lambda run: run.rate)
    evaluations = sum(run.evaluations for run in runs)
    return result_of(best._replace(evaluations=evaluations), problem, stopping)


# Small cells, in which the APs do not cooperate.


def small_cells(channels: Channels, settings: SolverSettings, seed: Seed) -> Design:
    """Return a design in which each AP serves one user, with symbols of its own.

    RJD leaves a beam of zero at zero, so it is enough to start with all other beams at zero.
    """
    W, theta = mrt(channels, settings, seed)
    serves = _served_users(channels)[:, None] == np.arange(channels.K)  # (L, K)

    problem = prepare(make_problem(channels, "noncoherent"), "compiled")
    start = Design(problem.power.fill(W * serves[..., None, None]), theta)
    W, theta = problem.rjd(start, _stopping(settings)).design

    if settings.transmission == "coherent":
        W = _in_separate_streams(W, serves)
    return Design(W, theta)


def _served_users(channels: Channels) -> IndexArray:
    """Return the user of each AP, shape (L,).

    APs and users are paired for the largest sum of w log(1 + SNR), where the SNR is the mean over
    random phases. An AP that is left over takes the user for whom that is largest. An AP takes
    only a user that it may serve, if there is one.
    """
    snr = even_ap_powers(channels)[:, None] * mean_gains(channels) / channels.noise  # (L, K)
    pair_rates = channels.weights * np.log1p(snr) * channels.serving
    users = np.where(channels.serving, pair_rates, -1).argmax(axis=1)

    paired_aps, paired_users = linear_sum_assignment(pair_rates, maximize=True)
    is_allowed = channels.serving[paired_aps, paired_users]
    users[paired_aps[is_allowed]] = paired_users[is_allowed]
    return users


def _in_separate_streams(W: ComplexArray, serves: BoolArray) -> ComplexArray:
    """Give the APs that serve one user different columns of W, so that they share no symbols.

    In coherent transmission, a column carries the same symbols at every AP. `serves` is (L, K).
    W goes from (L, K, Mb, d) to (L, K, Mb, J·d), where J is the most APs that any user has.
    """
    L, K, Mb, _ = W.shape
    rank = (serves.cumsum(axis=0) * serves).sum(axis=1) - 1  # of each AP among its user's, from 0
    column_blocks = np.eye(rank.max() + 1)[rank]  # (L, J), with a 1 at each AP's own block
    return np.einsum("lkbd,lj->lkbjd", W, column_blocks).reshape(L, K, Mb, -1)
