"""Compiling the kernels before any work is timed or shared out."""

from refimpl import Scenario, solve, solve_phases
from validation.harness.workers import Engine


def _compile(method: str) -> None:
    channels = Scenario(L=2, R=1, K=1, Mb=1, Mu=1, N=2).draw()
    solve(channels, method, "noncoherent", max_iter=1)
    solve(channels, method, "coherent", max_iter=1, modulus="free" if method == "rjd" else "fixed")
    if method == "rjd":
        solve(channels, max_iter=1, method="accelerated", modulus="free")
    else:
        solve(channels.without_error().replace(p_max=1e4), method, "coherent", max_iter=1)
        solve_phases([[1]], [1])
        for bits in (None, 1):
            solve_phases([[1]], [1], "sdr-lowrank", bits=bits)


def compile_kernels(engine: Engine) -> None:
    """Fill the kernels' disk cache on two workers at once. Later runs only read it."""
    methods = ("accelerated", "rjd")
    list(engine.track(engine.map(_compile, methods), len(methods), "Compiling"))
