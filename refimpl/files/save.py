"""Writing channels and designs, whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from refimpl.arguments import InputError
from refimpl.files.source import FORMAT_VERSION, PathLike, open_variables
from refimpl.model.channels import Channels

DESIGN_OUTPUT = ("W", "theta", "rate")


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


def protect_foreign(path: PathLike, written: Iterable[str]) -> None:
    """Refuse to replace a file, unless it is empty or holds only what we write into its kind."""
    if not os.path.exists(path) or os.path.getsize(path) == 0:
        return
    try:
        with open_variables(path) as (variables, _):
            names = set(variables)
    except InputError:
        names = set()
    if "format_version" not in names or names - {"format_version", "draws", *written}:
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
    variables = _stacked(draws, ("D", "G", "S", "var_D", "var_G", "var_S"))
    for name in ("p_max", "noise", "weights", "alpha"):
        variables[name] = getattr(draws[0], name)
        if not all(np.array_equal(getattr(draw, name), variables[name]) for draw in draws):
            raise InputError(f"{name}: expected the same value in every draw of one file")
    _write(path, variables)


def save_designs(path: PathLike, designs: Any) -> None:
    """Write a `Result` or a `Design`, or a sequence of them. Results add the variable `rate`."""
    draws = [designs] if hasattr(designs, "W") else list(designs)
    with_rate = all(hasattr(draw, "rate") for draw in draws)
    _write(path, _stacked(draws, DESIGN_OUTPUT if with_rate else ("W", "theta")))


def _stacked(draws: Sequence[Any], names: Sequence[str]) -> dict[str, Any]:
    if not draws:
        raise InputError("draws: expected at least one, got none")
    variables: dict[str, Any] = {"draws": len(draws), "format_version": FORMAT_VERSION}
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

                # Doubles, since MATLAB's integer arithmetic rounds. Compression adds a checksum.
                doubles = {name: np.asarray(value) * 1.0 for name, value in variables.items()}
                savemat(stream, doubles, do_compression=True)
        try:
            temporary.replace(target)
        except PermissionError:
            raise held_open(target) from None
    finally:
        temporary.unlink(missing_ok=True)
