"""The claim that the algorithm ends at a local optimum."""

import itertools
from functools import partial

import numpy as np
from scipy.linalg import null_space

from refimpl import Design, solve
from refimpl.arrays import RealArray
from refimpl.ascent.steps.quasi_newton import Point
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.claims.derivation import instances
from validation.claims.grades import FALSE
from validation.claims.rules import LEAST_SAMPLES, Finding, above, exact
from validation.claims.verdicts import Claim

STEP = 1e-6
UPWARD = 1e-4  # of the largest curvature; directions that leave the rate unchanged show about 1e-6
STARTS = 128


def upward_curvature(case: Case, design: Design) -> float:
    """Return the Lagrangian's largest curvature along the constraints, over the largest in size.

    The rate does not change when a stream turns in phase, so zero is the most that can be asked.
    """
    problem = case.problem
    power = problem.power
    point = Point(problem, design)
    size = len(point.gradient)
    x = power.as_vector(design.W / power.amplitude)
    entries = len(x) // power.count  # of a vector, under each limit
    multipliers = np.repeat(point.power_multipliers, entries)

    def gradient(step: RealArray) -> RealArray:
        for_W, turns = point.split(step)
        W = power.from_vector(x + for_W, case.channels.K) * power.amplitude
        theta = design.theta * np.exp(1j * turns).reshape(design.theta.shape)
        found = Point(problem, Design(W, theta)).gradient
        found[: len(x)] -= multipliers * (x + for_W)
        return found

    normals = np.zeros((power.count, size))
    for limit in np.flatnonzero(point.power_multipliers):
        own = slice(limit * entries, (limit + 1) * entries)
        normals[limit, own] = x[own]
    basis, centre = null_space(normals), gradient(np.zeros(size))
    hessian = (
        np.array(
            [gradient(STEP * direction) - centre for direction in np.ascontiguousarray(basis.T)]
        )
        @ basis
        / STEP
    )
    eigenvalues = np.linalg.eigvalsh(hessian + hessian.T)
    return float(eigenvalues[-1] / np.abs(eigenvalues).max())


def local_optimality(setting: Setting) -> Finding:
    """Test both orders of the optimality conditions, as printed and with one signal model."""
    printed, first, second, gains = [], [], [], []
    starts = STARTS if setting.profile.complete else 4
    for case in itertools.islice(
        instances(setting, "local"), LEAST_SAMPLES if setting.profile.thorough else 1
    ):
        run = partial(solve, case.channels, start=case.start)
        printed.append(
            run(
                "rjd-printed", tol=1e-10, max_iter=100 if setting.scenario.L > 1 else 3000
            ).stationarity
        )
        limit = run(tol=1e-12, max_iter=50_000)
        first.append(limit.stationarity)
        second.append(upward_curvature(case, Design(limit.W, limit.theta)))
        best = run("accelerated", starts=starts)
        gains.append(100 * (best.rate / run().rate - 1))
    curvature = exact("upward curvature at the limit, with one signal model", second, UPWARD)
    return Finding(
        [
            exact(
                "projected gradient where the printed algorithm ends", printed, 10 * tol.STATIONARY
            ),
            *[curvature] * (setting.scenario.L == 1),
        ],
        [
            exact(
                "projected gradient at the limit, with one signal model", first, 10 * tol.STATIONARY
            ),
            curvature,
        ],
        [above(f"gain of the best of {starts} starts over RJD (%)", gains)],
    )


LOCAL_OPTIMALITY = Claim(
    id="local-optimality",
    place="the abstract and Section III-A",
    paraphrase="The algorithm ends at a locally optimal solution.",
    rule=(
        "At the end the rate's projected gradient must vanish, and it must curve upward in no "
        "feasible direction. The Hessian comes from differences of the gradient. These are "
        "necessary conditions, on a few draws, and no proof. What other starts gain is a remark."
    ),
    experiment=local_optimality,
    cause="two-models",
    gravity=FALSE,
    repair="With one signal model, its limit meets the first-order and second-order conditions "
    "on every draw tried.",
)
