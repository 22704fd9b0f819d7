"""A layout file: what an author's own arrays mean, so that nothing is guessed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.parameters import PARAMETER_KEYS, parameter_settings
from refimpl.files.formats.source import PathLike
from refimpl.files.layouts.axes import PARTS, Axes, parse_axes
from refimpl.files.settings import beside, check_version, known_keys, naming, read_toml
from refimpl.quantities import quantity


class Role(NamedTuple):
    """What a table becomes. We store `conjugate` links as the signal meets their conjugates."""

    ours: str
    axes: tuple[str, ...]
    conjugate: bool = False


LINKS = {
    "direct": Role("D", ("draws", "L", "K", "Mb", "Mu"), True),
    "ap_irs": Role("S", ("draws", "L", "R", "N", "Mb")),
    "irs_user": Role("G", ("draws", "R", "K", "N", "Mu"), True),
    "cascaded": Role("cascaded", ("draws", "L", "R", "K", "N", "Mb", "Mu"), True),
}
DESIGN = {
    "W": Role("W", ("draws", "L", "K", "Mb", "d")),
    "theta": Role("theta", ("draws", "R", "N")),
}
ROLES = LINKS | DESIGN
SERVING = Role("serving", ("draws", "L", "K"))
SIZES = ("draws", "L", "R", "K", "Mb", "Mu", "N", "d")
GAIN_UNITS = ("amplitude", "power", "dB", "loss dB")
ANGLES = ("radians", "degrees")
POWER_GAINS = "power"  # the unit of a link that is stored as |h|², with no phases
_UNITS = {"theta": ("complex", *ANGLES), "W": ("complex", "covariance")}
_UNITS |= dict.fromkeys(LINKS, ("complex", POWER_GAINS))
_CONJUGATED = (
    "Write conjugated = true if your code conjugates this array before the signal meets it, as "
    "MATLAB's ' does, and conjugated = false if it uses the entries as they stand or with .'"
)


class Gain(NamedTuple):
    """A real factor on a link that is stored apart from it, such as the path loss."""

    variable: str
    axes: Axes
    unit: str


@dataclass(frozen=True)
class Table:
    """One array of the author's."""

    role: Role
    variable: str
    axes: Axes
    conjugated: bool
    cell_axes: int | None = None
    file: str | None = None
    gain: Gain | None = None
    unit: str = "complex"
    imaginary: str | None = None
    picks: Mapping[str, int] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Its axes, one name after another."""
        return [name for group in self.axes for name in group]

    @property
    def variables(self) -> dict[str, str]:
        """The variables that it reads, under their keys."""
        found = {"": self.variable, ".imaginary": self.imaginary}
        found[".gain"] = self.gain.variable if self.gain else None
        return {key: name for key, name in found.items() if name}

    def length(self, axis: str, sizes: Mapping[str, int]) -> int:
        """Return the length to write: an axis's size, and enough to hold a picked index."""
        return max(sizes.get(axis, 0), self.picks.get(axis, 0) + 1)

    def path(self, data: PathLike) -> Path:
        """Return the file that holds it, given the data file."""
        return Path(data) if self.file is None else beside(Path(data).parent, self.file)


@dataclass(frozen=True)
class Layout:
    """The tables of a layout file, its sizes, and the parameters that override a file's."""

    links: dict[str, Table] = field(default_factory=dict)
    design: dict[str, Table] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    named: dict[str, str] = field(default_factory=dict)  # the variable that holds a parameter
    serving: Table | None = None  # the clusters, if their variable has axes of its own

    @property
    def variables(self) -> list[str]:
        """The variables of the data file itself that have a role here."""
        tables = [*self.links.values(), *self.design.values(), self.serving]
        own = [table for table in tables if table and table.file is None]
        return [name for table in own for name in table.variables.values()]


def in_one_file(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Return the tables as we write them, all in one file.

    A variable from another file gets its table's name too if its own is taken, as in H_ap_irs.
    """
    names = [name for table in tables.values() for name in table.variables.values()]

    def moved(role: str, table: Table) -> Table:
        def own(name: Any) -> Any:
            return f"{name}_{role}" if table.file and names.count(name) > 1 else name

        gain = table.gain and table.gain._replace(variable=own(table.gain.variable))
        renamed = {"variable": own(table.variable), "imaginary": own(table.imaginary)}
        return replace(table, file=None, gain=gain, **renamed)

    return {role: moved(role, table) for role, table in tables.items()}


def as_written(design: Mapping[str, Table], elements: int) -> dict[str, Table]:
    """Return a design's tables for one file, which has no theta if there are no elements."""
    return in_one_file({name: table for name, table in design.items() if name == "W" or elements})


def with_draws_last(tables: Mapping[str, Table], roles: Collection[str]) -> dict[str, Table]:
    """Give these tables an axis of draws, at the end, unless they have one."""
    return {
        role: replace(table, axes=(*table.axes, ("draws",)))
        if role in roles and "draws" not in table.names
        else table
        for role, table in tables.items()
    }


def read_layout(layout: "PathLike | Layout | None") -> Layout:
    """Read a layout file. None gives the layout that changes nothing."""
    if layout is None or isinstance(layout, Layout):
        return layout or Layout()
    if not isinstance(layout, str) and not hasattr(layout, "__fspath__"):
        raise InputError(f"layout: expected the path of a layout file, got {type(layout).__name__}")
    with naming(layout):
        keys = (*ROLES, "sizes", "pick", "format_version", *PARAMETER_KEYS)
        top = known_keys(read_toml(layout), keys)
        check_version(top)
        with naming("[pick]"):
            picks = _picks(top.pop("pick", {}))
        tables = {}
        for name in (name for name in ROLES if name in top):
            with naming(f"[{name}]"):
                tables[name] = _table(name, top.pop(name), picks)
        if ("ap_irs" in tables) != ("irs_user" in tables):
            raise InputError("give both [ap_irs] and [irs_user], or neither for no IRS")
        if "cascaded" in tables and "ap_irs" in tables:
            raise InputError("[cascaded] stands in for [ap_irs] and [irs_user]; give it or them")
        if "theta" in tables and "W" not in tables:
            raise InputError("[theta] needs [W] too")
        for name in picks.keys() - {name for table in tables.values() for name in table.picks}:
            raise InputError(f"[pick]: no table has '{name}' among its axes")
        with naming("[sizes]"):
            given = known_keys(top.pop("sizes", {}), (*SIZES, *picks))
            sizes = {name: _count(name, size, 1) for name, size in given.items()}
        serving = None
        # A variable that is named without axes has ours, as any other parameter does.
        if isinstance(top.get("serving"), dict) and len(top["serving"]) > 1:
            with naming("serving"):
                serving = _serving_table(top.pop("serving"))
        named = {}
        for name in [name for name, value in top.items() if isinstance(value, dict)]:
            with naming(name):
                named[name] = _text(known_keys(top[name], ("variable",)), "variable")
        parameter_settings(dict.fromkeys(top.keys() - {"power_limit"}, 0))  # none is given twice
        values = parameter_settings({name: top[name] for name in top if name not in named})
        links, design = ({n: t for n, t in tables.items() if n in part} for part in (LINKS, DESIGN))
        return Layout(links, design, sizes, values, named, serving)


def _picks(content: Any) -> dict[str, int]:
    picks = known_keys(content, content if isinstance(content, dict) else ())
    for name in picks:
        if name.lower() in (own.lower() for own in (*SIZES, PARTS, "L2", "Mb2")):
            raise InputError(f"'{name}' is one of our own axes; give the extra one another name")
        if not name.isidentifier():
            raise InputError(f"expected a name such as subcarrier, got {name!r}")
    return {name: _count(name, index, 0) for name, index in picks.items()}


def _count(name: str, value: Any, low: int, high: int = arguments.MAX_ENTRIES) -> int:
    number = quantity(name, value, "number") if isinstance(value, str) else value
    return arguments.whole(name, number, low, high)


def _text(table: Mapping[str, Any], key: str) -> str:
    if key not in table:
        raise InputError(f"{key} is missing")
    if not isinstance(table[key], str) or table[key].strip() == "?":
        raise InputError(f"{key}: expected a name or names in quotes, got {table[key]!r}")
    return str(table[key].strip())


def _unit(table: Mapping[str, Any], units: tuple[str, ...]) -> str:
    typed = " ".join(_text(table, "unit").split())
    return arguments.choice("unit", {u.lower(): u for u in units}.get(typed.lower(), typed), units)


def _axes(table: Mapping[str, Any], valid: tuple[str, ...], twice: tuple[str, ...] = ()) -> Axes:
    text = table["axes"] if isinstance(table.get("axes"), str) else _text(table, "axes")
    with naming("axes"):
        return parse_axes(text, valid, twice)


def _array_axes(name: str, table: Mapping[str, Any], unit: str, picks: Mapping[str, int]) -> Axes:
    own = ROLES[name].axes
    if unit != "covariance":
        return _axes(table, (*own, PARTS, *picks), (*own, *picks) if name == "theta" else ())
    axes = _axes(table, (*own[:-1], PARTS, *picks), ("L", "Mb"))
    if sum("Mb" in group for group in axes) == 1:
        raise InputError('axes: a covariance has its antenna axis twice, as in "K Mb Mb"')
    return axes


def _serving_table(content: Any) -> Table:
    table = known_keys(content, ("variable", "axes", "file"))
    if "axes" not in table:
        raise InputError('axes is missing; write axes = "L K" for a row for each AP, or "K L"')
    file = _text(table, "file") if "file" in table else None
    axes = _axes(table, SERVING.axes)
    return Table(SERVING, _text(table, "variable"), axes, conjugated=False, file=file)


def _table(name: str, content: Any, picks: Mapping[str, int]) -> Table:
    for key in content if isinstance(content, dict) else ():
        if key.lower() in map(str.lower, PARAMETER_KEYS):
            raise InputError(f"'{key}' belongs at the top of the file, above any [table]")
    keys = ("variable", "imaginary", "axes", "conjugated", "file", "cell_axes", "unit")
    table = known_keys(content, (*keys, "gain") if name in LINKS else keys)
    variable = _text(table, "variable")
    unit = _unit(table, _UNITS[name]) if "unit" in table else "complex"
    axes = _array_axes(name, table, unit, picks)
    flag = table.get("conjugated", False if name == "W" or unit == POWER_GAINS else None)
    if isinstance(flag, str):
        flag = {"true": True, "false": False}.get(flag.strip().lower())
    if not isinstance(flag, bool):
        raise InputError(f"conjugated must be true or false; no shape can tell. {_CONJUGATED}")
    gain = None
    if "gain" in table:
        with naming("gain"):
            own = {"axes": ""} | known_keys(table["gain"], Gain._fields)
            own_axes = _axes(own, (*ROLES[name].axes, *picks))
            gain = Gain(_text(own, "variable"), own_axes, _unit(own, GAIN_UNITS))
    used = {axis for group in (*axes, *(gain.axes if gain else ())) for axis in group}
    if (PARTS in used) + ("imaginary" in table) + (unit in ANGLES) > 1:
        raise InputError(f"the axis {PARTS}, the key imaginary and angles exclude each other")
    if unit == POWER_GAINS and (PARTS in used or "imaginary" in table):
        raise InputError(f"power gains are real, so they have neither {PARTS} nor imaginary")
    imaginary = _text(table, "imaginary") if "imaginary" in table else None
    if imaginary == variable:
        raise InputError(f"imaginary: '{variable}' is the real part already")
    return Table(
        ROLES[name],
        variable,
        axes,
        flag,
        _count("cell_axes", table["cell_axes"], 0, len(axes)) if "cell_axes" in table else None,
        _text(table, "file") if "file" in table else None,
        gain,
        unit,
        imaginary,
        {axis: index for axis, index in picks.items() if axis in used},
    )
