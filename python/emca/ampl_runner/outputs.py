"""What `emca script` writes for the user: a script's plan, and copies of the scripts."""

import logging
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from emca.ampl_runner.project import Project
from emca.ampl_runner.script_options import data_named_in
from emca.errors import InputError
from emca.formats.dat_reader import read_with_extra_data
from emca.formats.files import read_text
from emca.formats.resources import ROOT
from emca.formats.solution_json import parse_json, parse_solution
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.problem.solution import Solution
from emca.saving import (
    PathLike,
    make_folder,
    require_writable,
    write_atomically,
    write_beside,
    write_together,
)
from emca.saving.kinds import FileKind
from emca.saving.plans import save_plan

log = logging.getLogger("emca")


class SolutionFile(AbstractContextManager["SolutionFile"]):
    """The script writes `emca_solution` in a scratch folder, and only a checked plan is saved."""

    def __init__(self, options: Mapping[str, str], project: Project) -> None:
        self.status = 0
        self.options: dict[str, str] = {}  # for the script, in the place of the user's
        self._path = options.get("emca_solution", "")
        self._model = project.model
        if self._path not in ("", "-"):
            # A script may name an instance itself, perhaps only if it is given none.
            names = [*data_named_in(project.files), options.get("emca_data") or "teaching.dat"]
            self._data = list(filter(None, map(project.find, names)))
            require_writable(self._path, *project.files, *self._data, kind=FileKind.SOLUTION)
            self._folder = tempfile.TemporaryDirectory(prefix="emca-")
            self._scratch = Path(self._folder.name, Path(self._path).name)
            self.options["emca_solution"] = str(self._scratch)

    def naming(self, write: Callable[[str], object]) -> Callable[[str], object]:
        """Return `write`, but for showing the file under the name that the user gave it."""
        return lambda text: write(self._as_named(text))

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if not self.options:
            return
        with self._folder:
            # A script may name further files after its solution.
            for other in set(self._scratch.parent.iterdir()) - {self._scratch}:
                if other.stem.startswith(f"{self._scratch.stem}.kept"):  # from an earlier write
                    write_beside(self._path, "kept", other.read_bytes())
                else:
                    write_atomically(Path(self._path).with_name(other.name), other.read_bytes())
            if self._scratch.exists():
                self._save(is_cut_short=error is not None)
        if isinstance(error, InputError) and str(self._scratch) in str(error):
            raise InputError(self._as_named(str(error))) from None

    def _as_named(self, text: str) -> str:
        return text.replace(str(self._scratch), self._path) if self.options else text

    def _save(self, is_cut_short: bool) -> None:
        """A script may have been edited, so the plan that it wrote goes before the checker."""
        try:
            document = parse_json(read_text(self._scratch), self._path)
            solution = parse_solution(document, self._path)
        except InputError as error:
            if is_cut_short:
                return
            raise InputError(f"{error.cause}; {self._set_aside()}", self._path) from None
        if solution is None:
            log.warning("the script found no plan; %s", self._set_aside())
            self.status = 1
            return
        if self._data:
            if (instance := self._instance_of(solution)) is None:
                self.status = 1
                return
            document["instance_hash"] = instance.fingerprint
        document = {"format": document["format"]} | document
        if note := save_plan(self._path, document):
            log.warning("note: %s", note)

    def _instance_of(self, solution: Solution) -> Instance | None:
        """Return the instance on which the plan passes the check, or else set the plan aside."""
        faults = []
        for path in self._data:
            instance = read_with_extra_data(path)
            violations = check(instance, solution).violations
            unmet = [one for one in violations if not (self._model and self._model.tolerates(one))]
            if unmet:
                faults.append(f"{unmet[0]} (in {path.name})")
                continue
            if broken := " and ".join(sorted({f"({one.constraint})" for one in violations})):
                note = "note: of the thesis's (1)-(11), %s does not satisfy %s"
                log.warning(note, self._path, broken)
            return instance
        log.warning("%s fails the check: %s; %s", self._path, faults[0], self._set_aside())
        return None

    def _set_aside(self) -> str:
        spare = write_beside(self._path, "rejected", self._scratch.read_bytes())
        return f"what the script wrote is in {spare}"


def copy_scripts(folder: PathLike) -> None:
    """Copy the scripts, the models, the small instances and the generator's presets, for editing.

    Parameters
    ----------
    folder : str or path
        It gets `scripts/`, `models/`, `data/instances/` and `data/presets/`.

    Raises
    ------
    InputError
        If one of those is there already, or a file cannot be written. Nothing is changed then.
    """
    names = "scripts", "models", "data/instances", "data/presets"
    for target in filter(os.path.lexists, (Path(folder, name) for name in names)):
        raise InputError("it exists already, and is left as it is", target)
    sources = [path for name in names for path in (ROOT / name).rglob("*") if path.is_file()]
    files = {Path(folder, path.relative_to(ROOT)): path.read_bytes() for path in sources}
    new_folders = sorted({above for path in files for above in path.parents if not above.exists()})
    try:
        for new_folder in new_folders:
            make_folder(new_folder)
        write_together(files)
    except BaseException:
        for new_folder in reversed(new_folders):
            with suppress(OSError):
                new_folder.rmdir()
        raise
