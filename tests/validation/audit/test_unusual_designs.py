"""Auditing designs with a free modulus, or with spare columns in W."""

import json

import pytest

import refimpl
from refimpl import Design, solve
from refimpl.__main__ import main as refimpl_main
from tests.support.solver_cases import SMALL
from validation import audit
from validation.audit.measurements import Request, measure_draw
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng


@pytest.fixture(scope="module")
def free_modulus_files(tmp_path_factory):
    """Return the paths of channels, and of their design from `solve --modulus free`."""
    folder = tmp_path_factory.mktemp("free_modulus")
    channels = str(folder / "channels.npz")
    design = str(folder / "design.npz")
    refimpl.save_channels(channels, SMALL.replace(kappa2=0.1).draw(0))
    options = ["--modulus", "free", "--method", "accelerated"]
    assert refimpl_main(["solve", channels, "--out", design, *options]) == 0
    return [channels, design]


def test_a_free_modulus_fails_an_audit_that_was_not_told_of_it(tmp_path, free_modulus_files):
    assert audit.main([*free_modulus_files, "--out", str(tmp_path / "audit")]) == 1


def test_a_free_modulus_passes_with_its_flag_and_has_nothing_to_gain(tmp_path, free_modulus_files):
    out = tmp_path / "audit"
    assert audit.main([*free_modulus_files, "--out", str(out), "--modulus", "free"]) == 0
    (draw,) = json.loads((out / "results.json").read_text())["audit"]["draws"]
    assert draw["precoders_alone"] == pytest.approx(draw["rate"], abs=0.01)
    assert draw["phases_alone"] == pytest.approx(draw["rate"], abs=0.01)


def test_the_best_design_does_not_depend_on_the_shape_of_W(transmission):
    channels = NetworkKind(2, 3, 2, 2, N=3).draw(named_rng(0, "shape"))
    one_stream = solve(channels, streams=1, max_iter=2)
    request = Request(transmission, bits=None, outage_rate=None, samples=2, seed=0)

    def best_rate(W):
        return measure_draw((0, channels, Design(W, one_stream.theta), request))["best"]

    expected = pytest.approx(best_rate(one_stream.W), abs=1e-3)
    padded_with_zeros = one_stream.W * [1, 0, 0]
    spread_over_two_columns = one_stream.W * [0.6, 0.8j]
    assert best_rate(padded_with_zeros) == expected
    assert best_rate(spread_over_two_columns) == expected
