"""Changing which streams are served, which no ascent does.

Where the streams nearly fill the antennas, or users look alike, each choice of streams has a local
optimum of its own. A round drops, adds or swaps streams in several ways, gives each design a few
steps, and ascends from the most promising. If none gains, it tries the move in `feeding`. Rounds go
on while a move gains.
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


class Search:
    """A converged run that goes on from other designs. Each that gains counts as an iteration."""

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
        loose_tol = max(stopping.tol, tol.MOVE_GAIN * min(run.rate, 1.0))
        self._loose = Stopping(loose_tol, stopping.max_iter)

    def brief_trials(self, designs: list[Design]) -> list[Run]:
        """Give each design a few steps. Return the runs, the best first."""
        brief = Stopping(self._loose.tol, tol.TRIAL_ITERATIONS)
        trials = [plain.ascend(self.problem, design, brief) for design in designs]
        self._evaluations += sum(trial.evaluations for trial in trials)
        return sorted(trials, key=lambda trial: trial.rate, reverse=True)

    def gains_from_any(self, trials: list[Run]) -> bool:
        """Ascend from each trial in turn, until one clearly gains."""
        for trial in trials:
            has_come_back = abs(trial.rate - self.best.rate) <= tol.CAME_BACK * self.best.rate
            if not has_come_back and self.gains_from(trial.design):
                return True
        return False

    def of_highest_rate(self, designs: list[Design], count: int) -> list[Design]:
        """Return the designs whose rate is highest as they stand."""
        self._evaluations += len(designs)
        return sorted(designs, key=self.problem.rate, reverse=True)[:count]

    def gains_from(self, design: Design) -> bool:
        """Ascend from a design and keep it if it is better. Say whether it is clearly better."""
        before = self.best.rate
        found = self._ascend(self.problem, design, self._loose)
        self._evaluations += found.evaluations
        has_iterations_left = len(self._history) <= self._stopping.max_iter
        if found.rate > before * (1 + tol.LEAST_MOVE) and has_iterations_left:
            self.best = found
            self._has_moved = True
            self._history.append(found.rate)
        return self.best.rate > before + self._loose.tol

    def finish(self) -> Run:
        """Return the whole search as one run, converged to the tolerance that was asked for."""
        is_rough = self._loose.tol > self._stopping.tol or not self.best.converged
        if self._has_moved and is_rough:
            self.best = self._ascend(self.problem, self.best.design, self._stopping)
            self._history[-1] = self.best.rate
            self._evaluations += self.best.evaluations
        return Run(self.best.design, np.array(self._history), self.best.stop, self._evaluations)


def search(
    problem: PreparedProblem,
    run: Run,
    stopping: Stopping,
    ascend: Solver,
    users_compete: bool,
    others: Sequence[Design] = (),
) -> Run:
    """Continue a converged run with moves. Streams are dropped or swapped only if users compete.

    `others` are designs to ascend from as well, before the first moves.
    """
    progress = Search(problem, run, stopping, ascend)
    for design in others:
        progress.gains_from(design)
    for _ in range(tol.MOVE_ROUNDS):
        if not _gains_in_a_round(progress, users_compete):
            break
    return progress.finish()


def _gains_in_a_round(progress: Search, users_compete: bool) -> bool:
    problem = progress.problem
    may_feed = may_lack_a_stream(problem, progress.best.design)
    if not (users_compete or may_feed):
        return False
    streams = find_streams(problem, progress.best.design)
    if users_compete and _gains_by_another_choice(progress, streams):
        return True
    return may_feed and _gains_by_feeding(progress, streams)


def _gains_by_another_choice(progress: Search, streams: Streams) -> bool:
    designs = streams.serving_each(other_choices(streams))
    # A design's first rate says little about its last while the phases can still adapt to it.
    if streams.served.size <= tol.FEW_STREAMS and not streams.problem.phases.can_change:
        designs = progress.of_highest_rate(designs, tol.TRIALS_AMONG_FEW)
    return progress.gains_from_any(progress.brief_trials(designs)[: tol.FULL_TRIALS])


def _gains_by_feeding(progress: Search, streams: Streams) -> bool:
    trials = progress.brief_trials(designs_with_a_fed_stream(streams))
    least_rate = tol.FED_SHARE * progress.best.rate
    return progress.gains_from_any([trial for trial in trials if trial.rate >= least_rate])
