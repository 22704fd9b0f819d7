"""Channels that we export in a user's layout, and how that same layout reads them back.

An export holds its own powers, variances and sizes, which may differ from the layout's. Its links
include their gains, so a gain's variable is written as one that changes nothing. Besides the user's
variables it has these of ours:

- `layout_version`, which marks the file as written by us;
- `sizes.L`, `sizes.K` and so on;
- `draws_last`, which names the tables that were given a last axis of draws, since they had none.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray, RealArray
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.formats.variables import Variables
from refimpl.files.formats.versions import CONSTRAINTS_VERSION, LAYOUT_VERSION
from refimpl.files.layouts.layout import LINKS, NETWORK_SIZES, Layout, in_one_file, with_draws_last
from refimpl.files.layouts.read_arrays import Arranged
from refimpl.files.layouts.tables import Gain, Table
from refimpl.files.layouts.write_arrays import check_writable, in_their_layout, with_cells
from refimpl.files.save import channel_variables, format_version_for
from refimpl.files.settings import DBM_TO_DBW
from refimpl.model.channels import Channels


def exported_variables(
    draws: Sequence[Channels], layout: Layout, read: Arranged
) -> dict[str, ArrayLike]:
    """Return a channel file's variables: in the layout if it has links, and else in our format.

    `read` is what the user's own channel file showed of their sizes and cells, if there is one.
    """
    in_our_format = channel_variables(draws)
    if not layout.links:
        return in_our_format

    tables = with_cells(_tables_for(draws, layout), read.cell_axes)
    links = {
        name: np.array([getattr(channels, table.role.ours) for channels in draws])
        for name, table in tables.items()
    }
    network_sizes = {name: getattr(draws[0].sizes, name) for name in NETWORK_SIZES}
    sizes = layout.sizes | read.sizes | network_sizes | {"draws": len(draws)}
    draws_last = _tables_that_need_draws(tables, links) if len(draws) > 1 else []

    variables = _parameter_variables(in_our_format, layout, format_version_for(draws))
    variables.update(_their_serving(draws, layout))
    variables["layout_version"] = LAYOUT_VERSION
    for name, size in network_sizes.items():
        if size > 0:
            variables[f"sizes.{name}"] = size
    if draws_last:
        variables["draws_last"] = " ".join(draws_last)

    for name, table in with_draws_last(tables, draws_last).items():
        link = links[name] if "draws" in table.axis_names else links[name][:1]
        check_writable({name: table}, sizes | {"draws": len(link)}, matlab=True, taken=variables)
        variables.update(in_their_layout(table, link, sizes))
        for axis in table.picks:
            variables[f"sizes.{axis}"] = table.length(axis, sizes)
        if table.gain:
            variables[table.gain.variable] = _neutral_gain(table, table.gain, sizes)
    return variables


def _tables_for(draws: Sequence[Channels], layout: Layout) -> dict[str, Table]:
    """Return the tables of the links that these channels have. Only a zero link may lack one."""
    tables = {}
    for name, role in LINKS.items():
        # Channels store either G and S or the cascaded link, and only what is stored counts.
        links = [vars(channels)[role.ours] for channels in draws if role.ours in vars(channels)]
        if name in layout.links and links and links[0].size:
            tables[name] = layout.links[name]
        elif any(link.any() for link in links):
            problem = f"the layout needs [{name}] to hold these channels"
            if "cascaded" in layout.links:
                raise InputError(f'{problem}; or set error_model = "cascaded"')
            raise InputError(problem)
    return in_one_file(tables)


def _tables_that_need_draws(
    tables: Mapping[str, Table], links: Mapping[str, ComplexArray]
) -> list[str]:
    """Return the tables that lack an axis of draws, though their link differs between draws."""
    varying = [name for name, link in links.items() if (link != link[0]).any()]
    if not varying:  # The file must still show how many draws there are.
        varying = list(tables)
    return [name for name in varying if "draws" not in tables[name].axis_names]


def _parameter_variables(
    in_our_format: Mapping[str, ArrayLike], layout: Layout, version: int
) -> dict[str, ArrayLike]:
    """Return all but the links of our own file, under our names and also under the layout's."""
    left_out = {role.ours for role in LINKS.values()}
    # An older release must refuse clusters and other limits, so their version stays in the file.
    has_constraints = version >= CONSTRAINTS_VERSION
    if not has_constraints:
        left_out.add("format_version")
    variables = {
        name: value
        for name, value in in_our_format.items()
        if name not in left_out and np.size(value) > 0
    }

    for ours, theirs in layout.named.items():
        if ours != theirs and theirs in CONSTRAINT_KEYS and "format_version" in variables:
            raise InputError(
                f"{ours}: '{theirs}' cannot name its variable in an export with serving clusters "
                "or another power limit, which needs that name itself"
            )
        value = variables.get(ours.removesuffix("_dbm"))
        if value is None:
            continue
        if ours.endswith("_dbm"):
            value = 10 * np.log10(value) - DBM_TO_DBW
        variables[theirs] = value
    return variables


def _serving_table(layout: Layout, draw_count: int) -> Table | None:
    """Return the user's table of clusters, as it is in an export of so many draws."""
    if layout.serving is None:
        return None
    tables = in_one_file({"serving": layout.serving})
    if draw_count > 1:
        tables = with_draws_last(tables, ["serving"])
    return tables["serving"]


def _their_serving(draws: Sequence[Channels], layout: Layout) -> dict[str, RealArray]:
    """Return the clusters under the user's own name for them, if the layout has one."""
    masks = np.array([channels.serving for channels in draws], dtype=float)
    if "serving" in layout.named:
        return {layout.named["serving"]: masks if len(draws) > 1 else masks[0]}

    table = _serving_table(layout, len(draws))
    if table is None:
        return {}
    sizes = {"draws": len(draws), "L": draws[0].L, "K": draws[0].K}
    check_writable({"serving": table}, sizes, matlab=True)
    return in_their_layout(table, masks, sizes)


def _neutral_gain(table: Table, gain: Gain, sizes: Mapping[str, int]) -> RealArray:
    """Return a table's gain with its own shape, and with values that change nothing."""
    shape = [math.prod(table.length(name, sizes) for name in axis) for axis in gain.axes]
    return np.zeros(shape) if gain.unit.endswith("dB") else np.ones(shape)


def layout_of_export(variables: Variables, layout: Layout) -> Layout:
    """Return what is left of a layout for reading a file that `exported_variables` gave."""
    draws_last = []
    if "draws_last" in variables:
        draws_last = "".join(variables["draws_last"]().flat).split()
    sizes = {
        name.removeprefix("sizes."): int(arguments.real(name, load()))
        for name, load in variables.items()
        if name.startswith("sizes.")
    }
    draw_count = int(arguments.real("draws", variables["draws"]()))

    has_irs = "R" in sizes and "N" in sizes
    tables = {name: table for name, table in layout.links.items() if has_irs or name == "direct"}
    links = with_draws_last(in_one_file(tables), draws_last)
    return Layout(links, sizes=sizes, serving=_serving_table(layout, draw_count))
