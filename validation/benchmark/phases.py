"""The solvers of P5, the problem of choosing the phases, against other people's methods."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from refimpl import solve_phases
from refimpl.arrays import ComplexArray
from refimpl.convex.certificates import gap_scale
from refimpl.convex.sdr import conic_relaxation
from refimpl.model.channels import TRANSMISSIONS
from refimpl.rjd.phases import PhaseProblem
from validation.benchmark.bench import Bench, Row
from validation.cases import peers
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.harness.statistics import timed
from validation.report import document as doc

ASO = "aso"
MAJORISATION = "majorisation-minimisation"
PYMANOPT = "Pymanopt CG"
LOW_RANK = "sdr-lowrank"
SCS = "CVXPY with SCS"

LEAST_SPEED_UP_BY_N = {20: 10, 100: 3}  # This is the target for ASO against Pymanopt.
LARGEST_N_FOR_SCS = 20


class Outcome(NamedTuple):
    """What a method reached on P5, and how long it took."""

    value: float
    seconds: float
    gap: float | None = None  # For a relaxation, its relative distance from its certified bound.


def phase_solvers(bench: Bench) -> None:
    """Time ASO against other local methods, and the low-rank relaxation against SCS."""
    setting = Setting(QUICK, bench.seed)
    rows: list[Row] = []
    for N, least_speed_up in LEAST_SPEED_UP_BY_N.items():
        elements = setting.scenario.R * N
        for parity, transmission in enumerate(TRANSMISSIONS):
            # The instances take turns with the two transmissions.
            indices = [2 * draw + parity for draw in range(bench.draws)]
            outcomes = _mean_outcomes(setting, indices, N)
            _record_targets(bench, f"RN = {elements}, {transmission}", outcomes, least_speed_up)
            for method, (value, seconds, gap) in outcomes.items():
                rows.append((elements, transmission, method, 1e3 * seconds, f"{value:.5f}", gap))

    caption = "SCS runs with eps = 10⁻⁶, and its value is the relaxation's."
    if not peers.HAS_PYMANOPT:
        caption += " Pymanopt is left out: it needs the manopt extra."
    columns = ("RN", "Transmission", "Method", "Time (ms)", "Mean value", "Worst certified gap")
    bench.section("The phase subproblem", "phases", doc.table(columns, rows, caption))


def _mean_outcomes(setting: Setting, indices: list[int], N: int) -> dict[str, Outcome]:
    """Return each method's mean value, mean time and worst gap over some instances."""
    outcomes_by_method = defaultdict(list)
    for index in indices:
        _, P5, design = setting.phase_instance("benchmark", index, N=N)
        outcomes = _local_methods(P5, design.theta.ravel())
        outcomes |= _relaxations(P5, with_scs=N <= LARGEST_N_FOR_SCS)
        for method, outcome in outcomes.items():
            outcomes_by_method[method].append(outcome)

    means = {}
    for method, samples in outcomes_by_method.items():
        gaps = [sample.gap for sample in samples if sample.gap is not None]
        means[method] = Outcome(
            value=float(np.mean([sample.value for sample in samples])),
            seconds=float(np.mean([sample.seconds for sample in samples])),
            gap=max(gaps) if gaps else None,
        )
    return means


def _local_methods(P5: PhaseProblem, start: ComplexArray) -> dict[str, Outcome]:
    """Run ASO and its rivals from one start."""
    aso, seconds = timed(partial(solve_phases, P5.Z, P5.omega, start=start))
    outcomes = {ASO: Outcome(aso.value, seconds)}

    theta, seconds = timed(partial(peers.majorisation_minimisation, P5, start))
    outcomes[MAJORISATION] = Outcome(P5.value(theta), seconds)

    if peers.HAS_PYMANOPT:
        theta, seconds = timed(partial(peers.riemannian_cg, P5, start))
        outcomes[PYMANOPT] = Outcome(P5.value(theta), seconds)
    return outcomes


def _relaxations(P5: PhaseProblem, with_scs: bool) -> dict[str, Outcome]:
    """Solve the semidefinite relaxation by our low-rank method, and perhaps by SCS too."""
    low_rank, seconds = timed(partial(solve_phases, P5.Z, P5.omega, "sdr-lowrank"))
    assert low_rank.upper_bound is not None and low_rank.relaxed_value is not None
    scale = gap_scale(P5, low_rank.upper_bound)
    gap = (low_rank.upper_bound - low_rank.relaxed_value) / scale
    outcomes = {LOW_RANK: Outcome(low_rank.value, seconds, gap)}

    if with_scs:
        conic, seconds = timed(partial(conic_relaxation, P5))
        gap = (conic.upper_bound - conic.value) / scale
        outcomes[SCS] = Outcome(conic.value, seconds, gap)
    return outcomes


def _record_targets(
    bench: Bench, case: str, outcomes: dict[str, Outcome], least_speed_up: float
) -> None:
    low_rank = outcomes[LOW_RANK]
    if SCS in outcomes:
        speed_up = outcomes[SCS].seconds / low_rank.seconds
        bench.target(f"sdr-lowrank against SCS, {case}", speed_up, "×", least=500)
    assert low_rank.gap is not None
    bench.target(f"worst certified gap of sdr-lowrank, {case}", low_rank.gap, "", most=1e-6)

    if PYMANOPT in outcomes:
        aso = outcomes[ASO]
        pymanopt = outcomes[PYMANOPT]
        speed_up = pymanopt.seconds / aso.seconds
        lead = 100 * (aso.value - pymanopt.value) / abs(pymanopt.value)
        bench.target(f"ASO against Pymanopt's CG, {case}", speed_up, "×", least=least_speed_up)
        bench.target(f"its mean value, {case}", lead, "%", least=-0.01)
