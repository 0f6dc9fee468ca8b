"""Running a script on AMPL if it is there, and on the built-in runner if not."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from emca.ampl_runner.outputs import SolutionFile
from emca.ampl_runner.pipe import NOTE
from emca.ampl_runner.project import Project
from emca.ampl_runner.prompt import Prompt
from emca.ampl_runner.script_options import require_known_options, solver_chosen_in
from emca.ampl_runner.session import Session
from emca.ampl_runner.solving.pool import NO_TREE
from emca.engines.ampl_drivers import option_string
from emca.engines.engine import Engine
from emca.engines.known_solvers import known_solver, option_variables, program_name
from emca.engines.solvers import RUNNER, TREE, LicenceError, SolverSpec, SolverUnavailable
from emca.engines.task import Printed
from emca.engines.workers import WorkerLost
from emca.errors import EmcaError, InputError
from emca.formats.resources import SCRIPTS, search_path
from emca.saving import PathLike
from emca.system import environment

log = logging.getLogger("emca")
_FILE_OPTIONS = "emca_data", "emca_extra_data", "emca_solution"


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
        A solver's name, or the path of an AMPL solver driver. It overrides the script's choice,
        and no other solver stands in for it.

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
    chosen = SolverSpec.parse(solver) if solver else None
    given = _given(options, chosen)
    given.setdefault("ampl_include", search_path(script.absolute().parent))
    project = Project(script, given["ampl_include"])
    require_known_options(project.files, given)
    project.tell_of_files(is_script_named=script == Path(path))
    if project.has_our_steps and project.is_unedited:
        given.setdefault("emca_is_edited", "0")
    with (
        tempfile.TemporaryDirectory(prefix="emca-") as folder,
        SolutionFile(given, project) as plan,
    ):
        try:
            fitted = given | project.fitted(given, Path(folder)) | plan.options
            status = _run(script, fitted, engine, plan.naming(write or _print), chosen)
        except InputError as error:
            if project.model is None or error.source != str(Path(folder, "emca.mod")):
                raise
            raise InputError(error.cause, project.model.source.name, error.line) from None
    return status or plan.status


def run_prompt(options: Mapping[str, object], engine: str, solver: str | None) -> int:
    if engine == "ampl":
        raise InputError("the prompt is the built-in runner's; for AMPL's own, run ampl")
    chosen = SolverSpec.parse(solver) if solver else None
    given = _given(options, chosen)
    given.setdefault("ampl_include", search_path())
    _require_embedded(chosen)
    with Session(given, _print, solver=chosen) as session:
        status = Prompt(session).converse()
        session.model.warn_of_unread_options()
    return status


def _given(options: Mapping[str, object] | None, chosen: SolverSpec | None) -> dict[str, str]:
    given = {name: value for name, value in environment().items() if name in _FILE_OPTIONS}
    given |= {name: str(value) for name, value in (options or {}).items()}
    if chosen:
        given["solver"] = chosen.name
    elif (known := known_solver(given.get("solver", ""))) and given["solver"].lower() == known.name:
        given["solver"] = known.name  # the scripts know a solver only in lower case
    if program_name(given.get("solver", "")).lower() == TREE:
        raise InputError(NO_TREE)
    return given


def _require_embedded(solver: SolverSpec | None) -> None:
    if solver and (cause := solver.why_not_embedded()):
        raise SolverUnavailable(f"{cause} (see `emca doctor`)")


def _run(
    script: Path,
    options: dict[str, str],
    engine: str,
    write: Callable[[str], object],
    chosen: SolverSpec | None,
) -> int:
    """`chosen` overrides the script's solver."""
    in_script = solver_chosen_in(script)
    if chosen and (in_script is not None or chosen.is_users):
        # AMPL has no way to overrule an `option solver` in the script.
        if engine == "ampl":
            cause = "it sets option solver, which --solver cannot override in AMPL"
            raise InputError(
                f"{chosen.name} is no AMPL solver" if chosen.is_users else cause, script
            )
        return _run_embedded(script, options, write, chosen)
    # With no `option solver`, AMPL would call MINOS, which ignores that variables are integer.
    wanted = chosen or SolverSpec(in_script or options.get("solver") or "highs")
    has_begun = False
    try:
        with Engine(engine, wanted) as ampl:
            if has_begun := ampl.choose() != "embedded":
                return _run_through_amplpy(ampl, script, options | _naming(wanted, options), write)
    except SolverUnavailable as error:
        is_small = isinstance(error, LicenceError)
        has_other_way = is_small if wanted.program else not wanted.why_not_embedded()
        if engine == "ampl" or (has_begun and not has_other_way):
            raise
        if has_begun:
            cause = "AMPL's licence is too small for this script" if is_small else str(error)
            log.warning("%s; starting again on the runner", cause)
            chosen = wanted if in_script is None else None
    return _run_embedded(script, options, write, chosen)


def _naming(solver: SolverSpec, options: Mapping[str, str]) -> dict[str, str]:
    """The AMPL options that choose this solver, with the options in its brackets."""
    naming = {"solver": solver.program or solver.name}
    for variable in option_variables(solver.name) if solver.options else ():
        earlier = options.get(variable, os.environ.get(variable, ""))
        naming[variable] = f"{earlier} {option_string(dict(solver.options))}".strip()
    return naming


def _run_embedded(
    script: Path, options: dict[str, str], write: Callable[[str], object], chosen: SolverSpec | None
) -> int:
    _require_embedded(chosen)
    with Session(options, write, solver=chosen) as session:
        status = session.run_file(script) or _exit_status(session.model.option("emca_status"))
        session.model.warn_of_unread_options()
    return status


def _run_through_amplpy(
    ampl: Engine, script: Path, options: dict[str, str], write: Callable[[str], object]
) -> int:
    on_runner = ampl.choose() == RUNNER
    translator = RUNNER if on_runner else "AMPL"

    def hear(message: Printed) -> None:
        if message.is_warning:
            log.warning("%s: %s", translator, message.text)
        elif on_runner and message.text.startswith(NOTE):
            log.warning("note: %s", message.text.removeprefix(NOTE).rstrip())
        else:
            write(message.text)

    try:
        status = ampl.run_script(str(script), options, hear)
    except WorkerLost as error:
        raise EmcaError(f"{script}: {translator} stopped: {error}") from None
    return _exit_status(status)


def _print(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def _exit_status(option: object) -> int:
    """Scripts report failure in an option, since `exit` would end an amplpy session."""
    return int(str(option or 0) not in ("0", "0.0"))


def locate(path: Path) -> Path:
    """A bare name may also mean the user's copy in scripts/, and failing that the bundled one."""
    is_short = str(path.parent) in (".", "scripts")
    others = [Path("scripts", path.name), SCRIPTS / path.name] if is_short else []
    if os.path.exists(path):
        return path
    for other in filter(os.path.isfile, others):
        return other
    raise InputError("cannot read it: No such file or directory", path)
