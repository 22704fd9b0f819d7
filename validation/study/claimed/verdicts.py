"""Judging each point of a study's published curves.

A point of a baseline is compared with the same scheme of ours, which tests whether we have
understood the paper's setting. A point of the authors' own method is placed against a band, which
runs from our best solver up to the ceiling, a proved upper bound on every design.

Either way the point gets a range, such as "matches" or "impossible". Where the paper leaves the
transmission or the metric open, each possible interpretation is tried. docs/audit.md explains both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
from validation.study.definition.claimed_curves import PublishedCurve
from validation.study.definition.study import Study

# A judged point as results.json holds it. It has the keys "name", "point", "scheme" and "range",
# and those of `Comparison.stored` for a baseline or of `Verdict.stored` for any other curve.
StoredPoint = dict[str, object]


class Terms(NamedTuple):
    """What a curve says of its own phases and metric. Curves on the same terms share a band."""

    bits: int | None
    metric: str | None


def terms_of(curve: PublishedCurve) -> Terms:
    """Return the terms of the band against which a curve is placed."""
    return Terms(curve.bits, curve.metric)


def terms_of_bands(curves: Sequence[PublishedCurve]) -> list[Terms]:
    """Return the terms of each band that the figure needs. With only baselines it has one."""
    terms = [terms_of(curve) for curve in curves if not curve.is_baseline]
    if not terms:
        return [Terms(bits=None, metric=curves[0].metric)]
    return list(dict.fromkeys(terms))


@dataclass(frozen=True)
class JudgedPoint:
    """One published number, and what was found about it."""

    curve: PublishedCurve
    index: int  # of its point in the sweep
    finding: Verdict | Comparison  # a `Comparison` if the curve is a baseline


# Under some terms and the index of a point in the sweep, the band of each interpretation.
Bands = dict[tuple[Terms, int], list[Band]]


@dataclass(frozen=True)
class Judgement:
    """All that was found about a study's published curves."""

    points: list[JudgedPoint]
    bands: Bands
    # If a baseline differs: each smallest set of usual causes, such as rates in nats, under which
    # all the baselines would match.
    reconciling_causes: list[tuple[Cause, ...]]
    computed: int  # the number of results that the checkpoint did not have

    @property
    def has_baselines(self) -> bool:
        """Whether any published curve tests our understanding of the setting."""
        return any(point.curve.is_baseline for point in self.points)

    @property
    def a_baseline_differs(self) -> bool:
        """Whether we may have misread their setting."""
        return _count_differing(self.points) > 0

    def range_of(self, point: JudgedPoint) -> str:
        """Return a point's range. Nothing is impossible while a baseline differs."""
        if point.finding.range == ranges.IMPOSSIBLE and self.a_baseline_differs:
            return ranges.UNSETTLED
        return point.finding.range

    def count(self, range_name: str) -> int:
        """Return the number of points in a range."""
        return sum(self.range_of(point) == range_name for point in self.points)

    def stored(self, study: Study) -> list[StoredPoint]:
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


def judge_curves(study: Study, engine: Engine, store: Store) -> Judgement:
    """Give every published point its range, and measure the bands that the figure shows."""
    judge = _Judge(study, engine, store)
    points = []
    for curve in engine.track(study.curves, len(study.curves), "Published curves"):
        if curve.is_baseline:
            points += judge.compare_baseline(curve)
        else:
            points += judge.place_method(curve)

    bands: Bands = {}
    for terms in terms_of_bands(study.curves):
        for index in range(len(study.points)):
            bands[terms, index] = judge.first_bands(terms, index)
    for point in points:
        if isinstance(point.finding, Verdict):
            place = (terms_of(point.curve), point.index)
            bands[place] = _with_more_draws(bands[place], point.finding)

    reconciling_causes = []
    if _count_differing(points) > 0:
        baselines = [curve for curve in study.curves if curve.is_baseline]
        reconciling_causes = judge.reconciling_causes(baselines)
    return Judgement(points, bands, reconciling_causes, judge.computed)


def _count_differing(points: Sequence[JudgedPoint]) -> int:
    """Return the number of points at which a published baseline differs from ours."""
    return sum(point.finding.range == ranges.DIFFERS for point in points)


def _with_more_draws(bands: list[Band], verdict: Verdict) -> list[Band]:
    """Replace each band by the verdict's, if that rests on more draws."""
    by_interpretation = {band.interpretation: band for band in bands}
    for band in verdict.bands:
        earlier = by_interpretation[band.interpretation]
        if band.solver.estimate.samples > earlier.solver.estimate.samples:
            by_interpretation[band.interpretation] = band
    return list(by_interpretation.values())


class _Judge:
    """Measures what the curves need. A `Meter` for each point of the sweep gives the mean rates."""

    def __init__(self, study: Study, engine: Engine, store: Store) -> None:
        self._study = study
        # Where the study does not state the transmission, either kind may be the paper's.
        self._transmission = study.solver.transmission if "transmission" in study.stated else None
        # The numbers of draws to try one after another, until a point's range is clear.
        if study.file:
            self._rounds = [len(study.file.draws)]
        else:
            self._rounds = rounds_up_to(max(MOST_DRAWS, study.draws))
        self._meters = [
            Meter(study.networks(point), study.seed, engine, store) for point in study.points
        ]

    @property
    def computed(self) -> int:
        """The number of results so far that the checkpoint did not have."""
        return sum(meter.computed for meter in self._meters)

    def first_bands(self, terms: Terms, index: int) -> list[Band]:
        """Return the band of each interpretation at a point, from the first round of draws."""
        meter = self._meters[index]
        solver = self._best_solver(terms.bits)
        draws = self._rounds[0]
        return [
            ranges.measure_band(meter, solver, interpretation, draws, ranges.CLAIMED_DRAWS)
            for interpretation in self._interpretations(index, terms.metric)
        ]

    def place_method(self, curve: PublishedCurve) -> list[JudgedPoint]:
        """Place each point of a curve that is not a baseline against its bands."""
        solver = self._best_solver(curve.bits)
        points = []
        for index, claim in curve.claims().items():
            meter = self._meters[index]
            interpretations = self._interpretations(index, curve.metric)
            verdict = ranges.judge(meter, solver, claim, interpretations, self._rounds)
            points.append(JudgedPoint(curve, index, verdict))
        return points

    def compare_baseline(
        self, curve: PublishedCurve, causes: tuple[Cause, ...] = ()
    ) -> list[JudgedPoint]:
        """Compare a baseline with ours, under the one interpretation that fits it best.

        `causes` are usual causes of a difference, which are assumed in every interpretation.
        """
        interpretations = []
        for index in curve.claims():
            interpretations += self._interpretations(index, curve.metric)

        attempts = []
        for interpretation in dict.fromkeys(interpretations):
            points = self._compare_under(curve, interpretation, causes)
            if _count_differing(points) == 0:
                return points
            attempts.append(points)
        return min(attempts, key=_count_differing)

    def reconciling_causes(self, baselines: Sequence[PublishedCurve]) -> list[tuple[Cause, ...]]:
        """Return each smallest set of usual causes under which every baseline matches."""
        causes = []
        if all(curve.unit == "bit" for curve in baselines):
            causes.append(IN_NATS)
        at_any_point = [cause for meter in self._meters for cause in usual_causes(meter.networks)]
        causes += list(dict.fromkeys(at_any_point))

        for count in range(1, MOST_CAUSES_AT_ONCE + 1):
            candidates = combinations(causes, count)
            reconciling = [
                candidate for candidate in candidates if self._reconciles(baselines, candidate)
            ]
            if reconciling:
                return reconciling
        return []

    def _interpretations(self, index: int, metric: str | None) -> list[Interpretation]:
        return possible_interpretations(self._meters[index].networks, self._transmission, metric)

    def _best_solver(self, bits: int | None) -> BestSolver:
        return BestSolver(bits, self._study.modulus, self._study.solver.streams)

    def _compare_under(
        self, curve: PublishedCurve, interpretation: Interpretation, causes: tuple[Cause, ...]
    ) -> list[JudgedPoint]:
        """Compare a baseline's points with ours, under one interpretation.

        With `causes`, only a full match is of interest, so the first point that differs ends it.
        """
        assert curve.scheme is not None
        ours = SchemeMeasure(curve.scheme, self._study.solver)
        interpretation = interpretation.with_causes(causes)
        points = []
        for index, claim in curve.claims().items():
            meter = self._meters[index]
            comparison = ranges.compare(meter, ours, claim, interpretation, self._rounds)
            points.append(JudgedPoint(curve, index, comparison))
            if causes and comparison.range == ranges.DIFFERS:
                break
        return points

    def _reconciles(self, baselines: Sequence[PublishedCurve], causes: tuple[Cause, ...]) -> bool:
        """Say whether every baseline matches at every point, once these causes are assumed."""
        try:
            return all(
                _count_differing(self.compare_baseline(curve, causes)) == 0 for curve in baselines
            )
        except InputError:  # as for an SNR beyond double precision
            return False
