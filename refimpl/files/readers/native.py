"""The reader for our own format, which has the variables and axes of `Channels` and `Design`."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from refimpl.files.formats.folders import open_data, require_room
from refimpl.files.formats.source import PathLike, checked_source
from refimpl.files.formats.variables import OpenFile
from refimpl.files.layouts.read_arrays import Arranged
from refimpl.files.readers.interface import (
    LINK_AXES,
    FoundDesigns,
    FoundLinks,
    Interpretation,
    VariableNames,
)
from refimpl.files.readers.native_designs import read_design
from refimpl.files.readers.native_links import interpret_links, read_links
from refimpl.files.toml import naming
from refimpl.model.channels import Channels


@dataclass(frozen=True)
class NativeReader:
    """A `Reader` that takes each file by itself."""

    names: VariableNames

    def find_links(self, file: OpenFile) -> FoundLinks:
        """Read the links, and work out whether they can be one draw, many, or either."""
        source = checked_source(file, self.names.ours, self.names.mapped, anchors=list(LINK_AXES))
        interpretations = interpret_links(source, read_links(source))
        file_names = {link: source.file_name(link) for link in LINK_AXES}
        return FoundLinks(source, file_names, interpretations)

    def read_ahead(self, data: PathLike, files: Sequence[Path], first: FoundLinks) -> Arranged:
        """Refuse a folder that would be too large. Nothing has to be read ahead."""
        if Path(data).is_dir():
            with naming(files[0]):
                require_room(data, len(files), first.interpretations[0].links)
        return Arranged({}, {}, set())

    def interpretations(
        self, file_links: FoundLinks, arranged: Arranged, draws: slice
    ) -> Sequence[Interpretation]:
        """Return those that were found in the file."""
        return file_links.interpretations

    def overlooked_files(self, file: Path, unused: Collection[str]) -> list[str]:
        """Return files such as G.npy beside D.npy, which only a layout could join to it."""
        if file.suffix != ".npy":
            return []
        return [f"{link}.npy" for link in sorted(LINK_AXES) if link in unused]

    def read_designs(
        self, data: PathLike, files: Sequence[Path], draws: Sequence[Channels]
    ) -> Iterator[FoundDesigns]:
        """Yield the designs of each file."""
        draws_per_file = len(draws) // len(files)
        for file in files:
            with open_data(file, data) as opened:
                source = checked_source(opened, self.names.ours, self.names.mapped, anchors=["W"])
                W, theta = read_design(source, draws[0], draws_per_file)
                by_file_name = {source.file_name("W"): W, source.file_name("theta"): theta}
            yield FoundDesigns(W, theta, by_file_name, unused=list(opened.variables))
