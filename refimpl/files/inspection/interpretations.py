"""Every way in which a file's arrays could be a network and a design, and the best of those.

An interpretation gives each of some roles a candidate, such that they all agree on the sizes.
Shapes cannot tell the APs' side from the users', so most files have two.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.contents.suspect_arrays import is_mask
from refimpl.files.inspection.candidates import (
    AP_SIDE,
    DRAWS,
    ELEMENTS,
    EXTRA,
    SIDES,
    USER_SIDE,
    Candidate,
    candidates,
)
from refimpl.files.inspection.evidence import has_usual_name, is_evident, is_named
from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS

MOST_TRIED = 300_000  # partial interpretations; past this, none is offered

# The roles of each kind of network, in the order in which they are filled.
_NETWORKS = (
    ("ap_irs", "irs_user", "direct", "theta", "W"),
    ("ap_irs", "irs_user", "theta", "W"),
    ("direct", "W"),
    ("cascaded", "direct", "theta", "W"),
    ("cascaded", "theta", "W"),
)

Interpretation = dict[str, Candidate]  # by role


class _Rank(NamedTuple):
    """How well an interpretation explains a file. The least is the best."""

    minus_explained: int  # the arrays that have a role, and again those whose role is evident
    distinct_axes: int


def sizes_of(interpretation: Interpretation) -> dict[str, int]:
    """Return the size of each kind of axis. Without an axis of draws there is one draw."""
    return {DRAWS: 1} | _stated_sizes(interpretation)


def _stated_sizes(interpretation: Interpretation) -> dict[str, int]:
    """Return the size of each kind of axis about which some array says anything."""
    sizes: dict[str, int] = {}
    for candidate in interpretation.values():
        sizes.update(candidate.sizes)
    return sizes


def best_interpretations(
    entries: Sequence[Entry], our_links: Mapping[str, Entry]
) -> list[Interpretation]:
    """Return the interpretations that nothing tells apart, those with the usual names first.

    `our_links` has the links by role, if they are in our own format. Real arrays count as links
    only if that explains more of the complex ones, or as many while the real ones are in parts.
    """
    arrays = [entry for entry in entries if _may_have_a_role(entry)]
    phases = [entry for entry in arrays if is_evident("theta", entry)]
    possible_links = _possible_links(arrays, phases, entries)

    def search_with(links: Sequence[Entry]) -> list[Interpretation]:
        entries_by_role: dict[str, Sequence[Entry]] = {"W": arrays, "theta": phases}
        for role in LINKS:
            if our_links:
                entries_by_role[role] = [our_links[role]] if role in our_links else []
            else:
                entries_by_role[role] = links
        return _every_interpretation(entries_by_role)

    best = _top_ranked(search_with([entry for entry in possible_links if entry.is_complex]))
    explained = _complex_count(best[0]) if best else -1

    leaves_some_unexplained = explained < sum(entry.is_complex for entry in arrays)
    may_have_parts = any(2 in entry.lengths and not entry.is_complex for entry in possible_links)
    if leaves_some_unexplained or may_have_parts:
        best = _with_real_links(best, explained, search_with(possible_links))
    return sorted(best, key=_listing_order)


def _may_have_a_role(entry: Entry) -> bool:
    """Say whether a variable is an array other than a parameter, a mask, or zeros."""
    if not entry.lengths or entry.name in PARAMETER_KEYS:
        return False
    return bool(entry.sample.any()) and not is_mask(entry.sample)


def _possible_links(
    arrays: Sequence[Entry], phases: Sequence[Entry], entries: Sequence[Entry]
) -> list[Entry]:
    """Return the arrays that are not plainly part of a design.

    A file with phases holds the design, unless it is the first file or has room for one array only.
    """
    design_files = {
        entry.path
        for entry in phases
        if entry.path != entries[0].path and entry.path.suffix != ".npy"
    }
    return [
        entry
        for entry in arrays
        if entry.square is None and not is_named("W", entry) and entry.path not in design_files
    ]


def _with_real_links(
    best: list[Interpretation], explained: int, allowing_real: Sequence[Interpretation]
) -> list[Interpretation]:
    """Return the best interpretations once real arrays may be links too.

    `best` are those with complex links only, which give `explained` complex arrays a role.
    """
    top = _top_ranked(allowing_real)
    if top and _complex_count(top[0]) > explained:
        return top

    in_parts = [
        interpretation
        for interpretation in allowing_real
        if _complex_count(interpretation) >= explained and _has_a_link_in_parts(interpretation)
    ]
    as_good = [rival for rival in _top_ranked(in_parts) if _rank(rival) <= _rank(best[0])]
    return best + as_good


def _has_a_link_in_parts(interpretation: Interpretation) -> bool:
    """Say whether a link is in parts. Lists of positions look so, with an IRS of one element."""
    links = [candidate for role, candidate in interpretation.items() if role in LINKS]
    is_in_parts = any(PARTS in link.kinds for link in links)
    return is_in_parts and sizes_of(interpretation).get(ELEMENTS) != 1


def _complex_count(interpretation: Interpretation) -> int:
    return sum(candidate.entry.is_complex for candidate in interpretation.values())


def _every_interpretation(entries_by_role: Mapping[str, Sequence[Entry]]) -> list[Interpretation]:
    """Build up each kind of network role by role. Return none if that takes too many tries."""
    candidates_by_role = {
        role: [candidate for entry in entries for candidate in candidates(role, entry)]
        for role, entries in entries_by_role.items()
    }

    complete = []
    tried = 0
    for first_role, *later_roles in _NETWORKS:
        partial = [{first_role: candidate} for candidate in candidates_by_role[first_role]]
        known_sides = set(SIDES[first_role])

        for role in later_roles:
            index = _CandidateIndex(role, candidates_by_role[role], known_sides)
            known_sides.update(SIDES[role])
            extended: list[Interpretation] = []
            for interpretation in partial:
                choices = index.matching(interpretation)
                tried += len(choices)
                if tried > MOST_TRIED:
                    return []
                extended += _extensions(interpretation, role, choices)
            partial = extended
        complete += partial
    return complete


class _CandidateIndex:
    """A role's candidates, looked up by those of their sizes that earlier roles have fixed."""

    def __init__(
        self, role: str, role_candidates: Sequence[Candidate], known_sides: Collection[str]
    ) -> None:
        kinds = [side for side in SIDES[role] if side in known_sides] + [EXTRA]
        # A design need not show the users' side or the extra axis, so it goes by its first side.
        self._kinds = kinds if role in LINKS else kinds[:1]
        self._by_sizes: dict[tuple[int | None, ...], list[Candidate]] = defaultdict(list)
        for candidate in role_candidates:
            self._by_sizes[self._key(candidate.sizes)].append(candidate)

    def _key(self, sizes: Mapping[str, int]) -> tuple[int | None, ...]:
        return tuple(map(sizes.get, self._kinds))

    def matching(self, interpretation: Interpretation) -> list[Candidate]:
        """Return the candidates that agree with an interpretation about those sizes."""
        return self._by_sizes[self._key(sizes_of(interpretation))]


def _extensions(
    interpretation: Interpretation, role: str, choices: Sequence[Candidate]
) -> list[Interpretation]:
    """Return the interpretation with each choice that fits it. A file need not hold a design."""
    fitting = _fitting(interpretation, role, choices)
    extensions = [interpretation | {role: candidate} for candidate in fitting]
    if not extensions and role in DESIGN:
        return [interpretation]
    return extensions


def _fitting(
    interpretation: Interpretation, role: str, choices: Sequence[Candidate]
) -> Iterator[Candidate]:
    """Yield the choices that use a new array, and agree with all of an interpretation's sizes."""
    known = _stated_sizes(interpretation)
    used = {candidate.entry for candidate in interpretation.values()}
    for candidate in choices:
        if candidate.entry in used:
            continue
        if role in DESIGN and not _has_the_links_draws(candidate, known):
            continue
        if all(known.get(kind, size) == size for kind, size in candidate.sizes.items()):
            yield candidate


def _has_the_links_draws(design: Candidate, known: Mapping[str, int]) -> bool:
    """Say whether a design has as many draws as the links, and no extra axis that they lack."""
    if design.sizes.get(DRAWS, 1) != known.get(DRAWS, 1):
        return False
    return EXTRA in known or EXTRA not in design.sizes


def _rank(interpretation: Interpretation) -> _Rank:
    """Prefer to explain more arrays and names, and then to need fewer different axes.

    Arrays share an axis of the same kind and length. Within one array, such an axis counts again
    each time that it comes, except in the square matrix of a design.
    """
    distinct_axes = set()
    evident = 0
    for role, candidate in interpretation.items():
        if is_evident(role, candidate.entry):
            evident += 1
        is_square = role in DESIGN and candidate.entry.square is not None
        axes = list(zip(candidate.kinds, candidate.entry.lengths, strict=True))
        for position, axis in enumerate(axes):
            repetition = 0 if is_square else axes[:position].count(axis)
            distinct_axes.add((axis, repetition))
    return _Rank(-(len(interpretation) + evident), len(distinct_axes))


def _top_ranked(interpretations: Sequence[Interpretation]) -> list[Interpretation]:
    """Return those that share the best rank."""
    ranks = [_rank(interpretation) for interpretation in interpretations]
    best_rank = min(ranks, default=None)
    return [
        interpretation
        for interpretation, rank in zip(interpretations, ranks, strict=True)
        if rank == best_rank
    ]


def _listing_order(interpretation: Interpretation) -> tuple[int, bool, int]:
    """Put first the usual names, then complex links, and then the fewest sizes of 1."""
    usual_names = sum(
        has_usual_name(role, candidate.entry) for role, candidate in interpretation.items()
    )
    sizes = sizes_of(interpretation)
    has_real_links = sizes.get(PARTS) == 1
    long_kinds = sum(sizes.get(kind, 1) > 1 for kind in (DRAWS, AP_SIDE, USER_SIDE, ELEMENTS))
    return -usual_names, has_real_links, -long_kinds
