"""A solver that runs elsewhere, and what a study writes for the author's paper."""

import csv
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import refimpl
from refimpl import InputError, InputWarning
from tests.refimpl.files.test_files import assert_same
from tests.support.paths import DOCS
from tests.support.studies import lines, run_here, summary
from validation.report import document as doc
from validation.report.latex import escaped, latex_table, pgfplots_csv, pgfplots_figures
from validation.study import main
from validation.study.definition.study_file import load_study
from validation.study.exchange.design_files import with_designs
from validation.study.execution.tasks import evaluate

SOLVER = "import refimpl\ndef design(c, t): return refimpl.solve(c, 'rjd', t, max_iter=3)"
STUDY = """
draws = 4
figures = []
{}
[designs]
mine = "trip/mine_{{point}}.mat"
[sweep]
p_max_dbm = [20, 30]
"""
SCENARIO = "[scenario]\nL = 2\nR = 2\nK = 2\nN = 3\n"


@pytest.fixture
def path(tmp_path, data, monkeypatch):
    shutil.copytree(data / "layouts", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "study.toml").write_text(STUDY.format("") + SCENARIO)
    return tmp_path / "study.toml"


def export(path, *words):
    return main([str(path), "--export", "trip", *words])


def solve_exported(layout=None, **more):
    for point in range(2):
        draws = refimpl.load_channels(f"trip/channels_{point}.mat", layout=layout)
        designs = [refimpl.solve(ch, max_iter=3, backend="compiled") for ch in draws]
        refimpl.save_designs(file := f"trip/mine_{point}.mat", designs, layout)
        stored = {k: v for k, v in scipy.io.loadmat(file).items() if k[0] != "_"}
        stored = {k: v for k, v in stored.items() if not k.endswith("_version")}
        scipy.io.savemat(file, stored | more)


def records(path):
    study = with_designs(load_study(path))
    return [evaluate(study.task(cell, draw)) for cell in study.cells for draw in range(study.draws)]


@pytest.mark.parametrize("source", ["", 'channels = "rows.mat"\nlayout = "rows.toml"'])
def test_files_give_the_rates_of_the_same_solver_in_python(path, source):
    path.write_text(
        STUDY.format(f'schemes = ["solver:design"]\n{source}') + SCENARIO * (not source)
    )
    assert export(path) == 0
    solve_exported(source and "rows.toml" or None, seconds=[1, 2, 3, 4])
    rows = run_here(path)["rows"]
    found = {
        name: [r["rate"] for r in lines(path.parent) if r["scheme"] == name]
        for name in ("mine", "solver:design")
    }
    assert np.float64(found["mine"]) == pytest.approx(np.float64(found["solver:design"]), rel=1e-9)
    assert rows[0]["rate"]["mean"] < rows[2]["rate"]["mean"]
    assert rows[1]["difference"]["mean"] == 0
    assert [(r["measured_elsewhere"], r["seconds"]["mean"] == 2.5) for r in rows[:2]] == [
        (False, False),
        (True, True),
    ]
    assert "2,500 {\\textdagger}" in Path("out/table.tex").read_text()
    with open("trip/points.csv") as file:
        assert [row["p_max_dbm"] for row in csv.DictReader(file)] == ["20.0", "30.0"]


@pytest.mark.parametrize(
    "source",
    [
        *(f"layouts/{name}.mat" for name in ("rows", "stacked", "cells", "separate", "cascaded")),
        *("saved/split/data.mat", "saved/subcarriers/data.npz", "saved/draws/channels"),
    ],
)
def test_the_studys_layout_reads_its_export_back(path, data, source):
    source = data / source
    layout = (
        source.with_suffix(".toml")
        if "layouts" in source.parts
        else source.with_name("layout.toml")
    )
    path.write_text(
        STUDY.format(f"channels = '{source}'\nlayout = '{layout}'").replace("draws = 4", "")
    )
    assert export(path) == 0
    originals = refimpl.load_channels(source, layout=layout, p_max="20 dBm")
    for found, own in zip(
        refimpl.load_channels("trip/channels_0.mat", layout=layout), originals, strict=True
    ):
        assert_same(found, own)


@pytest.mark.filterwarnings("ignore:there is no key channels")
def test_a_layout_for_one_draw_gets_the_draws_last(path):
    path.write_text(STUDY.format('layout = "stacked.toml"') + SCENARIO + "Mu = 1")
    assert export(path) == 0
    H, study = scipy.io.loadmat("trip/channels_1.mat")["H"], load_study(path)
    np.testing.assert_array_equal(H[1, 4:, 2], study.drawn(study.points[1], 2).D[1, 1, :, 0].conj())
    P, Theta = H.conj().swapaxes(0, 1), np.eye(6)[..., None] * np.ones(4)
    scipy.io.savemat("trip/mine_1.mat", {"P": P, "Theta": Theta})
    assert [record["status"] for record in records(path)] == ["error"] * 4 + ["ok"] * 4
    path.write_text(path.read_text().replace("Mu = 1", ""))
    assert export(path) == 2


def test_designs_for_other_channels_are_refused(path):
    text = path.read_text()
    assert export(path) == 0
    solve_exported()
    path.write_text(f"seed = 1\n{text}")
    for _ in range(2):  # before the new export, and after it
        with pytest.raises(InputError, match="mine_0.mat: was made for other channels"):
            records(path)
        assert export(path) == 0
    path.write_text(text.replace("draws = 4", "draws = 5"))
    with pytest.warns(InputWarning, match="cannot be sure"):
        assert [record["status"] for record in records(path)] == (["ok"] * 4 + ["error"]) * 2

    Path("trip/export.json").unlink()  # as when the designs come back to another folder
    path.write_text(text)
    with pytest.warns(InputWarning, match="cannot be sure"):
        records(path)
    path.write_text(f"seed = 1\n{text}")
    with pytest.raises(InputError, match="seems to be for other channels"):
        records(path)
    assert (export(path), export(path, "--force")) == (2, 0)
    solve_exported(channels_id=scipy.io.loadmat("trip/channels_0.mat")["channels_id"])
    with pytest.raises(InputError, match="mine_1.mat: was made for other channels"):
        records(path)


@pytest.mark.parametrize("keeps_its_date", [False, True])
def test_designs_that_come_back_after_another_export_are_refused(path, keeps_its_date):
    assert export(path) == 0
    solve_exported()
    shutil.copytree("trip", "away", ignore=shutil.ignore_patterns("channels_*", "*.json", "*.csv"))
    for file in Path("trip").glob("*" if keeps_its_date else "mine_*"):
        file.unlink()
    path.write_text(f"seed = 1\n{path.read_text()}")
    assert export(path) == 0
    for file in Path("away").iterdir():
        (shutil.copy2 if keeps_its_date else shutil.copy)(file, "trip")
    with pytest.raises(InputError, match="seems to be for other channels"):
        records(path)
    solve_exported()
    assert export(path) == 0  # the same channels again, which raises no doubt
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert {record["status"] for record in records(path)} == {"ok"}
    assert any("cannot be sure" in str(each.message) for each in caught) != keeps_its_date


def test_failed_draws_are_reported_and_a_changed_file_is_scored_again(path):
    assert export(path) == 0
    solve_exported()
    assert run_here(path)["computed"] == 8
    stored = {name: scipy.io.loadmat("trip/mine_1.mat")[name] for name in ("W", "theta")}
    stored["W"][1] *= 2
    stored["theta"][2] = np.nan
    scipy.io.savemat("trip/mine_1.mat", stored)
    assert run_here(path)["computed"] == 4
    assert [row["status"] for row in lines(path.parent)[4:]] == ["ok", "infeasible", "error", "ok"]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_matlab_loop_in_the_docs(path):
    loop = re.search("```matlab\n(.*?)```", (DOCS / "studies.md").read_text("utf-8"), re.DOTALL)[1]
    assert export(path) == 0
    subprocess.run(["octave", "--eval", loop], check=True, capture_output=True)
    study = load_study(path)
    ch = study.drawn(study.points[1], 3)
    W = ch.D / np.linalg.norm(ch.D.reshape(2, -1), axis=1)[:, None, None, None]
    last = records(path)[-1]
    assert (last["rate"], last["seconds"] > 0) == (
        pytest.approx(refimpl.rate(ch, W, np.ones(6))),
        True,
    )


def test_overloaded_zero_forcing_is_named_and_its_fair_form_is_tabled(path, capsys):
    path.write_text('schemes = ["rzf"]\ndraws = 5\nfigures = []')
    (row,), shown = run_here(path)["rows"], capsys.readouterr()
    assert "inverts 8 streams with 4 antennas" in shown.err and "one stream" in shown.out
    assert summary(path.parent)["fair_forms"][0]["rate"]["mean"] > row["rate"]["mean"]


LABEL = r"=50% a_b, \input{x} #1 $ & ~^ [*] <|> -- é κ² 10⁻⁶"
CURVES = [doc.series(LABEL, [1, 2], [3, None]), doc.series("表", [1, 2], [5, 6])]


def test_labels_stay_text_in_csv_and_latex():
    rows = pgfplots_csv(doc.panel("x", "y", CURVES)).splitlines()
    assert re.fullmatch(r"x,[-\w]+,curve2", rows[0], re.ASCII)
    assert rows[1:] == ["1,3,5", "2,nan,6"]
    assert escaped(r"5% \a_b{}") == r"5\% {\textbackslash}a\_b\{\}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_the_table_and_the_plots(tmp_path):
    if subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True).returncode:
        pytest.skip("needs pgfplots")
    panel = doc.panel(LABEL, "y", CURVES[:1])
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "p.csv").write_text(pgfplots_csv(panel))
    body = latex_table(doc.table(["a", "b"], [[LABEL, 1.5], ["[x]", 2]], LABEL), 1)
    (tmp_path / "paper.tex").write_text(
        "\\documentclass{article}\\usepackage{pgfplots}\\begin{document}\n"
        f"{body}{pgfplots_figures({'p': panel})}\\end{{document}}",
        "utf-8",
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-500:]


def test_an_export_drops_its_own_surplus_files_but_no_input(path):
    path.write_text(path.read_text().replace("[20, 30]", "[10, 20, 30]"))
    assert export(path) == 0
    path.write_text('schemes = ["mrt"]\nchannels = "trip/channels_2.mat"')
    assert export(path) == 0
    assert {file.name for file in Path("trip").glob("*.mat")} == {
        "channels_0.mat",
        "channels_2.mat",
    }
