"""A `.run` script as a study's method. Its plan is checked, and it proves nothing."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from emca.ampl_runner.launch import locate, run_script
from emca.ampl_runner.project import Project
from emca.ampl_runner.script_options import solver_chosen_in
from emca.engines.engine import Engine
from emca.engines.solvers import RUNNER, SolverSpec, SolverUnavailable
from emca.errors import EmcaError, InputError
from emca.formats.brackets import name_and_options, with_options
from emca.formats.dat_writer import write
from emca.formats.files import read_bytes, read_text
from emca.formats.resources import search_path
from emca.formats.solution_json import parse_solution, read_json, solution_document
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.saving.privacy import with_output
from emca.study.record import failure

_OUR_OPTIONS = "emca_data", "emca_solution", "emca_time_limit", "solver"


@dataclass(frozen=True)
class Script:
    name: str
    path: Path
    options: Mapping[str, str]

    @classmethod
    def parse(cls, given: object) -> "Script | None":
        """Return the script that is named, as in `my.run[emca_criterion=4]`, or else None."""
        if not isinstance(given, (str, os.PathLike)):
            return None
        name, options = name_and_options(os.fspath(given).strip())
        if not name.lower().endswith(".run"):
            return None
        for option in options.keys() & set(_OUR_OPTIONS):
            raise InputError(f"the comparison sets the option {option} itself", name)
        return cls(with_options(name, options), locate(Path(name)).absolute(), options)

    @cached_property
    def digests(self) -> list[str]:
        return [self._digest()]

    @property
    def own_solver(self) -> str | None:
        return solver_chosen_in(self.path) or None

    def require_fit_for(self, solver: SolverSpec) -> None:
        if solver.is_tree or solver.is_users:
            raise InputError(f"a script needs a solver of AMPL's, not {solver.title}", self.name)

    def run(
        self, instance: Instance, solver: SolverSpec, engine: str, seconds: float, said: list[str]
    ) -> dict[str, Any]:
        """Return the run's solution file. What the script prints goes to `said`."""
        if [self._digest()] != self.digests:
            raise EmcaError(f"{self.name} differs from what it was when the study began")
        engine = "embedded" if self.own_solver else engine
        with Engine(engine, solver) as probe:
            probe.warm_up()
            chosen = probe.choose()
            version = next(iter(probe.used.values()), None)
        engine = engine if chosen == RUNNER else chosen  # lest another stand in for the one named
        with tempfile.TemporaryDirectory() as folder:
            data = Path(folder, "instance.dat")
            plan = Path(folder, "plan.json")
            write(instance, data)
            options = {"emca_data": data, "emca_solution": plan, "emca_time_limit": seconds}
            began = time.monotonic()
            try:
                run_script(
                    self.path, {**self.options, **options}, engine, said.append, solver.title
                )
                # A plan that fails the check is set aside under a name of its own.
                stored: Any = next(map(read_json, Path(folder).glob("plan*.json")), {})
                solution = parse_solution(stored, "its plan") if stored else None
            except SolverUnavailable:
                raise
            except EmcaError as error:
                return failure("crashed", str(error), time.monotonic() - began)
            used = round(time.monotonic() - began, 3)
        if solution is None:
            cause = with_output("it wrote no plan to $emca_solution", "".join(said))
            return failure("no_solution", cause, used)
        report = check(instance, solution)
        how = {"method": self.name, "seconds": used, "remarks": []}
        if stored.get("solves") != 0:
            how |= {"engine": chosen, "solver": solver.title, "solver_version": version}
        how["trace"] = [[used, self.name, report.cost, None]]
        cost = report.cost if report.ok else solution.cost
        return solution_document(solution, "feasible", None, how) | {"cost": cost}

    def _digest(self) -> str:
        """Return a hash of every file that it reads by name, and of those that its options name."""
        project = Project(self.path, search_path(self.path.parent))
        named = filter(None, map(project.find, self.options.values()))
        files = [*project.files, *project.data_files, *named]
        return hashlib.sha256("\0".join(map(_keyed_text, files)).encode()).hexdigest()


def _keyed_text(path: Path) -> str:
    """Return the text as the keys of stored runs have it: what is not UTF-8 counts as Latin-1."""
    try:
        return read_text(path)
    except InputError:
        return re.sub("\r\n?", "\n", read_bytes(path).decode("latin-1")).removesuffix("\x1a")
