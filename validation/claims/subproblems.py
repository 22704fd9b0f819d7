"""Claims about P2's two subproblems: the precoders' closed form, and an identity behind P5."""

import numpy as np

from refimpl import Channels, Design, effective_channels
from refimpl.arrays import ComplexArray, herm
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.model.problem import make_problem
from refimpl.model.stacking import stack_by_user
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.precoder import precoder_problem, solve_precoders
from refimpl.rjd.printed import problem_with_U
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, Case, Setting
from validation.cases.residuals import relative
from validation.claims.claim import DerivationClaim, Example
from validation.claims.grades import FALSE
from validation.claims.instances import instances
from validation.claims.rules import Finding, exact


def _distances_from_the_optimum(case: Case) -> list[float]:
    """Return how far eq. (21) is from P3's optimum: first with U, and then with Ū = I + U."""
    W, theta = case.start
    problem = make_problem(case.channels, "noncoherent")
    aux = auxiliaries(problem, case.start)
    objective = sum_of_squares(case.channels, theta, aux.Y, aux.U_bar, "noncoherent")
    optimum = solve_precoders_conic(objective, "CLARABEL").value

    distances = []
    for P3 in (problem_with_U(problem, theta, aux), precoder_problem(problem, theta, aux)):
        closed_form = solve_precoders(P3, W).W
        distances.append(relative(objective.value(objective.scaled(closed_form)), optimum))
    return distances


def precoder_closed_form(setting: Setting) -> Finding:
    """Score eq. (21), with U and with Ū, against the conic solver Clarabel."""
    distances = [_distances_from_the_optimum(case) for case in instances(setting, "closed-form")]
    with_U, with_U_bar = np.transpose(distances)
    return Finding(
        stated=[exact("objective with U against Clarabel's", with_U, tol.CONIC)],
        corrected=[exact("objective with Ū against Clarabel's", with_U_bar, tol.CONIC)],
    )


PRECODER_CLOSED_FORM = DerivationClaim(
    id="precoder-closed-form",
    place="eq. (21)",
    paraphrase="The closed form solves P3.",
    formula="W_(l k) = (A_l + lambda_l I)^(-1) H_(l k) Y_k U_k",
    gist="eq. (21) solves P3",
    rule=(
        "On every draw, P3's objective at the closed form must be within 10⁻⁶ of a conic solver's "
        "optimum."
    ),
    experiment=precoder_closed_form,
    cause="u-bar",
    in_brief="The closed form solves P3 only with I + U in the place of U.",
    grade_if_missed=FALSE,
    repair="Write Ū = I + U for U in eq. (21).",
    corrected_formula="W_(l k) = (A_l + lambda_l I)^(-1) H_(l k) Y_k (I + U_k)",
    example=Example(
        "A scalar link with h = w = noise = 1, so Y = 1/2 and U = 1, under a slack limit.",
        """
        Y, U = 0.5, 1.0
        A, C = Y * (1 + U) * Y, Y * (1 + U)
        print("P3 with U, with 1 + U:", *(A * w * w - 2 * C * w for w in (Y * U / A, C / A)))
        """,
    ),
)


def _covariances_summed_over_aps(channels: Channels, design: Design) -> ComplexArray:
    """Return the left side of eq. (25b) for each user, with the shape (K, Mu, Mu)."""
    covariances = np.zeros((channels.K, channels.Mu, channels.Mu), complex)
    for k in range(channels.K):
        for l in range(channels.L):
            link = by_loops.link(channels, design.theta, l, k)  # H_lk^H
            received = link @ design.W[l]  # (K, Mu, d), from each user's precoder
            covariances[k] += (received @ herm(received)).sum(axis=0)
    return covariances


def merge_identity(setting: Setting) -> Finding:
    """Evaluate both sides of eq. (25b), as printed and with Q kept block-diagonal."""
    as_printed = []
    block_diagonal = []
    for case in instances(setting, "merge"):
        channels = case.channels
        design = case.after(EARLY)
        left_side = _covariances_summed_over_aps(channels, design)

        F = effective_channels(channels, design.theta)  # (K, Mu, L·Mb)
        X = stack_by_user(design.W)  # (K, L·Mb, d)
        Q = (X @ herm(X)).sum(axis=0)
        within_one_ap = np.kron(np.eye(channels.L), np.ones((channels.Mb, channels.Mb)))
        as_printed.append(relative(F @ Q @ herm(F), left_side))
        block_diagonal.append(relative(F @ (Q * within_one_ap) @ herm(F), left_side))

    return Finding(
        stated=[exact("relative difference of the sides", as_printed, tol.ROUNDING)],
        corrected=[exact("the same, with the block-diagonal part", block_diagonal, tol.ROUNDING)],
    )


MERGE_IDENTITY = DerivationClaim(
    id="merge-identity",
    place="eq. (25b)",
    paraphrase="The per-AP sum of covariances equals the covariance of the stacked precoders.",
    formula=(
        "sum_l sum_i H_(l k)^H W_(l i) W_(l i)^H H_(l k) "
        "limits(=)^? sum_i (sum_l H_(l k)^H W_(l i)) (sum_l H_(l k)^H W_(l i))^H"
    ),
    gist="eq. (25b) is an identity",
    rule="The two sides must agree to rounding on every draw.",
    experiment=merge_identity,
    needs=("second AP",),
    cause="two-models",
    in_brief="The two sides differ, since one adds the APs' powers and the other their amplitudes.",
    grade_if_missed=FALSE,
    repair=(
        "With more than one AP, build Z and ω from the block-diagonal part of the stacked "
        "covariance, or give all APs the same symbols throughout."
    ),
    corrected_formula=(
        "sum_l sum_i H_(l k)^H W_(l i) W_(l i)^H H_(l k) "
        '= H_k^H "blockdiag"(sum_i W_(l i) W_(l i)^H) H_k'
    ),
    example=Example(
        "Two single-antenna APs and one user, with every quantity 1.",
        """
        h, w = [1, 1], [1, 1]
        print("left:", sum((a * b) ** 2 for a, b in zip(h, w)),
              "right:", sum(a * b for a, b in zip(h, w)) ** 2)
        """,
    ),
)
