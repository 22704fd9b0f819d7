"""What the command line adds to a study file, or overrides in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from refimpl.choices import Modulus


class Flags(NamedTuple):
    """The flags that change a study. The defaults leave the study file as it is."""

    time_limit: float | None = None  # in seconds, for each call of a user's solver or generator
    layout: Path | None = None
    powers: Mapping[str, object] = {}  # those of p_max, power_limit and noise that are given
    variable_names: Mapping[str, str] = {}  # from --map: the channel file's name for each of ours
    modulus: Modulus | None = None
    parallel_safe: bool = False


NO_FLAGS = Flags()
