"""`--export`: a study's channels as files, with a record that tells which designs fit them."""

import csv
import hashlib
import io
import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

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
from validation.study.definition.sweep import Study

POINTS, RECORD, RECORD_VERSION = "points.csv", "export.json", 1
_KIND = "irs-cellfree export"
_SINCE = "only_channels_since"  # a time; null once the folder has held other channels
_SIZES = ("L", "R", "K", "Mb", "Mu", "N")


def channels_id(channels: Channels) -> float:
    """Return a number that tells draws apart. Unlike a hash, it survives rounding."""
    total = 0.0
    for rank, (name, value) in enumerate(sorted(vars(channels).items()), 2):
        if name == "power_limit":
            value = POWER_LIMITS.index(value)
        if norm := np.linalg.norm(entries := np.ravel(value)):
            turns = np.exp(1j * np.sqrt(rank) * np.arange(1, entries.size + 1) ** 2)
            total += (entries @ turns).real / norm + np.log(norm) / np.sqrt(rank)
    return float(total)


def read_record(folder: Path) -> dict[str, Any] | None:
    """Return the record of the export into a folder, if it has one."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        return None
    if record["format_version"] > RECORD_VERSION:
        raise InputError(f"{folder / RECORD}: needs a newer release of irs-cellfree")
    return record


def exported_ids(path: Path, point: int) -> tuple[list[float], bool]:
    """Return the ids that were last exported to a design's folder, or its parent, before it.

    Also say whether it must be for those: it is newer, and the folder never held other channels.
    """
    record = read_record(path.parent) or read_record(path.resolve().parent.parent)
    if record is None:
        return [], False
    own, since = checksum(path), record.get(_SINCE)
    ids = next((past for past in record["earlier"] if own in past["files"]), record)["channels_id"]
    if point >= len(ids):
        return [], False
    return ids[point], since is not None and path.stat().st_mtime >= since


def _earlier(folder: Path, record: dict[str, Any] | None, ours: Sequence[Path]) -> list[Any]:
    """Tie the files that are in the folder now to the channels that are about to be replaced."""
    earlier = record["earlier"] if record else []
    paths = (p for pattern in ("*", "*/*") for p in folder.glob(pattern) if p.is_file())
    files = {checksum(path) for path in paths if path not in ours}
    files -= {file for past in earlier for file in past["files"]}
    ids = record["channels_id"] if record else []
    return earlier + [{"files": sorted(files), "channels_id": ids}] * bool(files)


def _check_folder(
    folder: Path, paths: Sequence[Path], record: dict[str, Any] | None, force: bool
) -> None:
    for path in paths:
        check_replaceable(path, "export", force)
    is_ours = {RECORD: record, POINTS: record and record[POINTS] == checksum(folder / POINTS)}
    for name in (name for name in is_ours if (folder / name).exists() and not is_ours[name]):
        if not force:
            raise InputError(
                f"{folder / name}: exists, and is not an unchanged output of an export; move it, "
                "give --force to replace it, or choose another folder"
            )


def export(study: Study, folder: Path, force: bool) -> None:
    """Write each point's draws, and the list of the points."""
    paths = [folder / f"channels_{index}.mat" for index in range(len(study.points))]
    ours, record = [*paths, folder / POINTS, folder / RECORD], read_record(folder)
    protect_inputs(ours, study.inputs)
    _check_folder(folder, paths, record, force)
    read = study.file.arranged if study.file else Arranged({}, {}, set())
    for point in study.points:  # whatever the layout cannot hold shows before anything is written
        first = study.drawn(point, 0)
        size = 3 * memory.COMPLEX * study.draws * first.sizes.entries
        memory.require(size, f"draws = {study.draws:,}", "exporting a point")
        exported_variables([first], study.layout, read)
    table, ids = io.StringIO(), []
    writer = csv.writer(table, lineterminator="\n")
    fixed = [name for name in _SIZES if name not in study.sweep]
    writer.writerow(["point", "file", *study.sweep, "draws", *fixed, "transmission"])
    earlier, began = _earlier(folder, record, ours), time.time()
    for index, (point, path) in enumerate(zip(study.points, paths, strict=True)):
        draws = [study.drawn(point, draw) for draw in range(study.draws)]
        ids.append(list(map(channels_id, draws)))
        variables = exported_variables(draws, study.layout, read)
        write(path, variables | {"channels_id": ids[-1]}, "export")
        sizes = [getattr(draws[0], name) for name in fixed]
        row = [index, path.name, *point.values(), study.draws, *sizes, study.solver.transmission]
        writer.writerow(map(as_text, row))
    listed = table.getvalue().encode()
    is_same = record is None or record["channels_id"] == ids
    since = (record or {}).get(_SINCE, began) if is_same else None
    record = {"kind": _KIND, "format_version": RECORD_VERSION, "channels_id": ids, _SINCE: since}
    record |= {POINTS: hashlib.sha256(listed).hexdigest(), "earlier": earlier}
    with uninterrupted():
        (folder / POINTS).write_bytes(listed)
        (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")
    for path in set(folder.glob("channels_*.mat")) - set(paths):  # of a longer sweep
        if is_unchanged(path, "export") and path.resolve() not in map(Path.resolve, study.inputs):
            path.unlink()
    print(f"Wrote {len(paths)} channel files into {folder}, with {POINTS}. Nothing was solved.")
