"""Running the command line in a process of its own, and watching what it starts."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil
import pytest

PATIENCE = 60  # seconds; only so that a broken test ends


IS_WINDOWS = sys.platform == "win32"
CTRL_C = signal.SIGINT
KILL = signal.SIGTERM if IS_WINDOWS else signal.SIGKILL


def posix_only(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


needs_dask = pytest.mark.skipif(
    IS_WINDOWS and hasattr(ctypes.cdll.ntdll, "wine_get_version"),
    reason="Dask waits for two clocks to agree, and under Wine they never do",
)


class _WindowsProcess(subprocess.Popen):
    """A console sends Ctrl-C to all its processes, the tests' too. So the command raises it itself."""

    PROGRAM = """
import os, runpy, signal, sys, threading, time
def press(path):
    while True:
        if os.path.exists(path):
            os.rmdir(path)
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.002)
threading.Thread(target=press, args=[sys.argv.pop(1)], daemon=True).start()
runpy.run_module("emca", run_name="__main__")
"""

    def send_signal(self, blow):
        if blow != CTRL_C:
            return super().send_signal(blow)
        with suppress(OSError):
            os.mkdir(self.args[3])


def _heed_signals():
    """A background job ignores Ctrl-C, and one under nohup a hangup. Each would pass that on."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def launch(*words, program=("-m", "emca"), **keywords):
    if not IS_WINDOWS:
        keywords["preexec_fn"] = _heed_signals
    elif program[0] == "-m":
        program = "-c", _WindowsProcess.PROGRAM, os.path.join(tempfile.mkdtemp(), "ctrl-c")
    command = [sys.executable, *program, *map(str, words)]
    return (_WindowsProcess if IS_WINDOWS else subprocess.Popen)(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **keywords
    )


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def busy_solver(process):
    """A worker that has been computing for a while, or None."""
    try:
        return next((child for child in family(process) if child.cpu_times().user > 1.5), None)
    except psutil.Error:
        return None


def all_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))
