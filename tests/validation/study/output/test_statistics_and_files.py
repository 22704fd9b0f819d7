"""The statistics and the files of a study in which two of the four schemes fail."""

import numpy as np
import pytest

from tests.support.studies import lines, run_here, study_file, summary

FAULTY_SOLVERS = """
import numpy as np

def loud(channels, transmission):
    return np.ones((2, 2, 4, 2)), np.ones(4)

def broken(channels, transmission):
    raise SystemExit("=gave up")
"""
SCHEMES = ["rjd", "mrt", "faulty:loud", "faulty:broken"]
DRAWS = 3
STUDENT_T = 4.302653  # for a 95% interval from three samples


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The study's folder, after its run."""
    folder = tmp_path_factory.mktemp("failures")
    (folder / "faulty.py").write_text(FAULTY_SOLVERS)
    path = study_file(folder, ", ".join(f'"{name}"' for name in SCHEMES), DRAWS)
    path.write_text(path.read_text() + '[labels]\nmrt = "=1+1"\n')
    run_here(path)
    return folder


def first_row(folder, scheme):
    """Return a scheme's statistics at the first point."""
    return summary(folder)["rows"][SCHEMES.index(scheme)]


def first_lines(folder, scheme):
    """Return a scheme's lines of draws.csv at the first point."""
    start = DRAWS * SCHEMES.index(scheme)
    return lines(folder)[start : start + DRAWS]


@pytest.mark.parametrize(
    ("scheme", "valid", "infeasible", "errors"),
    [("rjd", 3, 0, 0), ("mrt", 3, 0, 0), ("faulty:loud", 0, 3, 0), ("faulty:broken", 0, 0, 3)],
)
def test_failed_draws_are_counted_by_their_kind(folder, scheme, valid, infeasible, errors):
    row = first_row(folder, scheme)
    assert row["rate"]["samples"] == valid
    assert row["infeasible"] == infeasible
    assert row["errors"] == errors


def test_each_line_of_the_csv_has_its_status(folder):
    statuses = [first_lines(folder, scheme)[0]["status"] for scheme in SCHEMES]
    assert statuses == ["ok", "ok", "infeasible", "error"]


def test_a_label_cannot_run_as_a_spreadsheets_formula(folder):
    assert first_lines(folder, "mrt")[0]["label"] == "'=1+1"


def test_a_difference_is_paired_with_the_first_scheme_on_each_draw(folder):
    rjd_rates = np.array([float(line["rate"]) for line in first_lines(folder, "rjd")])
    mrt_rates = np.array([float(line["rate"]) for line in first_lines(folder, "mrt")])
    differences = mrt_rates - rjd_rates

    upper_end = differences.mean() + STUDENT_T * differences.std(ddof=1) / DRAWS**0.5
    assert first_row(folder, "mrt")["difference"]["high"] == pytest.approx(upper_end, abs=1e-5)


def test_the_report_gives_the_cause_of_a_failure(folder):
    assert "gave up" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_a_figure_is_exported_in_every_format(folder):
    names = {path.name for path in (folder / "out" / "figures").iterdir()}
    assert names == {"rate.pdf", "rate.svg", "rate.png", "rate.csv"}
