"""What an audit finds: of a design, or of a claimed rate that came with none."""

from typing import Any, NamedTuple

from refimpl import Channels, Design
from refimpl.choices import Transmission
from validation.audit import bare_claim, bare_claim_report, presentation
from validation.audit.causes import better_reading, explain
from validation.audit.claimed_rate import ClaimedRate
from validation.audit.constraints import constraint_blocks, unstated_cluster_blocks
from validation.audit.design_claim import fitting_metrics, reproduce
from validation.audit.measurements import Request, measure_draw
from validation.audit.sources import Source
from validation.harness.parallel.workers import Engine
from validation.published import networks, settings_table
from validation.published.interpretations import possible_interpretations
from validation.published.measures import BestSolver
from validation.published.meter import Meter
from validation.published.ranges import judge
from validation.report import document as doc


class Findings(NamedTuple):
    """What decides the exit status, the entry `audit` of results.json, and the report."""

    checks: list[dict[str, Any]]
    results: dict[str, Any]
    blocks: list[doc.Block]


def design_findings(
    draws: list[Channels],
    designs: list[Design],
    request: Request,
    claimed: ClaimedRate | None,
    engine: Engine,
) -> Findings:
    """Audit a design for each draw, and the rate that is claimed for them, if there is one."""
    jobs = [(i, *pair, request) for i, pair in enumerate(zip(draws, designs, strict=True))]
    measured = engine.track(engine.map(measure_draw, jobs, batched=True), len(jobs), "Draws")
    records = sorted(measured, key=lambda record: record["draw"])
    reproduction = None
    explanation = None
    about_the_claim = []
    if claimed is not None:
        reproduction = reproduce(records, claimed.claim, claimed.metric or "rate", request.samples)
        if not reproduction.succeeds:
            explanation = explain(
                draws,
                designs,
                request.transmission,
                reproduction.claimed,
                reproduction.tolerance,
                reproduction.metric,
                claimed.unit,
            )
        fitting = fitting_metrics(records, claimed.claim, request.samples)
        about_the_claim = presentation.claim_blocks(claimed, reproduction, explanation, fitting)
    checks = presentation.audit_checks(records, request, reproduction)
    blocks = presentation.verdict_blocks(checks, records, request) + about_the_claim
    unstated_clusters = unstated_cluster_blocks(draws, designs)
    blocks += unstated_clusters
    reading = None
    if claimed is None or (explanation is not None and not explanation["explanations"]):
        reading = better_reading(
            draws, designs, request.transmission, request.bits, request.modulus
        )
        blocks += presentation.reading_blocks(reading)
    ceiling = presentation.ceiling_summary(records, reproduction)
    blocks += presentation.ceiling_blocks(ceiling, checks)
    blocks += constraint_blocks(draws, records, request)
    blocks += presentation.rate_blocks(draws[0], records, request)
    blocks += presentation.headroom_blocks(records)
    rates = presentation.rates_by_transmission(records, request)
    results = {
        "rate": rates[request.transmission],
        "rates": rates,
        "ceiling": ceiling,
        "causes": explanation,
        "better_reading": reading,
        "may_have_clusters": bool(unstated_clusters),
        "draws": records,
    }
    return Findings(checks, results, blocks)


def claim_findings(
    source: Source,
    request: Request,
    claimed: ClaimedRate,
    transmission: Transmission | None,
    rounds: list[int],
    engine: Engine,
) -> Findings:
    """Judge a claim with no design. `transmission` is None if the user did not state it."""
    if source.scenario is None:
        draws = networks.from_file(source.draws)
    else:
        draws = networks.from_scenario(source.scenario, request.seed)
    meter = Meter(draws, request.seed, engine)
    solver = BestSolver(request.bits, request.modulus)
    interpretations = possible_interpretations(draws, transmission, claimed.metric)
    verdict = judge(meter, solver, claimed.claim, interpretations, rounds)
    hints = bare_claim.try_causes(verdict, meter, solver)
    is_sample = source.scenario is not None
    blocks = bare_claim_report.claim_blocks(verdict, hints, solver, str(claimed), is_sample)
    if is_sample:
        blocks += settings_table.csi_blocks(source.stated)
    results = bare_claim.stored_results(verdict, hints, meter, solver)
    return Findings([bare_claim.claim_check(verdict)], results, blocks)
