"""Per-draw results on demand, shared with the figures through the checkpoint."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from refimpl import Scenario
from refimpl.arrays import RealArray
from refimpl.choices import Transmission
from validation.cases.profiles import Profile

RJD_SCHEMES = ("rjd", "rjd-2bit", "rjd-1bit")
IRS_SCHEMES = ("upper-bound", *RJD_SCHEMES)  # as Section IV-B-2 lists "the IRS-related schemes"
REFITS = (1, 2)  # the bits for which rjd's record holds its design, rounded and refitted
_BITS = {f"rjd-{bits}bit": bits for bits in range(1, 6)}
Record = dict[str, Any]


class Simulator(Protocol):
    """What runs the schemes. `levels` are the shares of the final rate in the field `reach`."""

    levels: Sequence[float]

    def label(self, scheme: str) -> str:
        """Return a scheme's name for a reader."""

    def records(
        self,
        scenario: Scenario,
        scheme: str,
        transmission: Transmission,
        seed: int,
        draws: int,
        **solver: Any,
    ) -> Iterator[Record]:
        """Yield each draw's record, in order."""


class Reading(NamedTuple):
    """One way to read the manuscript's simulations. Only one that `counts` bears on a grade."""

    name: str
    setting: str
    lab: "Lab"
    counts: bool = True


@dataclass(frozen=True)
class Lab:
    """A scenario and a transmission, under which any scheme can be run.

    A lab that `is_kind` makes the choices that the text leaves open in the authors' favour.
    """

    simulator: Simulator
    scenario: Scenario
    seed: int
    draws: int
    transmission: Transmission = "noncoherent"
    is_kind: bool = False
    solver: dict[str, Any] = field(default_factory=dict)  # settings other than the defaults

    def column(self, name: str, scheme: str = "rjd", **settings: Any) -> RealArray:
        """Return one field of every draw's record; NaN where the draw failed."""
        read: Callable[[Record], Record] = dict
        if self.is_kind and _BITS.get(scheme) in REFITS:
            read, scheme = _after_refit(_BITS[scheme]), "rjd"
        elif self.is_kind and scheme in _BITS:
            scheme += "-refit"
        if scheme == "upper-bound":  # without error, the two models are one
            settings["error_model"] = "separate"
        given = (self.scenario.replace(**settings), scheme, self.transmission, self.seed)
        records = self.simulator.records(*given, self.draws, **self.solver)
        values = [read(own).get(name) if own["status"] == "ok" else None for own in records]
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
        second = kappa2 / 10 if self.is_kind else min(10 * kappa2, 1.0)
        return tuple(dict.fromkeys((kappa2, float(f"{second:.12g}"))))

    @property
    def best_case(self) -> "Lab":
        """The lab under all the readings that are kindest to the authors."""
        return replace(self, transmission="coherent", is_kind=True)

    def readings(self, profile: Profile) -> Iterator[Reading]:
        """Yield our default, the kinder readings on as many draws, and then mere remarks."""

        def described(name: str, lab: Lab) -> Reading:
            how = "rounded once, with the precoders refitted"
            phases = how if lab.is_kind else "rounded in each update"
            level = f", second error level {lab.error_levels[-1]:g}" * (lab.scenario.kappa2 > 0)
            return Reading(name, f"{lab.transmission}, phases {phases}{level}", lab)

        yield described("our default", self)
        yield described("noncoherent best case", replace(self, is_kind=True))
        yield described("best case", self.best_case)
        scale = "nmse" if self.scenario.error_scale == "paper" else "paper"
        remarks: tuple[tuple[str, str, dict[str, Any]], ...] = (
            ("error scale", f"the error scale {scale}", {"error_scale": scale}),
            ("layout", "APs at y = 40 m and IRSs at y = 120 m", {"ap_y": 40, "irs_y": 120}),
        )
        for name, how, changes in remarks if profile.complete else ():
            scenario = self.scenario.replace(**changes)
            other = replace(self, scenario=scenario, draws=profile.side_draws)
            yield Reading(name, f"our default, with {how}", other, counts=False)


def _after_refit(bits: int) -> Callable[[Record], Record]:
    """Read rjd's record as that of a discrete scheme, which is the same run until its end."""

    def read(record: Record) -> Record:
        refit = record["refits"][str(bits)]
        steps = record["iterations"] + refit["steps"]
        return {"rate": refit["rate"], "iterations": steps, "reach": record["reach"]}

    return read


def terms(scheme: str) -> str:
    """Name what sets a scheme apart, as it would follow "with"."""
    named = {"rjd": "continuous phases", "upper-bound": "perfect CSI", "no-irs": "no IRS"}
    return named.get(scheme) or f"{_BITS[scheme]}-bit phases"


def gain(rates: RealArray, baseline: RealArray) -> RealArray:
    """Return each draw's gain, in percent of the baseline's mean."""
    return 100 * (rates - baseline) / baseline.mean()
