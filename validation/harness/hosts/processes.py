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

# The time between two looks at a process that is about to end, and at one's own parent
_ENDING_POLL_SECONDS = 0.005
_PARENT_POLL_SECONDS = 0.5


def descendants(process: psutil.Process) -> list[psutil.Process]:
    """Return a process's children, their children and so on. One that has ended has none."""
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def _is_running(process: psutil.Process) -> bool:
    """Say whether a process still works. Psutil alone would count a zombie as running."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _kill(processes: list[psutil.Process]) -> None:
    """Kill those that still run. Psutil checks that an id has not passed to another process."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _kill_group(leader_id: int) -> None:
    """Kill the group that a process founded, which also holds programs whose parent has ended."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader_id, signal.SIGKILL)


def end_after(grace_seconds: float, host: psutil.Process, programs: list[psutil.Process]) -> None:
    """Give a child process some time to end by itself. Then kill it, and the programs it started.

    `programs` lists its descendants from before it began to end, since they cannot be found later.
    """
    deadline = time.monotonic() + grace_seconds
    while _is_running(host) and time.monotonic() < deadline:
        time.sleep(_ENDING_POLL_SECONDS)

    _kill([*programs, *descendants(host), host])
    is_id_reused = not host.is_running() and psutil.pid_exists(host.pid)
    if not is_id_reused:
        _kill_group(host.pid)


def _group_members(leader_ids: set[int]) -> list[psutil.Process]:
    """Return the processes in the groups that these founded. Windows cannot list a group."""
    members = []
    if sys.platform != "win32":
        for process in psutil.process_iter():
            with suppress(OSError):
                if os.getpgid(process.pid) in leader_ids:
                    members.append(process)
    return members


def end_own_programs() -> None:
    """Kill all that this process has started, also programs whose parent has ended since.

    Killing its whole group would also kill this process, before it has flushed its files.
    """
    this_process = psutil.Process()
    programs = descendants(this_process)
    leader_ids = {process.pid for process in [this_process, *programs]}
    programs += _group_members(leader_ids)
    _kill([process for process in programs if process != this_process])


def _exit_after(parent_id: int) -> None:
    """Wait until a process has ended. Then end this one, and the programs that it started."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while _is_running(parent):
            time.sleep(_PARENT_POLL_SECONDS)
    end_own_programs()
    os._exit(1)


def exit_with(parent_id: int) -> None:
    """Arrange for this process to end when its parent does.

    A thread watches the parent itself, since Windows does not change an orphan's parent id.
    """
    if os.getpid() != parent_id:
        threading.Thread(target=_exit_after, args=(parent_id,), daemon=True).start()


def peak_bytes() -> int:
    """Return the most resident memory that this process has had."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)

    if sys.platform == "linux":  # Its ru_maxrss starts at the parent's size.
        status = Path("/proc/self/status").read_text()
        kibibytes = re.findall(r"VmHWM:\s*(\d+)", status)[0]
        return 1024 * int(kibibytes)

    import resource  # Windows does not have it.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
