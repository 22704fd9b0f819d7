"""A layout file for the user to complete.

A key is filled in only where all the best interpretations agree.
Whether an array is conjugated shows only in the user's code, so that is always left open. The sizes
are asked for too, and check the rest.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from refimpl.arguments import InputWarning
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.contents.suspect_arrays import ALL_REAL, is_mask
from refimpl.files.formats.versions import OWN_CHANNELS, OWN_DESIGNS, is_own
from refimpl.files.inspection.candidates import AP_SIDE, DRAWS, ELEMENTS, EXTRA, USER_SIDE
from refimpl.files.inspection.data_sets import ChosenData, one_data_set
from refimpl.files.inspection.draft_tables import MOST_SHOWN, quoted, table_lines
from refimpl.files.inspection.findings import Findings
from refimpl.files.inspection.interpretations import Interpretation, sizes_of
from refimpl.files.inspection.inventory import Entry, with_parts_joined
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS, ROLES

_INTRODUCTION = """
# A layout to complete. Save it, replace each ?, and give it as --layout.
# (L Mb) is all the APs' antennas, AP after AP; write (Mb L) if the APs take turns instead. The
# same goes for (K Mu), the users' antennas, and for (R N), the IRSs' elements.
# conjugated is false if the signal is multiplied by direct + irs_user * theta * ap_irs with the
# entries as they stand, and true for an array that your code conjugates first, as ' does.
"""
_NAMES_OF_TOTALS = {
    AP_SIDE: "L*Mb",
    USER_SIDE: "K*Mu",
    ELEMENTS: "R*N",
    DRAWS: "draws",
    EXTRA: "subcarriers",
}
_EXAMPLE_POWERS = {"p_max": "30 dBm", "noise": "-90 dBm"}


def draft_layout(inventories: Mapping[Path, Sequence[Entry]]) -> Iterator[str]:
    """Yield the lines of a layout for these files, of which the first holds the channels."""
    users_files = [path for path, entries in inventories.items() if not _is_our_format(entries)]
    if not users_files:
        yield ""
        yield "# This is our own format, which needs no layout."
        return

    channel_file = list(inventories)[0]
    our_links = {} if channel_file in users_files else _our_links(inventories[channel_file])
    entries = [entry for path in users_files for entry in inventories[path]]
    chosen = one_data_set(with_parts_joined(entries))
    findings = Findings(channel_file, chosen.entries, our_links)

    yield from _INTRODUCTION.split("\n")
    for caution in _cautions(findings, chosen):
        warnings.warn(caution, InputWarning, stacklevel=1)
        yield f"# Take care: {caution}."
    yield from _overview(findings)
    if not our_links:
        yield from _section(_parameter_lines(findings))
        yield from _section(_size_lines(findings))
    yield from _pick_section(findings)
    yield from _table_sections(findings)


def _is_our_format(entries: Sequence[Entry]) -> bool:
    """Say whether a file holds channels or a design as we write them."""
    names = {entry.name for entry in entries}
    has_an_array = not names.isdisjoint(("D", "G", "cascaded", "W"))
    return has_an_array and is_own(names, OWN_CHANNELS + OWN_DESIGNS)


def _our_links(entries: Sequence[Entry]) -> dict[str, Entry]:
    """Return the links in a file of our own format that are not zero, by role."""
    by_name = {entry.name: entry for entry in entries if entry.sample.any()}
    return {name: by_name[role.ours] for name, role in LINKS.items() if role.ours in by_name}


def _section(lines: Iterable[str], *, as_comment: bool = False) -> Iterator[str]:
    """Yield an empty line, and then these."""
    yield ""
    for line in lines:
        yield f"# {line}" if as_comment else line


def _cautions(findings: Findings, chosen: ChosenData) -> Iterator[str]:
    """Yield what may mislead."""
    if chosen.others:
        yield (
            f"there are several data sets, and this draft reads only {chosen.name}. "
            f"To read {' or '.join(chosen.others[:MOST_SHOWN])}, put that in its place"
        )

    links = findings.proposed_links
    if links and not findings.our_links and not any(link.is_complex for link in links):
        yield ALL_REAL
        if any(2 in link.lengths for link in links):
            yield f"an axis of length 2 may be {PARTS}, real and then imaginary, or two draws"

    for entry in findings.entries:
        if entry.imaginary:
            yield f"{entry.imaginary} is taken for the imaginary part of {entry.name}"


def _overview(findings: Findings) -> Iterator[str]:
    """Yield remarks on the files as a whole, and the interpretations if there is a choice."""
    if {"D", "G", "S"} <= {entry.name for entry in findings.entries}:
        yield "# D, G and S are our own names. If their axes are ours too, they need no layout."
    has_many_draws = any(sizes[DRAWS] > 1 for sizes in map(sizes_of, findings.interpretations))
    if has_many_draws and findings.has_doubtful_draws:
        yield "# The axis that the hints call draws may count subcarriers or elements instead."

    groups = findings.groups
    if not groups:
        yield "# The shapes settle nothing, so no array is proposed."
    elif len(groups) > 1:
        yield f"# The shapes fit {len(groups)} interpretations. Your code says which is right:"
        for number, group in enumerate(groups[:MOST_SHOWN], start=1):
            yield f"#   {number}: {_describe(group[0])}"
        if len(groups) > MOST_SHOWN:
            yield "#   and more"


def _describe(interpretation: Interpretation) -> str:
    """Say which array has each role, and what sizes follow."""
    roles = [f"{role} = {candidate.entry.name}" for role, candidate in interpretation.items()]
    sizes = sizes_of(interpretation)
    totals = [f"{name} = {sizes[kind]}" for kind, name in _NAMES_OF_TOTALS.items() if kind in sizes]
    if sizes.get(PARTS) == 2:
        totals.append("real and imaginary parts")
    return f"{', '.join(roles)}; with {', '.join(totals)}"


def _parameter_lines(findings: Findings) -> Iterator[str]:
    """Yield the lines above the first table."""
    # Loading finds a parameter at the top level or beside a link. Elsewhere it has to be named.
    searched_structs = {""}
    searched_structs.update(
        link.name.rpartition(".")[0].lower() for link in findings.proposed_links
    )

    in_reach = {}  # the file's name for each variable in those places, by its name in lower case
    for entry in findings.entries:
        if entry.path != findings.channel_file:
            continue
        struct, _, name = entry.name.lower().rpartition(".")
        if struct in searched_structs:
            in_reach[name] = entry.name
        elif name in PARAMETER_KEYS:
            yield f"# {name} = {{ variable = {quoted(entry.name)} }}  # if it is ours"

    for name, example in _EXAMPLE_POWERS.items():
        if name not in in_reach and f"{name}_dbm" not in in_reach:
            yield f'{name} = "?"  # in watts, as "{example}", or as {{ variable = "NAME" }}'

    for name in PARAMETER_KEYS:
        theirs = in_reach.get(name.lower())
        if theirs is None:
            continue
        if name in CONSTRAINT_KEYS:
            yield (
                f"# The file's {theirs} is used as our {name} if it fits, "
                f"unless you set {name} here."
            )
        else:
            yield f"# The file's {theirs} is used as our {name}, unless you set {name} here."

    yield from _serving_lines(findings)
    if "weights" not in in_reach:
        yield from _weights_line(findings)


def _serving_lines(findings: Findings) -> Iterator[str]:
    """Point out each array of zeros and ones."""
    for entry in findings.spare_arrays:
        if is_mask(entry.sample):
            table = f'{{ variable = {quoted(entry.name)}, axes = "L K" }}'
            yield f"# serving = {table}  # if it says which AP serves whom; check the axes"


def _weights_line(findings: Findings) -> Iterator[str]:
    """Ask for the users' weights, if some vector without a role could be them."""
    user_sides = {sizes[USER_SIDE] for sizes in map(sizes_of, findings.interpretations)}

    def may_be_weights(entry: Entry) -> bool:
        if len(entry.lengths) != 1 or not (entry.sample.real >= 0).all():
            return False
        (K,) = entry.lengths
        return not user_sides or any(size % K == 0 for size in user_sides)

    names = [quoted(entry.name) for entry in findings.spare_arrays if may_be_weights(entry)]
    if names:
        yield (
            f'weights = {{ variable = "?" }}  # perhaps {" or ".join(names)}; delete this line if '
            "all users weigh the same"
        )


def _size_lines(findings: Findings) -> Iterator[str]:
    yield "[sizes]  # they check the axes below"
    yield 'draws = "?"  # delete this line to use the layout for any number of draws'
    yield 'L = "?"  # APs'
    yield 'Mb = "?"  # antennas at each AP'
    yield 'K = "?"  # users'
    yield 'Mu = "?"  # antennas at each user'
    roles = findings.roles_to_complete
    if "ap_irs" in roles or "cascaded" in roles:
        yield 'R = "?"  # IRSs'
        yield 'N = "?"  # elements in each IRS'


def _pick_section(findings: Findings) -> Iterator[str]:
    """Return [pick], as a comment unless every interpretation has an extra axis."""
    have_extra_axis = [EXTRA in sizes for sizes in map(sizes_of, findings.interpretations)]
    is_needed = bool(have_extra_axis) and all(have_extra_axis)
    lines = [
        "[pick]  # if an axis, even one called draws here, counts subcarriers",
        f'{EXTRA} = "?"  # counted from 0',
    ]
    return _section(lines, as_comment=not is_needed)


def _table_sections(findings: Findings) -> Iterator[str]:
    """Yield the tables to complete, and then the others as comments."""
    roles = DESIGN if findings.our_links else ROLES
    to_complete = findings.roles_to_complete
    for role in roles:
        if role in to_complete:
            yield from _section(table_lines(role, findings))
    for role in roles:
        if role not in to_complete:
            yield from _section(table_lines(role, findings), as_comment=True)
