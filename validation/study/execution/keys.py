"""Keys for saved results. They cover settings and code, so other results are never mixed in."""

import hashlib
from dataclasses import replace

from refimpl import Scenario
from validation.harness.fingerprint import code_fingerprint
from validation.harness.user_code.user_solver import UserSolver
from validation.study.execution.tasks import Cell, FromFile
from validation.study.schemes import SCHEMES

_ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_links", "error_scale")


def _identity(scheme: UserSolver | FromFile) -> str:
    return scheme.name if isinstance(scheme, UserSolver) else scheme.fingerprint


def cell_key(cell: Cell, generation: int = 0) -> str:
    """Return the key of a cell's results. Perfect CSI shares one key over all error settings.

    `generation` tells apart the states of a user's solver's inputs; see `ledger`.
    """
    source, scheme = cell.source, cell.scheme
    if isinstance(source, Scenario) and isinstance(scheme, str) and SCHEMES[scheme].perfect_csi:
        source = source.replace(**{name: getattr(Scenario, name) for name in _ERROR_SETTINGS})
    own = scheme if isinstance(scheme, str) else f"{_identity(scheme)} {generation}"
    text = code_fingerprint() + own + repr(replace(cell, source=source, scheme=""))
    return hashlib.sha256(text.encode()).hexdigest()[:32]
