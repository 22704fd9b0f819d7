import json
import os
import subprocess
import sys
import time

import psutil
import pytest

import refimpl
from tests.support.studies import lines, run_here, study_file
from validation import run_all
from validation.harness.hosts import processes
from validation.harness.user_code.user_solver import close_solvers, find_solver
from validation.published.networks import draw_seed
from validation.study import main

DESIGN = "np.full((2, 2, 4, 2), SCALE), np.ones(4)"
IMPORTS = {
    "at the top": f"from helper import SCALE\ndef design(c, t):\n    return {DESIGN}",
    "when called": (
        f"def design(c, t):\n    SCALE = __import__('hel' + 'per').SCALE\n    return {DESIGN}"
    ),
    "by its path": (
        "import runpy\ndef design(c, t):\n    SCALE = runpy.run_path('helper.py')['SCALE']\n"
        f"    return {DESIGN}"
    ),
}


def solver_study(folder, code, schemes='"mine:design"', draws=2):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(f"import os, time\nimport numpy as np\n{code}\n", "utf-8")
    path = study_file(folder, schemes, draws, figures=())
    path.write_text(path.read_text().replace("0.5, 1", "1"))
    return path


@pytest.mark.parametrize("how", IMPORTS)
def test_results_follow_a_helper_in_the_current_folder(tmp_path, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    path, helper = solver_study(tmp_path / "study", IMPORTS[how]), tmp_path / "helper.py"
    runs = []
    for scale in (0.01, 0.02, 0.01):
        helper.write_text(f"SCALE = {scale}")
        os.utime(helper, (1e9, 1e9))  # the same size and time would let a stale .pyc pass
        runs.append(run_here(path))
    first, edited, restored = (run["rows"][0]["rate"]["mean"] for run in runs)
    assert [run["computed"] for run in runs] == [2, 2, 0]
    assert restored == first < edited


def test_an_edit_during_the_run_is_refused(tmp_path, capsys):
    edit = "os.rename(__file__ + '.new', __file__) if os.path.exists(__file__ + '.new') else 0"
    path = solver_study(
        tmp_path, f"SCALE = 0.01\ndef design(c, t):\n    {edit}\n    return {DESIGN}"
    )
    (tmp_path / "mine.py.new").write_text("def design(c, t): pass")
    assert main([str(path), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 2
    assert "mine.py changed during the run" in capsys.readouterr().err
    assert not (tmp_path / "out" / "results.json").exists()


def test_code_that_a_solver_generates_is_not_its_source(tmp_path):
    code = (
        "import runpy, tempfile\ndef design(c, t):\n"
        "    with tempfile.TemporaryDirectory() as folder:\n"
        "        with open(folder + '/made.py', 'w') as file: file.write('SCALE = 0.01')\n"
        "        SCALE = runpy.run_path(file.name)['SCALE']\n"
        f"    return {DESIGN}"
    )
    assert run_here(solver_study(tmp_path, code))["rows"][0]["rate"]["samples"] == 2


FATES = f"""
SCALE = 0.01
def design(c, t):
    print("θ")
    os.write(1, b"from compiled code")
    fate = FIRST_ENTRIES.index(c.D.flat[0]) - 1
    if fate == 0: os.abort()
    if fate == 1: os._exit(0)
    if fate == 2: time.sleep(1000)
    return {DESIGN}
"""


def test_a_crash_an_exit_and_a_hang_each_cost_one_draw_on_any_number_of_jobs(tmp_path, capfd):
    scenario, found = refimpl.Scenario(L=2, R=1, K=2, N=4), []
    entries = [complex(scenario.draw(draw_seed(0, draw)).D.flat[0]) for draw in range(5)]
    code = f"FIRST_ENTRIES = {entries}{FATES}"
    for jobs in ("1", "2"):
        path = solver_study(tmp_path / jobs, code, '"mrt", "mine:design"', 5)
        rows = run_here(path, "--time-limit", "1", "--jobs", jobs)["rows"]
        found.append([(r["draw"], r["rate"], r["message"]) for r in lines(path.parent)])
    assert found[0] == found[1]
    failed = [int(draw) for draw, _, message in found[0] if message]
    assert rows[1]["failed_draws"] == failed == [1, 2, 3]
    assert (rows[0]["rate"]["samples"], rows[1]["rate"]["samples"]) == (5, 2)
    causes = {message for *_, message in found[0] if message}
    assert len(causes) == 3
    assert {
        "the solver's process exited with status 0",
        "no answer within the time limit of 1 s",
    } < causes
    shown = capfd.readouterr().out
    assert "θ" in shown
    assert f"draw {failed[0]}, {failed[1]}" in shown


def test_run_all_survives_a_solver_that_exits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "import os, refimpl\n"
        "def design(c, t): return os._exit(0) if c.L > 1 else "
        "refimpl.solve(c, max_iter=0, backend='reference')"
    )
    words = ["--solver", "mine:design", "--draws", "1", "--jobs", "1", "--time-limit", "30"]
    assert run_all.main([*words, "--out", "out"]) == 1
    feasibility, optima = json.loads((tmp_path / "out" / "results.json").read_text())["checks"]
    assert (feasibility["status"], optima["status"]) == ("fail", "pass")
    assert "scenario 1, coherent" in json.dumps(feasibility["blocks"])


def test_a_solver_that_dies_on_import_is_bad_input(tmp_path):
    (tmp_path / "mine.py").write_text("import os\nos._exit(3)")
    with pytest.raises(refimpl.InputError, match="cannot be imported.*status 3"):
        find_solver("mine:design", [str(tmp_path)])


def gone(process):
    for _ in range(200):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def test_the_time_limit_ends_what_the_solver_started(tmp_path, worked):
    (tmp_path / "mine.py").write_text(
        "import subprocess, sys, pathlib\n"
        "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)'])\n"
        "pathlib.Path('pid').write_text(str(child.pid))\n"
        "def design(c, t): child.wait()"
    )
    solver = find_solver("mine:design", [str(tmp_path)], 0.2)
    child = psutil.Process(int((tmp_path / "pid").read_text()))
    assert "time limit" in solver(worked[0], "coherent").failure
    close_solvers()
    assert gone(child)


def test_a_worker_ends_with_its_parent_though_its_parent_id_stays():
    """As on Windows: the process that is watched is not what getppid reports."""
    parent = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    program = (
        f"import time, {processes.__name__} as p; p.exit_with({parent.pid}); print(flush=True); "
        "time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        assert worker.poll() is None
        parent.kill()
        parent.wait()
        assert worker.wait(10) == 1
