"""Channels that we write in an author's layout, and how that same layout reads them.

Such a file holds its own powers, variances and sizes, which may differ from the layout's. Its links
include their gains, so a gain's variable changes nothing.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.formats.source import CONSTRAINTS_VERSION
from refimpl.files.formats.variables import Variables
from refimpl.files.layouts.layout import LINKS, SIZES, Layout, Table, in_one_file, with_draws_last
from refimpl.files.layouts.read_arrays import Arranged
from refimpl.files.layouts.write_arrays import check_writable, in_their_layout, with_cells
from refimpl.files.save import channel_variables
from refimpl.model.channels import Channels


def _tables_for(draws: Sequence[Channels], layout: Layout) -> dict[str, Table]:
    """Return the tables of the links that these channels have."""
    tables = {}
    for name, role in LINKS.items():
        links = [vars(ch)[role.ours] for ch in draws if role.ours in vars(ch)]
        if name in layout.links and links and links[0].size:
            tables[name] = layout.links[name]
        elif any(link.any() for link in links):
            advice = '; or set error_model = "cascaded"' * ("cascaded" in layout.links)
            raise InputError(f"the layout needs [{name}] to hold these channels{advice}")
    return in_one_file(tables)


def _serving_table(layout: Layout, draws: int) -> Table | None:
    """Return the author's table of clusters, as it is in an export of so many draws."""
    if layout.serving is None:
        return None
    tables = in_one_file({"serving": layout.serving})
    return with_draws_last(tables, tables if draws > 1 else ())["serving"]


def _their_serving(draws: Sequence[Channels], layout: Layout) -> dict[str, Any]:
    """Return the clusters under the author's own name for them, if the layout has one."""
    masks = np.array([channels.serving for channels in draws], dtype=float)
    if "serving" in layout.named:
        return {layout.named["serving"]: masks if len(draws) > 1 else masks[0]}
    table = _serving_table(layout, len(draws))
    if table is None:
        return {}
    sizes = {"draws": len(draws), "L": draws[0].L, "K": draws[0].K}
    check_writable({"serving": table}, sizes, matlab=True)
    return in_their_layout(table, masks, sizes)


def exported_variables(draws: Sequence[Channels], layout: Layout, read: Arranged) -> dict[str, Any]:
    """Return a channel file's variables, in the layout if it has links; `read` is its source's."""
    variables = channel_variables(draws)
    if not layout.links:
        return variables
    tables = with_cells(_tables_for(draws, layout), read.cell_axes)
    arrays = {n: np.array([getattr(ch, t.role.ours) for ch in draws]) for n, t in tables.items()}
    varying = [n for n, array in arrays.items() if (array != array[0]).any()] or list(tables)
    added = [name for name in varying if "draws" not in tables[name].names and len(draws) > 1]
    own = {name: size for name, size in zip(SIZES[1:7], draws[0].sizes, strict=False) if size}
    sizes = layout.sizes | read.sizes | draws[0].sizes._asdict() | {"draws": len(draws)}
    for role in LINKS.values():
        variables.pop(role.ours, None)
    # An older release must refuse clusters and other limits, so their version stays in the file.
    if variables["format_version"] < CONSTRAINTS_VERSION:
        del variables["format_version"]
    variables = {name: value for name, value in variables.items() if np.size(value)}
    for ours, theirs in layout.named.items():
        if ours != theirs and theirs in CONSTRAINT_KEYS and "format_version" in variables:
            raise InputError(
                f"{ours}: '{theirs}' cannot name its variable in an export with serving clusters "
                "or another power limit, which needs that name itself"
            )
        if (value := variables.get(ours.removesuffix("_dbm"))) is not None:
            variables[theirs] = 10 * np.log10(value) + 30 if ours.endswith("_dbm") else value
    variables |= _their_serving(draws, layout)
    variables |= {"layout_version": 1.0} | {f"sizes.{name}": size for name, size in own.items()}
    variables |= {"draws_last": " ".join(added)} if added else {}
    for name, table in with_draws_last(tables, added).items():
        array = arrays[name] if "draws" in table.names else arrays[name][:1]
        check_writable({name: table}, sizes | {"draws": len(array)}, True, variables)
        variables |= in_their_layout(table, array, sizes)
        variables |= {f"sizes.{axis}": table.length(axis, sizes) for axis in table.picks}
        if gain := table.gain:
            shape = [math.prod(table.length(axis, sizes) for axis in g) for g in gain.axes]
            variables[gain.variable] = np.full(shape, float(not gain.unit.endswith("dB")))
    return variables


def layout_of_export(variables: Variables, layout: Layout) -> Layout:
    """Return what is left of a layout for reading a file that `exported_variables` gave."""
    added = "".join(variables["draws_last"]().flat).split() if "draws_last" in variables else []
    sizes = {
        name.removeprefix("sizes."): int(arguments.real(name, load()))
        for name, load in variables.items()
        if name.startswith("sizes.")
    }
    has_irs = "R" in sizes and "N" in sizes
    tables = {name: table for name, table in layout.links.items() if has_irs or name == "direct"}
    serving = _serving_table(layout, int(arguments.real("draws", variables["draws"]())))
    return Layout(with_draws_last(in_one_file(tables), added), sizes=sizes, serving=serving)
