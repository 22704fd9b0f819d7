"""`run_study`, with a study that is given as a dict."""

import json
import threading
from contextlib import chdir
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from refimpl import InputError, Scenario
from tests.support.studies import lines
from validation import run_study

SMALL = Scenario(L=2, R=1, K=2, N=4)
SCALE = 0.01


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def constant(channels, transmission, factor=1):
    """A user's solver. Its rate grows with `factor` and with `SCALE`."""
    return np.full((2, 2, 4, 1), factor * SCALE), np.ones(4)


def study(**keys):
    return {"schemes": ["mrt"], "draws": 2, "scenario": SMALL, "figures": ["rate"]} | keys


def rates(result):
    return [row["rate"] for row in result.rows]


# A study with an output folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@pytest.fixture(scope="module")
def result(folder):
    with chdir(folder):
        return run_study(study(sweep={"p_max_dbm": np.arange(10, 30, 10)}), "out", jobs=1)


def test_the_results_are_those_of_the_json_file(result, folder):
    assert result.results == json.loads((folder / "out" / "results.json").read_text())


def test_the_rows_are_the_lines_of_the_csv_file(result, folder):
    rows_as_text = [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in result.rows
    ]
    assert lines(folder) == rows_as_text


def test_the_figure_shows_the_mean_rates(result):
    figure = result.figure("rate")
    means = [row["rate"]["mean"] for row in result.results["study"]["rows"]]
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_ydata().tolist() == means


def test_a_misspelled_figure_gets_a_suggestion(result):
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        result.figure("rates")


def test_a_study_passes_with_no_published_curves(result):
    assert result.passed


def test_a_study_prints_as_its_table(result):
    assert "MRT, random phases" in str(result)


# Studies with no output folder


@pytest.fixture(scope="module")
def working_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("unwritten")


@pytest.fixture(scope="module")
def rates_by_source(working_folder):
    """The rates of three studies with the seed 5, which differ in their channels."""
    studies = {
        "scenario": study(seed=5),
        "same draws": study(seed=5, scenario=None, channels=SMALL.draws(2, seed=5)),
        "other draws": study(seed=5, scenario=None, channels=SMALL.draws(2, seed=6)),
    }
    with chdir(working_folder):
        return {name: rates(run_study(keys, jobs=1)) for name, keys in studies.items()}


def test_a_studys_draws_are_those_that_its_scenario_gives_for_the_seed(rates_by_source):
    assert rates_by_source["same draws"] == rates_by_source["scenario"]
    assert rates_by_source["other draws"] != rates_by_source["scenario"]


def test_without_out_nothing_is_written(rates_by_source, working_folder):
    assert list(working_folder.iterdir()) == []


# Functions as schemes


def test_a_function_runs_as_it_is_now_and_is_never_reused(monkeypatch):
    keys = study(schemes=["mrt", constant], figures=[])
    first = run_study(keys, "out", jobs=1)
    monkeypatch.setitem(globals(), "SCALE", 0.02)
    second = run_study(keys, "out", jobs=1)

    assert second.results["study"]["computed"] == 2
    assert [row["scheme"] for row in second.rows] == ["mrt", "mrt", "constant", "constant"]
    assert rates(first)[2] < rates(second)[2]


def test_functions_of_one_name_stay_apart_on_channels_that_a_function_draws():
    louder = partial(constant, factor=2)
    keys = study(
        schemes=[constant, louder],
        labels={louder: "Louder"},
        scenario=None,
        generator=lambda rng: SMALL.draw(rng),
    )
    result = run_study(keys, jobs=1)

    assert result.results["study"]["labels"] == {"constant": "constant", "constant-2": "Louder"}
    assert rates(result)[0] < rates(result)[2]


# Bad arguments


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limt": 1}, "Did you mean 'time_limit'"),
        ({"time_limit": -1}, "^time_limit: expected"),
        ({"jobs": 0}, "^jobs: expected"),
    ],
)
def test_a_bad_option_is_named_as_a_keyword(options, message):
    with pytest.raises(InputError, match=message):
        run_study(study(), **options)


def test_a_study_must_be_a_path_or_a_dict():
    with pytest.raises(InputError, match="study: expected a path or a dict"):
        run_study(["rjd"])


def test_a_misspelled_key_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'draws'"):
        run_study(study(drwas=2))


def test_a_function_that_cannot_be_sent_must_be_given_by_name():
    holds_a_lock = partial(constant, threading.Lock())
    with pytest.raises(InputError, match="module:function"):
        run_study(study(schemes=[holds_a_lock]))
