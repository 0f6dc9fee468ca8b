"""A solver with its options, as a value that is parsed once; and where programs are sought."""

import os
import shutil
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from emca.engines.command_line import COMMAND_PREFIX, command_digest, command_words
from emca.engines.known_solvers import CUTOFFS, EMBEDDED_SOLVERS, is_safe, known_solver, purpose_of
from emca.engines.user_function import Function, LiveFunction, UserFunction, named_function
from emca.errors import EmcaError, InputError, why_missing
from emca.formats.brackets import name_and_options, with_options

TREE = "tree"  # the solver that needs no engine
AMPL_VARIABLE = "EMCA_AMPL"
RUNNER = "emca-ampl"  # our own program, which amplpy can start in the place of AMPL
_AMPL_PROGRAMS = ("x-ampl", "ampl")  # amplpy tries both


class SolverUnavailable(InputError):
    """The solver is not installed, or does not start."""


class LicenceError(SolverUnavailable):
    """The solver is here, but its licence, or AMPL's, does not cover a model of this size."""

    def __init__(self, cause: str, allows: str = "") -> None:
        super().__init__(cause)
        self.allows = allows


def is_path(solver: str) -> bool:
    return "/" in solver or os.sep in solver


def program_at(path: str) -> str | None:
    """Return the whole path, if it is that of a program."""
    found = shutil.which(os.path.abspath(os.path.expanduser(path)))
    return found and os.path.abspath(found)


@dataclass(frozen=True)
class SolverSpec:
    name: str
    options: Mapping[str, str] = field(default_factory=dict)
    label: str = ""  # the name with its brackets, if it had any
    function: UserFunction | None = None  # one like scipy.optimize.milp
    command: tuple[str, ...] = ()  # a program that reads MPS, and its arguments
    program: str = ""  # the whole path of one that speaks AMPL's protocol
    is_unknown_driver: bool = False  # found out when the ampl engine is chosen

    @classmethod
    def parse(
        cls, given: str | Function, options: Mapping[str, object] | None = None
    ) -> "SolverSpec":
        """Our own names may have any case. Another is a user's solver, or one of AMPL's."""
        texts = {key: str(value) for key, value in (options or {}).items()}
        if callable(given):
            live = LiveFunction(given)
            return cls(f"function {live.name}", texts, function=live)
        if not isinstance(given, str):
            raise InputError(f"a solver is a name or a function, not {given!r:.60}")
        if (text := given.strip()).startswith(COMMAND_PREFIX):
            spec = cls(text, texts, command=command_words(text))
        else:
            name, in_brackets = name_and_options(text)
            is_ours = name.lower() in (*EMBEDDED_SOLVERS, TREE)
            name = name.lower() if is_ours else name
            function = None if is_ours else named_function(name)
            spec = cls(name, texts | in_brackets, with_options(name, in_brackets), function)
            if is_path(name) and not spec.function:
                if (program := program_at(name)) is None:
                    raise SolverUnavailable("there is no such program that can be run", name)
                spec = replace(spec, program=program)
        if spec.options and (spec.is_tree or spec.command):
            first = next(iter(spec.options))
            raise InputError(f"the solver {spec.name} takes no options, so not {first}")
        return spec

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def is_tree(self) -> bool:
        return self.name == TREE

    @property
    def is_users(self) -> bool:
        return bool(self.function or self.command)

    @property
    def is_a_stranger(self) -> bool:
        """Whether it is none of the embedded engine's own."""
        return self.is_users or bool(self.program)

    @property
    def embedded_name(self) -> str:
        """The name of its back end, which an alias such as cplexamp has too."""
        known = None if self.is_a_stranger else known_solver(self.name)
        return known.name if known else self.name

    @property
    def embedded_options(self) -> Mapping[str, str]:
        """Its own names on the embedded engine, by purpose."""
        known = None if self.is_a_stranger else known_solver(self.name)
        return known.embedded if known else {}

    @property
    def takes_seed(self) -> bool:
        """If not, a seed shuffles the rows and columns that it is given."""
        if self.is_users:
            return any("{seed}" in word for word in self.command)
        known = known_solver(self.name)
        return bool(self.program or known is None or known.takes_seed)

    @property
    def digest(self) -> str | None:
        """Of a user's own code."""
        if self.command or self.program:
            return command_digest(self.command or [self.program])
        return self.function.digest if self.function else None

    def option_for(self, *purposes: str) -> str | None:
        """The first option that has one of these purposes, as NAME=VALUE."""
        named = (name for name in self.options if purpose_of(name) in purposes)
        return next((f"{name}={self.options[name]}" for name in named), None)

    @property
    def cutoff_option(self) -> str | None:
        return self.option_for(*CUTOFFS)

    def why_unproven(self) -> str | None:
        """Why its "optimal", "infeasible" and bounds are claims, or None if they are proofs."""
        if self.is_users or self.is_unknown_driver:
            return "a solver from outside emca proves nothing here"
        if unsafe := [name for name in self.options if not is_safe(self.name, name)]:
            pairs = ", ".join(f"{name}={self.options[name]}" for name in unsafe)
            return f"under {pairs} the solver's word is no proof"
        return None

    def why_not_embedded(self) -> str | None:
        """Why the embedded engine cannot run it, or None if it can."""
        if self.is_a_stranger:
            return None
        known = known_solver(self.name)
        if known is None or known.package is None:
            names = ", ".join(EMBEDDED_SOLVERS)
            return f"there is no solver {self.name!r} on the embedded engine, which has {names}"
        if find_spec(known.package):
            return None
        if known.is_commercial:
            return f"{known.name} is not installed: add the extra [{known.name}]"
        return f"{known.name} is unavailable: {why_missing(known.package)}"


class Probe(NamedTuple):
    """What came of starting AMPL and looking for one solver."""

    starts: bool
    unavailable_reason: str | None  # None if AMPL can run the solver
    whole_message: str = ""  # of an AMPL that does not start
    program: str = ""  # the solver's whole path


def named_ampl_folder() -> str | None:
    """Return the folder that the user gave for AMPL. The program's own path will do too."""
    if not (given := os.environ.get(AMPL_VARIABLE)):
        return None
    path = Path(given).expanduser().absolute()
    folder = str(path.parent if path.is_file() else path)
    if not any(shutil.which(program, path=folder) for program in _AMPL_PROGRAMS):
        cause = f"{AMPL_VARIABLE} names this folder, but it has no program called ampl"
        raise InputError(cause, folder)
    return folder


def ampl_may_exist() -> bool:
    """Return whether it is worth asking amplpy, which takes a second to import."""
    return bool(find_spec("amplpy")) and bool(
        named_ampl_folder()
        or any(map(shutil.which, _AMPL_PROGRAMS))
        or find_spec("ampl_module_base")
    )


def runner_program() -> str:
    """Return this interpreter's own emca-ampl, which need not be on PATH."""
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    path = os.pathsep.join([*folders, os.environ.get("PATH", "")])
    if found := shutil.which(RUNNER, path=path):
        return os.path.abspath(found)
    raise EmcaError(f"the command {RUNNER} is missing; reinstall emca with `make install` or pip")


def why_no_ampl() -> str:
    if not find_spec("amplpy"):
        return why_missing("amplpy")
    return (
        "AMPL is not installed: there is no ampl on PATH or among amplpy's modules; "
        f"if it is elsewhere, set {AMPL_VARIABLE} to its folder"
    )
