"""Loading designs from a file or a folder, in our layout or the author's own."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from refimpl.arguments import InputError, InputWarning
from refimpl.files.contents import suspect_arrays
from refimpl.files.formats.folders import draw_files, open_data, unused_names
from refimpl.files.formats.source import (
    OWN_DESIGNS,
    PathLike,
    has_layout_version,
    is_own,
    named_source,
)
from refimpl.files.layouts import native
from refimpl.files.layouts.layout import ANGLES, Layout, as_written, read_layout
from refimpl.files.layouts.read_arrays import read_tables
from refimpl.model.channels import Channels, draws_of_one_network
from refimpl.model.design import Design, as_design

DESIGN_VARIABLES = ("W", "theta", "draws")


def load_designs(
    path: PathLike,
    channels: Channels | Sequence[Channels],
    names: Mapping[str, str] | None = None,
    layout: PathLike | None = None,
) -> list[Design]:
    """Read one design for each draw of the channels.

    Parameters
    ----------
    path : str or path
        A file or a folder with W, shape (L, K, Mb, d), and theta, shape (R, N).
        With many draws, both have one more axis, in front.
    channels : Channels or list of Channels
        The draws that the designs are for. Their sizes settle the shapes.
    names : dict, optional
        The file's name for each of our variables, as in {"W": "F"}.
    layout : str or path, optional
        A layout file, which describes arrays with other axes. docs/files.md explains it.

    Returns
    -------
    list of Design
        One for each draw.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario().draw()
    >>> refimpl.save_designs("design.npz", refimpl.solve(channels, max_iter=1))
    >>> refimpl.load_designs("design.npz", channels)[0].theta.shape
    (3, 20)
    """
    draws = draws_of_one_network("channels", channels)
    W, theta = read_designs(path, draws, names, read_layout(layout))
    return [as_design(*parts) for parts in zip(draws, W, theta, strict=True)]


def read_designs(
    path: PathLike, draws: Sequence[Channels], names: Mapping[str, str] | None, layout: Layout
) -> tuple[Any, Any]:
    """Return W and theta, each by draw."""
    files, ch = draw_files(path), draws[0]
    if Path(path).is_dir() and len(files) != len(draws):
        raise InputError(f"{path}: holds {len(files)} files, for {len(draws)} draws")
    if layout.design:
        with open_data(files[0], path) as (variables, _):
            is_ours = is_own(variables, OWN_DESIGNS)
            if has_layout_version(variables):
                layout = replace(layout, design=as_written(layout.design, ch.R * ch.N))
            unused = unused_names(variables, path, layout.variables)
        if names and not is_ours:
            raise InputError(f"{path}: --map: the layout names W and theta already")
        if not is_ours:
            return _arranged_designs(path, draws, layout, unused)
    W, theta = [], []
    for file in files:
        with open_data(file, path) as (variables, matlab):
            source = named_source(variables, matlab, DESIGN_VARIABLES, ["W"], names)
            arrays = native.design_arrays(source, ch, len(draws) // len(files))
            theirs = (source.locate(name) or name for name in ("W", "theta"))
            suspect_arrays.question_parts(dict(zip(theirs, arrays, strict=True)), variables)
        W += list(arrays[0])
        theta += list(arrays[1])
    return W, theta


def _arranged_designs(
    path: PathLike, draws: Sequence[Channels], layout: Layout, unused: set[str]
) -> tuple[Any, Any]:
    ch, count, tables = draws[0], len(draws), layout.design
    if bool(ch.R * ch.N) != ("theta" in tables):
        has = (
            "have IRSs, but the layout has no" if ch.R * ch.N else "have no IRS, but the layout has"
        )
        raise InputError(f"{path}: the channels {has} [theta]")
    if Path(path) not in (table.path(path) for table in tables.values()):
        message = f"{path} is not used: the layout takes the design from {tables['W'].file}"
        warnings.warn(message, InputWarning, stacklevel=2)
    sizes = {name: size for name, size in ch.sizes._asdict().items() if size} | {"draws": count}
    arrays = read_tables(tables, path, layout.sizes | sizes, "the channels").arrays
    suspect_arrays.question_parts({t.variable: arrays[n] for n, t in tables.items()}, unused)
    theta = arrays.get("theta", np.zeros((count, ch.R, ch.N)))
    if "theta" in arrays and tables["theta"].unit in ANGLES:
        theta = theta * np.array([draw.alpha for draw in draws])[:, None, None]
    return arrays["W"], theta
