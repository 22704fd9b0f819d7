"""Refusing, before it starts, work that cannot fit in this machine's memory.

The estimates count the largest arrays that a step holds at once, and err low: work that is refused
could not have run.
"""

import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from refimpl.arguments import InputError

COMPLEX = 16  # bytes
_ALWAYS_FITS = 2**28
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Sizes(NamedTuple):
    """The sizes of a network."""

    L: int
    R: int
    K: int
    Mb: int
    Mu: int
    N: int
    cascaded: bool = False

    def describe(self, names: str) -> str:
        """Write the named sizes with their values."""
        return ", ".join(f"{name} = {getattr(self, name):,}" for name in names.split())

    @property
    def entries(self) -> int:
        """The entries of all the links together."""
        rows, columns = self.K * self.Mu, self.L * self.Mb
        return rows * columns + self.R * self.N * (
            rows * columns if self.cascaded else rows + columns
        )


@cache
def available_bytes() -> int:
    """Return the least of the machine's memory with its swap, and any limit on this process."""
    import psutil

    limits = [psutil.virtual_memory().total + psutil.swap_memory().total]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def gigabytes(size: float) -> str:
    """Write a number of bytes."""
    return f"{size / 1e9:,.1f} GB"


def require(size: int, settings: str, purpose: str, advice: str = "") -> None:
    """Raise an error that names the settings, if `size` bytes cannot be had."""
    if size > _ALWAYS_FITS and size > available_bytes():
        raise InputError(
            f"{settings}: {purpose} needs at least {gigabytes(min(size, 10**30))} of memory, and "
            f"{gigabytes(available_bytes())} is available{advice and f'; {advice}'}"
        )


def require_to_draw(sizes: Sizes) -> None:
    """Check that a scenario's channels can be drawn."""
    require(3 * COMPLEX * sizes.entries, sizes.describe("L R K Mb Mu N"), "drawing the channels")


def require_to_score(sizes: Sizes, transmission: str, streams: int | None = None) -> None:
    """Check that there is room for what each user receives of every stream."""
    d = streams or min(sizes.Mb, sizes.Mu)
    received = sizes.K**2 * sizes.Mu * d * (1 if transmission == "coherent" else sizes.L)
    require(2 * COMPLEX * received, sizes.describe("K L Mu"), "scoring a design")


def require_to_solve(
    sizes: Sizes, method: str, transmission: str, streams: int | None, bits: int | None
) -> None:
    """Check that a method's largest matrices fit."""
    require_to_score(sizes, transmission, streams)
    side = sizes.L * sizes.Mb
    blocks = side * (side if transmission == "coherent" else sizes.Mb)
    require(COMPLEX * (2 + sizes.R) * blocks, sizes.describe("L Mb R"), "the precoder step")
    if sizes.cascaded:
        require(3 * COMPLEX * sizes.entries, sizes.describe("L R K Mb Mu N"), "the phase step")
    elif method != "accelerated" or bits is not None:
        copies = 40 if method == "rjd-sdr" else 1  # CVXPY holds Z many times over
        advice = "accelerated with continuous phases needs far less"
        phases = copies * COMPLEX * (sizes.R * sizes.N) ** 2
        require(phases, sizes.describe("R N"), f"the phase step of {method}", advice)


def require_for_ceiling(sizes: Sizes) -> None:
    """Check that there is room for each element's part of the channel, and for their products."""
    n, side = sizes.R * sizes.N + 1, sizes.L * sizes.Mb
    entries = 3 * n * sizes.K * sizes.Mu * side + 3 * n**2 + (4 + sizes.R) * side**2
    require(COMPLEX * entries, sizes.describe("L R K Mb Mu N"), "the ceiling")
