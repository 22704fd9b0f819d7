"""Choosing how to ascend, so that the number of steps does not grow with the SNR.

At ordinary SNR and size, the plain ascent is enough. Otherwise a run is a list of stages:

    reduced_in_stages:  falling noise, then reduced coordinates
    plain_in_stages:    falling noise, then the plain ascent, then Newton steps

Falling noise improves a start that is still swamped by interference. A plain ascent that crawls
goes back to it, since a curved valley is wider, and quicker to follow, under more noise.
"""

import statistics
from typing import NamedTuple

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray, energy
from refimpl.ascent import plain
from refimpl.ascent.high_snr import reduced
from refimpl.ascent.high_snr.newton_finish import newton_finish
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.ascent.streams.served import noise_floor
from refimpl.model.channels import implied_snr_db
from refimpl.model.design import Design
from refimpl.model.problem import Problem
from refimpl.rjd.auxiliaries import covariances
from refimpl.runs import Run, Stop, Stopping


class Levels(NamedTuple):
    """Each user's noise with its CSI error, and two ratios to that in dB."""

    floor: RealArray
    signal: float  # of a stream, for the median user that is served
    interference: float  # in the quietest direction of the least disturbed user


def levels(problem: Problem, design: Design) -> Levels:
    """Measure how much a design has to gain from nulling its interference."""
    B, _, V = covariances(problem, design)
    floor = noise_floor(problem, design)
    signals = energy(B, (1, 2)) / floor
    is_unserved = signals < tol.FAINTEST_USER * signals.max()
    signal = statistics.median(signals[~is_unserved].tolist()) / design.W.shape[-1]
    quietest = np.min(np.linalg.eigvalsh(V)[:, 0] / floor)
    return Levels(floor, _decibels(signal), _decibels(quietest))


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, tol.TINY)))


def choose_ascent(problem: Problem, start: Design) -> Solver:
    """Return the ascent that suits this network."""
    channels = problem.channels
    is_large = channels.L * channels.Mb >= tol.REDUCED_FROM_ANTENNAS
    is_high_snr = implied_snr_db(channels) >= tol.ORDINARY_SNR_DB
    if problem.phases.has_free_modulus or not (is_large or is_high_snr):
        return plain.ascend
    least_signal = 0.0 if is_large else tol.REDUCED_SIGNAL_DB
    has_common_symbols = problem.groups == 1
    if has_common_symbols and levels(problem, start).signal >= least_signal:
        return reduced_in_stages
    return plain_in_stages


def reduced_in_stages(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend with coherent APs, or a single one, at high SNR."""
    record = Record(problem, start, stopping)
    if record.has_nothing_to_stage:
        return plain.ascend(problem, start, stopping)

    floor, _, interference = levels(problem, start)
    each_stage = Stopping(tol.REDUCED_STAGE_GAIN, tol.REDUCED_STAGE_ITERATIONS)
    _lower_noise(record, floor, interference - tol.STAGE_DB, reduced.ascend_roughly, each_stage)

    run = record.ascend(reduced.ascend, record.best)
    return record.as_run(run.stop)


def plain_in_stages(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend where reduced coordinates do not apply, at high SNR."""
    record = Record(problem, start, stopping)
    if record.has_nothing_to_stage:
        return plain.ascend(problem, start, stopping)

    floor, signal, interference = levels(problem, start)
    each_stage = Stopping(tol.PLAIN_STAGE_GAIN, tol.PLAIN_STAGE_ITERATIONS)
    _lower_noise(record, floor, interference - tol.STAGE_DB, plain.ascend, each_stage)

    patience = tol.CRAWLING if signal > tol.CRAWLS_ABOVE_DB else stopping.max_iter
    stop = record.ascend(plain.ascend, record.best, patience).stop
    if not stop.converged and record.iterations_left:
        stop = _climb_again_from_more_noise(record)
    if not stop.converged:
        stop = _crawl_to_the_end(record)

    run = record.as_run(stop)
    return newton_finish(problem, run, stopping) if run.converged else run


class Record:
    """What the stages of one run have reached: the best design, its history and the cost."""

    def __init__(self, problem: PreparedProblem, start: Design, stopping: Stopping) -> None:
        self.problem = problem
        self.stopping = stopping
        self.best = start
        self.history = [problem.rate(start)]
        self.evaluations = 1

    @property
    def iterations_left(self) -> int:
        """How many more iterations `max_iter` allows."""
        return self.stopping.max_iter + 1 - len(self.history)

    @property
    def has_nothing_to_stage(self) -> bool:
        """Whether no iteration is allowed, or the start has no signal to measure levels by."""
        return self.iterations_left == 0 or not self.history[0] > 0

    def add_stage(self, stage: Run) -> None:
        """Score a run under more noise on the true problem. It counts as one iteration."""
        rate = self.problem.rate(stage.design)
        if rate > self.history[-1]:
            self.best = stage.design
        self.history.append(max(rate, self.history[-1]))
        self.evaluations += stage.evaluations + 1

    def ascend(self, ascent: Solver, start: Design, most_iterations: int | None = None) -> Run:
        """Run an ascent on the true problem, and add its iterations."""
        allowed = min(self.iterations_left, most_iterations or self.iterations_left)
        run = ascent(self.problem, start, Stopping(self.stopping.tol, allowed))
        if start is self.best or run.rate >= self.history[-1]:
            self.best = run.design
        self.history.extend(np.maximum(run.history[1:], self.history[-1]))
        self.evaluations += run.evaluations
        return run

    def as_run(self, stop: Stop) -> Run:
        """Return all the stages as one run."""
        return Run(self.best, np.array(self.history), stop, self.evaluations)


def _lower_noise(
    record: Record, floor: RealArray, first_excess_db: float, ascent: Solver, each_stage: Stopping
) -> Design:
    """Ascend from the best design under noise that falls in stages, and return the last design.

    At first each user's noise with its CSI error, `floor`, is raised by `first_excess_db`.
    """
    problem = record.problem
    design = record.best
    excesses_db = np.arange(first_excess_db, tol.LEAST_EXCESS_DB, -tol.STAGE_DB)
    for excess_db in excesses_db[: max(record.iterations_left - 1, 0)]:
        noise = problem.channels.noise + floor * (10 ** (excess_db / 10) - 1)
        stage = ascent(
            problem.with_channels(problem.channels.replace(noise=noise)), design, each_stage
        )
        record.add_stage(stage)
        design = stage.design
    return design


def _climb_again_from_more_noise(record: Record) -> Stop:
    """Go back to a moderate SNR, follow the valley there, and return to the true noise."""
    floor, signal, _ = levels(record.problem, record.best)
    gain = tol.RETREAT_GAIN_SHARE * min(record.stopping.tol, tol.PLAIN_STAGE_GAIN)
    each_stage = Stopping(gain, tol.PLAIN_STAGE_ITERATIONS)
    design = _lower_noise(record, floor, signal - tol.RETREAT_DB, plain.ascend, each_stage)
    run = record.ascend(plain.ascend, design, tol.CRAWLING)
    return run.stop if run.design is record.best else Stop.MAX_ITER


def _crawl_to_the_end(record: Record) -> Stop:
    """Go on until the run converges, or until many iterations together gain less than `tol`.

    What is then left of the gradient costs no rate.
    """
    while record.iterations_left:
        run = record.ascend(plain.ascend, record.best, tol.CRAWLING)
        if run.converged:
            return run.stop
        if record.iterations_left and run.rate - run.history[0] < record.stopping.tol:
            return Stop.CRAWLED
    return Stop.MAX_ITER
