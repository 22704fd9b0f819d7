"""Per-draw results on demand, shared with the figures through the checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from refimpl import Scenario
from refimpl.arrays import RealArray
from validation.cases.networks import Setting

LAYOUT = "layout"
TRANSMISSION, ERROR_SCALE = "transmission", "error scale"


class Simulator(Protocol):
    """What runs the schemes. `levels` are the shares of the final rate in the field `reach`."""

    levels: Sequence[float]

    def label(self, scheme: str) -> str:
        """Return a scheme's name for a reader."""

    def records(
        self, scenario: Scenario, scheme: str, transmission: str, seed: int, draws: int
    ) -> Iterator[dict[str, Any]]:
        """Yield each draw's record, in order."""


@dataclass(frozen=True)
class Lab:
    """A scenario and a transmission, under which any scheme can be run at any setting."""

    simulator: Simulator
    scenario: Scenario
    seed: int
    draws: int
    transmission: str = "noncoherent"

    def column(self, name: str, scheme: str = "rjd", **settings: Any) -> RealArray:
        """Return one field of every draw's record; NaN where the draw failed."""
        scenario = self.scenario.replace(**settings)
        records = self.simulator.records(scenario, scheme, self.transmission, self.seed, self.draws)
        values = [record.get(name) for record in records]
        shape = next((np.shape(value) for value in values if value is not None), ())
        return np.array([np.full(shape, np.nan) if v is None else v for v in values], dtype=float)

    def rate(self, scheme: str = "rjd", **settings: Any) -> RealArray:
        """Return every draw's rate."""
        return self.column("rate", scheme, **settings)

    def variants(self, setting: Setting) -> Iterator[tuple[str, str, "Lab"]]:
        """Yield what is changed, how, and the lab under that change."""
        lab, scenario = replace(self, draws=setting.profile.variant_draws), self.scenario
        if lab.draws:
            scale = "nmse" if scenario.error_scale == "paper" else "paper"
            moved = scenario.replace(ap_y=40, irs_y=120)
            yield TRANSMISSION, "coherent transmission", replace(lab, transmission="coherent")
            yield (
                ERROR_SCALE,
                f"error scale {scale}",
                replace(lab, scenario=scenario.replace(error_scale=scale)),
            )
            yield LAYOUT, "APs at y = 40 m and IRSs at y = 120 m", replace(lab, scenario=moved)
