import json

import numpy as np
import pytest

import refimpl
from refimpl import Design
from refimpl.arrays import complex_normal
from validation.audit import main
from validation.audit.causes import better_reading, explain


@pytest.fixture
def audit(tmp_path, worked):
    def run(design, *words, channels=worked[0]):
        refimpl.save_channels(tmp_path / "c.mat", channels)
        refimpl.save_designs(tmp_path / "d.npz", design)
        status = main(
            [str(tmp_path / "c.mat"), str(tmp_path / "d.npz"), "--out", str(tmp_path), *words]
        )
        results = json.loads((tmp_path / "results.json").read_text())
        return (
            status,
            [check["id"] for check in results["checks"] if check["status"] == "fail"],
            results["audit"],
        )

    return run


def test_a_feasible_design_with_its_true_rate(audit, worked):
    status, failed, found = audit(worked[1], "--claimed-rate", "1.591", "--outage-rate", "100")
    assert (status, failed) == (0, [])
    (draw,) = found["draws"]
    assert draw["rate"] == pytest.approx(1.5910368259)
    assert draw["outage"] == 1
    assert 0 < draw["p5_gain"] <= draw["p5_bound"] + 1e-9
    assert draw["rate"] + draw["p5_gain"] <= draw["phases_alone"] < draw["best"]
    assert draw["rate"] < draw["precoders_alone"] < draw["best"]


def test_a_converged_design_leaves_nothing_to_either_block(audit, worked):
    result = refimpl.solve(worked[0], "accelerated", "coherent", tol=1e-7)
    (draw,) = audit(result, "--transmission", "coherent")[2]["draws"]
    assert draw["stationarity"] < 1e-5
    assert (draw["precoders_alone"], draw["phases_alone"]) == pytest.approx(
        (result.rate,) * 2, abs=1e-5
    )


@pytest.mark.parametrize(
    ("W", "theta", "words", "broken"),
    [
        (1.1, 1, [], "power"),
        (1, 0.99, [], "modulus"),
        (1, 1, ["--bits", "2"], "phase-grid"),
        (1, 1, ["--claimed-rate", "9"], "claimed-rate"),
    ],
)
def test_each_fault_gives_status_1(audit, worked, capsys, W, theta, words, broken):
    design = Design(W * worked[1].W, theta * worked[1].theta)
    assert audit(design, *words)[:2] == (1, [broken])
    shown = " ".join(capsys.readouterr().out.split())
    assert ("the most that it could gain" in shown) == (broken == "claimed-rate")


def test_many_draws_without_an_irs(audit):
    draws = [refimpl.Scenario(R=0, L=2).draw(seed) for seed in range(2)]
    results = [refimpl.solve(channels) for channels in draws]
    assert audit(
        results, "--claimed-rate", str(np.mean([r.rate for r in results])), channels=draws
    )[:2] == (0, [])


def test_the_usual_causes_are_named(worked):
    channels, (W, theta) = worked
    slips = {
        ("nats for bits",): np.log(2) * refimpl.rate(channels, W, theta),
        ("the other transmission",): refimpl.rate(channels, W, theta, "coherent"),
        ("CSI error ignored",): refimpl.rate(channels.without_error(), W, theta),
        ("θ conjugated",): refimpl.rate(channels, W, theta.conj()),
        ("θ in the other order, flattened by columns",): refimpl.rate(
            channels, W, theta.reshape(5, 2).T
        ),
        ("θ in the other order, reshaped by columns",): refimpl.rate(channels, W, theta.T.ravel()),
        ("weights ignored",): refimpl.user_rates(channels, W, theta).sum(),
        ("nats for bits", "θ conjugated"): np.log(2) * refimpl.rate(channels, W, theta.conj()),
    }
    for causes, claimed in slips.items():
        assert explain([channels], [worked[1]], "noncoherent", claimed, 1e-6)["explanations"] == [
            list(causes)
        ]
    assert explain([channels], [worked[1]], "noncoherent", 50, 1e-3)["explanations"] == []


def test_bad_input_gives_status_2(tmp_path, data, capsys):
    np.savez(tmp_path / "d.npz", W=np.ones((3, 2, 3, 2)), theta=np.ones(10))
    assert (
        main(
            [
                str(data / "worked_channels.npz"),
                str(tmp_path / "d.npz"),
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 2
    )
    assert (
        "W: expected shape (L, K, Mb, d) = (2, 3, 3, d), got shape (3, 2, 3, 2)"
        in capsys.readouterr().err
    )
    assert not (tmp_path / "out").exists()


def test_slips_in_the_design_are_found_with_and_without_a_claim():
    channels = refimpl.Scenario(L=2, R=2, K=3, Mb=3, N=8, ap_x=(80, 120)).draw(0)
    best = refimpl.solve(channels, "accelerated", "coherent")
    W, theta = best.W, best.theta
    slips = {
        ("θ in radians",): Design(W, np.angle(theta) + 0j),
        ("θ in degrees", "θ conjugated"): Design(W, -np.angle(theta, deg=True) + 0j),
        ("users and antennas swapped in W",): Design(W.swapaxes(1, 2), theta),
    }
    for causes, design in slips.items():
        found = explain([channels], [design], "coherent", best.rate, 1e-6)["explanations"]
        assert found == [list(causes)]
        assert better_reading([channels], [design], "coherent", None)["causes"] == list(causes)
    found = better_reading([channels], [Design(W, theta)], "noncoherent", None)
    assert (found["causes"], found["rate"]) == (
        ["the other transmission"],
        pytest.approx(best.rate),
    )
    assert better_reading([channels], [Design(W, theta)], "coherent", None) is None


def test_no_conjugation_is_hinted_at_without_evidence():
    """An active surface, and a design that nobody optimised; beside them a true conjugation."""
    for seed in range(5):
        rng = np.random.default_rng(seed)
        links = {"D": (1, 2, 4, 1), "G": (1, 2, 12, 1), "S": (1, 1, 12, 4)}
        ch = refimpl.Channels(
            **{name: complex_normal(rng, shape) for name, shape in links.items()}, p_max=1, noise=1
        )
        gain = rng.uniform(1, 5, (1, 12))
        best = refimpl.solve(ch.replace(G=ch.G * gain[:, None, :, None]), "accelerated")
        active = refimpl.Design(best.W, best.theta * gain)
        by_chance = refimpl.rate(ch.replace(S=ch.S.conj()), *active)
        found = explain([ch], [active], "noncoherent", by_chance, 1e-3)
        assert (found["other_moduli"], "conjugated" in str(found["explanations"])) == (True, False)
        slip = active._replace(theta=active.theta.conj())
        found = explain([ch], [slip], "noncoherent", best.rate, 1e-3)
        assert found["explanations"] == [["θ conjugated"]]
        poor = refimpl.Design(complex_normal(rng, best.W.shape) / 4, np.exp(6j * gain))
        assert better_reading([ch], [poor], "noncoherent", None) is None
