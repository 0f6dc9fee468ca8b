"""A user's function, in a form that can be named, sent to another process, and put in a key."""

import hashlib
import linecache
import os
import pickle
import pkgutil
import re
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, find_spec
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from emca.engines.code_digest import code_digest, home_of
from emca.engines.files_read import watch_files
from emca.errors import InputError
from emca.formats.brackets import with_options

Function = Callable[..., Any]
_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_REFERENCE = re.compile(rf"(.+\.py|{_DOTTED}):({_DOTTED})", re.DOTALL)
_PACKAGE = str(Path(__file__).parents[1]) + os.sep


class UserFunction(ABC):
    """Only `load` runs any of the user's code."""

    name: str

    @property
    @abstractmethod
    def digest(self) -> str:
        """Of the user's code, but not of what it imports."""

    @abstractmethod
    def load(self) -> Function: ...


def named_function(text: str) -> UserFunction | None:
    """From `file.py:function` or `module:function`; None for any other text."""
    if not (match := _REFERENCE.fullmatch(text)):
        if text.endswith(".py"):
            raise InputError(f"name a function of the file, as in {text}:my_function")
        return None
    place, attribute = match.groups()
    if place.endswith(".py"):
        path = Path(place).expanduser()
        return _InFile(text, str(path.absolute()), _source(path), attribute)
    top, *below = place.split(".")
    local = PathFinder.find_spec(top, [os.getcwd()])
    spec: ModuleSpec | None = local if local and local.origin else find_spec(top) or local
    root = os.getcwd() if spec is local else _folder_above(spec)
    for part in below:
        inside = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(inside)) if inside else None
    if spec is None:
        raise InputError(f"there is no module {place!r} here or installed, for {text}")
    files = [Path(spec.origin)] if spec.has_location and spec.origin else []
    if not below and not spec.submodule_search_locations and files and files[0].suffix == ".py":
        return _InFile(text, str(files[0]), _source(files[0]), attribute)
    for folder in spec.submodule_search_locations or ():
        files += sorted(Path(folder).rglob("*.py"))
    return _InPackage(text, root, _sha256(b"".join(map(_source, files))))


def describe_exception(error: BaseException) -> str:
    """One line, with the last place in the user's code that the error passed."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith((_PACKAGE, "<frozen"))]
    theirs = [frame for frame in outside if frame.filename == outside[0].filename]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}".removesuffix(": ") + place


@dataclass(frozen=True)
class _InFile(UserFunction):
    """The text travels, so every run of a study has the code that its key names."""

    name: str
    path: str
    source: bytes
    attribute: str

    @property
    def digest(self) -> str:
        return _sha256(self.source)

    def load(self) -> Function:
        return _found(self.name, lambda: attrgetter(self.attribute)(_run(self.path, self.source)))


@dataclass(frozen=True)
class _InPackage(UserFunction):
    name: str
    root: str
    files_digest: str

    @property
    def digest(self) -> str:
        return self.files_digest

    def load(self) -> Function:
        _make_importable(self.root)
        if getattr(named_function(self.name), "digest", None) != self.digest:
            raise InputError(f"{self.name} has changed since the command began")
        return _found(self.name, lambda: pkgutil.resolve_name(self.name))


class LiveFunction(UserFunction):
    """A function in memory, as a notebook has it. It is pickled by value when it must travel."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self.name = _name_of(function)

    @cached_property
    def digest(self) -> str:
        return self._pickled.digest

    def load(self) -> Function:
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pickled, tuple(vars(self._pickled).values())

    @cached_property
    def _pickled(self) -> "_Pickled":
        import cloudpickle

        home = home_of(self._function)
        by_value = home and home.__name__ not in cloudpickle.list_registry_pickle_by_value()
        try:
            if by_value:
                cloudpickle.register_pickle_by_value(home)
            content = cloudpickle.dumps(self._function)
            digest = code_digest(self._function)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be sent to another process ({error}); "
                "put it in a file, and name it as file.py:function"
            ) from None
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(home)
        return _Pickled(self.name, content, digest, tuple(map(os.path.abspath, sys.path)))


@dataclass(frozen=True)
class _Pickled(UserFunction):
    name: str
    content: bytes
    code_digest: str
    search_path: tuple[str, ...]  # for what it imports

    @property
    def digest(self) -> str:
        return self.code_digest

    def load(self) -> Function:
        _make_importable(*self.search_path)
        return _found(self.name, lambda: _unpickled(self.content))


_unpickled = lru_cache(maxsize=8)(pickle.loads)


@lru_cache(maxsize=8)
def _run(path: str, source: bytes) -> ModuleType:
    """Under a name of its own, since the file's may be that of a module in use."""
    module = ModuleType(f"{Path(path).stem}_{_sha256(source)[:8]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    _make_importable(str(Path(path).parent))
    code = compile(source, path, "exec")
    linecache.cache[path] = len(source), None, decode_source(source).splitlines(True), path
    exec(code, vars(module))
    return module


def _found(name: str, load: Callable[[], object]) -> Function:
    watch_files()
    try:
        function = load()
    except (Exception, SystemExit) as error:
        if isinstance(error, AttributeError) and error.name == name.rpartition(":")[2]:
            raise InputError(
                f"there is no function {error.name!r}", name.rpartition(":")[0]
            ) from None
        raise InputError(f"{name} does not load: {describe_exception(error)}") from error
    if not callable(function):
        raise InputError(f"{name} is no function, but a value of type {type(function).__name__}")
    return function


def _name_of(function: Function) -> str:
    if isinstance(function, partial):
        plain = {k: v for k, v in function.keywords.items() if isinstance(v, (int, float, str))}
        return with_options(_name_of(function.func), plain)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _folder_above(spec: ModuleSpec | None) -> str:
    folders = list(spec.submodule_search_locations or ()) if spec else []
    return str(Path(folders[0]).parent) if folders else ""


def _make_importable(*folders: str) -> None:
    sys.path.extend(folder for folder in folders if folder and folder not in sys.path)


def _source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
