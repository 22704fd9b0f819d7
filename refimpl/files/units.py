"""A test of whether the units of a file or a scenario are plausible."""

import warnings
from collections.abc import Sequence

import numpy as np

from refimpl.arguments import InputError, InputWarning
from refimpl.model.channels import Channels, implied_snr_db
from refimpl.model.constraints import per_what
from refimpl.model.scenario import Scenario

PLAUSIBLE_SNR_DB = (-30.0, 80.0)
SNR_DRAWS = 1000  # enough for a median
SCENARIO_DRAWS = 20  # on which a scenario's units are judged
SCENARIO_ENTRIES = 1_000_000  # A large scenario is judged on fewer draws, to stay within this.


def typical_snr_db(draws: Sequence[Channels]) -> float:
    """Return the median implied SNR, leaving out draws in which every link is blocked."""
    spread = draws[:: -(-len(draws) // SNR_DRAWS)]
    snrs = [snr for snr in map(implied_snr_db, spread) if snr != -np.inf]
    return float(np.median(snrs)) if snrs else -np.inf


def _doubt_about_units(draws: Sequence[Channels], power_has_unit: bool) -> str | None:
    """Return a warning if powers look as if they were in dBm, or the channels in other units."""
    first = draws[0]
    snr = typical_snr_db(draws)
    low, high = PLAUSIBLE_SNR_DB
    advice = "p_max and noise are in watts; for dBm, name them p_max_dbm and noise_dbm"
    is_physical = first.noise.max() < 1e-6
    if snr == -np.inf:
        return "every link is zero, so every rate will be"
    if snr > high or (snr < low and max(map(implied_snr_db, draws)) < low):
        return f"the implied SNR of {snr:.0f} dB is implausible: {advice}"
    if first.p_max.max() >= 10 and is_physical and not power_has_unit:
        power = f"{first.p_max.max():g} W {per_what(first.power_limit)}"
        return f"{power} (an implied SNR of {snr:.0f} dB) may be a figure in dBm: {advice}"
    return None


def warn_if_implausible(draws: Sequence[Channels], power_has_unit: bool) -> bool:
    """Warn when the units of some draws are in doubt, and say whether they are."""
    message = _doubt_about_units(draws, power_has_unit)
    if message is not None:
        warnings.warn(message, InputWarning, stacklevel=4)
    return message is not None


def sample_draws(scenario: Scenario) -> list[Channels]:
    """Return a few draws, by which to describe a scenario and to judge its units."""
    count = min(SCENARIO_DRAWS, max(SCENARIO_ENTRIES // scenario.sizes.entries, 1))
    return [scenario.draw(seed) for seed in range(count)]


def warn_of_scenario_units(scenario: Scenario, power_has_unit: bool) -> bool:
    """Warn when the units of a scenario are in doubt, and say whether they are."""
    try:
        draws = sample_draws(scenario)
    except InputError:  # It is raised again when the channels are drawn for use.
        return False
    return warn_if_implausible(draws, power_has_unit)
