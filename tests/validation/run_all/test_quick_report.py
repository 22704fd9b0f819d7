"""The whole main report in the quick profile. It is written once, and each test reads one part."""

import copy
import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pytest
from pypdf import PdfReader

from tests.support.reports import html_in, results_in, run_quick
from validation.cases.profiles import QUICK
from validation.checks import CHECKS
from validation.run_all.findings import SLOW_FINDINGS
from validation.run_all.letter import letter


class Report(NamedTuple):
    folder: Path
    status: int
    results: dict
    warnings: str


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The command runs in a process of its own, so that its workers' warnings are seen too."""
    folder = tmp_path_factory.mktemp("quick")
    options = ["--profile", "quick", "--jobs", "2", "--out", folder]
    command = [sys.executable, "-m", "validation.run_all", *options]
    process = subprocess.run(command, capture_output=True, text=True)
    assert (folder / "results.json").exists(), process.stderr
    return Report(folder, process.returncode, results_in(folder), process.stderr)


@pytest.fixture(scope="module")
def pages(report):
    """The text of the PDF's first eight pages, each on one line."""
    first_pages = PdfReader(report.folder / "report.pdf").pages[:8]
    return [" ".join(page.extract_text().split()) for page in first_pages]


def test_the_run_succeeds_and_writes_schema_1(report):
    assert report.status == 0
    assert report.results["schema"] == 1


def test_our_own_studies_give_no_warning_about_streams(report):
    assert "streams: the default" not in report.warnings


def test_every_check_passes_within_its_tolerance(report):
    checks = report.results["checks"]
    assert {check["status"] for check in checks} == {"pass"}
    assert all(check["measured"] <= check["tolerance"] for check in checks)


def test_every_planted_fault_is_caught(report):
    planted_faults = report.results["checks"][-1]
    assert all(planted_faults["data"]["caught_by"].values())


def test_every_claim_is_tested_without_an_error(report):
    claims = report.results["claims"]
    assert len({claim["id"] for claim in claims}) == 28
    assert not any(claim["error"] for claim in claims)


def test_so_few_draws_settle_no_claim_about_the_simulations(report):
    verdicts = {claim["verdict"] for claim in report.results["claims"] if claim["simulated"]}
    assert verdicts == {"inconclusive"}


def test_all_of_the_manuscripts_figures_are_drawn(report):
    assert len(report.results["figures"]) == 8


def test_the_figures_and_the_claims_draw_the_profiles_number_of_errors(report):
    """If their numbers differed, they could not share designs, and many would be computed twice."""
    with closing(sqlite3.connect(report.folder / "checkpoint.sqlite")) as checkpoint:
        records = [json.loads(text) for (text,) in checkpoint.execute("SELECT record FROM draws")]
    counts = {len(record["realised"]) for record in records}
    assert counts == {QUICK.error_samples}


def test_every_panel_is_exported_with_its_data(report):
    images = {path.stem for path in report.folder.glob("figures/*.svg")}
    tables = {path.stem for path in report.folder.glob("figures/*.csv")}
    assert images
    assert images == tables


def test_the_letter_gives_this_runs_counts(report, pages):
    false_claims = sum(claim["grade"] == "false" for claim in report.results["claims"])
    assert f"All {len(CHECKS) + 1} checks passed" in pages[0]  # One more plants the faults.
    assert f"{false_claims} are false" in pages[0]


def test_the_letter_opens_with_the_manuscript_and_the_judgement(pages):
    page = pages[0]
    assert page.index("arXiv:2201.09685") < page.index("Overall judgement") < 500
    assert "mixes two signal models" in page


def test_the_letter_is_one_page_of_at_most_550_words(pages):
    assert "How far our own code is checked" in pages[0]
    assert len(pages[0].split()) <= 550


def test_the_letter_names_only_the_errors_that_the_run_has_shown(report):
    results = copy.deepcopy(report.results)
    for claim in results["claims"]:
        if claim["cause"] == "two-models":
            claim["grade"] = "holds"
    words = str(letter(results, ""))
    assert "shows one error" in words
    assert "Eq. (21) has U" in words
    assert "mixes two signal models" not in words
    assert "major revision" not in words


def test_the_letter_warns_of_a_failed_check(report):
    results = copy.deepcopy(report.results)
    results["checks"][0]["status"] = "fail"
    assert "do not rely on the findings" in str(letter(results, ""))


def test_the_letter_uses_no_ids(report, pages):
    # An id of one word, such as "complexity", is also plain English.
    ids = [claim["id"] for claim in report.results["claims"] if "-" in claim["id"]]
    assert [claim_id for claim_id in ids if claim_id in pages[0]] == []


def test_page_two_has_a_sentence_on_every_claim(report, pages):
    def letters_of(words):
        return re.sub("[^a-z]", "", words)

    for claim in report.results["claims"]:
        assert letters_of(claim["in_brief"]) in letters_of(pages[1])


def test_pages_three_and_four_have_the_four_cross_checks(pages):
    for subject in ("CVXPY", "KKT", "Monte Carlo", "SDR"):
        assert subject in pages[2] + pages[3]


def test_the_erratum_follows_them(pages):
    assert pages[4].startswith("Erratum")


def test_the_contents_and_our_assumptions_come_next(pages):
    (contents,) = [page for page in pages[5:] if page.startswith("Contents")]
    assert "Our assumptions" in contents


def test_the_slow_findings_are_left_out(report):
    findings = {section["id"] for section in report.results["exhibits"]}
    assert "printed-algorithm" in findings
    assert findings.isdisjoint(SLOW_FINDINGS)


def test_the_report_uses_the_fields_words(report):
    assert not re.search(r"\b(mend(ed|ing)|slips?)\b", html_in(report.folder), re.IGNORECASE)


def test_the_html_loads_nothing_and_runs_no_script(report):
    html = html_in(report.folder)
    targets = re.findall(r'(?:src|href)="([^"]*)', html)
    assert all(target.startswith(("data:", "#")) for target in targets)
    assert "<script" not in html


def test_every_link_in_the_html_leads_somewhere(report):
    html = html_in(report.folder)
    linked = set(re.findall('href="#([^"]*)', html))
    anchors = set(re.findall(' id="([^"]*)', html))
    assert linked <= anchors


def test_a_part_gives_the_same_numbers_alone_and_on_one_worker(report, tmp_path):
    _, alone = run_quick(tmp_path, "--only", "symbols", "p2-equivalent", "convergence")
    for kind, numbers in (("checks", "measurements"), ("claims", "tests"), ("figures", "rows")):
        (part,) = alone[kind]
        in_whole_run = {entry["id"]: entry for entry in report.results[kind]}
        assert part[numbers] == in_whole_run[part["id"]][numbers]
