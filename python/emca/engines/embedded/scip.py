"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Term

from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.modelling.matrix import Matrix
from emca.problem.arrays import Floats

_LARGEST_SEED = 2**30  # it adds seeds of its own to this, and stops on an overflow


def version() -> str:
    model = pyscipopt.Model()
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    model: Any = pyscipopt.Model()
    model.hideOutput(not params.shows_log)
    is_mip = bool(matrix.integer.any())
    variables, constraints = _build(model, matrix, is_mip)

    def best_point() -> Floats:
        best = model.getBestSol()
        return np.array([model.getSolVal(best, variable) for variable in variables])

    if is_mip:
        model.attachEventHandlerCallback(
            lambda *_: params.report(best_point(), None), [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND]
        )
        if params.cutoff is not None:
            # It wants a point to beat the limit by its own tolerance.
            model.setObjlimit(params.cutoff + 1e-6 + 1e-9 * abs(params.cutoff))
        if params.start is not None:
            start = model.createSol()
            for column in np.flatnonzero(params.start):
                model.setSolVal(start, variables[column], params.start[column])
            model.addSol(start)
    else:  # duals survive only if SCIP leaves the rows alone
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.disablePropagation()
    model.setParam("randomization/randomseedshift", params.seed % _LARGEST_SEED)
    model.setParam("limits/time", min(params.seconds_left(), 1e20))
    for name, value in params.options.items():
        try:
            is_flag = isinstance(model.getParam(name), bool)
            model.setParam(name, value.lower() in ("1", "true", "on") if is_flag else value)
        except (KeyError, ValueError, LookupError):
            raise InputError(f"scip does not take the option {name}={value}") from None
    model.optimize()
    result = _result(model, None if is_mip else constraints, best_point)
    return replace(result, nodes=model.getNTotalNodes(), iterations=model.getNLPIterations())


def _result(model: Any, rows: list[Any] | None, best_point: Callable[[], Floats]) -> SolverResult:
    """`rows` are those of a linear program, whose duals are wanted."""
    status = model.getStatus()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return SolverResult("infeasible" if status == "infeasible" else "unbounded", message=status)
    if model.getNSols() == 0:
        return SolverResult("limit", bound=model.getDualbound(), message=status)
    duals = None if rows is None else np.array([model.getDualsolLinear(row) for row in rows])
    solved = "optimal" if status == "optimal" else "feasible"
    return SolverResult(solved, best_point(), model.getDualbound(), duals, status)  # type: ignore[arg-type]


def _build(model: Any, matrix: Matrix, is_mip: bool) -> tuple[list[Any], list[Any]]:
    def finite(limit: float) -> float | None:
        return limit if math.isfinite(limit) else None

    variables = [
        model.addVar(vtype="I" if integer else "C", lb=finite(lower), ub=finite(upper), obj=cost)
        for integer, lower, upper, cost in zip(
            matrix.integer, matrix.lower, matrix.upper, matrix.cost, strict=True
        )
    ]
    terms = [Term(variable) for variable in variables]
    # SCIP makes a bound of a row with one variable, and that has no dual. So it gets a second.
    zero = None if is_mip else Term(model.addVar(lb=0, ub=0))
    constraints = []
    for columns, coefficients, lower, upper in matrix.rows():
        row = {terms[c]: a for c, a in zip(columns, coefficients, strict=True)}
        total = pyscipopt.Expr(row | {zero: 1.0} if not is_mip and len(row) == 1 else row)
        constraints.append(model.addCons(pyscipopt.ExprCons(total, finite(lower), finite(upper))))
    return variables, constraints
