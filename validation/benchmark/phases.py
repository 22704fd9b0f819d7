"""The solvers of P5 against their baselines."""

from functools import partial

import numpy as np

from refimpl import solve_phases
from refimpl.convex.certificates import gap_scale
from refimpl.convex.sdr import conic_relaxation
from refimpl.model.channels import TRANSMISSIONS
from validation.benchmark.races import Bench
from validation.cases import peers
from validation.cases.networks import Setting
from validation.cases.profiles import QUICK
from validation.harness.statistics import timed
from validation.report import document as doc


def phase_solvers(bench: Bench) -> None:
    """Time ASO against the peers, and the low-rank relaxation against SCS."""
    rows = []
    for N, least in ((20, 10), (100, 3)):
        for parity, transmission in enumerate(TRANSMISSIONS):
            samples: dict[str, list[tuple[float, float]]] = {}
            gaps: dict[str, list[float]] = {}
            for index in range(bench.draws):
                _, P5, design = Setting(QUICK, bench.seed).phase_instance(
                    "benchmark", 2 * index + parity, N=N
                )
                start = design.theta.ravel()
                aso, seconds = timed(partial(solve_phases, P5.Z, P5.omega, start=start))
                found = {"aso": (aso.value, seconds)}
                rivals = {"majorisation-minimisation": peers.majorisation_minimisation}
                for name, rival in (
                    rivals | ({"Pymanopt CG": peers.riemannian_cg} if peers.HAS_PYMANOPT else {})
                ).items():
                    theta, seconds = timed(partial(rival, P5, start))
                    found[name] = (P5.value(theta), seconds)
                low, seconds = timed(partial(solve_phases, P5.Z, P5.omega, "sdr-lowrank"))
                found["sdr-lowrank"], scale = (low.value, seconds), gap_scale(P5, low.upper_bound)
                gaps.setdefault("sdr-lowrank", []).append(
                    (low.upper_bound - low.relaxed_value) / scale
                )
                if N == 20:
                    conic, seconds = timed(partial(conic_relaxation, P5))
                    found["CVXPY with SCS"] = (conic.value, seconds)
                    gaps.setdefault("CVXPY with SCS", []).append(
                        (conic.upper_bound - conic.value) / scale
                    )
                for name, sample in found.items():
                    samples.setdefault(name, []).append(sample)
            means = {name: np.mean(own, axis=0) for name, own in samples.items()}
            _targets(bench, f"RN = {3 * N}, {transmission}", means, max(gaps["sdr-lowrank"]), least)
            rows += [
                (
                    3 * N,
                    transmission,
                    name,
                    1e3 * seconds,
                    f"{value:.5f}",
                    max(gaps[name]) if name in gaps else "–",
                )
                for name, (value, seconds) in means.items()
            ]
    note = "SCS runs with eps = 10⁻⁶, and its value is the relaxation's."
    note += "" if peers.HAS_PYMANOPT else " Pymanopt is left out: it needs the manopt extra."
    columns = ("RN", "Transmission", "Method", "Time (ms)", "Mean value", "Worst certified gap")
    bench.blocks += [
        doc.heading("The phase subproblem", 1, "phases"),
        doc.table(columns, rows, note),
    ]


def _targets(
    bench: Bench, where: str, means: dict[str, np.ndarray], gap: float, least: float
) -> None:
    if "CVXPY with SCS" in means:
        bench.target(
            f"sdr-lowrank against SCS, {where}",
            means["CVXPY with SCS"][1] / means["sdr-lowrank"][1],
            "×",
            least=500,
        )
    bench.target(f"worst certified gap of sdr-lowrank, {where}", gap, "", most=1e-6)
    if "Pymanopt CG" in means:
        (value, seconds), (theirs, their_seconds) = means["aso"], means["Pymanopt CG"]
        bench.target(
            f"ASO against Pymanopt's CG, {where}", their_seconds / seconds, "×", least=least
        )
        bench.target(
            f"its mean value, {where}", 100 * (value - theirs) / abs(theirs), "%", least=-0.01
        )
