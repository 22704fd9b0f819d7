"""A layout file: what a user's own arrays mean, so that nothing is guessed."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from refimpl.arguments import InputError
from refimpl.files.contents.parameters import PARAMETER_KEYS, parameter_settings
from refimpl.files.formats.source import PathLike
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.tables import (
    ANGLES,
    COMPLEX,
    COVARIANCE,
    POWER_GAINS,
    Role,
    Table,
    parse_serving_table,
    parse_table,
    text_entry,
    whole_number,
)
from refimpl.files.settings import refuse_watts_with_dbm
from refimpl.files.toml import check_version, known_keys, naming, read_toml


def _link(ours: str, axes: tuple[str, ...], *, conjugated: bool) -> Role:
    return Role(ours, ("draws", *axes), (COMPLEX, POWER_GAINS), is_link=True, conjugated=conjugated)


# The tables that a layout may have. A user receives D^H x + G^H Θ S x, so S is not conjugated.
LINKS = {
    "direct": _link("D", ("L", "K", "Mb", "Mu"), conjugated=True),
    "ap_irs": _link("S", ("L", "R", "N", "Mb"), conjugated=False),
    "irs_user": _link("G", ("R", "K", "N", "Mu"), conjugated=True),
    "cascaded": _link("cascaded", ("L", "R", "K", "N", "Mb", "Mu"), conjugated=True),
}
DESIGN = {
    "W": Role("W", ("draws", "L", "K", "Mb", "d"), (COMPLEX, COVARIANCE)),
    "theta": Role("theta", ("draws", "R", "N"), (COMPLEX, *ANGLES)),
}
ROLES = LINKS | DESIGN

NETWORK_SIZES = ("L", "R", "K", "Mb", "Mu", "N")
_SIZES = ("draws", *NETWORK_SIZES, "d")
_RESERVED_AXES = (*_SIZES, PARTS, "L2", "Mb2")  # The last two are the columns of a covariance.


@dataclass(frozen=True)
class Layout:
    """What a layout file says. `Layout()` says nothing, and so leaves a file as it is."""

    links: dict[str, Table] = field(default_factory=dict)
    design: dict[str, Table] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    parameters: dict[str, object] = field(default_factory=dict)  # values that override a file's
    named: dict[str, str] = field(default_factory=dict)  # the variable that holds a parameter
    serving: Table | None = None  # the clusters, if their variable has axes of its own

    @property
    def variables(self) -> list[str]:
        """The variables of the data file itself that some table reads."""
        tables = [*self.links.values(), *self.design.values()]
        if self.serving:
            tables.append(self.serving)

        names: list[str] = []
        for table in tables:
            if table.file is None:
                names += table.variables.values()
        return names


def read_layout(layout: PathLike | Layout | None) -> Layout:
    """Read a layout file. None gives the layout that changes nothing."""
    if layout is None:
        return Layout()
    if isinstance(layout, Layout):
        return layout
    if not isinstance(layout, str | os.PathLike):
        raise InputError(f"layout: expected the path of a layout file, got {type(layout).__name__}")

    with naming(layout):
        valid_keys = (*ROLES, "sizes", "pick", "format_version", *PARAMETER_KEYS)
        content = known_keys(read_toml(layout), valid_keys)
        check_version(content)
        return _parse_layout(content)


def _parse_layout(content: Mapping[str, object]) -> Layout:
    """Check all that a layout file holds, once its keys are in our spelling."""
    with naming("[pick]"):
        picks = _parse_picks(content.get("pick", {}))

    tables = {}
    for name, role in ROLES.items():
        if name in content:
            with naming(f"[{name}]"):
                tables[name] = parse_table(role, content[name], picks)
    _check_tables_together(tables, picks)

    with naming("[sizes]"):
        stated_sizes = known_keys(content.get("sizes", {}), (*_SIZES, *picks))
        sizes = {name: whole_number(name, size, 1) for name, size in stated_sizes.items()}

    parameters = {name: value for name, value in content.items() if name in PARAMETER_KEYS}
    return replace(
        _parse_parameters(parameters),
        links={name: table for name, table in tables.items() if name in LINKS},
        design={name: table for name, table in tables.items() if name in DESIGN},
        sizes=sizes,
    )


def _parse_picks(content: object) -> dict[str, int]:
    """Return the index that [pick] chooses on each extra axis. The user names those axes."""
    picks = known_keys(content, valid=content if isinstance(content, dict) else ())
    reserved = {axis.lower() for axis in _RESERVED_AXES}
    for name in picks:
        if name.lower() in reserved:
            raise InputError(f"'{name}' is one of our own axes; give the extra one another name")
        if not name.isidentifier():
            raise InputError(f"expected a name such as subcarrier, got {name!r}")
    return {name: whole_number(name, index, 0) for name, index in picks.items()}


def _check_tables_together(tables: Mapping[str, Table], picks: Collection[str]) -> None:
    """Refuse tables that describe no network or design, and a pick that none of them uses."""
    if ("ap_irs" in tables) != ("irs_user" in tables):
        raise InputError("give both [ap_irs] and [irs_user], or neither for no IRS")
    if "cascaded" in tables and "ap_irs" in tables:
        raise InputError("[cascaded] stands in for [ap_irs] and [irs_user]; give it or them")
    if "theta" in tables and "W" not in tables:
        raise InputError("[theta] needs [W] too")
    for name in picks:
        if not any(name in table.picks for table in tables.values()):
            raise InputError(f"[pick]: no table has '{name}' among its axes")


def _parse_parameters(entries: Mapping[str, object]) -> Layout:
    """Return a layout of the parameters alone. Each is a value, or names one of the variables."""
    entries = dict(entries)

    # A mask that is named without axes has ours, and is treated as any other parameter.
    serving = None
    serving_entry = entries.get("serving")
    if isinstance(serving_entry, dict) and len(serving_entry) > 1:
        with naming("serving"):
            serving = parse_serving_table(entries.pop("serving"))

    named = {}
    values = {}
    for name, entry in entries.items():
        if isinstance(entry, dict):
            with naming(name):
                named[name] = text_entry(known_keys(entry, ("variable",)), "variable")
        else:
            values[name] = entry

    refuse_watts_with_dbm(entries)
    return Layout(parameters=parameter_settings(values), named=named, serving=serving)


def in_one_file(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Return the tables as we write them, all in one file.

    A variable from another file gets its table's name too if its own is taken, as in H_ap_irs.
    """
    variables = [name for table in tables.values() for name in table.variables.values()]
    taken = {name for name in variables if variables.count(name) > 1}
    return {name: _moved_in(name, table, taken) for name, table in tables.items()}


def _moved_in(table_name: str, table: Table, taken: Collection[str]) -> Table:
    """Return a table that reads from the data file itself, under names that are not `taken`."""

    def renamed(variable: str) -> str:
        if table.file and variable in taken:
            return f"{variable}_{table_name}"
        return variable

    moved = replace(table, file=None, variable=renamed(table.variable))
    if table.imaginary:
        moved = replace(moved, imaginary=renamed(table.imaginary))
    if table.gain:
        moved = replace(moved, gain=table.gain._replace(variable=renamed(table.gain.variable)))
    return moved


def as_written(design: Mapping[str, Table], elements: int) -> dict[str, Table]:
    """Return a design's tables for one file, which has no theta if there are no IRS elements."""
    tables = dict(design)
    if elements == 0:
        tables.pop("theta", None)
    return in_one_file(tables)


def with_draws_last(tables: Mapping[str, Table], names: Collection[str]) -> dict[str, Table]:
    """Give the tables of these names an axis of draws, at the end, unless they have one."""
    extended = dict(tables)
    for name, table in tables.items():
        if name in names and "draws" not in table.axis_names:
            extended[name] = replace(table, axes=(*table.axes, ("draws",)))
    return extended
