"""The loop behind each method and back end. Numba and CVXPY are imported only when needed."""

from functools import partial

import numpy as np

from refimpl.ascent import free_modulus, quasi_newton
from refimpl.ascent.accelerated import accelerated
from refimpl.ascent.free_modulus import Solver
from refimpl.ascent.high_snr import Backend
from refimpl.ascent.reduced_steps import ReferenceSpace
from refimpl.rjd import bcd, printed

BACKENDS = ("compiled", "reference")


def find_backend(name: str) -> Backend:
    """Return the loops of "compiled" or "reference"."""
    if name == "reference":
        return Backend(bcd.rjd, bcd.hold_phases, quasi_newton.ascend, ReferenceSpace)
    from refimpl.kernels.ascent import ascend
    from refimpl.kernels.bcd import rjd
    from refimpl.kernels.reduced import CompiledSpace

    return Backend(rjd, partial(rjd, hold_phases=True), ascend, CompiledSpace)


def find_solver(method: str, backend: str, is_free: bool, rng: np.random.Generator) -> Solver:
    """Return the loop for a method, with a fixed or a free modulus."""
    if method == "rjd-sdr":
        from refimpl.convex.sdr import sdr_phase_step

        return partial(bcd.rjd, steps=bcd.Steps(update_phases=partial(sdr_phase_step, rng=rng)))
    if method in ("rjd-printed", "rjd-literal"):
        return partial(
            bcd.rjd, steps=printed.PRINTED if method == "rjd-printed" else printed.LITERAL
        )
    loops = find_backend(backend)
    fixed: Solver = loops.rjd if method == "rjd" else partial(accelerated, backend=loops)
    if not is_free:
        return fixed
    rjd: Solver = free_modulus.rjd
    ascend: Solver = free_modulus.ascend
    if backend == "compiled":
        from refimpl.kernels import free_modulus as compiled

        rjd, ascend = compiled.rjd, compiled.ascend
    return rjd if method == "rjd" else partial(free_modulus.accelerated, fixed=fixed, free=ascend)
