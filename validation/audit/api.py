"""`run_audit`: audit a design, or a claimed rate. The command `audit` is a wrapper of it."""

import argparse
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refimpl import arguments
from refimpl.backends import for_batch
from refimpl.choices import Transmission
from validation.audit.claimed_rate import ClaimedRate, read_claim
from validation.audit.findings import Findings, claim_findings, design_findings
from validation.audit.measurements import Request
from validation.audit.options import DEFAULTS, checked_options
from validation.audit.sources import Source, file_names, read_designs, read_source
from validation.harness.calls import public_call
from validation.harness.parallel.workers import open_engine
from validation.published import settings_table
from validation.published.measures import seconds_in_numpy
from validation.published.meter import MOST_DRAWS, rounds_up_to
from validation.published.ranges import CLAIMED_DRAWS
from validation.published.settings_table import option
from validation.report import document as doc
from validation.report.folder import claim_folder
from validation.report.provenance import provenance
from validation.report.publish import as_stored, publish
from validation.report.terminal import Printable

SAMPLES, LEAST_SAMPLES = 4000, 200  # drawn errors: in all, and at least for each draw
MOST_STATED_DRAWS = 10_000
DESIGN_TRANSMISSION: Transmission = "noncoherent"  # the default when there is a design
DRAWS_ON_ONE_CORE = 8  # So few do not repay starting workers.


@dataclass(frozen=True, repr=False, eq=False)
class AuditResult(Printable):
    """A finished audit. It prints as the command's report.

    Attributes
    ----------
    results : dict
        The content of results.json. Its entries "checks" and "audit" hold the findings.
    """

    results: dict[str, Any]

    @property
    def passed(self) -> bool:
        """Whether no check failed. The command's exit status is then 0."""
        return all(check["status"] != "fail" for check in self.results["checks"])


def run_audit(channels: Any = None, design: Any = None, **options: Any) -> AuditResult:
    """Audit a design: its constraints, its rates and what is left to gain.

    With no design, place a claimed rate between our solver and a proved upper bound.

    Parameters
    ----------
    channels : Channels, list of Channels, Scenario or path
        The draws, or a channel file. A `Scenario` goes with a claimed rate and no design.
        All its settings count as stated, also its CSI error, so give kappa2=0 for perfect CSI.
    design : Result, Design, (W, theta), a list of them, or path, optional
        One design for each draw, with W (L, K, Mb, d) and theta (R, N), or a design file.
        A `Result` brings its own transmission, bits and modulus.
    **options
        The command's options, with _ for -. docs/audit.md explains each of them.
        For the design: `transmission`, `bits`, `modulus` and `outage_rate` in bit/s/Hz.
        For a claim: `claimed_rate` in bit/s/Hz, `claimed_unit`, `claimed_draws`, `metric`,
        `rate_tolerance`, `scenario` and `draws`.
        For the channels: `layout`, `map`, `power_limit`, and `p_max` and `noise` in watts or as
        "20 dBm". For the run: `seed`, `backend`, `out` and `force`.
        The report is written only if `out` names a folder.

    Returns
    -------
    object
        It prints as the command's report. Its `passed` says whether every check passed, and
        `results` is the content of results.json.

    Examples
    --------
    >>> import refimpl, validation
    >>> channels = refimpl.Scenario(L=2, K=2, N=4).draw()
    >>> result = refimpl.solve(channels, "accelerated", "coherent")
    >>> validation.run_audit(channels, result, claimed_rate=result.rate).passed
    True
    >>> validation.run_audit(channels, (2 * result.W, result.theta)).passed
    False
    """
    with public_call(DEFAULTS) as warnings:
        return _audit(checked_options(channels, design, options), warnings)


def _audit(options: argparse.Namespace, warnings: list[str]) -> AuditResult:
    claimed = read_claim(options)
    source = read_source(options)
    rounds = _rounds(options, source)
    request = _request(options, rounds[0])
    designs = None
    if options.design is not None:
        designs = read_designs(options, source.draws, request.transmission)
    backend = for_batch(options.backend, rounds[-1] * seconds_in_numpy(source.draws[0].sizes))
    jobs = None if rounds[0] > DRAWS_ON_ONE_CORE else 1
    with open_engine(jobs, backend=backend) as engine, _claimed_folder(options, source):
        if designs is not None:
            findings = design_findings(source.draws, designs, request, claimed, engine)
        else:
            assert claimed is not None
            transmission = options.transmission
            findings = claim_findings(source, request, claimed, transmission, rounds, engine)
        results = _results(options, source, request, claimed, findings, warnings)
        if options.out is None:
            return AuditResult(findings.blocks, as_stored(results))
        results = publish(results, options.out, engine, force=options.force)
    done = f"\nWrote {options.out / 'report.html'}, report.pdf and results.json."
    return AuditResult([*findings.blocks, doc.text(done)], results)


def _claimed_folder(options: argparse.Namespace, source: Source) -> AbstractContextManager[None]:
    if options.out is None:
        return nullcontext()
    inputs = list(source.paths)
    if isinstance(options.design, Path):
        inputs.append(options.design)
    return claim_folder(options.out, inputs, force=options.force)


def _request(options: argparse.Namespace, draws: int) -> Request:
    outage = options.outage_rate
    return Request(
        options.transmission or DESIGN_TRANSMISSION,
        arguments.phase_bits(options.bits),
        None if outage is None else arguments.real("--outage-rate", outage, 0),
        max(SAMPLES // draws, LEAST_SAMPLES),
        arguments.whole("--seed", options.seed),
        arguments.modulus_rule(options.modulus or "fixed", options.bits),
    )


def _title(options: argparse.Namespace) -> str:
    files = file_names(options)
    audited = files.get("design", "a claimed rate" if options.design is None else "a design")
    network = "the given channels" if options.scenario is None else "the given scenario"
    return f"Audit of {audited} on {files.get('channels') or files.get('scenario') or network}"


def _results(
    options: argparse.Namespace,
    source: Source,
    request: Request,
    claimed: ClaimedRate | None,
    findings: Findings,
    warnings: list[str],
) -> dict[str, Any]:
    """Return the content of results.json."""
    settings: dict[str, Any] = file_names(options) | vars(request)
    settings["claimed_rate"] = claimed.claim.rate if claimed else None
    if options.design is None:
        settings["transmission"] = findings.results["transmission"]
    return {
        "kind": "audit",
        "title": _title(options),
        "provenance": provenance(request.seed, settings, source.scenario, is_manuscript=False),
        "warnings": warnings,
        "checks": findings.checks,
        "audit": findings.results,
        "summary": [
            doc.text(source.description),
            *findings.blocks,
            *_settings_blocks(options, source),
        ],
    }


def _rounds(options: argparse.Namespace, source: Source) -> list[int]:
    """Return the numbers of draws to solve, one after another, until the range is clear."""
    if source.scenario is None:
        return [len(source.draws)]
    if options.draws is None:
        return rounds_up_to(MOST_DRAWS)
    return [arguments.whole("--draws", options.draws, 2, MOST_STATED_DRAWS)]


def _settings_blocks(options: argparse.Namespace, source: Source) -> list[doc.Block]:
    has_design = options.design is not None
    default_transmission = DESIGN_TRANSMISSION if has_design else "either"
    rows = [
        option("transmission", options.transmission, default_transmission),
        option("bits", options.bits, "continuous phases"),
        option("modulus", options.modulus, "fixed"),
    ]
    if options.claimed_rate is not None:
        rows += [
            option("metric", options.metric, "rate" if has_design else "any of the three"),
            option("claimed unit", options.claimed_unit, "bit"),
            option("claimed draws", options.claimed_draws, CLAIMED_DRAWS),
        ]
    if source.scenario is not None:
        rows += settings_table.scenario_rows(source.scenario, source.stated)
    return settings_table.settings_blocks(rows, source.scenario is not None)
