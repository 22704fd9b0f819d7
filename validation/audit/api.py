"""`run_audit`: audit a design, or a claimed rate. The command `audit` is a wrapper of it."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from refimpl import arguments
from refimpl.backends import resolve_auto
from validation.audit.bare_claim import BareClaimResults
from validation.audit.claimed_rate import ClaimedRate, read_claim
from validation.audit.findings import (
    DesignResults,
    Findings,
    bare_claim_findings,
    design_findings,
)
from validation.audit.measurements import Request
from validation.audit.options import DEFAULTS, DESIGN_TRANSMISSION, Options, checked_options
from validation.audit.sections.settings import settings_blocks
from validation.audit.sources import Source, file_names, read_designs, read_source
from validation.harness.calls import public_call
from validation.harness.parallel.workers import open_engine
from validation.published.measures import seconds_in_numpy
from validation.published.meter import MOST_DRAWS, rounds_up_to
from validation.report import document as doc
from validation.report.folder import claim_folder
from validation.report.provenance import provenance
from validation.report.publish import as_stored, publish
from validation.report.results import Results
from validation.report.terminal import Printable

SAMPLES = 4000  # drawn CSI errors, over all draws of the channels
LEAST_SAMPLES = 200  # on each draw
LEAST_STATED_DRAWS = 2  # The limits of --draws.
MOST_STATED_DRAWS = 10_000
DRAWS_ON_ONE_CORE = 8  # So few do not repay starting workers.


class AuditResults(Results):
    """What an audit's results.json holds."""

    audit: DesignResults | BareClaimResults


@dataclass(frozen=True, repr=False, eq=False)
class AuditResult(Printable):
    """A finished audit. It prints as the command's report.

    Attributes
    ----------
    results : dict
        The content of results.json. Its entries "checks" and "audit" hold the findings.
    """

    results: AuditResults

    @property
    def passed(self) -> bool:
        """Whether no check failed. The command's exit status is then 0."""
        return all(check["status"] != "fail" for check in self.results["checks"])


def run_audit(channels: object = None, design: object = None, **options: object) -> AuditResult:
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


def _audit(options: Options, warnings: list[str]) -> AuditResult:
    """Read the inputs, audit them, and write the report if there is a folder for it."""
    claimed = read_claim(options)
    source = read_source(options)
    rounds = _rounds(options, source)
    request = _request(options, draws=rounds[0])
    designs = read_designs(options, source.draws, request.transmission)

    most_seconds = rounds[-1] * seconds_in_numpy(source.draws[0].sizes)
    backend = resolve_auto(options.backend, most_seconds)
    jobs = None if rounds[0] > DRAWS_ON_ONE_CORE else 1  # None means every core.
    with open_engine(jobs, backend=backend) as engine, _reserved_folder(options, source):
        if designs is not None:
            findings = design_findings(source.draws, designs, request, claimed, engine)
        else:
            assert claimed is not None
            findings = bare_claim_findings(
                source, request, claimed, options.transmission, rounds, engine
            )

        results = _results(options, source, request, claimed, findings, warnings)
        if options.out is None:
            return AuditResult(findings.blocks, as_stored(results))
        results = publish(results, options.out, engine, force=options.force)

    closing = doc.text(f"\nWrote {options.out / 'report.html'}, report.pdf and results.json.")
    return AuditResult([*findings.blocks, closing], results)


def _rounds(options: Options, source: Source) -> list[int]:
    """Return the numbers of draws to solve, one after another, until the range is clear."""
    if source.scenario is None:
        return [len(source.draws)]
    if options.draws is None:
        return rounds_up_to(MOST_DRAWS)
    return [arguments.whole("--draws", options.draws, LEAST_STATED_DRAWS, MOST_STATED_DRAWS)]


def _request(options: Options, draws: int) -> Request:
    """Check the options that say how a design is judged, and fill in their defaults."""
    transmission = DESIGN_TRANSMISSION if options.transmission is None else options.transmission
    modulus = "fixed" if options.modulus is None else options.modulus
    bits = arguments.phase_bits(options.bits)
    outage_rate = None
    if options.outage_rate is not None:
        outage_rate = arguments.real("--outage-rate", options.outage_rate, 0)
    return Request(
        transmission,
        bits,
        outage_rate,
        samples=max(SAMPLES // draws, LEAST_SAMPLES),
        seed=arguments.whole("--seed", options.seed),
        modulus=arguments.modulus_rule(modulus, options.bits),
    )


def _reserved_folder(options: Options, source: Source) -> AbstractContextManager[None]:
    """Reserve the report's folder for this run, if there is one. No input may be overwritten."""
    if options.out is None:
        return nullcontext()
    inputs = list(source.paths)
    if isinstance(options.design, Path):
        inputs.append(options.design)
    return claim_folder(options.out, inputs, force=options.force)


def _title(options: Options) -> str:
    """Say what was audited on what, by the files' names where there are any."""
    if options.design is None:
        audited = "a claimed rate"
    elif isinstance(options.design, Path):
        audited = options.design.name
    else:
        audited = "a design"

    if isinstance(options.scenario, Path):
        network = options.scenario.name
    elif options.scenario is not None:
        network = "the given scenario"
    elif isinstance(options.channels, Path) and options.channels.name:  # The folder "." has none.
        network = options.channels.name
    else:
        network = "the given channels"
    return f"Audit of {audited} on {network}"


def _results(
    options: Options,
    source: Source,
    request: Request,
    claimed: ClaimedRate | None,
    findings: Findings,
    warnings: list[str],
) -> AuditResults:
    """Return the content of results.json."""
    settings = {
        **file_names(options),
        **vars(request),
        "transmission": findings.transmission,  # With no design, the verdict chooses it.
        "claimed_rate": None if claimed is None else claimed.claim.rate,
    }
    return {
        "kind": "audit",
        "title": _title(options),
        "provenance": provenance(request.seed, settings, source.scenario, is_manuscript=False),
        "warnings": warnings,
        # An audit's checks have only four of the keys that the main report's have.
        "checks": findings.checks,  # type: ignore[typeddict-item]
        "audit": findings.results,
        "summary": [
            doc.text(source.description),
            *findings.blocks,
            *settings_blocks(options, source),
        ],
    }
