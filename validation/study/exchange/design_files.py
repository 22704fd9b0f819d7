"""Reading the files under a study's [designs], and making sure that they are for its channels."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from refimpl import Channels, Design, InputError, InputWarning, arguments, rate
from refimpl.arrays import RealArray
from refimpl.choices import Transmission
from refimpl.files.formats import shapes
from refimpl.files.formats.source import Source, open_variables
from refimpl.files.layouts.layout import DESIGN, Layout, as_written, with_draws_last
from refimpl.files.load_designs import read_designs
from refimpl.model.design import as_design
from refimpl.model.feasible import feasible_set
from validation.harness.user_code.user_solver import Reply
from validation.study.definition.sweep import DesignFiles, Study
from validation.study.exchange.export import channels_id, exported_ids
from validation.study.execution.tasks import FromFile

SAME_ID = 1e-7  # relative; admits single precision
TRIED_DRAWS = 12
MADE_FOR_ITS_DRAW = 1.1  # times the rate on the next draw; optimised designs have 1.5 and more
_AGAIN = "Export again, and solve the new files"


def _extras(path: Path) -> list[RealArray | None]:
    """Return the optional variables channels_id and seconds, as vectors."""
    with open_variables(path) as (variables, matlab), arguments.passing_nan():
        source, found = Source(variables, matlab, (), {}), []
        for name in ("channels_id", "seconds"):
            value = source.get(name)
            if value is not None:
                value = shapes.checked(name, value)
                value = shapes.parameter(name, value, (value.size,)).real
            found.append(value)
        return found


def _times(path: Path, seconds: RealArray | None, count: int) -> RealArray:
    if seconds is None:
        return np.full(count, np.nan)
    if len(seconds) not in (1, count) or np.any(seconds < 0) or np.isinf(seconds).any():
        raise InputError(f"{path}: seconds: expected a time for each of the {count} draws")
    if len(seconds) < count:
        message = f"{path.name}: seconds is one number, and is taken as the time of each draw"
        warnings.warn(message, InputWarning, stacklevel=1)
    return np.broadcast_to(seconds, count)


def _layout(layout: Layout, first: Channels, count: int) -> Layout:
    """One file holds a point's designs, with the draws last if the layout gives them no axis."""
    tables = as_written(layout.design, first.R * first.N)
    picked = {
        n: size for n, size in layout.sizes.items() if any(n in t.picks for t in tables.values())
    }
    return Layout(design=with_draws_last(tables, DESIGN if count > 1 else ()), sizes=picked)


def _is_made_for(
    draws: Sequence[Channels], replies: Sequence[Reply], transmission: Transmission
) -> bool:
    """Say whether designs do better on their own draws than on the next, or cannot be tried."""
    pairs = [(ch, r.design) for ch, r in zip(draws, replies, strict=False) if r.design is not None]
    if len(pairs) < 2:
        return True
    channels = [ch for ch, _ in pairs]
    designs: list[Design] = [feasible_set(ch, modulus="free").project(own) for ch, own in pairs]
    own, other = (
        sum(rate(ch, *design, transmission) for ch, design in zip(order, designs, strict=True))
        for order in (channels, channels[1:] + channels[:1])
    )
    return not own < MADE_FOR_ITS_DRAW * other


def _reply(channels: Channels, W: RealArray, theta: RealArray, seconds: float) -> Reply:
    try:
        return Reply(as_design(channels, W, theta), "", float(seconds), {})
    except InputError as error:
        return Reply(None, str(error), np.nan, {})


def _read_point(study: Study, path: Path, index: int) -> list[Reply]:
    """Return a reply for each of the study's draws."""
    missing = [Reply(None, f"{path.name} has no design for this draw", np.nan, {})] * study.draws
    if not path.exists():
        return [missing[0]._replace(failure=f"there is no file {path.name}")] * study.draws
    stated, seconds = _extras(path)
    ids, is_sure = exported_ids(path, index) if stated is None else (list(stated), True)
    count, point = len(ids) or study.draws, study.points[index]
    for draw, given in enumerate(ids[: study.draws]):
        if not np.isclose(given, channels_id(study.drawn(point, draw)), SAME_ID, SAME_ID):
            raise InputError(
                f"{path}: was made for other channels than point {index} has now (counted from 0), "
                f"as after a change of the seed, the settings or the sweep. {_AGAIN}"
            )
    draws = [study.drawn(point, draw) for draw in range(min(study.draws, TRIED_DRAWS))]
    with arguments.passing_nan():
        W, theta = read_designs(
            path, draws[:1] * count, None, _layout(study.layout, draws[0], count)
        )
    times = _times(path, seconds, count)
    replies = [_reply(draws[0], *parts) for parts in zip(W, theta, times, strict=True)]
    fits = _is_made_for(draws, replies, study.solver.transmission)
    no_better = "its designs do no better on their own draws than on others"
    remedy = "save the channel file's variable channels_id with them"
    if not is_sure and not fits:
        raise InputError(
            f"{path}: seems to be for other channels, as {no_better}. {_AGAIN}. If they are right, "
            f"{remedy}"
        )
    if not is_sure:
        message = (
            f"{path.name}: we cannot be sure that these designs are for these channels; {remedy}"
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    elif not fits:
        doubts = "the conjugations, the order of the draws, and which export they were made for"
        message = f"{path.name}: {no_better}; check {doubts}"
        warnings.warn(message, InputWarning, stacklevel=1)
    return (replies + missing)[: study.draws]


def _key(replies: Sequence[Reply]) -> FromFile:
    digest = hashlib.sha256()
    for reply in replies:
        digest.update(repr((reply.failure, reply.seconds)).encode())
        for array in reply.design or ():
            digest.update(array.tobytes())
    return FromFile(digest.hexdigest())


def with_designs(study: Study) -> Study:
    """Read every design file. A changed one gets a new key, and so is scored again."""
    schemes, replies = dict(study.schemes), dict[FromFile, list[Reply]]()
    for name, files in study.schemes.items():
        if isinstance(files, DesignFiles):
            read = [_read_point(study, path, index) for index, path in enumerate(files.paths)]
            schemes[name] = files._replace(keys=(keys := tuple(map(_key, read))))
            replies |= dict(zip(keys, read, strict=True))
    return replace(study, schemes=schemes, replies=replies)
