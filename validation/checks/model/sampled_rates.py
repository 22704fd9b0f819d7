"""The two rates that are sampled over drawn CSI errors, against closed forms and a simulation.

The average rate is eq. (9), in which what a drawn error leaks counts as noise. The realised rate is
what a design achieves on a drawn true channel that the receiver knows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import exp1

from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, RealArray
from validation.cases import by_loops
from validation.cases.networks import Case, Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

SCALAR_SAMPLES = 40_000
NETWORK_SAMPLES = 3000
QUADRATURE_POINTS = 4000
OUTAGE = 0.3  # the probability at whose quantile the outage is tested

# The scalar links
ELEMENTS = 3
POWER = 2.0
NOISE = 0.3
SNR = POWER / NOISE
WEIGHT = 1.5
RELATIVE_ERROR = 0.6  # the variance of the end-to-end channel's error, over its estimate's gain


@dataclass(frozen=True)
class _ScalarLink:
    """One antenna at each end. Only one link has an error, so the true channel is Gaussian."""

    name: str
    channels: Channels
    design: Design
    gain: float  # the squared modulus of the end-to-end channel's estimate
    variance: float  # of that channel's error


def _scalar_links(rng: np.random.Generator) -> list[_ScalarLink]:
    """Return one end-to-end channel four times, with its error in D, G, S or the cascaded link."""
    D = 0.5 * by_loops.gaussian(rng, 1)
    G = by_loops.gaussian(rng, ELEMENTS)
    S = by_loops.gaussian(rng, ELEMENTS)
    theta = rng.uniform(0.3, 0.8, ELEMENTS) * np.exp(2j * np.pi * rng.random(ELEMENTS))
    design = Design(np.full((1, 1, 1, 1), np.sqrt(POWER)), theta)
    gain = abs(D.conj() + np.sum(G.conj() * theta * S)).item() ** 2
    variance = RELATIVE_ERROR * gain

    direct = Channels(D=D.reshape(1, 1, 1, 1), p_max=POWER, noise=NOISE, weights=WEIGHT)
    factored = direct.replace(
        G=G.reshape(1, 1, ELEMENTS, 1), S=S.reshape(1, 1, ELEMENTS, 1), var_G=0, var_S=0
    )
    product = (S.conj() * G).reshape(1, 1, 1, ELEMENTS, 1, 1)
    cascaded = direct.replace(G=None, S=None, var_G=0, var_S=0, cascaded=product)

    # An IRS link's error is amplified by what multiplies it on its way to the user.
    with_error = {
        "D": factored.replace(var_D=variance),
        "G": factored.replace(var_G=variance / np.sum(abs(theta * S) ** 2)),
        "S": factored.replace(var_S=variance / np.sum(abs(theta * G) ** 2)),
        "cascaded": cascaded.replace(var_cascaded=variance / np.sum(abs(theta) ** 2)),
    }
    return [
        _ScalarLink(f"error in {link}", channels, design, gain, variance)
        for link, channels in with_error.items()
    ]


def _mean_log(a: float) -> float:
    """Return E log₂(1 + a x), for x exponential with mean 1."""
    return float(np.exp(1 / a) * exp1(1 / a) / np.log(2))


def _average_rate_in_closed_form(link: _ScalarLink) -> float:
    """Return eq. (9) without the weight: E log₂(1 + SNR·gain + e) − E log₂(1 + e).

    Here e is the power that the error leaks, over the noise. It is exponential.
    """
    signal_and_noise = 1 + SNR * link.gain
    mean_leak = SNR * link.variance
    received = np.log2(signal_and_noise) + _mean_log(mean_leak / signal_and_noise)
    return received - _mean_log(mean_leak)


def _check_scalar_link(
    link: _ScalarLink, rng: np.random.Generator, subject: Subject, evidence: Evidence
) -> None:
    """Compare the samples of both rates with their known distributions."""
    name = link.name
    average = subject.average_rate(link.channels, *link.design, samples=SCALAR_SAMPLES, seed=rng)
    expected = WEIGHT * _average_rate_in_closed_form(link)
    evidence.mean_is("average rate against its closed form", average.samples, expected, name)

    # The true gain is noncentral χ². The midpoint rule over its quantiles gives the mean rate.
    realised = subject.realised_rate(link.channels, *link.design, samples=SCALAR_SAMPLES, seed=rng)
    samples = realised.samples
    true_gain = stats.ncx2(2, 2 * link.gain / link.variance, scale=link.variance / 2)
    probabilities = (np.arange(QUADRATURE_POINTS) + 0.5) / QUADRATURE_POINTS
    expected = WEIGHT * np.log2(1 + SNR * true_gain.ppf(probabilities)).mean()
    evidence.mean_is("realised rate against quadrature", samples, expected, name)

    threshold = WEIGHT * np.log2(1 + SNR * true_gain.ppf(OUTAGE))
    is_in_outage = samples < threshold
    evidence.mean_is("outage against the noncentral χ²", is_in_outage, OUTAGE, name)

    # The summary must be that of the samples. Ratios make its four numbers count alike.
    reported = (
        realised.outage(threshold),
        realised.mean,
        realised.standard_error,
        *realised.per_user,
    )
    recomputed = (is_in_outage.mean(), samples.mean(), stats.sem(samples), samples.mean() / WEIGHT)
    ratios = np.divide(reported, recomputed)
    evidence.same("mean, error and outage of the samples", ratios, np.ones(len(recomputed)), name)

    has_all_samples = len(samples) == len(average.samples) == SCALAR_SAMPLES
    evidence.holds("wrong counts of samples", has_all_samples, name)


def _simulated_user_rates(case: Case, H: ComplexArray, noise: ComplexArray) -> RealArray:
    """Return each user's rate in each sample, shape (samples, K).

    H holds the channels that the receivers know, and `noise` each user's covariance of all else.
    One of the two has a first axis of samples.
    """
    by_intended_user = by_loops.covariances(H, case.start.W, case.transmission)
    received = by_intended_user.sum(axis=-3) + noise
    signal = np.einsum("...kkuv->...kuv", by_intended_user)
    return np.log2(np.linalg.det(received).real / np.linalg.det(received - signal).real)


def _check_network(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Compare both rates with a separate simulation, on a network with errors in every link."""
    channels = case.channels
    W, theta = case.start
    true_channels = by_loops.drawn_channels(channels, theta, NETWORK_SAMPLES, case.rng)
    estimates = by_loops.links(channels, theta)
    noise = np.multiply.outer(channels.noise, np.eye(channels.Mu))
    leaked = by_loops.covariances(true_channels - estimates, W, case.transmission).sum(axis=-3)

    comparisons = (
        ("average", subject.average_rate, _simulated_user_rates(case, estimates, noise + leaked)),
        ("realised", subject.realised_rate, _simulated_user_rates(case, true_channels, noise)),
    )
    for metric, sample_rates, simulated in comparisons:
        sampled = sample_rates(
            channels, W, theta, case.transmission, samples=NETWORK_SAMPLES, seed=case.rng
        )
        differences = sampled.user_samples - simulated
        evidence.mean_is(f"{metric} rate of each user in a network", differences, 0, case.name)

        weighted_sums = sampled.user_samples @ channels.weights
        evidence.same("weighted sums", sampled.samples, weighted_sums, case.name)


def check_sampled_rates(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the average and the realised rate with their true values.

    On scalar links those are known exactly. One link has an error at a time, so an error that is
    left out or wrongly scaled shows. On networks, a simulation that shares no code gives them.
    """
    rng = named_rng(setting.seed, "scalar links")
    for link in _scalar_links(rng):
        _check_scalar_link(link, rng, subject, evidence)
    for case in setting.wider_cases("sampled rates", 1):
        _check_network(case, subject, evidence)


SAMPLED_RATES = Check(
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
    run=check_sampled_rates,
    catches=("no error in the realised rate",),
)
