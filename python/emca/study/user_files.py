"""The user's own files in a study, under names that hold no folder that the user did not type."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from emca.engines.files_read import file_digest
from emca.saving.kinds import head_of
from emca.study.run import Run
from emca.study.script_run import Script


def typed_files(run: Run) -> list[str]:
    """Return the files that the run's method and solver name, as they were typed."""
    method = run.parsed_method
    solver = run.parsed_solver
    if isinstance(method, Script):
        names = [method.name.partition("[")[0], *method.options.values()]
    else:
        names = [stage.name.rpartition(":")[0] for stage in method.stages if stage.is_users]
    names += [solver.name.rpartition(":")[0]] if solver.function else solver.command[1:]
    programs = solver.command[:1] or ([solver.name] if solver.program else [])
    names += [name for name in programs if _is_shell_script(name)]  # others may have a licence
    names += [f"{name}.py" for name in names if name.isidentifier()]  # a module of this folder
    return [name for name in names if os.path.isfile(os.path.expanduser(name))]


def _is_shell_script(name: str) -> bool:
    return not os.path.isabs(name) and head_of(name).startswith(b"#!")


def home_as_typed(name: str) -> str:
    """Return the folder of a typed file, or the project around it if that is its scripts/."""
    folder = os.path.dirname(name)
    return os.path.dirname(folder) if os.path.basename(folder) == "scripts" else folder


def storable_names(files: Mapping[str, str], typed: Iterable[str], here: Path) -> dict[str, str]:
    """Return the digests by names from here, from a typed folder, or from Python's path.

    Any other file keeps its bare name. It is not found again, so its run is never served again.
    """
    homes = {here / os.path.expanduser(home): home for home in map(home_as_typed, typed)}
    roots = [*([(here, "")] if here != here.parent else []), *homes.items()]
    roots += [(Path(folder), "") for folder in sys.path if os.path.isabs(folder)]
    named = {}
    for path, digest in files.items():
        for root, prefix in roots:
            if Path(path).is_relative_to(folder := os.path.normpath(root)):
                named[Path(prefix, Path(path).relative_to(folder)).as_posix()] = digest
                break
        else:
            if Path(path).is_relative_to(here.parent):
                name = Path(os.path.relpath(path, here)).as_posix()
            else:
                name = Path(path).name
            if digest and not is_hidden(path):  # such as a library's cache
                named[name] = digest
    return named


def is_hidden(name: str) -> bool:
    return any(part.startswith(".") and part != ".." for part in Path(name).parts)


def located(name: str) -> Path:
    paths = [Path(folder, os.path.expanduser(name)) for folder in ("", *sys.path)]
    return next(filter(os.path.isfile, paths), paths[0])


def first_changed(files: Mapping[str, str]) -> str | None:
    changed = (name for name, digest in files.items() if file_digest(located(name)) != digest)
    return next(changed, None)
