"""`--export`: a study's channels as files, for a solver that runs elsewhere.

The folder gets a .mat file with each point's draws, points.csv with a list of the points, and a
record that later tells which designs fit these channels; see `export_record`.
"""

import csv
import io
import json
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from refimpl import Channels, InputError, memory
from refimpl.files.exported import exported_variables
from refimpl.files.layouts.read_arrays import Arranged
from refimpl.files.save import write
from refimpl.files.storage.ownership import check_replaceable, is_unchanged, protect_inputs
from refimpl.model.constraints import POWER_LIMITS
from refimpl.terminal.interrupts import uninterrupted
from validation.harness.user_code.checksums import checksum
from validation.report.document import as_text
from validation.study.definition.study import Point, Study
from validation.study.exchange.export_record import (
    RECORD,
    ExportRecord,
    earlier_exports,
    new_record,
    read_record,
)

POINTS = "points.csv"
_SIZES = ("L", "R", "K", "Mb", "Mu", "N")
_COPIES_IN_MEMORY = 3  # The memory must have room for a point's draws this many times over.


def channels_id(channels: Channels) -> float:
    """Return a number that tells draws apart. Unlike a hash, it survives rounding.

    Each field adds a term for its direction, which is its projection on a fixed chirp, and one for
    its norm. Both depend on the field's rank in the order of the names.
    """
    total = 0.0
    for rank, (name, value) in enumerate(sorted(vars(channels).items()), start=2):
        if name == "power_limit":
            value = POWER_LIMITS.index(value)
        entries = np.ravel(value)
        norm = np.linalg.norm(entries)
        if norm:
            chirp = np.exp(1j * np.sqrt(rank) * np.arange(1, entries.size + 1) ** 2)
            total += (entries @ chirp).real / norm + np.log(norm) / np.sqrt(rank)
    return float(total)


def export(study: Study, folder: Path, force: bool) -> None:
    """Write each point's draws, the list of the points, and the record."""
    channel_files = [folder / f"channels_{index}.mat" for index in range(len(study.points))]
    all_files = [*channel_files, folder / POINTS, folder / RECORD]
    previous = read_record(folder)

    # Whatever can be refused is refused before anything is written.
    protect_inputs(all_files, study.inputs)
    _check_folder(folder, channel_files, previous, force)
    sizes = [_checked_sizes(study, point) for point in study.points]

    earlier = earlier_exports(folder, previous, all_files)
    began = time.time()
    ids = []
    for point, path in zip(study.points, channel_files, strict=True):
        ids.append(_write_point(study, point, path))

    points_csv = _points_csv(study, channel_files, sizes)
    record = new_record(ids, points_csv, began, previous, earlier)
    with uninterrupted():
        (folder / POINTS).write_bytes(points_csv)
        (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")

    _remove_surplus_files(folder, channel_files, study.inputs)
    count = len(channel_files)
    print(f"Wrote {count} channel files into {folder}, with {POINTS}. Nothing was solved.")


def _check_folder(
    folder: Path, channel_files: Sequence[Path], previous: ExportRecord | None, force: bool
) -> None:
    """Refuse to replace any file that is not an unchanged output of an export, unless forced."""
    for path in channel_files:
        check_replaceable(path, "export", force)

    is_ours = {
        RECORD: previous is not None,
        POINTS: previous is not None and previous["points.csv"] == checksum(folder / POINTS),
    }
    for name in (RECORD, POINTS):
        if (folder / name).exists() and not is_ours[name] and not force:
            raise InputError(
                f"{folder / name}: exists, and is not an unchanged output of an export; move it, "
                "give --force to replace it, or choose another folder"
            )


def _checked_sizes(study: Study, point: Point) -> dict[str, int]:
    """Return the sizes of a point's network, if both the memory and the layout can hold it."""
    first_draw = study.drawn(point, 0)
    needed_bytes = _COPIES_IN_MEMORY * memory.COMPLEX * study.draws * first_draw.sizes.entries
    memory.require(needed_bytes, f"draws = {study.draws:,}", "exporting a point")
    exported_variables([first_draw], study.layout, _arrangement(study))
    return {name: getattr(first_draw, name) for name in _SIZES}


def _arrangement(study: Study) -> Arranged:
    """Return how the arrays lay in the study's channel file, so that an export can follow it."""
    return study.file.arranged if study.file else Arranged({}, {}, set())


def _write_point(study: Study, point: Point, path: Path) -> list[float]:
    """Write a point's draws into one file, and return their ids."""
    draws = [study.drawn(point, draw) for draw in range(study.draws)]
    ids = [channels_id(channels) for channels in draws]
    variables = exported_variables(draws, study.layout, _arrangement(study))
    write(path, variables | {"channels_id": ids}, "export")
    return ids


def _points_csv(
    study: Study, channel_files: Sequence[Path], sizes: Sequence[dict[str, int]]
) -> bytes:
    """Return the content of points.csv, which has each point's file, settings and sizes."""
    unswept_sizes = [name for name in _SIZES if name not in study.sweep]
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["point", "file", *study.sweep, "draws", *unswept_sizes, "transmission"])
    for index, point in enumerate(study.points):
        line = [index, channel_files[index].name, *point.values(), study.draws]
        line += [sizes[index][name] for name in unswept_sizes]
        line.append(study.solver.transmission)
        writer.writerow(map(as_text, line))
    return table.getvalue().encode()


def _remove_surplus_files(
    folder: Path, channel_files: Sequence[Path], inputs: Sequence[Path]
) -> None:
    """Remove the channel files of an earlier, longer sweep, but no input and no changed file."""
    input_files = {path.resolve() for path in inputs}
    for path in set(folder.glob("channels_*.mat")) - set(channel_files):
        if is_unchanged(path, "export") and path.resolve() not in input_files:
            path.unlink()
