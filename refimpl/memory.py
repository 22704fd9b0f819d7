"""Refusing, before it starts, work that cannot fit in this machine's memory.

An estimate is of a step's peak, with its temporary arrays, and is set against what the process has
left. The factors are measured, and rounded down: work that is refused could not have run.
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
    def default_streams(self) -> int:
        """The streams of each user, unless the caller chooses them."""
        return min(self.Mb, self.Mu)

    def most_streams(self, transmission: str) -> int:
        """Return the most streams that a user can be sent, by all coherent APs or else by each."""
        antennas = self.L * self.Mb if transmission == "coherent" else self.Mb
        return min(antennas, self.Mu)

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


def _bytes_left() -> int:
    """An address-space limit counts all that is mapped, and the others what is resident."""
    import psutil

    process, limit = psutil.Process(), available_bytes()
    is_mapped = sys.platform == "linux" and process.rlimit(psutil.RLIMIT_AS)[0] == limit
    return max(limit - getattr(process.memory_info(), "vms" if is_mapped else "rss"), 0)


def require(size: int, settings: str, purpose: str, advice: str = "") -> None:
    """Raise an error that names the settings, if `size` more bytes cannot be had."""
    if size > _ALWAYS_FITS and size > (left := _bytes_left()):
        raise InputError(
            f"{settings}: {purpose} needs at least {gigabytes(min(size, 10**30))} of memory, and "
            f"{gigabytes(left)} is available{advice and f'; {advice}'}"
        )


def require_to_draw(sizes: Sizes) -> None:
    """Check that a scenario's channels can be drawn."""
    larger_link = sizes.R * sizes.N * max(sizes.K * sizes.Mu, sizes.L * sizes.Mb)
    size = 2 * COMPLEX * (sizes.entries + larger_link)
    require(size, sizes.describe("L R K Mb Mu N"), "drawing the channels")


def _received(sizes: Sizes, transmission: str, streams: int | None) -> int:
    """Count what each user receives of every stream."""
    d = streams or sizes.default_streams
    return sizes.K**2 * sizes.Mu * d * (1 if transmission == "coherent" else sizes.L)


def require_to_score(sizes: Sizes, transmission: str, streams: int | None = None) -> None:
    """Check that a design's rate can be computed."""
    size = 3 * COMPLEX * _received(sizes, transmission, streams)
    require(size, sizes.describe("K L Mu"), "scoring a design")


def require_to_solve(
    sizes: Sizes,
    method: str,
    transmission: str,
    streams: int | None,
    bits: int | None,
    in_numpy: bool = False,
) -> None:
    """Check that a method's arrays fit together, and name the largest if they do not."""
    side = sizes.L * sizes.Mb
    blocks = side * (side if transmission == "coherent" else sizes.Mb)
    has_Z = not sizes.cascaded and (method != "accelerated" or bits is not None)
    copies = 40 if method == "rjd-sdr" else 3 if in_numpy else 1  # CVXPY holds Z many times over
    advice = "accelerated with continuous phases needs far less"
    parts = [
        (2 * _received(sizes, transmission, streams), "K L Mu", "scoring a design", ""),
        ((2 + sizes.R) * blocks, "L Mb R", "the precoder step", ""),
        (2 * sizes.entries, "L R K Mb Mu N", "working on the links", ""),
        (has_Z * copies * (sizes.R * sizes.N) ** 2, "R N", f"the phase step of {method}", advice),
    ]
    _, names, *words = max(parts)
    require(COMPLEX * sum(part[0] for part in parts), sizes.describe(names), *words)


def require_for_ceiling(sizes: Sizes) -> None:
    """Check that there is room for each element's part of the channel, and for their products."""
    n, side = sizes.R * sizes.N + 1, sizes.L * sizes.Mb
    entries = 4 * n * sizes.K * sizes.Mu * side + 4 * n**2 + (4 + sizes.R) * side**2
    require(COMPLEX * entries, sizes.describe("L R K Mb Mu N"), "the ceiling")
