"""Loading channels and designs from .npz and .mat files, in our layout or the author's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError
from refimpl.files import native
from refimpl.files.arranged import read_tables
from refimpl.files.axes import Axes
from refimpl.files.layout import Layout, read_layout
from refimpl.files.parameters import PARAMETER_KEYS, parameter_settings, read_parameters
from refimpl.files.settings import naming
from refimpl.files.source import (
    OWN_CHANNELS,
    OWN_DESIGNS,
    PathLike,
    is_own,
    named_source,
    open_variables,
)
from refimpl.files.units import warn_if_implausible
from refimpl.model.channels import Channels
from refimpl.model.design import Design, as_design

CHANNEL_VARIABLES = (*native.LINK_AXES, *PARAMETER_KEYS, "draws")
DESIGN_VARIABLES = ("W", "theta", "draws")


class ChannelFile(NamedTuple):
    """The draws, every file that they came from, and the axes that were a cell's own."""

    draws: list[Channels]
    paths: list[Path]
    cell_axes: set[Axes]


def load_channels(
    path: PathLike,
    names: Mapping[str, str] | None = None,
    layout: PathLike | None = None,
    *,
    p_max: Any = None,
    noise: Any = None,
) -> list[Channels]:
    """Read every draw in a channel file. `names` maps our variable names to the file's.

    `layout` is a layout file. `p_max` and `noise`, in watts or as "20 dBm", override any others.
    """
    return read_channels(path, names, read_layout(layout), {"p_max": p_max, "noise": noise}).draws


def read_channels(
    path: PathLike, names: Mapping[str, str] | None, layout: Layout, powers: Mapping[str, Any]
) -> ChannelFile:
    """Do the work of `load_channels`."""
    given = {name: value for name, value in powers.items() if value is not None}
    overrides = layout.parameters | parameter_settings(given)
    with open_variables(path) as (variables, matlab):
        tables = {} if is_own(variables, OWN_CHANNELS) else layout.links
        if tables:
            source = named_source(variables, matlab, PARAMETER_KEYS, (), names, layout.variables)
        else:
            source = named_source(
                variables, matlab, CHANNEL_VARIABLES, list(native.LINK_AXES), names
            )
            readings = native.check_shapes(source, native.read_links(source))
        parameters = read_parameters(source, overrides)
        has_unit = "p_max" in overrides or source.locate("p_max_dbm") is not None
    cell_axes: set[Axes] = set()
    if tables:
        arrays, _, cell_axes = read_tables(tables, path, layout.sizes, "[sizes]")
        readings = [(True, arrays)]
    with naming(path):
        fields = native.channel_fields(readings, parameters)
        size = memory.COMPLEX * sum(array.size for array in fields.values())
        count = len(fields["p_max"])
        memory.require(size, f"draws = {count:,}", "holding the channels")
        draws = [_draw(fields, index) for index in range(count)]
    warn_if_implausible(draws, power_has_unit=has_unit)
    paths = [Path(path), *(table.path(path) for table in tables.values())]
    return ChannelFile(draws, paths, cell_axes)


def _draw(fields: Mapping[str, Any], index: int) -> Channels:
    try:
        return Channels(**{name: value[index, ...] for name, value in fields.items()})
    except InputError as error:
        raise InputError(f"{error} in draw {index + 1}" if index else str(error)) from None


def load_designs(
    path: PathLike,
    channels: Channels | Sequence[Channels],
    names: Mapping[str, str] | None = None,
    layout: PathLike | None = None,
) -> list[Design]:
    """Read one design for each draw of `channels`, whose sizes settle the shapes."""
    draws = [channels] if isinstance(channels, Channels) else list(channels)
    ch, count, given = draws[0], len(draws), read_layout(layout)
    with open_variables(path) as (variables, matlab):
        if not given.design or is_own(variables, OWN_DESIGNS):
            source = named_source(variables, matlab, DESIGN_VARIABLES, ["W"], names)
            W, theta = native.design_arrays(source, ch, count)
            return [as_design(*parts) for parts in zip(draws, W, theta, strict=True)]
        if names:
            raise InputError("--map: the layout names W and theta already")
        version = variables["layout_version"]() if "layout_version" in variables else 1
        if arguments.real("layout_version", version) > 1:
            raise InputError("layout_version needs a newer release of irs-cellfree")
    if bool(ch.R * ch.N) != ("theta" in given.design):
        has = (
            "have IRSs, but the layout has no" if ch.R * ch.N else "have no IRS, but the layout has"
        )
        raise InputError(f"{path}: the channels {has} [theta]")
    sizes = {name: size for name, size in ch.sizes._asdict().items() if size} | {"draws": count}
    arrays = read_tables(given.design, path, given.sizes | sizes, "the channels").arrays
    theta = arrays.get("theta", np.zeros((count, ch.R, ch.N)))
    if "theta" in arrays and given.design["theta"].unit != "complex":
        theta = theta * np.array([draw.alpha for draw in draws])[:, None, None]
    return [as_design(*parts) for parts in zip(draws, arrays["W"], theta, strict=True)]
