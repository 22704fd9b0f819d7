"""Checks on the arguments that users give, and the error and the warning that report on them.

Each check takes the argument's name and its value, and returns the value in the form that the
rest of the code expects. Its error names the argument, what was expected and what came.
"""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, TypeGuard, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from refimpl.choices import Modulus

WATTS = ("p_max", "noise")  # the arguments that are powers
BEYOND_PRECISION = (
    "channels: the SNR is beyond double precision; check the units of p_max, noise and the channels"
)
MAX_BITS = 16
MAX_STARTS = 1_000_000  # hours of work on the manuscript's scenario
MAX_JOBS = 1024
MAX_ENTRIES = 2**27  # per array: 2 GiB of complex numbers
CLOSE_MATCH = 0.75  # the similarity of two names of four letters that differ in one
QUOTED_CHARACTERS = 60  # of a wrong value that may be long, in its error message
_LARGEST_REAL = 1e308  # just below the largest float
_NAN_PASSES = ContextVar("whether NaN and infinity pass for numbers", default=False)

Seed = int | Sequence[int] | np.random.Generator
Choice = TypeVar("Choice", bound=str)
T = TypeVar("T")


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


# Names and choices


def suggestion(name: object, valid: Iterable[str]) -> str:
    """Return a sentence that lists the valid names. If one is close to `name`, suggest it first."""
    by_lower_case = {option.lower(): option for option in valid}
    valid_names = ", ".join(by_lower_case.values())
    typed = unicodedata.normalize("NFKC", str(name)).lower()
    close_matches = difflib.get_close_matches(typed, by_lower_case, n=1, cutoff=CLOSE_MATCH)
    if not close_matches:
        return f"Valid: {valid_names}."
    closest = by_lower_case[close_matches[0]]
    return f"Did you mean '{closest}'? Valid: {valid_names}."


def known_keywords(keywords: Iterable[str], valid: Iterable[str]) -> None:
    """Refuse a keyword argument that is not among the valid ones."""
    valid_names = list(valid)
    for keyword in keywords:
        if keyword not in valid_names:
            raise InputError(f"unknown option '{keyword}'. {suggestion(keyword, valid_names)}")


def choice(name: str, value: object, valid: Iterable[Choice]) -> Choice:
    """Return the entry of `valid` that equals `value`."""
    options = list(valid)
    if isinstance(value, str):
        for option in options:
            if option == value:
                return option
    raise InputError(f"{name}: got {value!r}. {suggestion(value, options)}")


def ordinal(index: int) -> str:
    """Return "1st" for the index 0, and so on, which leaves no doubt where the count begins."""
    number = index + 1
    if number % 100 in (11, 12, 13):
        ending = "th"
    else:
        ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number:,}{ending}"


# Single numbers


def whole(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number in [low, high]."""
    if _is_number(value) and _is_whole(value) and low <= value <= high:
        return int(value)
    raise InputError(_wrong_number(name, value, "a whole number", low, high))


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in [low, high]."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if _is_number(value) and abs(value) <= _LARGEST_REAL and low <= value <= high:
        return float(value)
    raise InputError(_wrong_number(name, value, "a finite number", low, high))


def _is_number(value: object) -> TypeGuard[float]:
    """Say whether this is one real number. Python counts True and False too, but we do not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(number: float) -> bool:
    return isinstance(number, Integral) or float(number).is_integer()


def _wrong_number(name: str, value: object, kind: str, low: float, high: float) -> str:
    """Return the message for a value that is not a number of this kind in [low, high]."""
    if high < math.inf:
        return f"{name}: expected {kind} from {low:.10g} to {high:.10g}, got {value!r}"
    if low > -math.inf:
        return f"{name}: expected {kind} of at least {low:.10g}, got {value!r}"
    return f"{name}: expected {kind}, got {value!r}"


# Arguments that several functions share


def phase_bits(bits: object) -> int | None:
    """Return a valid phase resolution. None means continuous phases."""
    if bits is None:
        return None
    return whole("bits", bits, 1, MAX_BITS)


def modulus_rule(modulus: object, bits: object) -> Modulus:
    """Return "fixed" or "free". A free modulus needs continuous phases."""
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


def generator(seed: object) -> np.random.Generator:
    """Return a random generator from a generator, a whole number or a sequence of them."""
    if isinstance(seed, np.random.Generator):
        return seed
    parts = seed if isinstance(seed, tuple | list) else [seed]
    return np.random.default_rng([whole("seed", part) for part in parts])


# Arrays


def numbers(name: str, value: object) -> NDArray[Any]:
    """Return `value` as an array of finite numbers, which may be whole, real or complex."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected an array of numbers ({error})") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name}: expected numbers, got {str(value)[:QUOTED_CHARACTERS]!r}")
    if not _NAN_PASSES.get():
        _require_finite(name, array)
    return array


def _require_finite(name: str, array: NDArray[np.number]) -> None:
    """Refuse an array that holds NaN or infinity, and say where the first one is."""
    is_finite = np.isfinite(array)
    if is_finite.all():
        return
    index = tuple(np.argwhere(~is_finite)[0].tolist())
    kind = "NaN" if np.isnan(array[index]) else "infinity"
    if array.ndim == 0:
        raise InputError(f"{name}: expected finite numbers, got {kind}")
    raise InputError(
        f"{name}: expected finite numbers, got {kind} at index {index}, counted from 0"
    )


def complex_array(name: str, value: object, axes: tuple[str, ...]) -> NDArray[np.complex128]:
    """Return a complex copy of `value`, which must have one axis for each name in `axes`."""
    array = numbers(name, value)
    if array.ndim != len(axes):
        raise InputError(f"{name}: expected shape ({', '.join(axes)}), got {array.shape}")
    return np.array(array, dtype=np.complex128, order="C")


def nonnegative(
    name: str, value: object, shape: tuple[int, ...], *, strict: bool = False
) -> NDArray[np.float64]:
    """Return a scalar or an array of `shape` as a real array of `shape`, with no negative entry.

    With `strict`, zero is refused too.
    """
    array = numbers(name, value)
    if np.any(array.imag != 0):
        raise InputError(f"{name}: expected real numbers, got complex ones")
    if array.shape not in ((), shape):
        raise InputError(f"{name}: expected a scalar or shape {shape}, got {array.shape}")

    array = array.real.astype(np.float64)
    if strict and np.any(array <= 0):
        raise InputError(_wrong_sign(name, "positive values", array.min()))
    if np.any(array < 0):
        raise InputError(_wrong_sign(name, "no negative value", array.min()))
    return np.full(shape, array)


def _wrong_sign(name: str, expected: str, lowest: float) -> str:
    """Return the message for a value that is too low. Such a power may be a figure in dBm."""
    if name in WATTS:
        return (
            f"{name}: expected {expected}, got {lowest:g} "
            f"(it is in watts; files take dBm as {name}_dbm)"
        )
    return f"{name}: expected {expected}, got {lowest:g}"


# Settings that hold within a block


@contextmanager
def temporarily(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable a value, within a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def passing_nan() -> AbstractContextManager[None]:
    """Return a context in which `numbers` passes NaN and infinity, for a caller that checks."""
    return temporarily(_NAN_PASSES, True)
