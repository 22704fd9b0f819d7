"""Reading the files under a study's [designs], and making sure that they are for its channels.

Each design becomes a `Reply`, just like the answer of a user's solver, and is then scored in the
same way. Two things tell whether designs are for the study's channels: the ids of the draws, which
the file or the export's record may hold, and whether each design does best on its own draw.
"""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design, InputError, InputWarning, arguments, rate
from refimpl.arrays import ComplexArray, RealArray
from refimpl.choices import Transmission
from refimpl.files.formats import shapes
from refimpl.files.formats.source import Source, open_variables
from refimpl.files.layouts.layout import DESIGN, Layout, as_written, with_draws_last
from refimpl.files.load_designs import read_designs
from refimpl.model.design import as_design
from refimpl.model.feasible import feasible_set
from validation.harness.user_code.user_solver import Reply
from validation.study.definition.study import DesignFiles, Study
from validation.study.exchange.export import channels_id
from validation.study.exchange.export_record import ExpectedIds, exported_ids
from validation.study.execution.tasks import FromFile

SAME_ID = 1e-7  # both relative and absolute; it admits single precision
TRIED_DRAWS = 12  # on which designs are tried against the wrong channels
# A design that was made for its draw has at least this many times the rate that it has on the next
# draw. Optimised designs have 1.5 and more.
MADE_FOR_ITS_DRAW = 1.1


class _OptionalVariables(NamedTuple):
    """What a design file may hold besides W and theta, each as a vector over its draws."""

    channels_id: RealArray | None
    seconds: RealArray | None


def with_designs(study: Study) -> Study:
    """Return the study with the designs of all its files.

    Each file's key is a hash of its designs, so a changed file is scored again.
    """
    schemes = dict(study.schemes)
    replies_by_key = {}
    for name, scheme in study.schemes.items():
        if not isinstance(scheme, DesignFiles):
            continue
        keys = []
        for point_index, path in enumerate(scheme.paths):
            replies = _read_point(study, path, point_index)
            key = _key(replies)
            keys.append(key)
            replies_by_key[key] = replies
        schemes[name] = DesignFiles(scheme.paths, tuple(keys))
    return replace(study, schemes=schemes, replies=replies_by_key)


def _key(replies: Sequence[Reply]) -> FromFile:
    digest = hashlib.sha256()
    for reply in replies:
        digest.update(repr((reply.failure, reply.seconds)).encode())
        if reply.design is not None:
            digest.update(reply.design.W.tobytes())
            digest.update(reply.design.theta.tobytes())
    return FromFile(digest.hexdigest())


def _no_design(cause: str) -> Reply:
    return Reply(design=None, failure=cause, seconds=np.nan, sources={})


def _read_point(study: Study, path: Path, point_index: int) -> list[Reply]:
    """Return a reply for each of the study's draws, from the design file of one point."""
    if not path.exists():
        return [_no_design(f"there is no file {path.name}")] * study.draws

    optional = _optional_variables(path)
    if optional.channels_id is None:
        expected = exported_ids(path, point_index)
    else:
        expected = ExpectedIds(list(optional.channels_id), is_sure=True)
    _refuse_other_ids(study, path, point_index, expected.ids)

    point = study.points[point_index]
    tried_draws = [study.drawn(point, draw) for draw in range(min(study.draws, TRIED_DRAWS))]
    design_count = len(expected.ids) if expected.ids else study.draws
    replies = _read_replies(path, study.layout, tried_draws[0], design_count, optional.seconds)
    fits = _fit_their_draws(tried_draws, replies, study.solver.transmission)
    _report_doubts(path, expected.is_sure, fits)

    while len(replies) < study.draws:
        replies.append(_no_design(f"{path.name} has no design for this draw"))
    return replies[: study.draws]


# Reading a file


def _optional_variables(path: Path) -> _OptionalVariables:
    with open_variables(path) as (variables, matlab), arguments.passing_nan():
        source = Source(variables, matlab, (), {})
        return _OptionalVariables(_vector(source, "channels_id"), _vector(source, "seconds"))


def _vector(source: Source, name: str) -> RealArray | None:
    """Return a variable as a real vector, or None if the file does not have it."""
    value = source.get(name)
    if value is None:
        return None
    array = shapes.checked(name, value)
    return shapes.parameter(name, array, (array.size,)).real


def _read_replies(
    path: Path, layout: Layout, network: Channels, count: int, seconds: RealArray | None
) -> list[Reply]:
    """Return a reply for each of a file's `count` designs. `network` gives their sizes."""
    with arguments.passing_nan():  # NaN makes one draw fail, and not the whole file.
        design_layout = _design_layout(layout, network, count)
        all_W, all_theta = read_designs(path, [network] * count, None, design_layout)
    times = _times(path, seconds, count)
    return [
        _reply(network, W, theta, time)
        for W, theta, time in zip(all_W, all_theta, times, strict=True)
    ]


def _design_layout(layout: Layout, network: Channels, count: int) -> Layout:
    """Return the layout of a file that holds all of a point's designs.

    Where the study's layout gives the draws no axis, they come last.
    """
    tables = as_written(layout.design, network.R * network.N)
    picked_axes = {axis for table in tables.values() for axis in table.picks}
    picked_sizes = {axis: size for axis, size in layout.sizes.items() if axis in picked_axes}
    with_draws = DESIGN if count > 1 else ()
    return Layout(design=with_draws_last(tables, with_draws), sizes=picked_sizes)


def _times(path: Path, seconds: RealArray | None, count: int) -> RealArray:
    """Return the time of each design, shape (count,). It is NaN if the file gives none."""
    if seconds is None:
        return np.full(count, np.nan)
    if len(seconds) not in (1, count) or np.any(seconds < 0) or np.isinf(seconds).any():
        raise InputError(f"{path}: seconds: expected a time for each of the {count} draws")
    if len(seconds) < count:
        _warn(f"{path.name}: seconds is one number, and is taken as the time of each draw")
    return np.broadcast_to(seconds, count)


def _reply(network: Channels, W: ComplexArray, theta: ComplexArray, seconds: float) -> Reply:
    try:
        design = as_design(network, W, theta)
    except InputError as error:
        return _no_design(str(error))
    return Reply(design=design, failure="", seconds=float(seconds), sources={})


# Making sure that the designs are for the study's channels


def _refuse_other_ids(study: Study, path: Path, point_index: int, ids: Sequence[float]) -> None:
    """Refuse a file whose draws have other ids than the study's draws have now."""
    point = study.points[point_index]
    for draw, expected_id in enumerate(ids[: study.draws]):
        present_id = channels_id(study.drawn(point, draw))
        if not np.isclose(expected_id, present_id, rtol=SAME_ID, atol=SAME_ID):
            raise InputError(
                f"{path}: was made for other channels than point {point_index} has now (counted "
                "from 0), as after a change of the seed, the settings or the sweep. Export again, "
                "and solve the new files"
            )


def _fit_their_draws(
    draws: Sequence[Channels], replies: Sequence[Reply], transmission: Transmission
) -> bool:
    """Say whether designs do better on their own draws than on the next, or cannot be tried."""
    pairs = [
        (channels, reply.design)
        for channels, reply in zip(draws, replies, strict=False)
        if reply.design is not None
    ]
    if len(pairs) < 2:
        return True

    own_draws = [channels for channels, _ in pairs]
    next_draws = own_draws[1:] + own_draws[:1]
    designs = [feasible_set(channels, modulus="free").project(design) for channels, design in pairs]
    on_own_draws = _total_rate(own_draws, designs, transmission)
    on_next_draws = _total_rate(next_draws, designs, transmission)
    is_no_better = on_own_draws < MADE_FOR_ITS_DRAW * on_next_draws
    return not is_no_better


def _total_rate(
    draws: Sequence[Channels], designs: Sequence[Design], transmission: Transmission
) -> float:
    return sum(
        rate(channels, design.W, design.theta, transmission)
        for channels, design in zip(draws, designs, strict=True)
    )


def _report_doubts(path: Path, ids_are_sure: bool, designs_fit: bool) -> None:
    """Warn if either the ids or the rates leave a doubt, and refuse the file if both do."""
    if not ids_are_sure and not designs_fit:
        raise InputError(
            f"{path}: seems to be for other channels, as its designs do no better on their own "
            "draws than on others. Export again, and solve the new files. If they are right, save "
            "the channel file's variable channels_id with them"
        )
    if not ids_are_sure:
        _warn(
            f"{path.name}: we cannot be sure that these designs are for these channels; save the "
            "channel file's variable channels_id with them"
        )
    elif not designs_fit:
        _warn(
            f"{path.name}: its designs do no better on their own draws than on others; check the "
            "conjugations, the order of the draws, and which export they were made for"
        )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
