"""Choosing how to ascend, so that the number of steps does not grow with the SNR."""

from refimpl import tolerances as tol
from refimpl.ascent import plain
from refimpl.ascent.high_snr.levels import measure_levels
from refimpl.ascent.high_snr.stages import plain_in_stages, reduced_in_stages
from refimpl.ascent.prepared import Solver
from refimpl.model.channels import implied_snr_db
from refimpl.model.design import Design
from refimpl.model.problem import Problem


def choose_ascent(problem: Problem, start: Design) -> Solver:
    """Return the ascent that suits this network.

    At ordinary SNR and size, and with a free modulus, that is the plain ascent. Otherwise reduced
    coordinates serve coherent APs, or a single one, if the start's signal is strong enough. All
    other networks get the plain ascent with stages around it.
    """
    channels = problem.channels
    is_large = channels.L * channels.Mb >= tol.REDUCED_FROM_ANTENNAS
    is_high_snr = implied_snr_db(channels) >= tol.ORDINARY_SNR_DB
    is_ordinary = not (is_large or is_high_snr)
    if is_ordinary or problem.phases.has_free_modulus:
        return plain.ascend

    # In a large network a reduced step costs little more than a plain one, so it pays sooner.
    least_signal_db = 0.0 if is_large else tol.REDUCED_SIGNAL_DB
    has_common_symbols = problem.groups == 1
    if has_common_symbols and measure_levels(problem, start).signal_db >= least_signal_db:
        return reduced_in_stages
    return plain_in_stages
