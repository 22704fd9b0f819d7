"""Reading the `[claimed.NAME]` tables of a study file."""

import pytest

from tests.support.paths import DOCS
from validation.study import main
from validation.study.definition.study_file import load_study

COHERENT_WITH_DISCRETE_PHASES = """
transmission = "coherent"
[scenario]
Mb = 1
Mu = 4
[claimed.A]
rates = [1]
bits = 2
"""


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "figure.toml"
    path.write_text(COHERENT_WITH_DISCRETE_PHASES)
    return load_study(path)


def test_a_curve_brings_our_best_solver_for_its_phases_and_the_ceiling(study):
    assert list(study.schemes) == ["accelerated-2bit", "ceiling"]


def test_a_study_with_published_curves_uses_every_stream(study):
    assert {cell.solver.streams for cell in study.cells} == {4}


def test_the_example_in_the_docs_is_a_valid_study():
    study = load_study(DOCS / "guo2020.toml")
    assert [len(curve.claims()) for curve in study.curves] == [3, 3, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("rates = [1, 2, 3]", "expected 2, one for each point of the sweep, got 3"),
        ("rates = [nan, nan]", "nothing to judge"),
        ("rates = [1, -2]", "rates"),
        ("rates = [1, inf]", "rates"),
        ("unit = 'bit'", "rates: missing"),
        ("rates = [1, 2]\nunit = 'dB'", "unit"),
        ("rates = [1, 2]\nscheme = 'no-ris'", "scheme"),
        ("rates = [1, 2]\nscheme = 'ceiling'", "scheme"),
        ("rates = [1, 2]\nmetric = 'mean'", "metric"),
        ("rates = [1, 2]\nscheme = 'rjd'\nbits = 1", "leave bits out"),
        ("rates = [1, 2]\ndraw = 5", "unknown key 'draw'"),
    ],
)
def test_a_bad_curve_gets_a_short_message(tmp_path, capsys, table, message):
    path = tmp_path / "figure.toml"
    path.write_text(f"[sweep]\np_max_dbm = [20, 30]\n[claimed.Theirs]\n{table}")
    assert main([str(path), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 2

    (line,) = capsys.readouterr().err.splitlines()
    assert "[claimed.Theirs]" in line
    assert message in line
