"""Compiling the kernels before any work is timed or shared out."""

from collections.abc import Sequence

from refimpl import Scenario, solve, solve_phases
from validation.harness.workers import Engine

PARTS = ("accelerated", "rjd")


def _compile(part: str) -> None:
    channels = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2).draw()
    if part == "accelerated":
        solve(channels, part, max_iter=1)
        solve(channels.without_error().replace(p_max=1e4), part, "coherent", max_iter=1)
        return
    if part == "rjd":
        solve(channels, max_iter=1)
    solve_phases([[1]], [1])
    for bits in (None, 1):
        solve_phases([[1]], [1], "sdr-lowrank", bits=bits)


def compile_kernels(engine: Engine, parts: Sequence[str] = PARTS) -> None:
    """Fill the kernels' disk cache, a part on each worker. "phases" is the end of "rjd"."""
    list(engine.track(engine.map(_compile, parts), len(parts), "Compiling"))
