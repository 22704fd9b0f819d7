"""The three rates and the constraints, against plain loops, closed forms and quadrature."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.special import exp1

from refimpl import Channels, Design, user_rates
from refimpl.model.feasible import feasible_set
from validation.cases import by_loops
from validation.cases.networks import Case, Setting, stream
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

SCALAR_SAMPLES, NETWORK_SAMPLES = 40_000, 3000


def _constraints(case: Case, evidence: Evidence) -> None:
    ch, (W, theta) = case.channels, case.start
    circle = ch.alpha * theta / abs(theta)
    designs = {
        "1.3 times the amplitude": (Design(1.3 * W, circle), None, "fixed"),
        "small moduli": (Design(W / 2, theta), None, "fixed"),
        "small free moduli": (Design(W / 2, theta), None, "free"),
        "large free moduli": (Design(W, 1.2 * circle), None, "free"),
        "off the grid": (Design(W, 0 * theta + ch.alpha * np.exp(1e-3j)), 2, "fixed"),
    }
    for name, (design, bits, modulus) in designs.items():
        expected = by_loops.violation(ch, *design, bits, modulus == "free")
        feasible = feasible_set(ch, bits, modulus)
        found = max(feasible.violations(design).values())
        evidence.measure("reported against true violation", abs(found - expected), 1e-8, name)
        evidence.holds(
            "wrong verdicts on feasibility",
            bool(feasible.infeasibility(design)) == (expected > 1e-6),
            name,
        )
        W_near, near = feasible.project(design)
        shrink = np.sqrt(np.minimum(ch.p_max / by_loops.powers(design.W), 1))
        evidence.same(
            "nearest feasible design", W_near, design.W * shrink[:, None, None, None], name
        )
        moduli = np.minimum(abs(design.theta), ch.alpha) if modulus == "free" else ch.alpha
        wanted = moduli * (
            design.theta / abs(design.theta) if bits is None else np.ones(theta.shape)
        )
        evidence.same("nearest feasible design", near, wanted, name)


def rate_by_loops(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Score designs stream by stream."""
    wider = [] if setting.draws else list(setting.wider_cases("loops"))
    for case in (*wider, *setting.cases("loops")):
        given = (case.channels, *case.start, case.transmission)
        expected = by_loops.user_rates(*given)
        evidence.same("each user's rate", user_rates(*given), expected, case.name)
        evidence.same(
            "weighted sum", subject.rate(*given), expected @ case.channels.weights, case.name
        )
    for case in wider[:2]:
        _constraints(case, evidence)


def _scalar_links(rng: np.random.Generator) -> dict[str, tuple[Channels, Any, float, float]]:
    """Return links with one error each: the channels, θ, the estimate's gain and its variance."""
    d, G, S = 0.5 * by_loops.gaussian(rng, 1), by_loops.gaussian(rng, 3), by_loops.gaussian(rng, 3)
    theta = rng.uniform(0.3, 0.8, 3) * np.exp(2j * np.pi * rng.random(3))
    gain = abs(d.conj() + np.sum(G.conj() * theta * S)).item() ** 2
    direct = Channels(D=d.reshape(1, 1, 1, 1), p_max=2, noise=0.3, weights=1.5)
    factors = direct.replace(G=G.reshape(1, 1, 3, 1), S=S.reshape(1, 1, 3, 1), var_G=0, var_S=0)
    product = direct.replace(
        G=None, S=None, var_G=0, var_S=0, cascaded=(S.conj() * G).reshape(1, 1, 1, 3, 1, 1)
    )
    spread = {
        "D": 1.0,
        "G": np.sum(abs(theta * S) ** 2),
        "S": np.sum(abs(theta * G) ** 2),
        "cascaded": np.sum(abs(theta) ** 2),
    }
    return {
        link: (
            (product if link == "cascaded" else factors).replace(
                **{f"var_{link}": 0.6 * gain / own}
            ),
            theta,
            gain,
            0.6 * gain,
        )
        for link, own in spread.items()
    }


def _log_moment(a: float) -> float:
    """Return E log₂(1 + a x), for x exponential with mean 1."""
    return float(np.exp(1 / a) * exp1(1 / a) / np.log(2))


def _closed_forms(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    rng = stream(setting.seed, "scalar links")
    for link, (ch, theta, gain, variance) in _scalar_links(rng).items():
        name, snr, weight = f"error in {link}", (ch.p_max / ch.noise).item(), ch.weights.item()
        given = (ch, np.full((1, 1, 1, 1), np.sqrt(ch.p_max.item())), theta)
        average = subject.average_rate(*given, samples=SCALAR_SAMPLES, seed=rng)
        total = 1 + snr * gain
        expected = (
            np.log2(total) + _log_moment(snr * variance / total) - _log_moment(snr * variance)
        )
        evidence.mean_is(
            "average rate against its closed form", average.samples, weight * expected, name
        )
        realised = subject.realised_rate(*given, samples=SCALAR_SAMPLES, seed=rng)
        power = stats.ncx2(2, 2 * gain / variance, scale=variance / 2)
        expected = np.log2(1 + snr * power.ppf((np.arange(4000) + 0.5) / 4000)).mean()
        evidence.mean_is(
            "realised rate against quadrature", realised.samples, weight * expected, name
        )
        threshold = weight * np.log2(1 + snr * power.ppf(0.3))
        evidence.mean_is(
            "outage against the noncentral χ²", realised.samples < threshold, 0.3, name
        )
        stated = (
            realised.outage(threshold),
            realised.mean,
            realised.standard_error,
            *realised.per_user,
        )
        x = realised.samples
        evidence.same(
            "mean, error and outage of the samples",
            np.divide(stated, (np.mean(x < threshold), x.mean(), stats.sem(x), x.mean() / weight)),
            np.ones(4),
            name,
        )
        evidence.holds(
            "wrong counts of samples", len(x) == len(average.samples) == SCALAR_SAMPLES, name
        )


def sampled_rates(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Use closed forms on scalar links, and a simulation of its own on networks."""
    _closed_forms(setting, subject, evidence)
    for case in setting.wider_cases("sampled rates", 1):
        ch, (W, theta), transmission = case.channels, case.start, case.transmission
        true = by_loops.drawn_channels(ch, theta, NETWORK_SAMPLES, case.rng)
        known = np.array(
            [[by_loops.link(ch, theta, l, k) for k in range(ch.K)] for l in range(ch.L)]
        )
        noise = np.multiply.outer(ch.noise, np.eye(ch.Mu))
        leaked = by_loops.covariances(true - known, W, transmission).sum(axis=-3)
        for name, H, rest in (("average", known, noise + leaked), ("realised", true, noise)):
            parts = by_loops.covariances(H, W, transmission)
            total = parts.sum(axis=-3) + rest
            expected = np.log2(
                np.linalg.det(total).real
                / np.linalg.det(total - np.einsum("...kkuv->...kuv", parts)).real
            )
            sampler = subject.average_rate if name == "average" else subject.realised_rate
            found = sampler(ch, W, theta, transmission, samples=NETWORK_SAMPLES, seed=case.rng)
            evidence.mean_is(
                f"{name} rate of each user in a network",
                found.user_samples - expected,
                0,
                case.name,
            )
            evidence.same(
                "weighted sums", found.samples, found.user_samples @ ch.weights, case.name
            )


LOOPS = Check(
    id="rate-by-loops",
    title="The corrected rate by plain loops",
    question=(
        "Is the rate right for any modulus and for cascaded channels, and are violations "
        "reported as they are?"
    ),
    formula="R = sum_k w_k log_2 (det T_k \\/ det V_k)",
    method=(
        "A second implementation, which calls none of the first, adds up each stream's signal, "
        "interference and error. Designs with known faults test the constraints."
    ),
    run=rate_by_loops,
    catches=("term (b) dropped",),
    runs_on=any_channels,
)
SAMPLED = Check(
    id="sampled-rates",
    title="The average and realised rates",
    question=(
        "Do the average rate, the realised rate and the outage have their true values, "
        "whichever link has the error?"
    ),
    formula='EE ln(1 + a x) = e^(1\\/a) E_1 (1\\/a) quad "for exponential" x',
    method=(
        "On scalar links with one error at a time, eq. (9) has a closed form and the true gain is "
        "noncentral χ². On networks with all errors, a separate simulation draws the true channels."
    ),
    run=sampled_rates,
    catches=("no error in the realised rate",),
)
