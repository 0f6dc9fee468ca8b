"""Noting which of the user's own files a run reads or imports, in any of its Python processes."""

import hashlib
import json
import os
import site
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from emca.formats.resources import DATA, MODELS, SCRIPTS

_JOURNAL = "EMCA_FILES_READ"  # in the environment, which a solver's process inherits
_SYSTEM = "/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/System"


def file_digest(path: str | Path) -> str:
    """Return the SHA-256 of a file, or "" if it cannot be read."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


@contextmanager
def noting_files() -> Iterator[dict[str, str]]:
    """Yield a dict that ends with each file's digest as it was first read, by absolute path.

    It is for a worker process, whose temporary folder holds nothing of the user's.
    """
    files: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal")
        journal.touch()
        os.environ[_JOURNAL] = str(journal)
        watch_files()
        try:
            yield files
        finally:
            del os.environ[_JOURNAL]
        first = dict(map(json.loads, reversed(journal.read_text("utf-8").splitlines())))
        files |= {path: digest for path, digest in sorted(first.items()) if digest is not None}


def watch_files() -> None:
    """Note this process's files too, if it works for a run that notes them."""
    if journal := os.environ.get(_JOURNAL):
        _watch(journal)


@cache
def _watch(journal: str) -> None:
    installed = map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib"))
    ours = Path(__file__).parents[1], MODELS, SCRIPTS, DATA, Path(journal).parents[1]
    folders = *installed, *site.getsitepackages(), site.getusersitepackages(), *ours, *_SYSTEM
    others = tuple(os.path.join(str(folder), "") for folder in folders)
    seen: set[str] = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "import", "ctypes.dlopen") or os.environ.get(_JOURNAL) != journal:
            return
        name = arguments[1] if event == "import" else arguments[0]  # that of a compiled module
        if not isinstance(name, (str, bytes, os.PathLike)):
            return
        path = os.path.abspath(os.fsdecode(name))
        with suppress(ValueError):
            path = source_from_cache(path) if path.endswith(".pyc") else path
        if path in seen or path in sys.path or path.startswith(others) or ".egg-info" in path:
            return
        seen.add(path)
        is_output = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC)
        digest = None if is_output else file_digest(path)
        # That a file was sought and is missing counts too.
        if digest != "" or (event == "open" and arguments[1] and not os.path.exists(path)):
            with open(journal, "a", encoding="utf-8") as file:
                file.write(json.dumps([path, digest]) + "\n")

    sys.addaudithook(note)
