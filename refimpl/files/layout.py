"""A layout file: what an author's own arrays mean, so that nothing is guessed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.axes import Axes, parse_axes
from refimpl.files.parameters import PARAMETER_KEYS, parameter_settings
from refimpl.files.settings import beside, check_version, known_keys, naming, read_toml
from refimpl.files.source import PathLike
from refimpl.files.units import quantity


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
SIZES = ("draws", "L", "R", "K", "Mb", "Mu", "N", "d")
GAIN_UNITS = ("amplitude", "power", "dB", "loss dB")
PHASE_UNITS = ("complex", "radians", "degrees")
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

    @property
    def variables(self) -> list[str]:
        """The variables of the data file itself that have a role here."""
        tables = [t for t in (self.links | self.design).values() if t.file is None]
        return [t.variable for t in tables] + [t.gain.variable for t in tables if t.gain]


def read_layout(layout: "PathLike | Layout | None") -> Layout:
    """Read a layout file. None gives the layout that changes nothing."""
    if layout is None or isinstance(layout, Layout):
        return layout or Layout()
    if not isinstance(layout, str) and not hasattr(layout, "__fspath__"):
        raise InputError(f"layout: expected the path of a layout file, got {type(layout).__name__}")
    with naming(layout):
        top = known_keys(read_toml(layout), (*ROLES, "sizes", "format_version", *PARAMETER_KEYS))
        check_version(top)
        tables = {}
        for name in (name for name in ROLES if name in top):
            with naming(f"[{name}]"):
                tables[name] = _table(name, top.pop(name))
        if ("ap_irs" in tables) != ("irs_user" in tables):
            raise InputError("give both [ap_irs] and [irs_user], or neither for no IRS")
        if "cascaded" in tables and "ap_irs" in tables:
            raise InputError("[cascaded] stands in for [ap_irs] and [irs_user]; give it or them")
        if "theta" in tables and "W" not in tables:
            raise InputError("[theta] needs [W] too")
        with naming("[sizes]"):
            sizes = {n: _count(n, v, 1) for n, v in known_keys(top.pop("sizes", {}), SIZES).items()}
        links, design = ({n: t for n, t in tables.items() if n in part} for part in (LINKS, DESIGN))
        return Layout(links, design, sizes, parameter_settings(top))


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


def _axes(table: Mapping[str, Any], role: Role, diagonal: bool = False) -> Axes:
    if "axes" in table and isinstance(table["axes"], str):
        with naming("axes"):
            return parse_axes(table["axes"], role.axes, diagonal)
    return parse_axes(_text(table, "axes"), role.axes)


def _table(name: str, content: Any) -> Table:
    for key in content if isinstance(content, dict) else ():
        if key.lower() in map(str.lower, PARAMETER_KEYS):
            raise InputError(f"'{key}' belongs at the top of the file, above any [table]")
    extra = ("gain",) if name in LINKS else ("unit",) if name == "theta" else ()
    table = known_keys(content, ("variable", "axes", "conjugated", "file", "cell_axes", *extra))
    role, variable = ROLES[name], _text(table, "variable")
    axes, flag = (
        _axes(table, role, name == "theta"),
        table.get("conjugated", False if name == "W" else None),
    )
    flag = (
        {"true": True, "false": False}.get(flag.strip().lower()) if isinstance(flag, str) else flag
    )
    if not isinstance(flag, bool):
        raise InputError(f"conjugated must be true or false; no shape can tell. {_CONJUGATED}")
    gain = None
    if "gain" in table:
        with naming("gain"):
            own = {"axes": ""} | known_keys(table["gain"], Gain._fields)
            gain = Gain(_text(own, "variable"), _axes(own, role), _unit(own, GAIN_UNITS))
    return Table(
        role,
        variable,
        axes,
        flag,
        _count("cell_axes", table["cell_axes"], 0, len(axes)) if "cell_axes" in table else None,
        _text(table, "file") if "file" in table else None,
        gain,
        _unit(table, PHASE_UNITS) if "unit" in table else "complex",
    )
