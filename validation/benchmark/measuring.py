"""Measuring time and memory: of one call, and of a program in a process of its own."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import refimpl
from validation.harness.hosts import processes

_PRINT_PEAK_MEGABYTES = f"from {processes.__name__} import peak_bytes; print(peak_bytes() / 1e6)"


class Finished(NamedTuple):
    """A process's wall time, its peak resident memory and what it printed."""

    seconds: float
    megabytes: float
    output: str


def in_fresh_process(program: str, *arguments: str, **variables: str) -> Finished:
    """Run Python code on one BLAS thread, against this copy of the packages.

    The program finds `arguments` in sys.argv, and `variables` in its environment.
    """
    root = Path(refimpl.__file__).parents[1]
    environment = {**os.environ, **processes.ONE_THREAD, "PYTHONPATH": str(root), **variables}
    command = [sys.executable, "-P", "-c", f"{program}\n{_PRINT_PEAK_MEGABYTES}", *arguments]

    began = time.perf_counter()
    process = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    seconds = time.perf_counter() - began

    *output, megabytes = process.stdout.splitlines()
    return Finished(seconds, float(megabytes), "\n".join(output))


def peak_megabytes(call: Callable[[], object]) -> float:
    """Return the most memory that a call holds at once. Numba's arrays are traced too."""
    tracemalloc.start()
    try:
        call()
        _, peak_bytes = tracemalloc.get_traced_memory()
        return peak_bytes / 1e6
    finally:
        tracemalloc.stop()
