"""Refusing, before it starts, work that cannot fit in this machine's memory.

An estimate is of a step's peak, with its temporary arrays, and is set against what the process has
left. The factors are measured, and rounded down: work that is refused could not have run.
"""

import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from refimpl.arguments import InputError

COMPLEX = 16  # bytes in one complex number
_ALWAYS_FITS = 2**28  # bytes; for work up to this size the system is not even asked
_LARGEST_SHOWN = 10**30  # bytes; a message gives no larger figure
_CONTAINER_LIMIT_FILES = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)


class Sizes(NamedTuple):
    """The sizes of a network, and whether its links are cascaded."""

    L: int  # APs
    R: int  # IRSs
    K: int  # users
    Mb: int  # antennas of each AP
    Mu: int  # antennas of each user
    N: int  # elements of each IRS
    cascaded: bool = False

    def describe(self, names: str) -> str:
        """Return the named sizes with their values: "L = 6, K = 4" for the names "L K"."""
        return ", ".join(f"{name} = {getattr(self, name):,}" for name in names.split())

    @property
    def ap_antennas(self) -> int:
        """The antennas of all the APs together."""
        return self.L * self.Mb

    @property
    def user_antennas(self) -> int:
        """The antennas of all the users together."""
        return self.K * self.Mu

    @property
    def elements(self) -> int:
        """The elements of all the IRSs together."""
        return self.R * self.N

    @property
    def default_streams(self) -> int:
        """The streams of each user, unless the caller chooses them."""
        return min(self.Mb, self.Mu)

    def most_streams(self, transmission: str) -> int:
        """Return the most streams that a user can be sent, by all coherent APs or else by each."""
        antennas = self.ap_antennas if transmission == "coherent" else self.Mb
        return min(antennas, self.Mu)

    @property
    def direct_entries(self) -> int:
        """The entries of D."""
        return self.user_antennas * self.ap_antennas

    @property
    def larger_irs_link_entries(self) -> int:
        """The entries of G or of S, whichever has more."""
        return self.elements * max(self.user_antennas, self.ap_antennas)

    @property
    def entries(self) -> int:
        """The entries of all the links together."""
        if self.cascaded:
            per_element = self.user_antennas * self.ap_antennas
        else:
            per_element = self.user_antennas + self.ap_antennas
        return self.direct_entries + self.elements * per_element


# What the machine has


@cache
def available_bytes() -> int:
    """Return the least of the machine's memory with its swap, and any limit on this process."""
    import psutil

    limits = [psutil.virtual_memory().total + psutil.swap_memory().total, *_container_limits()]
    address_space = _address_space_limit()
    if address_space is not None:
        limits.append(address_space)
    return min(limit for limit in limits if limit > 0)


def _container_limits() -> list[int]:
    """Return the limits, in bytes, of the Linux container that we run in. There may be none."""
    contents = [path.read_text().strip() for path in _CONTAINER_LIMIT_FILES if path.is_file()]
    return [int(text) for text in contents if text.isdigit()]


def _address_space_limit() -> int | None:
    """Return Linux's limit on this process, which is negative if unset. Elsewhere return None."""
    import psutil

    if sys.platform != "linux":
        return None
    soft_limit, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
    return soft_limit


def _bytes_left() -> int:
    """Return how much more memory this process can take.

    A limit on the address space counts all that is mapped. The others count what is resident.
    """
    import psutil

    limit = available_bytes()
    usage = psutil.Process().memory_info()
    used = usage.vms if limit == _address_space_limit() else usage.rss
    return max(limit - used, 0)


def gigabytes(size: float) -> str:
    """Return a number of bytes as text, such as "1.5 GB"."""
    return f"{size / 1e9:,.1f} GB"


def require(size: int, settings: str, purpose: str, advice: str = "") -> None:
    """Raise an error that names the settings, if `size` more bytes cannot be had."""
    if size <= _ALWAYS_FITS:
        return
    bytes_left = _bytes_left()
    if size <= bytes_left:
        return

    needed = gigabytes(min(size, _LARGEST_SHOWN))
    available = gigabytes(bytes_left)
    message = (
        f"{settings}: {purpose} needs at least {needed} of memory, and {available} is available"
    )
    if advice:
        raise InputError(f"{message}; {advice}")
    raise InputError(message)


# What each kind of work needs


class _Need(NamedTuple):
    """The memory for one step of a solver, and what to tell a user who does not have it."""

    entries: int  # complex numbers
    size_names: str  # the sizes on which it depends
    purpose: str
    advice: str = ""


def require_to_draw(sizes: Sizes) -> None:
    """Check that a scenario's channels can be drawn."""
    size = 2 * COMPLEX * (sizes.entries + sizes.larger_irs_link_entries)
    require(size, sizes.describe("L R K Mb Mu N"), "drawing the channels")


def require_to_score(sizes: Sizes, transmission: str, streams: int | None = None) -> None:
    """Check that a design's rate can be computed."""
    size = 3 * COMPLEX * _received_entries(sizes, transmission, streams)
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
    # P3's matrix is one block for coherent APs, and otherwise has a block for each AP.
    block_order = sizes.ap_antennas if transmission == "coherent" else sizes.Mb
    entries_in_blocks = sizes.ap_antennas * block_order
    needs = [
        _Need(2 * _received_entries(sizes, transmission, streams), "K L Mu", "scoring a design"),
        _Need((2 + sizes.R) * entries_in_blocks, "L Mb R", "the precoder step"),
        _Need(2 * sizes.entries, "L R K Mb Mu N", "working on the links"),
    ]

    sweeps_the_phases = method != "accelerated" or bits is not None
    if sweeps_the_phases and not sizes.cascaded:
        needs.append(_phase_step_need(sizes, method, in_numpy))

    total = COMPLEX * sum(need.entries for need in needs)
    largest = max(needs)
    require(total, sizes.describe(largest.size_names), largest.purpose, largest.advice)


def require_for_ceiling(sizes: Sizes) -> None:
    """Check that there is room for each element's part of the channel, and for their products."""
    paths = sizes.elements + 1  # The direct link is one more.
    channel_parts = 4 * paths * sizes.direct_entries
    products = 4 * paths**2 + (4 + sizes.R) * sizes.ap_antennas**2
    require(COMPLEX * (channel_parts + products), sizes.describe("L R K Mb Mu N"), "the ceiling")


def _received_entries(sizes: Sizes, transmission: str, streams: int | None) -> int:
    """Count the amplitudes with which every stream arrives at every user's antenna."""
    if streams is None:
        streams = sizes.default_streams
    senders = 1 if transmission == "coherent" else sizes.L
    return sizes.user_antennas * sizes.K * streams * senders


def _phase_step_need(sizes: Sizes, method: str, in_numpy: bool) -> _Need:
    """Return the memory for Z, the RN × RN matrix of the phase problem P5."""
    if method == "rjd-sdr":
        copies = 40  # CVXPY holds Z many times over.
    elif in_numpy:
        copies = 3
    else:
        copies = 1
    return _Need(
        entries=copies * sizes.elements**2,
        size_names="R N",
        purpose=f"the phase step of {method}",
        advice="accelerated with continuous phases needs far less",
    )
