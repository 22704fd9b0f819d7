"""The rate, the average rate and the realised rate, against known values and one another."""

from typing import NamedTuple

import numpy as np
import pytest

import refimpl
from refimpl import Channels
from refimpl.arrays import trace
from refimpl.model.problem import make_problem
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import phase_problem
from refimpl.rjd.precoder import precoder_problem, solve_precoders


class WorkedValues(NamedTuple):
    """What a separate prototype computed for the fixture `worked`."""

    rate: float
    trace_of_E_1: float
    optimum_of_P3: float
    objective_of_P5: float
    average_rate: float


PROTOTYPE = {
    "noncoherent": WorkedValues(1.5910368259, 0.6417854305, -2.3014802145, 0.5133661543, 1.6182),
    "coherent": WorkedValues(1.3375286895, 0.6501087489, -2.7340601782, 0.3165559085, 1.3653),
}
PROTOTYPE_SAMPLING_ERROR = 3e-4  # of its average rate
SAMPLED_RATES = [refimpl.average_rate, refimpl.realised_rate]


def test_the_worked_case_has_the_prototypes_rate(worked, transmission):
    channels, design = worked
    rate = refimpl.rate(channels, *design, transmission)
    assert rate == pytest.approx(PROTOTYPE[transmission].rate, abs=1e-9)


def test_the_worked_case_has_the_prototypes_error_covariance(worked, transmission):
    channels, design = worked
    E = error_terms(channels, design, transmission).sum(axis=0)
    assert trace(E)[0] == pytest.approx(PROTOTYPE[transmission].trace_of_E_1, abs=1e-9)


def test_the_worked_case_has_the_prototypes_optimum_of_p3(worked, transmission):
    channels, design = worked
    problem = make_problem(channels, transmission)
    P3 = precoder_problem(problem, design.theta, auxiliaries(problem, design))
    optimum = P3.value(solve_precoders(P3, design.W).W)
    assert optimum == pytest.approx(PROTOTYPE[transmission].optimum_of_P3, abs=1e-9)


def test_the_worked_case_has_the_prototypes_objective_of_p5(worked, transmission):
    channels, design = worked
    problem = make_problem(channels, transmission)
    P5 = phase_problem(problem, design.W, auxiliaries(problem, design))
    objective = P5.value(design.theta.ravel())
    assert objective == pytest.approx(PROTOTYPE[transmission].objective_of_P5, abs=1e-9)


def test_the_worked_case_has_the_prototypes_average_rate(worked, transmission):
    channels, design = worked
    average = refimpl.average_rate(channels, *design, transmission, samples=40_000)
    standard_error = np.hypot(average.standard_error, PROTOTYPE_SAMPLING_ERROR)
    assert abs(average.mean - PROTOTYPE[transmission].average_rate) <= 4 * standard_error


@pytest.mark.parametrize("sampled_rate", SAMPLED_RATES)
def test_without_csi_error_a_sampled_rate_equals_the_rate(worked, transmission, sampled_rate):
    channels, design = worked
    exact = channels.without_error()
    mean = sampled_rate(exact, *design, transmission, samples=3).mean
    assert mean == pytest.approx(refimpl.rate(exact, *design, transmission))


@pytest.mark.parametrize("sampled_rate", SAMPLED_RATES)
def test_with_csi_error_a_sampled_rate_exceeds_the_rate(worked, transmission, sampled_rate):
    channels, design = worked
    mean = sampled_rate(channels, *design, transmission).mean
    assert mean > refimpl.rate(channels, *design, transmission)


def test_realised_rate_of_a_scalar_link_has_the_known_outage():
    # The estimate is 0 and the error has unit variance, so the true channel is Rayleigh.
    rayleigh = Channels(D=np.zeros((1, 1, 1, 1)), var_D=1, p_max=1, noise=1)
    W = np.ones((1, 1, 1, 1))
    outage = refimpl.realised_rate(rayleigh, W, theta=[], samples=40_000).outage(1.0)
    assert outage == pytest.approx(1 - np.exp(-1), abs=0.01)


def test_theta_as_one_vector_lists_irs_after_irs(worked):
    channels, (W, theta) = worked
    assert refimpl.rate(channels, W, theta.ravel()) == refimpl.rate(channels, W, theta)


def test_the_rate_is_the_weighted_sum_of_the_users_rates(worked):
    channels, design = worked
    weighted_sum = refimpl.user_rates(channels, *design) @ channels.weights
    assert weighted_sum == refimpl.rate(channels, *design)
