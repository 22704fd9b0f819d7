import csv
import json
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
from distributed import Client

import refimpl
from validation.study import keys, main
from validation.study.schemes import SCHEMES, SolverSettings
from validation.study.tasks import Cell, Task, evaluate

SMALL = "[scenario]\nL = 2\nR = 1\nK = 2\nN = 4\n"
SLOW_SOLVER = """
import time
import numpy as np

def design(channels, transmission):
    time.sleep(0.03)
    return 1e-2 * np.random.rand(2, 2, 4, 2), np.ones(4)
"""
DRAWS = 40


def study_file(folder, schemes='"rjd", "accelerated", "slow:design"', draws=DRAWS, more=""):
    (folder / "slow.py").write_text(SLOW_SOLVER)
    path = folder / "study.toml"
    path.write_text(
        f"schemes = [{schemes}]\ndraws = {draws}\nfigures = "
        f'["rate"]\n{more}\n{SMALL}[sweep]\nalpha = [0.5, 1]\n'
    )
    return path


def start(path, *words, **settings):
    command = [sys.executable, "-m", "validation.study", path, "--out", path.parent / "out", *words]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **settings
    )


def finish(process, status=0):
    message = process.communicate(timeout=200)[1]
    assert process.returncode == status, message
    return message


def lines(folder):
    with (folder / "out" / "draws.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def rates(folder):
    return [(line["alpha"], line["scheme"], line["draw"], line["rate"]) for line in lines(folder)]


def summary(folder):
    return json.loads((folder / "out" / "results.json").read_text())["study"]


def wait_for_saved(folder, count):
    for _ in range(3000):
        try:
            with closing(
                sqlite3.connect(f"file:{folder}/out/checkpoint.sqlite?mode=ro", uri=True)
            ) as db:
                if db.execute("SELECT count(*) FROM draws").fetchone()[0] >= count:
                    return
        except sqlite3.OperationalError:
            pass
        time.sleep(0.05)
    pytest.fail("the study saved nothing")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-job")
    finish(start(study_file(folder), "--jobs", "1"))
    assert len({rate for *_, rate in rates(folder)}) > 200
    return rates(folder)


def test_two_jobs_give_the_same_rates_and_keep_a_second_run_out(tmp_path, expected, capsys):
    path = study_file(tmp_path)
    first = start(path, "--jobs", "2")
    wait_for_saved(tmp_path, 1)
    first.send_signal(signal.SIGSTOP)
    try:
        assert main([str(path), "--out", str(tmp_path / "out")]) == 2
    finally:
        first.send_signal(signal.SIGCONT)
    assert "another run" in capsys.readouterr().err
    finish(first)
    assert rates(tmp_path) == expected


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes(tmp_path, expected, stop, status):
    path = study_file(tmp_path)
    process = start(
        path, "--jobs", "2", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for_saved(tmp_path, 20)
    process.send_signal(stop)
    assert "Traceback" not in finish(process, status)
    finish(start(path, "--jobs", "1"))
    assert 0 < summary(tmp_path)["computed"] <= len(expected) - 20
    assert rates(tmp_path) == expected


def test_a_full_disk_loses_nothing(tmp_path, expected):
    path = study_file(tmp_path)
    limited = start(
        path,
        "--jobs",
        "1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert "Finished work is kept" in finish(limited, 2)
    finish(start(path, "--jobs", "1"))
    assert 0 < summary(tmp_path)["computed"] < len(expected)
    assert rates(tmp_path) == expected


@contextmanager
def dask(*words):
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *words, *common], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rates(tmp_path, expected):
    contact = ["--scheduler-file", str(tmp_path / "scheduler.json")]
    worker = [
        "worker",
        *contact,
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        str(tmp_path),
    ]
    with (
        dask("scheduler", "--port", "0", *contact),
        dask(*worker) as doomed,
        dask(*worker),
        Client(scheduler_file=contact[1], timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        process = start(study_file(tmp_path), "--scheduler", client.scheduler.address)
        wait_for_saved(tmp_path, 20)
        doomed.kill()
        assert not (tmp_path / "out" / "draws.csv").exists()
        finish(process)
        assert len(client.nthreads()) == 1
    assert rates(tmp_path) == expected


def run_here(path):
    assert main([str(path), "--out", str(path.parent / "out"), "--jobs", "1"]) == 0
    return summary(path.parent)


def test_only_matching_results_are_reused(tmp_path, monkeypatch):
    assert run_here(study_file(tmp_path, '"rjd"', 3))["computed"] == 6
    assert run_here(study_file(tmp_path, '"rjd"', 5))["computed"] == 4
    assert run_here(study_file(tmp_path, '"rjd"', 5, "tol = 0.1"))["computed"] == 10
    monkeypatch.setattr(keys, "scheme_fingerprint", lambda scheme: "other solver code")
    assert run_here(study_file(tmp_path, '"rjd"', 5))["computed"] == 10


def test_editing_a_solver_or_its_helper_changes_its_key(tmp_path):
    (tmp_path / "edited.py").write_text("def design(c, t):\n    from edited_helper import x\n")
    solver, seen = keys.UserSolver("edited:design", (str(tmp_path),)), set()
    for value in (1, 2):
        (tmp_path / "edited_helper.py").write_text(f"x = {value}")
        seen.add(solver.fingerprint())
    assert len(seen) == 2


def test_failures_are_counted_and_text_stays_text(tmp_path):
    (tmp_path / "faulty.py").write_text(
        "import numpy as np\n"
        "def loud(c, t): return np.ones((2, 2, 4, 2)), np.ones(4)\n"
        "def broken(c, t): raise SystemExit('=gave up')\n"
    )
    path = study_file(tmp_path, '"rjd", "mrt", "faulty:loud", "faulty:broken"', 3)
    path.write_text(path.read_text() + '[labels]\nmrt = "=1+1"\n')
    rows = run_here(path)["rows"][:4]
    assert [(row["rate"]["samples"], row["infeasible"], row["errors"]) for row in rows] == [
        (3, 0, 0),
        (3, 0, 0),
        (0, 3, 0),
        (0, 0, 3),
    ]
    written = lines(tmp_path)
    assert [line["status"] for line in written[:12:3]] == ["ok", "ok", "infeasible", "error"]
    assert written[3]["label"] == "'=1+1"
    paired = [
        float(b["rate"]) - float(a["rate"]) for a, b in zip(written[:3], written[3:6], strict=True)
    ]
    assert rows[1]["difference"]["high"] == pytest.approx(
        np.mean(paired) + 4.302653 * np.std(paired, ddof=1) / 3**0.5, abs=1e-5
    )
    assert "gave up" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert {p.name for p in (tmp_path / "out" / "figures").iterdir()} == {
        "rate.pdf",
        "rate.svg",
        "rate.png",
    }


def test_a_channel_file_can_be_swept(tmp_path, data):
    shutil.copy(data / "v1" / "channels.mat", tmp_path)
    shutil.copy(data / "v1" / "study.toml", tmp_path)
    rows = run_here(tmp_path / "study.toml")["rows"]
    assert [row["rate"]["samples"] for row in rows] == [2] * 4
    assert rows[0]["rate"]["mean"] < rows[2]["rate"]["mean"]


def test_every_scheme_gives_a_feasible_design(transmission):
    scenario = refimpl.Scenario(L=2, R=1, K=2, N=4, p_max=(1, 10), kappa2=0.01)
    solver = SolverSettings(transmission, max_iter=3)
    records = {name: evaluate(Task(Cell(scenario, name, solver), 0)) for name in SCHEMES}
    assert {record["status"] for record in records.values()} == {"ok"}
    assert records["rjd"]["history"][0] == pytest.approx(records["mrt"]["rate"], abs=1e-6)
    assert (
        records["mrt"]["rate"] < records["random-phases"]["rate"] < records["upper-bound"]["rate"]
    )
    assert records["non-robust"]["rate"] < records["upper-bound"]["rate"]
    assert records["non-robust"]["history"] == records["upper-bound"]["history"]


def test_zero_forcing_nulls_interference_at_high_snr(transmission):
    channels = refimpl.Scenario(L=2, K=2, p_max=(1e6, 1e7)).draw()
    W, theta = SCHEMES["rzf"].design(channels, SolverSettings(transmission), (0,))
    F = refimpl.effective_channels(channels, theta)[0]
    own, leaked = (np.linalg.norm(F @ np.vstack(W[:, k])) for k in range(2))
    assert leaked < 1e-4 * own
