"""The evidence that a check gathers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validation.cases.residuals import relative
from validation.cases.tolerances import ROUNDING, Z_LIMIT
from validation.report.document import Block


class Violation(Exception):
    """Ends a check at its first failed measurement, when only the status matters."""


@dataclass
class Evidence:
    """Keeps the worst value of each measured quantity, and what the report should show."""

    stop_early: bool = False
    measurements: dict[str, dict[str, Any]] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)

    def measure(
        self,
        name: str,
        value: Any,
        tolerance: float,
        case: str,
        count: int = 1,
        *,
        told: bool = False,
    ) -> None:
        """Record a quantity that must not exceed its tolerance. NaN fails.

        `told` marks a tolerance at which a solver stops, so that being near it means nothing.
        """
        value = math.inf if math.isnan(value) else max(float(value), 0.0)
        entry = self.measurements.setdefault(name, {"name": name, "measured": -1.0, "count": 0})
        entry |= {"count": entry["count"] + count, "told": told}
        if value > entry["measured"]:
            status = "pass" if value <= tolerance else "fail"
            entry |= {"measured": value, "tolerance": tolerance, "case": case, "status": status}
        if self.stop_early and value > tolerance:
            raise Violation(name)

    def same(
        self, name: str, found: Any, expected: Any, case: str, tolerance: float = ROUNDING
    ) -> None:
        """Record the relative difference of two results, which must have one shape too."""
        alike = np.shape(found) == np.shape(expected)
        difference = relative(np.asarray(found), np.asarray(expected)) if alike else math.inf
        self.measure(name, difference, tolerance, case)

    def holds(self, failures: str, condition: Any, case: str) -> None:
        """Record a condition under the name of its failures, of which there may be none."""
        self.measure(failures, float(not condition), 0, case)

    def mean_is(self, name: str, samples: Any, expected: Any, case: str) -> None:
        """Record the z-scores of a sample mean. Samples lie along the first axis."""
        samples = np.asarray(samples)
        parts = [samples.real, samples.imag] if np.iscomplexobj(samples) else [samples]
        for part, wanted in zip(parts, (np.real(expected), np.imag(expected)), strict=False):
            error = part.std(axis=0, ddof=1) / math.sqrt(len(part))
            z = np.abs(part.mean(axis=0) - wanted) / (
                error + ROUNDING * np.abs(samples).mean() + 1e-300
            )
            self.measure(f"z-score, {name}", np.max(z), Z_LIMIT, case, np.size(z))

    def show(self, *blocks: Block) -> None:
        """Add to the check's section."""
        self.blocks += blocks
