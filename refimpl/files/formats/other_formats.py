"""Naming the files that we do not read, each with a line that converts it.

The lines are for the user to run. We never unpickle anything, since a pickle can run code.
"""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from refimpl.files.formats.advice import SAVE_AS_V7

# The programs below are printed in messages, where each must be one line of Python.
#
# This part flattens d into named arrays, and saves them. A dict's keys and a tuple's places extend
# the name. A list of like items, such as draws, gets a leading axis. Any other is taken as a tuple.
_SAVE = (
    "names = lambda items: {k + j: a for k, own in items for j, a in own.items()}; "
    "join = lambda p, may: {j: numpy.stack([own[j] for own in p]) for j in p[0]} "
    "if may and len({str({j: a.shape for j, a in own.items()}) for own in p}) == 1 "
    "else names((f'_{i}', own) for i, own in enumerate(p)); "
    "flat = lambda v: names((f'.{k}', flat(w)) for k, w in v.items()) if isinstance(v, dict) "
    "else join([*map(flat, v)], isinstance(v, list)) if isinstance(v, (list, tuple)) "
    "else {'': v.numpy(force=True) if hasattr(v, 'detach') else numpy.asarray(v)}; "
    "d = {('H' + j).removeprefix('H.'): a for j, a in flat(d).items()}; "
    "numpy.savez(open(sys.argv[2], 'xb'), **d)"
)
_CONVERT_TORCH = f"torch; d = torch.load(sys.argv[1], 'cpu', weights_only=True); {_SAVE}"
_CONVERT_PICKLE = f"pickle; d = pickle.load(open(sys.argv[1], 'rb')); {_SAVE}"
_CONVERT_OBJECTS = (
    "zipfile; d = numpy.load(sys.argv[1], allow_pickle=True); "
    "d = {k: v.tolist() if v.dtype == object else v for k, v in d.items()} "
    f"if zipfile.is_zipfile(sys.argv[1]) else d.tolist(); {_SAVE}"
)
_CONVERT_TABLE = (
    "io; text = open(sys.argv[1], encoding='utf-8-sig').read()"
    ".replace('i', 'j'){more_replacements}; "
    "numpy.savez(open(sys.argv[2], 'xb'), "
    "H=numpy.loadtxt(io.StringIO(text), complex, delimiter={delimiter!r}, "
    "skiprows={heading_rows}, ndmin=2))"
)

_TORCH_MAGIC = bytes.fromhex("6cfc9c46f9206aa85019")  # opens its files from before version 1.6
_TORCH_MAGIC_WITHIN = 32  # bytes
_PICKLE_OPENING = b"\x80"
_ROW_OF_NUMBERS = re.compile(r"[-+\d\s.,;()eEij]*\d[-+\d\s.,;()eEij]*")
_MOST_MEMBERS_LISTED = 5
_MESSAGE_BY_OPENING = {
    b"MATLAB": "the file is truncated; save or copy it again",
    b"# Created by Octave": f"the file is in Octave's text format; {SAVE_AS_V7}",
    b"Octave-1-": f"the file is in Octave's binary format; {SAVE_AS_V7}",
    b"\x1f\x8b": "the file is compressed with gzip; unpack it",
    b"Rar!": "the file is a RAR archive; unpack it",
    b"7z\xbc\xaf": "the file is a 7z archive; unpack it",
}


def other_format(path: Path, opening: bytes) -> str:
    """Return the message for a file that we do not read, judging by its first bytes."""
    if not opening:
        return "the file is empty"
    for magic, message in _MESSAGE_BY_OPENING.items():
        if opening.startswith(magic):
            return message
    if _TORCH_MAGIC in opening[:_TORCH_MAGIC_WITHIN]:
        return _torch_message(path)

    suffix = path.suffix.lower()
    if opening.startswith(_PICKLE_OPENING) or suffix in (".pkl", ".pickle"):
        return (
            "the file is a Python pickle, which is never loaded. If you trust it, convert it "
            f"with\n  {_command(_CONVERT_PICKLE, path)}"
        )

    # The first line may be a heading, so the second is judged if there is one.
    lines = opening.decode("utf-8-sig", "replace").splitlines()[:2]
    if not lines:
        lines = [""]
    if _ROW_OF_NUMBERS.fullmatch(lines[-1]) or suffix in (".csv", ".tsv"):
        return _table_message(path, first_line=lines[0], row=lines[-1])
    return "expected a .npz, .npy or HDF5 file, or a .mat file of version 5 to 7.3"


def other_archive(path: Path, members: Sequence[str]) -> str:
    """Return the message for a zip archive that holds no array."""
    if any(member.endswith("/data.pkl") for member in members):
        return _torch_message(path)
    if "xl/workbook.xml" in members:
        return "the file is an Excel workbook; save the sheet as CSV"

    listed = list(members[:_MOST_MEMBERS_LISTED])
    if len(members) > _MOST_MEMBERS_LISTED:
        listed.append("…")
    return f"the file is a zip archive of other files ({', '.join(listed)}); unpack it"


def pickled_objects(path: Path) -> str:
    """Say how to convert a NumPy file that holds Python objects, such as a dict of arrays."""
    return f"If you trust the file, convert it with\n  {_command(_CONVERT_OBJECTS, path)}"


def _command(program: str, path: Path) -> str:
    """Return the shell command that runs a program on the file, to write NAME_arrays.npz."""
    converted = path.with_name(f"{path.stem}_arrays.npz")
    files = shlex.join([str(path), str(converted)])
    return f'python -c "import sys, numpy, {program}" {files}'


def _torch_message(path: Path) -> str:
    return (
        "the file is PyTorch's, a pickle, which is never loaded. Convert it "
        f"with\n  {_command(_CONVERT_TORCH, path)}"
    )


def _delimiter(row: str) -> str | None:
    """Return what parts the numbers in a row. None stands for spaces, as in `numpy.loadtxt`."""
    for mark in (";", "\t", ","):
        if mark in row:
            return mark
    return None


def _table_message(path: Path, first_line: str, row: str) -> str:
    """Return the message for a table of text, with a program that suits its punctuation."""
    delimiter = _delimiter(row)
    has_decimal_commas = delimiter != "," and "," in row
    program = _CONVERT_TABLE.format(
        more_replacements=".replace(',', '.')" if has_decimal_commas else "",
        delimiter=delimiter,
        heading_rows=0 if _ROW_OF_NUMBERS.fullmatch(first_line) else 1,
    )
    return (
        "the file is a table of text (CSV), which does not say what shape its array has. Convert "
        f"it with\n  {_command(program, path)}"
    )
