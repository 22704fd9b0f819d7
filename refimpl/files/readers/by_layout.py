"""The reader for files whose arrays a user's layout describes."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refimpl.arguments import InputError, InputWarning
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.formats.folders import unused_names
from refimpl.files.formats.source import PathLike, checked_source
from refimpl.files.formats.variables import OpenFile
from refimpl.files.layouts.fitting import KnownSizes
from refimpl.files.layouts.layout import NETWORK_SIZES, Layout
from refimpl.files.layouts.read_arrays import Arranged, read_tables
from refimpl.files.layouts.tables import ANGLES
from refimpl.files.readers.interface import FoundDesigns, FoundLinks, Interpretation
from refimpl.model.channels import Channels


@dataclass(frozen=True)
class LayoutReader:
    """A `Reader` that takes all the files together, since a table may name another file or folder.

    `names` maps our parameters to the file's variables. `design_variables` lists all that the first
    design file holds, if designs are to be read.
    """

    layout: Layout
    names: Mapping[str, str] | None = None
    design_variables: Sequence[str] = ()

    def find_links(self, file: OpenFile) -> FoundLinks:
        """Set the layout's variables aside, so that none is mistaken for a parameter."""
        source = checked_source(file, PARAMETER_KEYS, self.names, taken=self.layout.variables)
        file_names = {table.role.ours: table.variable for table in self.layout.links.values()}
        return FoundLinks(source, file_names)

    def read_ahead(self, data: PathLike, files: Sequence[Path], first: FoundLinks) -> Arranged:
        """Read the links of all draws."""
        arranged = read_tables(self.layout.links, data, KnownSizes(self.layout.sizes, "[sizes]"))
        if Path(data).is_dir() and arranged.sizes["draws"] != len(files):
            raise InputError(f"{data}: holds {len(files)} files, but the links have other draws")
        return arranged

    def interpretations(
        self, file_links: FoundLinks, arranged: Arranged, draws: slice
    ) -> Sequence[Interpretation]:
        """Return the only one, since the layout has left nothing open."""
        links = {name: array[draws] for name, array in arranged.arrays.items()}
        return [Interpretation(links, has_draw_axis=True)]

    def overlooked_files(self, file: Path, unused: Collection[str]) -> list[str]:
        """Return none, since the layout names every file that the user wants."""
        return []

    def read_designs(
        self, data: PathLike, files: Sequence[Path], draws: Sequence[Channels]
    ) -> Iterator[FoundDesigns]:
        """Yield all the designs at once. The channels' sizes check their axes."""
        channels = draws[0]
        tables = self.layout.design
        self._check_design_tables(data, has_irs=channels.R * channels.N > 0)

        sizes = dict(self.layout.sizes)
        for name in NETWORK_SIZES:
            size = getattr(channels.sizes, name)
            if size > 0:
                sizes[name] = size
        sizes["draws"] = len(draws)
        arrays = read_tables(tables, data, KnownSizes(sizes, "the channels")).arrays

        if "theta" not in tables:
            theta = np.zeros((len(draws), channels.R, channels.N))
        elif tables["theta"].unit in ANGLES:  # Angles get the modulus α.
            alphas = np.array([draw.alpha for draw in draws])
            theta = arrays["theta"] * alphas[:, None, None]
        else:
            theta = arrays["theta"]

        by_file_name = {table.variable: arrays[name] for name, table in tables.items()}
        unused = unused_names(self.design_variables, data, self.layout.variables)
        yield FoundDesigns(arrays["W"], theta, by_file_name, unused)

    def _check_design_tables(self, data: PathLike, has_irs: bool) -> None:
        """Refuse tables that do not suit the network, and warn if none of them reads the data."""
        tables = self.layout.design
        if has_irs and "theta" not in tables:
            raise InputError(f"{data}: the channels have IRSs, but the layout has no [theta]")
        if not has_irs and "theta" in tables:
            raise InputError(f"{data}: the channels have no IRS, but the layout has [theta]")
        if all(table.path(data) != Path(data) for table in tables.values()):
            message = f"{data} is not used: the layout takes the design from {tables['W'].file}"
            warnings.warn(message, InputWarning, stacklevel=2)
