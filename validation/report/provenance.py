"""What a reader needs in order to repeat a run."""

import math
import os
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from refimpl import Scenario
from refimpl.model.scenario import user_centres
from validation.harness.fingerprint import code_fingerprint

_PACKAGES = (
    "irs-cellfree",
    "numpy",
    "scipy",
    "numba",
    "cvxpy",
    "scs",
    "clarabel",
    "pymanopt",
    "matplotlib",
    "typst",
    "joblib",
)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def assumptions(scenario: Scenario) -> list[str]:
    """List what the manuscript leaves open, with the values that this scenario gives it."""
    aps, surfaces, _ = scenario.positions()

    def places(points: Any) -> str:
        return ", ".join(f"({x:g}, {y:g})" for x, y, _ in points) or "none"

    user_x = ", ".join(f"{x:g}" for x in dict.fromkeys(user_centres(scenario).real))
    return [
        f"APs stand at {places(aps)} m and IRSs at {places(surfaces)} m; the manuscript's layout "
        f"figure is missing. Users are centred on χ = {user_x} m.",
        f"Arrays lie along x and IRSs in the x–z plane, with a spacing of {scenario.spacing:g} "
        f"wavelengths. The Rician factor, {scenario.rician:g}, is linear.",
        "The drawn channel is the estimate, and d = min(Mb, Mu) unless streams is set.",
        "Solvers start from uniform random phases and MRT at full power.",
    ]


def stored_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings for results.json. JSON has no infinity, so that is stored as "inf"."""
    return {name: "inf" if value == math.inf else value for name, value in settings.items()}


def provenance(
    seed: int,
    settings: dict[str, Any],
    scenario: Scenario | None = None,
    *,
    is_manuscript: bool = True,
) -> dict[str, Any]:
    """Record the seed, settings, versions and hardware. No path is recorded.

    A report on another paper leaves out what we assumed about the manuscript.
    """
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "seed": seed,
        "settings": settings,
        "scenario": stored_settings(vars(scenario)) if scenario else None,
        "assumptions": assumptions(scenario) if scenario and is_manuscript else [],
        "versions": {"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        "solver_code": code_fingerprint()[:12],
        "hardware": {
            "processor": _processor(),
            "cores": os.cpu_count(),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
