"""The file that `solve` writes. It is tried out before any work, so that no work is lost on it."""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from refimpl import Channels, Design, InputError
from refimpl.arrays import complex_normal
from refimpl.files.layouts.axes import write_axes
from refimpl.files.layouts.layout import Layout, as_written, read_layout
from refimpl.files.layouts.tables import Table
from refimpl.files.layouts.write_arrays import check_nothing_is_lost, with_cells
from refimpl.files.load import ChannelFile
from refimpl.files.load_designs import read_designs
from refimpl.files.save import DesignLike, design_variables, is_matlab, write, write_output
from refimpl.files.storage.ownership import check_replaceable, protect_inputs


@dataclass(frozen=True)
class DesignOutput:
    """Where the designs go, and in which layout. `sizes` has the lengths of axes under [pick]."""

    path: Path
    layout: Layout
    sizes: dict[str, int]
    force: bool

    def _variables(self, designs: Sequence[DesignLike]) -> dict[str, ArrayLike]:
        return design_variables(designs, self.layout.design, self.sizes, is_matlab(self.path))

    def try_out(self, draws: Sequence[Channels], streams: int) -> None:
        """Write designs of the right sizes beside the output, and read them back."""
        if not self.layout.design:
            draws = draws[:1]  # Our own format holds any number of draws.
        channels = draws[0]
        W = complex_normal(np.random.default_rng(0), (channels.L, channels.K, channels.Mb, streams))
        theta = np.ones((channels.R, channels.N))
        variables = self._variables([Design(W, theta)] * len(draws))

        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".", dir=self.path.parent) as folder:
                trial = Path(folder, self.path.name)
                write(trial, variables)
                read_designs(trial, draws, None, self.layout)
        except OSError as error:
            raise InputError(f"--out: {self.path} cannot be written ({error.strerror})") from None
        except InputError as error:
            cause = str(error).removeprefix(f"{trial}: ")
            raise InputError(f"the layout could not read the design back: {cause}") from None

    def save(self, designs: Sequence[DesignLike]) -> None:
        """Write the designs, and say in what form if that is the user's."""
        write_output(self.path, self._variables(designs), "solve", self.force)
        elements = designs[0].theta.size
        for table in as_written(self.layout.design, elements).values():
            print(f"{table.variable} is written as in the layout: {_describe_form(table)}.")


def _describe_form(table: Table) -> str:
    """Say how a table stores its array."""
    facts = ["cell" if table.cell_axes else "array", f'axes "{write_axes(table.axes)}"']
    for axis, index in table.picks.items():
        if axis in table.axis_names:
            facts.append(f"zero except at {axis} {index} (counted from 0)")
    return ", ".join(facts)


def prepare_output(options: argparse.Namespace, channel_file: ChannelFile) -> DesignOutput:
    """Refuse now what could not be written later. Axes that were cells in the channels stay so."""
    channels = channel_file.draws[0]
    layout = read_layout(options.layout)
    if is_matlab(options.out):
        layout = replace(layout, design=with_cells(layout.design, channel_file.arranged.cell_axes))

    check_nothing_is_lost(
        layout.design,
        free_moduli=options.modulus == "free",
        coherent_aps=channels.L > 1 and options.transmission == "coherent",
    )
    protect_inputs([options.out], channel_file.paths)
    check_replaceable(options.out, "solve", options.force)

    sizes = layout.sizes | channel_file.arranged.sizes
    output = DesignOutput(Path(options.out), layout, sizes, options.force)
    streams = channels.sizes.default_streams if options.streams is None else options.streams
    output.try_out(channel_file.draws, streams)
    return output
