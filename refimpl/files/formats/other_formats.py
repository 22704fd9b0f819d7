"""Naming the files that we do not read, each with a line that converts it.

The lines are for the user to run. We never unpickle anything, since a pickle can run code.
"""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

# Flattens d into named arrays. A dict's keys and a tuple's places extend the name. A list of like
# items, such as draws, gets a leading axis; any other list is taken as a tuple.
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
_TORCH = f"torch; d = torch.load(sys.argv[1], 'cpu', weights_only=True); {_SAVE}"
_PICKLE = f"pickle; d = pickle.load(open(sys.argv[1], 'rb')); {_SAVE}"
_OBJECTS = (
    "zipfile; d = numpy.load(sys.argv[1], allow_pickle=True); "
    "d = {k: v.tolist() if v.dtype == object else v for k, v in d.items()} "
    f"if zipfile.is_zipfile(sys.argv[1]) else d.tolist(); {_SAVE}"
)
_TABLE = (
    "io; text = open(sys.argv[1], encoding='utf-8-sig').read().replace('i', 'j'){}; "
    "numpy.savez(open(sys.argv[2], 'xb'), "
    "H=numpy.loadtxt(io.StringIO(text), complex, delimiter={!r}, skiprows={}, ndmin=2))"
)
_TORCH_MAGIC = bytes.fromhex("6cfc9c46f9206aa85019")  # opens its files from before version 1.6
_NUMBERS = re.compile(r"[-+\d\s.,;()eEij]*\d[-+\d\s.,;()eEij]*")
OCTAVE = "in Octave use save('-v7', ...)"
_OPENINGS = {
    b"MATLAB": "is truncated; save or copy it again",
    b"# Created by Octave": f"is in Octave's text format; {OCTAVE}",
    b"Octave-1-": f"is in Octave's binary format; {OCTAVE}",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
    b"Rar!": "is a RAR archive; unpack it",
    b"7z\xbc\xaf": "is a 7z archive; unpack it",
}


def _line(code: str, path: Path) -> str:
    files = (str(path), str(path.with_name(f"{path.stem}_arrays.npz")))
    return f'\n  python -c "import sys, numpy, {code}" {shlex.join(files)}'


def _torch(path: Path) -> str:
    line = _line(_TORCH, path)
    return f"the file is PyTorch's, a pickle, which is never loaded. Convert it with{line}"


def pickled_objects(path: Path) -> str:
    """Say how to convert a NumPy file that holds Python objects, such as a dict of arrays."""
    return f"If you trust the file, convert it with{_line(_OBJECTS, path)}"


def other_archive(path: Path, members: Sequence[str]) -> str:
    """Name a zip archive that holds no array."""
    if any(member.endswith("/data.pkl") for member in members):
        return _torch(path)
    if "xl/workbook.xml" in members:
        return "the file is an Excel workbook; save the sheet as CSV"
    listed = ", ".join(members[:5]) + ", …" * (len(members) > 5)
    return f"the file is a zip archive of other files ({listed}); unpack it"


def _table(path: Path, lines: Sequence[str]) -> str:
    delimiter = next((mark for mark in ";\t," if mark in lines[-1]), None)
    commas = ".replace(',', '.')" * (delimiter != "," and "," in lines[-1])
    code = _TABLE.format(commas, delimiter, int(not _NUMBERS.fullmatch(lines[0])))
    return (
        "the file is a table of text (CSV), which does not say what shape its array has. Convert "
        f"it with{_line(code, path)}"
    )


def other_format(path: Path, opening: bytes) -> str:
    """Name a file from its first bytes."""
    if not opening:
        return "the file is empty"
    for magic, cause in _OPENINGS.items():
        if opening.startswith(magic):
            return f"the file {cause}"
    if _TORCH_MAGIC in opening[:32]:
        return _torch(path)
    if opening.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
        return (
            "the file is a Python pickle, which is never loaded. If you trust it, convert it "
            f"with{_line(_PICKLE, path)}"
        )
    lines = opening.decode("utf-8-sig", "replace").splitlines()[:2] or [""]
    if _NUMBERS.fullmatch(lines[-1]) or path.suffix.lower() in (".csv", ".tsv"):
        return _table(path, lines)
    return "expected a .npz, .npy or HDF5 file, or a .mat file of version 5 to 7.3"
