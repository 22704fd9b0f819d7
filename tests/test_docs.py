"""The docs against the code: what they name exists, and what exists is described."""

import pkgutil
import re
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from tests.support.paths import DOCS
from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks import CHECKS
from validation.checks.framework.running import run_check
from validation.checks.planted_faults.fault_detection import PLANTED
from validation.study.schemes import SCHEMES

STUDENTS_SCRIPT = DOCS / "printed_algorithm.py"
CHECKS_BY_ID = {check.id: check for check in CHECKS}


class Equation(NamedTuple):
    """A row of docs/equations.md."""

    numbers: str
    subject: str
    function: str
    checks: str


def table_rows(page):
    """Return the cells of each row of each table on a page."""
    lines = (DOCS / page).read_text(encoding="utf-8").splitlines()
    return [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")]


EQUATIONS = [
    Equation(*row) for row in table_rows("equations.md") if row[0].startswith(("(", "Algorithm"))
]


class ReachedError(BaseException):
    """Ends a check as soon as it calls the watched function. No `except Exception` stops it."""


def run_until_called(function, check):
    """Run a check, and raise ReachedError if it calls the function."""

    def watch(frame, event, _):
        if frame.f_code is function.__code__:
            raise ReachedError

    sys.setprofile(watch)
    try:
        run_check(check, Setting(PROBE))
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("equation", EQUATIONS, ids=lambda equation: equation.function)
def test_each_equation_names_a_function_that_its_checks_run(equation):
    function = pkgutil.resolve_name(f"refimpl.{equation.function.strip('`')}")
    for check_id in re.findall("`(.*?)`", equation.checks):
        with pytest.raises(ReachedError):
            run_until_called(function, CHECKS_BY_ID[check_id])


def test_every_equation_has_a_row():
    listed = " ".join(equation.numbers for equation in EQUATIONS)
    numbers = set()
    for first, last in re.findall(r"\((\d+)\)(?:–\((\d+)\))?", listed):  # "(3)" or "(3)–(5)"
        numbers.update(range(int(first), int(last or first) + 1))
    assert numbers == set(range(1, 44))


def test_every_algorithm_has_a_row():
    listed = " ".join(equation.numbers for equation in EQUATIONS)
    assert re.findall(r"Algorithm (\d)", listed) == ["1", "2", "3"]


def test_every_check_is_described():
    described = {row[0].strip("`") for row in table_rows("checks.md")}
    assert {*CHECKS_BY_ID, PLANTED.id} <= described


def test_every_scheme_is_described():
    described = " ".join(row[0] for row in table_rows("studies.md"))
    for name in SCHEMES:
        first_of_its_range = re.sub("[2-4]bit", "1bit", name)  # The page says "1bit … 5bit".
        assert f"`{first_of_its_range}`" in described


def test_the_students_script_is_short_and_needs_only_numpy():
    source = STUDENTS_SCRIPT.read_text(encoding="utf-8")
    assert re.findall(r"^(?:import|from) (\w+)", source, re.MULTILINE) == ["numpy"]
    assert len(source.splitlines()) <= 100


def test_the_students_script_shows_the_failure_and_the_correction():
    command = [sys.executable, STUDENTS_SCRIPT]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, printed, corrected = np.loadtxt(output.splitlines()[1:]).T
    assert printed[0] == corrected[0]
    assert np.diff(printed).min() < -0.5
    assert np.diff(corrected).min() >= 0
    assert corrected[-1] > 2 * printed.max()
