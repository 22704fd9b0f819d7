"""`python -m validation.audit`: audit a design, or a claimed rate, that was made elsewhere."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from refimpl import Channels, Design, InputError, arguments, load_designs, rate
from refimpl.backends import for_batch
from refimpl.choices import Transmission
from refimpl.commands.reading import (
    KINDS,
    add_backend_option,
    add_file_options,
    add_force_option,
    add_modulus_option,
    variable_names,
)
from refimpl.model.channels import TRANSMISSIONS
from refimpl.terminal import cli
from validation.audit.claimed_rate import add_claim_options, read_claim
from validation.audit.findings import claim_findings, design_findings
from validation.audit.measurements import Request
from validation.audit.sources import Source, read_source
from validation.harness.workers import open_engine
from validation.published import settings_table
from validation.published.measures import seconds_in_numpy
from validation.published.meter import FIRST_DRAWS, MOST_DRAWS, rounds_up_to
from validation.published.ranges import CLAIMED_DRAWS
from validation.published.settings_table import option
from validation.report import document as doc
from validation.report.folder import claim_folder
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.terminal import show

SAMPLES, LEAST_SAMPLES = 4000, 200  # drawn errors: in all, and at least for each draw
MOST_STATED_DRAWS = 10_000
DESIGN_TRANSMISSION: Transmission = "noncoherent"  # the default when there is a design
DRAWS_ON_ONE_CORE = 8  # So few do not repay starting workers.


def _designs(
    options: argparse.Namespace, draws: list[Channels], transmission: Transmission
) -> list[Design]:
    names = {k: v for k, v in variable_names(options).items() if k in ("W", "theta")}
    designs = load_designs(options.design, draws, names, options.layout)
    try:
        with np.errstate(over="raise", invalid="raise"):
            for channels, design in zip(draws, designs, strict=True):
                rate(channels, *design, transmission)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InputError("W: the received power is too large to score; check the units") from None
    return designs


def _check_inputs(options: argparse.Namespace) -> None:
    if (options.channels is None) == (options.scenario is None):
        raise InputError("expected either CHANNELS or --scenario FILE.toml")
    if options.draws is not None and options.scenario is None:
        raise InputError("--draws applies with --scenario only; all of a file's draws are used")
    if options.outage_rate is not None and options.design is None:
        raise InputError("--outage-rate applies to a design; none is given")
    if options.design is None and options.claimed_rate is None:
        raise InputError("expected a DESIGN to audit, or else a --claimed-rate")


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


def _run(options: argparse.Namespace) -> int:
    _check_inputs(options)
    claimed = read_claim(options)
    source = read_source(options)
    rounds = _rounds(options, source)
    outage = options.outage_rate
    request = Request(
        options.transmission or DESIGN_TRANSMISSION,
        arguments.phase_bits(options.bits),
        None if outage is None else arguments.real("--outage-rate", outage, 0),
        max(SAMPLES // rounds[0], LEAST_SAMPLES),
        arguments.whole("--seed", options.seed),
        arguments.modulus_rule(options.modulus or "fixed", options.bits),
    )
    inputs = list(source.paths)
    if options.design:
        designs = _designs(options, source.draws, request.transmission)
        inputs.append(options.design)
    backend = for_batch(options.backend, rounds[-1] * seconds_in_numpy(source.draws[0].sizes))
    with (
        open_engine(None if rounds[0] > DRAWS_ON_ONE_CORE else 1, backend=backend) as engine,
        claim_folder(options.out, inputs, force=options.force),
    ):
        if options.design:
            findings = design_findings(source.draws, designs, request, claimed, engine)
        else:
            assert claimed is not None
            findings = claim_findings(
                source, request, claimed, options.transmission, rounds, engine
            )
        paths = {name: getattr(options, name) for name in ("channels", "design", "scenario")}
        files = {name: path.name for name, path in paths.items() if path}
        settings = files | vars(request)
        settings["claimed_rate"] = claimed.claim.rate if claimed else None
        if not options.design:
            settings["transmission"] = findings.results["transmission"]
        audited = files.get("design", "a claimed rate")
        results = {
            "kind": "audit",
            "title": f"Audit of {audited} on {(options.channels or options.scenario).name}",
            "provenance": provenance(request.seed, settings, source.scenario, is_manuscript=False),
            "warnings": options.warnings,
            "checks": findings.checks,
            "audit": findings.results,
            "summary": [
                doc.text(source.description),
                *findings.blocks,
                *_settings_blocks(options, source),
            ],
        }
        publish(results, options.out, engine, force=options.force)
    done = f"\nWrote {options.out / 'report.html'}, report.pdf and results.json."
    show([*findings.blocks, doc.text(done)])
    has_failed = any(check["status"] == "fail" for check in findings.checks)
    return cli.CHECK_FAILED if has_failed else 0


def main(argv: Sequence[str] | None = None, prog: str = "python -m validation.audit") -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(
        prog=prog,
        description="Audit a design: its constraints, its rates and what is left to gain. "
        "With no design, place a claimed rate against our solver and a proved ceiling.",
    )
    add = parser.add_argument
    add("channels", type=Path, nargs="?", metavar="CHANNELS", help=KINDS)
    add(
        "design",
        type=Path,
        nargs="?",
        metavar="DESIGN",
        help="the same, with W and theta",
    )
    add("--scenario", type=Path, metavar="FILE.toml", help="in place of CHANNELS, with no design")
    text = (
        f"draws of the scenario to solve (default: from {FIRST_DRAWS} up to {MOST_DRAWS}, "
        "until the range is clear)"
    )
    add("--draws", type=int, metavar="N", help=text)
    text = f"default: {DESIGN_TRANSMISSION} with a design, or else the kinder of the two"
    add("--transmission", choices=TRANSMISSIONS, help=text)
    add("--bits", type=int, metavar="B", help="also check the phases against this grid")
    add_claim_options(parser)
    add("--outage-rate", type=float, metavar="X", help="default: the design's own rate")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", type=Path, default=Path("reports/audit"), metavar="DIR")
    add_modulus_option(parser, None)
    add_backend_option(parser)
    add_force_option(parser)
    add_file_options(parser)
    return cli.run_command(parser, _run, argv, intermixed=True)
