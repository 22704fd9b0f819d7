"""What a check records as it runs: measurements against tolerances, and blocks for the report."""

import math
from dataclasses import dataclass, field
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from validation.cases.residuals import relative
from validation.cases.tolerances import ROUNDING, Z_LIMIT
from validation.report.blocks import Block
from validation.report.results import Measurement

_TINY = 1e-300  # keeps a z-score defined when every sample is zero


class Violation(Exception):
    """Ends a check at its first failed measurement, when only the status matters."""


@dataclass
class Evidence:
    """Keeps the worst value of each measured quantity, and what the report should show.

    Each method takes the `name` of a quantity, and the name of the `case` that it was measured on.
    A check passes if it measures something, and every measurement is within its tolerance.
    """

    stop_early: bool = False  # raise Violation at the first failed measurement
    measurements: dict[str, Measurement] = field(default_factory=dict)  # by name
    blocks: list[Block] = field(default_factory=list)  # the check's section of the report
    data: dict[str, object] = field(default_factory=dict)  # further numbers for results.json

    def measure(
        self,
        name: str,
        value: SupportsFloat,
        tolerance: float,
        case: str,
        count: int = 1,
        *,
        near_by_design: bool = False,
    ) -> None:
        """Record a quantity that must not exceed its tolerance. NaN fails.

        A negative value counts as zero. `count` says of how many values this one is the worst.
        `near_by_design` means that a solver is told to stop at this tolerance. Being near it is
        then no sign of trouble.
        """
        measured = math.inf if math.isnan(value) else max(float(value), 0.0)
        latest = Measurement(
            name=name,
            measured=measured,
            count=count,
            told=near_by_design,
            tolerance=tolerance,
            case=case,
            status="pass" if measured <= tolerance else "fail",
        )

        earlier = self.measurements.get(name)
        if earlier is None:
            self.measurements[name] = latest
        else:
            worst = latest if measured > earlier["measured"] else earlier
            self.measurements[name] = worst | {
                "count": earlier["count"] + count,
                "told": near_by_design,
            }

        if self.stop_early and measured > tolerance:
            raise Violation(name)

    def same(
        self, name: str, actual: object, expected: object, case: str, tolerance: float = ROUNDING
    ) -> None:
        """Record the relative difference of two numbers or arrays. Unequal shapes fail."""
        actual_array = np.asarray(actual)
        expected_array = np.asarray(expected)
        if actual_array.shape == expected_array.shape:
            difference = relative(actual_array, expected_array)
        else:
            difference = math.inf
        self.measure(name, difference, tolerance, case)

    def holds(self, failures: str, condition: object, case: str) -> None:
        """Record a condition that must be true. It is named for its failures: "negative rates"."""
        self.measure(failures, 0.0 if condition else 1.0, 0, case)

    def mean_is(self, name: str, samples: ArrayLike, expected: ArrayLike, case: str) -> None:
        """Record the z-scores of a sample mean. The samples lie along the first axis.

        The real and the imaginary part of complex samples each get their own.
        """
        samples = np.asarray(samples)
        expected = np.asarray(expected)
        parts = [(samples.real, expected.real)]
        if np.iscomplexobj(samples):
            parts.append((samples.imag, expected.imag))

        rounding = ROUNDING * np.abs(samples).mean()  # all the error of a mean that does not vary
        for part, expected_mean in parts:
            standard_error = part.std(axis=0, ddof=1) / math.sqrt(len(part))
            z = np.abs(part.mean(axis=0) - expected_mean) / (standard_error + rounding + _TINY)
            self.measure(f"z-score, {name}", np.max(z), Z_LIMIT, case, np.size(z))

    def show(self, *blocks: Block) -> None:
        """Add text, tables or figures to the check's section of the report."""
        self.blocks += blocks
