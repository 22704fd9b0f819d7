"""What a call of a user's solver did besides computing: writing files, and starting programs.

Two such calls might share a file. So they are not allowed to overlap, unless the user says that
it is safe.
"""

from typing import NamedTuple

# The kinds of effect. Each follows the solver's name in a message.
WRITES = "writes files"
STARTS = "starts other programs"


class Effects(NamedTuple):
    """What one call did. All paths are absolute."""

    kind: str = ""  # STARTS, or else WRITES, or else empty
    written: frozenset[str] = frozenset()  # the files that it wrote or removed
    named: frozenset[str] = frozenset()  # other files and folders on its programs' command lines
