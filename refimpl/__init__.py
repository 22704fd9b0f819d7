"""Robust beamforming for IRS-assisted cell-free MIMO networks.

The names in `__all__` are the public interface; docs/api.md describes them. Submodules are
internal and may change.
"""

from refimpl.api import solve
from refimpl.arguments import InputError, InputWarning
from refimpl.batch_api import solve_many
from refimpl.ceiling_api import Ceiling, ceiling
from refimpl.files.load import load_channels
from refimpl.files.load_designs import load_designs
from refimpl.files.save import save_channels, save_designs
from refimpl.files.settings import load_scenario
from refimpl.model.channels import Channels
from refimpl.model.design import Design
from refimpl.model.rates import RateSamples
from refimpl.model.scenario import Scenario
from refimpl.phase_api import PhaseResult, solve_phases
from refimpl.result import Result
from refimpl.score_api import (
    average_rate,
    effective_channels,
    rate,
    realised_rate,
    stationarity,
    user_rates,
)

__version__ = "0.2.0"

__all__ = [
    "Ceiling",
    "Channels",
    "Design",
    "InputError",
    "InputWarning",
    "PhaseResult",
    "RateSamples",
    "Result",
    "Scenario",
    "average_rate",
    "ceiling",
    "effective_channels",
    "load_channels",
    "load_designs",
    "load_scenario",
    "rate",
    "realised_rate",
    "save_channels",
    "save_designs",
    "solve",
    "solve_many",
    "solve_phases",
    "stationarity",
    "user_rates",
]
