"""Output folders: a run replaces only what an earlier run wrote, and names what stops it."""

import errno
import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import refimpl
from refimpl import InputError
from refimpl.__main__ import main as refimpl_main
from tests.support.studies import run_here, study_file
from validation import audit, run_all, run_study
from validation.study import main


def contents(folder):
    """Return the content of each file by its name, apart from the lock and the checkpoint."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in files
        if path.suffix not in (".lock", ".sqlite")
    }


def status(path):
    """Run a study into the folder "out" beside its file, and return the exit status."""
    return main([str(path), "--out", str(path.parent / "out"), "--jobs", "1"])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A folder in which a small study has run."""
    path = study_file(tmp_path_factory.mktemp("finished"), '"mrt"', 2)
    run_here(path)
    return path.parent


@pytest.fixture
def rerun(finished, tmp_path):
    """The file of a study with one more draw, in a copy of that folder."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    return study_file(tmp_path, '"mrt"', 3)


def test_a_rerun_keeps_the_users_files_and_drops_only_its_own_stale_ones(rerun):
    out = rerun.parent / "out"
    mine = ["figures/rate.tex", "figures/rate.fig", "figures/rate.png", ".staging/notes", ".lock"]
    for name in mine:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text("mine")
    rerun.write_text(rerun.read_text().replace("rate", "outage"))
    run_here(rerun)
    assert [(out / name).read_text() for name in mine] == ["mine"] * len(mine)
    assert not (out / "figures/rate.pdf").exists()
    assert (out / "figures/outage.pdf").exists()


@pytest.mark.parametrize(
    "name",
    ["report.pdf", "results.json", "draws.csv", "figures/rate.svg", "figures", "checkpoint.sqlite"],
)
def test_a_foreign_file_stops_a_first_run_before_any_work(tmp_path, capsys, name):
    foreign = tmp_path / "out" / name
    foreign.parent.mkdir(parents=True)
    foreign.write_text('{"schema": 1, "kind": "study"}')
    before = foreign.read_bytes()
    assert status(study_file(tmp_path, '"mrt"', 2)) == 2
    assert name in capsys.readouterr().err
    assert foreign.read_bytes() == before
    assert set(contents(tmp_path / "out")) <= {name}
    assert (tmp_path / "out" / "checkpoint.sqlite").exists() == (name == "checkpoint.sqlite")


@pytest.mark.parametrize("name", ["report.pdf", "draws.csv", "results.json"])
def test_an_output_that_the_user_changed_is_not_replaced(rerun, capsys, name):
    path = rerun.parent / "out" / name
    path.write_bytes(path.read_bytes().replace(b"2", b"7", 1))
    before = contents(path.parent)
    assert status(rerun) == 2
    assert name in capsys.readouterr().err
    assert contents(path.parent) == before


@pytest.mark.parametrize("name", ["run_all", "audit", "solve"])
def test_the_other_commands_refuse_foreign_files_too(tmp_path, data, capsys, name):
    (tmp_path / "report.html").write_text("mine")
    np.savez(tmp_path / "design.npz", W=np.ones(3))
    before = contents(tmp_path)
    channels = str(data / "worked_channels.npz")
    design = str(data / "worked_design.npz")
    commands = {
        "run_all": (run_all.main, ["--out", str(tmp_path)]),
        "audit": (audit.main, [channels, design, "--out", str(tmp_path)]),
        "solve": (refimpl_main, ["solve", channels, "--out", str(tmp_path / "design.npz")]),
    }
    command, words = commands[name]
    assert command(words) == 2
    assert capsys.readouterr().err.count("choose another --out") == 1
    assert contents(tmp_path) == before


def test_a_design_of_the_first_release_is_ours(tmp_path, data):
    design = shutil.copy(data / "v1" / "design.npz", tmp_path)
    assert refimpl_main(["solve", str(data / "worked_channels.npz"), "--out", str(design)]) == 0


def test_a_folder_of_the_first_release_is_ours(tmp_path, data):
    for name in ("channels.mat", "study.toml"):
        shutil.copy(data / "v1" / name, tmp_path)
    out = shutil.copytree(data / "v1" / "study-output", tmp_path / "out")
    (out / "figures" / "rate.tex").write_text("mine")
    earlier = json.loads((out / "results.json").read_text())["study"]["rows"]

    def saved():
        with closing(sqlite3.connect(out / "checkpoint.sqlite")) as db:
            return set(db.execute("SELECT * FROM draws"))

    records = saved()
    names = set(contents(out))
    rows = run_here(tmp_path / "study.toml")["rows"]
    assert [row["rate"]["mean"] for row in rows] == pytest.approx(
        [row["rate"]["mean"] for row in earlier], rel=1e-6
    )
    assert len(records) == 8
    assert records <= saved()
    assert names <= set(contents(out))
    assert (out / "figures" / "rate.tex").read_text() == "mine"


def hold_open(monkeypatch, held):
    """Windows neither moves nor replaces a file that Excel or a PDF viewer has open."""
    real = os.replace

    def replace(source, target):
        if held in (Path(source), Path(target)):
            raise PermissionError(13, "The process cannot access the file")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("name", ["draws.csv", "results.json"])
def test_a_file_held_open_leaves_everything_old(rerun, monkeypatch, capsys, name):
    out = rerun.parent / "out"
    before = contents(out)
    hold_open(monkeypatch, out / name)
    assert status(rerun) == 2
    message = capsys.readouterr().err
    assert f"{name}: cannot be replaced, so nothing was changed. Close it" in message
    assert contents(out) == before


def test_a_design_held_open_is_named(tmp_path, worked, monkeypatch):
    hold_open(monkeypatch, tmp_path / "d.mat")
    with pytest.raises(refimpl.InputError, match="d.mat: .*Close it"):
        refimpl.save_designs(tmp_path / "d.mat", worked[1])
    assert not any(tmp_path.iterdir())


@pytest.fixture
def checkpoint(rerun):
    return rerun.parent / "out" / "checkpoint.sqlite"


def test_a_checkpoint_that_another_program_has_locked_is_named(rerun, checkpoint, capsys):
    with closing(sqlite3.connect(checkpoint)) as viewer:
        viewer.execute("BEGIN EXCLUSIVE")
        assert status(rerun) == 2
    assert "locked by another program" in capsys.readouterr().err


def test_a_read_only_checkpoint_is_named(rerun, checkpoint, monkeypatch, capsys):
    """Root may write any file, so the mode is simulated."""
    connect = sqlite3.connect

    def connect_read_only(*_, **__):
        return connect(f"{checkpoint.as_uri()}?mode=ro", uri=True)

    monkeypatch.setattr(sqlite3, "connect", connect_read_only)
    assert status(rerun) == 2
    assert "read-only" in capsys.readouterr().err


def test_another_programs_database_is_named_and_left_alone(rerun, checkpoint, capsys):
    checkpoint.unlink()
    with closing(sqlite3.connect(checkpoint)) as database:
        database.execute("CREATE TABLE epochs (loss REAL)")
    before = checkpoint.read_bytes()
    assert status(rerun) == 2
    assert "another program's database" in capsys.readouterr().err
    assert checkpoint.read_bytes() == before


def test_force_replaces_what_is_in_the_way_and_nothing_else(rerun):
    out = rerun.parent / "out"
    for name in ("report.pdf", "results.json", "checkpoint.sqlite", "notes.txt"):
        (out / name).write_text("mine")
    assert main([str(rerun), "--out", str(out), "--jobs", "1", "--force"]) == 0
    assert (out / "report.pdf").read_bytes().startswith(b"%PDF")
    assert (out / "notes.txt").read_text() == "mine"
    assert (out / "checkpoint.old-1.sqlite").read_text() == "mine"


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_named_as_the_cause(tmp_path, monkeypatch, code):
    fcntl = pytest.importorskip("fcntl")

    def refuse(*_):
        raise OSError(code, os.strerror(code))

    def busy(*_, **__):
        raise sqlite3.OperationalError("database is locked")  # So SQLite reports ENOLCK.

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(sqlite3, "connect", busy)
    with pytest.raises((InputError, OSError), match="does not support file locks.*local disk"):
        run_study({"schemes": ["mrt"], "draws": 1}, tmp_path, jobs=1)


def test_a_study_does_not_replace_another_commands_report_by_its_name(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    path = study_file(tmp_path, '"mrt"', 2)
    folder = Path("reports", path.stem)
    assert run_all.main(["--only", "erratum", "--jobs", "1", "--out", str(folder)]) == 0
    before = contents(folder)

    assert main([str(path), "--jobs", "1"]) == 2
    assert "the report of another command" in capsys.readouterr().err
    assert contents(folder) == before

    assert main([str(path), "--jobs", "1", "--force"]) == 0
    assert main([str(path), "--jobs", "1"]) == 0  # The folder is now the study's own.
