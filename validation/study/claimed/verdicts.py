"""Judging each point of a study's published curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from refimpl import InputError
from refimpl.files.storage.checkpoint import Store
from validation.harness.parallel.workers import Engine
from validation.published import ranges
from validation.published.interpretations import (
    IN_NATS,
    MOST_CAUSES_AT_ONCE,
    Cause,
    Interpretation,
    combinations,
    possible_interpretations,
    usual_causes,
)
from validation.published.measures import BestSolver
from validation.published.meter import MOST_DRAWS, Meter, rounds_up_to
from validation.published.ranges import Band, Comparison, Verdict
from validation.study.claimed.scheme_measure import SchemeMeasure
from validation.study.definition.claimed_curves import Curve
from validation.study.definition.sweep import Study


class Terms(NamedTuple):
    """What a curve says of its own phases and metric. Curves on the same terms share a band."""

    bits: int | None
    metric: str | None


def terms_of_bands(curves: Sequence[Curve]) -> list[Terms]:
    """Return the terms of each band that the figure needs."""
    methods = [Terms(curve.bits, curve.metric) for curve in curves if curve.scheme is None]
    return list(dict.fromkeys(methods)) or [Terms(None, curves[0].metric)]


@dataclass(frozen=True)
class JudgedPoint:
    """One published number. `index` is that of its point in the sweep."""

    curve: Curve
    index: int
    finding: Verdict | Comparison


@dataclass
class Judgement:
    """All that was found about a study's published curves."""

    points: list[JudgedPoint] = field(default_factory=list)
    bands: dict[tuple[Terms, int], list[Band]] = field(default_factory=dict)  # by point's index
    reconciling: list[tuple[Cause, ...]] = field(default_factory=list)
    computed: int = 0

    @property
    def baselines(self) -> list[JudgedPoint]:
        """The points of the published baselines."""
        return [point for point in self.points if point.curve.scheme is not None]

    @property
    def a_baseline_differs(self) -> bool:
        """Whether we may have misread their setting."""
        return any(point.finding.range == ranges.DIFFERS for point in self.points)

    def range_of(self, point: JudgedPoint) -> str:
        """Return a point's range. Nothing is impossible while a baseline differs."""
        if point.finding.range == ranges.IMPOSSIBLE and self.a_baseline_differs:
            return ranges.UNSETTLED
        return point.finding.range

    def count(self, wanted: str) -> int:
        """Return the number of points in a range."""
        return sum(self.range_of(point) == wanted for point in self.points)

    def stored(self, study: Study) -> list[dict[str, Any]]:
        """Return the entry `claimed` of results.json."""
        return [
            {
                "name": point.curve.name,
                "point": study.points[point.index],
                "scheme": point.curve.scheme,
                **point.finding.stored(),
                "range": self.range_of(point),
            }
            for point in self.points
        ]


class _Judge:
    """Measures what the curves need, with one meter for each point of the sweep."""

    def __init__(self, study: Study, engine: Engine, store: Store) -> None:
        self._study = study
        self._transmission = study.solver.transmission if "transmission" in study.stated else None
        self._rounds = rounds_up_to(max(MOST_DRAWS, study.draws))
        if study.file:
            self._rounds = [len(study.file.draws)]
        self.meters = [
            Meter(study.networks(point), study.seed, engine, store) for point in study.points
        ]

    def _interpretations(self, index: int, metric: str | None) -> list[Interpretation]:
        return possible_interpretations(self.meters[index].networks, self._transmission, metric)

    def _solver(self, bits: int | None) -> BestSolver:
        return BestSolver(bits, self._study.modulus, self._study.solver.streams)

    def bands(self, terms: Terms, index: int) -> list[Band]:
        """Return the band of each interpretation at a point, from the first round of draws."""
        solver = self._solver(terms.bits)
        return [
            ranges.measure_band(
                self.meters[index], solver, interpretation, self._rounds[0], ranges.CLAIMED_DRAWS
            )
            for interpretation in self._interpretations(index, terms.metric)
        ]

    def method(self, curve: Curve) -> list[JudgedPoint]:
        """Place each point of a curve that is not a baseline."""
        points = []
        for index, claim in curve.claims().items():
            interpretations = self._interpretations(index, curve.metric)
            solver = self._solver(curve.bits)
            verdict = ranges.judge(self.meters[index], solver, claim, interpretations, self._rounds)
            points.append(JudgedPoint(curve, index, verdict))
        return points

    def baseline(self, curve: Curve, causes: tuple[Cause, ...] = ()) -> list[JudgedPoint]:
        """Compare a baseline with ours, under the one interpretation that fits it best.

        With `causes`, only a full match is of interest, so the first point that differs ends a try.
        """
        assert curve.scheme is not None
        measure = SchemeMeasure(curve.scheme, self._study.solver)
        claims = curve.claims()
        interpretations = dict.fromkeys(
            interpretation
            for index in claims
            for interpretation in self._interpretations(index, curve.metric)
        )
        tries = []
        for interpretation in interpretations:
            meaning = interpretation.with_causes(causes)
            points = []
            for index, claim in claims.items():
                finding = ranges.compare(self.meters[index], measure, claim, meaning, self._rounds)
                points.append(JudgedPoint(curve, index, finding))
                if causes and finding.range == ranges.DIFFERS:
                    break
            if _differing(points) == 0:
                return points
            tries.append(points)
        return min(tries, key=_differing)

    def _reconciles(self, baselines: Sequence[Curve], causes: tuple[Cause, ...]) -> bool:
        try:
            return all(_differing(self.baseline(curve, causes)) == 0 for curve in baselines)
        except InputError:  # as for an SNR beyond double precision
            return False

    def reconciling_causes(self, baselines: Sequence[Curve]) -> list[tuple[Cause, ...]]:
        """Return the fewest usual causes under which every baseline matches."""
        causes = list(
            dict.fromkeys(cause for meter in self.meters for cause in usual_causes(meter.networks))
        )
        if all(curve.unit == "bit" for curve in baselines):
            causes.insert(0, IN_NATS)
        for count in range(1, MOST_CAUSES_AT_ONCE + 1):
            tried = combinations(causes, count)
            reconciling = [some for some in tried if self._reconciles(baselines, some)]
            if reconciling:
                return reconciling
        return []


def _differing(points: Sequence[JudgedPoint]) -> int:
    return sum(point.finding.range == ranges.DIFFERS for point in points)


def _with_more_draws(bands: list[Band], verdict: Verdict) -> list[Band]:
    """Replace each band by the verdict's, if that rests on more draws."""
    by_interpretation = {band.interpretation: band for band in bands}
    for band in verdict.bands:
        earlier = by_interpretation[band.interpretation]
        if band.solver.estimate.samples > earlier.solver.estimate.samples:
            by_interpretation[band.interpretation] = band
    return list(by_interpretation.values())


def judge_curves(study: Study, engine: Engine, store: Store) -> Judgement:
    """Give every published point its range, and measure the bands that the figure shows."""
    judge = _Judge(study, engine, store)
    judgement = Judgement()
    for curve in engine.track(study.curves, len(study.curves), "Published curves"):
        judgement.points += judge.baseline(curve) if curve.scheme else judge.method(curve)
    for terms in terms_of_bands(study.curves):
        for index in range(len(study.points)):
            judgement.bands[terms, index] = judge.bands(terms, index)
    for point in judgement.points:
        if isinstance(point.finding, Verdict):
            place = (Terms(point.curve.bits, point.curve.metric), point.index)
            judgement.bands[place] = _with_more_draws(judgement.bands[place], point.finding)
    if judgement.a_baseline_differs:
        baselines = [curve for curve in study.curves if curve.scheme is not None]
        judgement.reconciling = judge.reconciling_causes(baselines)
    judgement.computed = sum(meter.computed for meter in judge.meters)
    return judgement
