"""What an audit finds: of a design, or of a claimed rate that came with none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from refimpl import Channels, Design
from refimpl.choices import Transmission
from validation.audit import bare_claim
from validation.audit.bare_claim import BareClaimResults
from validation.audit.cause_search import BetterReading, Explanation, better_reading, explain
from validation.audit.claimed_rate import ClaimedRate
from validation.audit.design_checks import (
    AuditCheck,
    CeilingSummary,
    ceiling_summary,
    design_checks,
    rates_by_transmission,
)
from validation.audit.design_claim import Reproduction, fitting_metrics, reproduce
from validation.audit.measurements import DrawRecord, Request, measure_draw
from validation.audit.sections.bare_claim import bare_claim_blocks
from validation.audit.sections.constraints import constraint_blocks, unstated_cluster_blocks
from validation.audit.sections.design_claim import (
    better_reading_blocks,
    not_reproduced_blocks,
    reproduced_blocks,
)
from validation.audit.sections.headroom import headroom_blocks
from validation.audit.sections.rates import rate_blocks
from validation.audit.sections.verdict import ceiling_blocks, verdict_blocks
from validation.audit.sources import Source
from validation.harness.parallel.workers import Engine
from validation.published import settings_table
from validation.published.interpretations import possible_interpretations
from validation.published.measures import BestSolver
from validation.published.meter import Meter
from validation.published.networks import from_file, from_scenario
from validation.published.ranges import judge
from validation.report.blocks import Block


class DesignResults(TypedDict):
    """The entry `audit` of results.json, for a design."""

    rate: float  # the mean over the draws, under the transmission that was audited
    rates: dict[Transmission, float]
    ceiling: CeilingSummary | None
    causes: Explanation | None  # None unless a claimed rate was not reproduced
    better_reading: BetterReading | None
    may_have_clusters: bool  # The design seems to keep to clusters that were not stated.
    draws: list[DrawRecord]


@dataclass(frozen=True)
class Findings:
    """All that an audit found."""

    checks: list[AuditCheck]  # They decide the exit status.
    results: DesignResults | BareClaimResults  # the entry `audit` of results.json
    blocks: list[Block]  # the report
    transmission: Transmission  # the one under which the verdict holds


@dataclass(frozen=True)
class _ClaimOutcome:
    """What became of the rate that was claimed for a design. It is empty if none was."""

    reproduction: Reproduction | None = None
    explanation: Explanation | None = None  # only for a claim that was not reproduced
    blocks: list[Block] = field(default_factory=list)

    @property
    def is_accounted_for(self) -> bool:
        """Whether a claim was reproduced, or else explained by some of the usual causes."""
        if self.explanation is not None:
            return len(self.explanation["explanations"]) > 0
        return self.reproduction is not None


def _measure_draws(
    draws: Sequence[Channels], designs: Sequence[Design], request: Request, engine: Engine
) -> list[DrawRecord]:
    """Return the record of each draw, in order."""
    jobs = [
        (index, channels, design, request)
        for index, (channels, design) in enumerate(zip(draws, designs, strict=True))
    ]
    records = engine.track(engine.map(measure_draw, jobs, batched=True), len(jobs), "Draws")
    return sorted(records, key=lambda record: record["draw"])


def _judge_claim(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    records: Sequence[DrawRecord],
    request: Request,
    claimed: ClaimedRate | None,
) -> _ClaimOutcome:
    """Compare a claim with the design, and try the usual causes if the two disagree."""
    if claimed is None:
        return _ClaimOutcome()
    metric = "rate" if claimed.metric is None else claimed.metric
    reproduction = reproduce(records, claimed.claim, metric, request.samples)
    if reproduction.succeeds:
        return _ClaimOutcome(reproduction, blocks=reproduced_blocks(claimed, reproduction))

    explanation = explain(
        draws,
        designs,
        request.transmission,
        reproduction.claimed,
        reproduction.tolerance,
        metric,
        claimed.unit,
    )
    fitting = fitting_metrics(records, claimed.claim, request.samples)
    blocks = not_reproduced_blocks(claimed, reproduction, explanation, fitting)
    return _ClaimOutcome(reproduction, explanation, blocks)


def design_findings(
    draws: Sequence[Channels],
    designs: Sequence[Design],
    request: Request,
    claimed: ClaimedRate | None,
    engine: Engine,
) -> Findings:
    """Audit a design for each draw, and the rate that is claimed for them, if there is one."""
    transmission = request.transmission
    records = _measure_draws(draws, designs, request, engine)
    claim = _judge_claim(draws, designs, records, request, claimed)
    reading = None
    if not claim.is_accounted_for:
        reading = better_reading(draws, designs, transmission, request.bits, request.modulus)

    checks = design_checks(records, request, claim.reproduction)
    rates = rates_by_transmission(records, transmission)
    ceiling = ceiling_summary(records, claim.reproduction)
    note_on_clusters = unstated_cluster_blocks(draws, designs)

    results: DesignResults = {
        "rate": rates[transmission],
        "rates": rates,
        "ceiling": ceiling,
        "causes": claim.explanation,
        "better_reading": reading,
        "may_have_clusters": len(note_on_clusters) > 0,
        "draws": records,
    }
    blocks = [
        *verdict_blocks(checks, rates, transmission, len(records)),
        *claim.blocks,
        *note_on_clusters,
        *better_reading_blocks(reading),
        *ceiling_blocks(ceiling, checks),
        *constraint_blocks(draws, records, request),
        *rate_blocks(draws[0], records, request),
        *headroom_blocks(records),
    ]
    return Findings(checks, results, blocks, transmission)


def bare_claim_findings(
    source: Source,
    request: Request,
    claimed: ClaimedRate,
    transmission: Transmission | None,
    rounds: Sequence[int],
    engine: Engine,
) -> Findings:
    """Judge a claim with no design.

    `transmission` is None if the user did not state it. `rounds` lists growing numbers of draws,
    which are solved until the verdict is clear.
    """
    if source.scenario is None:
        networks = from_file(source.draws)
    else:
        networks = from_scenario(source.scenario, request.seed)
    meter = Meter(networks, request.seed, engine)
    solver = BestSolver(request.bits, request.modulus)

    interpretations = possible_interpretations(networks, transmission, claimed.metric)
    verdict = judge(meter, solver, claimed.claim, interpretations, rounds)
    hints = bare_claim.try_causes(verdict, meter, solver)

    is_sample = source.scenario is not None
    blocks = bare_claim_blocks(verdict, hints, solver, str(claimed), is_sample)
    if is_sample:
        blocks += settings_table.csi_blocks(source.stated)
    results = bare_claim.stored_results(verdict, hints, meter, solver)
    return Findings([bare_claim.claim_check(verdict)], results, blocks, results["transmission"])
