import base64
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from pypdf import PdfReader

from validation import benchmark
from validation.harness.hosts.overrun import OverrunError
from validation.harness.parallel.workers import Engine
from validation.report import document as doc
from validation.report import publish
from validation.report.figures import draw_panel
from validation.report.provenance import provenance
from validation.report.typst_to_latex import to_latex
from validation.run_all import main, pipeline
from validation.run_all.pipeline import CHECKS

AWKWARD = [
    "<script>alert(1)</script>",
    "#import x",
    r"$\frac{a$ and $b$",
    "_lead_ *bold*",
    r"back\slash",
    "=SUM(A1)",
]


def run(folder, *words):
    status = main(["--profile", "quick", "--jobs", "1", "--out", str(folder), *map(str, words)])
    return status, json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)


def test_the_quick_profile_end_to_end(tmp_path, capfd):
    status, results = run(tmp_path, "--jobs", "2")
    assert "streams: the default" not in capfd.readouterr().err
    assert (status, results["schema"]) == (0, 1)
    assert {check["status"] for check in results["checks"]} == {"pass"}
    assert all(check["measured"] <= check["tolerance"] for check in results["checks"])
    assert len({claim["id"] for claim in results["claims"]}) == 28
    assert not any(claim["error"] for claim in results["claims"])
    assert {c["verdict"] for c in results["claims"] if c["simulated"]} == {"inconclusive"}
    assert all(results["checks"][-1]["data"]["caught_by"].values())
    assert len(results["figures"]) == 8
    pages = PdfReader(tmp_path / "report.pdf").pages[:3]
    letter, erratum, contents = (" ".join(page.extract_text().split()) for page in pages)
    assert f"All {len(CHECKS) + 1} checks passed" in letter
    assert f"{sum(c['grade'] == 'false' for c in results['claims'])} are false" in letter
    assert letter.index("arXiv:2201.09685") < letter.index("Overall judgement") < 500
    assert "mixes two signal models" in letter
    assert erratum.startswith("Erratum") and "Run Algorithm 2" in erratum
    assert contents.startswith("Contents")
    assert "The manuscript leaves these open" in contents
    assert not [c["id"] for c in results["claims"] if "-" in c["id"] and c["id"] in letter]
    figures = {path.stem for path in tmp_path.glob("figures/*.svg")}
    assert figures == {path.stem for path in tmp_path.glob("figures/*.csv")} != set()
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)', html)
    )
    assert "<script" not in html
    assert set(re.findall('href="#([^"]*)', html)) <= set(re.findall(' id="([^"]*)', html))

    # The same seed gives the same numbers, whatever else runs and on however many workers.
    _, alone = run(tmp_path / "alone", "--only", "symbols", "p2-equivalent", "convergence")
    for kind, part in (("checks", "measurements"), ("claims", "tests"), ("figures", "rows")):
        (own,) = alone[kind]
        assert own[part] == next(entry[part] for entry in results[kind] if entry["id"] == own["id"])


def test_a_crashed_check_fails_and_the_others_run(tmp_path, monkeypatch):
    monkeypatch.setattr(
        pipeline, "CHECKS", (replace(CHECKS[0], run=lambda *given: 1 / 0), *CHECKS[1:])
    )
    status, results = run(tmp_path, "--only", "p3-objective", "surrogate")
    assert (status, [check["status"] for check in results["checks"]]) == (1, ["fail", "pass"])
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_overrun_cuts_the_run_short(tmp_path, monkeypatch):
    def overrun(*given):
        raise OverrunError

    monkeypatch.setattr(pipeline, "CHECKS", (replace(CHECKS[0], run=overrun),))
    status, results = run(tmp_path)
    assert (status, results["claims"], results["exhibits"]) == (1, [], [])
    assert "cut short" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_erratum_as_latex(tmp_path):
    run(tmp_path, "--only", "erratum")
    source = (tmp_path / "erratum.tex").read_text(encoding="ascii")
    assert r"$Y_k=T_k^{-1}B_k,\quad \bar{U}_k=I+B_k^HV_k^{-1}B_k," in source
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "erratum"], cwd=tmp_path, check=True)
    (tmp_path / "erratum.tex").write_text("the authors' own version")
    assert main(["--out", str(tmp_path), "--only", "erratum"]) == 2
    with pytest.raises(ValueError, match="kappa"):
        to_latex("kappa^2")


def test_checks_on_a_users_channels(tmp_path, data):
    status, results = run(tmp_path, "--channels", data / "octave" / "channels.mat")
    assert (status, results["claims"]) == (0, [])
    assert {"p3-kkt", "aso-survey", "symbols"} <= {check["id"] for check in results["checks"]}
    assert all(entry["mean_rate"] > 1 for entry in results["exhibits"][0]["data"])


@pytest.mark.parametrize(
    ("body", "statuses"),
    [
        ("solve(c, transmission=t, max_iter=1)", ["pass", "pass"]),
        ("(lambda r: (2 * r.W, r.theta))(solve(c, transmission=t))", ["fail", "fail"]),
        ("None", ["fail", "fail"]),
    ],
)
def test_a_users_solver(tmp_path, monkeypatch, body, statuses):
    monkeypatch.chdir(tmp_path)
    (tmp_path / f"{tmp_path.name}.py").write_text(
        f"from refimpl import solve\ndef design(c, t): return {body}\n"
    )
    status, results = run(tmp_path / "out", "--solver", f"{tmp_path.name}:design", "--draws", 2)
    assert [check["status"] for check in results["checks"]] == statuses
    assert status == ("fail" in statuses)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--only", "symbol"], "Did you mean 'symbols'"),
        (["--seed", "-1"], "--seed"),
        (["--channels", "absent.npz"], "absent.npz"),
        (["--jobs", "0"], "--jobs"),
    ],
)
def test_bad_input_leaves_the_earlier_report(tmp_path, capsys, words, message):
    (tmp_path / "report.html").write_text("earlier")
    assert main(["--out", str(tmp_path), *words]) == 2
    assert message in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("report.html", "earlier")
    ]


def results_with(text):
    axes = doc.panel(text, text, [doc.series(text, [1, 2], [1, 2])], text)
    blocks = [
        doc.heading(text, 1),
        doc.text(text, text),
        doc.table([text], [[text]], text),
        doc.figure("f", text, [axes]),
    ]
    return {"kind": "study", "title": text, "summary": blocks, "provenance": provenance(0, {})}


@pytest.mark.parametrize("text", AWKWARD)
def test_text_stays_text(tmp_path, text):
    results = publish.publish(results_with(text), tmp_path, Engine(1))
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in html
    assert html.count(text.replace("<", "&lt;").replace(">", "&gt;")) >= 8
    assert PdfReader(tmp_path / "report.pdf").pages[0].extract_text().count(text) >= 7
    assert b"<script" not in base64.b64decode(re.search('base64,([^"]*)', html)[1])
    (tmp_path / "f.pdf").write_bytes(
        draw_panel(("f", results["summary"][-1]["panels"][0], ["pdf"]))[1]["pdf"]
    )
    page = PdfReader(tmp_path / "f.pdf").pages[0]
    assert page.extract_text().replace(" ", "").count(text.replace(" ", "")) == 4
    assert page.mediabox.width == 3.5 * 72


def test_a_logarithmic_axis_with_nothing_to_show():
    axes = doc.panel("x", "y", [doc.series("", [1, 2], [None, 0])], xscale="log", yscale="log")
    assert draw_panel(("f", axes, ["png"]))[1]["png"].startswith(b"\x89PNG")


def test_a_failed_write_leaves_the_earlier_report_whole(tmp_path):
    publish.publish(results_with("first"), tmp_path, Engine(1))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(staging):
        raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        publish.publish(results_with("second"), tmp_path, Engine(1), add_files=full_disk)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_benchmark_reports_its_targets(tmp_path):
    assert benchmark.main(["--only", "quality", "--draws", "2", "--out", str(tmp_path)]) == 0
    targets = json.loads((tmp_path / "results.json").read_text())["targets"]
    assert len(targets) == 4
    assert targets[-1]["met"]  # the known optima, which no clock affects
