"""Ending and measuring processes, in ways that work on Linux, macOS and Windows."""

import os
import re
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

# Each BLAS library reads one of these when it is loaded. The last is for macOS's Accelerate.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def descendants(process: psutil.Process) -> list[psutil.Process]:
    """Return all that a process has started and that is still its child, or a child's child."""
    with suppress(psutil.Error):
        return process.children(recursive=True)
    return []


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _kill(processes: list[psutil.Process]) -> None:
    """Psutil checks that an id has not passed to another process since."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _kill_group(leader: int) -> None:
    """Kill the process group that `leader` founded. It holds programs whose parent has ended."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def end_after(grace: float, host: psutil.Process, programs: list[psutil.Process]) -> None:
    """Give a host `grace` seconds to end by itself. Then kill it, and the programs it started."""
    deadline = time.monotonic() + grace
    while _is_running(host) and time.monotonic() < deadline:
        time.sleep(0.005)
    _kill([*programs, *descendants(host), host])
    has_lost_its_id = not host.is_running() and psutil.pid_exists(host.pid)
    if not has_lost_its_id:
        _kill_group(host.pid)


def _group_members(leaders: set[int]) -> list[psutil.Process]:
    """Return the processes in the groups that these founded. Windows cannot list a group."""
    members = []
    if sys.platform != "win32":
        for process in psutil.process_iter():
            with suppress(OSError):
                if os.getpgid(process.pid) in leaders:
                    members.append(process)
    return members


def end_own_programs() -> None:
    """Kill all that this process has started, also programs whose parent has ended since.

    Killing its whole group would also kill this process, before it has flushed its files.
    """
    this_process = psutil.Process()
    programs = descendants(this_process)
    leaders = {process.pid for process in [this_process, *programs]}
    programs += _group_members(leaders)
    _kill([process for process in programs if process != this_process])


def exit_with(parent: int) -> None:
    """End this process when `parent` ends. Windows does not change an orphan's parent id."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while _is_running(process):
                time.sleep(0.5)
        end_own_programs()
        os._exit(1)

    if os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()


def peak_bytes() -> int:
    """Return the most resident memory that this process has had."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":  # its ru_maxrss starts at the parent's size
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
