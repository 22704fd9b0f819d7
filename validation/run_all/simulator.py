"""The claims' simulations, run as study cells so that they share the figures' checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from refimpl import Scenario
from validation.study.runner import Runner
from validation.study.schemes import SCHEMES, SolverSettings
from validation.study.tasks import LEVELS, Cell, Record


@dataclass
class StudySimulator:
    """A `Simulator` on a runner."""

    runner: Runner
    levels: Sequence[float] = LEVELS

    def label(self, scheme: str) -> str:
        """Return a scheme's name for a reader."""
        return SCHEMES[scheme].label

    def records(
        self, scenario: Scenario, scheme: str, transmission: str, seed: int, draws: int
    ) -> Iterator[Record]:
        """Compute what the checkpoint lacks, and yield each draw's record in order."""
        cell = Cell(scenario, scheme, SolverSettings(transmission), seed)
        self.runner.complete([cell], draws)
        return self.runner.records(cell, draws)
