"""Where AMPL is sought. Asking amplpy itself takes a second, so this module does not import it."""

import os
import shutil
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from emca.errors import EmcaError, InputError, why_missing

VARIABLE = "EMCA_AMPL"
RUNNER = "emca-ampl"  # our own program, which amplpy can start in the place of AMPL
_PROGRAMS = ("x-ampl", "ampl")  # amplpy tries both


class Probe(NamedTuple):
    """What came of starting AMPL and looking for one solver."""

    starts: bool
    unavailable_reason: str | None  # None if AMPL can run the solver
    whole_message: str = ""  # of an AMPL that does not start
    program: str = ""  # the solver's whole path


def named_folder() -> str | None:
    """The folder that the user gave for AMPL and its solvers. The program's own path will do."""
    if not (given := os.environ.get(VARIABLE)):
        return None
    path = Path(given).expanduser().absolute()
    folder = str(path.parent if path.is_file() else path)
    if not any(shutil.which(program, path=folder) for program in _PROGRAMS):
        raise InputError(f"{VARIABLE} names this folder, but it has no program called ampl", folder)
    return folder


def may_exist() -> bool:
    return bool(find_spec("amplpy")) and bool(
        named_folder() or any(map(shutil.which, _PROGRAMS)) or find_spec("ampl_module_base")
    )


def runner_program() -> str:
    """This interpreter's own, which need not be on PATH."""
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    path = os.pathsep.join([*folders, os.environ.get("PATH", "")])
    if found := shutil.which(RUNNER, path=path):
        return os.path.abspath(found)
    raise EmcaError(f"the command {RUNNER} is missing; reinstall emca with `make install` or pip")


def not_found() -> str:
    if not find_spec("amplpy"):
        return why_missing("amplpy")
    return (
        "AMPL is not installed: there is no ampl on PATH or among amplpy's modules; "
        f"if it is elsewhere, set {VARIABLE} to its folder"
    )
