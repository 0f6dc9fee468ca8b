"""CP-SAT, from OR-Tools. It works in whole numbers; integers.py says what is done to the matrix."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from emca.engines.embedded import integers
from emca.engines.embedded.params import BoundReporter, SolveParams
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.modelling.matrix import Matrix


def version() -> str:
    return metadata.version("ortools")


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    lower, upper = integers.column_limits(matrix)
    reach = np.maximum(abs(lower), abs(upper)).astype(float)
    pattern = matrix.pattern
    rows = integers.scaled(matrix.coefficients, pattern.rows, reach[pattern.columns], len(pattern))
    row_lower, row_upper = rows.limits(matrix.row_lower, matrix.row_upper)
    if (lower > upper).any() or (row_lower > row_upper).any():
        return SolverResult("infeasible")
    model = cp_model.CpModel()
    proto = model.proto
    for limits in zip(lower.tolist(), upper.tolist(), strict=True):
        proto.variables.add().domain.extend(limits)
    for r, limits in enumerate(zip(row_lower.tolist(), row_upper.tolist(), strict=True)):
        span = pattern.span(r)
        _fill(
            proto.constraints.add().linear, pattern.columns[span], rows.coefficients[span], limits
        )

    priced = np.flatnonzero(matrix.cost)
    cost = integers.scaled(matrix.cost[priced], np.zeros_like(priced), reach[priced], 1)
    if priced.size:
        _fill(proto.objective, priced, cost.coefficients, ())
    if params.cutoff is not None:
        least, most = cost.limits(np.array([-math.inf]), np.array([params.cutoff]))
        limits = int(least[0]), int(most[0])
        _fill(proto.constraints.add().linear, priced, cost.coefficients, limits)
    if params.start is not None:
        proto.solution_hint.vars.extend(range(len(lower)))
        proto.solution_hint.values.extend(np.rint(params.start).astype(np.int64).tolist())
    return _search(model, params, cost)


def _fill(linear: Any, columns: Any, coefficients: Any, limits: tuple[int, ...]) -> None:
    linear.vars.extend(columns.tolist())
    linear.coeffs.extend(coefficients.tolist())
    linear.domain.extend(limits)


def _search(model: Any, params: SolveParams, cost: integers.Scaled) -> SolverResult:
    def unscaled(bound: float) -> float:
        return float(bound / cost.scales[0] - cost.errors[0])

    class Progress(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            params.report(_point_of(self.response_proto), unscaled(self.best_objective_bound))

    solver = cp_model.CpSolver()
    on_bound = BoundReporter(params)
    bounds = []

    def hear_bound(bound: float) -> None:
        bounds.append(unscaled(bound))
        on_bound(bounds[-1])

    solver.best_bound_callback = hear_bound
    parameters = solver.parameters
    parameters.num_workers = params.threads
    parameters.random_seed = params.seed
    parameters.linearization_level = 2  # the whole linear relaxation, as a MILP solver has it
    parameters.absolute_gap_limit = 0
    parameters.log_search_progress = params.shows_log
    parameters.max_time_in_seconds = params.seconds_left()
    _set_options(parameters, params.options)
    status = solver.solve(model, Progress())
    result = _result(solver, status, unscaled, max(bounds, default=None))
    return replace(result, nodes=solver.num_branches)


def _point_of(response: Any) -> Any:
    return np.array(list(response.solution), dtype=float)


def _result(
    solver: Any, status: Any, unscaled: Callable[[float], float], last_bound: float | None
) -> SolverResult:
    message = solver.status_name(status).lower()
    if status == cp_model.INFEASIBLE:
        return SolverResult("infeasible", message=message)
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"cpsat refuses this model or its options: {solver.solution_info()[:200]}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        # The response's own bound is 0 if the search never began.
        return SolverResult("limit", bound=last_bound, message=message)
    point = _point_of(solver.response_proto)
    bound = unscaled(solver.best_objective_bound)
    return SolverResult(
        "optimal" if status == cp_model.OPTIMAL else "feasible", point, bound, None, message
    )


def _set_options(parameters: Any, options: Mapping[str, str]) -> None:
    flags = {"true": True, "1": True, "false": False, "0": False}
    for name, value in options.items():
        try:
            kind = type(getattr(parameters, name))
            if kind is bool:
                setattr(parameters, name, flags[value.lower()])
            elif value.isidentifier() and value.isupper():  # one of an enumeration
                setattr(parameters, name, getattr(parameters, value))
            else:
                setattr(parameters, name, kind(value))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"cpsat does not take the option {name}={value}") from None
