import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from validation.cases.networks import Setting
from validation.cases.profiles import PROBE
from validation.checks import CHECKS
from validation.checks.framework.running import run_check
from validation.checks.planted_faults.fault_detection import PLANTED
from validation.study.schemes import SCHEMES

ROOT = Path(__file__).parents[1]
IDS = {check.id for check in CHECKS}


def rows(page):
    lines = (ROOT / "docs" / page).read_text(encoding="utf-8").splitlines()
    return [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")]


EQUATIONS = [row for row in rows("equations.md") if row[0] != "Equation"]


@pytest.mark.parametrize("row", EQUATIONS, ids=lambda row: row[2])
def test_each_equation_names_a_function_that_its_checks_run(row):
    found = pkgutil.resolve_name(f"refimpl.{row[2].strip('`')}")
    code = getattr(found, "draw", found).__code__
    named = re.findall("`(.*?)`", row[3])
    assert set(named) <= IDS

    class ReachedError(BaseException):
        pass

    def watch(frame, event, _):
        if frame.f_code is code:
            raise ReachedError

    for check in (check for check in CHECKS if check.id in named):
        with pytest.raises(ReachedError):
            try:
                sys.setprofile(watch)
                run_check(check, Setting(PROBE))
            finally:
                sys.setprofile(None)


def test_every_equation_and_algorithm_has_a_row():
    listed, numbers = " ".join(row[0] for row in EQUATIONS), set()
    for first, last in re.findall(r"\((\d+)\)(?:–\((\d+)\))?", listed):
        numbers |= set(range(int(first), int(last or first) + 1))
    assert numbers == set(range(1, 44))
    assert re.findall(r"Algorithm (\d)", listed) == ["1", "2", "3"]


def test_every_check_and_scheme_is_described():
    assert IDS | {PLANTED.id} <= {row[0].strip("`") for row in rows("checks.md")}
    described = " ".join(row[0] for row in rows("studies.md"))
    assert all(f"`{re.sub('[2-4]bit', '1bit', name)}`" in described for name in SCHEMES)


def test_the_students_script_shows_the_failure_and_the_mend():
    script = ROOT / "docs" / "printed_algorithm.py"
    source = script.read_text(encoding="utf-8")
    assert re.findall(r"^(?:import|from) (\w+)", source, re.MULTILINE) == ["numpy"]
    assert len(source.splitlines()) <= 100
    output = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    _, printed, mended = np.loadtxt(output.stdout.splitlines()[1:]).T
    assert printed[0] == mended[0]
    assert np.diff(printed).min() < -0.5
    assert np.diff(mended).min() >= 0
    assert mended[-1] > 2 * printed.max()
