"""The file that `solve` writes. It is tried out before any work."""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from refimpl import Design, InputError
from refimpl.arrays import complex_normal
from refimpl.files.layouts.axes import write_axes
from refimpl.files.layouts.layout import Layout, as_written, read_layout
from refimpl.files.layouts.write_arrays import check_nothing_is_lost, with_cells
from refimpl.files.load import ChannelFile
from refimpl.files.load_designs import read_designs
from refimpl.files.save import design_variables, is_matlab, write, write_output
from refimpl.files.storage.ownership import check_replaceable, protect_inputs


@dataclass(frozen=True)
class DesignOutput:
    """Where the designs go, and in which layout."""

    path: Path
    layout: Layout
    sizes: dict[str, int]
    force: bool

    def _variables(self, designs: Sequence[Any]) -> dict[str, Any]:
        return design_variables(designs, self.layout.design, self.sizes, is_matlab(self.path))

    def try_out(self, read: ChannelFile, streams: int) -> None:
        """Write a design of the right sizes beside the output, and read it back."""
        ch = read.draws[0]
        W = complex_normal(np.random.default_rng(0), (ch.L, ch.K, ch.Mb, streams))
        count = len(read.draws) if self.layout.design else 1
        variables = self._variables([Design(W, np.ones((ch.R, ch.N)))] * count)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".", dir=self.path.parent) as folder:
                write(trial := Path(folder, self.path.name), variables)
                read_designs(trial, read.draws[:count], None, self.layout)
        except OSError as error:
            raise InputError(f"--out: {self.path} cannot be written ({error.strerror})") from None
        except InputError as error:
            cause = str(error).removeprefix(f"{trial}: ")
            raise InputError(f"the layout could not read the design back: {cause}") from None

    def save(self, designs: Sequence[Any]) -> None:
        """Write the designs, and say in what form."""
        write_output(self.path, self._variables(designs), "solve", self.force)
        for table in as_written(self.layout.design, designs[0].theta.size).values():
            kind = "cell" if table.cell_axes else "array"
            only = [f"{n} {i} (counted from 0)" for n, i in table.picks.items() if n in table.names]
            print(
                f"{table.variable} is written as in the layout: {kind}, axes "
                f'"{write_axes(table.axes)}"{"".join(f", zero except at {at}" for at in only)}.'
            )


def prepare_output(options: argparse.Namespace, read: ChannelFile) -> DesignOutput:
    """Refuse now what could not be written later. Axes that were cells in the channels stay so."""
    layout, ch = read_layout(options.layout), read.draws[0]
    tables = with_cells(layout.design, read.arranged.cell_axes if is_matlab(options.out) else ())
    check_nothing_is_lost(
        tables,
        free_moduli=options.modulus == "free",
        coherent_aps=ch.L > 1 and options.transmission == "coherent",
    )
    protect_inputs([options.out], read.paths)
    check_replaceable(options.out, "solve", options.force)
    sizes = layout.sizes | read.arranged.sizes
    output = DesignOutput(Path(options.out), replace(layout, design=tables), sizes, options.force)
    output.try_out(read, options.streams or ch.sizes.default_streams)
    return output
