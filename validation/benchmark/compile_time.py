"""What compiling the kernels costs a user, and how well the back end "auto" avoids that cost."""

import tempfile

from validation.benchmark.bench import Bench, Row
from validation.benchmark.measuring import in_fresh_process
from validation.report import document as doc

_SOLVES = """
import sys, refimpl
method, backend, count = sys.argv[1:]
channels = refimpl.Scenario().draw()
for _ in range(int(count)):
    refimpl.solve(channels, method, backend=backend)
"""


def _process_seconds(cache: str, method: str, backend: str, solves: int = 1) -> float:
    """Return the time of a whole process, whose kernel cache is the folder `cache`."""
    finished = in_fresh_process(_SOLVES, method, backend, str(solves), NUMBA_CACHE_DIR=cache)
    return finished.seconds


def compile_time(bench: Bench) -> None:
    """Time whole processes with an empty kernel cache, and with the cache that one leaves."""
    rows: list[Row] = []
    for method in ("rjd", "accelerated"):
        with tempfile.TemporaryDirectory() as cache:
            in_numpy = _process_seconds(cache, method, "reference")
            auto = _process_seconds(cache, method, "auto")
            compiling = _process_seconds(cache, method, "compiled")
            auto_once_cached = _process_seconds(cache, method, "auto")
        rows.append((method, in_numpy, auto, compiling, auto_once_cached))
        bench.target(f"a first {method} solve, auto against NumPy", auto / in_numpy, "×", most=3)

    solves = 250 * bench.draws
    with tempfile.TemporaryDirectory() as cache:
        auto = _process_seconds(cache, "accelerated", "auto", solves)
    with tempfile.TemporaryDirectory() as cache:
        compiled = _process_seconds(cache, "accelerated", "compiled", solves)
    bench.target(f"{solves:,} first solves, auto against compiled", auto / compiled, "×", most=2)

    columns = ("Method", "NumPy (s)", "auto (s)", "Compiling (s)", "auto, once cached (s)")
    caption = "From start to exit, with one solve. No other figure includes it."
    bench.section("Compile time", "compile", doc.table(columns, rows, caption))
