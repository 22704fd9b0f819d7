"""export.json, the record by which we tell which channels a file of designs was made for.

It holds the id of every exported draw; `export.channels_id` computes those. A new export may
replace the channels while old designs still lie in the folder. So the record also ties each file
that was there to the channels that were there with it.
"""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict, cast

from refimpl import InputError
from validation.harness.user_code.checksums import checksum

RECORD = "export.json"
RECORD_VERSION = 1
_KIND = "irs-cellfree export"

Ids = list[list[float]]  # by point, and then by draw


class EarlierExport(TypedDict):
    """Channels that a later export replaced, and the files that were in the folder with them."""

    files: list[str]  # their checksums
    channels_id: Ids


# One key is no identifier, so this cannot be written as a class.
ExportRecord = TypedDict(
    "ExportRecord",
    {
        "kind": str,
        "format_version": int,
        "channels_id": Ids,
        # The time of the first export. It is None once the folder has held other channels.
        "only_channels_since": NotRequired[float | None],
        "points.csv": str,  # the checksum of that file
        "earlier": list[EarlierExport],
    },
)


class ExpectedIds(NamedTuple):
    """The ids of the draws that a file of designs seems to be for. They are empty if unknown."""

    ids: list[float]
    is_sure: bool  # whether it must be for those


def read_record(folder: Path) -> ExportRecord | None:
    """Return the record of the export into a folder, if it has one."""
    try:
        content = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        return None
    if content["format_version"] > RECORD_VERSION:
        raise InputError(f"{folder / RECORD}: needs a newer release of irs-cellfree")
    return cast(ExportRecord, content)


def earlier_exports(
    folder: Path, record: ExportRecord | None, export_files: Collection[Path]
) -> list[EarlierExport]:
    """Tie the files that are in the folder now to the channels that are about to be replaced.

    `export_files` are those that the new export will write, which hold no designs.
    """
    earlier = [] if record is None else record["earlier"]
    paths = [*folder.glob("*"), *folder.glob("*/*")]
    present = {checksum(path) for path in paths if path.is_file() and path not in export_files}
    already_tied = {file for export in earlier for file in export["files"]}
    new_files = present - already_tied
    if not new_files:
        return earlier

    ids = [] if record is None else record["channels_id"]
    return [*earlier, EarlierExport(files=sorted(new_files), channels_id=ids)]


def new_record(
    ids: Ids,
    points_csv: bytes,
    began: float,
    previous: ExportRecord | None,
    earlier: list[EarlierExport],
) -> ExportRecord:
    """Return the record of an export that `began` at some time, and follows the `previous` one."""
    since: float | None
    if previous is None:
        since = began
    elif previous["channels_id"] == ids:
        since = previous.get("only_channels_since", began)
    else:
        since = None
    return {
        "kind": _KIND,
        "format_version": RECORD_VERSION,
        "channels_id": ids,
        "only_channels_since": since,
        "points.csv": hashlib.sha256(points_csv).hexdigest(),
        "earlier": earlier,
    }


def exported_ids(design_file: Path, point_index: int) -> ExpectedIds:
    """Return the ids that were last exported before a design file, to its folder or the parent.

    It is sure to be for those if it is newer than they are, and the folder never held others.
    """
    record = read_record(design_file.parent)
    if record is None:
        record = read_record(design_file.resolve().parent.parent)
    if record is None:
        return ExpectedIds([], is_sure=False)

    ids = _ids_beside(record, checksum(design_file))
    if point_index >= len(ids):
        return ExpectedIds([], is_sure=False)
    since = record.get("only_channels_since")
    is_sure = since is not None and design_file.stat().st_mtime >= since
    return ExpectedIds(ids[point_index], is_sure)


def _ids_beside(record: ExportRecord, file_checksum: str) -> Ids:
    """Return the ids of the channels that a file is tied to, or else of the present ones."""
    for export in record["earlier"]:
        if file_checksum in export["files"]:
            return export["channels_id"]
    return record["channels_id"]
