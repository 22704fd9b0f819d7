"""A claimed rate with no design: in which range does it lie, and what could explain it?"""

from dataclasses import dataclass, replace
from typing import Any

from refimpl import InputError
from validation.published.interpretations import (
    MOST_CAUSES_AT_ONCE,
    Cause,
    combinations,
    usual_causes,
)
from validation.published.measures import BestSolver, UpperBound
from validation.published.meter import Meter
from validation.published.ranges import IMPOSSIBLE, Band, Verdict


@dataclass(frozen=True)
class Hint:
    """What some causes would make of an impossible claim."""

    causes: tuple[Cause, ...]
    band: Band | None  # None if it cannot be computed, as for an SNR beyond double precision
    range: str | None

    @property
    def explains(self) -> bool:
        """Whether the claim is possible with these causes."""
        return self.range not in (IMPOSSIBLE, None)


def _band_with(causes: tuple[Cause, ...], band: Band, meter: Meter, solver: BestSolver) -> Band:
    """Measure the causes' effect on a few draws, and move the whole band by that much."""
    plain = band.interpretation
    changed = plain.with_causes(causes)
    in_our_unit = replace(changed, factor=1.0)
    draws = band.solver.estimate.samples
    shifts = [
        meter.rough_mean(measure, in_our_unit, draws) - meter.rough_mean(measure, plain, draws)
        for measure in (solver, UpperBound(plain.metric, solver.modulus))
    ]
    return Band(
        changed,
        band.solver.moved(shifts[0], changed.factor),
        band.ceiling.moved(shifts[1], changed.factor),
    )


def try_causes(verdict: Verdict, meter: Meter, solver: BestSolver) -> list[Hint]:
    """Try the usual causes on an impossible claim: alone, and then in pairs if none helps."""
    hints: list[Hint] = []
    for count in range(1, MOST_CAUSES_AT_ONCE + 1):
        if verdict.range != IMPOSSIBLE or any(hint.explains for hint in hints):
            break
        for causes in combinations(usual_causes(meter.networks), count):
            try:
                band = _band_with(causes, verdict.band, meter, solver)
            except InputError:
                hints.append(Hint(causes, None, None))
            else:
                hints.append(Hint(causes, band, band.range_of(verdict.claim)))
    return hints


def claim_check(verdict: Verdict) -> dict[str, Any]:
    """Return the one check, which only an impossible claim fails."""
    highest = verdict.band.highest
    return {
        "id": "claimed-rate",
        "status": "fail" if verdict.range == IMPOSSIBLE else "pass",
        "measured": max(verdict.claim.rate - highest, 0.0) / (highest or 1.0),
        "tolerance": verdict.claim.tolerance,
    }


def _stored_draws(band: Band, meter: Meter, solver: BestSolver) -> list[dict[str, float]]:
    """List the solved draws. A mean over them must use their weights."""
    strata = meter.strata(solver, band.solver.estimate.samples)
    screened = sum(stratum.size for stratum in strata)
    weights = {
        number: stratum.size / screened / len(stratum.chosen)
        for stratum in strata
        for number in stratum.chosen
    }
    numbers = sorted(weights)
    bound = UpperBound(band.interpretation.metric, solver.modulus)
    rates = meter.rates(solver, band.interpretation, numbers).mean(axis=1)
    ceilings = meter.rates(bound, band.interpretation, numbers).mean(axis=1)
    return [
        {"draw": number, "best": rate, "ceiling": ceiling, "weight": weights[number]}
        for number, rate, ceiling in zip(numbers, rates, ceilings, strict=True)
    ]


def _stored_hint(hint: Hint) -> dict[str, Any]:
    return {
        "causes": [cause.name for cause in hint.causes],
        "reached": hint.band.solver.high if hint.band else None,
        "ceiling": hint.band.ceiling.high if hint.band else None,
        "range": hint.range,
    }


def stored_results(
    verdict: Verdict, hints: list[Hint], meter: Meter, solver: BestSolver
) -> dict[str, Any]:
    """Return the entry `audit` of results.json."""
    return {
        **verdict.stored(),
        "is_sample": meter.networks.count is None,
        "draws": _stored_draws(verdict.band, meter, solver),
        "causes": [_stored_hint(hint) for hint in hints],
    }
