"""`python -m refimpl solve CHANNELS --out DESIGN`."""

import argparse
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from refimpl import Channels, InputWarning, Result, ceiling, memory, solve
from refimpl.api import METHODS, OBJECTIVES, ROUNDINGS
from refimpl.ascent.stationarity import far_from_stationary
from refimpl.backends import announcing_compilation, for_batch, numpy_seconds
from refimpl.commands.reading import (
    add_backend_option,
    add_file_options,
    add_modulus_option,
    read_channel_file,
)
from refimpl.files.arranged import check_writable
from refimpl.files.axes import write_axes
from refimpl.files.layout import Table, read_layout
from refimpl.files.load import ChannelFile
from refimpl.files.save import check_suffix, protect_foreign, protect_inputs, write_designs
from refimpl.files.source import OWN_DESIGNS
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal.progress import progress_display, track

HELP = "solve each draw in a channel file, and print the rates"
_PASSED_ON = "method transmission streams bits starts tol max_iter backend".split()  # noqa: SIM905
_PASSED_ON += ["rounding", "objective", "modulus"]
_MEANINGS = {
    "noncoherent": "each AP sends its own symbols. Most cell-free work is --transmission coherent",
    "coherent": "all APs send the same symbols",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("channels", help="a .npz or .mat file")
    add("--out", required=True, metavar="DESIGN", help="the .npz or .mat file to write")
    add("--method", choices=METHODS, default="rjd")
    add("--transmission", choices=TRANSMISSIONS, default="noncoherent")
    add("--bits", type=int, help="phase resolution (default: continuous)")
    add("--streams", type=int, help="d (default: the smaller of Mb and Mu)")
    add("--starts", type=int, default=1, help="keep the best of this many starts")
    add("--seed", type=int, default=0)
    add("--tol", type=float, default=1e-3, help="stop below this gain in bit/s/Hz")
    add("--max-iter", type=int, default=500)
    add("--rounding", choices=ROUNDINGS, default="in-loop", help="when --bits applies")
    add("--objective", choices=OBJECTIVES, default="rate", help="average: eq. (9) itself")
    add("--ceiling", action="store_true", help="also print a rate that no design exceeds")
    add_modulus_option(parser)
    add_backend_option(parser)
    add_file_options(parser)


def _output_tables(options: argparse.Namespace, read: ChannelFile) -> dict[str, Table]:
    """Return the layout's design tables. Axes that were cells in the channels stay cells."""
    tables, matlab = read_layout(options.layout).design, check_suffix(options.out) == ".mat"
    for name, table in tables.items():
        alike = [len(axes) for axes in read.cell_axes if table.axes[: len(axes)] == axes]
        if matlab and table.cell_axes is None and alike:
            tables[name] = replace(table, cell_axes=max(alike))
    ch = read.draws[0]
    sizes = {"draws": len(read.draws), "d": options.streams or min(ch.Mb, ch.Mu)}
    if tables:
        check_writable(tables, ch.sizes._asdict() | sizes, matlab)
    return tables


def _solve_each(
    options: argparse.Namespace, draws: list[Channels]
) -> tuple[list[Result], list[float]]:
    """Return each draw's result, and its ceiling if that was asked for."""
    ceilings: list[float] = []
    terms = {"modulus": options.modulus, "backend": options.backend}
    settings, results = {name: getattr(options, name) for name in _PASSED_ON}, []
    each = numpy_seconds(draws[0].sizes, options.method, options.max_iter)
    settings["backend"] = for_batch(options.backend, len(draws) * options.starts * each)
    with ExitStack() as stack:
        stack.enter_context(announcing_compilation())
        numbered: Iterable[tuple[int, Channels]] = enumerate(draws)
        if len(draws) > 1:
            numbered = track(stack.enter_context(progress_display()), numbered, len(draws), "Draws")
        for index, channels in numbered:
            results.append(result := solve(channels, seed=(options.seed, index), **settings))
            more = ""
            if options.objective == "average":
                more = f"; average rate {result.average_rate.mean:.4f}"
            if options.ceiling:
                ceilings.append(ceiling(channels, options.transmission, **terms).rate)
                more += f"; ceiling {ceilings[-1]:.6f}"
            print(
                f"draw {index + 1}: {result.rate:.6f} bit/s/Hz after {result.iterations} "
                f"iterations ({result.stop_reason}){more}"
            )
    return results, ceilings


def run(options: argparse.Namespace) -> int:
    """Solve, print and write."""
    check_suffix(options.out)
    read = read_channel_file(options)
    tables = _output_tables(options, read)
    protect_inputs([options.out], read.paths)
    protect_foreign(options.out, OWN_DESIGNS, tables.values())
    if options.ceiling:
        memory.require_for_ceiling(read.draws[0].sizes)
    meaning = (
        _MEANINGS[options.transmission] if read.draws[0].L > 1 else "with one AP both are the same"
    )
    print(f"Transmission is {options.transmission}: {meaning}.", flush=True)
    results, ceilings = _solve_each(options, read.draws)
    write_designs(options.out, results, tables)
    for table in tables.values():
        kind = "cell" if table.cell_axes else "array"
        print(
            f"{table.variable} is written as in the layout: {kind}, axes "
            f'"{write_axes(table.axes)}".'
        )
    is_rjd = options.method == "rjd" and (options.rounding == "in-loop" or options.bits is None)
    if count := sum(is_rjd and far_from_stationary(r.rate, r.stationarity) for r in results):
        warnings.warn(
            f"rjd stopped far from a stationary point on {count} of {len(results)} draws, as it "
            f"does at high SNR; --method accelerated should reach a higher rate",
            InputWarning,
            stacklevel=1,
        )
    mean = np.mean([result.rate for result in results])
    if ceilings:
        gap = f", {100 * (np.mean(ceilings) / mean - 1):.1f}% above the mean rate" if mean else ""
        print(f"mean ceiling: {np.mean(ceilings):.6f} bit/s/Hz{gap}; no design exceeds it")
    print(f"mean rate: {mean:.6f} bit/s/Hz ({options.transmission}); wrote {options.out}")
    return 0
