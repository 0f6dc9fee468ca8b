"""The `solve` command, from the checks to the new values and the solver's message."""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from emca.ampl_runner.solving.drivers import DriverOptions, read_options
from emca.ampl_runner.solving.infeasibility import explained
from emca.ampl_runner.solving.pool import SolverPool
from emca.ampl_runner.solving.solved import SolvedProblem
from emca.engines.ampl_drivers import CUTOFF_CODE, FAILED_CHECK_CODE
from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverSpec
from emca.modelling.evaluation.text import Numbers, as_text, precision
from emca.modelling.generation.problem import GeneratedProblem, binary_columns
from emca.modelling.generation.suffixes import JUST_SOLVED, RANGES
from emca.modelling.matrix import TOLERANCE
from emca.modelling.nl_file import Extras, given_suffixes
from emca.modelling.scaling import numerical_fault
from emca.modelling.state.entities import Entity, NoValue
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import ScriptError
from emca.problem.arrays import Floats

_RESULTS = {
    "optimal": (0, "optimal solution"),
    "infeasible": (200, "infeasible problem"),
    "unbounded": (300, "unbounded problem"),
    "feasible": (402, "time limit, feasible solution"),
    "limit": (472, "time limit, without a feasible solution"),
}
_LATE = 0.8  # past this share of its limit, a solver has stopped on the clock
_NO_VARIABLES = "No variables declared."
_NO_VALUES = "a solve found no solution, so its variables read 0; that and the bodies mean nothing"
_CRASH_STATUS = 256  # as a shell reports an exit status of 1


class SolveCommand:
    def __init__(self, model: Model, chosen: SolverSpec | None = None) -> None:
        """`chosen` overrides the script's solver, and no other will stand in for it."""
        self._model = model
        self.solvers = SolverPool(model, chosen)

    def solve(self) -> str:
        """Solve the current problem, and return the solver's message."""
        model = self._model
        model.set_result(-1, "")  # or a solve that is refused would leave the last one's
        model.run_checks()
        if not model.of_kind("var"):
            self._record(GeneratedProblem(model), 0, _NO_VARIABLES, 0)
            return _NO_VARIABLES
        solver = self.solvers.current()
        if solver.program:
            options = read_options(model, solver.name, is_for_program=True)
        else:
            options = read_options(model, model.option("solver"), solver.name)
        relax = options.relax or model.problem.suffixes.get("relax")
        if model.number("reset_initial_guesses"):
            options.warm_start = 0
        problem = GeneratedProblem(model, int(options.objective_number), bool(relax))
        began = time.monotonic()
        self.solvers.best_so_far = None
        if cause := problem.contradiction():
            answer = SolverResult("infeasible", code=299, message=f"presolve: infeasible: {cause}")
        else:
            try:
                answer = self._answer(problem, solver, options)
            except KeyboardInterrupt:
                self._store_interrupted(problem)
                raise
        # A program that gives no values leaves the old ones, as it does under AMPL.
        if not solver.program or answer.point is not None or answer.rejected is not None:
            self._store(problem, answer)
        else:
            self._keep_result(problem, answer)
        self._time(time.monotonic() - began, *answer.cpu_seconds)
        self._store_suffixes(problem, answer)
        if answer.status == "infeasible":
            answer = explained(answer, problem, model, self.solvers, bool(options.find_conflict))
        self._declare_suffixes(problem, answer, options)
        exit_code = _CRASH_STATUS if answer.has_crashed else 0
        assert answer.code is not None
        self._record(problem, answer.code, answer.message, exit_code)
        model.remembered(JUST_SOLVED, lambda: problem)
        if exit_code > (model.number("solve_exitcode_max") or 0):
            raise ScriptError(answer.message)
        return answer.message

    def _answer(
        self, problem: GeneratedProblem, solver: SolverSpec, options: DriverOptions
    ) -> SolverResult:
        """The solver's answer, with the code and the message that a driver would give."""
        model = self._model
        if model.number("show_stats"):
            model.files.show("solve", _statistics(problem))
        if (fault := numerical_fault(problem)) and fault.is_refused:
            raise ScriptError(fault.words)
        params = _params(problem, options)
        if solver.program:
            params = replace(params, extras=Extras.of(model, problem))
        else:
            for suffix in given_suffixes(model, problem):
                model.warn(f"the suffix .{suffix.name} is kept, but this solver is not told of it")
        began = time.monotonic()
        name, answer = self.solvers.solve(solver, problem.matrix, params, options)
        if fault and (answer := answer.doubted(fault.words)).status != "failed":
            model.warn(fault.words)
        if answer.code is not None and (answer.status != "failed" or answer.code >= 500):
            # A program's "optimal" is within its own gap, so only a bound that it gave is one.
            return answer if options.best_bound else replace(answer, bound=None)
        is_late = time.monotonic() - began >= _LATE * (options.time_limit or 0)
        code, words = _coded(answer, params, options, options.time_limit is not None and is_late)
        if answer.fault and code in (100, FAILED_CHECK_CODE):
            words += f"; at the solver's point, {answer.fault.words(problem.name_of_sent)}"
        if code == CUTOFF_CODE:
            answer = replace(answer, status="limit")
        elif code == 0 and not len(problem.matrix.cost):
            code = 99
        message = answer.message if answer.has_crashed and solver.program else f"{name}: {words}"
        if problem.goal and answer.has_point:
            objective = problem.objective(answer.objective or 0)
            digits = model.number("objective_precision") or 0
            message += f"; objective {as_text(precision(objective, digits))}"
            if problem.objectives > 1:
                message += f"\nObjective = {problem.goal[0].label(problem.goal[1])}"
        return replace(answer, code=code, message=message)

    def _store_interrupted(self, problem: GeneratedProblem) -> None:
        answer = self.solvers.best_so_far or SolverResult("limit")
        self._store(problem, answer)
        if answer.has_point:
            self._record(problem, 401, "interrupted, feasible solution", 0)
        else:
            self._record(problem, 471, "interrupted, without a feasible solution", 0)

    def _store(self, problem: GeneratedProblem, answer: SolverResult) -> None:
        """A failed solve zeroes what it was given: AMPL, too, leaves nothing there to trust."""
        point = answer.rejected if answer.point is None else answer.point
        values = problem.completed(0 if point is None else self._rounded(point))
        is_new = problem.sent_columns if point is None else problem.free
        values = np.where(is_new, values, problem.values) + 0
        zero = NoValue()
        zero.tell = partial(self._model.warn, _NO_VALUES)
        for entity, (domain, places) in problem.places.items():
            if entity.kind == "var" and is_new[places].any() and point is None:
                entity.load(dict.fromkeys(compress(domain, is_new[places].tolist()), zero))
            elif entity.kind == "var" and is_new[places].any():
                entity.take_solution(dict(zip(domain, values[places].tolist(), strict=True)))
            elif entity.kind == "constraint":
                entity.suffixes.pop("dual", None)  # as `let` gave them
        self._keep_result(problem, answer)

    def _keep_result(self, problem: GeneratedProblem, answer: SolverResult) -> None:
        model = self._model
        highs = partial(self.solvers.engine, SolverSpec("highs"))
        model.solve_results.pop(model.problem, None)
        model.solve_results[model.problem] = SolvedProblem(problem, answer, highs, model.warn)
        model.invalidate_values()

    def _store_suffixes(self, problem: GeneratedProblem, answer: SolverResult) -> None:
        """Those that a program returned."""
        for name, kind, values in answer.suffixes:
            if name != "sstatus":  # which is built in
                self._model.suffixes.setdefault(name, Entity("suffix", name, 0))
            if kind in ("objective", "problem"):
                self._set_suffixes(problem, {name: values.get(0, 0)})
                continue
            is_sent = problem.sent_columns if kind == "var" else problem.sent_rows
            for number, (entity, key) in enumerate(problem.names(kind, is_sent)):
                stored = self._model.entities[entity].suffixes.setdefault(name, {})
                stored[key] = values.get(number, 0)

    def _rounded(self, point: Floats) -> Floats:
        model = self._model
        if model.number("solution_round") is None and not model.number("solution_precision"):
            return point
        return np.array(list(map(Numbers(model, "solution").rounded, point.tolist())))

    def _time(self, seconds: float, user: float, system: float) -> None:
        clocks = {"_elapsed": seconds, "_user": user, "_system": system, "": user + system}
        for clock, spent in clocks.items():
            results = self._model.results
            total = f"_total_solve{clock}_time"
            results[f"_solve{clock}_time"] = spent
            results[total] = float(results.get(total, 0)) + spent

    def _declare_suffixes(
        self, problem: GeneratedProblem, answer: SolverResult, options: DriverOptions
    ) -> None:
        wanted = {
            " ".join(RANGES): options.sensitivity,
            "bestbound": options.best_bound,
            "absmipgap relmipgap": options.return_gap,
            "unbdd": answer.status == "unbounded",
            "dunbdd": answer.status == "infeasible",
        }
        for name in " ".join(names for names, is_wanted in wanted.items() if is_wanted).split():
            self._model.suffixes.setdefault(name, Entity("suffix", name, 0))
        value = problem.objective(math.inf if answer.objective is None else answer.objective)
        bound = problem.objective(-math.inf if answer.bound is None else answer.bound)
        gap = abs(value - bound)
        relative = gap / (1e-10 + abs(value)) if math.isfinite(gap) else gap
        self._set_suffixes(problem, {"bestbound": bound, "absmipgap": gap, "relmipgap": relative})

    def _record(self, problem: GeneratedProblem, code: int, message: str, exit_code: int) -> None:
        model = self._model
        model.set_result(code, message)
        model.results["solve_exitcode"] = exit_code
        names = ("result", "result_num", "message", "exitcode")
        self._set_suffixes(problem, {name: model.results[f"solve_{name}"] for name in names})
        model.invalidate_values()

    def _set_suffixes(self, problem: GeneratedProblem, values: dict[str, float | str]) -> None:
        self._model.problem.suffixes.update(values)
        for name, value in values.items() if problem.goal else ():
            problem.goal[0].suffixes.setdefault(name, {})[problem.goal[1]] = value  # type: ignore[index]


def _params(problem: GeneratedProblem, options: DriverOptions) -> SolveParams:
    threads = min(max(1, options.threads), 1024)
    seed = min(options.seed, 2**31 - 1)
    params = SolveParams(threads=int(threads), seed=int(seed))
    tolerance = TOLERANCE if options.feasibility is None else max(options.feasibility, 1e-9)
    params = replace(params, constant=problem.sent_constant, tolerance=tolerance)
    if not problem.matrix.integer.any():
        return params
    for_sense = options.upper_cutoff if problem.sense > 0 else options.lower_cutoff
    if (cutoff := options.cutoff if for_sense is None else for_sense) is not None:
        # A driver's cutoff admits a point that meets it exactly.
        margin = 1e-12 * (abs(cutoff) + abs(params.constant))
        cutoff = math.nextafter(problem.sense * cutoff - params.constant + margin, math.inf)
    start = problem.values[problem.sent_columns] if options.warm_start else None
    return replace(params, start=start, cutoff=cutoff)


def _coded(
    result: SolverResult, params: SolveParams, options: DriverOptions, is_late: bool
) -> tuple[int, str]:
    """The `solve_result_num` and the words that a driver would give."""
    if result.status == "infeasible" and params.cutoff is not None:
        return CUTOFF_CODE, "no solution within the cutoff"
    if result.status == "feasible" and result.objective is not None:
        gap = math.inf if result.bound is None else result.objective - result.bound
        if options.gap and gap <= 1.001 * options.gap * abs(result.objective + params.constant):
            return 0, f"solution within the gap of {as_text(options.gap)}"
        if not is_late:
            return 100, "feasible solution, not proven optimal"
    if result.status == "limit" and not is_late and result.rejected is not None:
        return FAILED_CHECK_CODE, "no solution that passes the test"
    if result.status == "failed" or (result.status == "limit" and options.time_limit is None):
        return 500, f"failure: {result.message or result.warning}"
    return _RESULTS[result.status]


def _statistics(problem: GeneratedProblem) -> str:
    matrix = problem.matrix
    binary = binary_columns(matrix)
    counts = {"binary": binary, "integer": int(matrix.integer.sum()) - binary}
    counts["linear"] = len(matrix.cost) - sum(counts.values())
    kinds = "".join(f"\n\t{count} {kind} variables" for kind, count in counts.items() if count)
    kinds = f":{kinds}" if matrix.integer.any() else ", all linear"
    objective = f"1 linear objective; {np.count_nonzero(matrix.cost)} nonzeros"
    return (
        f"\n{len(matrix.cost)} variables{kinds}\n"
        f"{len(matrix.pattern)} constraints, all linear; {len(matrix.coefficients)} nonzeros\n"
        f"{objective if problem.goal else '0 objectives'}.\n\n"
    )
