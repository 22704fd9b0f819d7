"""What a reader needs in order to repeat a run."""

import math
import os
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from refimpl import Scenario
from refimpl.arrays import RealArray
from refimpl.model.scenario import user_centres
from validation.harness.fingerprint import code_fingerprint
from validation.report.results import Provenance

_FINGERPRINT_DIGITS = 12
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


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        versions[package] = _version(package)
    return versions


def _processor() -> str:
    """Return the processor's name. On Linux, `platform` knows only its architecture."""
    cpu_info = Path("/proc/cpuinfo")
    if cpu_info.exists():
        for line in cpu_info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _on_the_map(positions: RealArray) -> str:
    """Write positions of shape (count, 3) without their heights."""
    return ", ".join(f"({x:g}, {y:g})" for x, y, _ in positions)


def assumptions(scenario: Scenario) -> list[str]:
    """List what the manuscript leaves open, with the values that this scenario gives it."""
    ap_positions, irs_positions, _ = scenario.positions()
    aps = _on_the_map(ap_positions)
    surfaces = _on_the_map(irs_positions)
    distinct_user_x = dict.fromkeys(user_centres(scenario).real)
    user_x = ", ".join(f"{x:g}" for x in distinct_user_x)
    if len(irs_positions) == 0:
        positions = f"We place the APs at (x, y) = {aps} m. This scenario has no IRS."
    else:
        positions = f"We place the APs at (x, y) = {aps} m, and the IRSs at {surfaces} m."
    return [
        f"The manuscript's figure of the layout is missing. {positions} The users are centred on "
        f"χ = {user_x} m along x.",
        "The antenna arrays lie along the x axis, and the IRSs stand in the x–z plane. "
        f"Neighbouring antennas or elements are {scenario.spacing:g} wavelengths apart.",
        f"We take the Rician factor of {scenario.rician:g} as a linear ratio, and not as decibels.",
        "The channel that we draw is the estimate which the APs know. The true channel is that "
        "estimate plus the CSI error.",
        "Each user gets d = min(Mb, Mu) data streams, unless the setting “streams” says otherwise. "
        "Mb and Mu are the numbers of antennas at an AP and at a user.",
        "The solvers start from uniformly random phases, and from maximum-ratio transmission (MRT) "
        "at full power.",
    ]


def stored_settings(settings: Mapping[str, object]) -> dict[str, object]:
    """Return settings for results.json. JSON has no infinity, so that is stored as "inf"."""
    return {name: "inf" if value == math.inf else value for name, value in settings.items()}


def provenance(
    seed: int,
    settings: Mapping[str, object],
    scenario: Scenario | None = None,
    *,
    is_manuscript: bool = True,
) -> Provenance:
    """Return a record of the seed, settings, versions and hardware. It holds no path.

    A report on another paper leaves out what we assumed about the manuscript.
    """
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "seed": seed,
        "settings": settings,
        "scenario": stored_settings(vars(scenario)) if scenario else None,
        "assumptions": assumptions(scenario) if scenario and is_manuscript else [],
        "versions": _versions(),
        "solver_code": code_fingerprint()[:_FINGERPRINT_DIGITS],
        "hardware": {
            "processor": _processor(),
            "cores": os.cpu_count(),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
