"""One table of a layout file, such as [direct], which describes one of the user's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.formats.source import PathLike
from refimpl.files.layouts.axes import PARTS, Axes, names_in, parse_axes
from refimpl.files.toml import beside, known_keys, naming, truth_value
from refimpl.quantities import quantity

# The units of an array.
COMPLEX = "complex"
POWER_GAINS = "power"  # a link that is stored as |h|², with no phases
COVARIANCE = "covariance"  # precoders that are stored as W W^H
ANGLES = ("radians", "degrees")  # theta, stored as its phases

GAIN_UNITS = ("amplitude", "power", "dB", "loss dB")

# A table reads up to three variables. Messages put these behind its name, as in [direct.gain].
MAIN = ""
IMAGINARY = ".imaginary"
GAIN = ".gain"

_KEYS = ("variable", "imaginary", "axes", "conjugated", "file", "cell_axes", "unit")


class Role(NamedTuple):
    """Which of our arrays a table describes."""

    ours: str  # our name for it, such as D
    axes: tuple[str, ...]  # ours, in our order
    units: tuple[str, ...] = (COMPLEX,)
    is_link: bool = False
    conjugated: bool = False  # whether the signal meets the conjugate of our array, as in D^H x


SERVING = Role("serving", ("draws", "L", "K"))


class Gain(NamedTuple):
    """A real factor on a link that is stored apart from it, such as the path loss."""

    variable: str
    axes: Axes
    unit: str


@dataclass(frozen=True)
class Table:
    """How the user stores one array. The fields are the table's keys, as in docs/files.md.

    `picks` has the index that [pick] chooses on each of its extra axes, such as subcarriers.
    """

    role: Role
    variable: str
    axes: Axes
    conjugated: bool
    cell_axes: int | None = None
    file: str | None = None
    gain: Gain | None = None
    unit: str = COMPLEX
    imaginary: str | None = None
    picks: Mapping[str, int] = field(default_factory=dict)

    @property
    def axis_names(self) -> list[str]:
        """The names in its axes, one after another."""
        return names_in(self.axes)

    @property
    def role_axes(self) -> tuple[str, ...]:
        """Those of our axes that the stored array can show. A covariance has none for streams."""
        if self.unit == COVARIANCE:
            return tuple(axis for axis in self.role.axes if axis != "d")
        return self.role.axes

    @property
    def needs_conjugating(self) -> bool:
        """Whether the user's array is the conjugate of ours."""
        return self.conjugated != self.role.conjugated

    @property
    def variables(self) -> dict[str, str]:
        """The variables that it reads, under the keys `MAIN`, `IMAGINARY` and `GAIN`."""
        gain = self.gain.variable if self.gain else None
        names = {MAIN: self.variable, IMAGINARY: self.imaginary, GAIN: gain}
        return {part: name for part, name in names.items() if name}

    def length(self, axis: str, sizes: Mapping[str, int]) -> int:
        """Return the length to write: an axis's size, and enough to hold a picked index."""
        return max(sizes.get(axis, 0), self.picks.get(axis, 0) + 1)

    def path(self, data: PathLike) -> Path:
        """Return the file or folder that holds the array, given the one with the data."""
        if self.file is None:
            return Path(data)
        return beside(Path(data).parent, self.file)


def parse_table(role: Role, content: object, picks: Mapping[str, int]) -> Table:
    """Check a table of a layout file. `picks` is the file's [pick]."""
    _refuse_parameters(content)
    keys = known_keys(content, (*_KEYS, "gain") if role.is_link else _KEYS)

    variable = text_entry(keys, "variable")
    unit = _unit(keys, role.units) if "unit" in keys else COMPLEX
    axes = _array_axes(role, keys, unit, picks)
    conjugated = _conjugated(role, keys, unit)

    gain = None
    axis_names = names_in(axes)
    if "gain" in keys:
        with naming("gain"):
            gain = _gain(role, keys["gain"], picks)
        axis_names += names_in(gain.axes)

    _check_complex_form(unit, has_parts=PARTS in axis_names, has_imaginary="imaginary" in keys)
    imaginary = _optional_text(keys, "imaginary")
    if imaginary == variable:
        raise InputError(f"imaginary: '{variable}' is the real part already")

    cell_axes = None
    if "cell_axes" in keys:
        cell_axes = whole_number("cell_axes", keys["cell_axes"], 0, len(axes))

    return Table(
        role,
        variable,
        axes,
        conjugated,
        cell_axes=cell_axes,
        file=_optional_text(keys, "file"),
        gain=gain,
        unit=unit,
        imaginary=imaginary,
        picks={axis: index for axis, index in picks.items() if axis in axis_names},
    )


def parse_serving_table(content: object) -> Table:
    """Check the table for a mask of which AP serves whom."""
    keys = known_keys(content, ("variable", "axes", "file"))
    if "axes" not in keys:
        raise InputError('axes is missing; write axes = "L K" for a row for each AP, or "K L"')
    file = _optional_text(keys, "file")
    axes = _axes(keys, SERVING.axes)
    return Table(SERVING, text_entry(keys, "variable"), axes, conjugated=False, file=file)


def whole_number(name: str, value: object, low: int, high: int = arguments.MAX_ENTRIES) -> int:
    """Return a whole number from `low` to `high`. It may be in quotes, as a draft's "?" was."""
    if isinstance(value, str):
        value = quantity(name, value, "number")
    return arguments.whole(name, value, low, high)


def text_entry(keys: Mapping[str, object], key: str) -> str:
    """Return the text under a key that is required, and that is no longer a draft's "?"."""
    if key not in keys:
        raise InputError(f"{key} is missing")
    value = keys[key]
    if not isinstance(value, str) or value.strip() == "?":
        raise InputError(f"{key}: expected a name or names in quotes, got {value!r}")
    return value.strip()


def _optional_text(keys: Mapping[str, object], key: str) -> str | None:
    return text_entry(keys, key) if key in keys else None


def _refuse_parameters(content: object) -> None:
    """Refuse a parameter such as p_max that was written below a table's heading."""
    if not isinstance(content, dict):
        return
    parameters = {name.lower() for name in PARAMETER_KEYS}
    for key in content:
        if key.lower() in parameters:
            raise InputError(f"'{key}' belongs at the top of the file, above any [table]")


def _unit(keys: Mapping[str, object], units: tuple[str, ...]) -> str:
    """Return one of the units, whatever its letter case and spacing."""
    typed = " ".join(text_entry(keys, "unit").split())
    our_spelling = {unit.lower(): unit for unit in units}
    return arguments.choice("unit", our_spelling.get(typed.lower(), typed), units)


def _axes(
    keys: Mapping[str, object], valid: tuple[str, ...], may_repeat: tuple[str, ...] = ()
) -> Axes:
    """Read the key axes. Any text goes to `parse_axes`, which has its own message for a "?"."""
    value = keys.get("axes")
    text = value if isinstance(value, str) else text_entry(keys, "axes")
    with naming("axes"):
        return parse_axes(text, valid, may_repeat)


def _array_axes(
    role: Role, keys: Mapping[str, object], unit: str, picks: Mapping[str, int]
) -> Axes:
    """Read the axes of a table's main array, which may be square for theta or a covariance."""
    if unit == COVARIANCE:
        without_streams = [axis for axis in role.axes if axis != "d"]
        axes = _axes(keys, (*without_streams, PARTS, *picks), may_repeat=("L", "Mb"))
        if names_in(axes).count("Mb") == 1:
            raise InputError('axes: a covariance has its antenna axis twice, as in "K Mb Mb"')
        return axes

    may_repeat = (*role.axes, *picks) if role.ours == "theta" else ()
    return _axes(keys, (*role.axes, PARTS, *picks), may_repeat)


def _conjugated(role: Role, keys: Mapping[str, object], unit: str) -> bool:
    """Read the key conjugated, which only W and power gains may leave out."""
    if "conjugated" not in keys and (role.ours == "W" or unit == POWER_GAINS):
        return False
    value = keys.get("conjugated")
    if isinstance(value, str):
        value = truth_value(value)
    if not isinstance(value, bool):
        raise InputError(
            "conjugated must be true or false; no shape can tell. Write conjugated = true if your "
            "code conjugates this array before the signal meets it, as MATLAB's ' does, and "
            "conjugated = false if it uses the entries as they stand or with .'"
        )
    return value


def _gain(role: Role, content: object, picks: Mapping[str, int]) -> Gain:
    """Read the key gain. Without axes, the gain is one number."""
    keys = known_keys(content, Gain._fields)
    axes = _axes(keys, (*role.axes, *picks)) if "axes" in keys else ()
    return Gain(text_entry(keys, "variable"), axes, _unit(keys, GAIN_UNITS))


def _check_complex_form(unit: str, *, has_parts: bool, has_imaginary: bool) -> None:
    """Refuse more than one way of making complex numbers from real ones, or any for power gains."""
    ways = [has_parts, has_imaginary, unit in ANGLES]
    if ways.count(True) > 1:
        raise InputError(f"the axis {PARTS}, the key imaginary and angles exclude each other")
    if unit == POWER_GAINS and (has_parts or has_imaginary):
        raise InputError(f"power gains are real, so they have neither {PARTS} nor imaginary")
