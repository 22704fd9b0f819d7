"""The last step of loading: making `Channels` from a file's links and its parameters."""

from collections.abc import Mapping, Sequence

from refimpl import arguments, memory
from refimpl.arguments import InputError
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.files.contents.parameters import ChannelFields, Parameters, with_parameters
from refimpl.files.formats.shapes import ShapeError
from refimpl.files.formats.variables import Array, check_size
from refimpl.files.readers.interface import LINK_AXES, Interpretation
from refimpl.model.channels import Channels

MAX_DRAWS = 1_000_000
_DRAW_BYTES = 2000  # what a Channels takes besides its numbers


def build_draws(
    interpretations: Sequence[Interpretation], parameters: Parameters
) -> tuple[list[Channels], ErrorLevels]:
    """Return the draws and their error levels, by the first interpretation that the parameters fit.

    The parameters can tell one draw from many: a noise power for each user shows what K is.
    """
    fields = _fields_of_first_fit(interpretations, parameters)
    return _split_into_draws(fields.by_draw), fields.levels


def _fields_of_first_fit(
    interpretations: Sequence[Interpretation], parameters: Parameters
) -> ChannelFields:
    misfits = []
    for links, has_draw_axis in interpretations:
        sizes = _sizes_of(links)
        arguments.whole("draws", sizes["draws"], 1, MAX_DRAWS)
        # `Channels` has a D of this shape even if the file has none.
        check_size("D, over all draws", [sizes[axis] for axis in ("draws", *LINK_AXES["D"])])
        try:
            return with_parameters(links, parameters, sizes, has_draw_axis)
        except ShapeError as error:
            misfits.append(error)
    raise misfits[0]


def _sizes_of(links: Mapping[str, Array]) -> dict[str, int]:
    """Return the length of every axis that some link has."""
    sizes: dict[str, int] = {}
    for name, array in links.items():
        sizes.update(zip(("draws", *LINK_AXES[name]), array.shape, strict=True))
    return sizes


def _split_into_draws(fields: Mapping[str, Array]) -> list[Channels]:
    """Make one `Channels` for each index of the fields' first axis, if there is memory for all."""
    count = len(fields["p_max"])
    entries = sum(array.size for array in fields.values())
    size = memory.COMPLEX * entries + _DRAW_BYTES * count
    memory.require(size, f"draws = {count:,}", "holding the channels")

    draws = []
    for index in range(count):
        try:
            draws.append(Channels(**{name: array[index] for name, array in fields.items()}))
        except InputError as error:
            if count == 1:
                raise
            raise InputError(f"{error} in the {arguments.ordinal(index)} draw") from None
    return draws
