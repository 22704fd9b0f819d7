"""A test of whether the units of a file or a scenario are plausible."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from refimpl.arguments import InputError, InputWarning
from refimpl.model.channels import Channels, implied_snr_db
from refimpl.model.constraints import per_what
from refimpl.model.scenario import Scenario

# A median SNR outside this range gets a warning. The range is wide, so that an unusual network
# passes. It is meant for gross faults, such as channels that were saved without their path loss.
PLAUSIBLE_SNR_DB = (-30.0, 80.0)
SNR_DRAWS = 1000  # enough for a median
SCENARIO_DRAWS = 20  # on which a scenario's units are judged
SCENARIO_ENTRIES = 1_000_000  # A large scenario is judged on fewer draws, to stay within this.

# With noise below the first, powers are physical and not normalised. A p_max of the second or more
# may then be a figure in dBm.
_PHYSICAL_NOISE_WATTS = 1e-6
_SUSPECT_P_MAX_WATTS = 10
_UNITS_ADVICE = "p_max and noise are in watts; for dBm, name them p_max_dbm and noise_dbm"


def typical_snr_db(draws: Sequence[Channels]) -> float:
    """Return the median implied SNR, leaving out draws in which every link is blocked."""
    step = math.ceil(len(draws) / SNR_DRAWS)
    snrs = [implied_snr_db(channels) for channels in draws[::step]]
    not_blocked = [snr for snr in snrs if snr != -np.inf]
    if not not_blocked:
        return -np.inf
    return float(np.median(not_blocked))


def _doubt_about_units(draws: Sequence[Channels], power_has_unit: bool) -> str | None:
    """Return a warning if powers look as if they were in dBm, or the channels in other units."""
    snr = typical_snr_db(draws)
    if snr == -np.inf:
        return "every link is zero, so every rate will be"

    lowest, highest = PLAUSIBLE_SNR_DB
    is_always_too_low = snr < lowest and max(map(implied_snr_db, draws)) < lowest
    if snr > highest or is_always_too_low:
        return f"the implied SNR of {snr:.0f} dB is implausible: {_UNITS_ADVICE}"

    first = draws[0]
    p_max = first.p_max.max()
    is_physical = first.noise.max() < _PHYSICAL_NOISE_WATTS
    if p_max >= _SUSPECT_P_MAX_WATTS and is_physical and not power_has_unit:
        return (
            f"{p_max:g} W {per_what(first.power_limit)} (an implied SNR of {snr:.0f} dB) may be a "
            f"figure in dBm: {_UNITS_ADVICE}"
        )
    return None


def warn_if_implausible(draws: Sequence[Channels], power_has_unit: bool) -> bool:
    """Warn when the units of some draws are in doubt, and say whether they are.

    `power_has_unit` says that the user wrote a unit for p_max, so that it is no mistaken dBm.
    """
    message = _doubt_about_units(draws, power_has_unit)
    if message is not None:
        warnings.warn(message, InputWarning, stacklevel=4)
    return message is not None


def sample_draws(scenario: Scenario) -> list[Channels]:
    """Return a few draws, by which to describe a scenario and to judge its units."""
    affordable = max(SCENARIO_ENTRIES // scenario.sizes.entries, 1)
    count = min(SCENARIO_DRAWS, affordable)
    return [scenario.draw(seed) for seed in range(count)]


def warn_of_scenario_units(scenario: Scenario, power_has_unit: bool) -> bool:
    """Warn when the units of a scenario are in doubt, and say whether they are."""
    try:
        draws = sample_draws(scenario)
    except InputError:  # It is raised again when the channels are drawn for use.
        return False
    return warn_if_implausible(draws, power_has_unit)
