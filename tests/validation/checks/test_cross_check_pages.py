"""The two pages of cross-checks show the stored numbers, and say so when a check went wrong."""

import copy
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

from refimpl import Scenario
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks import CHECKS
from validation.checks.cross_checks import p3_against_cvxpy
from validation.checks.framework.running import run_check
from validation.checks.framework.subject import CORRECT, Subject
from validation.checks.planted_faults.faults import FAULTS
from validation.report import document as doc
from validation.report.render import render_pdf
from validation.run_all.cross_check_pages import CHECK_IDS, cross_check_pages
from validation.run_all.cross_check_pages.stored import with_digits

CHECK_BY_ID = {check.id: check for check in CHECKS}
SMALL = Scenario(L=2, R=1, K=2, N=4)
ONE_OF_EACH = replace(PROBE, small_cases=1, full_cases=1)


def stored_result(check_id, subject=CORRECT, scenario=SMALL):
    result = run_check(CHECK_BY_ID[check_id], Setting(ONE_OF_EACH, scenario=scenario), subject)
    result["command"] = f"python -m validation.run_all --seed 0 --only {check_id}"
    return json.loads(json.dumps(doc.plain(result), allow_nan=False))


@pytest.fixture(scope="module")
def checks():
    return {check_id: stored_result(check_id) for check_id in CHECK_IDS}


def pages(checks):
    return cross_check_pages(list(checks.values()))


def tables(checks):
    found = [block for block in pages(checks) if block["type"] == "table"]
    return [[[cell["text"] for cell in row] for row in table["rows"]] for table in found]


def leads(checks):
    return [block["lead"] for block in pages(checks) if block.get("lead")]


def value_of(cell):
    """Read a number such as −2.5×10⁻⁶ back."""
    text = cell.rstrip("%").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ","))
    if re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", cell):
        text = text.replace("×10", "e") if "×" in text else "1e" + text.removeprefix("10")
    return float(text)


def test_all_four_comparisons_pass_on_the_correct_code(checks):
    assert leads(checks) == ["Passed."] * 4
    assert pages(checks)[0]["anchor"] == "cross-checks"


def test_the_objectives_and_times_are_the_stored_ones(checks):
    problem = next(one for one in checks["p3-objective"]["data"]["problems"] if one["full_size"])
    closed_form, *solvers = tables(checks)[0][:3]
    assert value_of(closed_form[2]) == pytest.approx(problem["objective"], rel=1e-11)
    assert value_of(closed_form[4]) == pytest.approx(1e3 * problem["seconds"], rel=0.05)
    for row, answer in zip(solvers, problem["solvers"].values(), strict=True):
        assert value_of(row[2]) == pytest.approx(answer["objective"], rel=1e-11)
        assert value_of(row[3]) == pytest.approx(answer["difference"], rel=0.05, abs=0)
        assert value_of(row[4]) == pytest.approx(1e3 * answer["solver_seconds"], rel=0.05)


def test_the_residuals_are_the_stored_ones(checks):
    by_name = {entry["name"]: entry for entry in checks["p3-objective"]["measurements"]}
    rows = tables(checks)[1]
    assert len(rows) == 5
    for row in rows:
        for method, value, tolerance in (
            ("the closed form", 2, 3),
            ("SCS", 4, 6),
            ("CLARABEL", 5, 6),
        ):
            entry = by_name[f"{row[0].lower()} of {method}"]
            assert value_of(row[value]) == pytest.approx(entry["measured"], rel=0.05, abs=0)
            assert value_of(row[tolerance]) == pytest.approx(entry["tolerance"], abs=0)


def test_the_estimates_are_the_stored_ones_and_their_error_falls(checks):
    example = checks["expectation"]["data"]["example"]
    numbers = np.array([[value_of(cell) for cell in row[1:]] for row in tables(checks)[2]])
    analytic, estimate, standard_error = numbers.T[:3]
    np.testing.assert_allclose(analytic, example["analytic"], rtol=1e-3)
    np.testing.assert_allclose(estimate, example["estimate"], rtol=1e-3)
    np.testing.assert_allclose(standard_error, example["standard_error"], rtol=0.05)
    assert np.all(np.abs(analytic - estimate) < 6 * standard_error)
    assert np.all(standard_error < 0.05 * analytic)
    assert numbers[:, -1].mean() < numbers[:, 3].mean() / 5


def test_the_phase_methods_are_the_stored_ones(checks):
    phases = checks["discrete-gap"]["data"]["side_by_side"]["phases"]
    assert list(phases) == ["continuous", "1-bit", "2-bit"]
    records = [entry for methods in phases.values() for entry in methods.items()]
    for row, (method, record) in zip(tables(checks)[3], records, strict=True):
        assert row[1] == method
        assert value_of(row[2]) == pytest.approx(np.mean(record["objectives"]), rel=1e-5)
        if method != "Certified bound":
            assert value_of(row[3]) == pytest.approx(100 * np.mean(record["gaps"]), rel=0.05)


@pytest.mark.parametrize("check_id", CHECK_IDS)
def test_a_check_that_catches_its_fault_is_shown_as_failed(checks, check_id):
    fault = FAULTS[CHECK_BY_ID[check_id].catches[0]]
    assert "Failed." in leads(checks | {check_id: stored_result(check_id, fault)})


@pytest.mark.parametrize("check_id", CHECK_IDS)
def test_a_check_that_broke_off_is_shown_with_its_error(checks, check_id):
    broken = checks[check_id] | {"status": "fail", "error": "KeyError: 7", "data": {}}
    texts = [block.get("text", "") for block in pages(checks | {check_id: broken})]
    assert any("broke off with this error: KeyError: 7" in text for text in texts)


def test_terms_that_are_not_numbers_are_shown_as_failed(checks):
    def undefined(channels, design, transmission):
        return np.nan * CORRECT.error_terms(channels, design, transmission)

    result = stored_result("expectation", Subject(error_terms=undefined))
    assert leads(checks | {"expectation": result})[2] == "Failed."


def test_checks_that_did_not_run_are_said_not_to_have():
    assert set(leads({})) == {"Not run."}


def test_a_solver_that_says_optimal_is_failed_for_wrong_dual_variables(checks, monkeypatch):
    correct = p3_against_cvxpy.solve_precoders_conic

    def with_wrong_duals(squares, solver):
        answer = correct(squares, solver)
        return answer._replace(multipliers=1.01 * answer.multipliers)

    monkeypatch.setattr(p3_against_cvxpy, "solve_precoders_conic", with_wrong_duals)
    wrong = checks | {"p3-objective": stored_result("p3-objective")}
    assert leads(wrong)[:2] == ["Passed.", "Failed."]


def test_an_inaccurate_solve_is_reported(checks):
    flagged = copy.deepcopy(checks)
    flagged["p3-objective"]["data"]["problems"][0]["solvers"]["SCS"]["status"] = (
        "optimal_inaccurate"
    )
    assert "flagged none of" in str(pages(checks))
    assert "flagged 1 of" in str(pages(flagged))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"kappa2": 0}, "there is no channel error"), ({"R": 0}, "where its link is absent")],
)
def test_terms_that_a_scenario_lacks_are_explained(checks, change, words):
    result = stored_result("expectation", scenario=SMALL.replace(**change))
    assert words in str(pages(checks | {"expectation": result}))
    assert words not in str(pages(checks))


def test_the_last_line_repeats_all_the_checks(checks):
    command = f"python -m validation.run_all --seed 0 --only {' '.join(CHECK_IDS)}"
    assert pages(checks)[-1]["text"] == command


def test_the_comparisons_fill_two_pages(checks):
    pdf = render_pdf("A title, which takes up some of the spare room", pages(checks), {})
    assert len(PdfReader(io.BytesIO(pdf)).pages) == 2


@pytest.mark.parametrize(
    ("value", "written"),
    [(-1.5, "−1.500"), (0.000023, "0.00002300"), (9.99996, "10.00"), (2e-9, "2.000×10⁻⁹")],
)
def test_digits_are_kept_for_comparing_rows(value, written):
    assert with_digits(value, 4) == written
