"""A user's labels stay plain text in the CSV and the LaTeX that a study writes for a paper."""

import re
import shutil
import subprocess

import pytest

from validation.report import document as doc
from validation.report.latex import escaped, latex_table
from validation.report.pgfplots import pgfplots_csv, pgfplots_figures

AWKWARD_LABEL = r"=50% a_b, \input{x} #1 $ & ~^ [*] <|> -- é κ² 10⁻⁶"
AWKWARD_CURVE = doc.series(AWKWARD_LABEL, [1, 2], [3, None])
CHINESE_CURVE = doc.series("表", [1, 2], [5, 6])


@pytest.fixture
def csv_lines():
    return pgfplots_csv(doc.panel("x", "y", [AWKWARD_CURVE, CHINESE_CURVE])).splitlines()


def test_a_csv_column_is_named_in_plain_ascii(csv_lines):
    assert re.fullmatch(r"x,[-\w]+,curve2", csv_lines[0], re.ASCII)


def test_a_missing_value_is_nan_in_the_csv(csv_lines):
    assert csv_lines[1:] == ["1,3,5", "2,nan,6"]


def test_the_special_characters_of_latex_are_escaped():
    assert escaped(r"5% \a_b{}") == r"5\% {\textbackslash}a\_b\{\}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_the_table_and_the_plots(tmp_path):
    if subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True).returncode:
        pytest.skip("needs pgfplots")

    table = doc.table(["a", "b"], [[AWKWARD_LABEL, 1.5], ["[x]", 2]], AWKWARD_LABEL)
    panel = doc.panel(AWKWARD_LABEL, "y", [AWKWARD_CURVE])
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "p.csv").write_text(pgfplots_csv(panel))
    body = latex_table(table, 1) + pgfplots_figures({"p": panel})
    preamble = r"\documentclass{article}\usepackage{pgfplots}\begin{document}"
    (tmp_path / "paper.tex").write_text(preamble + "\n" + body + r"\end{document}", "utf-8")

    latex = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True
    )
    assert latex.returncode == 0, latex.stdout[-500:]
