"""A layout file for the user to complete.

Names propose each array's role, and the lengths that the arrays share then settle its axes. Whether
an array is conjugated shows only in the author's code, so that is always left open.
"""

import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from refimpl.files.inventory import Entry
from refimpl.files.layout import DESIGN, LINKS, ROLES
from refimpl.files.parameters import PARAMETER_KEYS
from refimpl.files.shapes import is_vector
from refimpl.files.source import OWN_CHANNELS, OWN_DESIGNS, is_own

MOST_SPARE = 6
_AP, _IRS, _USER = "(b|bs|ap|a|t|tx|s)", "(r|i|ris|irs)", "(u|ue|user|d|rx)"
_NAMES = {
    "direct": f"d|hd|h0|h?dir(ect)?|[hg]?{_AP}2?{_USER}",
    "ap_irs": f"s|g|h1|ht|[hg]?{_AP}2?{_IRS}",
    "irs_user": f"hr|h2|[hg]?{_IRS}2?{_USER}",
    "cascaded": "[hg]?_?casc(aded?)?",
    "W": "w|wopt|f|p|v|precoders?",
    "theta": "(theta|phi|phases?|psi)(opt)?",
}
# Shapes cannot tell L from Mb, K from Mu or R from N, so each pair goes by one name.
_KINDS = {
    "direct": ("draws", "Mb", "K"),
    "ap_irs": ("draws", "Mb", "N"),
    "irs_user": ("draws", "K", "N"),
    "cascaded": ("draws", "Mb", "K", "N"),
    "W": ("draws", "Mb", "K"),
    "theta": ("draws", "N"),
}
_STACKED = {
    "Mb": ("L", "APs", "antennas"),
    "N": ("R", "IRSs", "elements"),
    "K": ("K", "users", "antennas"),
}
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
# The variables are proposed from their names and shapes: check them against your code.
# (L Mb) is all the APs' antennas, (K Mu) the users' and (R N) the IRSs' elements, one after
# another. Shapes cannot tell how many APs, users and IRSs that makes, so [sizes] asks.
# conjugated is false if the signal is multiplied by direct + irs_user * theta * ap_irs with the
# entries as they stand, and true for an array that your code conjugates first, as ' does.
"""


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())


def _links(chosen: Mapping[str, Entry]) -> tuple[str, ...]:
    return ("direct", "cascaded") if "cascaded" in chosen else ("direct", "ap_irs", "irs_user")


def _propose(entries: Sequence[Entry]) -> dict[str, Entry]:
    arrays = [e for e in entries if e.lengths and e.name not in PARAMETER_KEYS]
    patterns = dict(_NAMES)
    if any(entry.name.rpartition(".")[2] == "S" and entry.is_complex for entry in arrays):
        patterns |= {"ap_irs": "s", "irs_user": "g|" + _NAMES["irs_user"]}  # our own names
    chosen: dict[str, Entry] = {}

    def choose(role: str, candidates: list[Entry]) -> None:
        free = [entry for entry in candidates if entry not in chosen.values()]
        free = [entry for entry in free if entry.is_complex] or free
        if len(free) == 1:
            chosen.setdefault(role, free[0])

    for role in ("theta", *LINKS):
        choose(role, [e for e in arrays if re.fullmatch(patterns.get(role, ""), _key(e.name))])
    choose("theta", [entry for entry in arrays if entry.is_complex and entry.one_modulus])
    for role in LINKS:  # a link that has a file of its own may be named by that
        choose(role, [e for e in arrays if role.replace("_", "") in _key(e.path.stem)])
    if "theta" in chosen:
        beside = [entry for entry in arrays if entry.path == chosen["theta"].path]
        choose("W", [entry for entry in beside if re.fullmatch(_NAMES["W"], _key(entry.name))])
    choose("W", [entry for entry in arrays if _key(entry.name) == "w"])
    # The links that no name gave away, if the other arrays fit them in just one way.
    if "ap_irs" in chosen and "irs_user" not in chosen and not _readings(chosen):
        relabelled = {"cascaded" if role == "ap_irs" else role: e for role, e in chosen.items()}
        chosen = relabelled if _readings(relabelled) else chosen
    missing = [role for role in _links(chosen) if role not in chosen]
    spare = [entry for entry in arrays if entry.is_complex and entry not in chosen.values()]
    guesses = itertools.permutations(spare if len(spare) <= MOST_SPARE else [], len(missing))
    filled = (chosen | dict(zip(missing, guess, strict=True)) for guess in guesses)
    fitting = [roles for roles in filled if _readings(roles)]
    return fitting[0] if len(fitting) == 1 else chosen


def _namings(role: str, entry: Entry) -> Iterator[tuple[str, ...]]:
    """Yield each way to name an array's longer axes. A diagonal's two get one name."""
    lengths = entry.lengths
    twice = len(lengths) - sum(n > 1 for n in entry.levels[-1]) if entry.diagonal else None
    for names in itertools.permutations(
        _KINDS[role], len(lengths) - (role == "theta" and entry.diagonal)
    ):
        yield names if len(names) == len(lengths) else (*names[: (twice or 0) + 1], *names[twice:])


def _readings(chosen: Mapping[str, Entry]) -> list[tuple[tuple[str, ...], ...]]:
    """Return the simplest namings of all the arrays' axes under which their lengths agree."""
    readings = []
    for namings in itertools.product(*(_namings(*pair) for pair in chosen.items())):
        sizes: set[tuple[str, int]] = set()
        for (role, entry), names in zip(chosen.items(), namings, strict=True):
            sizes |= set(zip(names, entry.lengths, strict=True))
            sizes |= {(name, 1) for name in _KINDS[role][1:] if name not in names}
        if len(dict(sizes)) == len(sizes):
            # Fewest different axes first; then users, antennas or elements before draws.
            readings.append(((sum(n > 1 for _, n in sizes), "draws" in dict(sizes)), namings))
    return [namings for rank, namings in readings if rank == min(readings)[0]]


def _settled_axes(chosen: Mapping[str, Entry]) -> dict[str, list[str]]:
    """Name an axis only if every such reading gives it that name."""
    best = _readings(chosen)
    axes = {role: ["?"] * len(entry.lengths) for role, entry in chosen.items()}
    for index, role in enumerate(chosen if best else ()):
        options = zip(*(namings[index] for namings in best), strict=True)
        axes[role] = [names[0] if len(set(names)) == 1 else "?" for names in options]
    return axes


def _table(role: str, entry: Entry | None, names: Sequence[str], first: Path) -> Iterator[str]:
    yield f"\n[{role}]  # {_MEANINGS[role]}"
    yield f"variable = {json.dumps(entry.name if entry else '?')}"
    if entry and role in LINKS and entry.path != first:
        yield f"file = {json.dumps(entry.path.name)}"
    merged = {"Mb": "(L Mb)", "N": "(R N)", "K": "(K d)" if role == "W" else "(K Mu)"}
    longer, parts = (merged.get(name, name) for name in names), []
    for shape in entry.levels if entry else ():
        shape = (max(shape, default=1),) if is_vector(shape) else shape
        parts.append([next(longer) if n > 1 else "1" for n in shape])
    axes = " ".join(itertools.chain(*parts)) or "?"
    advice = f"  # from: {' '.join(ROLES[role].axes)}" * ("?" in axes)
    yield f'axes = "{axes}"{advice}'
    if len(parts) > 1:
        yield f"cell_axes = {sum(map(len, parts[:-1]))}"
    if role != "W":
        yield 'conjugated = "?"  # true or false'
    if role == "theta" and entry and not entry.is_complex:
        yield 'unit = "?"  # "radians" or "degrees"; "complex" if these are the coefficients'
    if role in LINKS and entry and 0.05 < entry.largest < 20:
        yield (
            '# gain = { variable = "?", axes = "K", unit = "loss dB" }  # if the path loss is apart'
        )


def draft_layout(inventories: Mapping[Path, Sequence[Entry]]) -> Iterator[str]:
    """Yield the lines of a layout for these files, of which the first holds the channels."""
    first, held = next(iter(inventories.items()))
    foreign = [
        entry
        for entries in inventories.values()
        if not is_own((entry.name for entry in entries), OWN_CHANNELS + OWN_DESIGNS)
        for entry in entries
    ]
    if not foreign:
        yield "\n# This is our own format, which needs no layout."
        return
    yield _INTRODUCTION
    present = {entry.name.rpartition(".")[2].lower(): entry for entry in held}
    for name, example in (("p_max", "30 dBm"), ("noise", "-90 dBm")):
        if name not in present and f"{name}_dbm" not in present:
            yield f'{name} = "?"  # in watts, or as "{example}"'
    for name in (name for name in PARAMETER_KEYS if name.lower() in present):
        yield (
            f"# The file's {present[name.lower()].name} is used as our {name}, unless you set "
            f"{name} here."
        )
    chosen = _propose(foreign)
    axes = _settled_axes(chosen)
    lengths = {n: size for r in chosen for n, size in zip(axes[r], chosen[r].lengths, strict=True)}
    yield from ["\n[sizes]"] * bool(lengths.keys() & _STACKED)
    for name in (name for name in _STACKED if name in lengths):
        size, what, parts = _STACKED[name]
        yield f'{size} = "?"  # the number of {what}, with {lengths[name]} {parts} in all'
    has_design = len(inventories) > 1 or any(role in chosen for role in DESIGN)
    links = _links(chosen) if set(held) <= set(foreign) else ()
    for role in (*links, *(DESIGN if has_design else ())):
        yield from _table(role, chosen.get(role), axes.get(role, []), first)
