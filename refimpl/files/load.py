"""Loading channels from a file or a folder, in our layout or the author's own."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import InputError, InputWarning
from refimpl.choices import PowerLimit
from refimpl.files.contents import suspect_arrays
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.contents.error_levels import ErrorLevels, levels_as_given
from refimpl.files.contents.parameters import (
    PARAMETER_KEYS,
    Parameters,
    in_si_units,
    parameter_settings,
    read_parameters,
)
from refimpl.files.exported import layout_of_export
from refimpl.files.formats.folders import draw_files, find, open_data, require_room, unused_names
from refimpl.files.formats.source import (
    CONSTRAINTS_VERSION,
    OWN_CHANNELS,
    PathLike,
    has_layout_version,
    is_own,
    named_source,
)
from refimpl.files.formats.variables import Variables
from refimpl.files.layouts import native
from refimpl.files.layouts.layout import POWER_GAINS, Layout, Table, read_layout
from refimpl.files.layouts.read_arrays import Arranged, read_tables
from refimpl.files.settings import naming
from refimpl.files.units import warn_if_implausible
from refimpl.model.channels import Channels

CHANNEL_VARIABLES = (*native.LINK_AXES, *PARAMETER_KEYS, "draws")
_DRAW_BYTES = 2000  # what a Channels takes besides its numbers


class ChannelFile(NamedTuple):
    """The draws, each one's error levels, the files that they came from, and how they lay there."""

    draws: list[Channels]
    errors: list[ErrorLevels]
    paths: list[Path]
    arranged: Arranged


class _Contents(NamedTuple):
    """A file's parameters, with either its links in our own layout or the one that finds them."""

    parameters: Parameters
    readings: list[tuple[bool, dict[str, Any]]]
    layout: Layout
    names: dict[str, str]  # the file's, for each link
    unused: set[str]
    power_has_unit: bool


def load_channels(
    path: PathLike,
    names: Mapping[str, str] | None = None,
    layout: PathLike | None = None,
    *,
    p_max: Any = None,
    noise: Any = None,
    power_limit: PowerLimit | None = None,
) -> list[Channels]:
    """Read every draw in a channel file, or in a folder with one draw in each file.

    Parameters
    ----------
    path : str or path
        A .mat, .npz, .npy or HDF5 file, or a folder. Its variables are the arguments of `Channels`.
        With many draws, the links have one more axis, in front.
    names : dict, optional
        The file's name for each of our variables, as in {"D": "Hd"}.
    layout : str or path, optional
        A layout file, which describes arrays with other axes. docs/files.md explains it.
    p_max, noise : float, str or array, optional
        Powers in watts, or as "20 dBm". They override those in the files.
    power_limit : {"per-ap", "total", "per-antenna"}, optional
        What `p_max` is for. It overrides what the files say.

    Returns
    -------
    list of Channels
        One for each draw.

    Examples
    --------
    >>> import refimpl
    >>> refimpl.save_channels("channels.mat", refimpl.Scenario(L=2).draws(3))
    >>> draws = refimpl.load_channels("channels.mat", p_max="30 dBm")
    >>> len(draws), draws[0].p_max
    (3, array([1., 1.]))
    """
    powers = {"p_max": p_max, "noise": noise, "power_limit": power_limit}
    return read_channels(path, names, read_layout(layout), powers).draws


def given_channels(draws: list[Channels]) -> ChannelFile:
    """Return draws that come from no file, as if one had held them with their variances."""
    return ChannelFile(draws, [levels_as_given(draws[0])] * len(draws), [], Arranged({}, {}, set()))


def _is_in_our_format(variables: Variables) -> bool:
    """Say whether a file holds only what we write. Below version 3 we write no constraints."""
    if not is_own(variables, OWN_CHANNELS):
        return False
    if variables.keys().isdisjoint(CONSTRAINT_KEYS):
        return True
    return arguments.real("format_version", variables["format_version"]()) >= CONSTRAINTS_VERSION


def _for_our_own_file(layout: Layout) -> Layout:
    """Keep what a layout says that does not rest on the variables of the author's file."""
    if layout.serving and layout.serving.file:
        return Layout(parameters=layout.parameters, serving=layout.serving)
    return Layout(parameters=layout.parameters)


def _contents(
    file: Path,
    data: PathLike,
    names: Mapping[str, str] | None,
    layout: Layout,
    powers: Mapping[str, Any],
) -> _Contents:
    with open_data(file, data) as (variables, matlab):
        if _is_in_our_format(variables):
            layout = Layout() if "channels_id" in variables else _for_our_own_file(layout)
        elif layout.links and "sizes.L" in variables and has_layout_version(variables):
            layout = layout_of_export(variables, layout)
        named = {n: v for n, v in layout.named.items() if n.removesuffix("_dbm") not in powers}
        found = {name: find(variables, file, name, variable) for name, variable in named.items()}
        overrides = layout.parameters | in_si_units(found) | dict(powers)
        if layout.serving:
            overrides["serving"] = None  # It is read later, by its own axes.
        rest = {name: v for name, v in variables.items() if name not in layout.named.values()}
        if layout.links:
            source = named_source(rest, matlab, PARAMETER_KEYS, (), names, layout.variables)
            readings, theirs = [], {t.role.ours: t.variable for t in layout.links.values()}
        else:
            source = named_source(rest, matlab, CHANNEL_VARIABLES, list(native.LINK_AXES), names)
            readings = native.check_shapes(source, native.read_links(source))
            theirs = {link: source.locate(link) or link for link in native.LINK_AXES}
        has_unit = "p_max" in overrides or source.locate("p_max_dbm") is not None
        parameters = (read_parameters(source, overrides), overrides)
    unused = unused_names(rest, data, [*layout.variables, *theirs.values()])
    return _Contents(parameters, readings, layout, theirs, unused, has_unit)


def read_channels(
    path: PathLike, names: Mapping[str, str] | None, layout: Layout, powers: Mapping[str, Any]
) -> ChannelFile:
    """Do the work of `load_channels`."""
    powers = parameter_settings({n: value for n, value in powers.items() if value is not None})
    files, is_folder = draw_files(path), Path(path).is_dir()
    first, arranged = _contents(files[0], path, names, layout, powers), Arranged({}, {}, set())
    if first.layout.links:
        arranged = read_tables(first.layout.links, path, first.layout.sizes, "[sizes]")
        if is_folder and arranged.sizes["draws"] != len(files):
            raise InputError(f"{path}: holds {len(files)} files, but the links have other draws")
    elif is_folder:
        with naming(files[0]):
            require_room(path, len(files), first.readings[0][1])
    draws: list[Channels] = []
    errors: list[ErrorLevels] = []
    for index, file in enumerate(files):
        own = _contents(file, path, names, layout, powers) if index else first
        part = slice(index, index + 1) if is_folder else slice(None)
        arrays = {name: array[part] for name, array in arranged.arrays.items()}
        with naming(file):
            if own.layout.links != first.layout.links:
                raise InputError(f"is not in the layout of {files[0].name}")
            fields, levels = native.channel_fields(own.readings or [(True, arrays)], own.parameters)
            new = _draws(fields)
            if is_folder and len(new) > 1:
                raise InputError(f"holds {len(new)} draws; a folder takes one in each file")
            if draws and new[0].sizes != draws[0].sizes:
                raise InputError(f"holds {new[0]}, where {files[0].name} holds {draws[0]}")
        draws += new
        errors += [levels] * len(new)
    tables = list(first.layout.links.values())
    if first.layout.serving:
        tables.append(first.layout.serving)
        draws = _with_serving(draws, first.layout.serving, path)
    _question(draws, errors[0].links, first, files[0])
    warn_if_implausible(draws, power_has_unit=first.power_has_unit)
    paths = [Path(path), *(table.path(path) for table in tables)]
    return ChannelFile(draws, errors, paths, arranged._replace(arrays={}))


def _with_serving(draws: list[Channels], table: Table, path: PathLike) -> list[Channels]:
    """Give each draw the clusters that a layout's table describes."""
    sizes = {"draws": len(draws), "L": draws[0].L, "K": draws[0].K}
    masks = read_tables({"serving": table}, path, sizes, "the channels").arrays["serving"]
    with naming(table.path(path)):
        return [draw.replace(serving=mask) for draw, mask in zip(draws, masks, strict=True)]


def _question(draws: Sequence[Channels], links: Sequence[str], read: _Contents, file: Path) -> None:
    """Warn of links that may have been misread, judging by a million entries or so."""
    sample = draws[:: 1 + len(draws) * draws[0].sizes.entries // 1_000_000]
    in_power = [
        table.role.ours for table in read.layout.links.values() if table.unit == POWER_GAINS
    ]
    if in_power:
        suspect_arrays.question_power_gains(draws[0], [read.names[link] for link in in_power])
    links = [link for link in links if link not in in_power]
    found = [(read.names[link], np.array([getattr(ch, link) for ch in sample])) for link in links]
    suspect_arrays.question_parts(dict(found), read.unused)
    suspect_arrays.question_links(found)
    if file.suffix == ".npy" and not read.layout.links:
        for name in sorted(read.unused & native.LINK_AXES.keys()):
            message = f"{name}.npy is not read, since only a layout file joins .npy files"
            warnings.warn(message, InputWarning, stacklevel=4)


def _draws(fields: Mapping[str, Any]) -> list[Channels]:
    count, draws = len(fields["p_max"]), []
    size = memory.COMPLEX * sum(array.size for array in fields.values()) + _DRAW_BYTES * count
    memory.require(size, f"draws = {count:,}", "holding the channels")
    for index in range(count):
        try:
            draws.append(Channels(**{name: value[index] for name, value in fields.items()}))
        except InputError as error:
            place = f" in the {arguments.ordinal(index)} draw" if count > 1 else ""
            raise InputError(f"{error}{place}") from None
    return draws
