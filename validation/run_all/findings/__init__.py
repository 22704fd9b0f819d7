"""The sections of the main report that are neither a check nor a claim.

results.json stores them under "exhibits". Each is a function of a `Lab`, which runs any scheme on
draws of the run's scenario, and of the profile, which says how much work to do.
"""

from collections.abc import Callable

from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab
from validation.report.results import Section
from validation.run_all.findings import (
    baselines,
    best_case,
    cascaded_errors,
    corrected_gains,
    irs_map,
    notation,
    p1_cost,
    printed_algorithm,
)

# By their ids, in the order of the report. user_channels.py is apart, since it needs no Lab.
FINDINGS: dict[str, Callable[[Lab, Profile], Section]] = {
    notation.ID: notation.section,
    printed_algorithm.ID: printed_algorithm.section,
    corrected_gains.ID: corrected_gains.section,
    best_case.ID: best_case.section,
    irs_map.ID: irs_map.section,
    cascaded_errors.ID: cascaded_errors.section,
    p1_cost.ID: p1_cost.section,
    baselines.ID: baselines.section,
}

# These take long and decide no grade, so only the profile "paper" and --only run them.
SLOW_FINDINGS = (best_case.ID, irs_map.ID, cascaded_errors.ID, p1_cost.ID, baselines.ID)
