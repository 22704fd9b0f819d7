"""Mathematics in a study's labels, and an outage that is zero throughout."""

import shutil
import subprocess
from pathlib import Path

import pytest

from refimpl import InputError
from validation import run_study

MATH = r"R&D, $\kappa^2 = 10^{-3}$"
PLAIN = r"Costs $\alpha$"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(out=None, **keys):
    study = {"schemes": ["mrt", "no-irs"], "draws": 2, "scenario": {"L": 2, "K": 2, "N": 4}}
    return run_study(study | {"figures": ["rate"]} | keys, out, jobs=1)


def test_only_a_label_that_asks_for_mathematics_is_typeset():
    labels = {"mrt": {"math": MATH}, "no-irs": PLAIN}
    swept = run("out", labels=labels, sweep={"N": [2, 4]})
    legend = swept.figure("rate").legends[0].get_texts()
    rows = run(labels=labels).figure("rate").axes[0].get_yticklabels()
    for texts in (legend, rows):
        shown = [(text.get_text(), text.get_parse_math()) for text in texts]
        assert shown == [(MATH, True), (PLAIN, False)]
    for name in ("table.tex", "plots.tex"):
        latex = Path("out", name).read_text(encoding="utf-8")
        assert r"R\&D, $\kappa^2 = 10^{-3}$" in latex
        assert r"$\alpha$" not in latex
    assert [row["label"] for row in swept.rows[:4:2]] == ["R&D, κ² = 10⁻³", PLAIN]
    if shutil.which("pdflatex"):
        paper = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", paper], cwd="out", check=True)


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
        run(labels={"mrt": {"math": source}})


def test_an_outage_of_zero_throughout_is_a_sentence():
    never = run("out", figures=["outage"], outage_rate=0.001)
    assert "No realised sum rate was below 0.001" in Path("out/report.html").read_text("utf-8")
    assert not list(Path("out").glob("figures/*"))
    with pytest.raises(InputError, match="No realised sum rate"):
        never.figure("outage")
    always = run(figures=["outage"], outage_rate=1000)
    assert always.figure("outage").axes[0].get_xlabel() == "Outage probability"
