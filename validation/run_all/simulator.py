"""The claims' simulations, run as a study's so that they share the figures' checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from refimpl import Scenario
from refimpl.choices import Transmission
from validation.claims.simulated_network import REFITS
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import LEVELS, Cell, Record
from validation.study.schemes import SCHEMES, SolverSettings


@dataclass
class StudySimulator:
    """The `Simulator` that the claims ask for, built on a study's runner."""

    runner: Runner
    error_samples: int = Cell.error_samples  # the CSI errors on which each design is tried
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
        error_samples: int | None = None,
        **solver: Any,
    ) -> Iterator[Record]:
        """Compute what the checkpoint lacks, and yield each draw's record in order.

        `error_samples` replaces the simulator's own number. `solver` holds the fields of
        `SolverSettings` that differ from their defaults.
        """
        if error_samples is None:
            error_samples = self.error_samples
        settings = SolverSettings(transmission, **solver)
        cell = Cell(scenario, scheme, settings, seed, error_samples, refits=REFITS)
        self.runner.complete([cell], draws)
        return self.runner.records(cell, draws)
