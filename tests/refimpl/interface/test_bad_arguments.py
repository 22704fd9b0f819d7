"""A bad argument raises an InputError that names it, and leaves no file behind."""

import pytest

import refimpl
from refimpl import InputError, solve, solve_many


@pytest.fixture(autouse=True)
def no_file_is_written(tmp_path, monkeypatch):
    """Run each test in an empty folder, which must stay empty."""
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def refused(message):
    return pytest.raises(InputError, match=message)


def test_save_designs_checks_both_shapes(result):
    with refused("W: expected shape"):
        refimpl.save_designs("designs.npz", (result.theta, result.W))
    with refused("theta: expected shape"):
        refimpl.save_designs("designs.npz", (result.W, result.W))


def test_save_designs_refuses_what_is_no_design(result):
    for no_design in (result.W, 3):
        with refused("designs: expected a pair"):
            refimpl.save_designs("designs.npz", no_design)


def test_load_designs_needs_a_draw():
    with refused("channels: expected at least one"):
        refimpl.load_designs("designs.npz", [])


def test_load_designs_needs_draws_of_one_network(channels):
    with refused("the same sizes"):
        refimpl.load_designs("designs.npz", [channels, channels.without_irs()])


def test_an_array_is_not_taken_for_channels(channels, result):
    with refused("channels: expected a Channels"):
        refimpl.save_channels("channels.npz", channels.D)
    with refused("channels: expected a Channels"):
        refimpl.effective_channels(channels.D, result.theta)
    with refused("draws: expected a Channels"):
        solve_many([channels, channels.D])


def test_an_outage_needs_one_threshold(result):
    with refused("threshold: expected one number"):
        result.average_rate.outage([1, 2])


def test_solve_many_suggests_the_option_that_was_meant(channels):
    with refused("'metod'. Did you mean 'method'"):
        solve_many([channels], metod="rjd")


def test_solve_many_needs_at_least_one_job(channels):
    with refused("jobs: expected a whole number"):
        solve_many([channels], jobs=0)


def test_solve_many_names_the_draw_that_an_option_does_not_fit(channels, result):
    with refused(r"draws\[1\]: start"):
        solve_many([channels, channels.without_irs()], start=result, jobs=1)


def test_a_negative_number_of_draws_is_refused(scenario):
    with refused("count: expected a whole number"):
        scenario.draws(-1)


def test_an_unknown_unit_is_refused(channels):
    with refused("noise: expected a number"):
        channels.replace(noise="-90 dBx")


@pytest.mark.parametrize(("typed", "meant"), [("acelerated", "accelerated"), ("RJD", "rjd")])
def test_a_close_match_is_suggested(channels, typed, meant):
    with refused("Valid: rjd, accelerated") as refusal:
        solve(channels, method=typed)
    assert f"Did you mean '{meant}'?" in str(refusal.value)


@pytest.mark.parametrize("typed", ["wmmse", "sdr", 3])
def test_without_a_close_match_the_choices_are_only_listed(channels, typed):
    with refused("Valid: rjd, accelerated") as refusal:
        solve(channels, method=typed)
    assert "Did you mean" not in str(refusal.value)
