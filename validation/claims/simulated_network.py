"""Per-draw results on demand, shared with the figures through the checkpoint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from refimpl import Scenario
from refimpl.arrays import RealArray
from validation.cases.networks import Setting

TRANSMISSION, ERROR_SCALE, ROUNDING, LAYOUT = "transmission", "error scale", "rounding", "layout"
RJD_SCHEMES = ("rjd", "rjd-2bit", "rjd-1bit")
IRS_SCHEMES = ("upper-bound", *RJD_SCHEMES)  # as Section IV-B-2 lists "the IRS-related schemes"
_ROUNDED = {f"rjd-{bits}bit": bits for bits in range(1, 6)}


class Simulator(Protocol):
    """What runs the schemes. `levels` are the shares of the final rate in the field `reach`."""

    levels: Sequence[float]

    def label(self, scheme: str) -> str:
        """Return a scheme's name for a reader."""

    def records(
        self,
        scenario: Scenario,
        scheme: str,
        transmission: str,
        seed: int,
        draws: int,
        **solver: Any,
    ) -> Iterator[dict[str, Any]]:
        """Yield each draw's record, in order."""


@dataclass(frozen=True)
class Lab:
    """A scenario, a transmission and a rounding, under which any scheme can be run."""

    simulator: Simulator
    scenario: Scenario
    seed: int
    draws: int
    transmission: str = "noncoherent"
    rounds_once: bool = False
    solver: dict[str, Any] = field(default_factory=dict)  # settings other than the defaults

    def column(self, name: str, scheme: str = "rjd", **settings: Any) -> RealArray:
        """Return one field of every draw's record; NaN where the draw failed."""
        if self.rounds_once and scheme in _ROUNDED:  # it is the continuous run, until its end
            if name != "rate":
                return self.column(name, "rjd", **settings)
            rounded = self.column("rounded", "rjd", **settings)
            return rounded[:, _ROUNDED[scheme] - 1] if rounded.ndim > 1 else rounded
        if scheme == "upper-bound":  # without error, the two models are one
            settings["error_model"] = "separate"
        given = (
            self.scenario.replace(**settings),
            scheme,
            self.transmission,
            self.seed,
            self.draws,
        )
        values = [record.get(name) for record in self.simulator.records(*given, **self.solver)]
        shape = next((np.shape(value) for value in values if value is not None), ())
        return np.array([np.full(shape, np.nan) if v is None else v for v in values], dtype=float)

    def rate(self, scheme: str = "rjd", **settings: Any) -> RealArray:
        """Return every draw's rate."""
        return self.column("rate", scheme, **settings)

    def label(self, scheme: str) -> str:
        """Return a scheme's name, with no comma in it."""
        return self.simulator.label(scheme).replace(", ", " ")

    @property
    def error_levels(self) -> tuple[float, ...]:
        """The two values of κ² in the sweep over N. The manuscript does not give its own."""
        kappa2 = self.scenario.kappa2
        return tuple(dict.fromkeys((kappa2, min(round(10 * kappa2, 12), 1.0))))

    def variants(self, setting: Setting) -> Iterator[tuple[str, str, "Lab"]]:
        """Yield what is changed, how, and the lab under that change."""
        fewer, scenario = partial(replace, self, draws=setting.profile.variant_draws), self.scenario
        yield ROUNDING, "phases rounded once, at the end", replace(self, rounds_once=True)
        if setting.profile.variant_draws:
            scale = "nmse" if scenario.error_scale == "paper" else "paper"
            yield TRANSMISSION, "coherent transmission", fewer(transmission="coherent")
            yield (
                ERROR_SCALE,
                f"error scale {scale}",
                fewer(scenario=scenario.replace(error_scale=scale)),
            )
            moved = scenario.replace(ap_y=40, irs_y=120)
            yield LAYOUT, "APs at y = 40 m and IRSs at y = 120 m", fewer(scenario=moved)


def gain(rates: RealArray, baseline: RealArray) -> RealArray:
    """Return each draw's gain, in percent of the baseline's mean."""
    return 100 * (rates - baseline) / baseline.mean()
