"""What `solve` does around its steps: the start, the stop, more starts, and rounding to a grid."""

from functools import partial

import numpy as np

from refimpl import Channels, Design, Result, Scenario
from refimpl.ascent import plain
from refimpl.ascent.starts import numbered_start
from refimpl.choices import Transmission
from refimpl.methods import prepare
from refimpl.model.problem import make_problem
from refimpl.rjd.start import random_start
from refimpl.runs import Stopping
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_feasibility, measure_reported_rate

STOPPING_GAIN = 3e-3  # RJD is told to stop at an iteration that gains less, in bit/s/Hz.
ROUNDING_STAGES = 10
LAST_SWEEP_GAIN = 0.01  # what one more iteration may gain on a discrete design, in bit/s/Hz

# Near an optimum, floating-point error can decide whether a run evaluates the rate once more, even
# on one back end. So the start is scaled by each of these factors, and the counts must be equal
# from one of those starts. A mistake in the stopping rule would show from all.
NEARLY_UNIT_FACTORS = (1, 1 - 1e-15, 1 - 2e-15)


def _check_start(case: Case, evidence: Evidence) -> None:
    """The first start is maximum-ratio transmission (MRT): W_lk is the first columns of H_lk."""
    channels = case.channels
    W, theta = case.start
    streams = W.shape[-1]

    matched = np.zeros(W.shape, dtype=complex)
    for l, k in np.ndindex(channels.L, channels.K):
        matched[l, k] = by_loops.link(channels, theta, l, k).conj().T[:, :streams]
    to_full_power = np.sqrt(channels.p_max / by_loops.powers(matched))[:, None, None, None]
    evidence.same("start against MRT at full power", W, matched * to_full_power, case.name)

    default_streams = random_start(case.problem, case.rng).W.shape[-1]
    expected_streams = min(channels.Mb, channels.Mu)
    evidence.holds("wrong default streams", default_streams == expected_streams, case.name)


def _check_rjd_stop(case: Case, subject: Subject, evidence: Evidence) -> Result:
    """RJD must stop at the first small gain, or at its limit. Return the compiled run."""
    name = case.name
    run = partial(subject.solve, case.channels, "rjd", case.transmission, start=case.start)
    reference = run(backend="reference", tol=STOPPING_GAIN)
    compiled = run(backend="compiled", tol=STOPPING_GAIN)
    evidence.same(
        "whole runs of the two back ends", reference.history, compiled.history, name, tol.LONG_RUN
    )

    *earlier_gains, last_gain = np.diff(reference.history)
    went_on_while_gaining = all(gain >= STOPPING_GAIN for gain in earlier_gains)
    stopped_in_time = reference.converged and last_gain < STOPPING_GAIN
    evidence.holds("stops at the wrong iteration", went_on_while_gaining and stopped_in_time, name)

    # The rate is evaluated at the start, and after each iteration.
    cut_short = run(backend="reference", tol=0, max_iter=2)
    counts_are_right = cut_short.iterations == 2 and cut_short.evaluations == 3
    evidence.holds("runs that miscount", counts_are_right and not cut_short.converged, name)
    measure_reported_rate(evidence, case.channels, cut_short, case.transmission, name)
    return compiled


def _check_rounding_once(
    case: Case, continuous: Result, subject: Subject, evidence: Evidence
) -> None:
    """Rounding once must give the continuous design with each phase at its nearest grid point."""
    channels = case.channels
    rounded = subject.solve(
        channels,
        "rjd",
        case.transmission,
        start=case.start,
        tol=STOPPING_GAIN,
        bits=2,
        rounding="once",
    )
    grid = channels.alpha * np.array([1, 1j, -1, -1j])
    nearest = grid[np.abs(continuous.theta[..., None] - grid).argmin(axis=-1)]
    expected = by_loops.rate(channels, continuous.W, nearest, case.transmission)
    evidence.same("rounding once", rounded.rate, expected, case.name)


def _check_several_starts(case: Case, subject: Subject, evidence: Evidence) -> None:
    """A run with three starts must return the best of three single runs from those starts."""
    channels = case.channels
    streams = min(channels.Mb, channels.Mu)
    run = partial(subject.solve, channels, "rjd", case.transmission, tol=STOPPING_GAIN, max_iter=3)

    rng = np.random.default_rng(1)  # The starts draw from one generator, one after another.
    single_rates = [run(seed=rng, streams=streams).rate]
    for index in (1, 2):
        start = numbered_start(case.problem, index, rng)
        single_rates.append(run(start=start).rate)

    best_of_three = run(seed=np.random.default_rng(1), streams=streams, starts=3)
    evidence.same("best of three starts", best_of_three.rate, max(single_rates), case.name)


def _check_accelerated_stop(case: Case, subject: Subject, evidence: Evidence) -> None:
    """The accelerated solver's back ends must take the same steps, and stop at the same one."""
    run = partial(subject.solve, case.channels, "accelerated", case.transmission, start=case.start)

    reference = run(backend="reference", tol=0, max_iter=2)
    compiled = run(backend="compiled", tol=0, max_iter=2)
    evidence.same(
        "two accelerated iterations of both",
        reference.history,
        compiled.history,
        case.name,
        tol.LONG_RUN,
    )

    W, theta = case.start
    starts = [Design(W * factor, theta) for factor in NEARLY_UNIT_FACTORS]
    stop_together = any(_stop_together(case, start, subject) for start in starts)
    evidence.holds("accelerated runs that stop apart", stop_together, case.name)


def _stop_together(case: Case, start: Design, subject: Subject) -> bool:
    """Return whether both back ends converge after exactly the same iterations and evaluations."""
    run = partial(subject.solve, case.channels, "accelerated", case.transmission, start=start)
    reference = run(backend="reference", tol=0.03)
    compiled = run(backend="compiled", tol=0.03)
    return (
        reference.converged
        and reference.iterations == compiled.iterations
        and reference.evaluations == compiled.evaluations
    )


def _rounded_in_stages(
    channels: Channels, transmission: Transmission, design: Design, bits: int
) -> Design:
    """Return a design on the grid, by a second statement of how the accelerated solver rounds.

    Each stage fixes a share of the phases, those nearest to the grid. The compiled ascent then
    adapts the precoders and the phases that are still continuous. It is written for α = 1.
    """
    problem = prepare(make_problem(channels, transmission), "compiled")
    grid_step = 2 * np.pi / 2**bits
    is_fixed = np.zeros(design.theta.size, dtype=bool)

    for stages_left in range(ROUNDING_STAGES, 0, -1):
        angles = np.angle(design.theta).ravel()
        grid_steps = np.round(angles / grid_step)
        distances = abs(angles - grid_step * grid_steps)

        continuous = np.flatnonzero(~is_fixed)
        nearest_first = continuous[np.argsort(distances[continuous], kind="stable")]
        newly_fixed = nearest_first[: int(np.ceil(len(continuous) / stages_left))]
        theta = design.theta.flatten()
        theta[newly_fixed] = np.exp(1j * grid_step * grid_steps[newly_fixed])
        is_fixed[newly_fixed] = True

        design = Design(design.W, theta.reshape(channels.R, channels.N))
        design = plain.ascend(problem.holding(is_fixed), design, Stopping(max_iter=2)).design
    return design


def _check_discrete_phases(
    seed: int, bits: int, transmission: Transmission, subject: Subject, evidence: Evidence
) -> None:
    """The accelerated solver must do as well as rounding in stages, and leave ASO little gain."""
    name = f"{bits} bits"
    channels = Scenario(N=7).draw(named_rng(seed, "stages", bits))
    start = random_start(make_problem(channels, bits=bits), named_rng(seed, "stages"))
    run = partial(subject.solve, channels, "accelerated", transmission, start=start)

    continuous = run()
    staged = _rounded_in_stages(
        channels, transmission, Design(continuous.W, continuous.theta), bits
    )
    discrete = run(bits=bits)
    measure_feasibility(evidence, channels, discrete, name, bits=bits)
    shortfall = 1 - discrete.rate / by_loops.rate(channels, *staged, transmission)
    evidence.measure("discrete result below a staged rounding", shortfall, tol.LONG_RUN, name)

    one_more = subject.solve(
        channels, "rjd", transmission, bits=bits, start=(discrete.W, discrete.theta), max_iter=1
    )
    evidence.measure(
        "what one more discrete sweep gains (bit/s/Hz)",
        one_more.rate - discrete.rate,
        LAST_SWEEP_GAIN,
        name,
        near_by_design=True,
    )


def _check_starting_phases(seed: int, evidence: Evidence) -> None:
    """The starting phases must be uniform, so that every power of θ has a mean of zero."""
    channels = Scenario(L=1, K=1, N=2000).draw()
    theta = random_start(make_problem(channels), named_rng(seed, "uniform")).theta.ravel()
    powers = np.column_stack([theta, theta**2, theta**3])
    evidence.mean_is("uniform starting phases", powers, 0, "6,000 elements")


def check_stop_rules(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare what `solve` does with each documented rule, written out a second time here.

    A run that starts, stops or rounds wrongly still ascends and stays feasible, so the checks of
    its steps would not notice. But its rate and its count of iterations would mislead.
    """
    for case in setting.small_cases("stop rules", 2):
        _check_start(case, evidence)
        continuous = _check_rjd_stop(case, subject, evidence)
        _check_rounding_once(case, continuous, subject, evidence)
        _check_several_starts(case, subject, evidence)
        _check_accelerated_stop(case, subject, evidence)

    _check_discrete_phases(setting.seed, 1, "noncoherent", subject, evidence)
    _check_discrete_phases(setting.seed, 2, "coherent", subject, evidence)
    _check_starting_phases(setting.seed, evidence)


STOP_RULES = Check(
    id="stop-rules",
    title="Starts, stops and rounding",
    question=(
        "Does a run start and stop as documented, keep the best of its starts, and round as it "
        "says?"
    ),
    method=(
        "Iteration counts and discrete rates in the verdicts rest on these rules. Each is "
        "restated in separate code, and whole runs of the NumPy and the compiled code must agree."
    ),
    run=check_stop_rules,
    catches=("stop at the wrong gain",),
    usual_seconds=3,
)
