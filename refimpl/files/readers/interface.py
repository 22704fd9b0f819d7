"""What the loaders ask of a reader, and the records with which it answers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from refimpl.files.formats.source import PathLike, Source
from refimpl.files.formats.variables import Array, OpenFile
from refimpl.files.layouts.read_arrays import Arranged
from refimpl.model import cascaded
from refimpl.model.channels import Channels

# The axes of one draw of each link, as `Channels` has them.
LINK_AXES = {
    "D": ("L", "K", "Mb", "Mu"),
    "G": ("R", "K", "N", "Mu"),
    "S": ("L", "R", "N", "Mb"),
    "cascaded": cascaded.AXES,
}


class VariableNames(NamedTuple):
    """Our variables in one kind of file, and the file's names for those that are mapped."""

    ours: Sequence[str]
    mapped: Mapping[str, str] | None


class Interpretation(NamedTuple):
    """One way to read a file's links. Some shapes fit both one draw and many."""

    links: dict[str, Array]  # under our names, with an axis of draws and then the `LINK_AXES`
    has_draw_axis: bool  # whether the file itself may have that axis


class FoundLinks(NamedTuple):
    """What a reader learns from a channel file while it is open."""

    source: Source  # in which to look up the file's parameters
    file_names: dict[str, str]  # the file's name for each link
    interpretations: Sequence[Interpretation] = ()  # if the links can be read file by file


class FoundDesigns(NamedTuple):
    """The designs for some consecutive draws."""

    W: Array  # (draws, L, K, Mb, d)
    theta: Array  # (draws, R, N)
    by_file_name: dict[str, Array]  # the arrays as they were read, under the file's names
    unused: Collection[str]  # variables among which an imaginary part might have been overlooked


class Reader(Protocol):
    """Finds our arrays in the data, which is one file or a folder with a draw in each of its files.

    For channels, `find_links` and `interpretations` are called for every file. `read_ahead` is
    called once, between those two steps for the first file.
    """

    def find_links(self, file: OpenFile) -> FoundLinks:
        """Look for the links in a file that is open."""
        ...

    def read_ahead(self, data: PathLike, files: Sequence[Path], first: FoundLinks) -> Arranged:
        """Do whatever concerns all the files together."""
        ...

    def interpretations(
        self, file_links: FoundLinks, arranged: Arranged, draws: slice
    ) -> Sequence[Interpretation]:
        """Return each way to read the links of the file with these draws, the best first."""
        ...

    def overlooked_files(self, file: Path, unused: Collection[str]) -> list[str]:
        """Return the names of the files beside this one that look like links, but are not read."""
        ...

    def read_designs(
        self, data: PathLike, files: Sequence[Path], draws: Sequence[Channels]
    ) -> Iterator[FoundDesigns]:
        """Yield the designs for these draws in order, as many at a time as suits the reader."""
        ...
