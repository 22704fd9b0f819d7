"""Claims about the manuscript's reformulation and its precoders."""

from collections.abc import Iterator

import numpy as np

from refimpl import average_rate, effective_channels, rate
from refimpl.arrays import herm
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.design import network_precoders
from refimpl.solvers.auxiliaries import auxiliaries, surrogate, surrogate_value
from refimpl.solvers.precoder import precoder_problem, solve_precoders
from refimpl.solvers.printed import printed_auxiliaries, printed_covariances, problem_with_U
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, Case, Setting, make_case, stream
from validation.cases.residuals import relative
from validation.claims.rules import Finding, above, exact, within
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

KAPPAS = (1e-4, 1e-3, 1e-2, 1e-1)
ONE_AP = {"L": 1, "ap_x": None, "ap_y": 0.0, "p_max": 0.1}


def instances(
    setting: Setting, purpose: str, transmission: str = "noncoherent", **changes: object
) -> Iterator[Case]:
    """Yield the draws of the scenario on which a claim is tested."""
    scenario = setting.scenario.replace(**changes)
    for index in range(setting.profile.instances):
        rng = stream(setting.seed, purpose, index)
        yield make_case(f"draw {index + 1}", scenario.draw(rng), transmission, rng)


def p2_equivalent(setting: Setting) -> Finding:
    """Sample eq. (9) at designs that maximise P2."""
    gaps: dict[tuple[str, float], list[float]] = {}
    for transmission in TRANSMISSIONS if setting.profile.thorough else TRANSMISSIONS[:1]:
        for kappa2 in KAPPAS:
            for case in instances(setting, "p2", transmission, kappa2=kappa2):
                given = (case.channels, *case.after(100), transmission)
                average = average_rate(
                    *given, samples=400 if setting.profile.thorough else 100, seed=case.rng
                )
                gaps.setdefault((transmission, kappa2), []).append(average.mean - rate(*given))
    curves = [
        doc.series(t.capitalize(), KAPPAS, [estimate(gaps[t, kappa2]) for kappa2 in KAPPAS])
        for t in dict.fromkeys(t for t, _ in gaps)
    ]
    axes = doc.panel(
        "Normalised CSI error κ²", "Average rate − rate (bit/s/Hz)", curves, xscale="log"
    )
    return Finding(
        [
            within(f"eq. (9) less P2's value, κ² = {k:g}", gaps["noncoherent", k], 0.02)
            for k in KAPPAS[1:]
        ],
        context=[
            above(f"P2 is below eq. (9), {t}, κ² = {k:g}", gap)
            for (t, k), gap in gaps.items()
            if k == 0.01
        ],
        blocks=[
            doc.figure(
                "p2-equivalent",
                "The gap that Jensen's inequality leaves, with 95% intervals.",
                [axes],
            )
        ],
    )


def surrogate_tight(setting: Setting) -> Finding:
    """Evaluate the printed f1 at eqs. (14) and (16), and test whether it is bounded in U."""
    tests = {}
    for changes in ({}, ONE_AP):
        gaps, mended, negative = [], [], []
        for case in instances(setting, "surrogate", **changes):  # type: ignore[arg-type]
            ch, design = case.channels, case.after(EARLY)
            separate, T, _ = printed_covariances(ch, design)
            B, aux = separate.sum(axis=0), printed_auxiliaries(ch, design, "noncoherent")
            gaps.append(relative(surrogate_value(ch, B, T, aux), aux.rate))
            negative.append(
                -np.linalg.eigvalsh(np.eye(B.shape[-1]) - herm(B) @ np.linalg.solve(T, B)).min()
            )
            own = [
                (surrogate(ch, design, auxiliaries(ch, design, t), t), rate(ch, *design, t))
                for t in TRANSMISSIONS
            ]
            mended.append(max(relative(*pair) for pair in own))
        tests[bool(changes)] = (
            exact(f"printed f1 against the rate, L = {ch.L}", gaps, tol.ROUNDING),
            exact(f"least eigenvalue of I − Bᴴ T⁻¹ B, negated, L = {ch.L}", negative, 0),
            exact(f"both consistent f1 against the rate, L = {ch.L}", mended, tol.ROUNDING),
        )
    least = -tests[False][1].samples
    seen = (
        f"That least eigenvalue ranged from {doc.number(least.min())} to {doc.number(least.max())}."
    )
    context = [tests[False][2], *tests[True][:2]]
    return Finding(tests[False][:2], context=context, blocks=[doc.text(seen)])


def merge_identity(setting: Setting) -> Finding:
    """Evaluate both sides of eq. (25b)."""
    tests = []
    for changes in ({}, ONE_AP):
        residuals = []
        for case in instances(setting, "merge", **changes):  # type: ignore[arg-type]
            W, theta = case.after(EARLY)
            F = effective_channels(case.channels, theta)
            left, right = (
                F @ (X @ herm(X)).sum(axis=0) @ herm(F)
                for X in (network_precoders(W, t) for t in TRANSMISSIONS)
            )
            residuals.append(relative(right, left))
        tests.append(
            exact(f"relative difference of the sides, L = {len(W)}", residuals, tol.ROUNDING)
        )
    return Finding(tests[:1], context=tests[1:])


def precoder_closed_form(setting: Setting) -> Finding:
    """Score eq. (21), with U and with Ū, against Clarabel."""
    residuals: dict[str, list[float]] = {"U": [], "Ū": []}
    for case in instances(setting, "closed-form"):
        ch, design = case.channels, case.start
        aux = auxiliaries(ch, design, "noncoherent")
        squares = sum_of_squares(ch, design.theta, aux.Y, aux.U_bar, "noncoherent")
        optimum = solve_precoders_conic(squares, "CLARABEL").value
        for name, pose in (("U", problem_with_U), ("Ū", precoder_problem)):
            W = solve_precoders(pose(ch, design.theta, aux, "noncoherent"), design.W).W
            residuals[name].append(relative(squares.value(squares.scaled(W)), optimum))
    stated, corrected = (
        exact(f"objective with {name} against Clarabel's", own, tol.CONIC)
        for name, own in residuals.items()
    )
    return Finding([stated], [corrected])


P2_EQUIVALENT = Claim(
    id="p2-equivalent",
    place="Proposition 1",
    paraphrase="Problem P2 is equivalent to P1.",
    formula=(
        "max_(Y, U) f_1 = sum_k log det(I + B_k B_k^H EE[V_k]^(-1)) limits(=)^? EE[sum_k log "
        "det(I + B_k B_k^H V_k^(-1))]"
    ),
    rule=(
        "Equivalent problems have equal objectives. At optimised designs, the sampled eq. (9) "
        "must be within 0.02 bit/s/Hz of P2's value for κ² from 0.001 to 0.1."
    ),
    experiment=p2_equivalent,
    correction=(
        "Read P2 as a lower bound on P1: Y and U are chosen before the expectation is taken."
    ),
    example=(
        "One antenna at each end, no IRS, and every quantity 1.",
        """
        import numpy as np, refimpl
        one = np.ones((1, 1, 1, 1))
        channels = refimpl.Channels(D=one, p_max=1, noise=1, var_D=1)
        average = refimpl.average_rate(channels, one, [], samples=100_000)
        print(f"P2: {refimpl.rate(channels, one, []):.3f}, P1: {average.mean:.3f} bit/s/Hz")
        """,
    ),
)
SURROGATE_TIGHT = Claim(
    id="surrogate-tight",
    place="eqs. (12), (14) and (16)",
    paraphrase="Maximising f1 over Y and U gives the rate.",
    formula=(
        'max_Y f_1 = sum_k ln det macron(U)_k + d - "tr"(macron(U)_k (I - B_k^H T_k^(-1) B_k)), '
        "quad B_k = sum_l H_(l k)^H W_(l k)"
    ),
    rule=(
        "At eqs. (14) and (16) the printed f1 must equal the rate. Also, I − Bᴴ T⁻¹ B must have "
        "no negative eigenvalue, or f1 grows without bound in U."
    ),
    experiment=surrogate_tight,
    correction=(
        "Keep to one signal model. Eq. (12) adds the APs' amplitudes in its linear terms, but "
        "their powers in its quadratic ones."
    ),
    example=(
        "Two single-antenna APs and one user, with every quantity 1.",
        """
        from math import log
        B, T = 1 + 1, 1 + 1 + 1  # amplitudes add in B; powers and the noise add in T
        f1 = [log(u) + 1 - u * (1 - B * B / T) for u in (3, 30, 300)]  # eq. (16) gives 3
        print(f"rate: {log(T):.2f} nats; f1 at 1 + U = 3, 30, 300:", *(f"{f:.2f}" for f in f1))
        """,
    ),
)
MERGE_IDENTITY = Claim(
    id="merge-identity",
    place="eq. (25b)",
    paraphrase="The per-AP sum of covariances equals the covariance of the stacked precoders.",
    formula=(
        "sum_l sum_i H_(l k)^H W_(l i) W_(l i)^H H_(l k) limits(=)^? sum_i (sum_l H_(l k)^H W_(l "
        "i)) (sum_l H_(l k)^H W_(l i))^H"
    ),
    rule="The two sides must agree to rounding on every draw.",
    experiment=merge_identity,
    correction="With more than one AP, build Z and ω from the block-diagonal part of the stacked "
    "covariance, or give all APs the same symbols throughout.",
    example=(
        "Two single-antenna APs and one user, with every quantity 1.",
        """
        h, w = [1, 1], [1, 1]
        print("left:", sum((a * b) ** 2 for a, b in zip(h, w)),
              "right:", sum(a * b for a, b in zip(h, w)) ** 2)
        """,
    ),
)
PRECODER_CLOSED_FORM = Claim(
    id="precoder-closed-form",
    place="eq. (21)",
    paraphrase="The closed form solves P3.",
    formula=(
        'W_(l k) = (A_l + lambda_l I)^(-1) H_(l k) Y_k U_k quad "against" quad (A_l + lambda_l '
        "I)^(-1) H_(l k) Y_k macron(U)_k"
    ),
    rule=(
        "On every draw, P3's objective at the closed form must be within 10⁻⁶ of a conic "
        "solver's optimum."
    ),
    experiment=precoder_closed_form,
    correction="Write Ū = I + U for U in eq. (21).",
    example=(
        "A scalar link with h = w = noise = 1, so Y = 1/2 and U = 1, under a slack limit.",
        """
        Y, U = 0.5, 1.0
        A, C = Y * (1 + U) * Y, Y * (1 + U)
        print("P3 with U, with 1 + U:", *(A * w * w - 2 * C * w for w in (Y * U / A, C / A)))
        """,
    ),
)
