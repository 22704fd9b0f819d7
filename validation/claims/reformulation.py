"""Claims about the step from P1 to P2, whose objective is the surrogate f1."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from refimpl import Channels, Design, average_rate, rate
from refimpl.arrays import ComplexArray, herm
from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import make_problem
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import Auxiliaries, auxiliaries, surrogate, surrogate_value
from refimpl.rjd.printed import printed_auxiliaries, printed_covariances
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import EARLY, Case, Setting
from validation.cases.residuals import relative
from validation.claims.claim import DerivationClaim, Example
from validation.claims.grades import FALSE, SLIP
from validation.claims.instances import KAPPAS, instances
from validation.claims.rules import Finding, Test, above, exact, within
from validation.harness.statistics import estimate
from validation.report import document as doc

OPTIMISING_ITERATIONS = 100  # of RJD, for a design that maximises P2
EQUAL_OBJECTIVES = 0.02  # bit/s/Hz
LEAST_KAPPA2_OF_THE_BOUND = 0.01  # From here on, P2 must be shown to lie below eq. (9).
STEP = 0.1  # the size of a second difference's step


def _jensen_gaps(setting: Setting, transmission: Transmission, kappa2: float) -> list[float]:
    """Return eq. (9) less P2's value on each instance, in bit/s/Hz."""
    samples = 400 if setting.profile.thorough else 100
    gaps = []
    for case in instances(setting, "p2", transmission, kappa2=kappa2):
        channels = case.channels
        W, theta = case.after(OPTIMISING_ITERATIONS)
        average = average_rate(channels, W, theta, transmission, samples=samples, seed=case.rng)
        gaps.append(average.mean - rate(channels, W, theta, transmission))
    return gaps


def p2_equivalent(setting: Setting) -> Finding:
    """Sample eq. (9) at designs that maximise P2."""
    transmissions = TRANSMISSIONS if setting.profile.complete else TRANSMISSIONS[:1]
    gaps = {}
    curves = []
    for transmission in transmissions:
        for kappa2 in KAPPAS:
            gaps[transmission, kappa2] = _jensen_gaps(setting, transmission, kappa2)
        means = [estimate(gaps[transmission, kappa2]) for kappa2 in KAPPAS]
        curves.append(doc.series(transmission.capitalize(), KAPPAS, means))

    stated = []
    for kappa2 in KAPPAS[1:]:
        name = f"eq. (9) less P2's value, κ² = {kappa2:g}"
        stated.append(within(name, gaps["noncoherent", kappa2], EQUAL_OBJECTIVES))
    corrected = [
        above(f"P2 is below eq. (9), {transmission}, κ² = {kappa2:g}", gap)
        for (transmission, kappa2), gap in gaps.items()
        if kappa2 >= LEAST_KAPPA2_OF_THE_BOUND
    ]

    panel = doc.panel(
        "Normalised CSI error κ²", "Average rate − rate (bit/s/Hz)", curves, xscale="log"
    )
    least_error = gaps["noncoherent", KAPPAS[0]]
    most_error = gaps["noncoherent", KAPPAS[-1]]
    caption = (
        "How far the average rate of eq. (9) lies above the rate that P2 maximises, at optimised "
        f"designs with N = {setting.scenario.N}. Equivalent problems would leave no gap. With "
        f"noncoherent transmission, the gap is {doc.number(np.mean(least_error), 2)} bit/s/Hz at "
        f"κ² = {KAPPAS[0]:g}, and {doc.number(np.mean(most_error), 2)} at κ² = {KAPPAS[-1]:g}. "
        f"Points are means over {setting.profile.instances} draws, with 95% intervals."
    )
    return Finding(stated, corrected, blocks=[doc.figure("p2-equivalent", caption, [panel])])


P2_EQUIVALENT = DerivationClaim(
    id="p2-equivalent",
    place="Proposition 1",
    paraphrase="Problem P2 is equivalent to P1.",
    formula=(
        "max_(Y, U) f_1 = sum_k log det(I + B_k B_k^H EE[V_k]^(-1)) "
        "limits(=)^? EE[sum_k log det(I + B_k B_k^H V_k^(-1))]"
    ),
    gist="P2 is equivalent to P1",
    rule=(
        "Equivalent problems have equal objectives. At optimised designs, the sampled eq. (9) must "
        "be within 0.02 bit/s/Hz of P2's value for κ² from 0.001 to 0.1. The correction, a "
        "lower bound, keeps the point that raising P2 secures a value of P1."
    ),
    experiment=p2_equivalent,
    needs=("CSI error",),
    cause="bound",
    in_brief=(
        "Even with one signal model, P2 maximises a lower bound on P1's average rate, and is not "
        "equivalent to P1."
    ),
    repair="Read P2 as a lower bound on P1: Y and U are chosen before the expectation is taken.",
    corrected_formula="max_(Y, U) f_1 <= EE[sum_k log det(I + B_k B_k^H V_k^(-1))]",
    example=Example(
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


@dataclass(frozen=True)
class _SurrogateTests:
    """The tests of f1 on the instances of one scenario."""

    printed_is_tight: Test
    printed_is_bounded: Test
    corrected_is_tight: Test


def _gap_with_one_signal_model(channels: Channels, design: Design) -> float:
    """Return the relative distance of a consistent f1 from the rate, for the worse transmission."""
    gaps = []
    for transmission in TRANSMISSIONS:
        problem = make_problem(channels, transmission)
        f1 = surrogate(problem, design, auxiliaries(problem, design))
        gaps.append(relative(f1, rate(channels, design.W, design.theta, transmission)))
    return max(gaps)


def _surrogate_tests(cases: Iterable[Case]) -> _SurrogateTests:
    printed_gaps = []
    negated_eigenvalues = []
    corrected_gaps = []
    for case in cases:
        channels = case.channels
        design = case.after(EARLY)
        signals_by_ap, T, _ = printed_covariances(channels, design)
        B = signals_by_ap.sum(axis=0)  # As printed, B adds amplitudes, while T adds powers.
        aux = printed_auxiliaries(make_problem(channels), design)
        printed_gaps.append(relative(surrogate_value(channels, B, T, aux), aux.rate))

        mse_matrices = np.eye(B.shape[-1]) - herm(B) @ np.linalg.solve(T, B)
        negated_eigenvalues.append(-np.linalg.eigvalsh(mse_matrices).min())
        corrected_gaps.append(_gap_with_one_signal_model(channels, design))

    L = channels.L
    return _SurrogateTests(
        exact(f"printed f1 against the rate, L = {L}", printed_gaps, tol.ROUNDING),
        exact(f"least eigenvalue of I − Bᴴ T⁻¹ B, negated, L = {L}", negated_eigenvalues, 0),
        exact(f"both consistent f1 against the rate, L = {L}", corrected_gaps, tol.ROUNDING),
    )


def surrogate_tight(setting: Setting) -> Finding:
    """Evaluate the printed f1 at eqs. (14) and (16), and test whether it is bounded in U.

    With a single AP the two signal models are the same, so that case is shown as a remark.
    """
    tests = _surrogate_tests(instances(setting, "surrogate"))
    context = []
    if setting.scenario.L > 1:
        one_ap = _surrogate_tests(
            instances(setting, "surrogate", L=1, ap_x=None, ap_y=0.0, p_max=0.1)
        )
        context = [one_ap.printed_is_tight, one_ap.printed_is_bounded]

    eigenvalues = -tests.printed_is_bounded.samples
    lowest = doc.number(eigenvalues.min())
    highest = doc.number(eigenvalues.max())
    return Finding(
        stated=[tests.printed_is_tight, tests.printed_is_bounded],
        corrected=[tests.corrected_is_tight],
        context=context,
        blocks=[doc.text(f"That least eigenvalue ranged from {lowest} to {highest}.")],
    )


SURROGATE_TIGHT = DerivationClaim(
    id="surrogate-tight",
    place="eqs. (12), (14) and (16)",
    paraphrase="Maximising f1 over Y and U gives the rate.",
    formula=(
        'max_Y f_1 = sum_k ln det macron(U)_k + d - "tr"(macron(U)_k (I - B_k^H T_k^(-1) B_k)), '
        "quad B_k = sum_l H_(l k)^H W_(l k)"
    ),
    gist="maximising f1 over Y and U gives the rate",
    rule=(
        "At eqs. (14) and (16) the printed f1 must equal the rate. Also, I − Bᴴ T⁻¹ B must have no "
        "negative eigenvalue, or f1 grows without bound in U."
    ),
    experiment=surrogate_tight,
    cause="two-models",
    in_brief="Maximising f1 over Y and U gives the rate only once the signal model is corrected.",
    grade_if_missed=FALSE,
    repair=(
        "Keep to one signal model. Eq. (12) adds the APs' amplitudes in its linear terms, but "
        "their powers in its quadratic ones."
    ),
    corrected_formula=(
        'B_k = [H_(1 k)^H W_(1 k), dots, H_(L k)^H W_(L k)] quad "or, if coherent," '
        "quad T_k = sum_i B_(k i) B_(k i)^H + dots"
    ),
    example=Example(
        "Two single-antenna APs and one user, with every quantity 1.",
        """
        from math import log
        B, T = 1 + 1, 1 + 1 + 1  # amplitudes add in B; powers and the noise add in T
        f1 = [log(u) + 1 - u * (1 - B * B / T) for u in (3, 30, 300)]  # eq. (16) gives 3
        print(f"rate: {log(T):.2f} nats; f1 at 1 + U = 3, 30, 300:", *(f"{f:.2f}" for f in f1))
        """,
    ),
)


def _printed_f1(
    channels: Channels, point: Mapping[str, ComplexArray], theta_on_circle: ComplexArray
) -> float:
    """Return the printed f1 at any values of its four blocks "Y", "U", "W" and "Θ".

    Eq. (13) has α² where our error terms have |θ_n|². The point's θ may be off the circle, so its
    error terms are exchanged for those of `theta_on_circle`.
    """
    design = Design(point["W"], point["Θ"])
    on_circle = Design(point["W"], theta_on_circle)
    signals_by_ap, T, _ = printed_covariances(channels, design)
    T = T - error_terms(channels, design, "noncoherent").sum(axis=0)
    T = T + error_terms(channels, on_circle, "noncoherent").sum(axis=0)
    aux = Auxiliaries(point["Y"], point["U"], 0.0)
    return surrogate_value(channels, signals_by_ap.sum(axis=0), T, aux)


def _second_differences(case: Case) -> dict[str, float]:
    """Return a relative second difference of the printed f1 in each block, by the block's name."""
    channels = case.channels
    design = case.after(EARLY)
    aux = printed_auxiliaries(make_problem(channels), design)
    point = {"Y": aux.Y, "U": aux.U_bar, "W": design.W, "Θ": design.theta}
    blocks = ["Y", "U", "W"]
    if case.has_phases:
        blocks.append("Θ")

    differences = {}
    for block in blocks:
        move = STEP * by_loops.gaussian(case.rng, *point[block].shape)
        # U must stay Hermitian. The other blocks move in proportion to their entries.
        move = move + herm(move) if block == "U" else move * np.abs(point[block]).mean()
        points = [point | {block: point[block] + steps * move} for steps in (1, 0, -1)]
        forward, middle, backward = (_printed_f1(channels, at, design.theta) for at in points)
        differences[block] = (forward + backward - 2 * middle) / abs(middle)
    return differences


def block_concavity(setting: Setting) -> Finding:
    """Take second differences of f1 along random directions."""
    by_instance = [_second_differences(case) for case in instances(setting, "concavity")]
    convex = []
    concave = []
    for block in by_instance[0]:
        bends = np.array([differences[block] for differences in by_instance])
        convex.append(exact(f"downward bend in {block}", -bends, tol.ROUNDING))
        concave.append(exact(f"upward bend in {block}", bends, tol.ROUNDING))
    return Finding(stated=convex, corrected=concave)


BLOCK_CONCAVITY = DerivationClaim(
    id="block-concavity",
    place="Section III-A",
    paraphrase="P2's objective is convex in each of its four blocks.",
    gist="the objective is convex in each block",
    rule=(
        "Second differences of the printed f1 must not be negative. The sentence serves to say "
        "that each block's maximisation is a convex problem, which a concave f1 gives."
    ),
    experiment=block_concavity,
    cause="concave",
    in_brief=(
        "The objective is concave in each block, not convex, and concave is what the argument "
        "needs."
    ),
    grade_if_missed=SLIP,
    repair="Write “concave”: the objective is maximised. The phases' constraint stays nonconvex.",
)
