"""The two ascents for high SNR, each a sequence of stages.

    reduced_in_stages:  falling noise, then reduced coordinates
    plain_in_stages:    falling noise, then the plain ascent, then Newton steps

*Falling noise* solves the problem under more noise first, and lowers that noise step by step. It
improves a start that is still swamped by interference. A plain ascent that *crawls*, gaining little
over many iterations, goes back to it. Such an ascent follows a curved valley, which is wider and
quicker to follow under more noise.
"""

import numpy as np

from refimpl import tolerances as tol
from refimpl.arrays import RealArray
from refimpl.ascent import plain
from refimpl.ascent.high_snr import reduced
from refimpl.ascent.high_snr.levels import measure_levels
from refimpl.ascent.high_snr.newton_finish import newton_finish
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.model.design import Design
from refimpl.runs import Run, Stop, Stopping


def reduced_in_stages(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend with coherent APs, or a single one, at high SNR."""
    progress = Progress(problem, start, stopping)
    if progress.has_nothing_to_stage:
        return plain.ascend(problem, start, stopping)

    levels = measure_levels(problem, start)
    _ascend_under_falling_noise(
        progress,
        levels.floor,
        first_excess_db=levels.interference_db - tol.STAGE_DB,
        ascent=reduced.ascend_roughly,
        stage_stopping=Stopping(tol.REDUCED_STAGE_GAIN, tol.REDUCED_STAGE_ITERATIONS),
    )

    stop = progress.ascend(reduced.ascend, progress.best).stop
    return progress.as_run(stop)


def plain_in_stages(problem: PreparedProblem, start: Design, stopping: Stopping) -> Run:
    """Ascend at high SNR where reduced coordinates do not apply."""
    progress = Progress(problem, start, stopping)
    if progress.has_nothing_to_stage:
        return plain.ascend(problem, start, stopping)

    levels = measure_levels(problem, start)
    _ascend_under_falling_noise(
        progress,
        levels.floor,
        first_excess_db=levels.interference_db - tol.STAGE_DB,
        ascent=plain.ascend,
        stage_stopping=Stopping(tol.PLAIN_STAGE_GAIN, tol.PLAIN_STAGE_ITERATIONS),
    )

    may_crawl = levels.signal_db > tol.CRAWLS_ABOVE_DB
    most_iterations = tol.CRAWLING if may_crawl else stopping.max_iter
    stop = progress.ascend(plain.ascend, progress.best, most_iterations).stop
    if not stop.converged and progress.iterations_left > 0:
        stop = _climb_again_from_more_noise(progress)
    if not stop.converged:
        stop = _crawl_to_the_end(progress)

    run = progress.as_run(stop)
    if run.converged:
        return newton_finish(problem, run, stopping)
    return run


class Progress:
    """What the stages of one run have reached: the best design, its history and the cost.

    The history holds the best rate so far, so it never falls. All stages share one `max_iter`.
    """

    def __init__(self, problem: PreparedProblem, start: Design, stopping: Stopping) -> None:
        self.problem = problem
        self.stopping = stopping
        self.best = start
        self.history = [problem.rate(start)]
        self.evaluations = 1

    @property
    def iterations_left(self) -> int:
        """How many more iterations `max_iter` allows."""
        iterations_used = len(self.history) - 1
        return self.stopping.max_iter - iterations_used

    @property
    def has_nothing_to_stage(self) -> bool:
        """Whether no iteration is allowed, or the start has no signal to measure levels by."""
        has_signal = self.history[0] > 0
        return self.iterations_left == 0 or not has_signal

    def add_noisy_stage(self, stage: Run) -> None:
        """Score a run under more noise on the true problem. It counts as one iteration."""
        rate = self.problem.rate(stage.design)
        if rate > self.history[-1]:
            self.best = stage.design
        self.history.append(max(rate, self.history[-1]))
        self.evaluations += stage.evaluations + 1

    def ascend(self, ascent: Solver, start: Design, most_iterations: int | None = None) -> Run:
        """Run an ascent on the true problem, add its iterations, and return it."""
        allowed_iterations = self.iterations_left
        if most_iterations is not None:
            allowed_iterations = min(allowed_iterations, most_iterations)
        run = ascent(self.problem, start, Stopping(self.stopping.tol, allowed_iterations))

        if start is self.best or run.rate >= self.history[-1]:
            self.best = run.design
        self.history.extend(np.maximum(run.history[1:], self.history[-1]))
        self.evaluations += run.evaluations
        return run

    def as_run(self, stop: Stop) -> Run:
        """Return all the stages as one run."""
        return Run(self.best, np.array(self.history), stop, self.evaluations)


def _ascend_under_falling_noise(
    progress: Progress,
    floor: RealArray,
    first_excess_db: float,
    ascent: Solver,
    stage_stopping: Stopping,
) -> Design:
    """Ascend from the best design under noise that falls in stages, and return the last design.

    `floor` is each user's noise with its CSI error. The first stage raises it by `first_excess_db`,
    and each later one by STAGE_DB less. One iteration is always left for the true problem.
    """
    problem = progress.problem
    excesses_db = np.arange(first_excess_db, tol.LEAST_EXCESS_DB, -tol.STAGE_DB)
    most_stages = max(progress.iterations_left - 1, 0)

    design = progress.best
    for excess_db in excesses_db[:most_stages]:
        noise = problem.channels.noise + floor * (10 ** (excess_db / 10) - 1)
        noisier = problem.with_channels(problem.channels.replace(noise=noise))
        stage = ascent(noisier, design, stage_stopping)
        progress.add_noisy_stage(stage)
        design = stage.design
    return design


def _climb_again_from_more_noise(progress: Progress) -> Stop:
    """Go back to a moderate SNR, follow the valley there, and return to the true noise.

    If that ends below the best design, the best design has still not converged.
    """
    levels = measure_levels(progress.problem, progress.best)
    least_gain = tol.RETREAT_GAIN_SHARE * min(progress.stopping.tol, tol.PLAIN_STAGE_GAIN)
    design = _ascend_under_falling_noise(
        progress,
        levels.floor,
        first_excess_db=levels.signal_db - tol.RETREAT_DB,
        ascent=plain.ascend,
        stage_stopping=Stopping(least_gain, tol.PLAIN_STAGE_ITERATIONS),
    )

    run = progress.ascend(plain.ascend, design, tol.CRAWLING)
    if run.design is progress.best:
        return run.stop
    return Stop.MAX_ITER


def _crawl_to_the_end(progress: Progress) -> Stop:
    """Go on until the run converges, or until CRAWLING iterations together gain less than `tol`.

    What is then left of the gradient costs no rate.
    """
    while progress.iterations_left > 0:
        run = progress.ascend(plain.ascend, progress.best, tol.CRAWLING)
        if run.converged:
            return run.stop
        gain = run.rate - run.history[0]
        if progress.iterations_left > 0 and gain < progress.stopping.tol:
            return Stop.CRAWLED
    return Stop.MAX_ITER
