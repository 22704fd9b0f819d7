"""Saving channels and designs as .npz or .mat files, which are written whole or not at all."""

import re
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import ArrayLike

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray
from refimpl.files.formats.source import PathLike
from refimpl.files.formats.versions import (
    CASCADED_VERSION,
    CONSTRAINTS_VERSION,
    FIRST_VERSION,
    LAYOUT_VERSION,
)
from refimpl.files.layouts.layout import DESIGN, as_written, read_layout
from refimpl.files.layouts.tables import Table
from refimpl.files.layouts.write_arrays import (
    check_nothing_is_lost,
    check_writable,
    in_their_layout,
)
from refimpl.files.storage.ownership import check_replaceable, held_open, move_aside
from refimpl.files.storage.stamps import stamp
from refimpl.model.channels import Channels, has_manuscripts_constraints, listed_draws
from refimpl.model.design import Design, has_free_moduli, listed_designs


class DesignLike(Protocol):
    """A `Design`, a `Result` or the like. If it has a `rate` too, that is saved with it."""

    @property
    def W(self) -> ComplexArray: ...

    @property
    def theta(self) -> ComplexArray: ...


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


def format_version_for(draws: Sequence[Channels]) -> int:
    """Return the lowest version of our format that holds these draws."""
    if not all(map(has_manuscripts_constraints, draws)):
        return CONSTRAINTS_VERSION
    if any(draw.cascaded is not None for draw in draws):
        return CASCADED_VERSION
    return FIRST_VERSION


def channel_variables(draws: Sequence[Channels]) -> dict[str, ArrayLike]:
    """Return the variables of a channel file in our own format."""
    is_cascaded = any(draw.cascaded is not None for draw in draws)
    links = ["D", "cascaded"] if is_cascaded else ["D", "G", "S"]
    by_draw = links + [f"var_{link}" for link in links]
    shared = ["p_max", "noise", "weights", "alpha"]

    version = format_version_for(draws)
    if version >= CONSTRAINTS_VERSION:
        by_draw.append("serving")
        shared.insert(0, "power_limit")

    variables = _stacked_variables(draws, by_draw, version)
    for name in shared:
        value = getattr(draws[0], name)
        if not all(np.array_equal(getattr(draw, name), value) for draw in draws):
            raise InputError(f"{name}: expected the same value in every draw of one file")
        variables[name] = value
    return variables


def _stacked_variables(
    draws: Sequence[object], names: Sequence[str], version: int
) -> dict[str, ArrayLike]:
    """Return a file's variables for these fields of the draws. One draw gets no axis of draws."""
    if not draws:
        raise InputError("draws: expected at least one, got none")
    variables: dict[str, ArrayLike] = {"draws": len(draws), "format_version": version}
    for name in names:
        values = [getattr(draw, name) for draw in draws]
        shapes = {np.shape(value) for value in values}
        if len(shapes) > 1:
            raise InputError(f"{name}: expected one shape in every draw, got {sorted(shapes)}")
        variables[name] = np.array(values) if len(draws) > 1 else values[0]
    return variables


def save_designs(path: PathLike, designs: object, layout: PathLike | None = None) -> None:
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
    checked = [_checked_design(design) for design in listed_designs("designs", designs)]
    user_layout = read_layout(layout)
    variables = design_variables(checked, user_layout.design, user_layout.sizes, is_matlab(path))
    for design in checked:
        _check_layout_holds(design, user_layout.design)
    write(path, variables)


def _checked_design(design: DesignLike) -> DesignLike:
    """Refuse arrays that can be no design. Without the channels, only their axes can be checked."""
    if design.theta is None:  # There is no IRS.
        design = Design(design.W, np.zeros((0, 0)))
    with arguments.passing_nan():  # NaN marks a draw on which a solver failed.
        arguments.complex_array("W", design.W, ("L", "K", "Mb", "d"))
        theta = arguments.numbers("theta", design.theta)
    if theta.ndim > 2:
        raise InputError(f"theta: expected shape (R, N), got {theta.shape}")
    return design


def _check_layout_holds(design: DesignLike, tables: Mapping[str, Table]) -> None:
    """Refuse a layout that would lose some of what gives this design its rate."""
    problem = getattr(design, "_problem", None)  # A Result knows it, and a Design does not.
    alpha = None if problem is None else problem.channels.alpha
    is_coherent = problem is not None and problem.transmission == "coherent"
    has_several_aps = len(design.W) > 1
    check_nothing_is_lost(
        tables,
        free_moduli=has_free_moduli(design.theta, alpha),
        coherent_aps=has_several_aps and is_coherent,
    )


def design_variables(
    designs: Sequence[DesignLike],
    tables: Mapping[str, Table],
    sizes: Mapping[str, int],
    matlab: bool,
) -> dict[str, ArrayLike]:
    """Return the variables of a design file: in these tables, or without any in our own format.

    `sizes` has the lengths of the axes under [pick].
    """
    names = ["W", "theta"]
    if all(hasattr(design, "rate") for design in designs):
        names.append("rate")
    in_our_format = _stacked_variables(designs, names, FIRST_VERSION)
    if not tables:
        return in_our_format

    arrays = {}
    sizes = dict(sizes)
    for name, role in DESIGN.items():
        by_draw = [getattr(design, name) for design in designs]
        arrays[name] = arguments.complex_array(name, by_draw, role.axes)
        sizes.update(zip(role.axes, arrays[name].shape, strict=True))
    tables = as_written(tables, sizes["R"] * sizes["N"])
    check_writable(tables, sizes, matlab)

    variables: dict[str, ArrayLike] = {"layout_version": LAYOUT_VERSION}
    if "rate" in in_our_format:
        variables["rate"] = in_our_format["rate"]
    for name, table in tables.items():
        variables.update(in_their_layout(table, arrays[name], sizes))
    return variables


def write(path: PathLike, variables: Mapping[str, ArrayLike], author: str = "script") -> None:
    """Write a file, with a stamp that names the command. It gets its name once it is whole."""
    matlab = is_matlab(path)
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("w+b") as stream:
            if matlab:
                _write_mat(stream, variables)
            else:
                # mypy takes the variables for a value of the keyword allow_pickle.
                np.savez(stream, **variables)  # type: ignore[arg-type]
            stamp(stream, author, matlab)
        try:
            temporary.replace(target)
        except PermissionError:
            raise held_open(target) from None
    finally:
        temporary.unlink(missing_ok=True)


def _write_mat(stream: BinaryIO, variables: Mapping[str, ArrayLike]) -> None:
    """Write a MATLAB v7 file. Vectors are columns in a user's layout, and rows in our format."""
    from scipy.io import savemat

    savemat(
        stream,
        _for_matlab(variables),
        do_compression=True,  # which adds a checksum
        oned_as="column" if "layout_version" in variables else "row",
        long_field_names=True,
    )


def _for_matlab(variables: Mapping[str, ArrayLike]) -> dict[str, object]:
    """Nest "struct.field", and give doubles, since MATLAB's integer arithmetic rounds."""
    top_level: dict[str, Any] = {}
    for name, value in variables.items():
        *struct_names, field = re.split("[./]", name)
        struct = top_level
        for struct_name in struct_names:
            struct = struct.setdefault(struct_name, {})
        struct[field] = value if isinstance(value, str) else np.asarray(value) * 1.0
    return top_level


def write_output(
    path: PathLike, variables: Mapping[str, ArrayLike], command: str, force: bool
) -> None:
    """Write a command's file, unless one that it may not replace is in the way."""
    if check_replaceable(path, command, force):
        move_aside(path)
    write(path, variables, command)
