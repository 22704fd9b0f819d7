"""Reading links that have our own names and axes. Nothing is guessed in silence.

Two things are inferred: which links there are, and whether they have an axis of draws in front.
"""

import warnings
from collections.abc import Mapping, Sequence

from refimpl.arguments import InputError, InputWarning
from refimpl.files.contents.parameters import PARAMETER_KEYS
from refimpl.files.formats import shapes
from refimpl.files.formats.advice import PICK_A_SUBCARRIER, USE_A_LAYOUT
from refimpl.files.formats.shapes import ShapeError
from refimpl.files.formats.source import Source
from refimpl.files.formats.variables import Array, is_cell
from refimpl.files.readers.interface import LINK_AXES, Interpretation

_HOW_TO_CONFIRM = (
    f"If our axes are what you meant, save format_version = 1 with them. {USE_A_LAYOUT}"
)
_FEWEST_CASCADED_AXES = 4  # with which a file without a format_version is read
# What the last axis of D is taken to count, if D has one axis, two, and so on.
_LAST_AXIS_OF_D = (
    "APs",
    "users",
    "antennas at each AP",
    "antennas at each user",
    "antennas at each user",
)


def read_numbers(source: Source, names: Sequence[str]) -> dict[str, Array]:
    """Return those of these variables that the file has. Each must hold finite numbers."""
    values = {name: source.get(name) for name in names}
    return {
        name: shapes.checked(name, value) for name, value in values.items() if value is not None
    }


def read_links(source: Source) -> dict[str, Array]:
    """Return the links that the file has, as stored. MATLAB's [] is no link, nor is a D of 0."""
    stored = read_numbers(source, list(LINK_AXES))
    # An empty array with more axes than [] has is kept: that is how we write R = 0.
    links = {name: value for name, value in stored.items() if value.size or value.ndim > 2}

    has_G = "G" in links and links["G"].size > 0
    has_S = "S" in links and links["S"].size > 0
    if has_G != has_S:
        missing = "S" if has_G else "G"
        raise InputError(
            f"{missing} is missing: give G and S, or neither. {source.listing} {USE_A_LAYOUT}"
        )
    if "G" not in links or "S" not in links:
        links.pop("G", None)
        links.pop("S", None)
    if len(links) > 1 and "D" in links and _is_a_single_zero(links["D"]):
        del links["D"]
    if not links:
        raise InputError(f"D is empty, and there is no IRS. {source.listing} {USE_A_LAYOUT}")

    _warn_of_absent_links(source, is_cascaded="cascaded" in links)
    return links


def _is_a_single_zero(value: Array) -> bool:
    return value.size == 1 and not is_cell(value) and not value.any()


def _warn_of_absent_links(source: Source, is_cascaded: bool) -> None:
    """Warn of a link that is absent, if the file has other variables, one of which might be it."""
    ours = (*LINK_AXES, *PARAMETER_KEYS, "W", "theta", "draws", "format_version")
    recognised = {source.locate(name) for name in ours}
    if recognised.issuperset(source.variables):
        return

    advice = f"if that is wrong use --map. {source.listing} {USE_A_LAYOUT}"
    if not source.locate("G") and not is_cascaded:
        warnings.warn(f"no G and S, so there is no IRS; {advice}", InputWarning, stacklevel=2)
    if not source.locate("D"):
        warnings.warn(f"no D, so there is no direct link; {advice}", InputWarning, stacklevel=2)


def interpret_links(source: Source, links: Mapping[str, Array]) -> list[Interpretation]:
    """Return each interpretation that the links' shapes fit: as one draw first, then as many."""
    draws = source.whole("draws")
    has_version = source.locate("format_version") is not None
    if draws is not None and draws > 1:
        draw_axis_options = [True]
    elif draws == 1 and has_version:
        draw_axis_options = [False]  # Our own files hold a single draw without the axis.
    else:
        draw_axis_options = [False, True]

    interpretations = []
    misfits = []
    for has_draw_axis in draw_axis_options:
        try:
            interpretations.append(_interpret(links, has_draw_axis, draws, source.matlab))
        except ShapeError as error:
            misfits.append(f"as many draws, {error}" if has_draw_axis else f"as one draw, {error}")

    if not interpretations:
        raise _misfit_error(links, misfits)
    if draws == 1 and len(interpretations) > 1:
        _refuse_ambiguous_draw(links, *interpretations)
    if not has_version:
        _refuse_too_few_axes(links)
        if draws is None:
            _warn_if_draws_may_be_last(links)
    return interpretations


def _interpret(
    links: Mapping[str, Array], has_draw_axis: bool, draws: int | None, matlab: bool
) -> Interpretation:
    """Give every link our axes. Raise `ShapeError` if one does not fit, or if two disagree.

    Any of the links may be the misread one, so a message gives no sizes to aim for.
    """
    sizes = {}
    origins = {}
    if draws is not None:
        sizes["draws"] = draws
        origins["draws"] = "the variable draws"

    arrays = {}
    for name, value in links.items():
        axes = ("draws", *LINK_AXES[name]) if has_draw_axis else LINK_AXES[name]
        expectation = f"{name} should be ({', '.join(axes)})"
        array = shapes.matrices(value, len(axes), matlab)
        if array is None:
            raise ShapeError(expectation)

        for axis, length in zip(axes, array.shape, strict=True):
            if axis not in sizes:
                sizes[axis] = length
                origins[axis] = name
            elif sizes[axis] != length:
                raise ShapeError(
                    f"{expectation}, and then disagrees with {origins[axis]} about {axis}"
                )
        arrays[name] = array if has_draw_axis else array[None]
    return Interpretation(arrays, has_draw_axis)


def _describe_shapes(links: Mapping[str, Array]) -> str:
    return ", ".join(f"{name} has {shapes.describe(value)}" for name, value in links.items())


def _misfit_error(links: Mapping[str, Array], misfits: Sequence[str]) -> InputError:
    """Return the error for links that fit no interpretation, with the reason for each."""
    problem = f"the shapes do not fit ({_describe_shapes(links)}): {'; and '.join(misfits)}"
    has_extra_axes = any(value.ndim > len(LINK_AXES[name]) for name, value in links.items())
    if has_extra_axes:
        return InputError(f"{problem}. {PICK_A_SUBCARRIER}. {USE_A_LAYOUT}")
    return InputError(f"{problem}. {USE_A_LAYOUT}")


def _refuse_ambiguous_draw(
    links: Mapping[str, Array], without_axis: Interpretation, with_axis: Interpretation
) -> None:
    """Refuse a single draw that is another network with an axis of draws than without one."""
    if all(without_axis.links[name].shape == with_axis.links[name].shape for name in links):
        return
    name = next(iter(links))
    axes = ", ".join(LINK_AXES[name])
    raise InputError(
        f"with draws = 1 the layout is ambiguous ({_describe_shapes(links)}): {name} could be "
        f"({axes}) = {without_axis.links[name].shape[1:]} or (draws, {axes}) = "
        f"{with_axis.links[name].shape}. Save the one draw without a draw axis and without the "
        f"variable draws. {USE_A_LAYOUT}"
    )


def _refuse_too_few_axes(links: Mapping[str, Array]) -> None:
    """Refuse links saved by hand that would fit our axes, but more likely have others."""
    are_plain_matrices = all(not is_cell(value) and value.ndim <= 2 for value in links.values())
    if "S" in links and are_plain_matrices and any(value.size > 1 for value in links.values()):
        rows, columns = (*links["S"].shape, 1, 1)[:2]
        raise InputError(
            f"the links are plain matrices ({_describe_shapes(links)}), which may mean "
            f"{rows} single-antenna APs and {columns} IRSs of one element, or one AP with {rows} "
            f"antennas and one IRS of {columns} elements. {_HOW_TO_CONFIRM}"
        )

    cascaded = links.get("cascaded")
    if cascaded is None or is_cell(cascaded):
        return
    if cascaded.size > 1 and cascaded.ndim < _FEWEST_CASCADED_AXES:
        raise InputError(
            f"{_describe_shapes(links)}, which has too few axes to be read safely. "
            f"{_HOW_TO_CONFIRM}"
        )


def _warn_if_draws_may_be_last(links: Mapping[str, Array]) -> None:
    """Warn of a direct link that stands alone, since no other link can check its last axis."""
    if list(links) != ["D"]:
        return
    D = links["D"]
    if is_cell(D) or D.size <= 1:
        return
    counted = _LAST_AXIS_OF_D[D.ndim - 1]
    if D.shape[-1] > 1:
        message = (
            f"{_describe_shapes(links)}, and its last axis is read as {D.shape[-1]} {counted}, "
            f"though it could be draws. {_HOW_TO_CONFIRM}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
