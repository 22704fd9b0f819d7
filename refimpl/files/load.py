"""Loading channels from a file or a folder, in our own format or in a user's layout.

The package's docstring describes the steps that `read_channels` takes.
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from refimpl.arguments import InputError, InputWarning
from refimpl.choices import PowerLimit
from refimpl.files.build_draws import build_draws
from refimpl.files.contents import suspect_arrays
from refimpl.files.contents.error_levels import ErrorLevels, levels_as_given
from refimpl.files.contents.parameters import (
    PARAMETER_KEYS,
    Parameters,
    in_si_units,
    parameter_settings,
    read_parameters,
)
from refimpl.files.formats.folders import draw_files, load_named, open_data, unused_names
from refimpl.files.formats.source import PathLike
from refimpl.files.formats.variables import OpenFile, Variables
from refimpl.files.layouts.fitting import KnownSizes
from refimpl.files.layouts.layout import Layout, read_layout
from refimpl.files.layouts.read_arrays import Arranged, read_tables
from refimpl.files.layouts.tables import POWER_GAINS, Table
from refimpl.files.readers.choice import layout_for_channels, reader_for_channels
from refimpl.files.readers.interface import LINK_AXES, FoundLinks, Reader, VariableNames
from refimpl.files.toml import naming
from refimpl.files.units import warn_if_implausible
from refimpl.model.channels import Channels

CHANNEL_VARIABLES = (*LINK_AXES, *PARAMETER_KEYS, "draws")
_ENTRIES_EXAMINED = 1_000_000  # or so, when the links are searched for signs of a misreading


class ChannelFile(NamedTuple):
    """The channels that were read, and what commands need to know about where they came from."""

    draws: list[Channels]
    errors: list[ErrorLevels]  # for each draw
    paths: list[Path]  # of all that was read, beginning with the path that the user gave
    arranged: Arranged  # a layout's sizes and cells, for writing in it; its arrays are not kept


class _Contents(NamedTuple):
    """What is taken from one file while it is open."""

    file: Path
    layout: Layout  # as far as it applies to this file
    reader: Reader
    links: FoundLinks
    parameters: Parameters
    power_has_unit: bool
    unused: set[str]  # the variables that hold no link


def load_channels(
    path: PathLike,
    names: Mapping[str, str] | None = None,
    layout: PathLike | None = None,
    *,
    p_max: ArrayLike | None = None,
    noise: ArrayLike | None = None,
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


def read_channels(
    path: PathLike, names: Mapping[str, str] | None, layout: Layout, powers: Mapping[str, object]
) -> ChannelFile:
    """Do the work of `load_channels`. In `powers`, None stands for a value that is not given."""
    powers = parameter_settings(
        {name: value for name, value in powers.items() if value is not None}
    )
    variable_names = VariableNames(CHANNEL_VARIABLES, names)
    files = draw_files(path)
    is_folder = Path(path).is_dir()

    first = _read_contents(files[0], path, variable_names, layout, powers)
    arranged = first.reader.read_ahead(path, files, first.links)

    draws: list[Channels] = []
    errors: list[ErrorLevels] = []
    for index, file in enumerate(files):
        contents = _read_contents(file, path, variable_names, layout, powers) if index else first
        with naming(file):
            if contents.layout.links != first.layout.links:
                raise InputError(f"is not in the layout of {files[0].name}")
            in_this_file = slice(index, index + 1) if is_folder else slice(None)
            interpretations = first.reader.interpretations(contents.links, arranged, in_this_file)
            new_draws, levels = build_draws(interpretations, contents.parameters)
            if is_folder:
                _check_file_of_folder(new_draws, draws, files[0])
        draws += new_draws
        errors += [levels] * len(new_draws)

    tables = list(first.layout.links.values())
    if first.layout.serving:
        tables.append(first.layout.serving)
        draws = _with_serving(draws, first.layout.serving, path)

    _warn_of_misread_links(draws, errors[0].links, first)
    warn_if_implausible(draws, power_has_unit=first.power_has_unit)
    paths = [Path(path), *(table.path(path) for table in tables)]
    return ChannelFile(draws, errors, paths, arranged._replace(arrays={}))


def _read_contents(
    file: Path, data: PathLike, names: VariableNames, layout: Layout, powers: Mapping[str, object]
) -> _Contents:
    """Open one file of the data, choose its reader, and take its links and its parameters."""
    with open_data(file, data) as (variables, matlab):
        layout = layout_for_channels(variables, layout)
        reader = reader_for_channels(layout, names)
        overrides = _overrides(variables, file, layout, powers)

        # A variable that the layout names as a parameter has that role and no other.
        others = {
            name: load for name, load in variables.items() if name not in layout.named.values()
        }
        links = reader.find_links(OpenFile(others, matlab))
        power_has_unit = "p_max" in overrides or links.source.locate("p_max_dbm") is not None
        parameters = read_parameters(links.source, overrides)

    unused = unused_names(others, data, [*layout.variables, *links.file_names.values()])
    return _Contents(file, layout, reader, links, parameters, power_has_unit, unused)


def _overrides(
    variables: Variables, file: Path, layout: Layout, powers: Mapping[str, object]
) -> dict[str, object]:
    """Return the parameters that override a file's own. The caller's powers override the layout."""
    named = {
        name: load_named(variables, file, name, variable)
        for name, variable in layout.named.items()
        if name.removesuffix("_dbm") not in powers
    }
    overrides = layout.parameters | in_si_units(named) | dict(powers)
    if layout.serving:
        overrides["serving"] = None  # `_with_serving` reads it later, by its own axes.
    return overrides


def _check_file_of_folder(
    new_draws: Sequence[Channels], earlier_draws: Sequence[Channels], first_file: Path
) -> None:
    """Refuse a file of a folder unless it holds one draw, of the same network as the others."""
    if len(new_draws) > 1:
        raise InputError(f"holds {len(new_draws)} draws; a folder takes one in each file")
    if earlier_draws and new_draws[0].sizes != earlier_draws[0].sizes:
        raise InputError(f"holds {new_draws[0]}, where {first_file.name} holds {earlier_draws[0]}")


def _with_serving(draws: list[Channels], table: Table, data: PathLike) -> list[Channels]:
    """Give each draw the clusters that a layout's table describes."""
    sizes = {"draws": len(draws), "L": draws[0].L, "K": draws[0].K}
    arranged = read_tables({"serving": table}, data, KnownSizes(sizes, "the channels"))
    masks = arranged.arrays["serving"]
    with naming(table.path(data)):
        return [draw.replace(serving=mask) for draw, mask in zip(draws, masks, strict=True)]


def _warn_of_misread_links(
    draws: Sequence[Channels], links: Sequence[str], first: _Contents
) -> None:
    """Warn of links that may have been misread, judging by a sample of the draws."""
    file_names = first.links.file_names
    tables = first.layout.links.values()
    power_gains = [table.role.ours for table in tables if table.unit == POWER_GAINS]
    if power_gains:
        suspect_arrays.warn_if_phases_matter(draws[0], [file_names[link] for link in power_gains])

    step = 1 + len(draws) * draws[0].sizes.entries // _ENTRIES_EXAMINED
    samples = [
        (file_names[link], np.array([getattr(channels, link) for channels in draws[::step]]))
        for link in links
        if link not in power_gains
    ]
    suspect_arrays.warn_of_unused_imaginary_parts(dict(samples), first.unused)
    suspect_arrays.warn_of_unlikely_links(samples)

    for name in first.reader.overlooked_files(first.file, first.unused):
        message = f"{name} is not read, since only a layout file joins .npy files"
        warnings.warn(message, InputWarning, stacklevel=4)
