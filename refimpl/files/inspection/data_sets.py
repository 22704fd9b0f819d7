"""Files that hold several data sets of one form, such as the groups train/ and test/."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from refimpl.files.inspection.inventory import Entry

_SPLIT = re.compile(
    r"(?i)(?<![a-z0-9])(train(?:ing)?|test(?:ing)?|val|valid|validation)(?![a-z0-9])"
)
_LEAST_SHARED = 2  # Groups with one name in common may be two links, as bs_ris/H and ris_ue/H.

DataSets = dict[str, list[Entry]]


class Choice(NamedTuple):
    """The variables to draft a layout for, their data set, and the sets that are left aside."""

    entries: list[Entry]
    name: str = ""
    others: Sequence[str] = ()


def _may_be_a_link(entry: Entry) -> bool:
    return bool(entry.lengths) and (entry.is_complex or len(entry.lengths) > 2)


def _by_split(entries: Sequence[Entry]) -> DataSets:
    """Sort the variables by a word such as train or test in their names."""
    sets: DataSets = defaultdict(list)
    for entry in entries:
        if word := _SPLIT.search(entry.name):
            sets[word[0]].append(entry)
    return {name: own for name, own in sets.items() if any(map(_may_be_a_link, own))}


def _by_group(entries: Sequence[Entry], depth: int) -> DataSets:
    """Return those groups at one depth that repeat the arrays of another."""
    groups: DataSets = defaultdict(list)
    arrays: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        *path, inner = entry.name.split(".", depth)
        if len(path) == depth:
            group = ".".join(path)
            groups[group].append(entry)
            if _may_be_a_link(entry):
                arrays[group].add(inner)

    def repeats_another(group: str) -> bool:
        others = (other for other in groups if other != group)
        return any(len(arrays[group] & arrays[other]) >= _LEAST_SHARED for other in others)

    return {group: own for group, own in groups.items() if repeats_another(group)}


def one_data_set(entries: Sequence[Entry]) -> Choice:
    """Keep the data set with the most variables, or else the first, and all that is in no set."""
    deepest = max((entry.name.count(".") for entry in entries), default=0)
    ways = [_by_split(entries), *(_by_group(entries, depth) for depth in range(1, deepest + 1))]
    sets = next((way for way in ways if len(way) > 1), None)
    if sets is None:
        return Choice(list(entries))
    chosen = max(sets, key=lambda name: len(sets[name]))
    others = [name for name in sets if name != chosen]
    aside = {entry for name in others for entry in sets[name]}
    return Choice([entry for entry in entries if entry not in aside], chosen, others)
