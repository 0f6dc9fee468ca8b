"""One matrix on one back end, to an answer that is as proven as it says. It runs in a worker."""

import importlib
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from emca.engines.embedded.ampl_protocol import AmplProgram
from emca.engines.embedded.params import SolveParams
from emca.engines.embedded.repair import verified
from emca.engines.embedded.user_solvers import FunctionSolver, ProgramSolver
from emca.engines.known_solvers import purpose_of
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverSpec, SolverUnavailable
from emca.engines.task import Loaded
from emca.modelling.matrix import Matrix
from emca.modelling.scaling import Scaling
from emca.modelling.tightening import WIDE_SPAN
from emca.problem.arrays import Floats, Ints

Emit = Callable[[SolverResult | Loaded], None]
_TOLERANCES = ("integrality", "feasibility")
_STRICT = "1e-9"
_STRICT_SPAN = 3e7  # the widest row that a solver is trusted with, under those tolerances


class Backend(Protocol):
    """From a back end, `unbounded` may also mean infeasible."""

    def version(self) -> str: ...

    def solve(self, matrix: Matrix, params: SolveParams) -> SolverResult: ...


def backend_of(solver: SolverSpec) -> Backend:
    if solver.program:
        return AmplProgram(solver.program)
    if solver.is_users:
        return FunctionSolver(solver.function) if solver.function else ProgramSolver(solver.command)
    try:
        return importlib.import_module(f"emca.engines.embedded.{solver.embedded_name}")
    except (ImportError, OSError) as error:
        raise SolverUnavailable(f"{solver.name} does not load: {error}") from None


def solve(
    emit: Callable[[SolverResult], None], solver: SolverSpec, matrix: Matrix, params: SolveParams
) -> SolverResult:
    """Better points and bounds are emitted as the solver tells of them."""
    before = os.times()

    def report(point: Floats | None, bound: float | None) -> None:
        news = SolverResult("limit", bound=bound)
        if point is not None:
            news = replace(
                news, status="feasible", point=point, objective=float(matrix.cost @ point)
            )
        emit(news.certified(params.cutoff))

    params = replace(params, report=report, may_ignore_integrality=bool(solver.program))
    if not len(matrix.cost):
        return replace(from_bounds_alone(matrix), objective=0.0).certified(params.cutoff)
    can_be_strict = "integrality" in solver.embedded_options
    widest_span = _STRICT_SPAN if can_be_strict else WIDE_SPAN
    result = verified(partial(_ask, solver), matrix, params, widest_span)
    after = os.times()
    user = after.user + after.children_user - before.user - before.children_user
    system = after.system + after.children_system - before.system - before.children_system
    return replace(result.certified(params.cutoff), cpu_seconds=(user, system))


def _ask(solver: SolverSpec, matrix: Matrix, params: SolveParams) -> SolverResult:
    """One solve, scaled if its numbers need that. It is "optimal" only if its bound shows it."""
    if not len(matrix.coefficients) and not solver.program:
        return from_bounds_alone(matrix)
    # The user's cutoff is in the model's own units.
    scaling = Scaling.of(matrix, keeps_costs=bool(solver.cutoff_option))
    if scaling is None:
        return _solved(solver, matrix, params)

    def report(point: Floats | None, bound: float | None) -> None:
        params.report(_times(point, scaling.columns), bound and bound / scaling.cost)

    scaled = replace(
        params,
        start=_times(params.start, 1 / scaling.columns),
        cutoff=params.cutoff and params.cutoff * scaling.cost,
        constant=params.constant * scaling.cost,
        report=report,
    )
    result = _solved(solver, scaling.applied(matrix), scaled).scaled(1 / scaling.cost)
    point = _times(result.point, scaling.columns)
    duals = _times(result.duals, scaling.rows / scaling.cost)
    # A program's message and suffixes would be those of the scaled model.
    return replace(result, point=point, duals=duals, code=None, suffixes=())


def _times(values: Floats | None, factors: Floats) -> Floats | None:
    return None if values is None else values * factors


def _solved(solver: SolverSpec, matrix: Matrix, params: SolveParams) -> SolverResult:
    backend = backend_of(solver)
    if params.seed and not solver.takes_seed:
        backend = _Shuffling(backend)
    params = replace(params, options=_options(solver, params.is_strict))
    if params.constant and solver.option_for("gap") and not solver.program:
        result = _with_constant(backend, matrix, params)
    else:
        result = backend.solve(matrix, params)
    if result.point is None and result.status != "infeasible" and not solver.program:
        result = _diagnosed(backend, matrix, params, result)
    if result.status != "optimal" or result.point is None:
        return result
    cost = float(matrix.cost @ result.point)
    if result.bound is None and solver.program:  # as under AMPL, its word is for its own gap
        return replace(result, bound=cost)
    return replace(result, objective=cost).as_far_as_bound_shows(params.cutoff)


class _Shuffling(NamedTuple):
    """A seed for a solver that takes none: the rows and columns in another order, as in MIPLIB."""

    backend: Backend

    def version(self) -> str:
        return self.backend.version()

    def solve(self, matrix: Matrix, params: SolveParams) -> SolverResult:
        random = np.random.default_rng(params.seed)
        rows = random.permutation(len(matrix.pattern))
        columns = random.permutation(len(matrix.cost))
        places = np.argsort(columns)
        pattern, entries = matrix.pattern.select(rows, places)
        shuffled = Matrix(
            matrix.cost[columns],
            matrix.lower[columns],
            matrix.upper[columns],
            matrix.integer[columns],
            pattern,
            matrix.coefficients[entries],
            matrix.row_lower[rows],
            matrix.row_upper[rows],
        )

        def report(point: Floats | None, bound: float | None) -> None:
            params.report(_at(point, places), bound)

        result = self.backend.solve(
            shuffled, replace(params, start=_at(params.start, columns), report=report)
        )
        return replace(
            result, point=_at(result.point, places), duals=_at(result.duals, np.argsort(rows))
        )


def _at(values: Floats | None, places: Ints) -> Floats | None:
    return None if values is None else values[places]


def _options(solver: SolverSpec, is_strict: bool) -> dict[str, str]:
    """Under the solver's own names. Where it lacks a tolerance, the test of its point stands in."""
    names = solver.embedded_options
    options = {names[kind]: _STRICT for kind in _TOLERANCES if is_strict and kind in names}
    for name, value in solver.options.items():
        if not names or (purpose := purpose_of(name)) not in _TOLERANCES:
            options[name] = value
        elif purpose in names:
            options[names[purpose]] = value
    return options


def _with_constant(backend: Backend, matrix: Matrix, params: SolveParams) -> SolverResult:
    """A relative gap counts the objective's constant, which goes as a variable fixed at 1."""
    constant = params.constant

    def report(point: Floats | None, bound: float | None) -> None:
        params.report(
            None if point is None else point[:-1], None if bound is None else bound - constant
        )

    wider = replace(
        matrix,
        cost=np.append(matrix.cost, constant),
        lower=np.append(matrix.lower, 1),
        upper=np.append(matrix.upper, 1),
        integer=np.append(matrix.integer, False),
    )
    start = None if params.start is None else np.append(params.start, 1)
    cutoff = None if params.cutoff is None else params.cutoff + constant
    result = backend.solve(wider, replace(params, start=start, cutoff=cutoff, report=report))
    point = None if result.point is None else result.point[:-1]
    return replace(result.scaled(1, -constant), point=point)


def from_bounds_alone(matrix: Matrix) -> SolverResult:
    """Some solvers give up on an empty matrix, where each variable just goes to its better end."""
    nearest_zero = np.clip(0, matrix.lower, matrix.upper)
    point = np.select(
        [matrix.cost > 0, matrix.cost < 0], [matrix.lower, matrix.upper], nearest_zero
    )
    if np.isinf(point).any():
        return SolverResult("unbounded", nearest_zero)
    return SolverResult("optimal", point, float(matrix.cost @ point))


def _diagnosed(
    backend: Backend, matrix: Matrix, params: SolveParams, result: SolverResult
) -> SolverResult:
    """Some solvers stop at "infeasible or unbounded", or fail. None gives a point with a ray."""
    is_claimed = result.status == "unbounded"
    infeasible = replace(result, status="infeasible")
    if np.isfinite(np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]).all():
        return infeasible if is_claimed else result
    if not is_claimed and params.seconds_left() <= 0.05:
        return result
    plain = SolveParams(params.deadline, params.threads, params.seed)
    found = backend.solve(replace(matrix, cost=np.zeros_like(matrix.cost)), plain)
    if found.status in ("infeasible", "unbounded"):
        return infeasible
    if found.point is None:
        return SolverResult(found.status, message=found.message) if is_claimed else result
    if not is_claimed or params.cutoff is not None:
        ray = backend.solve(matrix.recession_cone(), plain).point
        if ray is None or matrix.cost @ ray > -1e-9:
            return backend.solve(matrix, replace(params, cutoff=None)) if is_claimed else result
    return SolverResult("unbounded", found.point)
