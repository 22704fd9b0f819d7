"""The ways in which one array's axes could fill one role.

Shapes cannot tell APs from their antennas. So an axis is given only a kind: the APs' side, the
users' side, the IRS elements, draws, real and imaginary parts, or an extra one such as subcarriers.
The size of a kind is the product of the lengths of its axes, as L·Mb is for the APs' side.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from refimpl.files.inspection.evidence import is_covariance, is_diagonal_theta, is_evident
from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import LINKS

# Candidates are listed in the alphabetical order of these values, and so are a draft's hints.
AP_SIDE = "A"
ELEMENTS = "N"
USER_SIDE = "U"
DRAWS = "draws"
EXTRA = "subcarrier"

# The sides of the network that each role spans. The first is the side of a square matrix's axes.
SIDES = {
    "direct": (AP_SIDE, USER_SIDE),
    "ap_irs": (AP_SIDE, ELEMENTS),
    "irs_user": (USER_SIDE, ELEMENTS),
    "cascaded": (AP_SIDE, USER_SIDE, ELEMENTS),
    "W": (AP_SIDE, USER_SIDE),
    "theta": (ELEMENTS,),
}
_MOST_AXES = 7  # An array with more long axes is no candidate for any role.


class Candidate(NamedTuple):
    """An array with a kind for each of its long axes, and the sizes of the kinds that follow."""

    entry: Entry
    kinds: tuple[str, ...]
    sizes: Mapping[str, int]


def candidates(role: str, entry: Entry) -> Iterator[Candidate]:
    """Yield each plausible way to give an array's long axes the kinds of a role."""
    lengths = list(entry.lengths)
    square_axis = None
    if entry.square and (is_covariance(role, entry) or is_diagonal_theta(role, entry)):
        square_axis = entry.square.first_axis
        del lengths[square_axis]  # The rows and the columns count as one axis.
    if len(lengths) > _MOST_AXES:
        return

    assignments = set(itertools.permutations(_available_kinds(role, entry), len(lengths)))
    for kinds in sorted(assignments):
        sizes = _sizes(role, entry, kinds, lengths)
        if not _is_plausible(role, entry, kinds, sizes):
            continue
        if square_axis is not None:
            if kinds[square_axis] != SIDES[role][0]:
                continue
            kinds = (*kinds[: square_axis + 1], *kinds[square_axis:])  # That axis comes twice.
        if role == "W" and is_evident(role, entry):
            del sizes[USER_SIDE]  # It counts users or streams, and not their antennas.
        yield Candidate(entry, kinds, sizes)


def _may_have_parts(entry: Entry) -> bool:
    """Say whether an array is real, so that one of its axes may hold real and imaginary parts."""
    return not entry.is_complex and not entry.imaginary


def _available_kinds(role: str, entry: Entry) -> list[str]:
    """List each kind as often as it may be used. A side may have two axes, as L and Mb are."""
    kinds = [*SIDES[role], *SIDES[role], EXTRA]
    if entry.file_count is None:  # In a folder, the files are the draws.
        kinds.append(DRAWS)
    if _may_have_parts(entry):
        kinds.append(PARTS)
    return kinds


def _sizes(role: str, entry: Entry, kinds: Sequence[str], lengths: Sequence[int]) -> dict[str, int]:
    """Return the size of each kind. A link that is real, and not in parts, has one part."""
    sizes = dict.fromkeys(SIDES[role], 1)
    if entry.file_count:
        sizes[DRAWS] = entry.file_count
    for kind, length in zip(kinds, lengths, strict=True):
        sizes[kind] = sizes.get(kind, 1) * length
    if role in LINKS and not entry.is_complex:
        sizes.setdefault(PARTS, 1)
    return sizes


def _is_plausible(role: str, entry: Entry, kinds: Sequence[str], sizes: Mapping[str, int]) -> bool:
    """Say whether an assignment of kinds is worth offering."""
    if PARTS in kinds and sizes[PARTS] != 2:
        return False
    if role == "W" and _may_have_parts(entry) and PARTS not in sizes:
        return False  # Precoders are not real.
    if EXTRA in sizes:  # It is the last resort, once the draws and the parts are accounted for.
        return DRAWS in sizes and sizes.get(PARTS) != 1
    return True
