"""What a user of `refimpl` expects in Python: whole designs, units, checks, help and batches."""

import doctest
import inspect
import typing
from importlib import metadata

import numpy as np
import pytest

import refimpl
import validation
from refimpl import Design, InputError, InputWarning, Scenario, solve, solve_many
from tests.support.paths import DOCS

SMALL = Scenario(L=2, R=2, K=2, N=3)
PUBLIC = {
    name: getattr(package, name) for package in (refimpl, validation) for name in package.__all__
}
SCORES = {
    "rate": refimpl.rate,
    "user_rates": lambda *given: refimpl.user_rates(*given).sum(),
    "average_rate": lambda *given: refimpl.average_rate(*given, samples=10).mean,
    "realised_rate": lambda *given: refimpl.realised_rate(*given, samples=10).mean,
    "stationarity": refimpl.stationarity,
}


@pytest.fixture(scope="module")
def channels():
    return SMALL.draw()


@pytest.fixture(scope="module")
def result(channels):
    return solve(channels, "accelerated", "coherent")


@pytest.mark.parametrize("score", SCORES.values(), ids=SCORES)
def test_a_result_brings_its_transmission_and_arrays_do_not(score, channels, result):
    W, theta = result.W, result.theta
    coherent = score(channels, W, theta, "coherent")
    noncoherent = score(channels, W, theta, "noncoherent")
    assert coherent != noncoherent
    assert result.transmission == "coherent"
    assert score(channels, result) == coherent
    assert score(channels, result, "noncoherent") == noncoherent
    assert score(channels, W, theta) == noncoherent
    assert score(channels, Design(W, theta)) == noncoherent
    assert score(channels, (W, theta), "coherent") == coherent


@pytest.mark.parametrize("terms", [{"bits": 1}, {"modulus": "free"}])
def test_stationarity_is_judged_on_a_results_own_terms(channels, terms):
    result = solve(channels, max_iter=2, **terms)
    plain = refimpl.stationarity(channels, result, bits=None, modulus="fixed")
    assert refimpl.stationarity(channels, result) == result.stationarity != plain


def test_a_result_can_be_a_start(channels, result):
    continued = solve(channels, transmission="coherent", start=result, max_iter=0)
    assert continued.rate == pytest.approx(result.rate)


@pytest.mark.parametrize("score", SCORES.values(), ids=SCORES)
def test_every_score_checks_its_shapes(score, channels, result):
    with pytest.raises(InputError, match=r"theta: expected shape \(R, N\) = \(2, 3\)"):
        score(channels, result.W, result.theta.T)
    with pytest.raises(InputError, match="W: expected shape"):
        score(channels, result.W.swapaxes(1, 2), result.theta)
    with pytest.raises(InputError, match="theta: is missing"):
        score(channels, result.W)
    with pytest.raises(InputError, match="channels: expected a Channels"):
        score([channels], result)


@pytest.mark.parametrize("error_model", ["separate", "cascaded"])
def test_effective_channels_refuse_a_transposed_theta_but_take_any_vector(result, error_model):
    channels = SMALL.replace(error_model=error_model).draw()
    with pytest.raises(InputError, match=r"theta: .*\(2, 3\), got \(3, 2\)"):
        refimpl.effective_channels(channels, result.theta.T)
    expected = refimpl.effective_channels(channels, result.theta)
    for theta in (result.theta.ravel(), result.theta.reshape(-1, 1), result):
        np.testing.assert_array_equal(refimpl.effective_channels(channels, theta), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c, r: refimpl.save_designs("d.npz", (r.theta, r.W)), "W: expected shape"),
        (lambda c, r: refimpl.save_designs("d.npz", (r.W, r.W)), "theta: expected shape"),
        (lambda c, r: refimpl.save_designs("d.npz", r.W), "designs: expected a pair"),
        (lambda c, r: refimpl.save_designs("d.npz", 3), "designs: expected a pair"),
        (lambda c, r: refimpl.save_channels("c.npz", c.D), "channels: expected a Channels"),
        (lambda c, r: refimpl.load_designs("d.npz", []), "channels: expected at least one"),
        (lambda c, r: refimpl.load_designs("d.npz", [c, c.without_irs()]), "the same sizes"),
        (lambda c, r: refimpl.effective_channels(c.D, r.theta), "channels: expected a Channels"),
        (lambda c, r: r.average_rate.outage([1, 2]), "threshold: expected one number"),
        (lambda c, r: solve_many([c, c.D]), "draws: expected a Channels"),
        (lambda c, r: solve_many([c], metod="rjd"), "'metod'. Did you mean 'method'"),
        (lambda c, r: solve_many([c], jobs=0), "jobs: expected a whole number"),
        (lambda c, r: solve_many([c, c.without_irs()], start=r, jobs=1), r"draws\[1\]: start"),
        (lambda c, r: SMALL.draws(-1), "count: expected a whole number"),
        (lambda c, r: c.replace(noise="-90 dBx"), "noise: expected a number"),
    ],
)
def test_a_bad_argument_is_named(channels, result, call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        call(channels, result)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_pair_is_a_design_and_a_list_of_pairs_is_many(tmp_path, channels, result, count):
    pair = (result.W, result.theta)
    refimpl.save_designs(tmp_path / "d.mat", pair if count == 1 else [pair] * count)
    loaded = refimpl.load_designs(tmp_path / "d.mat", [channels] * count)
    assert [refimpl.rate(channels, design) for design in loaded] == [
        refimpl.rate(channels, pair)
    ] * count


def test_powers_may_have_units(channels):
    assert Scenario(p_max="20 dBm", noise="-90 dBm") == Scenario()
    assert SMALL.replace(p_max=["1 W", "10 mW"]).p_max == (1, 0.01)
    assert channels.replace(noise=["0 dBm", 2]).noise.tolist() == [1e-3, 2]
    assert refimpl.Channels(D=channels.D, p_max="30 dBm", noise=1).p_max.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("typed", "hint"),
    [("acelerated", "accelerated"), ("RJD", "rjd"), ("wmmse", None), ("sdr", None), (3, None)],
)
def test_only_a_close_match_is_suggested(channels, typed, hint):
    with pytest.raises(InputError, match="Valid: rjd, accelerated") as refusal:
        solve(channels, typed)
    if hint:
        assert f"Did you mean '{hint}'?" in str(refusal.value)
    else:
        assert "Did you mean" not in str(refusal.value)


def test_channels_and_results_print_as_one_short_line(channels, result):
    assert repr(channels).startswith("Channels(L=2, R=2, K=2, Mb=4, Mu=2, N=3; SNR ")
    assert repr(result).startswith(f"Result({result.rate:.3f} bit/s/Hz, coherent, ")
    assert all(len(repr(shown)) < 100 for shown in (channels, result))


def test_the_version_is_the_installed_one():
    assert refimpl.__version__ == metadata.version("irs-cellfree")


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_in_the_manual_and_its_examples_run(name, tmp_path, monkeypatch):
    manual = DOCS / "api.md"
    assert name in manual.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for examples in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(examples)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.startswith("Input")])
def test_help_explains_every_argument(name):
    lines = inspect.getdoc(PUBLIC[name]).splitlines()
    entries = [line.partition(" : ")[0] for line in lines if not line.startswith(" ")]
    explained = {word.lstrip("*") for entry in entries for word in entry.split(", ")}
    arguments = inspect.signature(PUBLIC[name]).parameters
    assert {argument for argument in arguments if not argument.startswith("_")} <= explained


def test_choices_have_literal_types():
    hints = typing.get_type_hints(solve)
    assert typing.get_args(hints["transmission"]) == ("noncoherent", "coherent")
    for name in ("method", "backend", "rounding", "objective", "modulus"):
        assert typing.get_origin(hints[name]) is typing.Literal


@pytest.mark.parametrize("jobs", [1, 2])
def test_solve_many_gives_what_solve_gives_in_order(jobs, capsys):
    draws = SMALL.draws(5)
    options = {"method": "accelerated", "transmission": "coherent", "starts": 2}
    results = solve_many(draws, jobs=jobs, seed=np.random.default_rng(3), **options)
    assert "5/5" in capsys.readouterr().err
    assert len({result.backend for result in results}) == 1
    for channels, result in zip(draws, results, strict=True):
        alone = solve(channels, seed=np.random.default_rng(3), backend=result.backend, **options)
        np.testing.assert_array_equal(result.W, alone.W)
        assert refimpl.rate(channels, result) == pytest.approx(alone.rate)


def test_solve_many_passes_on_a_workers_warning_once():
    with pytest.warns(InputWarning, match="streams=2") as caught:
        solve_many(SMALL.replace(Mb=1).draws(4), transmission="coherent", jobs=2)
    assert [warning.filename for warning in caught] == [__file__]
