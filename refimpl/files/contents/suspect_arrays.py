"""Warnings for arrays that load, but look like half of a complex number or like no channel."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping

from refimpl.arguments import InputWarning
from refimpl.files.formats.shapes import Array
from refimpl.model.channels import Channels

_SPELLINGS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))
ALL_REAL = (
    "every link is real, which channels seldom are. If the imaginary parts are in other variables "
    'or on an axis of length 2, say so in a layout file, with imaginary = "NAME" or the axis '
    'parts. If they are power gains, say so with unit = "power"'
)


def imaginary_part(name: str, variables: Collection[str]) -> str | None:
    """Return the variable whose name says that it is the imaginary part of this one."""
    spelled = {variable.lower(): variable for variable in variables}

    def candidates(name: str) -> Iterator[str]:
        for real, imaginary in _SPELLINGS:
            edge = "[_.]" if len(real) == 1 else ""  # Hr and Hi are usually two links
            yield re.sub(f"(?<={edge or '.'}){real}$", imaginary, name)
            yield re.sub(rf"(?<![^.]){real}(?={edge or '.'})", imaginary, name)
        yield from (name + end for end in ("_imag", "imag", "_im", "im", "_imaginary", "_i"))

    found = (spelled.get(other) for other in candidates(name.lower()) if other != name.lower())
    return next(filter(None, found), None)


def half_read(name: str, other: str) -> str:
    """Return the warning for a real part that is used alone."""
    return (
        f"{name} is real, and {other} looks like its imaginary part, which is not used; to use "
        f'it, give a layout file with imaginary = "{other}"'
    )


def is_mask(array: Array) -> bool:
    """Say whether an array has zeros and ones, and nothing else."""
    return bool(array.any() and not array.all() and ((array == 0) | (array == 1)).all())


def question_parts(read: Mapping[str, Array], unused: Collection[str]) -> None:
    """Warn of each real array, under the file's name for it, that has an imaginary part beside."""
    for name, array in read.items():
        if (other := imaginary_part(name, unused)) and not array.imag.any():
            warnings.warn(half_read(name, other), InputWarning, stacklevel=2)


def question_links(links: Iterable[tuple[str, Array]]) -> None:
    """Warn if every link is real, or if one has only zeros and ones."""
    present = [(name, array) for name, array in links if array.any()]
    for name in (name for name, array in present if is_mask(array)):
        message = f"{name} has only zeros and ones, so it may be a mask and no channel"
        warnings.warn(message, InputWarning, stacklevel=2)
    if present and not any(array.imag.any() for _, array in present):
        warnings.warn(ALL_REAL, InputWarning, stacklevel=2)


def question_power_gains(channels: Channels, names: Iterable[str]) -> None:
    """Warn if links without phases are used where the phases decide the rate."""
    if channels.Mb * channels.Mu > 1 or channels.R * channels.N > 0:
        message = (
            f"{', '.join(names)}: power gains have no phases, so all are taken as 0. With several "
            "antennas or an IRS, the rates depend on that choice"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
