"""The search for the usual causes: it names a planted mistake, and invents none."""

from typing import NamedTuple

import numpy as np
import pytest

import refimpl
from refimpl import Channels, Design
from refimpl.arrays import complex_normal
from validation.audit.cause_search import better_reading, explain


def explanations(channels, design, transmission, claimed, tolerance):
    return explain([channels], [design], transmission, claimed, tolerance)["explanations"]


def test_the_usual_causes_are_named(worked):
    channels, design = worked
    W, theta = design

    def rate_with(theta):
        return refimpl.rate(channels, W, theta)

    claims_by_causes = {
        ("nats for bits",): np.log(2) * rate_with(theta),
        ("the other transmission",): refimpl.rate(channels, W, theta, "coherent"),
        ("CSI error ignored",): refimpl.rate(channels.without_error(), W, theta),
        ("θ conjugated",): rate_with(theta.conj()),
        ("θ in the other order, flattened by columns",): rate_with(theta.reshape(5, 2).T),
        ("θ in the other order, reshaped by columns",): rate_with(theta.T.ravel()),
        ("weights ignored",): refimpl.user_rates(channels, W, theta).sum(),
        ("nats for bits", "θ conjugated"): np.log(2) * rate_with(theta.conj()),
    }
    for causes, claimed in claims_by_causes.items():
        assert explanations(channels, design, "noncoherent", claimed, 1e-6) == [list(causes)]


def test_a_made_up_claim_has_no_explanation(worked):
    channels, design = worked
    assert explanations(channels, design, "noncoherent", 50, 1e-3) == []


@pytest.fixture(scope="module")
def optimised():
    """Channels with K = Mb, so that those axes can be swapped, and their coherent solution."""
    channels = refimpl.Scenario(L=2, R=2, K=3, Mb=3, N=8, ap_x=(80, 120)).draw(0)
    return channels, refimpl.solve(channels, "accelerated", "coherent")


with_each_mistake = pytest.mark.parametrize(
    ("causes", "mistaken"),
    [
        (["θ in radians"], lambda W, theta: Design(W, np.angle(theta) + 0j)),
        (
            ["θ in degrees", "θ conjugated"],
            lambda W, theta: Design(W, -np.angle(theta, deg=True) + 0j),
        ),
        (["users and antennas swapped in W"], lambda W, theta: Design(W.swapaxes(1, 2), theta)),
    ],
)


@with_each_mistake
def test_a_mistake_in_the_design_is_found_from_the_claim(optimised, causes, mistaken):
    channels, best = optimised
    design = mistaken(best.W, best.theta)
    assert explanations(channels, design, "coherent", best.rate, 1e-6) == [causes]


@with_each_mistake
def test_a_mistake_in_the_design_is_found_without_a_claim(optimised, causes, mistaken):
    channels, best = optimised
    design = mistaken(best.W, best.theta)
    assert better_reading([channels], [design], "coherent", None)["causes"] == causes


def test_a_design_for_the_other_transmission_is_recognised(optimised):
    channels, best = optimised
    reading = better_reading([channels], [Design(best.W, best.theta)], "noncoherent", None)
    assert reading["causes"] == ["the other transmission"]
    assert reading["rate"] == pytest.approx(best.rate)


def test_a_design_that_is_read_correctly_has_no_better_reading(optimised):
    channels, best = optimised
    assert better_reading([channels], [Design(best.W, best.theta)], "coherent", None) is None


class ActiveSurface(NamedTuple):
    """A network whose surface amplifies, which our model does not describe."""

    channels: Channels
    design: Design  # optimised, with moduli above α
    rate: float
    random_design: Design


@pytest.fixture(scope="module", params=range(5))
def active(request):
    rng = np.random.default_rng(request.param)
    D = complex_normal(rng, (1, 2, 4, 1))
    G = complex_normal(rng, (1, 2, 12, 1))
    S = complex_normal(rng, (1, 1, 12, 4))
    channels = Channels(D=D, G=G, S=S, p_max=1, noise=1)

    gains = rng.uniform(1, 5, (1, 12))
    best = refimpl.solve(channels.replace(G=channels.G * gains[:, None, :, None]), "accelerated")
    random_design = Design(complex_normal(rng, best.W.shape) / 4, np.exp(6j * gains))
    return ActiveSurface(channels, Design(best.W, best.theta * gains), best.rate, random_design)


def test_on_an_active_surface_a_conjugation_that_fits_by_chance_is_not_offered(active):
    channels = active.channels
    by_chance = refimpl.rate(channels.replace(S=channels.S.conj()), *active.design)
    explanation = explain([channels], [active.design], "noncoherent", by_chance, 1e-3)
    assert explanation["other_moduli"] is True
    assert "conjugated" not in str(explanation["explanations"])


def test_on_an_active_surface_a_true_conjugation_is_still_named(active):
    conjugated = Design(active.design.W, active.design.theta.conj())
    named = explanations(active.channels, conjugated, "noncoherent", active.rate, 1e-3)
    assert named == [["θ conjugated"]]


def test_a_design_that_nobody_optimised_has_no_better_reading(active):
    assert better_reading([active.channels], [active.random_design], "noncoherent", None) is None
