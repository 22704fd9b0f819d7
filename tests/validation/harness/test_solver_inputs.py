"""When a user's solver runs again, when its calls may overlap, and what ends with it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from refimpl import InputError, InputWarning
from tests.support.studies import posix_only, start, study_file, wait_for_saved
from tests.validation.harness.test_user_solvers import gone
from validation import run_study
from validation.harness.user_code import folders
from validation.harness.user_code.effects import STARTS
from validation.harness.user_code.user_solver import end_all_solvers, find_solver
from validation.study import api
from validation.study.execution import ledger

SMALL = {"L": 2, "R": 1, "K": 2, "N": 4}
PREAMBLE = """
import os, shutil, subprocess, sys, tempfile, time
import numpy as np

def scaled(scale):
    return np.full((2, 2, 4, 1), float(scale)), np.ones(4)
"""
# Python hears nothing of what the C library opens.
THROUGH_C = """
import ctypes
libc = ctypes.CDLL(None)

def c_read(name):
    text, descriptor = ctypes.create_string_buffer(64), libc.open(name.encode(), os.O_RDONLY)
    libc.read(descriptor, text, 63)
    libc.close(descriptor)
    return text.value

def c_write(name, text):
    descriptor = libc.creat(name.encode(), 0o644)
    libc.write(descriptor, text.encode(), len(text))
    libc.close(descriptor)
"""
COPYING = """
def design(c, t):
    with tempfile.TemporaryDirectory() as folder, tempfile.NamedTemporaryFile():
        copy = shutil.copy(DATA, folder)
        return scaled(np.loadtxt(copy))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder of its own, and leave out the report, which takes most of a run's time."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(api, "publish", lambda results, *_: api.as_stored(results))


def write_solver(code, name="mine.py"):
    Path(name).write_text(PREAMBLE + code)


def run(schemes=("mine:design",), draws=2, jobs=1, **more):
    study = {"schemes": schemes, "draws": draws, "scenario": SMALL, "figures": []}
    sweep = {"sweep": more.pop("sweep", None)}
    return run_study(study | sweep, "out", jobs, **more)


def computed(study):
    assert [row["message"] for row in study.rows if row["message"]] == []
    return study.results["study"]["computed"]


def rates(study):
    return [row["rate"] for row in study.rows]


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ("scale.txt", COPYING),
        ("../scale.txt", COPYING),
        pytest.param(
            "scale.txt", THROUGH_C + "design = lambda c, t: scaled(c_read(DATA))", marks=posix_only
        ),
    ],
    ids=["a copy", "a copy from outside", "through C"],
)
def test_results_follow_a_data_file_however_it_is_read(data, code, capsys):
    write_solver(f"DATA = {data!r}\n{code}")
    Path(data).write_text("0.01")
    first = run()
    assert computed(run()) == 0
    Path(data).write_text("0.02")
    edited = run()
    assert computed(edited) == 2
    assert rates(first)[0] < rates(edited)[0]
    said = capsys.readouterr().err
    assert "scale.txt changed, so mine:design runs again" in said
    assert said.count("2 saved results of mine:design were reused") == 1
    assert "one draw at a time" not in said


@posix_only
def test_a_link_brings_an_outside_folder_among_the_inputs(tmp_path):
    (tmp_path / "models").mkdir()
    Path("link").symlink_to(tmp_path / "models")
    write_solver("design = lambda c, t: scaled(0.01 + 0.01 * len(os.listdir('../models')))")
    first = run()
    (tmp_path / "models" / "newest.h5").touch()
    assert rates(first)[0] < rates(run())[0]


def test_more_draws_points_and_schemes_reuse_finished_work():
    write_solver("design = lambda c, t: scaled(0.01)")
    run(sweep={"p_max": [1]})
    write_solver("design = lambda c, t: scaled(0.02)", "other.py")
    Path("notes.md").write_text("A document is no input.")
    Path(".git").mkdir()
    Path(".git/index").write_text("Nor is a hidden folder.")
    more = run(["mine:design", "other:design", "mrt"], 3, sweep={"p_max": [1, 2]})
    assert computed(more) == 3 * 3 * 2 - 2


def test_a_command_and_a_script_with_another_import_path_share_their_results(monkeypatch):
    write_solver("design = lambda c, t: scaled(0.01)")
    Path("scripts").mkdir()
    Path("scripts/data.txt").touch()
    run()
    monkeypatch.syspath_prepend("scripts")
    assert computed(run()) == 0


def test_an_edited_module_and_a_new_file_are_named(capsys):
    write_solver("design = lambda c, t: scaled(0.02 if os.path.exists('louder') else 0.01)")
    run()
    Path("louder").touch()
    assert computed(run()) == 2
    assert "louder appeared, so mine:design runs again" in capsys.readouterr().err
    write_solver("design = lambda c, t: scaled(0.03)")
    assert computed(run()) == 2
    assert "mine.py changed, so mine:design runs again" in capsys.readouterr().err


@posix_only
@pytest.mark.filterwarnings("ignore:.*cannot tell all that it reads")
def test_a_wrapper_that_leaves_files_behind_is_reused_and_follows_a_named_folder(tmp_path, capsys):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "scale").write_text("0.01")
    Path("diary.txt").write_text("from an earlier day")
    write_solver(
        "def design(c, t):\n"
        "    script = 'date +%N >> diary.txt; date +%N > step_$$.txt; cat $0/scale > answer.txt'\n"
        "    script += '; date +%N >> $0/trace.txt'\n"
        "    np.save('../lib/in.npy', c.D)\n"
        "    subprocess.run(['sh', '-c', script, '../lib'])\n"
        "    return scaled(np.loadtxt('answer.txt'))"
    )
    assert [computed(run(draws=draws)) for draws in (2, 3, 3)] == [2, 1, 0]
    assert re.search("We take .*diary.txt for what a solver writes", capsys.readouterr().err)
    (tmp_path / "lib" / "scale").write_text("0.02")
    assert computed(run(draws=3)) == 3


@posix_only
@pytest.mark.parametrize("power", [1, 2], ids=["from the first call", "only later"])
def test_calls_that_share_a_file_through_c_never_mix_their_draws(power, capsys):
    write_solver(
        THROUGH_C + "def design(c, t):\n"
        "    scale = 0.01 * (1 + abs(c.D).sum() * 1e6 % 1)\n"
        f"    if c.p_max[0] != {power}: return scaled(scale)\n"
        "    c_write('in.txt', repr(float(scale)))\n"
        "    time.sleep(0.05)\n"
        "    assert float(c_read('in.txt')) == scale\n"
        "    return scaled(scale)"
    )
    assert computed(run(draws=6, jobs=2, sweep={"p_max": [1, 2]})) == 12
    assert "one draw at a time" in capsys.readouterr().err
    assert computed(run(draws=6, sweep={"p_max": [1, 2]})) == 0


def edits_during(call, name):
    """Return a solver in which one call stands for a user who saves a file during the run."""
    Path(name).write_text("0.01")
    return (
        THROUGH_C + "calls = []\n"
        "def design(c, t):\n"
        "    calls.append(np.loadtxt('scale.txt'))\n"
        f"    if len(calls) == {call} and c_read({name!r}) == b'0.01':\n"
        f"        c_write({name!r}, '0.02')\n"
        "    return scaled(calls[-1])"
    )


@posix_only
@pytest.mark.parametrize("call", [1, 2])
def test_an_edit_of_its_data_during_the_run_is_refused_and_the_run_is_not_reused(call):
    write_solver(edits_during(call, "scale.txt"))
    with pytest.raises(InputError, match="scale.txt changed during the run"):
        run(draws=3)
    if call == 2:
        Path("scale.txt").write_text("0.01")  # Undoing the edit does not bring the first draw back.
    assert computed(run(draws=1)) == 1


@posix_only
def test_an_edit_of_another_file_during_the_run_only_keeps_it_from_being_reused():
    Path("scale.txt").write_text("0.01")
    write_solver(edits_during(2, "other.txt"))
    with pytest.warns(InputWarning, match="other.txt changed while mine:design ran"):
        assert computed(run(draws=3)) == 3
    assert [computed(run(draws=3)) for _ in range(2)] == [3, 0]


@pytest.mark.parametrize(
    ("code", "recomputed"),
    [
        ("design = lambda c, t: scaled(0.01)", 0),
        ("import script\ndesign = lambda c, t: scaled(script.SCALE)", 2),
        ("design = lambda c, t: scaled(__import__('script').SCALE)", 2),
    ],
    ids=["never", "at the top", "when called"],
)
def test_the_calling_script_is_an_input_only_if_the_solver_imports_it(
    monkeypatch, code, recomputed
):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", "script.py", raising=False)
    write_solver(code)
    Path("script.py").write_text("SCALE = 0.01")
    run()
    Path("script.py").write_text("SCALE = 0.02")
    assert computed(run()) == recomputed


def test_nothing_is_reused_where_there_are_too_many_files_to_watch(monkeypatch, capsys):
    for module in (folders, ledger):
        monkeypatch.setattr(module, "MOST_FILES", 0)
    write_solver("design = lambda c, t: scaled(0.01)")
    assert [computed(run()) for _ in range(2)] == [2, 2]
    assert "too many to watch" in capsys.readouterr().err


def test_our_outputs_are_no_inputs_even_beside_the_solver():
    ours = ["report.html", "results.json", "draws.csv", "figures/rate.csv", "checkpoint.sqlite"]
    ours += ["trip/export.json", "trip/points.csv", "trip/channels_0.mat"]
    theirs = ["data.csv", ".hidden.h5", "trip/model.mat", "other/results.json"]
    for name in map(Path, ours + theirs):
        name.parent.mkdir(exist_ok=True)
        name.touch()
    assert set(folders.files_under([os.getcwd()])) == set(map(os.path.abspath, theirs))


def test_a_solver_gets_its_own_module_called_validation():
    Path("validation.py").write_text("SCALE = 0.01")
    write_solver("import validation\ndesign = lambda c, t: scaled(validation.SCALE)")
    first = run()
    Path("validation.py").write_text("SCALE = 0.02")
    assert rates(first)[0] < rates(run())[0]


def test_getting_our_kernels_ready_counts_towards_neither_its_time_nor_its_limit():
    """The delay stands for a compilation: Numba holds the same lock when it loads a kernel."""
    write_solver(
        "import refimpl\n"
        "from numba.core import event\n"
        "class Delay(event.Listener):\n"
        "    seconds = 1.5\n"
        "    def on_start(self, _): pass\n"
        "    def on_end(self, _): time.sleep(self.seconds); self.seconds = 0\n"
        "event.register('numba:compiler_lock', Delay())\n"
        "def design(c, t):\n"
        "    time.sleep(0.05)\n"
        "    return refimpl.solve(c, 'accelerated', t, max_iter=1)"
    )
    study = run(draws=1, time_limit=1.2)
    assert computed(study) == 1
    assert 0.05 <= study.rows[0]["seconds"] < 1.2


def test_a_solver_built_on_ours_and_on_libraries_runs_in_parallel(capsys):
    write_solver(
        "def design(c, t):\n"
        "    import h5py, refimpl\n"
        "    return refimpl.solve(c, 'accelerated', t, max_iter=1)"
    )
    run()
    assert "one draw at a time" not in capsys.readouterr().err


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_programs_that_a_solver_starts_end_with_the_study_and_no_others(tmp_path, jobs):
    write_solver(
        "def design(c, t):\n"
        "    apart = subprocess.Popen(['sleep', '60'], start_new_session=True)\n"
        f"    script = f'sleep 60 & echo $! {{apart.pid}} >> {tmp_path}/ids'\n"
        "    subprocess.run(script, shell=True)\n"
        "    return scaled(0.01)"
    )
    with subprocess.Popen([shutil.which("sleep"), "60"]) as bystander:
        try:
            run(draws=4, jobs=jobs, parallel_safe=True)
            assert bystander.poll() is None
        finally:
            bystander.kill()
    ids = [int(word) for word in (tmp_path / "ids").read_text().split()]
    assert len(ids) == 8
    assert all(gone(process) for process in psutil.process_iter() if process.pid in ids)


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_programs_end_too_when_the_study_is_killed(tmp_path, jobs):
    write_solver(
        "def design(c, t):\n"
        f"    subprocess.run('sleep 60 & echo $! >> {tmp_path}/ids', shell=True)\n"
        "    time.sleep(0.1)\n"
        "    return scaled(0.01)"
    )
    path = study_file(Path.cwd(), '"mine:design"', draws=100)
    with start(path, "--jobs", jobs, "--parallel-safe") as study:
        wait_for_saved(Path.cwd(), 4)
        study.kill()
        ids = [int(word) for word in (tmp_path / "ids").read_text().split()]
        assert len(ids) >= 4
        assert all(gone(process) for process in psutil.process_iter() if process.pid in ids)


def test_what_windows_and_macos_need_is_in_place(worked):
    write_solver(
        "def design(c, t):\n"
        "    assert os.environ['VECLIB_MAXIMUM_THREADS'] == '1'\n"
        "    sys.audit('_winapi.CreateProcess', None, 'octave solver.m', None)"
    )
    reply = find_solver("mine:design", [os.getcwd()])(worked[0], "coherent")
    end_all_solvers()
    assert reply.effects.kind == STARTS


def test_a_script_that_names_itself_as_the_solver_does_not_start_without_end():
    write_solver("import validation\nvalidation.run_study({'schemes': ['mine:design']})")
    with pytest.raises(InputError, match="cannot be imported.*Give the function itself"):
        run()
