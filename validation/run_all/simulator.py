"""The claims' simulations, run as a study's so that they share the figures' checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

from refimpl import Scenario
from refimpl.choices import Transmission
from validation.claims.simulated_network import REFITS
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import LEVELS, Cell, Record
from validation.study.schemes import SCHEMES, SolverSettings


class SolverChanges(TypedDict, total=False):
    """The fields of `SolverSettings` that a claim or a finding sets."""

    streams: int | None
    tol: float
    max_iter: int
    starts: int


@dataclass
class StudySimulator:
    """The `Simulator` that the claims ask for, built on a study's runner."""

    runner: Runner
    levels: Sequence[float] = LEVELS  # the shares of the final rate in a record's field "reach"

    def label(self, scheme: str) -> str:
        """Return a scheme's name for a reader."""
        return SCHEMES[scheme].label

    def records(
        self,
        scenario: Scenario,
        scheme: str,
        transmission: Transmission,
        seed: int,
        draws: int,
        *,
        error_samples: int = Cell.error_samples,
        **solver: Unpack[SolverChanges],
    ) -> Iterator[Record]:
        """Compute what the checkpoint lacks, and yield each draw's record in order."""
        settings = SolverSettings(transmission, **solver)
        cell = Cell(scenario, scheme, settings, seed, error_samples, refits=REFITS)
        self.runner.complete([cell], draws)
        return self.runner.records(cell, draws)
