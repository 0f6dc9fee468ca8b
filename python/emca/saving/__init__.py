"""Writing files whole or not at all, and only over files of their own kind."""

import errno
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from emca.errors import InputError
from emca.saving.kinds import FileKind, head_of, is_blank, kind_of
from emca.system import replace_file, require_not_held_open

PathLike = str | os.PathLike[str]
_T = TypeVar("_T")


def to_json(document: Mapping[str, Any]) -> str:
    """Return JSON with one field to a line: short enough to store, and plain enough to read."""
    fields = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def require_writable(
    path: PathLike, *inputs: PathLike | None, kind: FileKind | None = None
) -> None:
    """Refuse, before any work, a path that cannot be written, an input, or another kind."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or os.fspath(path).endswith((os.sep, "/")):
            raise InputError("cannot write it: it is a folder", path)
        if not target.parent.is_dir():
            raise InputError(f"cannot write it: there is no folder {Path(path).parent}", path)
        if any(source is not None and Path(source).resolve() == target for source in inputs):
            raise InputError("the output would overwrite an input", path)
        if not _is_stream(path):
            _require_replaceable(path, kind)
            require_not_held_open(target)
            draft = _draft_beside(target)
            draft.touch()
            draft.unlink()
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", path) from None
    return Path(path)


def require_ours(folder: PathLike, what: str, is_ours: bool, patterns: Iterable[str]) -> None:
    """Refuse a folder that is not ours, if it has files under names that we would write."""
    for pattern in () if is_ours else patterns:
        for path in sorted(Path(folder).glob(pattern)):
            name = path.relative_to(folder).as_posix()
            cause = f"the folder has its own {name}, and is not that of {what}"
            raise InputError(f"{cause}; name another folder", folder)


def holds(path: PathLike, kind: FileKind) -> bool:
    try:
        return kind_of(head_of(path)) is kind
    except OSError:
        return False


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    write_together({path: content})


def write_together(files: Mapping[Any, str | bytes], stale: Iterable[Path] = ()) -> None:
    """Replace no file until all are on the disk. Then remove the other `stale` ones."""
    drafts: dict[PathLike, Path] = {}
    path: PathLike = ""
    try:
        for path, content in files.items():
            payload = content.encode() if isinstance(content, str) else content
            if _is_stream(path):
                Path(path).write_bytes(payload)
                continue
            _require_replaceable(path, kind_of(payload) if os.path.isfile(path) else None)
            drafts[path] = _draft_beside(Path(os.path.realpath(path)))
            with open(drafts[path], "xb") as file:
                file.write(payload)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(path, drafts[path])
        for path, draft in drafts.items():
            replace_file(draft, Path(os.path.realpath(path)))
        for path in set(stale).difference(map(Path, files)):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_beside(path: PathLike, word: str, content: bytes) -> Path:
    """Return the file that now has the content: for a.json, a.WORD.json, a.WORD-2.json or so on."""
    named = Path(path)
    for number in count(1):
        ending = word if number == 1 else f"{word}-{number}"
        spare = named.with_name(f"{named.stem}.{ending}{named.suffix}")
        if not os.path.lexists(spare):
            write_atomically(spare, content)
            if named.exists():
                with suppress(OSError):  # a private file stays private
                    shutil.copymode(named, spare)
            break
        with suppress(OSError):
            if spare.is_file() and spare.read_bytes() == content:
                break
    return spare


def save_somewhere(save: Callable[[PathLike], _T], path: PathLike) -> _T:
    """Return what `save` returns. If `path` fails, the error says where the file went instead."""
    try:
        return save(path)
    except (InputError, OSError) as error:
        cause = error.cause if isinstance(error, InputError) else f"cannot write it: {error}"
    name = f"{Path(path).stem[:100]}-{secrets.token_hex(3)}{Path(path).suffix}"
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        try:
            save(spare := Path(folder(), name))
        except (InputError, OSError, RuntimeError):
            continue
        raise InputError(f"{cause}; saved as {spare} instead", path)
    raise InputError(cause, path)


def _require_replaceable(path: PathLike, kind: FileKind | None) -> None:
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    # Replacing a file needs no right to write it, so the protection is honoured here.
    if os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222):
        raise PermissionError(errno.EACCES, "it is write-protected")
    if kind and not is_blank(head := head_of(path)) and (found := kind_of(head)) is not kind:
        held = f"it is {found.value}, not" if found else "it is not"
        raise InputError(f"{held} {kind.value}; name another output, or remove it first", path)


def _is_stream(path: PathLike) -> bool:
    """Whether it is a device or a pipe, such as /dev/stdout, which is never replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".emca-{secrets.token_hex(6)}.tmp")
