"""The judgement on a design over all its draws: its checks, its rates and the ceiling above it.

The checks decide the exit status. The ceiling is a proved upper bound on every design.
"""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from refimpl.choices import Transmission
from refimpl.model.channels import other_transmission
from refimpl.model.design import FEASIBILITY
from validation.audit.design_claim import Reproduction
from validation.audit.measurements import DrawRecord, Request

CLAIM_CHECK = "claimed-rate"  # The id of the one check that is not about a constraint.


class AuditCheck(TypedDict):
    """One check of an audit, as results.json holds it."""

    id: str
    status: str  # "pass" or "fail"
    measured: float
    tolerance: float


class CeilingSummary(TypedDict):
    """The mean ceiling and the design's distance below it, in bit/s/Hz."""

    rate: float
    distance: float
    claim_is_above: bool | None  # None if no claim was put against the ceiling


def _check(check_id: str, measured: float, tolerance: float) -> AuditCheck:
    status = "pass" if measured <= tolerance else "fail"
    return {"id": check_id, "status": status, "measured": measured, "tolerance": tolerance}


def design_checks(
    records: Sequence[DrawRecord], request: Request, reproduction: Reproduction | None
) -> list[AuditCheck]:
    """Return a check for each constraint that applies, and one for the claim if there is one."""

    def worst(constraint: str) -> float:
        return max(record["violations"].get(constraint, 0.0) for record in records)

    checks = [_check("power", worst("power"), FEASIBILITY)]
    if any("serving" in record["violations"] for record in records):
        checks.append(_check("serving", worst("serving"), FEASIBILITY))
    checks.append(_check("modulus", worst("modulus"), FEASIBILITY))
    if request.bits is not None:
        checks.append(_check("phase-grid", worst("phase grid"), FEASIBILITY))
    if reproduction is not None:
        checks.append(_check(CLAIM_CHECK, reproduction.distance, reproduction.tolerance))
    return checks


def is_feasible(checks: Sequence[AuditCheck]) -> bool:
    """Say whether the design passed the check of every constraint."""
    return all(check["status"] == "pass" for check in checks if check["id"] != CLAIM_CHECK)


def rates_by_transmission(
    records: Sequence[DrawRecord], transmission: Transmission
) -> dict[Transmission, float]:
    """Return the mean rate under the transmission that was audited, and under the other one."""
    rate = np.mean([record["rate"] for record in records])
    other_rate = np.mean([record["other_rate"] for record in records])
    return {transmission: float(rate), other_transmission(transmission): float(other_rate)}


def ceiling_summary(
    records: Sequence[DrawRecord], reproduction: Reproduction | None
) -> CeilingSummary | None:
    """Put the design and the claim against the ceiling. Return None if there is no ceiling.

    This ceiling bounds the rate alone, so a claim of another metric is not put against it.
    """
    if records[0]["ceiling"] is None:
        return None
    ceiling = float(np.array([record["ceiling"] for record in records]).mean())
    rate = float(np.mean([record["rate"] for record in records]))

    claim_is_above = None
    if reproduction is not None and reproduction.metric == "rate":
        claim_is_above = reproduction.claimed > ceiling * (1 + reproduction.tolerance)
    return {"rate": ceiling, "distance": ceiling - rate, "claim_is_above": claim_is_above}
