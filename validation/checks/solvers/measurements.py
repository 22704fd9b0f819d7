"""What is measured of almost every solver: feasibility, ascent, and the rate that it reports."""

from refimpl import Channels, Design, Result
from refimpl.arrays import RealArray
from refimpl.choices import Transmission
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.residuals import largest_fall
from validation.checks.framework.evidence import Evidence


def measure_feasibility(
    evidence: Evidence,
    channels: Channels,
    design: Design | Result,
    case: str,
    *,
    bits: int | None = None,
    free_modulus: bool = False,
) -> None:
    """Record a design's worst breach of its constraints, as plain loops find it."""
    violation = by_loops.violation(channels, design.W, design.theta, bits, free_modulus)
    evidence.measure("constraint violation", violation, tol.ROUNDING, case)


def measure_fall(evidence: Evidence, name: str, values: RealArray, case: str) -> None:
    """Record the largest fall in a sequence that must never fall by more than rounding."""
    evidence.measure(name, largest_fall(values), tol.ROUNDING, case)


def measure_reported_rate(
    evidence: Evidence, channels: Channels, result: Result, transmission: Transmission, case: str
) -> None:
    """Record how far the rate that a solver reports is from its design's rate by plain loops."""
    true_rate = by_loops.rate(channels, result.W, result.theta, transmission)
    evidence.same("reported rate", result.rate, true_rate, case)
