"""Ending and measuring processes, with the parts of Windows that Linux can simulate."""

import subprocess
import sys
from types import SimpleNamespace

from validation.harness.hosts import processes

WORKER = f"""
import sys, time
from {processes.__name__} import exit_with

exit_with(int(sys.argv[1]))
print("watching", flush=True)
time.sleep(60)
"""


def test_a_worker_ends_with_its_parent_though_its_parent_id_stays():
    """As on Windows: the process that is watched is not what getppid reports."""
    parent = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    command = [sys.executable, "-c", WORKER, str(parent.pid)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        assert worker.poll() is None

        parent.kill()
        parent.wait()
        assert worker.wait(10) == 1


def test_peak_memory_is_in_bytes():
    assert processes.peak_bytes() > 10**7


def test_peak_memory_on_windows_needs_no_resource_module(monkeypatch):
    windows_process = SimpleNamespace(memory_info=lambda: SimpleNamespace(peak_wset=123))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(processes.psutil, "Process", lambda: windows_process)
    assert processes.peak_bytes() == 123
