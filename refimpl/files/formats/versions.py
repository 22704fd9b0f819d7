"""The versions of our file formats, and recognising a file that we wrote.

A file with our own names and axes has the variable `format_version`. One that we wrote in a user's
layout has `layout_version`.
"""

from collections.abc import Iterable

from refimpl import arguments
from refimpl.arguments import InputError
from refimpl.files.formats.variables import Variables

# A file is written in the lowest version that can hold it, so that older releases still read it.
FIRST_VERSION = 1
CASCADED_VERSION = 2  # adds cascaded channels
CONSTRAINTS_VERSION = 3  # adds serving and power_limit
FORMAT_VERSION = CONSTRAINTS_VERSION  # the newest that we read
LAYOUT_VERSION = 1.0

# All the variables that we write, besides format_version and draws.
OWN_CHANNELS = (
    "D",
    "G",
    "S",
    "cascaded",
    "var_D",
    "var_G",
    "var_S",
    "var_cascaded",
    "p_max",
    "noise",
    "weights",
    "alpha",
    "serving",
    "power_limit",
    "error_scale",
    "channels_id",
)
OWN_DESIGNS = ("W", "theta", "rate")


def is_own(variables: Iterable[str], written: Iterable[str]) -> bool:
    """Say whether a file is ours: it has a format_version, and only variables that we write.

    `written` lists those for the kind of file in question, as `OWN_CHANNELS` does.
    """
    names = set(variables)
    return "format_version" in names and names <= {"format_version", "draws", *written}


def has_layout_version(variables: Variables) -> bool:
    """Say whether we wrote a file in a user's layout. Refuse it if a newer release did."""
    if "layout_version" not in variables:
        return False
    if arguments.real("layout_version", variables["layout_version"]()) > LAYOUT_VERSION:
        raise InputError("layout_version needs a newer release of irs-cellfree")
    return True
