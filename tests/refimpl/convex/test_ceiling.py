import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import refimpl
from refimpl import ceiling, memory, solve
from refimpl.__main__ import main as refimpl_main
from refimpl.arrays import LN2, complex_normal, herm
from refimpl.convex.ceiling import proved_nats, scaled_network
from tests.support.studies import run_here
from validation import audit
from validation.cases.crowded import Kind
from validation.cases.networks import stream

SCENARIO = "L = 2\nR = 1\nK = 2\nMb = 2\nN = 3\nap_x = [80, 120]\n"


@st.composite
def problems(draw):
    sizes = draw(st.tuples(*[st.integers(1, 3)] * 4, st.integers(0, 5)))
    rng = stream(draw(st.integers(0, 99)), sizes)
    ch = Kind(*sizes, snr_db=draw(st.integers(-20, 60))).draw(rng)
    error = draw(st.sampled_from([0, 1e-4, 0.1]))
    variances = {
        name: error * rng.random(getattr(ch, name).shape) for name in ("var_D", "var_G", "var_S")
    }
    weights = draw(st.sampled_from([1, rng.random(ch.K), 1.0 * np.arange(ch.K)]))
    ch = ch.replace(
        **variances,
        weights=weights,
        p_max=ch.p_max * rng.uniform(0.1, 1, ch.L),
        alpha=draw(st.sampled_from([1, 0.6, 0])),
    )
    if ch.N and draw(st.booleans()):
        P = complex_normal(rng, (ch.L, 1, ch.K, ch.N, ch.Mb, ch.Mu))
        ch = ch.without_irs().replace(cascaded=P, var_cascaded=error)
    transmission = draw(st.sampled_from(["noncoherent", "coherent"]))
    return ch, transmission, draw(st.sampled_from(["fixed", "free"])), rng


def any_discount(rng, size):
    """Return a positive definite matrix whose eigenvalues lie on both sides of 1."""
    directions = np.linalg.qr(complex_normal(rng, (size, size))).Q
    return (directions * rng.uniform(0.05, 2, size)) @ herm(directions)


@given(problems(), st.sampled_from([0, 2, 40]))
def test_no_design_is_above_it_whatever_its_parameters(problem, max_iter):
    ch, transmission, modulus, rng = problem
    best = solve(ch, "accelerated", transmission, ch.Mu, modulus=modulus, max_iter=30).rate
    found = ceiling(ch, transmission, modulus=modulus, max_iter=max_iter)
    assert best <= found.rate < np.inf
    if proof := found.proof:
        net = scaled_network(ch, transmission, modulus)
        assert proved_nats(net, proof) / LN2 == found.rate
        spoiled = proof._replace(
            N=proof.N * rng.uniform(0.5, 3),
            mu=proof.mu * rng.uniform(0.5, 2),
            y=proof.y * rng.uniform(0, 1, proof.y.shape),
            gamma=proof.gamma * rng.uniform(0, 1),
            discount=any_discount(rng, ch.L * ch.Mb),
        )
        assert best <= proved_nats(net, spoiled) / LN2


@pytest.mark.parametrize("name", ["blocked", "with_direct", "one_mimo_user", "three_aps"])
def test_it_is_tight_under_a_line_of_sight(data, name):
    file = data / "sight" / f"{name}.npz"
    known = np.load(file)
    ceilings = [ceiling(channels, "coherent").rate for channels in refimpl.load_channels(file)]
    assert np.all(known["best_rates"] <= ceilings)
    assert np.mean(ceilings) <= 1.01 * known["prototype_ceilings"].mean()


@pytest.mark.parametrize("snr_db", [-20, 0, 30])
def test_it_is_the_capacity_of_one_link(snr_db):
    ch = Kind(1, 1, 3, 2, snr_db=snr_db).draw(stream(0, "link"))
    assert ceiling(ch).rate == pytest.approx(solve(ch, "accelerated", tol=1e-9).rate, rel=1e-4)


def test_noncoherent_aps_get_no_gain_from_adding_amplitudes():
    ch = Kind(4, 1, 2).draw(stream(0, "powers"))
    powers = (herm(ch.D) @ ch.D).real.ravel() * ch.p_max
    assert ceiling(ch).rate == pytest.approx(np.log2(1 + powers.sum()), rel=1e-2)
    assert ceiling(ch, "coherent").rate == pytest.approx(
        np.log2(1 + np.sqrt(powers).sum() ** 2), rel=1e-4
    )


def test_bad_arguments_and_sizes_are_named(worked, monkeypatch):
    for wrong in ({"transmission": "both"}, {"modulus": 1}, {"max_iter": -1}, {"channels": None}):
        with pytest.raises(refimpl.InputError, match=next(iter(wrong))):
            ceiling(**{"channels": worked[0]} | wrong)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**29)
    with pytest.raises(refimpl.InputError, match=r"N = 2,000: the ceiling needs"):
        ceiling(refimpl.Scenario(N=2000).draw())


def audited(tmp_path, *words):
    status = audit.main([*map(str, words), "--out", str(tmp_path / "out")])
    return status, json.loads((tmp_path / "out" / "results.json").read_text())["audit"]


def test_a_claim_on_a_file_falls_in_one_of_three_ranges(tmp_path, data, worked, capsys):
    file, top = data / "worked_channels.npz", ceiling(worked[0]).rate
    for claim, expected in (
        (1, (0, "reached")),
        (0.99 * top, (0, "open")),
        (1.3 * top, (1, "impossible")),
    ):
        stated = ("--metric", "rate", "--transmission", "noncoherent")
        status, found = audited(tmp_path, file, "--claimed-rate", claim, *stated)
        assert (status, found["range"]) == expected
    ranges = {each["causes"][0][:6]: each["range"] for each in found["causes"]}
    assert (len(ranges), ranges["bits t"], ranges["one po"]) == (5, "open", "impossible")

    status, found = audited(tmp_path, file, "--claimed-rate", 2 * top, data / "worked_design.npz")
    assert (status, found["ceiling"]["claim_is_above"]) == (1, True)
    assert found["ceiling"]["distance"] == pytest.approx(top - 1.5910368259)
    assert refimpl_main(["solve", str(file), "--ceiling", "--out", str(tmp_path / "d.npz")]) == 0
    assert f"mean ceiling: {top:.6f}" in capsys.readouterr().out


def test_a_claim_on_a_scenario_is_put_against_intervals(tmp_path, capsys, few_screened):
    (file := tmp_path / "s.toml").write_text(SCENARIO)
    words = ("--scenario", file, "--draws", 3, "--claimed-rate")
    top = audited(tmp_path, *words, 1)[1]["ceiling"]
    assert "assumption" in capsys.readouterr().out
    assert audited(tmp_path, *words, (top["mean"] + top["high"]) / 2)[0] == 0
    for wrong in (
        [file, *words, 1],
        words[:4],
        [file, *words[2:], 1],
        [*words, 1, "--draws", 1],
        [],
    ):
        assert audit.main(list(map(str, wrong))) == 2


def test_a_study_draws_it_above_every_scheme(tmp_path):
    schemes = '["accelerated-free", "rjd", "ceiling"]'
    (file := tmp_path / "study.toml").write_text(
        f"schemes = {schemes}\ndraws = 2\n[scenario]\n{SCENARIO}"
    )
    *designs, bound = run_here(file)["rows"]
    assert all(row["rate"]["mean"] < bound["rate"]["mean"] for row in designs)
    assert (bound["rate"]["samples"], bound["outage"]["samples"]) == (2, 0)
