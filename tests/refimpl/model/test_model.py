import numpy as np
import pytest

import refimpl
from refimpl import Channels, Scenario
from refimpl.arrays import energy, trace
from refimpl.model.problem import make_problem
from refimpl.model.uncertainty import error_terms
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import phase_problem
from refimpl.rjd.precoder import precoder_problem, solve_precoders

# From a separate prototype: rate, tr E_1, P3's optimum, P5's objective, and the average rate.
WORKED = {
    "noncoherent": (1.5910368259, 0.6417854305, -2.3014802145, 0.5133661543, 1.6182),
    "coherent": (1.3375286895, 0.6501087489, -2.7340601782, 0.3165559085, 1.3653),
}


def test_worked_case(worked, transmission):
    channels, design = worked
    problem = make_problem(channels, transmission)
    aux = auxiliaries(problem, design)
    P3 = precoder_problem(problem, design.theta, aux)
    found = (
        refimpl.rate(channels, *design, transmission),
        trace(error_terms(channels, design, transmission).sum(axis=0))[0],
        P3.value(solve_precoders(P3, design.W).W),
        phase_problem(problem, design.W, aux).value(design.theta.ravel()),
    )
    assert found == pytest.approx(WORKED[transmission][:4], abs=1e-9)
    average = refimpl.average_rate(channels, *design, transmission, samples=40_000)
    assert abs(average.mean - WORKED[transmission][4]) <= 4 * np.hypot(average.standard_error, 3e-4)


def test_the_three_rates_agree_only_without_error(worked, transmission):
    channels, design = worked
    exact = channels.without_error()
    for sampled in (refimpl.average_rate, refimpl.realised_rate):
        assert sampled(exact, *design, transmission, samples=3).mean == pytest.approx(
            refimpl.rate(exact, *design, transmission)
        )
        assert sampled(channels, *design, transmission).mean > refimpl.rate(
            channels, *design, transmission
        )


def test_realised_rate_of_a_scalar_link_has_the_known_outage():
    one = np.ones((1, 1, 1, 1))
    rayleigh = Channels(D=0 * one, var_D=1, p_max=1, noise=1)
    outage = refimpl.realised_rate(rayleigh, one, [], samples=40_000).outage(1.0)
    assert outage == pytest.approx(1 - np.exp(-1), abs=0.01)


def test_theta_as_one_vector_lists_irs_after_irs(worked):
    channels, (W, theta) = worked
    assert refimpl.rate(channels, W, theta.ravel()) == refimpl.rate(channels, W, theta)
    assert refimpl.user_rates(channels, W, theta) @ channels.weights == refimpl.rate(
        channels, W, theta
    )


def test_path_loss_and_error_scales():
    scenario = Scenario(N=400, Mb=50, Mu=40, K=1, kappa2_S=0.1)
    aps, surfaces, users = scenario.positions(3)
    channels = scenario.draw(3)
    for estimates, ends, exponent in (
        (channels.D[2, 0], (aps[2], users[0]), 3.75),
        (channels.G[1, 0], (surfaces[1], users[0]), 2.2),
        (channels.S[4, 0], (aps[4], surfaces[0]), 2.2),
    ):
        expected = 1e-3 * np.linalg.norm(ends[0] - ends[1]) ** -exponent
        assert energy(estimates) / estimates.size / expected == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(channels.var_S, 0.1 * energy(channels.S, (2, 3)))
    np.testing.assert_allclose(channels.var_D, 1e-3 * energy(channels.D, (2, 3)))
    np.testing.assert_allclose(
        scenario.replace(error_scale="nmse").draw(3).var_S, channels.var_S / (400 * 50)
    )
    assert not scenario.replace(error_links="DS").draw(3).var_G.any()


def test_line_of_sight_follows_the_geometry():
    scenario = Scenario(L=1, R=1, N=13, rician=1e12, ap_x=20)
    (ap,), (surface,), _ = scenario.positions()
    x, _, z = (ap - surface) / np.linalg.norm(ap - surface)
    S = scenario.draw().S[0, 0]
    steps = np.angle([S[1, 0], S[10, 0], S[0, 1]] / S[0, 0])
    np.testing.assert_allclose(steps, np.pi * np.array([x, z, -x]), atol=1e-4)


def test_scenarios_share_their_draws():
    small, large = Scenario(N=10).draw(1), Scenario(N=25, kappa2=0.1).draw(1)
    np.testing.assert_array_equal(small.D, large.D)
    np.testing.assert_array_equal(small.G, large.G[:, :, :10])
    assert not np.array_equal(small.D, Scenario(N=10).draw(2).D)


@pytest.mark.parametrize(
    "change",
    [
        {"p_max": -1},
        {"noise": 0},
        {"var_G": np.ones((3, 2))},
        {"alpha": 1.5},
        {"weights": [1, np.nan, 1]},
        {"S": None},
        {"D": np.ones((2, 3))},
        {"G": np.ones((2, 4, 5, 2))},
    ],
)
def test_bad_channels_name_the_argument(worked, change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))}:"):
        worked[0].replace(**change)


@pytest.mark.parametrize(
    "change",
    [{"N": 2.5}, {"L": 0}, {"kappa2": -1}, {"ap_x": [1, 2]}, {"error_scale": "x"}, {"chi": None}],
)
def test_bad_scenarios_name_the_setting(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))}:"):
        Scenario(**change)
