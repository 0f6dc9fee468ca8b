"""CBC, as built into OR-Tools, which takes no start and tells of no point until it stops."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.modelling.matrix import Matrix

# CBC looks at the clock seldom, and a worker killed for overrunning takes its point with it.
_SHARE_OF_TIME = 0.85
_Solver = pywraplp.Solver


def version() -> str:
    return _Solver.CreateSolver("CBC").SolverVersion().removeprefix("Cbc ")


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    is_mip = bool(matrix.integer.any())
    solver = _Solver.CreateSolver("CBC" if is_mip else "CLP")
    if error := solver.LoadModelFromProto(_proto(matrix, params.cutoff if is_mip else None)):
        return SolverResult("failed", message=error)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, _gap(params))
    if params.shows_log:
        solver.EnableOutput()
    if math.isfinite(seconds := params.seconds_left()):
        solver.SetTimeLimit(math.ceil(1000 * _SHARE_OF_TIME * seconds))
    began = time.monotonic()
    status = solver.Solve(parameters)

    # CBC can take a step cut short by its limit for an infeasible one; then it proves nothing.
    in_time = time.monotonic() - began < _SHARE_OF_TIME * seconds
    result = _result(solver, status, matrix, in_time, _gap(params))
    return replace(result, nodes=solver.nodes() if is_mip else 0, iterations=solver.iterations())


def _result(solver: Any, status: int, matrix: Matrix, in_time: bool, gap: float) -> SolverResult:
    is_mip = bool(matrix.integer.any())
    stopped = SolverResult("limit")
    if status == _Solver.INFEASIBLE:
        return SolverResult("infeasible" if in_time else "limit")
    if status == _Solver.UNBOUNDED:
        return SolverResult("unbounded")
    if status not in (_Solver.OPTIMAL, _Solver.FEASIBLE):
        return SolverResult("limit" if status == _Solver.NOT_SOLVED else "failed")
    point = np.array([variable.solution_value() for variable in solver.variables()])
    if not is_mip:
        if status != _Solver.OPTIMAL or not in_time:  # wherever the simplex method had got to
            return SolverResult("feasible", point) if matrix.admits(point) else stopped
        duals = np.array([row.dual_value() for row in solver.constraints()])
        return SolverResult("optimal", point, float(matrix.cost @ point), duals)
    if status == _Solver.OPTIMAL and not in_time:
        return SolverResult("feasible", point)
    if status == _Solver.OPTIMAL and gap == 0:
        return SolverResult("optimal", point, float(matrix.cost @ point))
    return SolverResult("feasible", point, solver.Objective().BestBound())


def _gap(params: SolveParams) -> float:
    for name, value in params.options.items():
        try:
            if name != "ratioGap" or not 0 <= float(value) <= 1:
                raise ValueError
        except ValueError:
            cause = f"the embedded cbc takes only ratioGap, from 0 to 1, not {name}={value}"
            raise InputError(cause) from None
    return float(params.options.get("ratioGap", 0))


def _proto(matrix: Matrix, cutoff: float | None) -> linear_solver_pb2.MPModelProto:
    model = linear_solver_pb2.MPModelProto()
    for integer, lower, upper, cost in zip(
        matrix.integer.tolist(), matrix.lower, matrix.upper, matrix.cost, strict=True
    ):
        model.variable.add(
            is_integer=integer, lower_bound=lower, upper_bound=upper, objective_coefficient=cost
        )
    for columns, coefficients, lower, upper in matrix.with_cutoff(cutoff).rows():
        model.constraint.add(
            var_index=columns, coefficient=coefficients, lower_bound=lower, upper_bound=upper
        )
    return model
