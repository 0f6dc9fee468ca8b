"""What a study's folder holds so that it can be repeated: instances, files, versions and README."""

import hashlib
import json
import logging
import os
import platform
import re
import shlex
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from emca.engines.files_read import file_digest
from emca.engines.known_solvers import known_solver
from emca.engines.user_function import LiveFunction
from emca.errors import InputError
from emca.formats.dat_writer import write
from emca.formats.files import read_bytes
from emca.formats.solution_json import read_json
from emca.pipeline.methods import Method
from emca.problem.instance import Instance
from emca.saving import PathLike, make_folder, write_beside, write_together
from emca.study.run import Run, source_hash
from emca.study.runner import Results
from emca.study.user_files import home_as_typed, is_hidden, located, typed_files

log = logging.getLogger("emca")
MANIFEST = "repeat/study.json"
FILES = "repeat/files"
INSTANCES = "repeat/instances"
OUTCOME = {
    "instance": str,
    "entry": str,
    "seed": int,
    "status": str,
    "cost": float,
    "hit_time_limit": bool,
}
_LARGEST_COPY = 50_000_000  # bytes
_README = """\
# A comparison made with emca

`report.html` has the results, `results.csv` has a row for each run, and `runs/` has the plans.
{origin}

To make the runs again, install emca {version} on Python {python}, and run these commands here.

    pip install -r {requirements}
    emca compare --repeat . -o ../again

The second says which costs differ. A run that a time limit cut short may well differ on another
machine. `repeat/study.json` has the settings, the costs and each instance's recipe or file.
`repeat/files/` has the author's own files, if any, and emca asks before it runs them.
"""


class Kit:
    """It is made before the runs, so that it has the typed files as the study read them."""

    def __init__(
        self,
        command: Sequence[str] | None,
        options: Mapping[str, Any],
        instances: Sequence[tuple[Instance, str | None]],  # each with the name it is generated from
        runs: Iterable[Run],
    ) -> None:
        self._command = command
        self._options = dict(options)
        self._instances = instances
        self._copies: dict[str, bytes] = {}
        self._missing: set[str] = set()
        self._typed = {name for run in runs for name in typed_files(run)}
        for name in self._typed:
            self._copy(name)
        for option in ("model", "data", "preset"):
            if (name := options[option]) and os.path.isfile(name):
                self._copy(os.fspath(name))
                self._options[option] = _place(os.fspath(name))

    def add_edited_model(self, text: str) -> None:
        """Keep the installed emca.mod, whose path the user did not type."""
        self._options["model"] = "outside/emca.mod"
        self._copies["outside/emca.mod"] = text.encode()

    def save(
        self,
        folder: PathLike,
        planned: Sequence[tuple[str, Run]],
        results: Results,
        frame: pd.DataFrame,
    ) -> None:
        root = Path(folder)
        records = [results[run.key] for _, run in planned if run.key in results]
        for name, digest in {pair for record in records for pair in record.files.items()}:
            if digest and name not in self._typed:
                self._copy_if_plain(name, digest)
        entries = {label: self._entry(run) for label, run in dict(planned).items()}
        files = {f"{FILES}/{name}": content for name, content in self._copies.items()}
        instances = [self._instance(n, *pair, files) for n, pair in enumerate(self._instances, 1)]
        earlier = _written_before(root)
        requirements = _free_name(root, "requirements.txt", earlier)
        readme = _README.format(
            origin=_origin(self._command),
            version=f"{metadata.version('emca')} (source {source_hash()})",
            python=platform.python_version(),
            requirements=requirements,
        )
        lacking = [
            f"the entry {label}, a function in memory" for label in entries if not entries[label]
        ]
        if lacking := lacking + [f"the file {name}" for name in sorted(self._missing)]:
            readme += f"\nThe folder lacks {'; '.join(lacking)}.\n"
            log.info("note: for --repeat, the folder lacks %s", "; ".join(lacking))
        if self._copies:
            log.info("%s/ has copies of %s", FILES, ", ".join(sorted(self._copies)))
        solvers = {run.parsed_solver.embedded_name for _, run in planned}
        used = {k: v for record in records for k, v in record.document.get("versions", {}).items()}
        files[requirements] = _requirements(solvers, self._copies, used).encode()
        files[_free_name(root, "README.md", earlier)] = readme.encode()
        written = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        for name, digest in written.items():
            make_folder((root / name).parent)
            if file_digest(root / name) not in ("", digest, earlier.get(name)):
                write_beside(root / name, "kept", (root / name).read_bytes())  # it was edited
        manifest = {"options": self._options, "entries": entries, "instances": instances}
        # Not left to results.csv, which a spreadsheet may save in another form.
        manifest["runs"] = json.loads(frame[list(OUTCOME)].to_json(orient="values"))
        text = json.dumps({"format": 1, **manifest, "written": written}, indent=1, default=str)
        make_folder((root / MANIFEST).parent)
        stale = [root / name for name in earlier if file_digest(root / name) == earlier[name]]
        whole = files | {MANIFEST: f"{text}\n".encode()}
        write_together({root / name: content for name, content in whole.items()}, stale)

    def _copy(self, name: str) -> None:
        if is_hidden(os.path.basename(name)) or name.lower().endswith(".lic"):
            self._missing.add(name)
            return
        try:
            self._copies[_place(name)] = read_bytes(located(name), _LARGEST_COPY)
        except InputError:
            self._missing.add(name)

    def _copy_if_plain(self, name: str, digest: str) -> None:
        """Copy a file that the user's code read, unless it may be private or has changed."""
        homes = [
            home for home in map(home_as_typed, self._typed) if Path(name).is_relative_to(home)
        ]
        below = os.path.relpath(name, max(homes, key=len)) if any(homes) else name
        is_private = is_hidden(below) or below.startswith("..")
        if is_private or file_digest(located(name)) != digest:
            self._missing.add(name)
        else:
            self._copy(name)

    def _entry(self, run: Run) -> dict[str, Any] | None:
        method = run.parsed_method
        stages = method.stages if isinstance(method, Method) else ()
        functions = [getattr(stage.run, "function", None) for stage in stages]
        if any(isinstance(one, LiveFunction) for one in (*functions, run.parsed_solver.function)):
            return None
        texts = {"method": run.method, "solver": run.solver}
        if moved := sorted(filter(_is_moved, typed_files(run)), key=len, reverse=True):
            pattern = re.compile("|".join(map(re.escape, moved)))
            texts = {k: pattern.sub(lambda at: f"./{_place(at[0])}", v) for k, v in texts.items()}
        return texts | {"settings": dict(run.settings)}

    @staticmethod
    def _instance(
        number: int, instance: Instance, recipe: str | None, files: dict[str, bytes]
    ) -> dict[str, str]:
        known = {"name": instance.name, "hash": instance.fingerprint}
        if recipe:
            return known | {"generate": recipe}
        with tempfile.TemporaryDirectory() as scratch:
            write(instance, path := Path(scratch, f"{number}.dat"))
            files[f"{INSTANCES}/{path.name}"] = path.read_bytes()
        return known | {"file": path.name}


def _origin(command: Sequence[str] | None) -> str:
    if command is None:
        return "The study was made in Python, where some entries got settings of their own."
    line = shlex.join(["emca", "compare", *command, "-o", "FOLDER"])
    return f"The study was made by this command, or by the same call in Python.\n\n    {line}"


def _is_moved(name: str) -> bool:
    return bool(Path(name).anchor) or ".." in Path(name).parts or name.startswith("~")


def _place(name: str) -> str:
    """Return where a file's copy lies, from the folder in which a repetition runs."""
    path = Path(os.path.abspath(os.path.expanduser(name)))
    if path.is_relative_to(Path.cwd()):
        return path.relative_to(Path.cwd()).as_posix()
    parts = (part for part in Path(name).parts if part not in ("..", "~", Path(name).anchor))
    return Path("outside", *parts).as_posix()


def _written_before(root: Path) -> dict[str, str]:
    """Return the digests of the files that the last command wrote, by their names."""
    with suppress(InputError, AttributeError, KeyError, TypeError):
        written = read_json(root / MANIFEST)["written"]
        inside = (
            name for name in written if (root / name).resolve().is_relative_to(root.resolve())
        )
        return {name: written[name] for name in inside if written[name]}
    return {}


def _free_name(root: Path, name: str, earlier: Mapping[str, str]) -> str:
    """Return the name, or one in repeat/ if the user has a file of their own under it."""
    is_free = not os.path.lexists(root / name) or file_digest(root / name) == earlier.get(name)
    return name if is_free else f"repeat/{name}"


def _requirements(solvers: set[str], copies: Mapping[str, bytes], used: Mapping[str, str]) -> str:
    """Return the versions of all that emca, these solvers and the user's files import."""
    waiting = ["emca", *(known.package or "" for known in map(known_solver, solvers) if known)]
    code = b"\n".join(content for name, content in copies.items() if name.endswith(".py"))
    if modules := re.findall(rb"(?m)^\s*(?:from|import) (\w+)", code):
        providers = metadata.packages_distributions()
        waiting += [name for module in modules for name in providers.get(module.decode(), ())]
    versions: dict[str, str] = {}
    while waiting:
        name = re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", waiting.pop())[0]).lower()
        if name and name not in versions:
            with suppress(metadata.PackageNotFoundError):
                about = metadata.metadata(name)
                versions[name] = used.get(name, about["Version"])
                waiting += [
                    one for one in about.get_all("Requires-Dist", ()) if "extra ==" not in one
                ]
    heading = f"# For emca {versions.pop('emca')}, which is installed apart.\n"
    return heading + "".join(f"{name}=={number}\n" for name, number in sorted(versions.items()))
