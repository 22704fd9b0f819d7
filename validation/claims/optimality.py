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
from validation.claims.claim import DerivationClaim
from validation.claims.grades import FALSE
from validation.claims.instances import instances
from validation.claims.rules import LEAST_SAMPLES, Finding, above, exact

STEP = 1e-6  # of the finite differences that give the Hessian
UPWARD = 1e-4  # of the largest curvature; directions that leave the rate unchanged show about 1e-6
VANISHING = 10 * tol.STATIONARY  # the largest projected gradient that counts as zero
STARTS = 128  # of our own solver, for a remark that only the profile "paper" makes


def upward_curvature(case: Case, design: Design) -> float:
    """Return the Lagrangian's largest curvature along the constraints, over the largest in size.

    The rate does not change when a stream turns in phase, so zero is the most that can be asked.
    The coordinates are real: first x, which is W scaled to the power limits, and then the phases.
    """
    problem = case.problem
    power = problem.power
    point = Point(problem, design)
    coordinates = len(point.gradient)
    x = power.as_vector(design.W / power.amplitude)
    entries_per_limit = len(x) // power.count
    multipliers = np.repeat(point.power_multipliers, entries_per_limit)

    def lagrangian_gradient(step: RealArray) -> RealArray:
        x_step, turns = point.split(step)
        W = power.from_vector(x + x_step, case.channels.K) * power.amplitude
        theta = design.theta * np.exp(1j * turns).reshape(design.theta.shape)
        gradient = Point(problem, Design(W, theta)).gradient
        gradient[: len(x)] -= multipliers * (x + x_step)
        return gradient

    # A power limit that binds keeps its part of x on a sphere, whose normal is that part itself.
    normals = np.zeros((power.count, coordinates))
    for limit in np.flatnonzero(point.power_multipliers):
        entries = slice(limit * entries_per_limit, (limit + 1) * entries_per_limit)
        normals[limit, entries] = x[entries]
    tangents = null_space(normals)  # one in each column

    at_the_design = lagrangian_gradient(np.zeros(coordinates))
    differences = [
        lagrangian_gradient(STEP * tangent) - at_the_design
        for tangent in np.ascontiguousarray(tangents.T)
    ]
    hessian = np.array(differences) @ tangents / STEP
    eigenvalues = np.linalg.eigvalsh(hessian + hessian.T)
    return float(eigenvalues[-1] / np.abs(eigenvalues).max())


def local_optimality(setting: Setting) -> Finding:
    """Test both orders of the optimality conditions, as printed and with one signal model."""
    # With one AP the two signal models are the same, so the printed algorithm has our limit.
    has_one_ap = setting.scenario.L == 1
    printed_iterations = 3000 if has_one_ap else 100
    draws = LEAST_SAMPLES if setting.profile.thorough else 1  # One draw settles nothing.

    printed_gradients = []
    limit_gradients = []
    curvatures = []
    gains = []
    for case in itertools.islice(instances(setting, "local"), draws):
        run = partial(solve, case.channels, start=case.start)
        printed = run("rjd-printed", tol=1e-10, max_iter=printed_iterations)
        printed_gradients.append(printed.stationarity)

        limit = run("rjd", tol=1e-12, max_iter=50_000)
        limit_gradients.append(limit.stationarity)
        curvatures.append(upward_curvature(case, Design(limit.W, limit.theta)))

        if setting.profile.complete:
            best = run("accelerated", starts=STARTS)
            gains.append(100 * (best.rate / run("rjd").rate - 1))

    # An `exact` test is met if every value is within the tolerance. It needs no statistics.
    first_order = exact(
        "projected gradient at the limit, with one signal model", limit_gradients, VANISHING
    )
    second_order = exact("upward curvature at the limit, with one signal model", curvatures, UPWARD)
    stated = [
        exact("projected gradient where the printed algorithm ends", printed_gradients, VANISHING)
    ]
    if has_one_ap:
        stated.append(second_order)
    remarks = []
    if gains:
        remarks.append(above(f"gain of the best of {STARTS} starts over RJD (%)", gains))
    return Finding(stated, corrected=[first_order, second_order], context=remarks)


LOCAL_OPTIMALITY = DerivationClaim(
    id="local-optimality",
    place="the abstract and Section III-A",
    paraphrase="The algorithm ends at a locally optimal solution.",
    gist="the algorithm ends at a local optimum",
    rule=(
        "At the end the rate's projected gradient must vanish, and it must curve upward in no "
        "feasible direction. The Hessian comes from differences of the gradient. These are "
        "necessary conditions, on a few draws, and no proof."
    ),
    experiment=local_optimality,
    cause="two-models",
    in_brief=(
        "The end point meets the conditions for a local optimum only once the algorithm is "
        "corrected."
    ),
    grade_if_missed=FALSE,
    repair=(
        "With one signal model, its limit meets the first-order and second-order conditions on "
        "every draw tried."
    ),
)
