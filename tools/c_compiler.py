"""The C compiler for setup.py: the system's if it is fit, and otherwise the package ziglang's.

The environment variable EMCA_TARGET names a platform to build for, which always takes ziglang.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

ZIG = "ziglang>=0.14"
# The wheel's tag -> zig's target, with the oldest system that the binaries ask for
TARGETS = {
    "win_amd64": "x86_64-windows-gnu",
    "macosx_11_0_x86_64": "x86_64-macos.11.0",
    "macosx_11_0_arm64": "aarch64-macos.11.0",
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
}
# No fused multiply-add, so that every processor draws the same instance.
_FLAGS = ["-std=c11", "-O3", "-DNDEBUG", "-ffp-contract=off", "-shared", "-fPIC"]
_PROBE = """#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int calls;
double probe(unsigned long long n, pthread_t thread) {
    return pthread_join(thread, 0) + log(__builtin_popcountll(n) + atomic_fetch_add(&calls, 1));
}
"""


def target() -> str | None:
    if (named := os.environ.get("EMCA_TARGET")) and named not in TARGETS:
        raise SystemExit(f"EMCA_TARGET must be one of {', '.join(TARGETS)}, not {named!r}")
    return named or None


def library_suffix() -> str:
    system = target() or sysconfig.get_platform()
    return ".dll" if system.startswith("win") else ".dylib" if "macos" in system else ".so"


@cache
def system_compiler() -> list[str] | None:
    """Return the first compiler that builds a library which this Python can load."""
    if target() or (sys.platform == "darwin" and not _runs(["xcode-select", "-p"])):
        return None  # without Apple's tools, `cc` only opens a dialogue
    named = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    for command in (named, ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            with tempfile.TemporaryDirectory() as folder:
                source = Path(folder, "probe.c")
                library = Path(folder, f"probe{library_suffix()}")
                source.write_text(_PROBE)
                load = [sys.executable, "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1]).probe"]
                if _runs(_command(command, [source], library)) and _runs([*load, str(library)]):
                    return command
    return None


def build_library(sources: Sequence[str], library: Path) -> None:
    library.parent.mkdir(parents=True, exist_ok=True)
    # Apart, since a linker for Windows leaves other files beside the library.
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, library.name)
        subprocess.run(_command(system_compiler() or _zig(), sources, built), check=True)
        library.unlink(missing_ok=True)  # a process that has it loaded keeps the old one
        shutil.copy(built, library)


def _zig() -> list[str]:
    # Python's own platform, which is not the machine's where one processor emulates another.
    chosen = target() or sysconfig.get_platform().replace("-", "_")
    flags = ["-target", TARGETS[chosen]] if chosen in TARGETS else ["-mcpu=baseline"]
    return [sys.executable, "-m", "ziglang", "cc", "-g0", "-s", *flags]


def _command(compiler: list[str], sources: Sequence[str | Path], library: Path) -> list[str]:
    flags = [*shlex.split(os.environ.get("CFLAGS", "")), *_FLAGS]
    if library.suffix == ".dll" and "ziglang" not in compiler:
        flags.append("-static")  # or MinGW's library would need its own DLLs
    if library.suffix == ".so" and "ziglang" not in compiler:
        flags.append("-fno-semantic-interposition")  # or gcc inlines no function that is exported
    return [*compiler, *flags, *map(str, sources), "-o", str(library), "-lm", "-lpthread"]


def _runs(command: list[str]) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False
