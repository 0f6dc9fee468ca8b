"""Running a script on AMPL if it is there, and on the built-in runner if not."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from emca.engines.engine import Engine
from emca.engines.solvers import EMBEDDED_SOLVERS, TREE, LicenceError, SolverSpec, SolverUnavailable
from emca.engines.task import Printed
from emca.engines.workers import WorkerLost
from emca.errors import EmcaError, InputError
from emca.formats.resources import SCRIPTS, search_path
from emca.modelling.state.files import read_source
from emca.saving import PathLike
from emca.script.outputs import SolutionFile
from emca.script.project import Project
from emca.script.prompt import Prompt
from emca.script.session import Session
from emca.script.solving.drivers import driver_name
from emca.script.solving.pool import NO_TREE

log = logging.getLogger("emca")
_CHOICE_OF_SOLVER = re.compile(
    r"""^[^#\n]*\boptions?\s(?:[^;#]*,)?\s*solver\s+(?:['"]?([\w./\\-]+)|[^\s;])""", re.MULTILINE
)


def run_script(
    path: PathLike,
    options: Mapping[str, object] | None = None,
    engine: str = "auto",
    write: Callable[[str], object] | None = None,
    solver: str | None = None,
) -> int:
    """Run an AMPL script, with or without AMPL.

    Parameters
    ----------
    path : str or path
        The script. A name such as "greedy.run" that is no file here means the bundled one.
    options : dict, optional
        AMPL options to set first, such as `emca_data`.
    engine : {"auto", "ampl", "embedded"}
        "auto" takes AMPL if it can run the script, and otherwise the built-in runner.
    write : function, optional
        It is called with each piece of output, which is printed by default.
    solver : str, optional
        It overrides the script's choice, and no other solver stands in for it.

    Returns
    -------
    int
        The exit status: 0 if all went well.

    Raises
    ------
    InputError
        For a mistake in the script, with its file and line.
    """
    script = locate(Path(path))
    given = _given(options, solver)
    given.setdefault("ampl_include", search_path(script.absolute().parent))
    project = Project(script, given["ampl_include"])
    project.tell_of_files(is_script_named=script == Path(path))
    if project.has_our_steps and project.is_unedited:
        given.setdefault("emca_is_edited", "0")
    with (
        tempfile.TemporaryDirectory(prefix="emca-") as folder,
        SolutionFile(given, project) as plan,
    ):
        try:
            fitted = given | project.fitted(given, Path(folder)) | plan.options
            status = _run(script, fitted, engine, plan.naming(write or _print), solver)
        except InputError as error:
            if project.model is None or error.source != str(Path(folder, "emca.mod")):
                raise
            raise InputError(error.cause, project.model.source.name, error.line) from None
    return status or plan.status


def run_prompt(options: Mapping[str, object], engine: str, solver: str | None) -> int:
    if engine == "ampl":
        raise InputError("the prompt is the built-in runner's; for AMPL's own, run ampl")
    given = _given(options, solver)
    given.setdefault("ampl_include", search_path())
    _require_embedded(solver)
    with Session(given, _print, solver=solver) as session:
        status = Prompt(session).converse()
        session.model.warn_of_unread_options()
    return status


def solver_chosen_in(script: Path) -> str | None:
    """What its `option solver` names; empty if that is an expression, and None if it has none."""
    found = _CHOICE_OF_SOLVER.search(read_source(script))
    return None if found is None else found[1] or ""


def _given(options: Mapping[str, object] | None, solver: str | None) -> dict[str, str]:
    given = {name: str(value) for name, value in (options or {}).items()}
    if solver:
        given["solver"] = solver
    if driver_name(given.get("solver", "")) == TREE:
        raise InputError(NO_TREE)
    return given


def _require_embedded(solver: str | None) -> None:
    if solver:
        with Engine("embedded", driver_name(solver)) as embedded:
            embedded.choose()


def _run(
    script: Path,
    options: dict[str, str],
    engine: str,
    write: Callable[[str], object],
    solver: str | None,
) -> int:
    # AMPL has no way to overrule an `option solver` in the script.
    chosen, named = solver_chosen_in(script), options.get("solver")
    sets_solver = chosen is not None
    if solver and sets_solver:
        if engine == "ampl":
            raise InputError(
                "it sets option solver, which --solver cannot override in AMPL", script
            )
        engine = "embedded"
    # With no `option solver`, AMPL would call MINOS, which ignores that variables are integer.
    wanted, has_begun = chosen or named or "highs", False
    try:
        with Engine(engine, SolverSpec(wanted)) as ampl:
            if has_begun := ampl.choose() == "ampl":
                return _run_on_ampl(ampl, script, options | {"solver": wanted}, write)
    except SolverUnavailable as error:
        if engine == "ampl" or (has_begun and wanted not in EMBEDDED_SOLVERS):
            raise
        if has_begun:
            is_small = isinstance(error, LicenceError)
            cause = "AMPL's licence is too small for this script" if is_small else error
            log.warning("%s; starting again on the runner", cause)
            solver = None if sets_solver else named
    _require_embedded(solver)
    with Session(options, write, solver=solver) as session:
        status = session.run_file(script) or _exit_status(session.model.option("emca_status"))
        session.model.warn_of_unread_options()
    return status


def _run_on_ampl(
    ampl: Engine, script: Path, options: dict[str, str], write: Callable[[str], object]
) -> int:
    def hear(message: Printed) -> None:
        if message.is_warning:
            log.warning("AMPL: %s", message.text)
        else:
            write(message.text)

    try:
        function = "emca.engines.ampl:run_script"
        return _exit_status(ampl.workers.call(function, str(script), options, on_message=hear))
    except WorkerLost as error:
        raise EmcaError(f"{script}: AMPL stopped: {error}") from None


def _print(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def _exit_status(option: object) -> int:
    """Scripts report failure in an option, since `exit` would end an amplpy session."""
    return int(str(option or 0) not in ("0", "0.0"))


def locate(path: Path) -> Path:
    """A bare name may also mean the user's copy in scripts/, and failing that the bundled one."""
    is_short = str(path.parent) in (".", "scripts")
    others = [Path("scripts", path.name), SCRIPTS / path.name] * is_short
    if os.path.exists(path):
        return path
    for other in filter(os.path.isfile, others):
        return other
    raise InputError("cannot read it: No such file or directory", path)
