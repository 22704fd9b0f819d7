"""The values of each argument that is a choice, as types that an editor can show and check."""

from typing import Literal

Method = Literal["rjd", "accelerated", "rjd-printed", "rjd-literal", "rjd-sdr"]
PhaseMethod = Literal["aso", "sdr", "sdr-lowrank", "exact"]  # of `solve_phases`
Transmission = Literal["noncoherent", "coherent"]
Backend = Literal["auto", "compiled", "reference"]
Rounding = Literal["in-loop", "once", "refit"]
Objective = Literal["rate", "average"]
Modulus = Literal["fixed", "free"]
PowerLimit = Literal["per-ap", "total", "per-antenna"]
ErrorScale = Literal["paper", "nmse"]
ErrorModel = Literal["separate", "cascaded"]
