"""Writing channels and designs, whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.arranged import check_writable, in_their_layout
from refimpl.files.layout import DESIGN, Table, read_layout
from refimpl.files.source import FORMAT_VERSION, OWN_DESIGNS, PathLike, is_own, open_variables
from refimpl.model.channels import Channels


def protect_inputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is a folder, or that is one of the inputs under any name."""
    existing = [path for path in inputs if path is not None and os.path.exists(path)]
    for output in outputs:
        if os.path.isdir(output):
            raise InputError(f"{output}: is a folder, so it cannot be written")
        if os.path.exists(output) and any(os.path.samefile(output, path) for path in existing):
            raise InputError(
                f"{output}: is an input, and would be overwritten; choose another --out"
            )


def protect_foreign(path: PathLike, written: Iterable[str], tables: Iterable[Table] = ()) -> None:
    """Refuse to replace a file, unless it is empty or holds only what we write into its kind."""
    if not os.path.exists(path) or os.path.getsize(path) == 0:
        return
    try:
        with open_variables(path) as (variables, _):
            names = set(variables)
    except InputError:
        names = set()
    arranged = {"layout_version", "rate", *(table.variable for table in tables)}
    if not is_own(names, written) and not ("layout_version" in names and names <= arranged):
        raise InputError(
            f"{path}: exists, and is not an earlier output of this command; move it, or choose "
            "another --out"
        )


def held_open(path: PathLike) -> InputError:
    """Return the error for a file that could not be replaced."""
    return InputError(
        f"{path}: cannot be replaced, so nothing was changed. Close it in any program that has it "
        "open, check that it is not read-only, and run again"
    )


def check_suffix(path: PathLike) -> str:
    """Return the output format that a name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise InputError(f"{path}: expected a name that ends in .npz or .mat")
    return suffix


def save_channels(path: PathLike, channels: Channels | Sequence[Channels]) -> None:
    """Write one draw or many. The draws must share p_max, noise, weights and alpha."""
    draws = [channels] if isinstance(channels, Channels) else list(channels)
    is_cascaded = any(draw.cascaded is not None for draw in draws)
    links = ("D", "cascaded") if is_cascaded else ("D", "G", "S")
    variables = _stacked(draws, (*links, *(f"var_{link}" for link in links)))
    variables["format_version"] = FORMAT_VERSION if is_cascaded else 1
    for name in ("p_max", "noise", "weights", "alpha"):
        variables[name] = getattr(draws[0], name)
        if not all(np.array_equal(getattr(draw, name), variables[name]) for draw in draws):
            raise InputError(f"{name}: expected the same value in every draw of one file")
    _write(path, variables)


def save_designs(path: PathLike, designs: Any, layout: PathLike | None = None) -> None:
    """Write a `Result` or a `Design`, or a sequence of them. Results add the variable `rate`.

    A `layout` that has a table for W gives the names, axes and conjugation to write.
    """
    write_designs(path, designs, read_layout(layout).design)


def write_designs(path: PathLike, designs: Any, tables: Mapping[str, Table]) -> None:
    """Do the work of `save_designs`."""
    draws = [designs] if hasattr(designs, "W") else list(designs)
    with_rate = all(hasattr(draw, "rate") for draw in draws)
    variables = _stacked(draws, OWN_DESIGNS if with_rate else ("W", "theta"))
    if tables:
        arrays = {name: np.array([getattr(draw, name) for draw in draws]) for name in DESIGN}
        sizes: dict[str, int] = {}
        for name, role in DESIGN.items():
            sizes |= dict(
                zip(
                    role.axes,
                    arguments.complex_array(name, arrays[name], role.axes).shape,
                    strict=True,
                )
            )
        check_writable(tables, sizes, check_suffix(path) == ".mat")
        variables = {"layout_version": 1.0} | ({"rate": variables["rate"]} if with_rate else {})
        variables |= {t.variable: in_their_layout(t, arrays[name]) for name, t in tables.items()}
    _write(path, variables)


def _for_matlab(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Nest "struct.field", and give doubles, since MATLAB's integer arithmetic rounds."""
    nested: dict[str, Any] = {}
    for name, value in variables.items():
        *structs, field = name.split(".")
        inner = nested
        for struct in structs:
            inner = inner.setdefault(struct, {})
        inner[field] = np.asarray(value) * 1.0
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


def _write(path: PathLike, variables: dict[str, Any]) -> None:
    suffix, target = check_suffix(path), Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as stream:
            if suffix == ".npz":
                np.savez(stream, **variables)
            else:
                from scipy.io import savemat

                vectors = "column" if "layout_version" in variables else "row"
                content = _for_matlab(variables)  # compression adds a checksum
                savemat(
                    stream, content, do_compression=True, oned_as=vectors, long_field_names=True
                )
        try:
            temporary.replace(target)
        except PermissionError:
            raise held_open(target) from None
    finally:
        temporary.unlink(missing_ok=True)
