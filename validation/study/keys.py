"""Keys for saved results. They cover settings and code, so other results are never mixed in."""

import hashlib
from dataclasses import replace
from functools import cache

from refimpl import Scenario
from validation.harness.fingerprint import code_fingerprint
from validation.harness.user_solver import UserSolver
from validation.study.schemes import SCHEMES
from validation.study.tasks import Cell

_ERROR_SETTINGS = ("kappa2", "kappa2_D", "kappa2_G", "kappa2_S", "error_links", "error_scale")


@cache
def scheme_fingerprint(scheme: str | UserSolver) -> str:
    """Hash the code behind a scheme."""
    own = scheme if isinstance(scheme, str) else scheme.name + scheme.fingerprint()
    return code_fingerprint() + own


def cell_key(cell: Cell) -> str:
    """Return the key of a cell's results. Perfect CSI shares one key over all error settings."""
    source, scheme = cell.source, cell.scheme
    if isinstance(source, Scenario) and isinstance(scheme, str) and SCHEMES[scheme].perfect_csi:
        source = source.replace(**{name: getattr(Scenario, name) for name in _ERROR_SETTINGS})
    text = scheme_fingerprint(scheme) + repr(replace(cell, source=source, scheme=""))
    return hashlib.sha256(text.encode()).hexdigest()[:32]
