"""Checks on a whole study before any work starts, so that it does not fail after hours.

Each point must be a valid network that fits in memory, and each scheme must cover it.
"""

from refimpl import InputError, Scenario, arguments, memory
from refimpl.api import PRINTED_METHODS, check_constraints, check_method, warn_of_unused_streams
from refimpl.files.toml import naming
from refimpl.files.units import warn_if_implausible, warn_of_scenario_units
from validation.cases.peers import HAS_PYMANOPT
from validation.study.baselines import SolverSettings
from validation.study.definition.study import Point, Study
from validation.study.schemes import CEILING, SCHEMES

UNIT_DRAWS = 20  # of a generator, on which its units are judged
_BYTES_PER_RATE = 8


def check_point(study: Study, point: Point) -> None:
    """Refuse a point that cannot be run, and warn if its default streams hold the APs back."""
    cell = study.cell(point, study.first_scheme)
    sizes = study.sizes(cell)
    transmission = cell.solver.transmission
    streams = cell.solver.streams
    built_in_schemes = [name for name in study.schemes if name in SCHEMES]

    # Asking for a user's channels also shows whether the point's settings can be applied to them.
    if study.channels(cell, 0) is None:
        memory.require_to_draw(sizes)

    has_our_solvers = any(name != CEILING for name in built_in_schemes)
    if streams is not None:
        arguments.whole("streams", streams, 1, sizes.Mu)
    elif has_our_solvers and sizes.default_streams < sizes.most_streams(transmission):
        warn_of_unused_streams(study.drawn(point, 0), transmission)
    memory.require_to_score(sizes, transmission, streams)

    for name in built_in_schemes:
        with naming(f"scheme {name}"):
            _check_scheme(study, point, name, sizes, cell.solver)

    # The summary keeps each user's rate on each draw.
    summary_bytes = _BYTES_PER_RATE * study.draws * sizes.K
    memory.require(summary_bytes, f"draws = {study.draws:,}, K = {sizes.K:,}", "the summary")


def _check_scheme(
    study: Study, point: Point, name: str, sizes: memory.Sizes, solver: SolverSettings
) -> None:
    """Refuse a built-in scheme that does not cover a point, or does not fit in memory there."""
    scheme = SCHEMES[name]
    check_method(
        sizes._replace(R=0) if scheme.no_irs else sizes,
        scheme.checked_as,
        solver.transmission,
        scheme.bits,
        solver.streams,
        scheme.objective,
        scheme.modulus,
        scheme.backend,
    )
    if scheme.checked_as in PRINTED_METHODS:
        draws = study.draws if study.file else 1  # A file's draws may differ in their constraints.
        for draw in range(draws):
            check_constraints(study.drawn(point, draw), scheme.checked_as)
    if name == "rjd-manifold" and not HAS_PYMANOPT:
        raise InputError('needs Pymanopt; run pip install ".[manopt]" in the clone')
    if name == CEILING:
        memory.require_for_ceiling(sizes)


def warn_of_doubtful_units(study: Study, power_has_unit: bool) -> None:
    """Warn once if the units are in doubt at either end of the sweep."""
    for point in (study.points[0], study.points[-1]):
        source = study.source(point)
        if isinstance(source, Scenario):
            has_warned = warn_of_scenario_units(source, power_has_unit)
        else:
            draws = [study.drawn(point, draw) for draw in range(min(study.draws, UNIT_DRAWS))]
            has_warned = warn_if_implausible(draws, power_has_unit)
        if has_warned:
            return
