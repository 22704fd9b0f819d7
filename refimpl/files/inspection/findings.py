"""What the best interpretations of some files settle, and what they leave open."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

from refimpl.files.contents.suspect_arrays import is_mask
from refimpl.files.inspection.candidates import (
    DRAWS,
    ELEMENTS,
    EXTRA,
    SIDES,
    USER_SIDE,
    Candidate,
    candidates,
)
from refimpl.files.inspection.evidence import is_evident
from refimpl.files.inspection.interpretations import (
    Interpretation,
    best_interpretations,
    sizes_of,
)
from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS, ROLES


class Findings:
    """The best interpretations of some files' variables, and the questions that a draft asks.

    Attributes
    ----------
    our_links : dict
        The links by role, if the channel file is in our own format and only the design is not.
    groups : list
        The interpretations, with those together that differ only in the order of equal axes. The
        draft numbers each group as one interpretation.
    proposed : dict
        For each role, its candidate in each interpretation that has one.
    loose_fits : dict
        For each role, the arrays that might fill it though no interpretation says so.
    """

    def __init__(
        self, channel_file: Path, entries: Sequence[Entry], our_links: Mapping[str, Entry]
    ) -> None:
        self.channel_file = channel_file
        self.entries = entries
        self.our_links = our_links

        self.interpretations = best_interpretations(entries, our_links)
        self.groups = _grouped(self.interpretations)
        self.has_doubtful_draws = _has_doubtful_draws(entries, self.interpretations)

        self.proposed: dict[str, list[Candidate]] = {role: [] for role in ROLES}
        for interpretation in self.interpretations:
            for role, candidate in interpretation.items():
                self.proposed[role].append(candidate)

        self.loose_fits: dict[str, list[Entry]] = {role: [] for role in ROLES}
        self.loose_fits["W"] = self._loose_fits("W")
        if not self.interpretations or not self._is_always_filled("theta"):
            self.loose_fits["theta"] = self._loose_fits("theta")

    @property
    def proposed_links(self) -> list[Entry]:
        """The arrays that some interpretation takes for a link."""
        return [candidate.entry for role in LINKS for candidate in self.proposed[role]]

    @property
    def spare_arrays(self) -> list[Entry]:
        """The real arrays that have no role in any interpretation, and so may be parameters."""
        used = {candidate.entry for role in ROLES for candidate in self.proposed[role]}
        return [
            entry
            for entry in self.entries
            if entry.lengths and not entry.is_complex and entry not in used
        ]

    @property
    def roles_to_complete(self) -> list[str]:
        """The tables that the user should complete. The draft shows the others as comments."""
        irs_links = ["ap_irs", "irs_user"]
        if self.interpretations:
            first = self.interpretations[0]
            irs_links = [role for role in ("ap_irs", "irs_user", "cascaded") if role in first]

        roles = [] if self.our_links else ["direct", *irs_links]
        may_have_design = self.proposed["W"] or self.proposed["theta"] or self.loose_fits["W"]
        if may_have_design or self.our_links:
            roles.append("W")
            if irs_links:
                roles.append("theta")
        return roles

    def default_file(self, role: str) -> Path:
        """Return the file that a role's table reads unless it names another."""
        if role in DESIGN:
            for design_role in DESIGN:
                if self.proposed[design_role]:
                    return self.proposed[design_role][0].entry.path
        return self.channel_file

    def is_settled(self, role: str) -> bool:
        """Say whether it is certain which array has this role."""
        entries = {candidate.entry for candidate in self.proposed[role]}
        if len(entries) != 1:
            return False
        (entry,) = entries

        if all(len(interpretation) == 1 for interpretation in self.interpretations):
            return True  # There is only this link, whichever it is.
        if not self._is_always_filled(role):
            return False
        if is_evident(role, entry):
            return True
        if role == "W":
            return self._must_be_the_precoders(entry)
        if role == "direct" and (self.proposed["ap_irs"] or self.proposed["cascaded"]):
            return False
        return not self._has_rival(role)

    def doubtful_kinds(self, role: str) -> set[str]:
        """Return the kinds of axis that the interpretations agree on, but may have mistaken."""
        kinds = {DRAWS} if self.has_doubtful_draws else set()
        if role == "W":
            # With fewer streams than antennas, what fits W's users may be its subcarriers.
            for sizes in map(sizes_of, self.interpretations):
                if EXTRA in sizes and sizes[EXTRA] == sizes[USER_SIDE]:
                    kinds.add(USER_SIDE)
        return kinds

    def _is_always_filled(self, role: str) -> bool:
        """Say whether every interpretation has an array for this role."""
        return len(self.proposed[role]) == len(self.interpretations)

    def _must_be_the_precoders(self, entry: Entry) -> bool:
        """Say whether an array is W by its shape, which the direct link and others may share."""
        is_surely_a_design = entry.path != self.channel_file or self.is_settled("theta")
        direct_is_open = bool(self.proposed["direct"]) and not self.is_settled("direct")
        return is_surely_a_design and not direct_is_open and not self.loose_fits["W"]

    def _has_rival(self, role: str) -> bool:
        """Say whether another complex array fits a role's place too, if only with more axes."""
        interpretation = self.interpretations[0]
        if interpretation[role].sizes.get(ELEMENTS) == 1:
            return True  # The rival may be a single number, which no interpretation lists.

        taken = {
            candidate.entry
            for other_role, candidate in interpretation.items()
            if other_role == role or is_evident(other_role, candidate.entry)
        }
        sizes = sizes_of(interpretation) | {PARTS: 2}
        for entry in self.entries:
            if not entry.lengths or entry in taken or is_evident("W", entry):
                continue
            for rival in candidates(role, entry):
                is_complex = entry.is_complex or PARTS in rival.kinds
                if is_complex and rival.sizes.items() <= sizes.items():
                    return True
        return False

    def _loose_fits(self, role: str) -> list[Entry]:
        """Return the arrays that could be W or theta, with fewer streams or with any moduli."""
        side = SIDES[role][0]
        fitting_sizes = set()  # pairs of that side's size and a number of draws
        for sizes in map(sizes_of, self.interpretations):
            fitting_sizes.add((sizes.get(side), 1))
            fitting_sizes.add((sizes.get(side), sizes[DRAWS]))

        def might_fit(entry: Entry) -> bool:
            if is_evident(role, entry):
                return True
            if not self.interpretations:
                return entry.is_complex
            return any(
                (candidate.sizes[side], candidate.sizes.get(DRAWS, 1)) in fitting_sizes
                for candidate in candidates(role, entry)
            )

        arrays = [entry for entry in self.entries if entry.lengths and not is_mask(entry.sample)]
        return [entry for entry in arrays if not self._is_always_used(entry) and might_fit(entry)]

    def _is_always_used(self, entry: Entry) -> bool:
        """Say whether there are interpretations, and each gives this array some role."""
        if not self.interpretations:
            return False
        return all(
            any(candidate.entry is entry for candidate in interpretation.values())
            for interpretation in self.interpretations
        )


def _grouped(interpretations: Sequence[Interpretation]) -> list[list[Interpretation]]:
    """Gather the interpretations that differ only in the order of axes of equal length."""
    groups: dict[Hashable, list[Interpretation]] = {}
    for interpretation in interpretations:
        arrays = tuple((role, candidate.entry) for role, candidate in interpretation.items())
        sizes = frozenset(sizes_of(interpretation).items())
        groups.setdefault((arrays, sizes), []).append(interpretation)
    return list(groups.values())


def _has_doubtful_draws(
    entries: Sequence[Entry], interpretations: Sequence[Interpretation]
) -> bool:
    """Say whether the axis that the interpretations take for draws may count something else.

    There is doubt if some link lacks the axis. Each draw also has its own phases, while subcarriers
    share theirs. So there is doubt if the file's phases lack it, or have no axis for the elements.
    """
    file_has_phases = any(entry.lengths and is_evident("theta", entry) for entry in entries)
    for interpretation in interpretations:
        theta = interpretation.get("theta")
        if file_has_phases and (theta is None or ELEMENTS not in theta.kinds):
            return True
        have_draws = [DRAWS in candidate.kinds for candidate in interpretation.values()]
        if any(have_draws) and not all(have_draws):
            return True
    return False
