"""The loop behind each method and back end. Numba and CVXPY are imported only when needed."""

from functools import partial

import numpy as np

from refimpl.ascent import free_modulus
from refimpl.ascent.accelerated import accelerated
from refimpl.ascent.free_modulus import Solver
from refimpl.ascent.loops import REFERENCE, Loops
from refimpl.rjd import bcd, printed

COMPILED_METHODS = ("rjd", "accelerated")


def find_loops(backend: str) -> Loops:
    """Return the loops of "compiled" or "reference"."""
    if backend == "reference":
        return REFERENCE
    from refimpl.kernels.ascent import ascend
    from refimpl.kernels.bcd import rjd
    from refimpl.kernels.reduced import CompiledSpace

    return Loops(rjd, ascend, CompiledSpace)


def find_solver(
    method: str, backend: str, modulus: str, rng: np.random.Generator, is_first: bool
) -> Solver:
    """Return the loop for a method, with a fixed or a free modulus."""
    if method == "rjd-sdr":
        from refimpl.convex.sdr import sdr_phase_step

        return partial(bcd.rjd, steps=bcd.Steps(update_phases=partial(sdr_phase_step, rng=rng)))
    if method not in COMPILED_METHODS:
        steps = printed.PRINTED if method == "rjd-printed" else printed.LITERAL
        return partial(bcd.rjd, steps=steps)
    loops = find_loops(backend)
    if method == "rjd":
        return partial(loops.rjd, modulus=modulus)
    fixed = partial(accelerated, loops=loops, is_first=is_first)
    if modulus == "fixed":
        return fixed
    return partial(free_modulus.accelerated, fixed=fixed, ascend=loops.ascend)
