"""The stamp on each channel or design file that we write: who wrote it, and a checksum.

The stamp stands in a .mat file's header or a .npz file's comment. So it is no variable, and saving
the file again removes it.
"""

import hashlib
import os
import re
from enum import Enum, auto
from typing import BinaryIO

from refimpl.files.formats.source import ZIP_SIGNATURE, PathLike

_STAMP = re.compile(
    rb"written by irs-cellfree (?P<author>\w+), checksum (?P<checksum>[0-9a-f]{32})"
)
_CHECKSUM_DIGITS = 32
_CHUNK_BYTES = 2**20

_MAT_TEXT_BYTES = 116  # of free text, with which a .mat file opens
_MAT_OPENING = b"MATLAB 5.0 MAT-file, "
_SCIPY_OPENING = b"MATLAB 5.0 MAT-file Platform: "  # MATLAB and Octave have a comma instead.
_ZIP_LENGTH_BYTES = 2  # A zip archive ends with the length of its comment, and then the comment.
_ZIP_TAIL_BYTES = 116  # at the end of an archive, in which the stamp is looked for


class Unstamped(Enum):
    """What can be said of a file that has no valid stamp."""

    FROM_PYTHON = auto()  # NumPy or SciPy wrote it, perhaps for an older release of ours.
    FOREIGN = auto()  # Another program wrote it, or it has changed since we stamped it.


def _checksum(stream: BinaryIO, start: int, end: int) -> bytes:
    digest = hashlib.sha256()
    stream.seek(start)
    for position in range(start, end, _CHUNK_BYTES):
        digest.update(stream.read(min(_CHUNK_BYTES, end - position)))
    return digest.hexdigest()[:_CHECKSUM_DIGITS].encode()


def _stamp_text(author: str, checksum: bytes) -> bytes:
    return b"written by irs-cellfree %s, checksum %s" % (author.encode(), checksum)


def stamp(stream: BinaryIO, author: str, matlab: bool) -> None:
    """Stamp a file that has just been written. The checksum covers all but the stamp's place."""
    size = stream.seek(0, os.SEEK_END)
    if matlab:
        text = _stamp_text(author, _checksum(stream, _MAT_TEXT_BYTES, size))
        stream.seek(0)
        stream.write((_MAT_OPENING + text).ljust(_MAT_TEXT_BYTES))
    else:
        content_end = size - _ZIP_LENGTH_BYTES
        text = _stamp_text(author, _checksum(stream, 0, content_end))
        stream.seek(content_end)
        stream.write(len(text).to_bytes(_ZIP_LENGTH_BYTES, "little") + text)


def author_of(path: PathLike) -> str | Unstamped:
    """Return who stamped a file, such as "solve", provided that it has not changed since."""
    with open(path, "rb") as stream:
        opening = stream.read(_MAT_TEXT_BYTES)
        size = stream.seek(0, os.SEEK_END)

        if opening.startswith(ZIP_SIGNATURE):
            stream.seek(max(size - _ZIP_TAIL_BYTES, 0))
            match = _STAMP.search(stream.read())
            if match is None:
                return Unstamped.FROM_PYTHON
            checksum = _checksum(stream, 0, size - len(match[0]) - _ZIP_LENGTH_BYTES)
        else:
            match = _STAMP.search(opening)
            if match is None:
                is_scipys = opening.startswith(_SCIPY_OPENING)
                return Unstamped.FROM_PYTHON if is_scipys else Unstamped.FOREIGN
            checksum = _checksum(stream, _MAT_TEXT_BYTES, size)

    if match["checksum"] != checksum:
        return Unstamped.FOREIGN
    return match["author"].decode()
