"""The section that lists the audit's settings, and marks each default that we filled in."""

from validation.audit.options import DESIGN_TRANSMISSION, Options
from validation.audit.sources import Source
from validation.published import settings_table
from validation.published.ranges import CLAIMED_DRAWS
from validation.published.settings_table import option
from validation.report.blocks import Block


def settings_blocks(options: Options, source: Source) -> list[Block]:
    """List the options that bear on the verdict, and the scenario's settings if there is one."""
    has_design = options.design is not None
    default_transmission = DESIGN_TRANSMISSION if has_design else "either"
    default_metric = "rate" if has_design else "any of the three"

    rows = [
        option("transmission", options.transmission, default_transmission),
        option("bits", options.bits, "continuous phases"),
        option("modulus", options.modulus, "fixed"),
    ]
    if options.claimed_rate is not None:
        rows += [
            option("metric", options.metric, default_metric),
            option("claimed unit", options.claimed_unit, "bit"),
            option("claimed draws", options.claimed_draws, CLAIMED_DRAWS),
        ]
    if source.scenario is not None:
        rows += settings_table.scenario_rows(source.scenario, source.stated)
    return settings_table.settings_blocks(rows, has_scenario=source.scenario is not None)
