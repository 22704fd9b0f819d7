"""Choosing the reader for a file, and the part of a layout that applies to it.

A layout's tables apply to the user's files, and to those that we wrote in that layout. A file in
our own format ignores them, so that either file of an audit may be ours.
"""

from dataclasses import replace
from pathlib import Path

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.contents.constraints import CONSTRAINT_KEYS
from refimpl.files.exported import layout_of_export
from refimpl.files.formats.folders import open_data
from refimpl.files.formats.source import PathLike
from refimpl.files.formats.variables import Variables
from refimpl.files.formats.versions import (
    CONSTRAINTS_VERSION,
    OWN_CHANNELS,
    OWN_DESIGNS,
    has_layout_version,
    is_own,
)
from refimpl.files.layouts.layout import Layout, as_written
from refimpl.files.readers.by_layout import LayoutReader
from refimpl.files.readers.interface import Reader, VariableNames
from refimpl.files.readers.native import NativeReader


def layout_for_channels(variables: Variables, layout: Layout) -> Layout:
    """Return what applies of the user's layout to a channel file with these variables."""
    if _holds_our_channels(variables):
        if "channels_id" in variables:  # A study's export has all its settings applied already.
            return Layout()
        # What rests on the variables of the user's own file is left out.
        if layout.serving and layout.serving.file:
            return Layout(parameters=layout.parameters, serving=layout.serving)
        return Layout(parameters=layout.parameters)

    if layout.links and "sizes.L" in variables and has_layout_version(variables):
        return layout_of_export(variables, layout)
    return layout


def _holds_our_channels(variables: Variables) -> bool:
    """Say whether a file holds only what we write. Below version 3 we write no constraints."""
    if not is_own(variables, OWN_CHANNELS):
        return False
    if variables.keys().isdisjoint(CONSTRAINT_KEYS):
        return True
    return arguments.real("format_version", variables["format_version"]()) >= CONSTRAINTS_VERSION


def reader_for_channels(layout: Layout, names: VariableNames) -> Reader:
    """Return the reader for a channel file, given its `layout_for_channels`."""
    if layout.links:
        return LayoutReader(layout, names.mapped)
    return NativeReader(names)


def reader_for_designs(
    data: PathLike, first_file: Path, layout: Layout, names: VariableNames, elements: int
) -> Reader:
    """Return the reader for the designs of a network with so many IRS elements in all."""
    if not layout.design:
        return NativeReader(names)

    with open_data(first_file, data) as (variables, _):
        if has_layout_version(variables):
            layout = replace(layout, design=as_written(layout.design, elements))
    if is_own(variables, OWN_DESIGNS):
        return NativeReader(names)
    if names.mapped:
        raise InputError(f"{data}: --map: the layout names W and theta already")
    return LayoutReader(layout, design_variables=tuple(variables))
