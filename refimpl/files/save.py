"""Writing channels and designs, whole or not at all."""

import re
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.source import (
    CASCADED_VERSION,
    CONSTRAINTS_VERSION,
    OWN_DESIGNS,
    PathLike,
)
from refimpl.files.layouts.layout import DESIGN, Table, as_written, read_layout
from refimpl.files.layouts.write_arrays import (
    check_nothing_is_lost,
    check_writable,
    in_their_layout,
)
from refimpl.files.storage.ownership import check_replaceable, held_open, move_aside, stamp
from refimpl.model.channels import Channels, has_manuscripts_constraints, listed_draws
from refimpl.model.design import Design, has_free_moduli, listed_designs


def is_matlab(path: PathLike) -> bool:
    """Say whether an output's name asks for .mat, and not for .npz."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise InputError(f"{path}: expected a name that ends in .npz or .mat")
    return suffix == ".mat"


def save_channels(path: PathLike, channels: Channels | Sequence[Channels]) -> None:
    """Write one draw or many to a file, with the shapes and units of `Channels`.

    Parameters
    ----------
    path : str or path
        A name that ends in .npz or .mat.
    channels : Channels or list of Channels
        The draws must share their sizes, power limits, noise, weights and alpha.
        Several draws get one more axis, in front.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> refimpl.save_channels("channels.npz", refimpl.Scenario().draws(5))
    >>> np.load("channels.npz")["D"].shape
    (5, 6, 4, 4, 2)
    """
    write(path, channel_variables(listed_draws("channels", channels)))


def channel_variables(draws: Sequence[Channels]) -> dict[str, Any]:
    """Return the variables of a channel file in our own layout."""
    is_cascaded = any(draw.cascaded is not None for draw in draws)
    links = ("D", "cascaded") if is_cascaded else ("D", "G", "S")
    variables = _stacked(draws, (*links, *(f"var_{link}" for link in links)))
    variables["format_version"] = CASCADED_VERSION if is_cascaded else 1
    shared = ["p_max", "noise", "weights", "alpha"]
    if not all(map(has_manuscripts_constraints, draws)):
        variables["format_version"] = CONSTRAINTS_VERSION
        variables["serving"] = _stacked(draws, ["serving"])["serving"]
        shared.insert(0, "power_limit")
    for name in shared:
        variables[name] = getattr(draws[0], name)
        if not all(np.array_equal(getattr(draw, name), variables[name]) for draw in draws):
            raise InputError(f"{name}: expected the same value in every draw of one file")
    return variables


def save_designs(path: PathLike, designs: Any, layout: PathLike | None = None) -> None:
    """Write one design or many to a file.

    Parameters
    ----------
    path : str or path
        A name that ends in .npz or .mat.
    designs : Result, Design, (W, theta), or a list of them
        W has the shape (L, K, Mb, d), and theta (R, N). Several designs get one more axis, in
        front. Results add the variable `rate`, in bit/s/Hz.
    layout : str or path, optional
        A layout file with a table for W. It gives the names, axes and conjugation to write.

    Examples
    --------
    >>> import numpy as np, refimpl
    >>> refimpl.save_designs("design.npz", (np.ones((6, 4, 4, 2)), np.ones((3, 20))))
    >>> np.load("design.npz")["theta"].shape
    (3, 20)
    """
    draws = [_checked_design(design) for design in listed_designs("designs", designs)]
    given = read_layout(layout)
    variables = design_variables(draws, given.design, given.sizes, is_matlab(path))
    for draw in draws:
        problem = getattr(draw, "_problem", None)  # A Result knows it, and a Design does not.
        alpha = problem.channels.alpha if problem else None
        is_coherent = problem is not None and problem.transmission == "coherent"
        check_nothing_is_lost(
            given.design,
            free_moduli=has_free_moduli(draw.theta, alpha),
            coherent_aps=len(draw.W) > 1 and is_coherent,
        )
    write(path, variables)


def _checked_design(design: Any) -> Any:
    """Refuse arrays that can be no design. Without the channels, only their axes can be checked."""
    if design.theta is None:  # There is no IRS.
        design = Design(design.W, np.zeros((0, 0)))
    with arguments.passing_nan():  # NaN marks a draw on which a solver failed.
        arguments.complex_array("W", design.W, ("L", "K", "Mb", "d"))
        theta = arguments.numbers("theta", design.theta)
    if theta.ndim > 2:
        raise InputError(f"theta: expected shape (R, N), got {theta.shape}")
    return design


def design_variables(
    draws: Sequence[Any], tables: Mapping[str, Table], sizes: Mapping[str, int], matlab: bool
) -> dict[str, Any]:
    """Return the variables of a design file. `sizes` has the lengths of the axes under [pick]."""
    with_rate = all(hasattr(draw, "rate") for draw in draws)
    variables = _stacked(draws, OWN_DESIGNS if with_rate else ("W", "theta"))
    if not tables:
        return variables
    arrays, sizes = {}, dict(sizes)
    for name, role in DESIGN.items():
        arrays[name] = arguments.complex_array(name, [getattr(d, name) for d in draws], role.axes)
        sizes |= dict(zip(role.axes, arrays[name].shape, strict=True))
    check_writable(tables := as_written(tables, sizes["R"] * sizes["N"]), sizes, matlab)
    variables = {"layout_version": 1.0} | ({"rate": variables["rate"]} if with_rate else {})
    for name, table in tables.items():
        variables |= in_their_layout(table, arrays[name], sizes)
    return variables


def _for_matlab(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Nest "struct.field", and give doubles, since MATLAB's integer arithmetic rounds."""
    nested: dict[str, Any] = {}
    for name, value in variables.items():
        *structs, field = re.split("[./]", name)
        inner = nested
        for struct in structs:
            inner = inner.setdefault(struct, {})
        inner[field] = value if isinstance(value, str) else np.asarray(value) * 1.0
    return nested


def _stacked(draws: Sequence[Any], names: Sequence[str]) -> dict[str, Any]:
    if not draws:
        raise InputError("draws: expected at least one, got none")
    variables: dict[str, Any] = {"draws": len(draws), "format_version": 1}
    for name in names:
        values = [getattr(draw, name) for draw in draws]
        if len(shapes := {np.shape(value) for value in values}) > 1:
            raise InputError(f"{name}: expected one shape in every draw, got {sorted(shapes)}")
        variables[name] = np.array(values) if len(draws) > 1 else values[0]
    return variables


def write(path: PathLike, variables: dict[str, Any], author: str = "script") -> None:
    """Write a file, with a stamp that names the command."""
    matlab, target = is_matlab(path), Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("w+b") as stream:
            if not matlab:
                np.savez(stream, **variables)
            else:
                from scipy.io import savemat

                vectors = "column" if "layout_version" in variables else "row"
                content = _for_matlab(variables)  # compression adds a checksum
                savemat(
                    stream, content, do_compression=True, oned_as=vectors, long_field_names=True
                )
            stamp(stream, author, matlab)
        try:
            temporary.replace(target)
        except PermissionError:
            raise held_open(target) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_output(path: PathLike, variables: dict[str, Any], command: str, force: bool) -> None:
    """Write a command's file, unless one that it may not replace is in the way."""
    if check_replaceable(path, command, force):
        move_aside(path)
    write(path, variables, command)
