"""Warnings for arrays that load, but look like half of a complex number or like no channel."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping

from refimpl.arguments import InputWarning
from refimpl.files.formats.variables import Array
from refimpl.model.channels import Channels

# How people mark the real part and the imaginary part in a variable's name.
_PAIRED_MARKS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))
# The endings of an imaginary part whose real part has no mark.
_IMAGINARY_ENDINGS = ("_imag", "imag", "_im", "im", "_imaginary", "_i")

ALL_REAL = (
    "every link is real, which channels seldom are. If the imaginary parts are in other variables "
    'or on an axis of length 2, say so in a layout file, with imaginary = "NAME" or the axis '
    'parts. If they are power gains, say so with unit = "power"'
)


def _imaginary_spellings(name: str) -> Iterator[str]:
    """Yield what the imaginary part of a variable might be called. Names are in lower case."""
    for real, imaginary in _PAIRED_MARKS:
        # A mark of one letter must be set off from the rest, since Hr and Hi are usually two links.
        neighbour = "[_.]" if len(real) == 1 else "."
        mark_at_end = f"(?<={neighbour}){real}$"
        mark_at_start = f"(?<![^.]){real}(?={neighbour})"  # of the name, or of a struct's field
        yield re.sub(mark_at_end, imaginary, name)
        yield re.sub(mark_at_start, imaginary, name)
    for ending in _IMAGINARY_ENDINGS:
        yield name + ending


def imaginary_part(name: str, variables: Collection[str]) -> str | None:
    """Return the variable whose name says that it is the imaginary part of this one, if any."""
    by_lower_case = {variable.lower(): variable for variable in variables}
    for spelling in _imaginary_spellings(name.lower()):
        if spelling != name.lower() and spelling in by_lower_case:
            return by_lower_case[spelling]
    return None


def is_mask(array: Array) -> bool:
    """Say whether an array has zeros and ones, and nothing else."""
    return bool(array.any() and not array.all() and ((array == 0) | (array == 1)).all())


def warn_of_unused_imaginary_parts(arrays: Mapping[str, Array], unused: Collection[str]) -> None:
    """Warn of each real array whose imaginary part seems to be among the `unused` variables.

    The arrays are under the file's names for them.
    """
    for name, array in arrays.items():
        imaginary = imaginary_part(name, unused)
        if imaginary is not None and not array.imag.any():
            message = (
                f"{name} is real, and {imaginary} looks like its imaginary part, which is not "
                f'used; to use it, give a layout file with imaginary = "{imaginary}"'
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_unlikely_links(links: Iterable[tuple[str, Array]]) -> None:
    """Warn if one of these named links has only zeros and ones, or if every link is real."""
    not_blocked = [(name, array) for name, array in links if array.any()]
    for name, array in not_blocked:
        if is_mask(array):
            message = f"{name} has only zeros and ones, so it may be a mask and no channel"
            warnings.warn(message, InputWarning, stacklevel=2)
    if not_blocked and not any(array.imag.any() for _, array in not_blocked):
        warnings.warn(ALL_REAL, InputWarning, stacklevel=2)


def warn_if_phases_matter(channels: Channels, power_gains: Iterable[str]) -> None:
    """Warn if the named links, which have no phases, are used where the phases decide the rate."""
    has_several_antennas = channels.Mb * channels.Mu > 1
    has_irs = channels.R * channels.N > 0
    if has_several_antennas or has_irs:
        message = (
            f"{', '.join(power_gains)}: power gains have no phases, so all are taken as 0. With "
            "several antennas or an IRS, the rates depend on that choice"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
