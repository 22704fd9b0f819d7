"""What a study records for each scheme, against that scheme rebuilt from its description.

A study's cell is one scheme at one point of its sweep, and a record is its result on one draw.
"""

import inspect
import itertools
from dataclasses import replace

import numpy as np

from refimpl import Result, average_rate, ceiling, realised_rate, solve, stationarity
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Setting
from validation.cases.peers import HAS_PYMANOPT
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.schemes.rebuilds import BITS, CALLS, DRAW, ERROR_STREAM, Rebuilt, rebuild
from validation.study.execution.tasks import HISTORY_MARKS, LEVELS, Cell, Record, Task, evaluate
from validation.study.schemes import SCHEMES, SolverSettings

# For these, every field of the record is compared, and for the others only the rates.
_COMPARED_IN_FULL = ("rjd", "rjd-2bit", "accelerated-free")
_REFITTED_BITS = {f"rjd-{bits}bit-refit": bits for bits in BITS}
_ERROR_SAMPLES = 8  # what a study draws by default


def compare_schemes(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Rebuild each scheme from its description, and compare what a study records."""
    parameters = inspect.signature(solve).parameters
    defaults_of_solve = {name: parameter.default for name, parameter in parameters.items()}
    has_same_defaults = vars(SolverSettings()).items() <= defaults_of_solve.items()
    evidence.holds("defaults that differ from those of solve", has_same_defaults, "all")

    for transmission in TRANSMISSIONS:
        _compare_under(transmission, setting, subject, evidence)


def _compare_under(
    transmission: Transmission, setting: Setting, subject: Subject, evidence: Evidence
) -> None:
    """Compare the ceiling and all schemes in a study with this transmission."""
    with_slow = transmission == "coherent" and setting.profile.full_cases > 0
    schemes = rebuild(transmission, setting.seed, with_slow)

    known = {*schemes, "ceiling"}
    if not HAS_PYMANOPT:
        known.add("rjd-manifold")
    # If this fails after you add a scheme, rebuild that scheme in rebuilds.py.
    has_unknown = with_slow and known != set(SCHEMES)  # Without the slow ones, some are missing.
    evidence.holds("schemes that this check does not know", not has_unknown, "all")

    rjd = schemes["rjd"]
    cell = Cell(rjd.scenario, subject.scheme_name("ceiling"), rjd.settings, setting.seed)
    bound = ceiling(rjd.channels, transmission).rate
    evidence.same("recorded ceiling", _record(cell).get("rate"), bound, transmission)

    for name, rebuilt in schemes.items():
        case = f"{name}, {transmission}"
        cell = Cell(rebuilt.scenario, subject.scheme_name(name), rebuilt.settings, setting.seed)
        record = _record(cell)
        _compare_rates(record, rebuilt, case, evidence)
        if name in _REFITTED_BITS:
            _compare_refit(record, cell, _REFITTED_BITS[name], case, evidence)
        if name in _COMPARED_IN_FULL and "rate" in record:
            _compare_other_fields(record, rebuilt, name, setting.seed, case, evidence)


def _record(cell: Cell) -> Record:
    """Return what a study records on the draw that is rebuilt."""
    return evaluate(Task(cell, DRAW))


def _compare_rates(record: Record, rebuilt: Rebuilt, case: str, evidence: Evidence) -> None:
    """Score the rebuilt design by plain loops. A record of a failure has no rates, and fails."""
    scored = (rebuilt.channels, rebuilt.design.W, rebuilt.design.theta, rebuilt.transmission)
    user_rates = by_loops.user_rates(*scored)
    evidence.same("recorded rates", record.get("user_rates"), user_rates, case, tol.LONG_RUN)
    rate = by_loops.rate(*scored)
    evidence.same("recorded rates", record.get("rate", np.nan), rate, case, tol.LONG_RUN)


def _compare_refit(record: Record, cell: Cell, bits: int, case: str, evidence: Evidence) -> None:
    """Compare a refitted scheme's record with the copy in RJD's, which is what the claims read."""
    rjd_record = _record(replace(cell, scheme="rjd", refits=(bits,)))
    refit = rjd_record["refits"][str(bits)]
    from_rjd = (refit["rate"], rjd_record["iterations"] + refit["steps"])
    from_scheme = (record.get("rate"), record.get("iterations"))
    evidence.same("refits in rjd's record", from_rjd, from_scheme, case)


def _compare_other_fields(
    record: Record, rebuilt: Rebuilt, scheme: str, study_seed: int, case: str, evidence: Evidence
) -> None:
    """Compare the sampled rates, the stationarity residual, and the summary of the history."""

    def compare(field: str, recorded: object, expected: object) -> None:
        name = "other recorded figures"
        evidence.same(name, recorded, expected, f"{field} of {case}", tol.LONG_RUN)

    result = rebuilt.design
    assert isinstance(result, Result)
    scored = (rebuilt.channels, result.W, result.theta, rebuilt.transmission)
    seed = (study_seed, DRAW, ERROR_STREAM)
    realised = realised_rate(*scored, samples=_ERROR_SAMPLES, seed=seed)
    compare("realised", record["realised"], realised.samples)
    average = average_rate(*scored, samples=_ERROR_SAMPLES, seed=seed)
    compare("average_rate", record["average_rate"], average.mean)

    call = CALLS[scheme]
    residual = stationarity(*scored, bits=call.get("bits"), modulus=call.get("modulus"))
    compare("stationarity", record["stationarity"], residual)

    history = list(result.history)
    iterations = len(history) - 1
    compare("iterations", record["iterations"], iterations)
    reach = [_first_to_reach(share * history[-1], history) for share in LEVELS]
    compare("reach", record["reach"], reach)
    falls = [before - after for before, after in itertools.pairwise(history)]
    compare("fall", record["fall"], max(0, *falls))
    marked_rates = [history[min(mark, iterations)] for mark in HISTORY_MARKS]
    compare("history", record["history"], marked_rates)


def _first_to_reach(level: float, history: list[float]) -> int:
    """Return the first iteration whose rate is at least `level`."""
    return min(iteration for iteration, rate in enumerate(history) if rate >= level)


SCHEME_CHECK = Check(
    id="schemes",
    title="The schemes in the figures",
    question="Is each scheme the design that its name says, scored on the right channels?",
    method=(
        "Each scheme is rebuilt from its description. Zero-forcing, majorisation–minimisation "
        "(MM), the largest gain and the pairing of small cells have separate code. Precoders for "
        "fixed phases come from a network without IRSs that has their effective channels. Plain "
        "loops score them. The manifold scheme is left out where Pymanopt is not installed."
    ),
    run=compare_schemes,
    catches=("upper bound scored with error",),
    usual_seconds=3,
)
