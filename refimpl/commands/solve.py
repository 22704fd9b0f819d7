"""`python -m refimpl solve CHANNELS --out DESIGN`."""

import argparse
import base64
import hashlib
import sys
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refimpl import Channels, InputWarning, arguments, ceiling, memory, solve
from refimpl.api import METHODS, OBJECTIVES, ROUNDINGS
from refimpl.arrays import ComplexArray
from refimpl.ascent.stationarity import far_from_stationary
from refimpl.backends import announcing_compilation, for_batch, numpy_seconds
from refimpl.choices import Backend
from refimpl.commands.design_output import prepare_output
from refimpl.commands.reading import (
    KINDS,
    add_backend_option,
    add_file_options,
    add_force_option,
    add_modulus_option,
    read_channel_file,
)
from refimpl.files.save import is_matlab
from refimpl.files.storage.checkpoint import Record, Store, open_store
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal.progress import progress_display, track

HELP = "solve each draw in a channel file, and print the rates"
_PASSED_ON = "method transmission streams bits starts tol max_iter".split()  # noqa: SIM905
_PASSED_ON += ["rounding", "objective", "modulus"]
_MEANINGS = {
    "noncoherent": "each AP sends its own symbols. Most cell-free work is --transmission coherent",
    "coherent": "all APs send the same symbols",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("channels", help=KINDS)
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


class _Solved(NamedTuple):
    W: ComplexArray
    theta: ComplexArray
    rate: float


def _key(options: argparse.Namespace, draws: list[Channels]) -> str:
    """Hash all that the results depend on: the options, the channels and our code."""
    given = [getattr(options, n) for n in (*_PASSED_ON, "seed", "ceiling", "backend")]
    digest = hashlib.sha256(repr((given, draws[0].sizes)).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    for value in (value for channels in draws for value in vars(channels).values()):
        digest.update(np.asarray(value).tobytes())
    return digest.hexdigest()[:32]


def _solve_draw(
    options: argparse.Namespace, channels: Channels, index: int, backend: Backend
) -> Record:
    settings = {name: getattr(options, name) for name in _PASSED_ON}
    result = solve(channels, seed=(options.seed, index), backend=backend, **settings)
    is_rjd = options.method == "rjd" and (options.rounding == "in-loop" or options.bits is None)
    record: Record = {
        "status": "ok",
        "rate": result.rate,
        "W": base64.b64encode(result.W.astype("<c16").tobytes()).decode(),
        "theta": base64.b64encode(result.theta.astype("<c16").tobytes()).decode(),
        "far": bool(is_rjd and far_from_stationary(result.rate, result.stationarity)),
        "line": f"after {result.iterations} iterations ({result.stop_reason})",
    }
    if options.objective == "average":
        record["line"] += f"; average rate {result.average_rate.mean:.4f}"
    if options.ceiling:
        terms = {"modulus": options.modulus, "backend": options.backend}
        record["ceiling"] = ceiling(channels, options.transmission, **terms).rate
        record["line"] += f"; ceiling {record['ceiling']:.6f}"
    return record


def _unpacked(record: Record, ch: Channels) -> _Solved:
    W, theta = (np.frombuffer(base64.b64decode(record.pop(n)), "<c16") for n in ("W", "theta"))
    return _Solved(W.reshape(ch.L, ch.K, ch.Mb, -1), theta.reshape(ch.R, ch.N), record["rate"])


def _solve_each(
    options: argparse.Namespace, draws: list[Channels], store: Store, key: str
) -> list[Record]:
    """Return each draw's record. Those that an earlier run finished come from the store."""
    records = list(store.records(key, len(draws)))
    if records:
        print(f"Resuming: {len(records):,} of {len(draws):,} draws are finished.", flush=True)
    each = options.starts * numpy_seconds(draws[0].sizes, options.method, options.max_iter)
    backend = for_batch(options.backend, len(draws) * each)
    with ExitStack() as stack:
        stack.enter_context(announcing_compilation())
        indices: Iterable[int] = range(len(draws))
        if len(draws) > 1:
            indices = track(stack.enter_context(progress_display()), indices, len(draws), "Draws")
        for index in indices:
            if index == len(records):
                records.append(_solve_draw(options, draws[index], index, backend))
                store.add(key, index, records[index])
            print(
                f"draw {index + 1}: {records[index]['rate']:.6f} bit/s/Hz {records[index]['line']} "
                f"[{arguments.ordinal(index)} of {len(draws):,}]"
            )
    return records


def _summarise(options: argparse.Namespace, records: list[Record]) -> None:
    if count := sum(record["far"] for record in records):
        warnings.warn(
            f"rjd stopped far from a stationary point on {count} of {len(records)} draws, as it "
            f"does at high SNR; --method accelerated should reach a higher rate",
            InputWarning,
            stacklevel=1,
        )
    mean = np.mean([record["rate"] for record in records])
    if options.ceiling:
        top = np.mean([record["ceiling"] for record in records])
        gap = f", {100 * (top / mean - 1):.1f}% above the mean rate" if mean else ""
        print(f"mean ceiling: {top:.6f} bit/s/Hz{gap}; no design exceeds it")
    print(f"mean rate: {mean:.6f} bit/s/Hz ({options.transmission}); wrote {options.out}")


def run(options: argparse.Namespace) -> int:
    """Solve, print and write. Until the file is written, finished draws are kept beside it."""
    is_matlab(options.out)
    read = read_channel_file(options)
    draws, ch = read.draws, read.draws[0]
    if options.streams is not None:
        arguments.whole("streams", options.streams, 1, ch.Mu)
    output = prepare_output(options, read)
    if options.ceiling:
        memory.require_for_ceiling((ch if ch.alpha else ch.without_irs()).sizes)
    meaning = _MEANINGS[options.transmission] if ch.L > 1 else "with one AP both are the same"
    print(f"Transmission is {options.transmission}: {meaning}.", flush=True)
    key, partial = _key(options, draws), Path(f"{options.out}.partial")
    is_needed = True
    try:
        with open_store(partial, options.force) as store:
            try:
                records = _solve_each(options, draws, store, key)
                output.save([_unpacked(record, ch) for record in records])
                store.forget(key)
            finally:
                is_needed = not store.is_empty
                if kept := int(store.finished(key, len(draws)).sum()):
                    advice = f"{partial} keeps them; run the same command again to go on"
                    print(f"{kept:,} of {len(draws):,} draws are done. {advice}.", file=sys.stderr)
    finally:
        if not is_needed:
            partial.unlink()
    _summarise(options, records)
    return 0
