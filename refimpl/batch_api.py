"""`solve_many`: `solve` on many draws, shared out among processes."""

import copy
import inspect
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from refimpl import arguments
from refimpl.api import solve
from refimpl.arguments import InputError
from refimpl.backends import announcing_compilation, numpy_seconds, resolve_auto
from refimpl.kernels.cache import is_worth_trying
from refimpl.model.channels import Channels, listed_draws
from refimpl.result import Result

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

# The options of `solve`, with their defaults. They are passed on unchecked, since it checks them.
_DEFAULT_OPTIONS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if name != "channels"
}


class _CaughtWarning(NamedTuple):
    """A warning that a worker process could not show to the caller."""

    message: str
    category: type[Warning]


class _SolvedDraw(NamedTuple):
    """What a worker process sends back for one draw."""

    result: Result
    warnings: list[_CaughtWarning]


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
    arguments.known_keywords(options, _DEFAULT_OPTIONS)
    jobs = arguments.job_count("jobs", jobs)
    if not draws:
        return []

    options = _DEFAULT_OPTIONS | options
    options["backend"] = _prepare_backend(draws, options)
    with progress_display() as display:
        solving = _solve_in_order(draws, options, min(jobs, len(draws)))
        solved_draws = list(track(display, solving, len(draws), "Draws"))

    for warning in _distinct_warnings(solved_draws):
        warnings.warn(warning.message, warning.category, stacklevel=2)
    return [draw.result for draw in solved_draws]


def _prepare_backend(draws: list[Channels], options: dict[str, Any]) -> str:
    """Choose the batch's back end. In doubt, run one iteration here and see which it takes.

    With an empty cache, that also compiles the kernels once instead of in every worker.
    """
    max_iter = arguments.whole("max_iter", options["max_iter"])
    starts = arguments.start_count(options["starts"])
    seconds_per_start = sum(
        numpy_seconds(channels.sizes, options["method"], max_iter) for channels in draws
    )
    backend = resolve_auto(options["backend"], starts * seconds_per_start)
    if backend == "compiled" and is_worth_trying():
        return backend

    trial_options = copy.deepcopy(options)
    trial_options.update(max_iter=min(max_iter, 1), starts=1, backend=backend)
    with announcing_compilation(), warnings.catch_warnings(action="ignore"):
        return solve(draws[0], **trial_options).backend


def _solve_in_order(
    draws: list[Channels], options: dict[str, Any], jobs: int
) -> Iterator[_SolvedDraw]:
    """Share the draws out among processes, and yield their results in the order of the draws.

    Joblib's workers do not import the caller's script, so that needs no main guard.
    """
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(jobs, return_as="generator", max_nbytes=None)
    task = joblib.delayed(_solve_draw)
    return parallel(task(index, channels, options) for index, channels in enumerate(draws))


def _solve_draw(index: int, channels: Channels, options: dict[str, Any]) -> _SolvedDraw:
    """Solve on one BLAS thread, so that sums keep one order for any number of jobs."""
    options = copy.deepcopy(options)  # A generator as the seed then starts every draw alike.
    with (
        _thread_pools().limit(limits=1),
        warnings.catch_warnings(record=True, action="always") as recorded,
    ):
        try:
            result = solve(channels, **options)
        except InputError as error:
            raise InputError(f"draws[{index}]: {error}") from None

    caught = [_CaughtWarning(str(warning.message), warning.category) for warning in recorded]
    return _SolvedDraw(result, caught)


@cache
def _thread_pools() -> "ThreadpoolController":
    """Find the BLAS libraries once, since the search takes as long as a small solve."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _distinct_warnings(solved_draws: list[_SolvedDraw]) -> list[_CaughtWarning]:
    """Return each of the draws' warnings once, in the order in which they came."""
    all_warnings = [warning for draw in solved_draws for warning in draw.warnings]
    return list(dict.fromkeys(all_warnings))
