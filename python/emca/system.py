"""All that differs between Linux, macOS and Windows."""

import ctypes
import os
import platform
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, connection
from pathlib import Path
from typing import IO, Any

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
# Ctrl-C comes first. The last is a terminal that closes, or Ctrl-Break on Windows.
STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
# On Windows, Ctrl-C does not end a wait for a lock, so no such wait may be longer.
LONGEST_WAIT = 0.2
AMPLPY_CLOSES_BY_SIGINT = sys.platform != "win32"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def processor_name() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return named[1]
    return platform.processor() or platform.machine()


def memory_limits() -> list[int]:
    """In bytes: those that hold this process, besides the size of the machine."""
    if sys.platform == "win32":
        return []
    import resource

    limits = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return [limit for limit in limits if limit > 0]


def environment() -> dict[str, str]:
    """With names as AMPL's options have them. On Windows, Python has made them all capitals."""
    if sys.platform == "win32":
        return {name.lower(): value for name, value in os.environ.items()} | dict(os.environ)
    return dict(os.environ)


def history_folder() -> Path:
    given = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(given or os.path.expanduser("~/.local/state"), "emca")


def connection_to_parent(handle: int) -> Any:
    """For a process that `Child` started."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        return connection.PipeConnection(handle)
    return connection.Connection(handle)


if sys.platform == "win32":
    import _winapi
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = wintypes.HANDLE
    _EXTENDED_LIMITS = 9
    _KILL_ON_CLOSE = 0x2000
    _HELD_OPEN = "another program, such as Excel, holds it open"

    def _new_job() -> wintypes.HANDLE:
        """Its processes end when the handle is closed, as it is when this process ends."""
        job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
        limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
        limits[4] = _KILL_ON_CLOSE
        if not _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, 144):
            raise ctypes.WinError(ctypes.get_last_error())
        return job

    def _add_to_job(job: wintypes.HANDLE, pid: int) -> bool:
        process = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid)
        try:
            return bool(_kernel.AssignProcessToJobObject(job, wintypes.HANDLE(process)))
        finally:
            _winapi.CloseHandle(process)

    @contextmanager
    def ending_with_this_process() -> Iterator[None]:
        """For what amplpy starts in the block, which inherits both ends of its own pipe."""
        import psutil

        before = set(psutil.Process().children(recursive=True))
        yield
        job = _new_job()
        for child in set(psutil.Process().children(recursive=True)) - before:
            with suppress(OSError):
                _add_to_job(job, child.pid)

    class Child:
        """`python -m module HANDLE`, in a job that ends with this process. Ctrl-C passes it by."""

        def __init__(self, module: str, log: IO[bytes], env: dict[str, str], folder: str) -> None:
            self.connection, theirs = Pipe()
            handle = theirs.fileno()
            os.set_handle_inheritable(handle, True)
            # A venv's python.exe only starts the real one, which might get away before the job.
            program = getattr(sys, "_base_executable", sys.executable)
            env = env | (
                {} if program == sys.executable else {"__PYVENV_LAUNCHER__": sys.executable}
            )
            with theirs:
                self.process = subprocess.Popen(
                    [program, "-P", "-m", module, str(handle)],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=env,
                    startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
                    creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,
                )
            self._job = _new_job()
            if not _add_to_job(self._job, self.process.pid):
                error = ctypes.WinError(ctypes.get_last_error())
                self.process.kill()
                raise error

        def kill(self) -> None:
            """With all that it has started."""
            _kernel.TerminateJobObject(self._job, 1)
            self.process.wait()
            _winapi.CloseHandle(self._job.value)

    def guard_group_of(pid: int) -> object:
        """A worker's child is in the worker's job already."""
        return None

    def require_not_held_open(path: Path) -> None:
        try:
            with suppress(FileNotFoundError):
                open(path, "r+b").close()
        except PermissionError as error:
            raise PermissionError(error.errno, _HELD_OPEN) from None

    def replace_file(draft: Path, target: Path) -> None:
        """A virus scanner holds a new file for a moment, and Excel for as long as it shows it."""
        for pause in (0.05, 0.2, 0.5, None):
            try:
                return os.replace(draft, target)
            except PermissionError as error:
                if pause is None:
                    raise PermissionError(error.errno, _HELD_OPEN) from None
                time.sleep(pause)

else:

    @contextmanager
    def ending_with_this_process() -> Iterator[None]:
        """What amplpy starts sees its pipe close."""
        yield

    def _watchdog(group: int, folder: str = "") -> "subprocess.Popen[bytes]":
        """A process that kills a group, and removes a folder, once this process is gone.

        It waits on a pipe from us, which closes even if we are killed outright.
        """
        return subprocess.Popen(
            ["/bin/sh", "-c", 'read -r _; [ -z "$0" ] || rm -rf "$0"; kill -s KILL 0', folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=group,
        )

    class Child:
        """`python -m module HANDLE`, in a group that ends with this process and misses Ctrl-C."""

        def __init__(self, module: str, log: IO[bytes], env: dict[str, str], folder: str) -> None:
            self.connection, theirs = Pipe()
            with theirs:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", module, str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=env,
                    process_group=0,
                )
            self._watchdog = _watchdog(self.process.pid, folder)

        def kill(self) -> None:
            """With all that it has started."""
            # macOS refuses a signal to a group of zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self._watchdog.communicate()

    def guard_group_of(pid: int) -> object:
        """For a child in a group of its own. It holds for as long as the result is kept."""
        return _watchdog(os.getpgid(pid))

    def require_not_held_open(path: Path) -> None:
        """A file that is open can be replaced."""

    def replace_file(draft: Path, target: Path) -> None:
        os.replace(draft, target)


def group_for_ctrl_c() -> int | None:
    """The group to join for a terminal's Ctrl-C, if this process was started apart from it."""
    if sys.platform == "win32":
        _kernel.SetConsoleCtrlHandler(None, False)  # there, no longer ignoring it is enough
        return None
    return os.getpgid(os.getppid()) if os.getpgrp() == os.getpid() else None


def join_group(group: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpgid(0, group)
