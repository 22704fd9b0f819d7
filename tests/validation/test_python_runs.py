"""The Python interface as people use it: from a script, and from the notebook in the docs."""

import json
import subprocess
import sys
from contextlib import chdir

import nbclient
import nbformat
import pytest

from tests.support.paths import DOCS

NOTEBOOK = DOCS / "tour.ipynb"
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


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    process = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert process.stdout.split() == ["started", "4", "ok", "ok", "ok", "ok"], process.stderr


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def saved_cells():
    return code_cells(nbformat.read(NOTEBOOK, as_version=4))


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """All that the notebook's cells put out when it is run."""
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    with chdir(tmp_path_factory.mktemp("notebook")):
        nbclient.execute(notebook, kernel_name="python3", timeout=200)
    return [output for cell in code_cells(notebook) for output in cell.outputs]


@pytest.fixture(scope="module")
def shown_values(outputs):
    """The value of each cell that has one, as a dict by its media types."""
    return [output.data for output in outputs if output.output_type == "execute_result"]


def test_the_notebook_is_short(saved_cells):
    assert sum(len(cell.source.splitlines()) for cell in saved_cells) < 30


def test_the_notebook_is_saved_without_outputs(saved_cells):
    assert not any(cell.outputs for cell in saved_cells)


def test_the_notebook_shows_one_figure(shown_values):
    assert sum("image/png" in value for value in shown_values) == 1


def test_the_notebooks_own_solver_succeeds_in_its_study(shown_values):
    assert "Proposed" in json.dumps(shown_values)
    assert "Some designs failed" not in json.dumps(shown_values)


def test_the_notebook_raises_no_warning(outputs):
    assert "Warning" not in json.dumps([output.get("text") for output in outputs])


def test_the_notebook_ends_with_an_audit_that_passes(shown_values):
    assert "pass" in shown_values[-1]["text/plain"]
