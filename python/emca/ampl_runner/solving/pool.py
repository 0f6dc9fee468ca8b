"""The solver that a script names, an engine for each, and HiGHS in the place of a missing one."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from emca.ampl_runner.solving.drivers import DriverOptions
from emca.engines.ampl_drivers import option_string, phrases
from emca.engines.embedded.params import SolveParams
from emca.engines.embedded.solving import from_bounds_alone
from emca.engines.engine import Engine
from emca.engines.known_solvers import (
    CONTINUOUS_SOLVERS,
    OTHER_SOLVERS,
    known_solver,
    option_variables,
    program_name,
)
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverSpec, SolverUnavailable, is_path, program_at
from emca.engines.workers import WorkerLost
from emca.errors import InputError
from emca.modelling.logic.big_m import Unlinearised
from emca.modelling.matrix import Matrix
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import ScriptError
from emca.problem.arrays import Ints

if TYPE_CHECKING:
    from emca.engines.embedded.conflicts import Conflict

NO_TREE = "the tree solver does not read .mod files; it solves EMCA alone, with `emca solve`"
_WAY_OUT = "name a solver that is here, in option solver or with --solver (see `emca doctor`)"
_LEAST_TOLERANCE = 1e-9


class SolverPool:
    def __init__(self, model: Model, chosen: SolverSpec | None) -> None:
        """`chosen` overrides the script's solver, and no other will stand in for it."""
        self._model = model
        self._chosen = chosen
        self._engines: dict[str, Engine] = {}  # some solvers' libraries clash in one process
        self.replaced: str | None = None  # the solver that HiGHS stands in for
        self.best_so_far: SolverResult | None = None  # of the solve in hand
        self._last: tuple[Engine, SolveParams]

    def close(self) -> None:
        for engine in self._engines.values():
            engine.close()

    def current(self) -> SolverSpec:
        """The solver for the next solve. It may turn out to be missing."""
        if self._chosen:
            return self._chosen
        named = self._model.option("solver").strip()
        if is_path(named):
            place = named if named.startswith("~") else str(self._model.files.folder / named)
            if program := program_at(place):
                return SolverSpec(named, program=program)
            self._model.warn(f"there is no program {named}, so only its name counts")
        known = known_solver(named)
        return SolverSpec(known.name if known else program_name(named).lower())

    def engine(self, solver: SolverSpec) -> Engine:
        key = solver.program or solver.name
        engine = self._engines.setdefault(key, Engine("embedded", solver))
        if not engine.used and not solver.program:
            engine.warm_up()
        engine.solver = solver
        engine.on_log = None
        return engine

    def solve(
        self, solver: SolverSpec, matrix: Matrix, params: SolveParams, options: DriverOptions
    ) -> tuple[str, SolverResult]:
        """The name and version of the solver that did the work, and its result."""
        if solver.is_tree:
            raise ScriptError(NO_TREE)
        if solver.why_not_embedded():
            return self._solve_on_highs(solver, "is not installed", matrix, params, options)
        if not len(matrix.cost) or not (len(matrix.pattern) or solver.program):
            result = from_bounds_alone(matrix)
            return "presolve", replace(result, objective=result.bound).certified(params.cutoff)
        try:
            if solver.program:
                return self._solve_on_program(solver, matrix, params, options)
            return self._solve_embedded(solver, matrix, params, options)
        except SolverUnavailable as error:
            if self._chosen or solver.program or solver.name == "highs":
                raise ScriptError(error.cause) from None
            # A licence that refuses this problem may well cover the next.
            has_loaded = self._engines[solver.name].used
            why = "has no licence for this model" if has_loaded else "is not installed"
        except InputError as error:
            raise ScriptError(error.cause) from None
        return self._solve_on_highs(solver, why, matrix, params, options)

    def _solve_embedded(
        self, solver: SolverSpec, matrix: Matrix, params: SolveParams, options: DriverOptions
    ) -> tuple[str, SolverResult]:
        asked: dict[str, str] = {}
        if options.gap and matrix.integer.any() and not solver.command:
            asked[solver.embedded_options.get("gap", "mip_rel_gap")] = str(options.gap)
        for purpose in solver.embedded_options.keys() & {"integrality", "feasibility"}:
            if (tolerance := getattr(options, purpose)) is not None:
                asked[solver.embedded_options[purpose]] = str(max(tolerance, _LEAST_TOLERANCE))
        engine = self.engine(replace(solver, options=asked | dict(solver.options)))
        if options.time_limit is not None and math.isfinite(options.time_limit):
            params = replace(params, deadline=time.monotonic() + options.time_limit)
        result = self._solve(engine, matrix, replace(params, shows_log=bool(options.log)))
        return " ".join([solver.title, *engine.used.values()]), result

    def _solve_on_program(
        self, solver: SolverSpec, matrix: Matrix, params: SolveParams, options: DriverOptions
    ) -> tuple[str, SolverResult]:
        strings = dict(options.strings)
        if solver.options:
            variable = option_variables(solver.name)[-1]
            strings[variable] = f"{strings.get(variable, '')} {option_string(dict(solver.options))}"
        given = dict(phrases(" ".join(strings.values())))
        if options.time_limit is not None and math.isfinite(options.time_limit):
            # The limit is the program's to keep. It may count processor time, and not its reading.
            params = replace(params, deadline=time.monotonic() + 2 * options.time_limit + 2)
        params = replace(
            params,
            start=None,
            cutoff=None,
            option_strings=strings,
            folder=str(self._model.files.folder.absolute()),
            # With no log, a driver that we know prints only an echo of its options.
            shows_log=bool(options.log or solver.option_for("log"))
            or not known_solver(solver.name),
        )
        result = self._solve(self.engine(replace(solver, options=given)), matrix, params)
        name, colon, _ = result.message.partition("\n")[0].partition(": ")
        return name if colon and not result.has_crashed else program_name(solver.name), result

    def _solve(self, engine: Engine, matrix: Matrix, params: SolveParams) -> SolverResult:
        if params.shows_log:
            engine.on_log = partial(self._model.files.show, "solve")
        self._last = engine, params
        return engine.solve_matrix(matrix, params, self._hear)

    def _hear(self, news: SolverResult) -> None:
        self.best_so_far = news if news.has_point else self.best_so_far

    def conflict(self, matrix: Matrix, constraints: Ints, logic: Unlinearised | None) -> "Conflict":
        """Return the conflict in a matrix that the last solve found infeasible."""
        engine, params = self._last
        try:
            return engine.conflict(matrix, constraints, replace(params, deadline=None), logic)
        except WorkerLost as error:
            raise ScriptError(f"{engine.solver.title} crashed: {error}") from None

    def _solve_on_highs(
        self,
        missing: SolverSpec,
        why: str,
        matrix: Matrix,
        params: SolveParams,
        options: DriverOptions,
    ) -> tuple[str, SolverResult]:
        name = missing.name
        if self._chosen or name == "highs":
            raise ScriptError(missing.why_not_embedded() or f"the solver {name} {why}")
        if not known_solver(name) and name not in OTHER_SOLVERS:
            raise ScriptError(f"there is no solver {name!r}; {_WAY_OUT}")
        if self.replaced not in (None, name):
            cause = f"the solver {name} {why}, and HiGHS stands in for {self.replaced} already"
            raise ScriptError(f"{cause}; {_WAY_OUT}")
        self.replaced = name
        self._model.warn(f"the solver {name} {why}, so HiGHS is used in its place")
        if name in CONTINUOUS_SOLVERS and matrix.integer.any():
            self._model.warn(f"{name} would ignore that variables are integer, and HiGHS does not")
        return self.solve(SolverSpec("highs"), matrix, params, options)
