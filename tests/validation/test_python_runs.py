"""`run_study` and `run_audit`: from Python, from a script, and from a notebook."""

import csv
import json
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure

import refimpl
from refimpl import InputError, Scenario
from tests.support.paths import DOCS
from validation import audit, run_audit, run_study

SMALL = Scenario(L=2, R=1, K=2, N=4)
SCALE = 0.01
NOTEBOOK = DOCS / "tour.ipynb"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def constant(channels, transmission, factor=1):
    return np.full((2, 2, 4, 1), factor * SCALE), np.ones(4)


def study(**keys):
    return {"schemes": ["mrt"], "draws": 2, "scenario": SMALL, "figures": ["rate"]} | keys


def test_a_study_returns_what_it_writes():
    done = run_study(study(sweep={"p_max_dbm": np.arange(10, 30, 10)}), "out", jobs=1)
    assert done.results == json.loads(Path("out/results.json").read_text())
    with open("out/draws.csv", newline="", encoding="utf-8") as stream:
        lines = list(csv.DictReader(stream))
    assert lines == [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in done.rows
    ]
    figure = done.figure("rate")
    means = [row["rate"]["mean"] for row in done.results["study"]["rows"]]
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_ydata().tolist() == means
    assert done.passed and "MRT, random phases" in str(done)
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        done.figure("rates")


def test_a_scenarios_draws_are_a_studys_and_without_out_nothing_is_written(tmp_path):
    drawn = run_study(study(seed=5), jobs=1)
    given = run_study(study(seed=5, scenario=None, channels=SMALL.draws(2, seed=5)), jobs=1)
    other = run_study(study(seed=5, scenario=None, channels=SMALL.draws(2, seed=6)), jobs=1)
    drawn, given, other = ([row["rate"] for row in own.rows] for own in (drawn, given, other))
    assert drawn == given != other
    assert list(tmp_path.iterdir()) == []


def test_a_function_runs_as_it_is_now_and_is_never_reused(monkeypatch):
    keys = study(schemes=["mrt", constant], figures=[])
    first = run_study(keys, "out", jobs=1)
    monkeypatch.setitem(globals(), "SCALE", 0.02)
    second = run_study(keys, "out", jobs=1)
    assert second.results["study"]["computed"] == 2
    assert [row["scheme"] for row in second.rows] == ["mrt", "mrt", "constant", "constant"]
    assert first.rows[2]["rate"] < second.rows[2]["rate"]


def test_functions_of_one_name_stay_apart_and_may_draw_the_channels():
    louder = partial(constant, factor=2)
    keys = study(schemes=[constant, louder], labels={louder: "Louder"}, scenario=None)
    done = run_study(keys | {"generator": lambda rng: SMALL.draw(rng)}, jobs=1)
    assert done.results["study"]["labels"] == {"constant": "constant", "constant-2": "Louder"}
    assert done.rows[0]["rate"] < done.rows[2]["rate"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run_study(study(), time_limt=1), "Did you mean 'time_limit'"),
        (lambda: run_study(study(), time_limit=-1), "^time_limit: expected"),
        (lambda: run_study(study(), jobs=0), "^jobs: expected"),
        (lambda: run_study(["rjd"]), "study: expected a path or a dict"),
        (lambda: run_study(study(drwas=2)), "Did you mean 'draws'"),
        (
            lambda: run_study(study(schemes=[partial(constant, threading.Lock())])),
            "module:function",
        ),
        (lambda: run_audit(SMALL, claimed_rate=-1), "^claimed_rate: expected"),
        (lambda: run_audit(SMALL, claimed_rate=1, metric="mean"), "^metric: got 'mean'"),
        (lambda: run_audit(SMALL.draws(2), constant(0, 0)), "one for each of 2 draws, got 1"),
        (lambda: run_audit(SMALL.draw(), constant(0, 0)[::-1]), "design: W: expected shape"),
        (lambda: run_audit(SMALL, constant(0, 0)), "cannot be audited on a scenario"),
    ],
)
def test_a_bad_argument_is_named_as_a_keyword(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_audit_of_objects_finds_and_prints_what_the_command_does(tmp_path, capsys):
    draws = SMALL.draws(2)
    results = refimpl.solve_many(draws, jobs=1, transmission="coherent")
    claimed = np.mean([result.rate for result in results])
    done = run_audit(draws, results, claimed_rate=claimed)
    assert done.passed
    assert list(tmp_path.iterdir()) == []
    assert not run_audit(draws, results, claimed_rate=claimed, transmission="noncoherent").passed

    refimpl.save_channels("c.npz", draws)
    refimpl.save_designs("d.npz", results)
    capsys.readouterr()
    words = ["c.npz", "d.npz", "--transmission", "coherent", "--claimed-rate", str(claimed)]
    assert audit.main([*words, "--out", "out"]) == 0
    assert done.results["audit"] == json.loads(Path("out/results.json").read_text())["audit"]
    assert " ".join(str(done).split()) in " ".join(capsys.readouterr().out.split())


def test_a_scenario_object_counts_as_stated(few_screened):
    done = run_audit(SMALL.replace(kappa2=0.1), claimed_rate=0.1, metric="rate", draws=2)
    assert done.results["provenance"]["scenario"]["kappa2"] == 0.1
    assert "Perfect CSI" not in str(done)


SCRIPT = """
import numpy as np, refimpl, validation
print("started")
scenario = refimpl.Scenario(L=2, R=1, K=2, N=4)

def mine(channels, transmission):
    return np.full((2, 2, 4, 1), 0.01), np.ones(4)

results = refimpl.solve_many(scenario.draws(4), jobs=2, backend="reference")
study = validation.run_study({"schemes": [mine], "draws": 4, "scenario": scenario}, jobs=2)
print(len(results), *(row["status"] for row in study.rows))
"""


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout.split() == ["started", "4", "ok", "ok", "ok", "ok"], done.stderr


def test_the_notebook_is_short_and_runs_from_channels_to_an_audit():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(len(cell.source.splitlines()) for cell in cells) < 30
    assert not any(cell.outputs for cell in cells)
    nbclient.execute(notebook, kernel_name="python3", timeout=200)
    outputs = [output for cell in cells for output in cell.outputs]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    assert sum("image/png" in data for data in shown) == 1
    assert "Proposed" in json.dumps(shown)
    assert "Some designs failed" not in json.dumps(shown)
    assert "Warning" not in json.dumps([output.get("text") for output in outputs])
    assert "pass" in shown[-1]["text/plain"]
