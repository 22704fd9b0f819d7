"""The manuscript's simulations, as the claims of its Section IV see them.

A `Lab` gives any scheme's result on each draw of the channels. The results are computed on demand,
and are shared with the figures through the checkpoint. The manuscript leaves some choices open, so
there is one lab for each `Reading`, which is one interpretation of them.

The scheme "upper-bound" is the manuscript's Upper Bound: RJD with perfect CSI.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol

import numpy as np
from numpy.typing import ArrayLike

from refimpl import Scenario
from refimpl.arrays import RealArray
from refimpl.choices import Transmission
from validation.cases.profiles import Profile
from validation.claims.rules import Repeatable

P = ParamSpec("P")

RJD_SCHEMES = ("rjd", "rjd-2bit", "rjd-1bit")
IRS_SCHEMES = ("upper-bound", *RJD_SCHEMES)  # as Section IV-B-2 lists "the IRS-related schemes"
REFITS = (1, 2)  # the bits for which rjd's record holds its design, rounded and refitted

_BITS = {f"rjd-{bits}bit": bits for bits in range(1, 6)}  # of each scheme with discrete phases
_IN_WORDS = {"rjd": "continuous phases", "upper-bound": "perfect CSI", "no-irs": "no IRS"}


class Simulator(Protocol):
    """What runs the schemes."""

    # Shares of the final rate. A record's field `reach` has the iterations that each one took.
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
    ) -> Iterator[Mapping[str, Any]]:
        """Yield each draw's record, in order, as the checkpoint stores it."""


class Reading(NamedTuple):
    """One way to interpret the manuscript's simulations."""

    name: str
    setting: str  # what sets it apart, in words
    lab: "Lab"
    counts: bool = True  # One that does not count is a remark, and bears on no grade.


@dataclass(frozen=True)
class Lab:
    """A scenario and a transmission, under which any scheme can be run.

    A lab that `is_kind` makes the choices that the text leaves open in the authors' favour. For
    example, it rounds discrete phases once and refits the precoders, where our default rounds them
    in each update.
    """

    simulator: Simulator
    scenario: Scenario
    seed: int
    draws: int
    transmission: Transmission = "noncoherent"
    is_kind: bool = False
    solver: Mapping[str, object] = field(default_factory=dict)  # settings other than the defaults

    def column(self, name: str, scheme: str = "rjd", **settings: object) -> RealArray:
        """Return one field of every draw's record, with NaN where the draw failed.

        The draws lie along the first axis. `settings` change the scenario for this call.
        """
        refit_bits = None
        if self.is_kind and scheme in _BITS:
            if _BITS[scheme] in REFITS:  # rjd's own record holds this result.
                refit_bits = _BITS[scheme]
                scheme = "rjd"
            else:
                scheme = f"{scheme}-refit"
        if scheme == "upper-bound":  # Without error, the two error models are the same.
            settings["error_model"] = "separate"

        scenario = self.scenario.replace(**settings)
        records = self.simulator.records(
            scenario, scheme, self.transmission, self.seed, self.draws, **self.solver
        )
        values: list[ArrayLike | None] = []
        for record in records:
            if record["status"] != "ok":
                values.append(None)
            elif refit_bits is None:
                values.append(record.get(name))
            else:
                values.append(_after_refit(record, refit_bits).get(name))
        return _with_nan_for_none(values)

    def rate(self, scheme: str = "rjd", **settings: object) -> RealArray:
        """Return every draw's rate, in bit/s/Hz."""
        return self.column("rate", scheme, **settings)

    def sample(
        self,
        quantity: Callable[Concatenate["Lab", P], RealArray],
        *arguments: P.args,
        **settings: P.kwargs,
    ) -> Repeatable:
        """Return `quantity(lab, …)` on each draw, in a form that can be repeated on more draws."""

        def with_draws(draws: int) -> RealArray:
            return quantity(replace(self, draws=draws), *arguments, **settings)

        return Repeatable(with_draws(self.draws), with_draws)

    def label(self, scheme: str) -> str:
        """Return a scheme's name, with no comma in it."""
        return self.simulator.label(scheme).replace(", ", " ")

    @property
    def error_levels(self) -> tuple[float, ...]:
        """The two values of κ² in the sweep over N. The manuscript does not give its own."""
        first = self.scenario.kappa2
        second = first / 10 if self.is_kind else min(10 * first, 1.0)
        second = float(f"{second:.12g}")  # This removes the rounding error of the step above.
        return (first,) if second == first else (first, second)

    @property
    def best_case(self) -> "Lab":
        """The lab under all the readings that are kindest to the authors."""
        return replace(self, transmission="coherent", is_kind=True)

    def readings(self, profile: Profile) -> Iterator[Reading]:
        """Yield our default, the kinder readings on as many draws, and then mere remarks."""
        yield _counted_reading("our default", self)
        yield _counted_reading("noncoherent best case", replace(self, is_kind=True))
        yield _counted_reading("best case", self.best_case)
        if not profile.complete:
            return

        def remark(name: str, setting: str, scenario: Scenario) -> Reading:
            lab = replace(self, scenario=scenario, draws=profile.side_draws)
            return Reading(name, setting, lab, counts=False)

        other_scale = "nmse" if self.scenario.error_scale == "paper" else "paper"
        yield remark(
            "error scale",
            f"our default, with the error scale {other_scale}",
            self.scenario.replace(error_scale=other_scale),
        )
        yield remark(
            "layout",
            "our default, with APs at y = 40 m and IRSs at y = 120 m",
            self.scenario.replace(ap_y=40, irs_y=120),
        )


def _counted_reading(name: str, lab: Lab) -> Reading:
    """Return a reading that bears on the grades, with its lab's choices in words."""
    choices: list[str] = [lab.transmission]
    if lab.is_kind:
        choices.append("phases rounded once, with the precoders refitted")
    else:
        choices.append("phases rounded in each update")
    if lab.scenario.kappa2 > 0:
        choices.append(f"second error level {lab.error_levels[-1]:g}")
    return Reading(name, ", ".join(choices), lab)


def _after_refit(record: Mapping[str, Any], bits: int) -> dict[str, ArrayLike]:
    """Read rjd's record as that of a discrete scheme, which is the same run until its end."""
    refit = record["refits"][str(bits)]
    iterations = record["iterations"] + refit["steps"]
    return {"rate": refit["rate"], "iterations": iterations, "reach": record["reach"]}


def _with_nan_for_none(values: Sequence[ArrayLike | None]) -> RealArray:
    """Stack the draws' values. A missing one becomes NaN, in the shape of the others."""
    present = [value for value in values if value is not None]
    shape = np.shape(present[0]) if present else ()
    missing = np.full(shape, np.nan)
    return np.array([missing if value is None else value for value in values], dtype=float)


def in_words(scheme: str) -> str:
    """Name what sets a scheme apart, as it would follow "with"."""
    if scheme in _BITS:
        return f"{_BITS[scheme]}-bit phases"
    return _IN_WORDS[scheme]


def gain(rates: RealArray, baseline: RealArray) -> RealArray:
    """Return each draw's gain, in percent of the baseline's mean."""
    return 100 * (rates - baseline) / baseline.mean()


def rise(
    lab: Lab, scheme: str, setting: str, start: float, end: float, **fixed: float
) -> RealArray:
    """Return each draw's rise in rate when one setting of the scenario goes from start to end."""
    rate_at_start = lab.rate(scheme, **{setting: start}, **fixed)
    rate_at_end = lab.rate(scheme, **{setting: end}, **fixed)
    return rate_at_end - rate_at_start
