"""The key under which the checkpoint saves a cell's results. A cell is a scheme at a sweep point.

A key covers both the settings and our code, so results of anything else are never mixed in.
"""

import hashlib
from dataclasses import replace

from refimpl import Scenario
from validation.harness.fingerprint import code_fingerprint
from validation.harness.user_code.user_solver import UserSolver
from validation.study.execution.tasks import Cell, ChannelSource
from validation.study.schemes import SCHEMES

_KEY_LENGTH = 32  # hexadecimal digits
_ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_links", "error_scale")


def cell_key(cell: Cell, generation: int = 0) -> str:
    """Return the key of a cell's results.

    `generation` tells apart the states of the files that a user's solver reads. The module
    `solver_inputs` explains it.
    """
    without_scheme = replace(cell, source=_source_that_matters(cell), scheme="")
    text = code_fingerprint() + _scheme_identity(cell, generation) + repr(without_scheme)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def _scheme_identity(cell: Cell, generation: int) -> str:
    """Return the text that stands for the cell's scheme in its key."""
    if isinstance(cell.scheme, str):
        return cell.scheme
    if isinstance(cell.scheme, UserSolver):
        return f"{cell.scheme.name} {generation}"
    return f"{cell.scheme.fingerprint} {generation}"


def _source_that_matters(cell: Cell) -> ChannelSource:
    """Return the source of the channels, with the CSI error's defaults if the scheme ignores it.

    A scheme with perfect CSI then shares its results over all the settings of the error.
    """
    has_perfect_csi = isinstance(cell.scheme, str) and SCHEMES[cell.scheme].perfect_csi
    if has_perfect_csi and isinstance(cell.source, Scenario):
        defaults = {name: getattr(Scenario, name) for name in _ERROR_SETTINGS}
        return cell.source.replace(**defaults)
    return cell.source
