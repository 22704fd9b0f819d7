"""A layout file for the user to complete.

A key is filled in only where all the best readings agree. Whether an array is conjugated shows only
in the author's code, so that is always left open. The sizes are asked for too, and check the rest.
"""

import itertools
import json
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from refimpl.arguments import InputWarning
from refimpl.files.contents import suspect_arrays as doubts
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.formats.shapes import is_vector
from refimpl.files.formats.source import OWN_CHANNELS, OWN_DESIGNS, is_own
from refimpl.files.inspection.data_sets import Choice, one_data_set
from refimpl.files.inspection.interpretations import (
    EXTRA,
    Option,
    Reading,
    best_readings,
    has_doubtful_draws,
    has_rival,
    is_covariance,
    is_evident,
    loose_fits,
    sizes_of,
)
from refimpl.files.inspection.inventory import Entry, with_parts_joined
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS, ROLES

MOST_SHOWN = 6  # readings
_SIZES = {
    "L": "APs",
    "Mb": "antennas at each AP",
    "K": "users",
    "Mu": "antennas at each user",
}
_IRS_SIZES = {"R": "IRSs", "N": "elements in each IRS"}
_TOTALS = {"A": "L*Mb", "U": "K*Mu", "N": "R*N", "draws": "draws", EXTRA: "subcarriers"}
_MEANINGS = {
    "direct": "AP to user; delete this table if there is no direct link",
    "ap_irs": "AP to IRS",
    "irs_user": "IRS to user",
    "cascaded": "the product of the two IRS links, in place of [ap_irs] and [irs_user]",
    "W": "precoders; delete this table and [theta] if you have no design",
    "theta": "reflection coefficients",
}
_INTRODUCTION = """
# A layout to complete. Save it, replace each ?, and give it as --layout.
# (L Mb) is all the APs' antennas, AP after AP; write (Mb L) if the APs take turns instead. The
# same goes for (K Mu), the users' antennas, and for (R N), the IRSs' elements.
# conjugated is false if the signal is multiplied by direct + irs_user * theta * ap_irs with the
# entries as they stand, and true for an array that your code conjugates first, as ' does.
"""


def _axes(role: str, alike: Sequence[Option], doubtful: Collection[str]) -> str:
    """Write one array's axes, with a ? wherever the options differ or the kind is `doubtful`."""
    entry, users = alike[0].entry, "(K d)" if role == "W" else "(K Mu)"
    is_square = role in DESIGN and bool(entry.square[0])
    merged = {"A": "(L Mb)", "N": "(R N)", "U": "K" if is_covariance(role, entry) else users}
    names = []
    for kinds in zip(*(option.kinds for option in alike), strict=True):
        most = 1 + (is_square and kinds[0] != "U")  # a second axis may be either L or Mb
        is_open = len(set(kinds)) > 1 or any(o.kinds.count(kinds[0]) > most for o in alike)
        is_open |= kinds[0] in doubtful
        names.append("?" if is_open else merged.get(kinds[0], kinds[0]))
    longer = iter(names)
    return " ".join(next(longer) if n > 1 else "1" for n in itertools.chain(*_levels(entry)))


def _levels(entry: Entry) -> list[tuple[int, ...]]:
    return [(max(shape, default=1),) if is_vector(shape) else shape for shape in entry.levels]


def _keys(
    role: str, alike: Sequence[Option], home: Path, doubtful: Collection[str] = ()
) -> dict[str, Any]:
    """Return a table's keys for options that all use one array."""
    entry = alike[0].entry
    keys = {
        "variable": entry.name,
        "imaginary": entry.imaginary,
        "file": entry.path.name if entry.path != home else None,
        "axes": _axes(role, alike, doubtful),
        "unit": "covariance" if is_covariance(role, entry) else None,
    }
    return {key: value for key, value in keys.items() if value}


def _grouped(readings: Sequence[Reading]) -> list[list[Reading]]:
    """Gather the readings that differ only in the order of axes of equal length."""
    groups: dict[Any, list[Reading]] = {}
    for reading in readings:
        arrays = tuple((role, option.entry) for role, option in reading.items())
        groups.setdefault((arrays, frozenset(sizes_of(reading).items())), []).append(reading)
    return list(groups.values())


class _Draft:
    """The readings of some files, of which the first holds the channels."""

    def __init__(self, paths: Sequence[Path], choice: Choice, ours: Mapping[str, Entry]):
        self.choice = choice
        entries = choice.entries
        self.paths, self.entries, self.ours = paths, entries, ours
        self.readings = best_readings(entries, ours)
        self.doubts_draws = has_doubtful_draws(entries, self.readings)
        self.groups = _grouped(self.readings)
        self.found = {r: [own[r] for own in self.readings if r in own] for r in ROLES}
        self.loose = {
            role: loose_fits(role, entries, self.readings)
            for role in DESIGN
            if role == "W" or len(self.found[role]) < len(self.readings) or not self.readings
        }
        used = {option.entry for options in self.found.values() for option in options}
        self.spare = [e for e in entries if e.lengths and not e.is_complex and e not in used]

    @property
    def live(self) -> list[str]:
        """The tables to complete. The others are shown as comments."""
        first = self.readings[0] if self.readings else ("ap_irs", "irs_user")
        surface = [role for role in ("ap_irs", "irs_user", "cascaded") if role in first]
        has_design = self.found["W"] or self.found["theta"] or self.loose.get("W") or self.ours
        design = ["W", "theta"][: 1 + bool(surface)] if has_design else []
        return design if self.ours else ["direct", *surface, *design]

    def _is_settled(self, role: str) -> bool:
        arrays = {option.entry for option in self.found[role]}
        if len(arrays) != 1:
            return False
        if all(len(reading) == 1 for reading in self.readings):
            return True  # there is only this link, whichever it is
        if len(self.found[role]) < len(self.readings):
            return False
        entry = arrays.pop()
        if role == "W":  # the direct link, and any spare array, may have the same shape
            has_design = entry.path != self.paths[0] or self._is_settled("theta")
            is_open = self.loose["W"] or (self.found["direct"] and not self._is_settled("direct"))
            return is_evident(role, entry) or (has_design and not is_open)
        if is_evident(role, entry):
            return True
        if role == "direct" and self.found["ap_irs"] + self.found["cascaded"]:
            return False
        return not has_rival(role, self.entries, self.readings[0])

    def _doubtful_kinds(self, role: str) -> list[str]:
        """Return the kinds of axis that the readings agree on, but may have mistaken."""
        kinds = ["draws"] if self.doubts_draws else []
        for sizes in map(sizes_of, self.readings):
            # With fewer streams than antennas, what fits W's users may be its subcarriers.
            if role == "W" and EXTRA in sizes and sizes[EXTRA] == sizes["U"]:
                kinds.append("U")
        return kinds

    def _home(self, role: str) -> Path:
        """Return the file that a table reads unless it names another."""
        designs = self.found["W"] or self.found["theta"]
        return designs[0].entry.path if role in DESIGN and designs else self.paths[0]

    def table(self, role: str) -> Iterator[str]:
        """Yield a table's lines. Beside each ? stands what the readings would put there."""
        each = {
            number: _keys(role, [reading[role] for reading in group], self._home(role))
            for number, group in enumerate(self.groups, 1)
            if role in group[0]
        }
        agreed = {}
        if self._is_settled(role):
            agreed = _keys(role, self.found[role], self._home(role), self._doubtful_kinds(role))
        yield f"[{role}]  # {_MEANINGS[role]}"
        for key in ("variable", "imaginary", "file", "axes", "unit"):
            value = agreed.get(key, "?")
            if key not in ("variable", "axes") and not any(key in own for own in each.values()):
                continue
            hints = [
                f"{n}: {json.dumps(own[key])}"
                for n, own in each.items()
                if key in own and n <= MOST_SHOWN
            ]
            hint = f"by reading, {'; '.join(hints)}" if hints else ""
            if key == "variable":
                shown = {own[key] for n, own in each.items() if n <= MOST_SHOWN}
                names = [
                    *(own[key] for own in each.values()),
                    *(e.name for e in self.loose.get(role, ())),
                ]
                if more := [json.dumps(name) for name in dict.fromkeys(names) if name not in shown]:
                    hint += f"{'; or' if hint else 'perhaps'} {', '.join(more)}"
            elif key == "axes" and (not hint or "?" in hint):
                hint = f"from {' '.join(ROLES[role].axes)} {PARTS}{hint and f'; {hint}'}"
            yield f"{key} = {json.dumps(value)}" + f"  # {hint}" * bool(hint and "?" in value)
        yield from self._rest(role, bool(agreed))

    def _rest(self, role: str, is_settled: bool) -> Iterator[str]:
        entries = [option.entry for option in self.found[role]] + self.loose.get(role, [])
        if is_settled and len(entries[0].levels) > 1:
            yield f"cell_axes = {sum(map(len, _levels(entries[0])[:-1]))}"
        if role != "W":
            yield 'conjugated = "?"  # true or false'
        in_parts = self.found[role] and all(
            PARTS in o.kinds and o.entry.one_modulus for o in self.found[role]
        )
        if role == "theta" and not in_parts and not all(entry.is_complex for entry in entries):
            yield 'unit = "?"  # "radians" or "degrees"; "complex" if these are the coefficients'
        is_unclear = role == "W" and any(
            not (o.entry.is_complex or is_covariance(role, o.entry))
            and (o.sizes["A"] == 1 or len(set(o.entry.lengths)) < len(o.kinds))
            for o in self.found[role]
        )
        if is_unclear and not any(is_covariance(role, o.entry) for o in self.found[role]):
            yield 'unit = "?"  # "complex", or "covariance" for W W^H'
        if role in LINKS and any(0.05 < np.abs(entry.sample).max() < 20 for entry in entries):
            gain = '{ variable = "?", axes = "K", unit = "loss dB" }'
            yield f"# gain = {gain}  # if the path loss is apart"

    def parameters(self) -> Iterator[str]:
        """Yield the lines above the first table."""
        held = [entry for entry in self.entries if entry.path == self.paths[0]]
        links = (option.entry for role in LINKS for option in self.found[role])
        scopes = {"", *(entry.name.rpartition(".")[0] for entry in links)}
        present = {}
        for entry in held:
            scope, _, name = entry.name.lower().rpartition(".")
            if scope in map(str.lower, scopes):
                present[name] = entry
            elif name in PARAMETER_KEYS:
                yield f"# {name} = {{ variable = {json.dumps(entry.name)} }}  # if it is ours"
        for name, example in (("p_max", "30 dBm"), ("noise", "-90 dBm")):
            if name not in present and f"{name}_dbm" not in present:
                yield f'{name} = "?"  # in watts, as "{example}", or as {{ variable = "NAME" }}'
        for name in (name for name in PARAMETER_KEYS if name.lower() in present):
            theirs = present[name.lower()].name
            use = f"our {name} if it fits" if name in CONSTRAINT_KEYS else f"our {name}"
            yield f"# The file's {theirs} is used as {use}, unless you set {name} here."
        for entry in self.spare:
            if doubts.is_mask(entry.sample):
                table = f'{{ variable = {json.dumps(entry.name)}, axes = "L K" }}'
                yield f"# serving = {table}  # if it says which AP serves whom; check the axes"
        users = {sizes_of(reading)["U"] for reading in self.readings}
        weights = [
            json.dumps(entry.name)
            for entry in self.spare
            if len(entry.lengths) == 1
            and (entry.sample.real >= 0).all()
            and any(count % entry.lengths[0] == 0 for count in users or [0])
        ]
        if weights and "weights" not in present:
            advice = "delete this line if all users weigh the same"
            yield f'weights = {{ variable = "?" }}  # perhaps {" or ".join(weights)}; {advice}'

    def doubts(self) -> Iterator[str]:
        """Yield what may mislead."""
        if self.choice.others:
            yield (
                f"there are several data sets, and this draft reads only {self.choice.name}. "
                f"To read {' or '.join(self.choice.others[:MOST_SHOWN])}, put that in its place"
            )
        links = {option.entry: None for role in LINKS for option in self.found[role]}
        if links and not self.ours and not any(entry.is_complex for entry in links):
            yield doubts.ALL_REAL
            if any(2 in entry.lengths for entry in links):
                yield f"an axis of length 2 may be {PARTS}, real and then imaginary, or two draws"
        for entry in (entry for entry in self.entries if entry.imaginary):
            yield f"{entry.imaginary} is taken for the imaginary part of {entry.name}"

    def overview(self) -> Iterator[str]:
        """Yield the readings, if there is a choice."""
        if self.doubts_draws and any(sizes_of(own)["draws"] > 1 for own in self.readings):
            yield "# The axis that the hints call draws may count subcarriers or elements instead."
        if not self.groups:
            yield "# The shapes settle nothing, so no array is proposed."
        elif len(self.groups) > 1:
            yield f"# The shapes fit {len(self.groups)} readings. Your code says which is right:"
            for number, (reading, *_) in enumerate(self.groups[:MOST_SHOWN], 1):
                sizes = sizes_of(reading)
                arrays = [f"{role} = {option.entry.name}" for role, option in reading.items()]
                totals = [
                    f"{name} = {sizes[kind]}" for kind, name in _TOTALS.items() if kind in sizes
                ]
                totals += ["real and imaginary parts"] * (sizes.get(PARTS) == 2)
                yield f"#   {number}: {', '.join(arrays)}; with {', '.join(totals)}"
            yield from ["#   and more"] * (len(self.groups) > MOST_SHOWN)

    def lines(self) -> Iterator[str]:
        """Yield the layout."""
        yield from _INTRODUCTION.split("\n")
        for doubt in self.doubts():
            warnings.warn(doubt, InputWarning, stacklevel=1)
            yield f"# Take care: {doubt}."
        if {"D", "G", "S"} <= {entry.name for entry in self.entries}:
            yield "# D, G and S are our own names. If their axes are ours too, they need no layout."
        yield from self.overview()
        if not self.ours:
            yield from ("", *self.parameters(), "", "[sizes]  # they check the axes below")
            yield 'draws = "?"  # delete this line to use the layout for any number of draws'
            has_irs = "ap_irs" in self.live or "cascaded" in self.live
            for name, meaning in (_SIZES | (_IRS_SIZES if has_irs else {})).items():
                yield f'{name} = "?"  # {meaning}'
        has_extra = [EXTRA in sizes_of(reading) for reading in self.readings]
        pick = (
            "[pick]  # if an axis, even one called draws here, counts subcarriers",
            f'{EXTRA} = "?"  # counted from 0',
        )
        yield from _block(pick, any(has_extra) and all(has_extra))
        for role in sorted(DESIGN if self.ours else ROLES, key=lambda role: role not in self.live):
            yield from _block(self.table(role), role in self.live)


def _block(lines: Iterable[str], is_live: bool) -> list[str]:
    return ["", *(line if is_live else f"# {line}" for line in lines)]


def draft_layout(inventories: Mapping[Path, Sequence[Entry]]) -> Iterator[str]:
    """Yield the lines of a layout for these files, of which the first holds the channels."""
    own = {
        path
        for path, entries in inventories.items()
        if is_own((entry.name for entry in entries), OWN_CHANNELS + OWN_DESIGNS)
        and any(entry.name in ("D", "G", "cascaded", "W") for entry in entries)
    }
    if own == set(inventories):
        return iter(["", "# This is our own format, which needs no layout."])
    paths = list(inventories)
    held = {entry.name: entry for entry in inventories[paths[0]] if paths[0] in own}
    ours = {
        role: held[r.ours]
        for role, r in LINKS.items()
        if r.ours in held and held[r.ours].sample.any()
    }
    foreign = [entry for path in paths if path not in own for entry in inventories[path]]
    return _Draft(paths, one_data_set(with_parts_joined(foreign)), ours).lines()
