"""`python -m refimpl solve CHANNELS --out DESIGN`: solve each draw, and write the designs.

Until the design file is written, finished draws are kept in a checkpoint beside it, DESIGN.partial.
So the same command goes on from where it was interrupted.
"""

import argparse
import base64
import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from refimpl import Channels, InputWarning, arguments, ceiling, memory, solve
from refimpl.api import METHODS, OBJECTIVES, ROUNDINGS
from refimpl.arrays import ComplexArray
from refimpl.ascent.stationarity import far_from_stationary
from refimpl.backends import announcing_compilation, numpy_seconds, resolve_auto
from refimpl.choices import Backend
from refimpl.commands.design_output import prepare_output
from refimpl.commands.reading import (
    KINDS_OF_FILE,
    add_backend_option,
    add_file_options,
    add_force_option,
    add_modulus_option,
    read_channel_file,
)
from refimpl.files.save import is_matlab
from refimpl.files.storage.checkpoint import Store, open_store
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal.progress import progress_display, track

HELP = "solve each draw in a channel file, and print the rates"

# The options that go to `refimpl.solve` as they are.
_SOLVER_OPTIONS = (
    "method",
    "transmission",
    "streams",
    "bits",
    "starts",
    "tol",
    "max_iter",
    "rounding",
    "objective",
    "modulus",
)
_TRANSMISSION_MEANINGS = {
    "noncoherent": "each AP sends its own symbols. Most cell-free work is --transmission coherent",
    "coherent": "all APs send the same symbols",
}
_STORED_COMPLEX = "<c16"  # little-endian complex doubles, whatever the machine
_KEY_DIGITS = 32


class _DrawRecord(TypedDict):
    """One solved draw, as the checkpoint stores it."""

    status: str
    rate: float
    W: str  # as `_encoded` gives it
    theta: str
    far: bool  # whether RJD stopped far from a stationary point
    line: str  # what is printed behind the rate
    ceiling: NotRequired[float]


class _SolvedDesign(NamedTuple):
    """What the design file holds for one draw."""

    W: ComplexArray
    theta: ComplexArray
    rate: float


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("channels", help=KINDS_OF_FILE)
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
    add_force_option(parser)
    add_modulus_option(parser)
    add_backend_option(parser)
    add_file_options(parser)


def run(options: argparse.Namespace) -> int:
    """Check all that can be checked, then solve, write and print. Return the exit status."""
    is_matlab(options.out)  # A wrong suffix is refused before anything is read.
    channel_file = read_channel_file(options)
    draws = channel_file.draws
    channels = draws[0]

    if options.streams is not None:
        arguments.whole("streams", options.streams, 1, channels.Mu)
    output = prepare_output(options, channel_file)
    if options.ceiling:
        bounded = channels.without_irs() if channels.alpha == 0 else channels
        memory.require_for_ceiling(bounded.sizes)
    _announce_transmission(options.transmission, channels)

    key = _checkpoint_key(options, draws)
    with _checkpoint(Path(f"{options.out}.partial"), key, len(draws), options.force) as store:
        records = _solve_draws(options, draws, store, key)
        output.save([_take_design(record, channels) for record in records])
        store.forget(key)

    _summarise(options, records)
    return 0


def _announce_transmission(transmission: str, channels: Channels) -> None:
    if channels.L > 1:
        meaning = _TRANSMISSION_MEANINGS[transmission]
    else:
        meaning = "with one AP both are the same"
    print(f"Transmission is {transmission}: {meaning}.", flush=True)


def _checkpoint_key(options: argparse.Namespace, draws: list[Channels]) -> str:
    """Hash all that the results depend on: the options, our code and the channels."""
    settings = [getattr(options, name) for name in (*_SOLVER_OPTIONS, "seed", "ceiling", "backend")]
    digest = hashlib.sha256(repr((settings, draws[0].sizes)).encode())

    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        digest.update(path.read_bytes())
    for channels in draws:
        for value in vars(channels).values():
            digest.update(np.asarray(value).tobytes())
    return digest.hexdigest()[:_KEY_DIGITS]


@contextmanager
def _checkpoint(path: Path, key: str, draw_count: int, force: bool) -> Iterator[Store]:
    """Open the checkpoint. At the end, delete it if it is empty, or say what it keeps."""
    is_empty = False
    try:
        with open_store(path, force) as store:
            try:
                yield store
            finally:
                is_empty = store.is_empty
                kept = int(store.finished(key, draw_count).sum())
                if kept:
                    print(
                        f"{kept:,} of {draw_count:,} draws are done. {path} keeps them; run the "
                        "same command again to go on.",
                        file=sys.stderr,
                    )
    finally:
        if is_empty:
            path.unlink()


def _solve_draws(
    options: argparse.Namespace, draws: list[Channels], store: Store, key: str
) -> list[_DrawRecord]:
    """Return each draw's record. Those that an earlier run finished come from the store."""
    records = cast(list[_DrawRecord], list(store.records(key, len(draws))))
    if records:
        print(f"Resuming: {len(records):,} of {len(draws):,} draws are finished.", flush=True)

    seconds_per_start = numpy_seconds(draws[0].sizes, options.method, options.max_iter)
    seconds_per_draw = options.starts * seconds_per_start
    backend = resolve_auto(options.backend, len(draws) * seconds_per_draw)

    with ExitStack() as stack:
        stack.enter_context(announcing_compilation())
        indices: Iterable[int] = range(len(draws))
        if len(draws) > 1:
            display = stack.enter_context(progress_display())
            indices = track(display, indices, len(draws), "Draws")

        for index in indices:
            if index == len(records):
                records.append(_solve_draw(options, draws[index], index, backend))
                store.add(key, index, records[index])
            record = records[index]
            print(
                f"draw {index + 1}: {record['rate']:.6f} bit/s/Hz {record['line']} "
                f"[{arguments.ordinal(index)} of {len(draws):,}]"
            )
    return records


def _solve_draw(
    options: argparse.Namespace, channels: Channels, index: int, backend: Backend
) -> _DrawRecord:
    settings = {name: getattr(options, name) for name in _SOLVER_OPTIONS}
    result = solve(channels, seed=(options.seed, index), backend=backend, **settings)

    is_rounded_afterwards = options.bits is not None and options.rounding != "in-loop"
    is_where_rjd_stopped = options.method == "rjd" and not is_rounded_afterwards
    record = _DrawRecord(
        status="ok",
        rate=result.rate,
        W=_encoded(result.W),
        theta=_encoded(result.theta),
        far=bool(is_where_rjd_stopped and far_from_stationary(result.rate, result.stationarity)),
        line=f"after {result.iterations} iterations ({result.stop_reason})",
    )
    if options.objective == "average":
        record["line"] += f"; average rate {result.average_rate.mean:.4f}"
    if options.ceiling:
        bound = ceiling(
            channels, options.transmission, modulus=options.modulus, backend=options.backend
        )
        record["ceiling"] = bound.rate
        record["line"] += f"; ceiling {bound.rate:.6f}"
    return record


def _encoded(array: ComplexArray) -> str:
    """Return an array's entries as text that JSON can hold, exact to the last bit."""
    return base64.b64encode(array.astype(_STORED_COMPLEX).tobytes()).decode()


def _decoded(text: str) -> ComplexArray:
    """Undo `_encoded`, but for the shape."""
    return np.frombuffer(base64.b64decode(text), _STORED_COMPLEX)


def _take_design(record: _DrawRecord, channels: Channels) -> _SolvedDesign:
    """Take the design out of a record. Its text is dropped, so that it is not held twice."""
    W = _decoded(record["W"]).reshape(channels.L, channels.K, channels.Mb, -1)
    theta = _decoded(record["theta"]).reshape(channels.R, channels.N)
    record["W"] = record["theta"] = ""
    return _SolvedDesign(W, theta, record["rate"])


def _summarise(options: argparse.Namespace, records: list[_DrawRecord]) -> None:
    """Print the means over all draws, and warn if RJD stopped early on some."""
    far_count = sum(record["far"] for record in records)
    if far_count:
        warnings.warn(
            f"rjd stopped far from a stationary point on {far_count} of {len(records)} draws, as "
            "it does at high SNR; --method accelerated should reach a higher rate",
            InputWarning,
            stacklevel=1,
        )

    mean_rate = np.mean([record["rate"] for record in records])
    if options.ceiling:
        mean_ceiling = np.mean([record["ceiling"] for record in records])
        if mean_rate == 0:
            print(f"mean ceiling: {mean_ceiling:.6f} bit/s/Hz; no design exceeds it")
        else:
            gap_percent = 100 * (mean_ceiling / mean_rate - 1)
            print(
                f"mean ceiling: {mean_ceiling:.6f} bit/s/Hz, {gap_percent:.1f}% above the mean "
                "rate; no design exceeds it"
            )
    print(f"mean rate: {mean_rate:.6f} bit/s/Hz ({options.transmission}); wrote {options.out}")
