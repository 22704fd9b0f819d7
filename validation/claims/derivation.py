"""Claims about the manuscript's reformulation and its precoders."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from refimpl import Design, average_rate, effective_channels, rate
from refimpl.arrays import herm
from refimpl.choices import Transmission
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.model.stacking import stack_by_user
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries, surrogate, surrogate_value
from refimpl.rjd.precoder import precoder_problem, solve_precoders
from refimpl.rjd.printed import printed_auxiliaries, printed_covariances, problem_with_U
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, Case, Setting, make_case, stream
from validation.cases.residuals import relative
from validation.claims.grades import FALSE, SLIP
from validation.claims.rules import Finding, above, exact, within
from validation.claims.verdicts import Claim
from validation.harness.statistics import estimate
from validation.report import document as doc

KAPPAS = (1e-4, 1e-3, 1e-2, 1e-1)
ONE_AP = {"L": 1, "ap_x": None, "ap_y": 0.0, "p_max": 0.1}


def instances(
    setting: Setting, purpose: str, transmission: Transmission = "noncoherent", **changes: object
) -> Iterator[Case]:
    """Yield the draws of the scenario on which a claim is tested."""
    scenario = setting.scenario.replace(**changes)
    for index in range(setting.profile.instances):
        rng = stream(setting.seed, purpose, index)
        yield make_case(f"draw {index + 1}", scenario.draw(rng), transmission, rng)


def p2_equivalent(setting: Setting) -> Finding:
    """Sample eq. (9) at designs that maximise P2."""
    gaps: dict[tuple[str, float], list[float]] = {}
    for transmission in TRANSMISSIONS if setting.profile.complete else TRANSMISSIONS[:1]:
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
        [
            above(f"P2 is below eq. (9), {t}, κ² = {k:g}", gap)
            for (t, k), gap in gaps.items()
            if k >= 0.01
        ],
        blocks=[
            doc.figure(
                "p2-equivalent",
                f"The gap that Jensen's inequality leaves; {setting.profile.instances} draws, with "
                "95% intervals.",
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
            B, aux = separate.sum(axis=0), printed_auxiliaries(make_problem(ch), design)
            gaps.append(relative(surrogate_value(ch, B, T, aux), aux.rate))
            negative.append(
                -np.linalg.eigvalsh(np.eye(B.shape[-1]) - herm(B) @ np.linalg.solve(T, B)).min()
            )
            own = []
            for transmission in TRANSMISSIONS:
                problem = make_problem(ch, transmission)
                f1 = surrogate(problem, design, auxiliaries(problem, design))
                own.append((f1, rate(ch, *design, transmission)))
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
    context = tests[True][:2] if setting.scenario.L > 1 else ()
    return Finding(tests[False][:2], tests[False][2:], context, [doc.text(seen)])


def merge_identity(setting: Setting) -> Finding:
    """Evaluate both sides of eq. (25b), as printed and with Q kept block-diagonal."""
    stacked, kept = [], []
    for case in instances(setting, "merge"):
        ch, (W, theta) = case.channels, case.after(EARLY)
        F, H = (
            effective_channels(ch, theta),
            [[by_loops.link(ch, theta, l, k) for l in range(ch.L)] for k in range(ch.K)],
        )
        left = np.array(
            [
                sum((h @ w @ herm(h @ w)).sum(axis=0) for h, w in zip(own, W, strict=True))
                for own in H
            ]
        )
        X = stack_by_user(W)
        Q = (X @ herm(X)).sum(axis=0)
        stacked.append(relative(F @ Q @ herm(F), left))
        kept.append(
            relative(F @ (Q * np.kron(np.eye(ch.L), np.ones((ch.Mb, ch.Mb)))) @ herm(F), left)
        )
    return Finding(
        [exact("relative difference of the sides", stacked, tol.ROUNDING)],
        [exact("the same, with the block-diagonal part", kept, tol.ROUNDING)],
    )


def _bends(case: Case) -> Iterator[tuple[str, float]]:
    """Yield a relative second difference of the printed f1 in each block."""
    ch, design = case.channels, case.after(EARLY)
    aux = printed_auxiliaries(make_problem(ch), design)
    point = {"Y": aux.Y, "U": aux.U_bar, "W": design.W, "Θ": design.theta}

    def f1(at: dict[str, Any]) -> float:
        separate, T, _ = printed_covariances(ch, Design(at["W"], at["Θ"]))
        for sign, theta in ((-1, at["Θ"]), (1, design.theta)):  # eq. (13) has α² for |θ_n|²
            T = T + sign * error_terms(ch, Design(at["W"], theta), "noncoherent").sum(axis=0)
        return surrogate_value(ch, separate.sum(axis=0), T, Auxiliaries(at["Y"], at["U"], 0.0))

    for block in list(point)[: 3 + case.has_phases]:
        move = 0.1 * by_loops.gaussian(case.rng, *point[block].shape)
        move = move + herm(move) if block == "U" else move * np.abs(point[block]).mean()
        up, middle, down = (f1(point | {block: point[block] + t * move}) for t in (1, 0, -1))
        yield block, (up + down - 2 * middle) / abs(middle)


def block_concavity(setting: Setting) -> Finding:
    """Take second differences along random directions."""
    bends = [dict(_bends(case)) for case in instances(setting, "concavity")]
    found = {block: np.array([own[block] for own in bends]) for block in bends[0]}
    return Finding(
        [exact(f"downward bend in {block}", -own, tol.ROUNDING) for block, own in found.items()],
        [exact(f"upward bend in {block}", own, tol.ROUNDING) for block, own in found.items()],
    )


def precoder_closed_form(setting: Setting) -> Finding:
    """Score eq. (21), with U and with Ū, against Clarabel."""
    residuals: dict[str, list[float]] = {"U": [], "Ū": []}
    for case in instances(setting, "closed-form"):
        ch, design = case.channels, case.start
        problem = make_problem(ch, "noncoherent")
        aux = auxiliaries(problem, design)
        squares = sum_of_squares(ch, design.theta, aux.Y, aux.U_bar, "noncoherent")
        optimum = solve_precoders_conic(squares, "CLARABEL").value
        for name, pose in (("U", problem_with_U), ("Ū", precoder_problem)):
            W = solve_precoders(pose(problem, design.theta, aux), design.W).W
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
        "must be within 0.02 bit/s/Hz of P2's value for κ² from 0.001 to 0.1. The repair, a "
        "lower bound, keeps the point that raising P2 secures a value of P1."
    ),
    experiment=p2_equivalent,
    cause="bound",
    needs=("CSI error",),
    mended="max_(Y, U) f_1 <= EE[sum_k log det(I + B_k B_k^H V_k^(-1))]",
    repair=("Read P2 as a lower bound on P1: Y and U are chosen before the expectation is taken."),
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
    cause="two-models",
    gravity=FALSE,
    mended='B_k = [H_(1 k)^H W_(1 k), dots, H_(L k)^H W_(L k)] quad "or, with common symbols," '
    "quad T_k = sum_i B_(k i) B_(k i)^H + dots",
    repair=(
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
    cause="two-models",
    gravity=FALSE,
    needs=("second AP",),
    mended='sum_l sum_i H_(l k)^H W_(l i) W_(l i)^H H_(l k) = H_k^H "blockdiag"(sum_i W_(l i) '
    "W_(l i)^H) H_k",
    repair="With more than one AP, build Z and ω from the block-diagonal part of the stacked "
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
    formula="W_(l k) = (A_l + lambda_l I)^(-1) H_(l k) Y_k U_k",
    rule=(
        "On every draw, P3's objective at the closed form must be within 10⁻⁶ of a conic "
        "solver's optimum."
    ),
    experiment=precoder_closed_form,
    cause="u-bar",
    gravity=FALSE,
    mended="W_(l k) = (A_l + lambda_l I)^(-1) H_(l k) Y_k (I + U_k)",
    repair="Write Ū = I + U for U in eq. (21).",
    example=(
        "A scalar link with h = w = noise = 1, so Y = 1/2 and U = 1, under a slack limit.",
        """
        Y, U = 0.5, 1.0
        A, C = Y * (1 + U) * Y, Y * (1 + U)
        print("P3 with U, with 1 + U:", *(A * w * w - 2 * C * w for w in (Y * U / A, C / A)))
        """,
    ),
)


BLOCK_CONCAVITY = Claim(
    id="block-concavity",
    place="Section III-A",
    paraphrase="P2's objective is convex in each of its four blocks.",
    rule=(
        "Second differences of the printed f1 must not be negative. The sentence serves to say "
        "that "
        "each block's maximisation is a convex problem, which a concave f1 gives."
    ),
    experiment=block_concavity,
    cause="concave",
    gravity=SLIP,
    repair="Write “concave”: the objective is maximised. The phases' constraint stays nonconvex.",
)
