"""Loading designs from a file or a folder, in our own format or in a user's layout."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from refimpl.arguments import InputError
from refimpl.arrays import ComplexArray
from refimpl.files.contents.suspect_arrays import warn_of_unused_imaginary_parts
from refimpl.files.formats.folders import draw_files
from refimpl.files.formats.source import PathLike
from refimpl.files.layouts.layout import Layout, read_layout
from refimpl.files.readers.choice import reader_for_designs
from refimpl.files.readers.interface import VariableNames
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
    precoders, coefficients = read_designs(path, draws, names, read_layout(layout))
    return [
        as_design(draw, W, theta)
        for draw, W, theta in zip(draws, precoders, coefficients, strict=True)
    ]


def read_designs(
    path: PathLike, draws: Sequence[Channels], names: Mapping[str, str] | None, layout: Layout
) -> tuple[list[ComplexArray], list[ComplexArray]]:
    """Return W for each draw, and theta for each draw, before they are checked as designs."""
    files = draw_files(path)
    if Path(path).is_dir() and len(files) != len(draws):
        raise InputError(f"{path}: holds {len(files)} files, for {len(draws)} draws")

    variable_names = VariableNames(DESIGN_VARIABLES, names)
    elements = draws[0].R * draws[0].N
    reader = reader_for_designs(path, files[0], layout, variable_names, elements)

    precoders: list[ComplexArray] = []
    coefficients: list[ComplexArray] = []
    for designs in reader.read_designs(path, files, draws):
        warn_of_unused_imaginary_parts(designs.by_file_name, designs.unused)
        precoders.extend(designs.W)
        coefficients.extend(designs.theta)
    return precoders, coefficients
