"""`solve_many`: `solve` on many draws, shared out among processes."""

import copy
import inspect
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from refimpl import arguments
from refimpl.api import solve
from refimpl.arguments import InputError
from refimpl.backends import announcing_compilation, for_batch, numpy_seconds
from refimpl.kernels.cache import is_worth_trying
from refimpl.model.channels import Channels, listed_draws
from refimpl.result import Result

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if name != "channels"
}


class _Solved(NamedTuple):
    """A result, with the warnings that a worker process could not show to the caller."""

    result: Result
    warnings: list[tuple[str, type[Warning]]]


def solve_many(
    draws: Iterable[Channels], *, jobs: int | None = None, **options: Any
) -> list[Result]:
    """Solve many draws in parallel, with a progress bar.

    Each result is what `solve` gives with these options. One back end is chosen for the whole
    batch, so the results do not depend on `jobs`. It works in a notebook, and a script needs no
    `if __name__ == "__main__"`.

    Parameters
    ----------
    draws : list of Channels
        The networks to solve, as from `Scenario.draws` or `load_channels`.
    jobs : int, optional
        The number of processes. The default is one for each core.
    **options
        Any arguments of `solve`, such as `method` and `transmission`.

    Returns
    -------
    list of Result
        One for each draw, in the same order. Their rates are in bit/s/Hz.

    Examples
    --------
    >>> import refimpl
    >>> draws = refimpl.Scenario().draws(4)
    >>> results = refimpl.solve_many(draws, method="accelerated", jobs=1)
    >>> [result.converged for result in results]
    [True, True, True, True]
    """
    # Rich is imported only here, which keeps `import refimpl` quick.
    from refimpl.terminal.progress import progress_display, track

    draws = listed_draws("draws", draws)
    arguments.known_keywords(options, _DEFAULTS)
    jobs = arguments.job_count("jobs", jobs)
    if not draws:
        return []
    options = _DEFAULTS | options
    options["backend"] = _prepare_backend(draws, options)
    with progress_display() as display:
        solving = _solve_in_order(draws, options, min(jobs, len(draws)))
        solved = list(track(display, solving, len(draws), "Draws"))
    for message, category in dict.fromkeys(pair for draw in solved for pair in draw.warnings):
        warnings.warn(message, category, stacklevel=2)
    return [draw.result for draw in solved]


def _prepare_backend(draws: list[Channels], options: dict[str, Any]) -> str:
    """Choose the batch's back end. In doubt, run one iteration here and see which it takes.

    With an empty cache, that also compiles the kernels once instead of in every worker.
    """
    max_iter = arguments.whole("max_iter", options["max_iter"])
    starts = arguments.start_count(options["starts"])
    seconds = sum(numpy_seconds(draw.sizes, options["method"], max_iter) for draw in draws)
    backend = for_batch(options["backend"], starts * seconds)
    if backend == "compiled" and is_worth_trying():
        return backend
    brief = copy.deepcopy(options)
    brief.update(max_iter=min(max_iter, 1), starts=1, backend=backend)
    with announcing_compilation(), warnings.catch_warnings(action="ignore"):
        return solve(draws[0], **brief).backend


def _solve_in_order(draws: list[Channels], options: dict[str, Any], jobs: int) -> Iterator[_Solved]:
    """Joblib's workers do not import the caller's script, so that needs no main guard."""
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(jobs, return_as="generator", max_nbytes=None)
    task = joblib.delayed(_solve_draw)
    return parallel(task(index, draw, options) for index, draw in enumerate(draws))


@cache
def _thread_pools() -> Any:
    """Find the BLAS libraries once, since the search takes as long as a small solve."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _solve_draw(index: int, channels: Channels, options: dict[str, Any]) -> _Solved:
    """Solve on one BLAS thread, so that sums keep one order for any number of jobs."""
    options = copy.deepcopy(options)  # A generator as the seed then starts every draw alike.
    recording = warnings.catch_warnings(record=True, action="always")
    with _thread_pools().limit(limits=1), recording as caught:
        try:
            result = solve(channels, **options)
        except InputError as error:
            raise InputError(f"draws[{index}]: {error}") from None
    return _Solved(result, [(str(warning.message), warning.category) for warning in caught])
