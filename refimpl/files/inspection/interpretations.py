"""Every way in which a file's arrays could be a network and a design.

Shapes cannot tell APs from their antennas, so axes go by kind: A for the APs' side, U for the
users' and N for the elements. Nor can they tell A from U, so most files have two readings. A name
counts as evidence only if it says which array it is: Hd and H_bs_ris do, and G and Hr do not.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from refimpl.files.contents import suspect_arrays
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS

MOST_TRIED = 300_000  # partial readings; past this, none is offered
EXTRA = "subcarrier"
KINDS = {
    "direct": "AU",
    "ap_irs": "AN",
    "irs_user": "UN",
    "cascaded": "AUN",
    "W": "AU",
    "theta": "N",
}
_NETWORKS = (
    ("ap_irs", "irs_user", "direct"),
    ("ap_irs", "irs_user"),
    ("direct",),
    ("cascaded", "direct"),
    ("cascaded",),
)
_AP, _IRS, _USER = "(b|bs|ap|a|tx)", "(r|i|ris|irs)", "(u|ue|users?|rx)"
_TELLING = {
    "direct": f"d|hd|h?dir(ect)?|[hg]?{_AP}2?{_USER}",
    "ap_irs": f"[hg]?({_AP}2?(ris|irs)|(bs|ap)2?[ri])|[hg]{_AP}2?{_IRS}",
    "irs_user": f"[hg]?{_IRS}2?{_USER}",
    "cascaded": "[hg]?casc(aded?)?",
    "W": "(w|precoders?|beamformers?)(opt)?",
    "theta": "(theta|phi|phases?)(opt)?",
}
_USUAL = {"direct": "h0?", "ap_irs": "g|s|h1|ht|t", "irs_user": "hr|h2|f", "W": "[fpv]"}


class Option(NamedTuple):
    """An array with the kind of each of its longer axes, and the sizes that follow."""

    entry: Entry
    kinds: tuple[str, ...]
    sizes: Mapping[str, int]


Reading = dict[str, Option]


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())


def is_named(role: str, entry: Entry) -> bool:
    """Say whether an array's name, or that of its file, gives it this role."""
    name = (
        re.sub(r"(?i)([_.]r|[_.]?re|[_.]?real)$", "", entry.name) if entry.imaginary else entry.name
    )
    in_file = role in LINKS and re.search(f"(^|[^a-z]){role}$", entry.path.stem.lower())
    return bool(in_file) or bool(re.fullmatch(_TELLING[role], _key(name)))


def is_evident(role: str, entry: Entry) -> bool:
    """Say whether anything but its shape gives an array this role."""
    if role == "theta":
        return is_named(role, entry) or entry.one_modulus
    return is_named(role, entry) or (role == "W" and entry.square[0] == "Hermitian")


def is_covariance(role: str, entry: Entry) -> bool:
    """Say whether an array would be W W^H in this role."""
    return role == "W" and entry.square[0] == "Hermitian"


def options(role: str, entry: Entry) -> Iterator[Option]:
    """Yield each way to give an array's longer axes the kinds of a role."""
    lengths, (form, first) = list(entry.lengths), entry.square
    is_square = is_covariance(role, entry) or (role, form) == ("theta", "diagonal")
    if is_square:
        del lengths[first]
    if len(lengths) > 7:
        return
    may_have_parts = not entry.is_complex and not entry.imaginary
    once = [EXTRA]
    if entry.files is None:
        once.append("draws")
    if may_have_parts:
        once.append(PARTS)
    for kinds in sorted(set(itertools.permutations([*once, *KINDS[role] * 2], len(lengths)))):
        sizes = dict.fromkeys(KINDS[role], 1) | ({"draws": entry.files} if entry.files else {})
        for kind, length in zip(kinds, lengths, strict=True):
            sizes[kind] = sizes.get(kind, 1) * length
        if role in LINKS and not entry.is_complex:
            sizes.setdefault(PARTS, 1)
        is_needless = EXTRA in sizes and ("draws" not in sizes or sizes.get(PARTS) == 1)
        has_no_parts = role == "W" and may_have_parts and PARTS not in sizes
        if is_needless or has_no_parts or (PARTS in kinds and sizes[PARTS] != 2):
            continue
        if is_square and kinds[first] != KINDS[role][0]:
            continue
        if role == "W" and is_evident(role, entry):
            del sizes["U"]  # it counts users or streams, and not their antennas
        yield Option(entry, (*kinds[: first + 1], *kinds[first:]) if is_square else kinds, sizes)


def sizes_of(reading: Reading) -> dict[str, int]:
    """Return the length of each kind of axis."""
    return {"draws": 1} | {k: n for option in reading.values() for k, n in option.sizes.items()}


def _fitting(role: str, choices: Sequence[Option], reading: Reading) -> Iterator[Option]:
    """Yield the options for a role that use a new array, and agree with a reading's sizes."""
    known = {kind: n for other in reading.values() for kind, n in other.sizes.items()}
    used = {id(other.entry) for other in reading.values()}
    for option in choices:
        if id(option.entry) in used:
            continue
        if role in DESIGN and not _has_the_links_draws(option, known):
            continue
        if all(known.get(kind, n) == n for kind, n in option.sizes.items()):
            yield option


def _has_the_links_draws(design: Option, known: Mapping[str, int]) -> bool:
    """Say whether a design has as many draws as the links, and no extra axis that they lack."""
    if design.sizes.get("draws", 1) != known.get("draws", 1):
        return False
    return EXTRA in known or EXTRA not in design.sizes


def _later_roles(network: Sequence[str]) -> list[str]:
    """Return the roles that follow a network's first link. One without an IRS has no theta."""
    first, *links = network
    if first == "direct":
        return [*links, "W"]
    return [*links, "theta", "W"]


def _shared_kinds(role: str, known_kinds: str) -> list[str]:
    """Return the kinds of axis by whose lengths a role's options are looked up."""
    shared = [kind for kind in KINDS[role] if kind in known_kinds] + [EXTRA]
    return shared if role in LINKS else shared[:1]


def _every_reading(candidates: Mapping[str, Sequence[Entry]]) -> list[Reading]:
    """Extend each kind of network role by role, looking options up by the sizes known so far."""
    options_of = {
        role: [option for entry in entries for option in options(role, entry)]
        for role, entries in candidates.items()
    }
    complete = []
    tried = 0
    for network in _NETWORKS:
        first = network[0]
        readings = [{first: option} for option in options_of[first]]
        known_kinds = KINDS[first]
        for role in _later_roles(network):
            shared = _shared_kinds(role, known_kinds)
            known_kinds += KINDS[role]
            by_size = defaultdict(list)
            for option in options_of[role]:
                by_size[tuple(map(option.sizes.get, shared))].append(option)
            longer = []
            for reading in readings:
                choices = by_size[tuple(map(sizes_of(reading).get, shared))]
                tried += len(choices)
                if tried > MOST_TRIED:
                    return []
                extended = [reading | {role: option} for option in _fitting(role, choices, reading)]
                if not extended and role in DESIGN:  # A file need not hold a design.
                    extended = [reading]
                longer += extended
            readings = longer
        complete += readings
    return complete


def _rank(reading: Reading) -> tuple[int, int]:
    """Prefer to explain more arrays and names, and then to need fewer different axes."""
    axes: set[tuple[str, int, int]] = set()
    for role, (entry, kinds, _) in reading.items():
        pairs = list(zip(kinds, entry.lengths, strict=True))
        is_square = entry.square[0] and role in DESIGN
        axes |= {(*p, 0 if is_square else pairs[:i].count(p)) for i, p in enumerate(pairs)}
    named = sum(is_evident(role, option.entry) for role, option in reading.items())
    return -len(reading) - named, len(axes)


def _top(readings: Sequence[Reading]) -> list[Reading]:
    ranks = list(map(_rank, readings))
    top = min(ranks, default=None)
    return [reading for rank, reading in zip(ranks, readings, strict=True) if rank == top]


def _unusual(reading: Reading) -> tuple[int, bool, int]:
    """Put first the usual names, parts, and a kind of axis for each side of the network."""
    keys = {role: _key(option.entry.name) for role, option in reading.items()}
    usual = sum(bool(re.fullmatch(_USUAL.get(role, ""), key)) for role, key in keys.items())
    sizes = sizes_of(reading)
    return -usual, sizes.get(PARTS) == 1, -sum(sizes.get(k, 1) > 1 for k in ("draws", *"AUN"))


def best_readings(entries: Sequence[Entry], ours: Mapping[str, Entry]) -> list[Reading]:
    """Return the readings that nothing tells apart, those with the usual names first.

    `ours` has the links, if those are in our own format. Real arrays count as links only if that
    explains more of the complex ones, or as many while they hold real and imaginary parts.
    """
    arrays = [e for e in entries if e.lengths and e.sample.any() and e.name not in PARAMETER_KEYS]
    arrays = [entry for entry in arrays if not suspect_arrays.is_mask(entry.sample)]
    design = {"W": arrays, "theta": [entry for entry in arrays if is_evident("theta", entry)]}
    design_files = {entry.path for entry in design["theta"]} - {entry.path for entry in entries[:1]}
    design_files = {path for path in design_files if path.suffix != ".npy"}
    linkable = [
        e for e in arrays if not (e.square[0] or is_named("W", e) or e.path in design_files)
    ]

    def every_with(links: Sequence[Entry]) -> list[Reading]:
        roles = {role: [ours[role]] if role in ours else [] if ours else links for role in LINKS}
        return _every_reading(roles | design)

    best = _top(every_with([entry for entry in linkable if entry.is_complex]))
    count = _complex_count(best[0]) if best else -1
    may_have_parts = any(2 in entry.lengths and not entry.is_complex for entry in linkable)
    if may_have_parts or count < sum(entry.is_complex for entry in arrays):
        found = _top(every := every_with(linkable))
        if found and _complex_count(found[0]) > count:
            best = found
        else:
            rivals = [own for own in every if _complex_count(own) >= count and _has_parts(own)]
            best += [own for own in _top(rivals) if _rank(own) <= _rank(best[0])]
    return sorted(best, key=_unusual)


def _has_parts(reading: Reading) -> bool:
    """Say whether a link is in parts. Lists of positions look so, with an IRS of one element."""
    links = [option for role, option in reading.items() if role in LINKS]
    return any(PARTS in option.kinds for option in links) and sizes_of(reading).get("N") != 1


def _complex_count(reading: Reading) -> int:
    return sum(option.entry.is_complex for option in reading.values())


def has_doubtful_draws(entries: Sequence[Entry], readings: Sequence[Reading]) -> bool:
    """Say whether the axis that the readings take for draws may count something else.

    There is doubt if some link lacks the axis. Each draw also has its own phases, while subcarriers
    share theirs. So there is doubt if the file's phases lack it, or have no axis for the elements.
    """
    has_phases = any(entry.lengths and is_evident("theta", entry) for entry in entries)
    for reading in readings:
        if has_phases and ("theta" not in reading or "N" not in reading["theta"].kinds):
            return True
        with_draws = {"draws" in option.kinds for option in reading.values()}
        if len(with_draws) > 1:
            return True
    return False


def has_rival(role: str, entries: Sequence[Entry], reading: Reading) -> bool:
    """Say whether another complex array fits a link's place too, if only with more axes.

    For an IRS of one element it may be a single number, which no reading lists.
    """
    taken = {o.entry for r, o in reading.items() if r == role or is_evident(r, o.entry)}
    sizes = sizes_of(reading) | {PARTS: 2}
    return reading[role].sizes.get("N") == 1 or any(
        (entry.is_complex or PARTS in option.kinds) and option.sizes.items() <= sizes.items()
        for entry in entries
        if entry.lengths and entry not in taken and not is_evident("W", entry)
        for option in options(role, entry)
    )


def loose_fits(role: str, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]:
    """Return the arrays that could be W or theta, with fewer streams or with any moduli."""
    sizes, kind = [sizes_of(reading) for reading in readings], KINDS[role][0]
    wanted = {(own.get(kind), count) for own in sizes for count in (1, own["draws"])}
    return [
        entry
        for entry in entries
        if entry.lengths
        and not suspect_arrays.is_mask(entry.sample)
        and not (readings and all(any(o.entry is entry for o in r.values()) for r in readings))
        and (
            is_evident(role, entry)
            or (not readings and entry.is_complex)
            or any((o.sizes[kind], o.sizes.get("draws", 1)) in wanted for o in options(role, entry))
        )
    ]
