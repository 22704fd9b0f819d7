"""Files that hold several data sets of one form, such as the groups train/ and test/."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from refimpl.files.inspection.inventory import Entry

_NAME_OF_A_SPLIT = re.compile(
    r"(?i)(?<![a-z0-9])(train(?:ing)?|test(?:ing)?|val|valid|validation)(?![a-z0-9])"
)
_LEAST_SHARED = 2  # Groups with one name in common may be two links, as bs_ris/H and ris_ue/H.

DataSets = dict[str, list[Entry]]


class ChosenData(NamedTuple):
    """The variables to draft a layout for, the name of their data set, and those of the others."""

    entries: list[Entry]
    name: str = ""
    others: Sequence[str] = ()


def one_data_set(entries: Sequence[Entry]) -> ChosenData:
    """Keep the data set with the most variables, or else the first, and all that is in no set."""
    data_sets = _find_data_sets(entries)
    if not data_sets:
        return ChosenData(list(entries))

    chosen = max(data_sets, key=lambda name: len(data_sets[name]))
    others = [name for name in data_sets if name != chosen]
    left_aside = {entry for name in others for entry in data_sets[name]}
    return ChosenData([entry for entry in entries if entry not in left_aside], chosen, others)


def _find_data_sets(entries: Sequence[Entry]) -> DataSets:
    """Return the file's data sets if it has several: by their names, or else by their groups."""
    by_split = _by_split(entries)
    if len(by_split) > 1:
        return by_split

    deepest = max((entry.name.count(".") for entry in entries), default=0)
    for depth in range(1, deepest + 1):
        by_group = _by_group(entries, depth)
        if len(by_group) > 1:
            return by_group
    return {}


def _may_be_a_link(entry: Entry) -> bool:
    """Say whether a variable is a complex array, or a real one that is more than a matrix."""
    return bool(entry.lengths) and (entry.is_complex or len(entry.lengths) > 2)


def _by_split(entries: Sequence[Entry]) -> DataSets:
    """Sort the variables by a word such as train or test in their names."""
    splits: DataSets = defaultdict(list)
    for entry in entries:
        word = _NAME_OF_A_SPLIT.search(entry.name)
        if word:
            splits[word[0]].append(entry)
    return {name: members for name, members in splits.items() if any(map(_may_be_a_link, members))}


def _by_group(entries: Sequence[Entry], depth: int) -> DataSets:
    """Return those groups at one depth that repeat the arrays of another."""
    groups: DataSets = defaultdict(list)
    link_names: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        *parents, name_in_group = entry.name.split(".", depth)
        if len(parents) == depth:
            group = ".".join(parents)
            groups[group].append(entry)
            if _may_be_a_link(entry):
                link_names[group].add(name_in_group)

    def repeats_another(group: str) -> bool:
        others = (other for other in groups if other != group)
        return any(len(link_names[group] & link_names[other]) >= _LEAST_SHARED for other in others)

    return {group: members for group, members in groups.items() if repeats_another(group)}
