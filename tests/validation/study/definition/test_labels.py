"""Mathematics in a study's labels. Only a label that asks for it is typeset."""

import shutil
import subprocess

import pytest

from refimpl import InputError
from validation import run_study

MATH = r"R&D, $\kappa^2 = 10^{-3}$"
PLAIN = r"Costs $\alpha$"
STUDY = {
    "schemes": ["mrt", "no-irs"],
    "draws": 2,
    "scenario": {"L": 2, "K": 2, "N": 4},
    "figures": ["rate"],
    "labels": {"mrt": {"math": MATH}, "no-irs": PLAIN},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("labels") / "out"


@pytest.fixture(scope="module")
def swept(out):
    """The result of the study with a sweep. It has written its files into `out`."""
    return run_study(STUDY | {"sweep": {"N": [2, 4]}}, out, jobs=1)


def assert_only_the_first_is_typeset(matplotlib_texts):
    shown = [(text.get_text(), text.get_parse_math()) for text in matplotlib_texts]
    assert shown == [(MATH, True), (PLAIN, False)]


def test_mathematics_is_typeset_in_a_legend(swept):
    assert_only_the_first_is_typeset(swept.figure("rate").legends[0].get_texts())


def test_mathematics_is_typeset_down_the_y_axis_of_a_study_with_no_sweep():
    figure = run_study(STUDY, jobs=1).figure("rate")
    assert_only_the_first_is_typeset(figure.axes[0].get_yticklabels())


@pytest.mark.parametrize("name", ["table.tex", "plots.tex"])
def test_mathematics_is_typeset_in_latex(swept, out, name):
    latex = (out / name).read_text(encoding="utf-8")
    assert r"R\&D, $\kappa^2 = 10^{-3}$" in latex
    assert r"$\alpha$" not in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_a_table_with_mathematics(swept, out):
    paper = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    subprocess.run(["pdflatex", "-halt-on-error", paper], cwd=out, check=True)


def test_the_rows_show_mathematics_in_plain_characters(swept):
    first_draws = [row for row in swept.rows[:4] if row["draw"] == 0]
    assert [row["label"] for row in first_draws] == ["R&D, κ² = 10⁻³", PLAIN]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (r"$\input{secret}$", "cannot be typeset"),
        (r"$\frac{1$", "cannot be typeset"),
        ("$x", "without a partner"),
        ("$5%$", "needs a backslash"),
        (r"\alpha", "has no formula"),
    ],
)
def test_faulty_mathematics_is_refused_before_any_work(source, message):
    with pytest.raises(InputError, match=rf"\[labels\]: mrt: .*{message}"):
        run_study(STUDY | {"labels": {"mrt": {"math": source}}}, jobs=1)
