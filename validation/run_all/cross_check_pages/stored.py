"""Reading a check's stored result, when the check may have failed, broken off or not run."""

import math
from collections.abc import Iterable
from typing import Any, SupportsFloat

import numpy as np

from validation.report import document as doc
from validation.report.blocks import Paragraph
from validation.report.results import CheckResult, Measurement

_LEAST_PLAIN_EXPONENT = -6  # a smaller number is written with a power of ten
_LONGEST_ERROR = 120  # characters; the check's own section has the whole message


def data_of(check: CheckResult | None, key: str) -> Any:
    """Return one entry of a check's data, or None if the check did not run to its end with it."""
    if check is None or check["error"] or key not in check["data"]:
        return None
    return _with_nan(check["data"][key])


def _with_nan(stored: object) -> object:
    """Put back NaN where results.json has None for a number that was not finite."""
    if isinstance(stored, dict):
        return {key: _with_nan(entry) for key, entry in stored.items()}
    if isinstance(stored, list):
        return [_with_nan(entry) for entry in stored]
    return math.nan if stored is None else stored


def measured(measurement: Measurement) -> float:
    """Return a measurement's value. One that was infinite has been stored as None."""
    value: float | None = measurement["measured"]
    return math.inf if value is None else value


def failures(measurements: Iterable[Measurement]) -> list[Measurement]:
    """Return the measurements that exceed their tolerances."""
    return [measurement for measurement in measurements if measurement["status"] == "fail"]


def no_numbers(check: CheckResult | None) -> Paragraph:
    """Say why a comparison has no numbers to show."""
    if check is None:
        return doc.text("This comparison was not part of the run.", "Not run.")
    if check["error"]:
        reason = " ".join(check["error"].split())[:_LONGEST_ERROR]
        return doc.text(f"The check broke off with this error: {reason}", "Failed.")
    if failed := failures(check["measurements"]):
        return failure(failed)
    return doc.text("The check passed, but stored no numbers for this comparison.", "No numbers.")


def failure(failed: list[Measurement]) -> Paragraph:
    """Conclude that a comparison failed, with the first of the measurements that show it."""
    first = failed[0]
    sentences = [
        f"The quantity “{first['name']}” reached {doc.number(measured(first))}, where the "
        f"tolerance is {doc.number(first['tolerance'])}."
    ]
    if len(failed) > 1:
        sentences.append(f"In all, {len(failed)} quantities exceeded their tolerances.")
    sentences.append("Results that rest on this step should not be trusted.")
    return doc.text(" ".join(sentences), "Failed.")


def with_digits(value: float, digits: int) -> str:
    """Write a number with its trailing zeros, so that the digits of two rows can be compared."""
    if value == 0 or not math.isfinite(value):
        return doc.number(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if _LEAST_PLAIN_EXPONENT <= int(exponent) < digits:
        decimals = digits - 1 - int(exponent)
        return f"{value:.{decimals}f}".replace("-", "−")
    return f"{mantissa}×{doc.power_of_ten(int(exponent))}".replace("-", "−")


def percent(share: SupportsFloat) -> str:
    """Write a share as a percentage with two significant digits."""
    percentage = 100 * float(share)
    if abs(percentage) >= 10:
        return f"{doc.number(percentage, digits=2)}%"
    return f"{with_digits(percentage, 2)}%"


def milliseconds(seconds: float | list[float]) -> str:
    """Write a time in milliseconds, or the median of several."""
    return doc.number(1e3 * np.median(seconds), digits=2)
