"""One task, from model files to the values of variables. It runs in a worker."""

import time
from dataclasses import replace
from functools import lru_cache

import numpy as np

from emca.engines.embedded import solving
from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverSpec
from emca.engines.task import Loaded, Task
from emca.errors import InputError
from emca.formats.ampl_data import Key, Values
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.matrix import Matrix
from emca.modelling.narrowing import Narrowed, narrowed
from emca.modelling.scaling import numerical_fault
from emca.modelling.tightening import WIDE_SPAN, continuous_unit, spans
from emca.modelling.translator import translator_of
from emca.problem.arrays import Floats

_Kept = dict[tuple[object, ...], tuple[int, GeneratedProblem, Narrowed | str]]  # with their sizes
# Of a user's model, a step of a search and the bare model are kept, and a small one beside them.
_users_models: _Kept = {}
_KEPT_TIMES_LARGEST = 2.5
# A local search's linear programs are kept apart, or they would push those out.
_linear_programs: _Kept = {}
_KEPT_DATA_LENGTH = 1_500_000
_ALWAYS_KEPT = 2


def generated(task: Task) -> GeneratedProblem:
    translator = translator_of(task.models)
    return translator.generate(task.data, task.objective, task.fix, task.drop, task.data_files)


def load(emit: solving.Emit, solver: SolverSpec) -> None:
    emit(Loaded(solving.backend_of(solver).version()))


def run(emit: solving.Emit, solver: SolverSpec, task: Task, deadline: float | None) -> SolverResult:
    load(emit, solver)
    began = time.monotonic()
    is_reused = task.narrows or (task.relaxes and not task.priced)
    problem, part = _narrowed(task) if is_reused else _prepared(task)
    if isinstance(part, str):
        return SolverResult("infeasible", message=part, translate_seconds=time.monotonic() - began)
    matrix, is_open, held, is_kept = part
    if task.relaxes and solver.embedded_name != "cpsat":  # which has no continuous variables
        matrix = replace(matrix, integer=np.zeros_like(matrix.integer))
        task = replace(task, cutoff=None)
    offset = problem.objective(float(problem.matrix.cost @ held))
    translated = time.monotonic()

    def name_of(kind: str, number: int) -> str:
        return problem.name_of_sent(
            kind, np.flatnonzero(is_open if kind == "var" else is_kept)[number]
        )

    def in_model_terms(result: SolverResult) -> SolverResult:
        values: Values = {}
        if result.point is not None:
            point = held.copy()
            point[is_open] = result.point
            values = _by_name(problem, problem.completed(point))
        if result.fault:
            result = replace(result, warning=result.doubt(solver.title, name_of), fault=None)
        return replace(
            result.scaled(problem.sense, offset),
            point=None,
            rejected=None,
            values=values,
            translate_seconds=translated - began,
            solve_seconds=time.monotonic() - translated,
        )

    emit(in_model_terms(SolverResult("limit")))
    start = None if task.start is None else _by_column(problem, task.start)[is_open]
    cutoff = None if task.cutoff is None else problem.sense * (task.cutoff - offset)
    params = SolveParams(deadline, task.threads, task.seed, start, cutoff, shows_log=task.shows_log)
    params = replace(params, constant=problem.sense * offset, branches_early=task.branches_early)
    fault = _fault_of(problem) if task.narrows else None
    if fault and fault.is_refused:
        raise InputError(fault.words, task.models[0].name)
    result = solving.solve(lambda news: emit(in_model_terms(news)), solver, matrix, params)
    if task.priced and (by_column := _reduced_costs(matrix, result)) is not None:
        reduced = np.zeros(len(problem.values))
        reduced[np.flatnonzero(problem.sent_columns)[is_open]] = problem.sense * by_column
        result = replace(result, reduced_costs=_by_name(problem, reduced).get(task.priced, {}))
    return in_model_terms(result.doubted(fault.words) if fault else result)


def _reduced_costs(matrix: Matrix, result: SolverResult) -> Floats | None:
    duals = result.duals if len(matrix.pattern) else np.zeros(0)
    if result.status != "optimal" or duals is None:
        return None
    terms = matrix.coefficients * duals[matrix.pattern.rows]
    return matrix.cost - np.bincount(matrix.pattern.columns, terms, len(matrix.cost))


def as_tested(result: SolverResult, task: Task, solver: str) -> SolverResult:
    """An answer that came through AMPL, after the test of our own solves. Nothing is repaired."""
    try:
        problem, whole = _kept(task)
    except InputError:  # the model has AMPL that only AMPL reads
        return result
    if isinstance(whole, str):
        return result
    matrix = whole.matrix
    if result.has_point:
        point = _by_column(problem, result.values)
        if fault := matrix.fault(np.where(matrix.integer, point.round(), point)):
            doubt = SolverResult("limit", fault=fault).doubt(solver, problem.name_of_sent)
            return replace(
                result.unproven(), status="limit", values={}, objective=None, warning=doubt
            )
    if (
        len(matrix.pattern)
        and (widths := spans(replace(matrix, unit=continuous_unit(matrix)))).max() > WIDE_SPAN
    ):
        row = problem.name_of_sent("constraint", widths.argmax())
        cause = f"the coefficients of {row} lie too far apart for {solver} to prove anything"
        return replace(result.unproven(), warning=f"{cause}; --engine embedded can")
    return result


_fault_of = lru_cache(maxsize=2)(numerical_fault)  # of the problems that `_kept` keeps


def _prepared(task: Task) -> tuple[GeneratedProblem, Narrowed | str]:
    """With what the solver is given, or with the reason why there is no solution."""
    problem = generated(task)
    # The matrix has no row without a free variable, so the solver would not see such a one fail.
    if cause := problem.contradiction():
        return problem, cause
    matrix = problem.matrix
    problem.forget_entries()
    columns = np.ones(len(matrix.cost), dtype=bool)
    rows = np.ones(len(matrix.pattern), dtype=bool)
    return problem, Narrowed(matrix, columns, np.zeros(len(columns)), rows)


def _kept(task: Task) -> tuple[GeneratedProblem, Narrowed | str]:
    key = task.models, task.data, task.objective, task.drop, task.data_files
    models = _users_models if task.narrows else _linear_programs
    if (kept := models.pop(key, None)) is None:
        problem, whole = _prepared(replace(task, fix={}))
        # A user's model may be large however short its data.
        size = len(problem.matrix.coefficients) + 1 if task.narrows else len(task.data)
        kept = size, problem, whole
    models[key] = kept
    sizes = [size for size, *_ in models.values()]
    room = _KEPT_TIMES_LARGEST * max(sizes) if task.narrows else _KEPT_DATA_LENGTH
    while len(sizes) > _ALWAYS_KEPT and sum(sizes) > room:
        del models[next(iter(models))], sizes[0]
    return kept[1:]


def _narrowed(task: Task) -> tuple[GeneratedProblem, Narrowed | str]:
    problem, whole = _kept(task)
    if isinstance(whole, str):
        return problem, whole
    wanted = np.full(len(problem.values), np.nan)
    for entity in problem.places:
        for key, value in task.fix.get(entity.name, {}).items():
            if (column := problem.place(entity, key)) is not None:
                wanted[column] = value
            elif value:
                return problem, f"the model has no {entity.label(key)}"
    wanted = wanted[problem.sent_columns]
    columns = np.flatnonzero(~np.isnan(wanted))
    part = narrowed(whole.matrix, columns, wanted[columns])
    if isinstance(part, Narrowed):
        return problem, part
    name = problem.name_of_sent(part.kind, part.number)
    return problem, f"{name} cannot {'take that value' if part.kind == 'var' else 'hold'}"


def _by_column(problem: GeneratedProblem, values: Values) -> Floats:
    """A value of a variable that the model does not have is passed over."""
    point = np.zeros(len(problem.values))
    for entity in problem.places:
        for key, value in values.get(entity.name, {}).items():
            if (column := problem.place(entity, key)) is not None:
                point[column] = value
    return problem.with_helpers(point)[problem.sent_columns]


def _by_name(problem: GeneratedProblem, point: Floats) -> Values:
    values: dict[str, dict[Key, float]] = {}
    chosen = abs(point[: problem.declared_columns]) > 1e-9
    point = point[: len(chosen)]
    names = problem.names("var", chosen)
    for (name, key), value in zip(names, point[chosen].tolist(), strict=True):
        values.setdefault(name, {})[key] = value
    return values
