"""Other people's machines: little memory, other encodings and systems, and Ctrl-C."""

import io
import os
import re
import signal
import subprocess
import sys
import threading
import tracemalloc
import types
from dataclasses import replace

import numpy as np
import pytest

import refimpl
from refimpl import InputError, InputWarning, Scenario, memory
from refimpl.__main__ import main as refimpl_main
from refimpl.arrays import complex_normal
from refimpl.convex.sdr import conic_relaxation
from refimpl.rjd.phases import PhaseProblem
from refimpl.terminal.console import for_encoding
from tests.support.studies import limited, posix_only, study_file
from validation import run_all, study
from validation.harness.hosts import processes
from validation.harness.parallel.workers import Engine
from validation.report import document as doc
from validation.report import figures, fonts, publish
from validation.report.provenance import provenance
from validation.report.terminal import show
from validation.run_all import pipeline
from validation.study.execution import tasks


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 4 * 10**9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c, d: refimpl.solve(c, starts=10**9), "^starts: .*1000000"),
        (lambda c, d: refimpl.average_rate(c, *d, samples=10**12), "^samples = .* 48,000.0 GB"),
        (lambda c, d: refimpl.realised_rate(c, *d, samples=10**12), "^samples = .*GB"),
        (lambda c, d: Scenario(N=10**6).draw(), "N = 1,000,000: .*GB"),
        (lambda c, d: Scenario(N=800_000).draw(), "N = 800,000: .*GB"),
        (lambda c, d: Scenario(N=10**6, R=1000), "N = 1,000,000: .*GB"),
        (lambda c, d: refimpl.solve(Scenario(N=10**4).draw()), "N = 10,000: .*GB.*accelerated"),
        (lambda c, d: refimpl.solve(Scenario(K=10**4, R=0).draw()), "^K = 10,000.*GB"),
        (
            lambda c, d: refimpl.solve_phases([[1]], [1], "sdr-lowrank", randomisations=10**12),
            "^randomisations = .*GB",
        ),
    ],
)
def test_what_cannot_fit_is_refused_by_name(four_gigabytes, worked, call, message):
    with pytest.raises(InputError, match=message):
        call(*worked)


@pytest.mark.parametrize(
    "settings", [{"N": 5000}, {"N": 5000, "L": 1, "K": 12}, {"N": 500, "error_model": "cascaded"}]
)
def test_the_estimate_of_drawing_is_near_its_peak(monkeypatch, settings):
    estimates = []
    monkeypatch.setattr(memory, "require", lambda size, *_: estimates.append(size))
    tracemalloc.start()
    Scenario(**settings).draw()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimates == [pytest.approx(peak, rel=0.1)]


@pytest.mark.parametrize("setting", ["N = 1000000", "K = 100000"])
def test_the_commands_refuse_it_before_any_work(four_gigabytes, tmp_path, capsys, setting):
    (tmp_path / "scenario.toml").write_text(setting)
    (tmp_path / "study.toml").write_text(f'schemes = ["rjd"]\n[scenario]\n{setting}')
    out = ["--out", str(tmp_path / "out")]
    assert study.main([str(tmp_path / "study.toml"), *out]) == 2
    assert run_all.main(["--scenario", str(tmp_path / "scenario.toml"), *out]) == 2
    errors = capsys.readouterr().err.splitlines()
    assert [setting in line.replace(",", "") and "GB" in line for line in errors] == [True, True]
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_a_real_network_runs_under_a_cap_that_the_guard_sees():
    program = (
        "import refimpl, refimpl.memory as memory\n"
        "channels = refimpl.Scenario(L=100, K=40, R=10, N=1000).draw()\n"
        "result = refimpl.solve(channels, 'accelerated', max_iter=1)\n"
        "print(memory.available_bytes(), result.user_rates.sum() - result.history[0] > 0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        preexec_fn=limited("RLIMIT_AS", 4 * 10**9),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["4000000000", "True"], done.stderr


@posix_only
def test_ctrl_c_inside_scs_is_an_interrupt(monkeypatch):
    import scs

    real, stop = scs.solve, threading.Event()

    def press():
        while not stop.wait(0.05):
            os.kill(os.getpid(), signal.SIGINT)

    def solve(*given, **settings):
        earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)  # so only SCS can hear it
        (presser := threading.Thread(target=press)).start()
        try:
            return real(*given, **settings)
        finally:
            stop.set()
            presser.join()
            signal.signal(signal.SIGINT, earlier)

    monkeypatch.setattr(scs, "solve", solve)
    root = complex_normal(np.random.default_rng(0), (40, 40))
    with pytest.raises(KeyboardInterrupt):
        conic_relaxation(PhaseProblem(root @ root.conj().T, root[0], 1.0), accuracy=1e-15)


def test_an_interrupt_in_disguise_gives_130_and_records_no_failure(tmp_path, monkeypatch):
    def disguised(*given, **settings):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            raise SystemError("a compiled function returned with an exception set") from interrupt

    monkeypatch.setattr(pipeline, "CHECKS", [replace(pipeline.CHECKS[0], run=disguised)])
    monkeypatch.setattr(tasks, "_score", disguised)
    out = ["--out", str(tmp_path / "out"), "--jobs", "1"]
    assert run_all.main(["--only", "p3-objective", *out]) == 130
    assert study.main([str(study_file(tmp_path, '"mrt"', 2)), *out]) == 130
    assert not (tmp_path / "out" / "results.json").exists()
    assert b"SystemError" not in (tmp_path / "out" / "checkpoint.sqlite").read_bytes()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437", "gbk"])
def test_numbers_stay_numbers_in_a_legacy_encoding(monkeypatch, encoding):
    values = [-0.11, 1e-6, -2.5e-12, 3e21]
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    show([doc.table(["θ"], [[value] for value in values]), doc.text("κ² ≤ 1")])
    sys.stdout.flush()
    words = sys.stdout.buffer.getvalue().decode(encoding)
    assert "?" not in words
    assert list(map(float, re.findall(r"-?\d[\d.e-]*", words)[:4])) == values
    assert for_encoding("−2.5×10⁻¹² θ", "utf-8") == "−2.5×10⁻¹² θ"


def test_a_study_with_foreign_names_in_an_ascii_locale(tmp_path, worked):
    refimpl.save_channels(tmp_path / "信道.npz", worked[0])
    (tmp_path / "étude.toml").write_text(
        'schemes = ["mrt"]\nchannels = "信道.npz"\nfigures = []', "utf-8"
    )
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "validation.study", "étude.toml", "--jobs", "1"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | plain, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "<h1>étude</h1>" in (tmp_path / "reports/étude/report.html").read_text("utf-8")


def test_a_label_falls_back_on_an_installed_font_or_warns(tmp_path, monkeypatch):
    # Matplotlib ships STIX, which has a letter that its default font lacks.
    stix = fonts.font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(fonts, "installed_fonts", lambda: [stix])
    fonts._fallbacks.cache_clear()
    panel = doc.panel("x", "y", [doc.series("\U0001d400", [1, 2], [1, 2])])
    assert b"STIXGeneral" in figures.draw_panel(("f", panel, ["svg"]))[1]["svg"]
    results = {"kind": "study", "title": "提出", "summary": [], "provenance": provenance(0, {})}
    with pytest.warns(InputWarning, match="no installed font has 出提"):
        publish.publish(results, tmp_path, Engine(1))
    fonts._fallbacks.cache_clear()


def test_workers_keep_accelerate_to_one_thread_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    assert list(Engine(2).map(os.getenv, ["VECLIB_MAXIMUM_THREADS"])) == ["1"]


def test_peak_memory_on_windows_needs_no_resource_module(monkeypatch):
    assert processes.peak_bytes() > 10**7
    windows = types.SimpleNamespace(memory_info=lambda: types.SimpleNamespace(peak_wset=123))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(processes, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(processes.psutil, "Process", lambda: windows)
    assert processes.peak_bytes() == 123


def test_solve_says_what_it_is_doing(tmp_path, data, capsys):
    command = [
        sys.executable,
        "-m",
        "refimpl",
        "solve",
        data / "v1" / "channels.npz",
        "--out",
        tmp_path / "d.npz",
        "--backend=compiled",
    ]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, env=cold, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("Compiling the solver") for line in process.stderr)
        process.kill()
    assert refimpl_main(list(map(str, command[3:]))) == 0
    assert "2/2" in capsys.readouterr().err
