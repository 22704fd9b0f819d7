"""Ending and measuring processes, in ways that work on Linux, macOS and Windows."""

import os
import re
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil


def kill_descendants(pid: int) -> None:
    """Kill all that a process has started, such as an Octave that a solver waits for."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def exit_with(parent: int) -> None:
    """End this process when `parent` ends. Windows does not change an orphan's parent id."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        kill_descendants(os.getpid())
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
