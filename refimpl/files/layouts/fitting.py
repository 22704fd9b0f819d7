"""Working out the network's sizes from the shapes of a file's arrays and their named axes.

MATLAB drops trailing axes of length 1 and keeps vectors as matrices, and the axes of a cell are
shared between the cell and its contents. So one shape can fit its axes in several ways. We try
every combination of the arrays' fits, and all those that are consistent must give the same sizes.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from refimpl.arguments import InputError
from refimpl.files.formats.advice import PICK_A_SUBCARRIER
from refimpl.files.formats.shapes import describe, is_vector, nested_shapes, padded
from refimpl.files.formats.variables import Array, Shape
from refimpl.files.layouts.axes import PARTS, Axes, Axis, names_in, write_axes, write_axis


class Stored(NamedTuple):
    """A variable as it is stored, with the axes that a layout gives it."""

    place: str  # its name in messages, as in "[direct] Hd"
    value: Array
    axes: Axes
    role_axes: tuple[str, ...] = ()  # Those of them that `axes` leaves out have length 1.
    matlab: bool = False
    is_struct_field: bool = False
    cell_axes: int | None = None  # how many of the axes are a cell's own, if the layout says
    by_file: Array | None = None  # in a folder, each file's value; `value` is the first


class Fit(NamedTuple):
    """The length of each of a variable's axes, and how many of them are a cell's own."""

    lengths: Shape
    cell_axes: int


class Solution(NamedTuple):
    """The size of every named axis, and how each variable fits them."""

    sizes: dict[str, int]
    fits: Sequence[Fit]


class KnownSizes(NamedTuple):
    """Sizes that are known beforehand, and where messages say that they are from."""

    sizes: Mapping[str, int]
    origin: str


class AmbiguousAxesError(InputError):
    """Shapes that fit their axes with more than one set of sizes."""


class _Equation(NamedTuple):
    """The sizes of the names in an axis multiply to the length that it has at some place."""

    axis: Axis
    length: int
    place: str


class _Failure(NamedTuple):
    """Why a combination of fits gives no sizes: it leaves some open, or contradicts itself."""

    message: str
    leaves_sizes_open: bool = False


def fit_axes(variables: Sequence[Stored], known: KnownSizes) -> Solution:
    """Return the one set of sizes that all the variables fit. Refuse them if there is not one."""
    possible_fits = [_distinct_fits(stored) for stored in variables]

    solutions = []
    failures = []
    for fits in itertools.product(*possible_fits):
        outcome = _solve(_equations(variables, fits), known)
        if isinstance(outcome, _Failure):
            failures.append(outcome)
        else:
            solutions.append(Solution(outcome, fits))

    shapes = ", ".join(f"{stored.place} has {describe(stored.value)}" for stored in variables)
    if not solutions:
        # A failure that the user can put right by giving a size is the one to report.
        reported = [failure for failure in failures if failure.leaves_sizes_open] + failures
        raise InputError(f"{reported[0].message} ({shapes})")
    _refuse_different_sizes(solutions, shapes)
    return solutions[0]


def _refuse_different_sizes(solutions: Sequence[Solution], shapes: str) -> None:
    """Refuse solutions that disagree, and list the sizes in which they do."""
    differing = [
        name
        for name, size in solutions[0].sizes.items()
        if any(solution.sizes[name] != size for solution in solutions)
    ]
    if not differing:
        return
    alternatives = [
        ", ".join(f"{name} = {solution.sizes[name]}" for name in differing)
        for solution in solutions
    ]
    raise AmbiguousAxesError(
        f"the axes fit as {' or as '.join(alternatives)} ({shapes}); give these sizes under "
        "[sizes], or say with cell_axes how many of the axes are the cell's own"
    )


def _distinct_fits(stored: Stored) -> list[Fit]:
    """Return a variable's fits that differ in their lengths. Refuse it if it has none."""
    by_lengths = {fit.lengths: fit for fit in _fits(stored)}
    if by_lengths:
        return list(by_lengths.values())

    message = (
        f'{stored.place}: the axes "{write_axes(stored.axes)}" do not fit {describe(stored.value)}'
    )
    long_axes = sum(length > 1 for shape in nested_shapes(stored.value) for length in shape)
    if long_axes > len(stored.axes):
        raise InputError(
            f"{message}. Real and imaginary parts go on an axis called {PARTS}. {PICK_A_SUBCARRIER}"
        )
    raise InputError(message)


def _fits(stored: Stored) -> Iterator[Fit]:
    """Yield a fit for each way to share the axes among a variable's cells and its numbers."""
    shapes = nested_shapes(stored.value)
    axis_count = len(stored.axes)
    cell_depth = len(shapes) - 1

    # Each cut is the number of axes that are used up when one level of cell ends.
    for cuts in itertools.combinations_with_replacement(range(axis_count + 1), cell_depth):
        cell_axes = cuts[-1] if cuts else 0
        if cuts and stored.cell_axes not in (None, cell_axes):
            continue

        lengths: list[int] = []
        for shape, (start, end) in zip(
            shapes, itertools.pairwise([0, *cuts, axis_count]), strict=True
        ):
            level_lengths = _as_axes(shape, end - start, stored.matlab)
            if level_lengths is None:
                break
            lengths += level_lengths
        else:
            yield Fit(tuple(lengths), cell_axes)


def _as_axes(shape: Shape, count: int, matlab: bool) -> Shape | None:
    """Return a shape as the lengths of `count` axes, or None if it cannot be that."""
    if count <= 1 and is_vector(shape):  # A row or a column fits a single axis.
        return padded((math.prod(shape),), count)
    if len(shape) < count and not matlab:  # Only MATLAB drops axes.
        return None
    return padded(shape, count)


def _equations(variables: Sequence[Stored], fits: Sequence[Fit]) -> list[_Equation]:
    """Return all that these fits say about the sizes."""
    equations = []
    for stored, fit in zip(variables, fits, strict=True):
        for axis, length in zip(stored.axes, fit.lengths, strict=True):
            equations.append(_Equation(axis, length, stored.place))

        # An array without an axis of draws serves all draws, so it says nothing of their number.
        left_out = set(stored.role_axes) - {"draws", *names_in(stored.axes)}
        for name in sorted(left_out):
            equations.append(_Equation((name,), 1, f"{stored.place}, which leaves it out"))
    return equations


def _solve(equations: Sequence[_Equation], known: KnownSizes) -> dict[str, int] | _Failure:
    """Return the size of every named axis, by taking one solvable equation after another."""
    sizes = dict(known.sizes)
    origins = dict.fromkeys(sizes, known.origin)
    origins[PARTS] = "any complex array"

    remaining = list(equations)
    while remaining:
        equation = _first_solvable(remaining, sizes)
        if equation is None:
            return _sizes_left_open(remaining[0], sizes)
        remaining.remove(equation)

        open_names = [name for name in equation.axis if name not in sizes]
        known_product = math.prod(sizes[name] for name in equation.axis if name in sizes)
        quotient, remainder = divmod(equation.length, known_product)
        if remainder or (not open_names and quotient != 1):
            return _contradiction(equation, sizes, origins)
        for name in open_names:
            sizes[name] = quotient
            origins[name] = equation.place
    return sizes


def _first_solvable(equations: Sequence[_Equation], sizes: Mapping[str, int]) -> _Equation | None:
    """Return an equation with at most one unknown, or with length 1, which makes all of them 1."""
    for equation in equations:
        unknowns = set(equation.axis) - sizes.keys()
        if equation.length == 1 or len(unknowns) <= 1:
            return equation
    return None


def _sizes_left_open(equation: _Equation, sizes: Mapping[str, int]) -> _Failure:
    open_names = [name for name in equation.axis if name not in sizes]
    return _Failure(
        f"{equation.place}: {write_axis(equation.axis)} = {equation.length} leaves the sizes open; "
        f"give one under [sizes], as in {open_names[0]} = 2",
        leaves_sizes_open=True,
    )


def _contradiction(
    equation: _Equation, sizes: Mapping[str, int], origins: Mapping[str, str]
) -> _Failure:
    """Say which known sizes an equation contradicts, and where those came from."""
    claim = f"{write_axis(equation.axis)} has length {equation.length} in {equation.place}"
    against = [
        f"{name} = {sizes[name]} in {origins[name]}" for name in equation.axis if name in sizes
    ]
    if not against:
        return _Failure(claim)
    return _Failure(f"{claim}, but {' and '.join(against)}")
