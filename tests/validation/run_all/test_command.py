"""`run_all` on parts of the report, on a user's channels or solver, and when things go wrong."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from tests.support.reports import html_in, run_quick
from validation.cases.networks import Setting
from validation.cases.profiles import PAPER, STANDARD
from validation.checks import CHECKS
from validation.harness.hosts.overrun import OverrunError
from validation.run_all import main, pipeline
from validation.run_all.findings import SLOW_FINDINGS

SOLVERS = """
from refimpl import solve

def feasible(channels, transmission):
    return solve(channels, transmission=transmission, max_iter=1)

def too_much_power(channels, transmission):
    result = solve(channels, transmission=transmission)
    return 2 * result.W, result.theta

def no_design(channels, transmission):
    return None
"""


def test_a_crashed_check_fails_and_the_others_run(tmp_path, monkeypatch):
    crashing = replace(CHECKS[0], run=lambda *_: 1 / 0)
    monkeypatch.setattr(pipeline, "CHECKS", (crashing, *CHECKS[1:]))
    status, results = run_quick(tmp_path, "--only", "p3-objective", "surrogate")
    assert status == 1
    assert [check["status"] for check in results["checks"]] == ["fail", "pass"]
    assert "ZeroDivisionError" in html_in(tmp_path)


def test_an_overrun_cuts_the_run_short(tmp_path, monkeypatch):
    def overrun(*_):
        raise OverrunError

    monkeypatch.setattr(pipeline, "CHECKS", (replace(CHECKS[0], run=overrun),))
    status, results = run_quick(tmp_path)
    assert status == 1
    assert results["claims"] == []
    assert results["exhibits"] == []
    assert "cut short" in html_in(tmp_path)


@pytest.fixture(scope="module")
def erratum_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("erratum")
    run_quick(folder, "--only", "erratum")
    return folder


def test_the_erratum_is_written_as_latex(erratum_folder, tmp_path):
    source = (erratum_folder / "erratum.tex").read_text(encoding="ascii")
    assert r"$Y_k=T_k^{-1}B_k,\quad \bar{U}_k=I+B_k^H\tilde{V}_k^{-1}B_k," in source
    assert r"Corrected: $\hat{H}_k^H(Q-X_kX_k^H)\hat{H}_k$" in source
    assert r"\item \textbf{Eq. (45d).} Transpose B on the right side." in source
    if shutil.which("pdflatex"):
        shutil.copy(erratum_folder / "erratum.tex", tmp_path)
        subprocess.run(["pdflatex", "-halt-on-error", "erratum"], cwd=tmp_path, check=True)
        assert b"Overfull" not in (tmp_path / "erratum.log").read_bytes()


def test_an_edited_erratum_is_not_replaced(erratum_folder, tmp_path):
    folder = shutil.copytree(erratum_folder, tmp_path / "out")
    (folder / "erratum.tex").write_text("the authors' own version")
    assert main(["--out", str(folder), "--only", "erratum"]) == 2


def test_only_the_paper_profile_runs_the_slow_findings_unasked():
    in_paper = set(pipeline.run_by_default(Setting(PAPER)))
    in_standard = set(pipeline.run_by_default(Setting(STANDARD)))
    assert in_paper - in_standard == set(SLOW_FINDINGS)


def test_the_slow_findings_run_on_request(tmp_path):
    scenario = tmp_path / "small.toml"
    scenario.write_text("L = 2\nR = 1\nK = 2\nMb = 2\nMu = 1\nN = 4\n")
    status, results = run_quick(tmp_path / "out", "--scenario", scenario, "--only", *SLOW_FINDINGS)
    assert status == 0
    findings = {section["id"]: section for section in results["exhibits"]}
    assert set(findings) == set(SLOW_FINDINGS)
    assert findings["irs-map"]["data"]["cells"]
    assert findings["baselines"]["data"]["rows"]


def test_a_users_channels_get_checks_and_rates_but_no_claims(tmp_path, data):
    status, results = run_quick(tmp_path, "--channels", data / "octave" / "channels.mat")
    assert status == 0
    assert results["claims"] == []
    assert {"p3-kkt", "aso-survey", "symbols"} <= {check["id"] for check in results["checks"]}
    assert all(entry["mean_rate"] > 1 for entry in results["exhibits"][0]["data"])


@pytest.mark.parametrize(
    ("solver", "outcome", "exit_status"),
    [("feasible", "pass", 0), ("too_much_power", "fail", 1), ("no_design", "fail", 1)],
)
def test_a_users_solver_passes_only_with_feasible_designs(
    tmp_path, monkeypatch, solver, outcome, exit_status
):
    monkeypatch.chdir(tmp_path)
    module = tmp_path.name
    (tmp_path / f"{module}.py").write_text(SOLVERS)
    status, results = run_quick(tmp_path / "out", "--solver", f"{module}:{solver}", "--draws", 2)
    assert [check["status"] for check in results["checks"]] == [outcome, outcome]
    assert status == exit_status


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
    files = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert files == {"report.html": "earlier"}
