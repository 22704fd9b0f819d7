"""A bare claim, which is a claimed rate with no design: what could explain it, and what is stored?

`validation.published.ranges` gives the verdict. It rests on a band, which is the span from our
solver's mean up to the ceiling, a proved upper bound on every design. The claim's *range* names the
part of the band in which it lies, such as "impossible" for above it.

A *cause* is a common mistake that could have inflated the claim, such as confusing bits with nats.
The `Meter` solves draws of the network, and returns mean rates with their sampling error.
"""

from dataclasses import dataclass, replace
from typing import TypedDict

from refimpl import InputError
from validation.audit.design_checks import CLAIM_CHECK, AuditCheck
from validation.audit.design_claim import relative_to
from validation.published.interpretations import (
    MOST_CAUSES_AT_ONCE,
    Cause,
    combinations,
    usual_causes,
)
from validation.published.measures import BestSolver, Measure, UpperBound
from validation.published.meter import Meter
from validation.published.ranges import IMPOSSIBLE, Band, StoredVerdict, Verdict


class StoredDraw(TypedDict):
    """One solved draw. A mean over the draws must use their weights."""

    draw: int
    best: float  # our solver's rate
    ceiling: float
    weight: float


class StoredHint(TypedDict):
    """A `Hint`, as results.json holds it. The last three are None if they were not computed."""

    causes: list[str]
    reached: float | None  # the most that our solver's mean over the claim's draws could be
    ceiling: float | None  # the same for the ceiling
    range: str | None


class BareClaimResults(StoredVerdict):
    """The entry `audit` of results.json, for a claim with no design."""

    is_sample: bool  # The draws are a sample of a scenario, and not the authors' own.
    draws: list[StoredDraw]
    causes: list[StoredHint]


@dataclass(frozen=True)
class Hint:
    """What some causes would make of an impossible claim."""

    causes: tuple[Cause, ...]
    band: Band | None  # None if it cannot be computed, as for an SNR beyond double precision
    range: str | None  # the claim's range in that band

    @property
    def explains(self) -> bool:
        """Whether the claim is possible with these causes."""
        return self.range not in (IMPOSSIBLE, None)


def _band_with(causes: tuple[Cause, ...], band: Band, meter: Meter, solver: BestSolver) -> Band:
    """Measure the causes' effect on a few draws, and move the whole band by that much."""
    unchanged = band.interpretation
    changed = unchanged.with_causes(causes)
    changed_in_our_unit = replace(changed, factor=1.0)
    draws = band.solver.estimate.samples

    def shift_of(measure: Measure) -> float:
        with_causes = meter.rough_mean(measure, changed_in_our_unit, draws)
        without_causes = meter.rough_mean(measure, unchanged, draws)
        return with_causes - without_causes

    bound = UpperBound(unchanged.metric, solver.modulus)
    return Band(
        changed,
        solver=band.solver.moved(shift_of(solver), changed.factor),
        ceiling=band.ceiling.moved(shift_of(bound), changed.factor),
    )


def _hint(causes: tuple[Cause, ...], verdict: Verdict, meter: Meter, solver: BestSolver) -> Hint:
    try:
        band = _band_with(causes, verdict.band, meter, solver)
    except InputError:
        return Hint(causes, band=None, range=None)
    return Hint(causes, band, band.range_of(verdict.claim))


def try_causes(verdict: Verdict, meter: Meter, solver: BestSolver) -> list[Hint]:
    """Try the usual causes on an impossible claim: alone, and then in pairs if none helps."""
    if verdict.range != IMPOSSIBLE:
        return []
    hints = []
    for count in range(1, MOST_CAUSES_AT_ONCE + 1):
        for causes in combinations(usual_causes(meter.networks), count):
            hints.append(_hint(causes, verdict, meter, solver))
        if any(hint.explains for hint in hints):
            break
    return hints


def claim_check(verdict: Verdict) -> AuditCheck:
    """Return the one check, which only an impossible claim fails."""
    highest = verdict.band.highest
    excess = max(verdict.claim.rate - highest, 0.0)
    return {
        "id": CLAIM_CHECK,
        "status": "fail" if verdict.range == IMPOSSIBLE else "pass",
        "measured": relative_to(excess, highest),
        "tolerance": verdict.claim.tolerance,
    }


def _stored_draws(band: Band, meter: Meter, solver: BestSolver) -> list[StoredDraw]:
    """List the solved draws. Those of one stratum share that stratum's weight equally."""
    strata = meter.strata(solver, band.solver.estimate.samples)
    total_draws = sum(stratum.size for stratum in strata)
    weights = {}
    for stratum in strata:
        for number in stratum.chosen:
            weights[number] = stratum.size / total_draws / len(stratum.chosen)

    numbers = sorted(weights)
    bound = UpperBound(band.interpretation.metric, solver.modulus)
    rates = meter.rates(solver, band.interpretation, numbers).mean(axis=1)
    ceilings = meter.rates(bound, band.interpretation, numbers).mean(axis=1)
    return [
        {"draw": number, "best": rate, "ceiling": ceiling, "weight": weights[number]}
        for number, rate, ceiling in zip(numbers, rates, ceilings, strict=True)
    ]


def _stored_hint(hint: Hint) -> StoredHint:
    return {
        "causes": [cause.name for cause in hint.causes],
        "reached": hint.band.solver.high if hint.band else None,
        "ceiling": hint.band.ceiling.high if hint.band else None,
        "range": hint.range,
    }


def stored_results(
    verdict: Verdict, hints: list[Hint], meter: Meter, solver: BestSolver
) -> BareClaimResults:
    """Return the entry `audit` of results.json."""
    return {
        **verdict.stored(),
        "is_sample": meter.networks.count is None,
        "draws": _stored_draws(verdict.band, meter, solver),
        "causes": [_stored_hint(hint) for hint in hints],
    }
