"""The audit's section on the constraints: each power limit, each cluster and each element."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from refimpl import Channels, Design
from refimpl.model.constraints import PER_ANTENNA, TOTAL
from refimpl.model.design import FEASIBILITY, modulus_error
from validation.audit.measurements import DrawRecord, Request
from validation.report import document as doc
from validation.report.blocks import Block, Cell

MOST_LISTED = 10  # places at fault
_ELEMENT_COLUMNS = (
    "IRS",
    "Least modulus",
    "Largest modulus",
    "Off the grid (rad)",
    "Elements at fault",
    "Status",
)


def _status(passed: bool) -> Cell:
    return doc.badge("pass" if passed else "fail")


def _of_all_draws(records: Sequence[DrawRecord]) -> str:
    """Return the sentence that opens a caption. A single draw needs none."""
    return "The worst of all draws. " if len(records) > 1 else ""


def _places(is_at_fault: NDArray[np.bool_]) -> str:
    """List the first entries of a matrix that are at fault, counted from 1."""
    places = [f"({row + 1}, {column + 1})" for row, column in np.argwhere(is_at_fault)]
    ending = ", …" if len(places) > MOST_LISTED else "."
    return ", ".join(places[:MOST_LISTED]) + ending


def _names_of_limits(channels: Channels) -> tuple[str, Sequence[str | int]]:
    """Return the heading of the first column, and its entry for each limit."""
    if channels.power_limit == TOTAL:
        return "AP", ["All together"]
    if channels.power_limit == PER_ANTENNA:
        antennas = np.ndindex(channels.L, channels.Mb)
        return "AP, antenna", [f"{ap + 1}, {antenna + 1}" for ap, antenna in antennas]
    return "AP", range(1, channels.L + 1)


def _power_table(channels: Channels, records: Sequence[DrawRecord]) -> Block:
    """Put the power under each limit against that limit."""
    heading, names = _names_of_limits(channels)
    powers = np.max([record["limit_powers"] for record in records], axis=0)
    rows = []
    for name, power, limit in zip(names, powers, channels.p_max.ravel(), strict=True):
        used = f"{100 * power / limit:.4f}%"
        status = _status(power / limit - 1 <= FEASIBILITY)
        rows.append((name, doc.number(power, 7), doc.number(limit, 7), used, status))
    columns = (heading, "Power (W)", "Limit (W)", "Used", "Status")
    return doc.table(columns, rows, _of_all_draws(records))


def _serving_aps(draws: Sequence[Channels], user: int) -> str:
    """List the APs that may serve a user, counted from 1."""
    masks = np.array([channels.serving[:, user] for channels in draws])
    if (masks != masks[0]).any():
        return "differ between draws"
    if not masks[0].any():
        return "none"
    return ", ".join(str(ap + 1) for ap in np.flatnonzero(masks[0]))


def _cluster_blocks(draws: Sequence[Channels], records: Sequence[DrawRecord]) -> list[Block]:
    """Show what each user gets from APs outside its cluster, if the network has clusters."""
    if not any(channels.has_clusters for channels in draws):
        return []
    outside = np.max([record["outside_clusters"] for record in records], axis=0)  # (L, K)
    rows = []
    for user, amplitude in enumerate(outside.max(axis=0)):
        status = _status(amplitude <= FEASIBILITY)
        rows.append((user + 1, _serving_aps(draws, user), amplitude, status))
    columns = ("User", "Its APs", "Largest amplitude from another AP", "Status")
    caption = f"{_of_all_draws(records)}Amplitudes are relative to the root of the power limit."
    blocks: list[Block] = [doc.table(columns, rows, caption)]

    if outside.max() > FEASIBILITY:
        places = _places(outside > FEASIBILITY)
        blocks.append(doc.text(places, "Outside the clusters, as (AP, user):"))
    return blocks


def _element_blocks(
    channels: Channels, records: Sequence[DrawRecord], request: Request
) -> list[Block]:
    """Put each IRS's moduli and phases against those allowed, if the network has any elements."""
    moduli = np.array([record["moduli"] for record in records])  # (draws, R, N)
    if moduli.size == 0:
        return []
    # These three have the shape (R, N).
    off_modulus = modulus_error(moduli, channels.alpha, request.modulus).max(axis=0)
    off_grid = np.max([record["off_grid"] for record in records], axis=0)
    is_at_fault = np.maximum(off_modulus, off_grid) > FEASIBILITY

    rows = [
        (
            r + 1,
            f"{moduli[:, r].min():.7f}",
            f"{moduli[:, r].max():.7f}",
            "–" if request.bits is None else off_grid[r].max(),
            f"{is_at_fault[r].sum()} of {channels.N}",
            _status(not is_at_fault[r].any()),
        )
        for r in range(channels.R)
    ]
    caption = f"{_of_all_draws(records)}α = {channels.alpha:g}; results.json lists every element."
    blocks: list[Block] = [doc.table(_ELEMENT_COLUMNS, rows, caption)]

    none_is_too_large = moduli.max() <= channels.alpha * (1 + FEASIBILITY)
    if request.modulus == "fixed" and none_is_too_large and off_modulus.max() > FEASIBILITY:
        advice = "No modulus is above α. If smaller ones are allowed, give --modulus free."
        blocks.append(doc.text(advice))
    if is_at_fault.any():
        blocks.append(doc.text(_places(is_at_fault), "At fault, as (IRS, element):"))
    return blocks


def constraint_blocks(
    draws: Sequence[Channels], records: Sequence[DrawRecord], request: Request
) -> list[Block]:
    """Put the design against each of its constraints."""
    return [
        doc.heading("Constraints", 1, "constraints"),
        _power_table(draws[0], records),
        *_cluster_blocks(draws, records),
        *_element_blocks(draws[0], records, request),
    ]


def unstated_cluster_blocks(draws: Sequence[Channels], designs: Sequence[Design]) -> list[Block]:
    """Point out a design that seems to keep to clusters, if the channels state none."""
    if draws[0].L == 1 or any(channels.has_clusters for channels in draws):
        return []
    is_zero = np.array([~design.W.any(axis=(2, 3)) for design in designs])  # (draws, L, K)
    if not is_zero.any():
        return []
    body = (
        f"Of its {is_zero.size:,} precoders from one AP to one user, {is_zero.sum():,} are all "
        "zero. The ceiling and what is left to gain come from a comparison that lets every AP "
        "serve every user, so they may be too high for your network. To state the clusters, save "
        "a variable serving in the channel file. It has a row for each AP and a column for each "
        "user, with 1 where that AP may serve that user, and 0 elsewhere. A layout file can "
        "state it too, as in serving = [[1, 0], [0, 1]]."
    )
    return [doc.text(body, "The design may be for serving clusters, but none were given.")]
