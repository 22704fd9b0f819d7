"""Changing which streams are served, which no ascent does.

Where the streams nearly fill the antennas, or users look alike, each choice of streams has a local
optimum of its own. A *move* goes from one choice to another. A round drops, adds or swaps streams
in several ways, gives each design a few steps, and ascends from the most promising. If none gains,
it tries the move in `feeding`.

The rounds go on while a move *clearly* gains. That means by more than the tolerance at which
designs are compared: MOVE_GAIN, or the caller's `tol` if that is larger.
"""

from collections.abc import Sequence

import numpy as np

from refimpl import tolerances as tol
from refimpl.ascent import plain
from refimpl.ascent.prepared import PreparedProblem, Solver
from refimpl.ascent.streams.choices import other_choices
from refimpl.ascent.streams.feeding import designs_with_a_fed_stream, may_lack_a_stream
from refimpl.ascent.streams.served import Streams, find_streams
from refimpl.model.design import Design
from refimpl.runs import Run, Stopping


def search(
    problem: PreparedProblem,
    run: Run,
    stopping: Stopping,
    ascend: Solver,
    users_compete: bool,
    others: Sequence[Design] = (),
) -> Run:
    """Continue a converged run with rounds of moves, until one gains nothing or MOVE_ROUNDS end.

    Streams are dropped or swapped only if the users compete. `others` are designs to ascend from as
    well, before the first round.
    """
    progress = Progress(problem, run, stopping, ascend)
    for design in others:
        progress.try_design(design)

    for _ in range(tol.MOVE_ROUNDS):
        has_gained = _try_a_round(progress, users_compete)
        if not has_gained:
            break
    return progress.finish()


class Progress:
    """The best run that the search has found, with the history and the cost of the whole search.

    Each design that replaces the best one counts as an iteration.
    """

    def __init__(
        self, problem: PreparedProblem, run: Run, stopping: Stopping, ascend: Solver
    ) -> None:
        self.problem = problem
        self.best = run
        self._stopping = stopping
        self._ascend = ascend
        self._has_moved = False
        self._history = list(run.history)
        self._evaluations = run.evaluations

        # Designs are compared at a loose tolerance, and only the winner is ascended in full.
        # Below a rate of 1 bit/s/Hz, that tolerance is relative.
        loose_tol = max(stopping.tol, tol.MOVE_GAIN * min(run.rate, 1.0))
        self._loose_stopping = Stopping(loose_tol, stopping.max_iter)

    def of_highest_rate(self, designs: list[Design], count: int) -> list[Design]:
        """Return the `count` designs whose rate is highest as they stand."""
        self._evaluations += len(designs)
        return sorted(designs, key=self.problem.rate, reverse=True)[:count]

    def brief_trials(self, designs: list[Design]) -> list[Run]:
        """Give each design a few steps. Return the runs, the best first."""
        brief_stopping = Stopping(self._loose_stopping.tol, tol.TRIAL_ITERATIONS)
        trials = [plain.ascend(self.problem, design, brief_stopping) for design in designs]
        self._evaluations += sum(trial.evaluations for trial in trials)
        return sorted(trials, key=lambda trial: trial.rate, reverse=True)

    def try_in_turn(self, trials: list[Run]) -> bool:
        """Ascend from each trial in turn until one clearly gains, and say whether one did."""
        for trial in trials:
            is_same_optimum = abs(trial.rate - self.best.rate) <= tol.CAME_BACK * self.best.rate
            if is_same_optimum:
                continue
            has_gained = self.try_design(trial.design)
            if has_gained:
                return True
        return False

    def try_design(self, design: Design) -> bool:
        """Ascend from a design, and keep the run if it is better. Say whether it clearly gained."""
        rate_before = self.best.rate
        run = self._ascend(self.problem, design, self._loose_stopping)
        self._evaluations += run.evaluations

        is_better = run.rate > rate_before * (1 + tol.LEAST_MOVE)
        has_iterations_left = len(self._history) <= self._stopping.max_iter
        if is_better and has_iterations_left:
            self.best = run
            self._has_moved = True
            self._history.append(run.rate)
        return self.best.rate > rate_before + self._loose_stopping.tol

    def finish(self) -> Run:
        """Return the whole search as one run, converged to the tolerance that was asked for."""
        is_rough = self._loose_stopping.tol > self._stopping.tol or not self.best.converged
        if self._has_moved and is_rough:
            self.best = self._ascend(self.problem, self.best.design, self._stopping)
            self._history[-1] = self.best.rate
            self._evaluations += self.best.evaluations
        return Run(self.best.design, np.array(self._history), self.best.stop, self._evaluations)


def _try_a_round(progress: Progress, users_compete: bool) -> bool:
    """Try the moves from the best design, and say whether one clearly gained."""
    problem = progress.problem
    may_feed = may_lack_a_stream(problem, progress.best.design)
    if not (users_compete or may_feed):
        return False

    streams = find_streams(problem, progress.best.design)
    has_gained = False
    if users_compete:
        has_gained = _try_other_choices(progress, streams)
    if may_feed and not has_gained:
        has_gained = _try_feeding(progress, streams)
    return has_gained


def _try_other_choices(progress: Progress, streams: Streams) -> bool:
    """Drop, add and swap streams, and say whether that clearly gained."""
    designs = streams.serving_each(other_choices(streams))

    # A design's first rate says little about its last while the phases can still adapt to it.
    has_few_streams = streams.served.size <= tol.FEW_STREAMS
    if has_few_streams and not streams.problem.phases.can_change:
        designs = progress.of_highest_rate(designs, tol.TRIALS_AMONG_FEW)

    trials = progress.brief_trials(designs)
    return progress.try_in_turn(trials[: tol.FULL_TRIALS])


def _try_feeding(progress: Progress, streams: Streams) -> bool:
    """Add a stream and turn the IRSs to feed it, and say whether that clearly gained."""
    trials = progress.brief_trials(designs_with_a_fed_stream(streams))
    least_rate = tol.FED_SHARE * progress.best.rate
    promising_trials = [trial for trial in trials if trial.rate >= least_rate]
    return progress.try_in_turn(promising_trials)
