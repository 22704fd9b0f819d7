import shutil
import signal
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from distributed import Client

import refimpl
from tests.support.studies import (
    SLOW_SOLVER,
    dask,
    finish,
    limited,
    lines,
    posix_only,
    rates,
    run_here,
    start,
    study_file,
    summary,
    wait_for_saved,
)
from validation import run_all
from validation.harness import fingerprint
from validation.harness.parallel import cluster
from validation.study import main
from validation.study.execution import checkpoint_keys
from validation.study.execution.tasks import Cell, Task, evaluate
from validation.study.schemes import SCHEMES, SolverSettings

bare_study = partial(study_file, figures=())


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-job")
    run_here(bare_study(folder))
    assert len({rate for *_, rate in rates(folder)}) > 200
    return rates(folder)


@posix_only
def test_two_jobs_give_the_same_rates_and_keep_a_second_run_out(tmp_path, expected, capsys):
    path = bare_study(tmp_path)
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


@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@posix_only
def test_a_stopped_run_resumes(tmp_path, expected, stop, status):
    path = bare_study(tmp_path)
    process = start(
        path, "--jobs", "2", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for_saved(tmp_path, 20)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in finish(process, status)
    run_here(path)
    assert 0 < summary(tmp_path)["computed"] <= len(expected) - 20
    assert rates(tmp_path) == expected


@posix_only
def test_a_full_disk_loses_nothing(tmp_path, expected):
    path = bare_study(tmp_path)
    process = start(
        path,
        "--jobs",
        "1",
        preexec_fn=limited("RLIMIT_FSIZE", 100_000),
    )
    assert "Finished work is kept" in finish(process, 2)
    run_here(path)
    assert 0 < summary(tmp_path)["computed"] < len(expected)
    assert rates(tmp_path) == expected


def test_only_matching_results_are_reused(tmp_path, monkeypatch):
    assert run_here(bare_study(tmp_path, '"rjd"', 3))["computed"] == 6
    assert run_here(bare_study(tmp_path, '"rjd"', 5))["computed"] == 4
    assert run_here(bare_study(tmp_path, '"rjd"', 5, "tol = 0.1"))["computed"] == 10
    monkeypatch.setattr(checkpoint_keys, "code_fingerprint", lambda: "other solver code")
    assert run_here(bare_study(tmp_path, '"rjd"', 5))["computed"] == 10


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
        "rate.csv",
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


def test_a_dask_cluster_through_its_misfortunes(tmp_path, expected, capsys, monkeypatch):
    contact = ["--scheduler-file", str(tmp_path / "scheduler.json")]
    worker = ["worker", *contact, "--no-nanny", "--local-directory", str(tmp_path), "--nthreads"]
    with (
        dask("scheduler", "--port", "0", *contact) as scheduler,
        dask(*worker, "1") as doomed,
        dask(*worker, "4") as threaded,
        Client(scheduler_file=contact[1], timeout=60) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        there = ["--scheduler", client.scheduler.address]
        path = study_file(tmp_path)
        process = start(path, *there)
        wait_for_saved(tmp_path, 20)
        doomed.kill()
        assert not (tmp_path / "out" / "draws.csv").exists()
        assert "has 4 threads" in finish(process)
        assert rates(tmp_path) == expected

        # The worker outlives an edit of the solver, and must not keep the old code.
        bare_study(tmp_path, '"slow:design"', 2)
        (tmp_path / "slow.py").write_text(SLOW_SOLVER.replace("1e-2", "0e-2"))
        assert run_here(path, *there)["rows"][1]["rate"]["mean"] == 0
        monkeypatch.chdir(tmp_path)
        (tmp_path / "slow.py").write_text("def design(c, t): raise ValueError('edited')")
        words = ["--solver", "slow:design", "--draws", "1", "--out", "solver", *there]
        assert run_all.main(words) == 1
        assert "ValueError: edited" in Path("solver/results.json").read_text()
        with monkeypatch.context() as patch:
            patch.setattr(fingerprint, "LOADED_CODE", "an upgrade")
            assert run_all.main(words) == 2
        assert "restart the workers" in capsys.readouterr().err

        process = start(bare_study(tmp_path, '"slow:design"', 5000), *there)
        wait_for_saved(tmp_path, len(expected) + 10)
        threaded.kill()
        assert any("has no workers" in line for line in process.stderr)
        scheduler.kill()
        assert "lost the Dask scheduler" in finish(process, 2)


def test_a_result_that_died_with_its_worker_is_waited_for_aloud(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0.0)
    future = Mock(status="lost", add_done_callback=lambda call: call(future))
    future.result.side_effect = [TimeoutError, 7]
    client = Mock(status="running", submit=Mock(return_value=future))
    client.nthreads.side_effect = [{"one": 1}, {}, {"another": 1}]
    assert list(cluster.Cluster(client, "there").map(abs, iter([-7]))) == [7]
    assert "has no workers" in capsys.readouterr().err
