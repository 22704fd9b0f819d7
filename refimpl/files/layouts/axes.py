"""Fitting named axes, such as "K (L Mb) draws", to the arrays in a file.

MATLAB drops trailing axes of length 1 and keeps vectors as matrices, so a shape can fit its axes in
more than one way. All the arrays together must leave exactly one.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import einops
import numpy as np

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.shapes import Array, describe, is_vector, padded
from refimpl.files.formats.source import NARROWBAND
from refimpl.files.formats.variables import check_size

Axes = tuple[tuple[str, ...], ...]  # the names merged into each axis; none for an axis of length 1
Shape = tuple[int, ...]
PARTS = "parts"  # the axis of length 2 that holds the real part, then the imaginary
_SURPLUS = f"Real and imaginary parts go on an axis called {PARTS}. {NARROWBAND}"


class Stored(NamedTuple):
    """A variable with the axes that a layout gives it. `counted` are those its role has."""

    place: str
    value: Array
    axes: Axes
    counted: tuple[str, ...]
    matlab: bool
    cell_axes: int | None = None
    by_file: Array | None = None  # in a folder, each file's value; `value` is the first


class Fit(NamedTuple):
    """The length of each of a variable's axes, and how many of them are a cell's own."""

    lengths: Shape
    cell_axes: int


def parse_axes(text: str, valid: Sequence[str], twice: Sequence[str] = ()) -> Axes:
    """Read axes in einops' notation. Commas may part the names, and any letter case will do.

    An axis may be given `twice` if it has only those names.
    """
    if "?" in text:
        raise InputError(f"{text!r} is not complete; put one of {', '.join(valid)} for each ?")
    if not re.fullmatch(r"(?:\([\w\s,]+\)|[\w\s,])*", text):
        raise InputError(f'expected names such as "K (L Mb) draws", got {text!r}')
    spelled, axes = {name.lower(): name for name in valid}, []
    for part in re.findall(r"\([^)]*\)|\w+", text):
        names = [name for name in re.findall(r"\w+", part) if name != "1"]
        for name in (name for name in names if name.lower() not in spelled):
            raise InputError(
                f"this array has no axis '{name}'. {arguments.suggestion(name, valid)} The model "
                f"is narrowband: for an extra axis, choose one index under [pick], as in {name} = 0"
            )
        axes.append(tuple(spelled[name.lower()] for name in names))
    once = [name for group in dict.fromkeys(axes) for name in group]
    surplus = any(axes.count(group) > 1 + (set(group) <= set(twice)) for group in axes if group)
    if len(once) > len(set(once)) or surplus:
        raise InputError(
            f"{text!r} repeats a name; only theta may, as a diagonal matrix, and W's antennas, "
            'with unit = "covariance"'
        )
    return tuple(axes)


def write_axes(axes: Sequence[tuple[str, ...]]) -> str:
    """Undo `parse_axes`."""
    return " ".join(f"({' '.join(g)})" if len(g) > 1 else g[0] if g else "1" for g in axes)


def levels(value: Array) -> list[Shape]:
    """Return the shape of each cell from the outside in, then that of the numbers."""
    return [value.shape, *(levels(value.flat[0]) if value.dtype == object else [])]


def _level_fit(shape: Shape, count: int, matlab: bool) -> Shape | None:
    if count <= 1 and is_vector(shape):
        return padded((math.prod(shape),), count)
    return padded(shape, count) if matlab or len(shape) >= count else None


def _fits(stored: Stored) -> Iterator[Fit]:
    shapes, total = levels(stored.value), len(stored.axes)
    for cuts in itertools.combinations_with_replacement(range(total + 1), len(shapes) - 1):
        counts = np.diff([0, *cuts, total])
        parts = [_level_fit(*pair, stored.matlab) for pair in zip(shapes, counts, strict=True)]
        if None not in parts and (not cuts or stored.cell_axes in (None, cuts[-1])):
            yield Fit(tuple(n for part in parts for n in part or ()), cuts[-1] if cuts else 0)


def _solve(
    variables: Sequence[Stored], fits: Sequence[Fit], given: Mapping[str, int], origin: str
) -> dict[str, int] | str:
    """Return the size of every named axis, or else say which lengths contradict each other."""
    sizes, origins = dict(given), dict.fromkeys(given, origin) | {PARTS: "any complex array"}
    facts: list[tuple[tuple[str, ...], int, str]] = []
    for stored, fit in zip(variables, fits, strict=True):
        facts += [(*pair, stored.place) for pair in zip(stored.axes, fit.lengths, strict=True)]
        absent = set(stored.counted) - {"draws", *itertools.chain(*stored.axes)}
        facts += [((name,), 1, f"{stored.place}, which leaves it out") for name in sorted(absent)]
    while facts:
        ready = [f for f in facts if f[1] == 1 or len(set(f[0]) - set(sizes)) <= 1]
        if not ready:
            group, length, place = facts[0]
            return (
                f"{place}: {write_axes([group])} = {length} leaves the sizes open; give one under "
                f"[sizes], as in {next(name for name in group if name not in sizes)} = 2"
            )
        group, length, place = ready[0]
        facts.remove(ready[0])
        known = [name for name in group if name in sizes]
        product, open_names = math.prod(sizes[name] for name in known), set(group) - set(known)
        if length % product or (not open_names and length != product):
            but = " and ".join(f"{name} = {sizes[name]} in {origins[name]}" for name in known)
            return f"{write_axes([group])} has length {length} in {place}" + (
                but and f", but {but}"
            )
        sizes |= dict.fromkeys(open_names, length // product)
        origins |= dict.fromkeys(open_names, place)
    return sizes


def settle(
    variables: Sequence[Stored], given: Mapping[str, int], origin: str
) -> tuple[dict[str, int], Sequence[Fit]]:
    """Return the sizes and each variable's fit. `origin` says where the `given` sizes are from."""
    options = [list({fit.lengths: fit for fit in _fits(stored)}.values()) for stored in variables]
    for stored, own in zip(variables, options, strict=True):
        if not own:
            surplus = sum(n > 1 for shape in levels(stored.value) for n in shape) > len(stored.axes)
            raise InputError(
                f'{stored.place}: the axes "{write_axes(stored.axes)}" do not fit '
                f"{describe(stored.value)}{f'. {_SURPLUS}' * surplus}"
            )
    tried = [(_solve(variables, fits, given, origin), fits) for fits in itertools.product(*options)]
    solved = [(sizes, fits) for sizes, fits in tried if isinstance(sizes, dict)]
    shapes = ", ".join(f"{s.place} has {describe(s.value)}" for s in variables)
    if not solved:
        causes = [str(cause) for cause, _ in tried]
        raise InputError(f"{next((c for c in causes if 'sizes open' in c), causes[0])} ({shapes})")
    if differing := [n for n in solved[0][0] if len({sizes[n] for sizes, _ in solved}) > 1]:
        readings = (", ".join(f"{n} = {sizes[n]}" for n in differing) for sizes, _ in solved)
        raise InputError(
            f"the axes fit as {' or as '.join(readings)} ({shapes}); give these sizes under "
            "[sizes], or say with cell_axes how many of the axes are the cell's own"
        )
    return solved[0]


def _numbers(value: Array) -> Array:
    return np.array([_numbers(inner) for inner in value.flat]) if value.dtype == object else value


def _pattern(axes: Axes, ours: Sequence[str]) -> tuple[str, str]:
    """Return einops' two sides. Axes that the file lacks have length 1."""
    named = set(itertools.chain(*axes))
    return write_axes(axes), " ".join(name if name in named else "1" for name in ours)


def _rearranged(array: Array, sides: Sequence[str], sizes: Mapping[str, int]) -> Array:
    """Call einops, under names that it accepts whatever the user chose."""
    pattern = re.sub(r"[^\W\d]\w*", r"x\g<0>x", " -> ".join(sides))
    return einops.rearrange(array, pattern, **{f"x{name}x": n for name, n in sizes.items()})


def to_ours(stored: Stored, fit: Fit, sizes: Mapping[str, int], ours: Sequence[str]) -> Array:
    """Return a variable with our axes, in our order."""
    if stored.by_file is None:
        array, axes = _numbers(stored.value).reshape(fit.lengths), list(stored.axes)
    else:
        array, axes = _numbers(stored.by_file).reshape(-1, *fit.lengths), [("draws",), *stored.axes]
    while twice := [group for group in axes if group and axes.count(group) == 2]:
        pair = [index for index, group in enumerate(axes) if group == twice[0]]
        diagonal = np.diagonal(array, 0, *pair)
        if np.count_nonzero(diagonal) != np.count_nonzero(array):
            raise InputError(f"{stored.place}: must be diagonal, but has other entries")
        array, axes = diagonal, [*(group for group in axes if group != twice[0]), twice[0]]
    if not axes:
        return array.reshape((1,) * len(ours))
    used = {name: sizes[name] for name in itertools.chain(*axes)}
    return _rearranged(array, _pattern(tuple(axes), ours), used)


def to_theirs(array: Array, ours: Sequence[str], axes: Axes) -> Array:
    """Undo `to_ours`. The axes that the layout leaves out must have length 1."""
    once = tuple(group for group in dict.fromkeys(axes) if group)
    array = _rearranged(array, _pattern(once, ours)[::-1], {}) if once else array
    lengths = [array.shape[once.index(group)] if group else 1 for group in axes]
    check_size("theta as a diagonal matrix", lengths)
    result = np.zeros(lengths, array.dtype)
    grid = np.indices(array.shape, sparse=True)
    result[tuple(grid[once.index(group)] if group else 0 for group in axes)] = (
        array if once else array.item()
    )
    return result
