"""The ceiling, a proved upper bound on the rate of every design."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import refimpl
from refimpl import ceiling, memory, solve
from refimpl.arrays import LN2, complex_normal, herm
from refimpl.convex.ceiling import proved_nats, scaled_network
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng

ONE_TO_THREE = st.integers(1, 3)
SIZES = st.tuples(ONE_TO_THREE, ONE_TO_THREE, ONE_TO_THREE, ONE_TO_THREE, st.integers(0, 5))


@st.composite
def networks(draw):
    """Draw a small network with uneven errors, weights and limits, and a random generator."""
    sizes = draw(SIZES)
    rng = named_rng(draw(st.integers(0, 99)), sizes)
    channels = NetworkKind(*sizes, snr_db=draw(st.integers(-20, 60))).draw(rng)

    error = draw(st.sampled_from([0, 1e-4, 0.1]))
    channels = channels.replace(
        var_D=error * rng.random(channels.var_D.shape),
        var_G=error * rng.random(channels.var_G.shape),
        var_S=error * rng.random(channels.var_S.shape),
        weights=draw(st.sampled_from([1, rng.random(channels.K), 1.0 * np.arange(channels.K)])),
        p_max=channels.p_max * rng.uniform(0.1, 1, channels.L),
        alpha=draw(st.sampled_from([1, 0.6, 0])),
    )

    L, K, Mb, Mu, N = sizes
    if N > 0 and draw(st.booleans()):
        cascaded = complex_normal(rng, (L, 1, K, N, Mb, Mu))
        channels = channels.without_irs().replace(cascaded=cascaded, var_cascaded=error)
    return channels, rng


def spoiled(proof, rng):
    """Return a proof with worse parameters. Its discount has eigenvalues on both sides of 1."""
    antennas = len(proof.coupling)
    proof = proof._replace(
        N=proof.N * rng.uniform(0.5, 3),
        mu=proof.mu * rng.uniform(0.5, 2),
        y=proof.y * rng.uniform(0, 1, proof.y.shape),
        gamma=proof.gamma * rng.uniform(0, 1),
    )
    directions = np.linalg.qr(complex_normal(rng, (antennas, antennas))).Q
    eigenvalues = rng.uniform(0.05, 2, antennas)
    return proof._replace(discount=(directions * eigenvalues) @ herm(directions))


@given(
    network=networks(),
    transmission=st.sampled_from(["noncoherent", "coherent"]),
    modulus=st.sampled_from(["fixed", "free"]),
    max_iter=st.sampled_from([0, 2, 40]),
)
def test_no_design_is_above_it_whatever_its_parameters(network, transmission, modulus, max_iter):
    channels, rng = network
    best = solve(channels, "accelerated", transmission, channels.Mu, modulus=modulus, max_iter=30)
    bound = ceiling(channels, transmission, modulus=modulus, max_iter=max_iter)
    assert best.rate <= bound.rate < np.inf

    if bound.proof is not None:
        net = scaled_network(channels, transmission, modulus)
        assert proved_nats(net, bound.proof) / LN2 == bound.rate
        assert best.rate <= proved_nats(net, spoiled(bound.proof, rng)) / LN2


@pytest.mark.parametrize("name", ["blocked", "with_direct", "one_mimo_user", "three_aps"])
def test_it_is_tight_under_a_line_of_sight(data, name):
    file = data / "sight" / f"{name}.npz"
    known = np.load(file)
    ceilings = [ceiling(channels, "coherent").rate for channels in refimpl.load_channels(file)]
    assert np.all(known["best_rates"] <= ceilings)
    assert np.mean(ceilings) <= 1.01 * known["prototype_ceilings"].mean()


@pytest.mark.parametrize("snr_db", [-20, 0, 30])
def test_it_is_the_capacity_of_one_link(snr_db):
    channels = NetworkKind(1, 1, 3, 2, snr_db=snr_db).draw(named_rng(0, "link"))
    capacity = solve(channels, "accelerated", tol=1e-9).rate
    assert ceiling(channels).rate == pytest.approx(capacity, rel=1e-4)


@pytest.fixture(scope="module")
def four_aps_and_one_user():
    """Return such a network, and the SNR that each AP alone could give its user."""
    channels = NetworkKind(4, 1, 2).draw(named_rng(0, "powers"))
    snrs = (herm(channels.D) @ channels.D).real.ravel() * channels.p_max
    return channels, snrs


def test_noncoherent_aps_add_their_powers(four_aps_and_one_user):
    channels, snrs = four_aps_and_one_user
    assert ceiling(channels).rate == pytest.approx(np.log2(1 + snrs.sum()), rel=1e-2)


def test_coherent_aps_add_their_amplitudes(four_aps_and_one_user):
    channels, snrs = four_aps_and_one_user
    capacity = np.log2(1 + np.sqrt(snrs).sum() ** 2)
    assert ceiling(channels, "coherent").rate == pytest.approx(capacity, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [("transmission", "both"), ("modulus", 1), ("max_iter", -1), ("channels", None)],
)
def test_a_bad_argument_is_named(worked, name, value):
    channels, _ = worked
    arguments = {"channels": channels} | {name: value}
    with pytest.raises(refimpl.InputError, match=name):
        ceiling(**arguments)


def test_a_size_that_does_not_fit_in_memory_is_named(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**29)
    with pytest.raises(refimpl.InputError, match=r"N = 2,000: the ceiling needs"):
        ceiling(refimpl.Scenario(N=2000).draw())
