"""The loops that a back end provides, and the NumPy ones. `refimpl.kernels` has their twins."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from refimpl.arrays import RealArray
from refimpl.ascent import free_modulus, quasi_newton, reduced
from refimpl.ascent.reduced_steps import ReferenceSpace
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.rjd import bcd
from refimpl.rjd.bcd import Options, Run

Ascent = Callable[[Channels, Design, Options, RealArray], Run]


class Loops(NamedTuple):
    """Like `rjd` and `ascend` below, and the steps in reduced coordinates."""

    rjd: Callable[..., Run]
    ascend: Callable[..., Run]
    space: Callable[[Channels, tuple[int, ...], RealArray], reduced.Space]


def rjd(
    channels: Channels,
    start: Design,
    options: Options,
    *,
    hold_phases: bool = False,
    modulus: str = "fixed",
) -> Run:
    """Run Algorithm 3, on the circles or the discs, or without its phase step."""
    steps = free_modulus.STEPS if modulus == "free" else bcd.REFERENCE
    if hold_phases:
        nothing: Any = lambda *given: None  # noqa: E731
        steps = replace(steps, phase_problem=nothing, update_phases=lambda P5, theta, bits: theta)
    return bcd.rjd(channels, start, options, steps)


def ascend(
    channels: Channels, start: Design, options: Options, free: RealArray, modulus: str = "fixed"
) -> Run:
    """Ascend in the precoders and in the elements where `free` is true. Bits are ignored."""
    kind = free_modulus.DiscPoint if modulus == "free" else quasi_newton.Point
    return quasi_newton.run_from(kind(channels, start, options.transmission, free), options)


REFERENCE = Loops(rjd, ascend, ReferenceSpace)
