"""Checks on arguments. Each error names the argument, what was expected and what came."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from refimpl.choices import Modulus

WATTS = ("p_max", "noise")
BEYOND_PRECISION = (
    "channels: the SNR is beyond double precision; check the units of p_max, noise and the channels"
)
MAX_BITS = 16
MAX_STARTS = 1_000_000  # hours of work on the manuscript's scenario
MAX_JOBS = 1024
MAX_ENTRIES = 2**27  # per array: 2 GiB of complex numbers
CLOSE_MATCH = 0.75  # the similarity of two names of four letters that differ in one
_NAN_PASSES = ContextVar("whether NaN and infinity pass for numbers", default=False)

Choice = TypeVar("Choice", bound=str)


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names it, and what was expected.

    Examples
    --------
    >>> import refimpl
    >>> try:
    ...     refimpl.Scenario(alpha=2)
    ... except refimpl.InputError as error:
    ...     print(error)
    alpha: expected a finite number from 0 to 1, got 2
    """


class InputWarning(UserWarning):
    """Input that can be used, but is probably not what was meant.

    Examples
    --------
    >>> import warnings, refimpl
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     scenario = refimpl.Scenario(L=1, K=2, serving=[[True, False]])
    >>> print(caught[0].category.__name__, caught[0].message)
    InputWarning serving: no AP serves the 2nd user, so its rate is 0
    """


def suggestion(name: object, valid: Iterable[str]) -> str:
    """List the valid names. If one is close to `name`, suggest that first."""
    names = {option.lower(): option for option in valid}
    listed = f"Valid: {', '.join(names.values())}."
    typed = unicodedata.normalize("NFKC", str(name)).lower()
    close = difflib.get_close_matches(typed, names, n=1, cutoff=CLOSE_MATCH)
    if not close:
        return listed
    return f"Did you mean '{names[close[0]]}'? {listed}"


def known_keywords(given: Iterable[str], valid: Iterable[str]) -> None:
    """Refuse a keyword argument that is not among the valid ones."""
    names = list(valid)
    for name in given:
        if name not in names:
            raise InputError(f"unknown option '{name}'. {suggestion(name, names)}")


def choice(name: str, value: object, valid: Iterable[Choice]) -> Choice:
    """Return `value` if it is one of `valid`."""
    options = list(valid)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name}: got {value!r}. {suggestion(value, options)}")
    return options[options.index(cast(Choice, value))]


def ordinal(index: int) -> str:
    """Return "1st" for the index 0, and so on, which leaves no doubt where the count begins."""
    ending = (
        "th" if (index + 1) % 100 in (11, 12, 13) else ("st", "nd", "rd", *["th"] * 7)[index % 10]
    )
    return f"{index + 1:,}{ending}"


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:.10g} to {high:.10g}"
    return f" of at least {low:.10g}" if low > -math.inf else ""


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number in [low, high]."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    is_whole = is_number and (isinstance(value, Integral) or float(value).is_integer())
    if not is_whole or not low <= value <= high:
        raise InputError(f"{name}: expected a whole number{_span(low, high)}, got {value!r}")
    return int(value)


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in [low, high]."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not abs(value) <= 1e308 or not low <= value <= high:
        raise InputError(f"{name}: expected a finite number{_span(low, high)}, got {value!r}")
    return float(value)


def phase_bits(bits: object) -> int | None:
    """Return a valid phase resolution; None means continuous phases."""
    return None if bits is None else whole("bits", bits, 1, MAX_BITS)


def modulus_rule(modulus: object, bits: object) -> Modulus:
    """Return "fixed" or "free"; the latter needs continuous phases."""
    rule: Modulus = choice("modulus", modulus, get_args(Modulus))
    if rule == "free" and bits is not None:
        raise InputError(f"modulus: 'free' needs continuous phases, got bits = {bits!r}")
    return rule


def start_count(starts: object) -> int:
    """Return a valid number of starts."""
    return whole("starts", starts, 1, MAX_STARTS)


def job_count(name: str, jobs: object) -> int:
    """Return a valid number of processes. None and −1 mean one for each core that we may use."""
    import joblib

    if jobs is None or jobs == -1:
        return int(joblib.cpu_count())
    return whole(name, jobs, 1, MAX_JOBS)


def generator(seed: Any) -> np.random.Generator:
    """Return a random generator from a generator, a whole number or a sequence of them."""
    if isinstance(seed, np.random.Generator):
        return seed
    parts = seed if isinstance(seed, tuple | list) else [seed]
    return np.random.default_rng([whole("seed", part) for part in parts])


@contextmanager
def temporarily(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable a value, within a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def passing_nan() -> Any:
    """Return a context in which `numbers` passes NaN and infinity, for a caller that checks."""
    return temporarily(_NAN_PASSES, True)


def numbers(name: str, value: object) -> NDArray[Any]:
    """Return `value` as an array of finite numbers."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected an array of numbers ({error})") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name}: expected numbers, got {str(value)[:60]!r}")
    finite = np.isfinite(array)
    if not finite.all() and not _NAN_PASSES.get():
        index = tuple(int(i) for i in np.argwhere(~finite)[0])
        kind = "NaN" if np.isnan(array[index]) else "infinity"
        where = f" at index {index}, counted from 0" if index else ""
        raise InputError(f"{name}: expected finite numbers, got {kind}{where}")
    return array


def complex_array(name: str, value: object, axes: tuple[str, ...]) -> NDArray[Any]:
    """Return a complex copy of `value`, which must have the named axes."""
    array = numbers(name, value)
    if array.ndim != len(axes):
        raise InputError(f"{name}: expected shape ({', '.join(axes)}), got {array.shape}")
    return np.array(array, dtype=np.complex128, order="C")


def nonnegative(
    name: str, value: object, shape: tuple[int, ...], *, strict: bool = False
) -> NDArray[Any]:
    """Return a scalar or an array of `shape` as a real array of `shape`, with no negative entry."""
    array = numbers(name, value)
    if np.any(array.imag != 0):
        raise InputError(f"{name}: expected real numbers, got complex ones")
    if array.shape not in ((), shape):
        raise InputError(f"{name}: expected a scalar or shape {shape}, got {array.shape}")
    array = array.real.astype(np.float64)
    if np.any(array <= 0 if strict else array < 0):
        expected = "positive values" if strict else "no negative value"
        hint = f" (it is in watts; files take dBm as {name}_dbm)" if name in WATTS else ""
        raise InputError(f"{name}: expected {expected}, got {array.min():g}{hint}")
    return np.full(shape, array)
