"""Serving clusters, and total and per-antenna power limits: P3, the solvers and the ceiling."""

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray, herm
from refimpl.ascent.reduced_coordinates import make_frame
from refimpl.convex.ceiling import Proof, scaled_network, whitened
from refimpl.convex.precoder import solve_precoders_conic
from refimpl.convex.squares import sum_of_squares
from refimpl.methods import prepare
from refimpl.model.constraints import PER_ANTENNA, TOTAL
from refimpl.model.stacking import from_groups
from refimpl.rjd.auxiliaries import auxiliaries
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.constrained import constrained_cases, known_rates
from validation.cases.crowded import Kind
from validation.cases.networks import EARLY, Case, Setting, stream
from validation.cases.residuals import largest_fall, relative
from validation.checks.ceiling import noise_excess
from validation.checks.ceiling_optima import compare_slopes
from validation.checks.convergence import measure_feasibility
from validation.checks.evidence import Check, Evidence
from validation.checks.subject import Subject
from validation.report import document as doc

QUIETER = 1e-4  # times the noise, so that coherent APs ascend in reduced coordinates
CEILING_STEPS = 5


def precoders(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Put the solution of P3 against its KKT conditions, Clarabel and the compiled twin."""
    rows = []
    for case in constrained_cases(setting, "constrained P3"):
        design = case.after(EARLY)
        aux = auxiliaries(case.problem, design)
        P3 = subject.precoder_problem(case.problem, design.theta, aux)
        solution = subject.solve_precoders(P3, design.W)
        squares = sum_of_squares(case.channels, design.theta, aux.Y, aux.U_bar, case.transmission)
        measure_feasibility(evidence, case.name, case.channels, Design(solution.W, design.theta))
        residuals = squares.kkt_residuals(*solution)
        for quantity, residual in residuals.items():
            evidence.measure(quantity, residual, tol.KKT, case.name)

        value = squares.value(squares.scaled(solution.W))
        conic = solve_precoders_conic(squares, "CLARABEL")
        difference = relative(value, conic.value)
        evidence.measure("difference from Clarabel", difference, tol.CONIC, case.name)
        compiled = squares.value(squares.scaled(case.after(EARLY + 1).W))
        evidence.same("the objective after a step of `solve`", compiled, value, case.name)
        rows.append((case.name, value, difference, conic.status, residuals["duality gap"]))
    columns = ("Network", "Optimum (nats)", "From Clarabel's", "Its own status", "Duality gap")
    evidence.show(doc.table(columns, rows, "The difference and the gap are relative."))


def _after_a_few_steps(
    case: Case, method: str, subject: Subject, evidence: Evidence
) -> list[float]:
    """Run a solver briefly on each back end, check its designs, and return their rates."""
    ch = case.channels
    rates = []
    for backend in ("reference", "compiled"):
        name = f"{case.name}, {method}, {backend}"
        result = subject.solve(ch, method, case.transmission, tol=0, max_iter=2, backend=backend)
        measure_feasibility(evidence, name, ch, Design(result.W, result.theta))
        evidence.measure("fall of the rate", largest_fall(result.history), tol.ROUNDING, name)
        expected = by_loops.rate(ch, result.W, result.theta, case.transmission)
        evidence.same("the rate, by plain loops", result.rate, expected, name)
        rates.append(result.rate)
    return rates


def _compare_reduced_steps(case: Case, evidence: Evidence) -> None:
    """Take three steps in reduced coordinates on each back end. More would amplify rounding."""
    W, theta = case.start
    power = case.problem.power
    X = np.ascontiguousarray(case.problem.by_group(W / power.amplitude)[0])
    u = theta.ravel() / case.channels.alpha
    ones = np.ones(power.count)
    reached = []
    for backend in ("reference", "compiled"):
        space = prepare(case.problem, backend).reduced_space(W.shape[-1])
        frame, coupling = make_frame(space.local(X, u), ones, ones, case.problem.coupled_clusters)
        new_X, new_u, _, _ = space.take_steps(frame, coupling, X, u, 3)
        W_outside = from_groups(new_X, W.shape)[~case.channels.serving]
        evidence.holds("reduced steps that leave the clusters", not W_outside.any(), case.name)
        reached.append(np.append(new_X, new_u))
    evidence.same("the back ends' reduced steps", reached[1], reached[0], case.name)


def solvers(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that both solvers keep to the constraints, and reach the known optima."""
    for case in constrained_cases(setting, "constrained solvers"):
        for method in ("rjd", "accelerated"):
            in_numpy, compiled = _after_a_few_steps(case, method, subject, evidence)
            evidence.same("the back ends' rates", compiled, in_numpy, case.name, tol.LONG_RUN)
        if case.transmission == "coherent":
            _compare_reduced_steps(case, evidence)
            quiet = case.channels.without_error().replace(noise=QUIETER * case.channels.noise)
            at_high_snr = case._replace(name=f"{case.name}, high SNR", channels=quiet)
            _after_a_few_steps(at_high_snr, "accelerated", subject, evidence)
    rows = []
    for name, channels, transmission, best, _ in known_rates(setting.seed):
        result = subject.solve(channels, "accelerated", transmission)
        measure_feasibility(evidence, name, channels, Design(result.W, result.theta))
        distance = abs(result.rate - best)
        evidence.measure(
            "distance from an optimum (bit/s/Hz)", distance, tol.OPTIMUM_ACCELERATED, name
        )
        rows.append((name, f"{best:.5f}", f"{result.rate:.5f}"))
    evidence.show(doc.table(("Network", "Optimum", "Accelerated"), rows, "In bit/s/Hz."))


def _extreme_precoders(case: Case) -> list[ComplexArray]:
    """Return precoders at full power, and with each AP or each antenna sending alone.

    Step 1 of the ceiling is linear in the powers, so it has least room at such corners.
    """
    ch = case.channels
    W = by_loops.gaussian(case.rng, ch.L, ch.K, ch.Mb, ch.Mu)
    senders = ch.L * ch.Mb if ch.power_limit == PER_ANTENNA else ch.L
    corners = [np.ones(senders), *np.eye(senders)]
    if ch.power_limit == TOTAL:
        alone = [W * corner[:, None, None, None] for corner in corners]
        return [each * np.sqrt(ch.p_max / by_loops.powers(each).sum()) for each in alone]
    scale = np.sqrt(ch.p_max.ravel() / by_loops.limited_powers(ch, W))
    return [W * (scale * corner).reshape(ch.L, 1, -1, 1) for corner in corners]


def _compare_gains(case: Case, B: ComplexArray, theta: ComplexArray, evidence: Evidence) -> None:
    """Restate each user's Γ = F B⁻¹ F^H. Only for users apart may it keep to their clusters."""
    ch = case.channels
    net = scaled_network(ch, case.transmission, "fixed")
    for kind in ("apart", "together"):
        J = whitened(net, B, kind)
        white = np.tensordot(np.append(theta / ch.alpha, 1), J, 1).reshape(ch.K, ch.Mu, -1)
        for k in range(ch.K):
            F = np.hstack([by_loops.link(ch, theta, l, k) for l in range(ch.L)])
            F = F * np.sqrt(by_loops.antenna_limits(ch).ravel() / ch.noise[k])
            F = F * np.repeat(ch.serving.any(axis=1), ch.Mb)  # An idle AP is left out.
            own = np.repeat(ch.serving[:, k] | (kind == "together"), ch.Mb)
            expected = F[:, own] @ np.linalg.solve(B[np.ix_(own, own)], herm(F[:, own]))
            evidence.same(f"Γ of users {kind}", white[k] @ herm(white[k]), expected, case.name)


def _compare_noise(case: Case, proof: Proof, subject: Subject, evidence: Evidence) -> None:
    """Try step 1 where it has least room: with strong direct errors, and one sender priced.

    The noise that is offered is far too large, so the proof must lower it.
    """
    strong_errors = case.channels.replace(var_G=0, var_D=20 * case.channels.var_D)
    case = case._replace(channels=strong_errors)
    net = scaled_network(strong_errors, case.transmission, "fixed")
    precoders = _extreme_precoders(case)
    for E, W in zip(net.E, precoders[1:], strict=True):
        scored = (strong_errors, W, case.start.theta, case.transmission)
        expected = by_loops.error_covariance(*scored, k=0) / strong_errors.noise[0]
        evidence.same("the error that one sender causes", E[0], expected, case.name)
    prices = [proof.b, *np.eye(len(proof.b))]
    for W, b in zip(precoders, prices, strict=True):
        for scale in (3, 100):
            limit = subject.one_limit(net, proof._replace(b=b, N=scale * proof.N))
            excess = noise_excess(case, limit, W, case.start.theta)
            evidence.measure("step 1's noise above the true one", excess, tol.ROUNDING, case.name)


def ceilings(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that no design is above the ceiling, and that it meets known capacities."""
    for name, channels, transmission, best, is_capacity in known_rates(setting.seed):
        excess = subject.ceiling(channels, transmission).rate / best - 1
        evidence.measure("a design above the ceiling", -excess, 0, name)
        if is_capacity:
            evidence.measure(
                "the ceiling above a capacity", excess, tol.CEILING_SEARCH, name, told=True
            )
    for case in constrained_cases(setting, "constrained ceiling"):
        ch = case.channels
        found = subject.ceiling(ch, case.transmission, max_iter=CEILING_STEPS)
        design = subject.accelerated(ch, transmission=case.transmission)
        best = by_loops.rate(ch, design.W, design.theta, case.transmission)
        evidence.measure("a design above the ceiling", best / found.rate - 1, 0, case.name)
        B, _ = subject.one_limit(scaled_network(ch, case.transmission, "fixed"), found.proof)
        _compare_gains(case, B, design.theta, evidence)
        _compare_noise(case, found.proof, subject, evidence)

    rng = stream(setting.seed, "constrained slopes")
    overlapping = Kind(2, 3, 2, error=0.02, snr_db=10).draw(rng)
    compare_slopes(overlapping.replace(serving=[[1, 1, 0], [0, 1, 1]]), rng, evidence)


PRECODERS = Check(
    "limits-p3",
    "The precoders with clusters and other power limits",
    "With serving clusters, and under a total or a per-antenna limit, does the precoder step "
    "reach the optimum of P3?",
    "X_k [I_k] = (A + Lambda)[I_k, I_k]^(-1) C_k [I_k]",
    "Here I_k is the set of antennas that serve user k, and Λ holds each antenna's multiplier. P3 "
    "is rebuilt from the channels as a sum of squares, and solved in CVXPY. The KKT residuals and "
    "the duality gap come from that same form.",
    precoders,
)
SOLVERS = Check(
    "limits-solvers",
    "The solvers with clusters and other power limits",
    "Do both solvers keep to the clusters and to each kind of limit, and does the accelerated one "
    "find the known optima?",
    "",
    "Plain loops measure the powers and the rate, and the two back ends must agree. Some optima "
    "are known. Under a total limit it is water-filling over all antennas. Under per-antenna "
    "limits it is equal-gain transmission. For two interfering pairs it is on/off power.",
    solvers,
)
CEILINGS = Check(
    "limits-ceiling",
    "The ceiling with clusters and other power limits",
    "Is the ceiling above every design under these constraints, and does it meet the capacity "
    "where that is known?",
    "",
    "It is put against the accelerated solver and the known optima. The first step of its proof "
    "is restated by plain loops, and tried with each AP or each antenna sending alone.",
    ceilings,
)
