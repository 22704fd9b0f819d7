"""SCS catches Ctrl-C itself, which must still stop the run."""

import os
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from refimpl.arrays import complex_normal
from refimpl.convex.sdr import conic_relaxation
from refimpl.rjd.phases import PhaseProblem
from tests.support.studies import posix_only


@contextmanager
def pressing_ctrl_c():
    """Press Ctrl-C again and again. Python ignores it, so only compiled code can hear it."""
    stop = threading.Event()

    def keep_pressing():
        while not stop.wait(0.05):
            os.kill(os.getpid(), signal.SIGINT)

    earlier_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    presser = threading.Thread(target=keep_pressing)
    presser.start()
    try:
        yield
    finally:
        stop.set()
        presser.join()
        signal.signal(signal.SIGINT, earlier_handler)


@posix_only
def test_ctrl_c_inside_scs_is_an_interrupt(monkeypatch):
    import scs

    real_solve = scs.solve

    def solve_under_ctrl_c(*arguments, **settings):
        with pressing_ctrl_c():
            return real_solve(*arguments, **settings)

    monkeypatch.setattr(scs, "solve", solve_under_ctrl_c)
    root = complex_normal(np.random.default_rng(0), (40, 40))
    problem = PhaseProblem(root @ root.conj().T, root[0], 1.0)
    with pytest.raises(KeyboardInterrupt):
        conic_relaxation(problem, accuracy=1e-15)
