"""One table of a drafted layout, such as [direct].

A key is filled in only where all the best interpretations agree. Beside each ? stands a hint: what
each interpretation would put there.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from refimpl.files.formats.shapes import is_vector
from refimpl.files.formats.variables import Shape
from refimpl.files.inspection.candidates import AP_SIDE, ELEMENTS, USER_SIDE, Candidate
from refimpl.files.inspection.evidence import is_covariance
from refimpl.files.inspection.findings import Findings
from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.axes import PARTS
from refimpl.files.layouts.layout import DESIGN, LINKS, ROLES
from refimpl.files.layouts.tables import COVARIANCE

MOST_SHOWN = 6  # interpretations

_MEANINGS = {
    "direct": "AP to user; delete this table if there is no direct link",
    "ap_irs": "AP to IRS",
    "irs_user": "IRS to user",
    "cascaded": "the product of the two IRS links, in place of [ap_irs] and [irs_user]",
    "W": "precoders; delete this table and [theta] if you have no design",
    "theta": "reflection coefficients",
}
# A link whose largest entry lies in this range looks like fading alone, without its path loss.
_ABOUT_ONE = (0.05, 20)

Keys = dict[str, str]  # of a table, with their values


def quoted(text: str) -> str:
    """Write text as a TOML string, which JSON's strings are too."""
    return json.dumps(text)


def table_lines(role: str, findings: Findings) -> Iterator[str]:
    """Yield the lines of one role's table."""
    yield f"[{role}]  # {_MEANINGS[role]}"
    is_settled = findings.is_settled(role)
    yield from _array_lines(role, findings, is_settled)

    entries = [candidate.entry for candidate in findings.proposed[role]] + findings.loose_fits[role]
    if is_settled:
        *cell_shapes, _ = _shapes_to_name(entries[0])
        if cell_shapes:
            yield f"cell_axes = {sum(map(len, cell_shapes))}"

    if role != "W":
        yield 'conjugated = "?"  # true or false'
    if role == "theta" and _may_be_angles(findings.proposed[role], entries):
        yield 'unit = "?"  # "radians" or "degrees"; "complex" if these are the coefficients'
    if role == "W" and _may_be_unnoticed_covariances(findings.proposed[role]):
        yield 'unit = "?"  # "complex", or "covariance" for W W^H'
    if role in LINKS and any(map(_may_lack_path_loss, entries)):
        gain = '{ variable = "?", axes = "K", unit = "loss dB" }'
        yield f"# gain = {gain}  # if the path loss is apart"


def _array_lines(role: str, findings: Findings, is_settled: bool) -> Iterator[str]:
    """Yield the keys that say which array has this role, and what its axes are."""
    default_file = findings.default_file(role)
    by_interpretation = {}
    for number, group in enumerate(findings.groups, start=1):
        if role in group[0]:
            alike = [interpretation[role] for interpretation in group]
            by_interpretation[number] = _keys(role, alike, default_file)

    agreed = {}
    if is_settled:
        agreed = _keys(role, findings.proposed[role], default_file, findings.doubtful_kinds(role))

    for key in ("variable", "imaginary", "file", "axes", "unit"):
        answers = {number: keys[key] for number, keys in by_interpretation.items() if key in keys}
        if key == "variable":
            hint = _hint_for_variable(answers, findings.loose_fits[role])
        elif key == "axes":
            hint = _hint_for_axes(answers, role)
        elif answers:
            hint = _hint(answers)
        else:
            continue  # No interpretation needs this key.

        value = agreed.get(key, "?")
        if hint and "?" in value:
            yield f"{key} = {quoted(value)}  # {hint}"
        else:
            yield f"{key} = {quoted(value)}"


def _shown(answers: Mapping[int, str]) -> dict[int, str]:
    """Return the answers of those interpretations that the draft lists."""
    return {number: answer for number, answer in answers.items() if number <= MOST_SHOWN}


def _hint(answers: Mapping[int, str]) -> str:
    """Give each listed interpretation's answer for a key, or "" if there is none."""
    listed = [f"{number}: {quoted(answer)}" for number, answer in _shown(answers).items()]
    if not listed:
        return ""
    return f"by interpretation, {'; '.join(listed)}"


def _hint_for_variable(answers: Mapping[int, str], loose_fits: Sequence[Entry]) -> str:
    """Give the interpretations' variables, and then any others that might have the role."""
    hint = _hint(answers)
    names = [*answers.values(), *(entry.name for entry in loose_fits)]
    shown = _shown(answers).values()
    others = ", ".join(quoted(name) for name in dict.fromkeys(names) if name not in shown)
    if not others:
        return hint
    return f"{hint}; or {others}" if hint else f"perhaps {others}"


def _hint_for_axes(answers: Mapping[int, str], role: str) -> str:
    """Give the interpretations' axes. If they leave anything open, list the possible names."""
    hint = _hint(answers)
    choices = f"from {' '.join(ROLES[role].axes)} {PARTS}"
    if not hint:
        return choices
    return f"{choices}; {hint}" if "?" in hint else hint


def _keys(
    role: str, alike: Sequence[Candidate], default_file: Path, doubtful: Collection[str] = ()
) -> Keys:
    """Return a table's keys for candidates that all use one array."""
    entry = alike[0].entry
    keys = {
        "variable": entry.name,
        "imaginary": entry.imaginary,
        "file": entry.path.name if entry.path != default_file else None,
        "axes": _axes(role, alike, doubtful),
        "unit": COVARIANCE if is_covariance(role, entry) else None,
    }
    return {key: value for key, value in keys.items() if value}


def _axes(role: str, alike: Sequence[Candidate], doubtful: Collection[str]) -> str:
    """Write one array's axes, with a ? wherever the candidates differ or the kind is `doubtful`."""
    entry = alike[0].entry
    long_axes = []
    for position, kind in enumerate(alike[0].kinds):
        is_agreed = all(candidate.kinds[position] == kind for candidate in alike)
        if is_agreed and kind not in doubtful and not _is_split(role, kind, alike):
            long_axes.append(_axis_name(role, entry, kind))
        else:
            long_axes.append("?")

    lengths = [length for shape in _shapes_to_name(entry) for length in shape]
    names = iter(long_axes)
    return " ".join(next(names) if length > 1 else "1" for length in lengths)


def _is_split(role: str, kind: str, alike: Sequence[Candidate]) -> bool:
    """Say whether a side is split over two axes, either of which may be L and the other Mb.

    The rows and the columns of a design's square matrix are one axis twice, and no such split.
    """
    is_square = role in DESIGN and alike[0].entry.square is not None
    axes_if_whole = 2 if is_square and kind != USER_SIDE else 1
    return any(candidate.kinds.count(kind) > axes_if_whole for candidate in alike)


def _axis_name(role: str, entry: Entry, kind: str) -> str:
    """Return what a layout calls the one axis of a kind."""
    if kind == AP_SIDE:
        return "(L Mb)"
    if kind == ELEMENTS:
        return "(R N)"
    if kind != USER_SIDE:
        return kind
    if is_covariance(role, entry):
        return "K"
    return "(K d)" if role == "W" else "(K Mu)"


def _shapes_to_name(entry: Entry) -> list[Shape]:
    """Return a variable's nested shapes as a layout names them. A row or a column is one axis."""
    return [
        (max(shape, default=1),) if is_vector(shape) else shape for shape in entry.nested_shapes
    ]


def _may_be_angles(proposed: Sequence[Candidate], entries: Sequence[Entry]) -> bool:
    """Say whether theta may be real, other than as the two parts of numbers on a circle."""
    are_parts = [
        PARTS in candidate.kinds and candidate.entry.has_one_modulus for candidate in proposed
    ]
    if proposed and all(are_parts):
        return False
    return not all(entry.is_complex for entry in entries)


def _may_be_unnoticed_covariances(proposed: Sequence[Candidate]) -> bool:
    """Say whether a W in parts may be covariances: it has one antenna, or two equal axes."""
    if any(is_covariance("W", candidate.entry) for candidate in proposed):
        return False
    for entry, kinds, sizes in proposed:
        has_equal_axes = len(set(entry.lengths)) < len(kinds)
        if not entry.is_complex and (sizes[AP_SIDE] == 1 or has_equal_axes):
            return True
    return False


def _may_lack_path_loss(link: Entry) -> bool:
    low, high = _ABOUT_ONE
    return bool(low < np.abs(link.sample).max() < high)
