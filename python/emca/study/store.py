"""A study's folder: one file for each finished run, named by what could change its result."""

import logging
from dataclasses import replace
from pathlib import Path

from emca.errors import InputError
from emca.formats.solution_json import read_json
from emca.modelling.user_model import first_fault
from emca.problem.plan import Plan
from emca.saving import (
    PathLike,
    holds,
    make_folder,
    require_ours,
    require_writable,
    to_json,
    write_beside,
    write_together,
)
from emca.saving.kinds import FileKind
from emca.saving.privacy import has_output, storable
from emca.study.record import RunRecord, failure
from emca.study.run import Run
from emca.study.user_files import first_changed

log = logging.getLogger("emca")
_NAMES = (
    "report.html",
    "results.csv",
    "results.new.csv",
    "findings.csv",
    "findings.new.csv",
    "tables/*",
    "figures/*",
    "repeat/*",
)


def require_fit_for_study(folder: PathLike) -> None:
    runs = (Path(folder, name).glob("[0-9a-f]" * 24 + ".json") for name in ("runs", "reference"))
    is_ours = any(map(any, runs)) or holds(Path(folder, "report.html"), FileKind.REPORT)
    require_ours(folder, "a study", is_ours, _NAMES)
    if Path(folder).is_dir():
        require_writable(Path(folder, "report.html"), kind=FileKind.REPORT)


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        require_fit_for_study(folder)
        require_writable(make_folder(self.folder / "runs") / "run.json")

    def load(self, run: Run) -> RunRecord | None:
        """Return the run's stored result, checked again; None if it has to be done."""
        path = self._path(run)
        if not path.exists():
            return None
        try:
            record = RunRecord.parse(read_json(path), path)
            is_this_run = record.document.get("run") == run.description
            fault = _fault(run, record) if is_this_run else "it holds another run"
        except InputError as error:
            fault = error.cause
        if fault:
            remedy = "it is kept as .damaged, and the run is done again"
            log.warning("%s is damaged: %s; %s", path, fault, remedy)
            path.replace(path.with_suffix(".damaged"))
            return None
        if record.status == "unavailable":  # the solver may have been installed since
            return None
        if reason := _why_again(run, record, path):
            log.info("%s, %s is made again: %s", run.instance.name, run.full_method, reason)
            write_beside(make_folder(self.folder / "earlier") / path.name, "run", path.read_bytes())
            return None
        return _without_private_text(run, record)  # an earlier release may have stored some

    def save(self, run: Run, record: RunRecord) -> RunRecord:
        """Store the record and return it.

        Its plan is checked here, whatever machine it came from.
        """
        if fault := _fault(run, record):
            rejection = failure("rejected", fault, record.seconds)
            record = RunRecord.parse({**record.document, **rejection}, run.key)
        for remark in filter(has_output, record.remarks):
            log.warning("%s", remark)
        path = self._path(run)
        document = dict(record.document)
        files = {}
        if run.keeps_log:
            text = document.pop("log", "")
            files[path.with_suffix(".log")] = storable(text, f"{run.method} {run.solver}")
        record = _without_private_text(run, replace(record, document=document))
        make_folder(path.parent)
        write_together(files | {path: to_json(record.document)}, [path.with_suffix(".log")])
        return record

    def _path(self, run: Run) -> Path:
        return self.folder / ("reference" if run.is_reference else "runs") / f"{run.key}.json"


def _why_again(run: Run, record: RunRecord, path: Path) -> str | None:
    if record.has_crashed or record.findings.solver_has_crashed:
        return "it crashed"
    if name := first_changed(record.files):
        return f"it read {name}, which has changed or is not found"
    if run.is_timed and record.was_starved:
        return "it was starved of its core"
    if run.keeps_log and record.solver and not path.with_suffix(".log").exists():
        return "it has no log"
    return None


def _without_private_text(run: Run, record: RunRecord) -> RunRecord:
    typed = f"{run.method} {run.solver}"
    texts: dict[str, object] = {"remarks": [storable(remark, typed) for remark in record.remarks]}
    if record.traceback:
        texts["traceback"] = storable(record.traceback, typed)
    return RunRecord.parse({**record.document, **texts}, run.key)


def _fault(run: Run, record: RunRecord) -> str | None:
    solution = record.solution
    if solution is None:
        return None
    if violation := first_fault(run.instance, solution, run.model):
        return f"the checker refused the solution: {violation}"
    if run.subproblem and not run.subproblem.allows(Plan.from_solution(run.instance, solution)):
        return "the solution is outside the subproblem"
    return None
