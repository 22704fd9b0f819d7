"""Realistic mistakes, planted around refimpl's functions to show that the checks catch them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

import refimpl
from refimpl import Channels, Design
from refimpl.arrays import LN2, ComplexArray, herm
from refimpl.ascent import average
from refimpl.ascent.gradients import rate_gradient
from refimpl.ascent.high_snr.choice_of_ascent import choose_ascent
from refimpl.ascent.streams.served import find_streams
from refimpl.choices import Method, Transmission
from refimpl.convex import certificates, lowrank
from refimpl.convex.ceiling import discounted, one_limit
from refimpl.methods import prepare
from refimpl.model.channels import even_ap_powers, other_transmission
from refimpl.model.constraints import PER_AP
from refimpl.model.design import as_design, on_circle
from refimpl.model.problem import Problem, make_problem
from refimpl.model.stacking import network_precoders, stack_by_user, stack_incident
from refimpl.model.uncertainty import error_terms
from refimpl.result import result_of
from refimpl.rjd.auxiliaries import Auxiliaries, ErrorTerms, auxiliaries
from refimpl.rjd.phases import PhaseProblem, aso, phase_problem
from refimpl.rjd.precoder import (
    PrecoderProblem,
    PrecoderSolution,
    bisect_multipliers,
    diagonal_blocks,
    precoder_problem,
    solve_precoders,
)
from refimpl.rjd.printed import problem_with_U
from refimpl.runs import Stopping
from validation.harness.statistics import Estimate, estimate
from validation.published.metrics import upper_bounds

Fault = dict[str, Callable[..., Any]]  # parts of a Subject


def _scaled_terms(factors: Callable[[Channels], Any]) -> Fault:
    """Get terms (a)-(d) wrong, and let the mistake reach the rate, Y and Ū as a real one would."""

    def terms(channels: Channels, design: Design, transmission: Transmission) -> ComplexArray:
        return error_terms(channels, design, transmission) * np.reshape(
            factors(channels), (4, 1, 1, 1)
        )

    return {"error_terms": terms, **_through_auxiliaries(terms)}


def _through_auxiliaries(terms: ErrorTerms) -> Fault:
    def rate(
        channels: Channels, W: Any, theta: Any, transmission: Transmission = "noncoherent"
    ) -> float:
        return auxiliaries(
            make_problem(channels, transmission), as_design(channels, W, theta), terms
        ).rate

    return {"auxiliaries": partial(auxiliaries, errors=terms), "rate": rate}


def _noise_floor(channels: Channels, design: Design, transmission: Transmission) -> ComplexArray:
    return error_terms(channels, design, transmission) + 2.5e-16 * np.eye(channels.Mu)


def _changed_channels(part: Callable[..., Any], **changes: Any) -> Callable[..., Any]:
    return lambda channels, *rest: part(channels.replace(**changes), *rest)


def _changed_problem(part: Callable[..., Any], **changes: Any) -> Callable[..., Any]:
    def changed(problem: Problem, *rest: Any) -> Any:
        return part(problem.with_channels(problem.channels.replace(**changes)), *rest)

    return changed


def _total_power(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    L, K, Mb, d = W.shape
    A = block_diag(*diagonal_blocks(P3.A, P3.groups))
    total = P3.power.p_max.sum(keepdims=True)
    one = bisect_multipliers(A[None], stack_by_user(P3.C)[None], total)
    return PrecoderSolution(
        one.W.reshape(K, L, Mb, d).swapaxes(0, 1), np.repeat(one.multipliers, L)
    )


def _loose_bisection(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    if P3.groups < len(W):
        return solve_precoders(P3, W)
    return bisect_multipliers(diagonal_blocks(P3.A, len(W)), P3.C, P3.power.p_max, 1e-3)


def _always_full_power(P3: PrecoderProblem, W: ComplexArray) -> PrecoderSolution:
    W, multipliers = solve_precoders(P3, W)
    return PrecoderSolution(P3.power.fill(W), multipliers)


def _hadamard_factors(
    problem: Problem, W: ComplexArray, aux: Auxiliaries
) -> tuple[ComplexArray, ComplexArray]:
    """Return Σ_k G_k M_k G_k^H and S Q S^H, of which Z is made."""
    channels = problem.channels
    G = stack_by_user(channels.G)
    incident = stack_incident(channels.S) @ network_precoders(W, problem.transmission)
    receive = (G @ aux.weighted(channels)[1] @ herm(G)).sum(axis=0)
    return receive, (incident @ herm(incident)).sum(axis=0)


def _untransposed(*given: Any) -> PhaseProblem:
    receive, transmit = _hadamard_factors(*given)
    return replace(phase_problem(*given), Z=receive * transmit)


def _conjugated_omega(*given: Any) -> PhaseProblem:
    problem = phase_problem(*given)
    return replace(problem, omega=problem.omega.conj())


def _other_q(problem: Problem, W: ComplexArray, aux: Auxiliaries) -> PhaseProblem:
    other = make_problem(problem.channels, other_transmission(problem.transmission))
    receive, transmit = _hadamard_factors(other, W, aux)
    return replace(phase_problem(problem, W, aux), Z=receive * transmit.T)


def _unrounded(
    problem: PhaseProblem, theta: ComplexArray, bits: int | None, *limits: Any
) -> ComplexArray:
    return aso(problem, theta, None, *limits)


def _single_sweep(Z: ComplexArray, omega: ComplexArray, alpha: float, start: ComplexArray) -> Any:
    problem = PhaseProblem(Z, omega, alpha)
    theta = aso(problem, start, sweeps=1)
    return replace(
        refimpl.solve_phases(Z, omega, alpha=alpha, start=start),
        theta=theta,
        value=problem.value(theta),
    )


def _objective_as_bound(problem: PhaseProblem, theta: ComplexArray) -> float:
    v = np.append(on_circle(theta, 1.0), 1)[:, None]
    return float(certificates.dual_estimate(certificates.lifted_cost(problem), v).sum())


def _stopped_early(
    problem: PhaseProblem, rng: np.random.Generator, bits: int | None = None
) -> certificates.Relaxation:
    relaxed = lowrank.lowrank_relaxation(problem, rng, lambda C, factor, *limits: factor, bits)
    return relaxed._replace(upper_bound=relaxed.value)


def _hasty(channels: Channels, **settings: Any) -> refimpl.Result:
    settings["max_iter"] = 1
    return refimpl.solve(channels, "accelerated", **settings)


def _serving_all(
    channels: Channels, transmission: Transmission = "noncoherent", **settings: Any
) -> Any:
    """Ascend from the first start alone, and never change which streams are served."""
    if settings.get("bits"):
        return refimpl.solve(channels, "accelerated", transmission, **settings)
    first = refimpl.solve(channels, "accelerated", transmission, max_iter=0)
    start = Design(first.W, first.theta)
    problem = prepare(make_problem(channels, transmission), "compiled")
    run = choose_ascent(problem, start)(problem, start, Stopping())
    return result_of(run, problem, Stopping())


def _wrong_sign(problem: Problem, *rest: Any) -> PhaseProblem:
    """Negate D, which enters only the second term of ω."""
    return _changed_problem(phase_problem, D=-problem.channels.D)(problem, *rest)


def _drawn_with(**changes: Any) -> Fault:
    return {"draw": lambda scenario, seed: scenario.replace(**changes).draw(seed)}


def _at_modulus_alpha(
    channels: Channels, design: Design, transmission: Transmission
) -> ComplexArray:
    return error_terms(
        channels, Design(design.W, on_circle(design.theta, channels.alpha)), transmission
    )


def _solved_with(**changes: Any) -> Fault:
    return {"solve": lambda *given, **settings: refimpl.solve(*given, **settings | changes)}


def _other_reading(channels: Channels, method: Method = "rjd", *rest: Any, **settings: Any) -> Any:
    if method == "rjd-literal":
        method = "rjd-printed"
    return refimpl.solve(channels, method, *rest, **settings)


def _kernel_without_error(channels: Channels, *rest: Any, **settings: Any) -> Any:
    own = channels if settings.get("backend") == "reference" else channels.without_error()
    return refimpl.solve(own, *rest, **settings)


def _unproved(Z: Any, omega: Any, time_limit: float = 0, **settings: Any) -> Any:
    return refimpl.solve_phases(Z, omega, "aso", **settings)


def _half_gradient(*given: Any) -> Any:
    gradient = rate_gradient(*given)
    return gradient._replace(by_phase=gradient.by_phase / 2)


def _ceiling_with(name: str, change: Callable[[Any], Any]) -> Fault:
    def ceiling(channels: Channels, *rest: Any, **settings: Any) -> refimpl.Ceiling:
        changed = channels.replace(**{name: change(getattr(channels, name))})
        return refimpl.ceiling(changed, *rest, **settings)

    return {"ceiling": ceiling}


def _errors_as_noise(net: Any, proof: Any) -> Any:
    """Count the CSI error of every AP at full power, though an AP may use less."""
    B, _ = one_limit(net, proof)
    return B, block_diag(*(np.eye(net.E.shape[-1]) + net.E.sum(axis=0)))


def _discount_refunded(*arguments: Any) -> tuple[ComplexArray, float]:
    J, payment = discounted(*arguments)
    return J, -payment


def _discount_unchecked(J: ComplexArray, discount: Any, parts: Any) -> tuple[ComplexArray, float]:
    total_weight = sum(part.weight for part in parts)
    return J @ np.linalg.cholesky(discount), -total_weight * np.linalg.slogdet(discount)[1]


def _bounded_as(claimed_metric: str, wrong_metric: str) -> Fault:
    """Put one metric against the bound of another."""

    def wrong_bounds(channels: Channels, metric: str, *rest: Any) -> list[float]:
        if metric != claimed_metric:
            return upper_bounds(channels, metric, *rest)
        count = rest[-1]
        return upper_bounds(channels, wrong_metric, *rest) * count

    return {"upper_bounds": wrong_bounds}


def _without_clusters(channels: Channels) -> Channels:
    return channels.replace(serving=None)


def _with_per_ap_limits(channels: Channels) -> Channels:
    return channels.replace(power_limit=PER_AP, p_max=even_ap_powers(channels))


def _overlooking(part: str, simplified: Callable[[Channels], Channels]) -> Fault:
    """Let `solve` or `ceiling` work under the manuscript's constraints."""
    right = getattr(refimpl, part)
    return {part: lambda channels, *rest, **more: right(simplified(channels), *rest, **more)}


def _p3_overlooking(simplified: Callable[[Channels], Channels]) -> Fault:
    def wrong(problem: Problem, *rest: Any) -> PrecoderProblem:
        return precoder_problem(
            make_problem(simplified(problem.channels), problem.transmission), *rest
        )

    return {"precoder_problem": wrong}


def _normal_interval(samples: Any) -> Estimate:
    mean, low, high, count = estimate(samples)
    shrink = 1.96 / stdtrit(count - 1, 0.975) if count > 1 else 1.0
    return Estimate(mean, mean + shrink * (low - mean), mean + shrink * (high - mean), count)


FAULTS: dict[str, Fault] = {
    **{
        f"term ({term}) dropped": _scaled_terms(lambda ch, index=index: np.arange(4) != index)  # type: ignore[misc]
        for index, term in enumerate("abcd")
    },
    "α for α²": _scaled_terms(lambda ch: [1, *[1 / (ch.alpha or 1)] * 3]),
    "RN for N": _scaled_terms(lambda ch: [1, 1, 1, ch.R]),
    "CSI error left out of the rate": {
        "rate": _changed_channels(refimpl.rate, var_D=0, var_G=0, var_S=0)
    },
    "fixed floor added to the noise": _through_auxiliaries(_noise_floor),
    "real for complex noise": {"complex_normal": lambda rng, shape: rng.standard_normal(shape)},
    "ln for log₂": {"rate": lambda *given: LN2 * refimpl.rate(*given)},
    "weights ignored": {
        "precoder_problem": _changed_problem(precoder_problem, weights=1),
        "phase_problem": _changed_problem(phase_problem, weights=1),
    },
    "U for Ū": {"precoder_problem": problem_with_U},
    "error in G left out of A": {"precoder_problem": _changed_problem(precoder_problem, var_G=0)},
    "total for per-AP power": {"solve_precoders": _total_power},
    "loose bisection": {"solve_precoders": _loose_bisection},
    "always full power": {"solve_precoders": _always_full_power},
    "no transpose in Z": {"phase_problem": _untransposed},
    "ω conjugated": {"phase_problem": _conjugated_omega},
    "sign in ω": {"phase_problem": _wrong_sign},
    "the other transmission's Q": {"phase_problem": _other_q},
    "phases not rounded to the grid": {"aso": _unrounded},
    "ASO stops after one sweep": {"solve_phases": _single_sweep},
    "objective given as the bound": {"bound_at": _objective_as_bound},
    "unconverged relaxation trusted": {"lowrank": _stopped_early},
    "accelerated stops early": {"accelerated": _hasty},
    "no moves between streams": {"search": _serving_all},
    "streams found without the error": {"find_streams": _changed_problem(find_streams, var_D=0)},
    "wrong path-loss exponent": _drawn_with(exponent_direct=3.7),
    "no error in the realised rate": {
        "realised_rate": lambda ch, *rest, **more: refimpl.realised_rate(
            ch.without_error(), *rest, **more
        )
    },
    "α² for every modulus": {"error_terms": _at_modulus_alpha},
    "Ū for U in the literal algorithm": {"solve": _other_reading},
    "stop at the wrong gain": _solved_with(tol=0.1),
    "kernels drop the error": {"solve": _kernel_without_error},
    "α left out of the lifted cost": {
        "lifted_cost": lambda P5, bits: certificates.lifted_cost(replace(P5, alpha=1.0), bits)
    },
    "ASO given as the exact optimum": {"exact": _unproved},
    "residual halved": {
        "stationarity": lambda *given, **more: refimpl.stationarity(*given, **more) / 2
    },
    "no error diagonal in the free P5": {"disc_problem": phase_problem},
    "gradient by θ halved": {"disc_gradient": _half_gradient},
    "fixed errors without ΔG": {
        "sampled_gradient": lambda errors: average.sampled_gradient(errors._replace(G=0 * errors.G))
    },
    "reduced steps with weights ignored": {
        "in_numpy": _changed_problem(partial(prepare, backend="reference"), weights=1)
    },
    "α² for α in the ceiling": _ceiling_with("alpha", np.square),
    "ceiling with the noise halved": _ceiling_with("noise", lambda noise: noise / 2),
    "ceiling takes every AP at full power": {"one_limit": _errors_as_noise},
    "wrong sign in the discount": {"discounted": _discount_refunded},
    "discount above the identity": {"discounted": _discount_unchecked},
    "rate bounded without its error": _bounded_as("rate", "average"),
    "average rate bounded as the rate": _bounded_as("average", "rate"),
    "realised rate bounded on the estimates": _bounded_as("realised", "average"),
    "P3 ignores the clusters": _p3_overlooking(_without_clusters),
    "P3 takes every limit as per-AP": _p3_overlooking(_with_per_ap_limits),
    "solver ignores the clusters": _overlooking("solve", _without_clusters),
    "solver takes every limit as per-AP": _overlooking("solve", _with_per_ap_limits),
    "ceiling ignores the clusters": _overlooking("ceiling", _without_clusters),
    "ceiling takes every limit as per-AP": _overlooking("ceiling", _with_per_ap_limits),
    "normal for Student intervals": {"estimate": _normal_interval},
    "upper bound scored with error": {
        "scheme_name": lambda name: name.replace("upper-bound", "non-robust")
    },
}
