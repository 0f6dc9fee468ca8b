"""Gurobi, through gurobipy."""

from dataclasses import replace
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from emca.engines.embedded.params import BoundReporter, SolveParams, too_large
from emca.engines.result import SolverResult, SolverStatus
from emca.engines.solvers import SolverUnavailable
from emca.errors import InputError
from emca.modelling.matrix import Matrix

_FREE_EDITION = "2,000 rows and 2,000 columns"
_LARGEST_SEED = 2_000_000_000
# By the manual's Optimization Status Codes. Any other code is a stop, with or without a point.
_ENDS: dict[int, SolverStatus] = {
    GRB.OPTIMAL: "optimal",  # within the gap, so the bound decides
    GRB.INFEASIBLE: "infeasible",
    GRB.CUTOFF: "infeasible",  # proven worse than the cutoff
    GRB.INF_OR_UNBD: "unbounded",
    GRB.UNBOUNDED: "unbounded",
}
_NAMES = {getattr(GRB.Status, name): name.lower() for name in dir(GRB.Status) if name.isupper()}


def version() -> str:
    return ".".join(map(str, gurobipy.gurobi.version()))


@cache
def _environment() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise SolverUnavailable(f"gurobi does not start: {error}") from None


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    with gurobipy.Model(env=_environment()) as model:
        is_mip = bool(matrix.integer.any())
        try:
            x, row_of = _load(model, matrix)
            if is_mip and params.start is not None:
                x.Start = params.start
            if is_mip and params.cutoff is not None:
                model.Params.Cutoff = params.cutoff
            _set_parameters(model, params)
            model.optimize(_progress(x, params) if is_mip else None)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise too_large(matrix, "Gurobi", _FREE_EDITION) from None
            return SolverResult("failed", message=str(error))
        result = _result(model, x, row_of, matrix)
        return replace(result, nodes=int(model.NodeCount), iterations=int(model.IterCount))


def _result(model: Any, x: Any, row_of: Any, matrix: Matrix) -> SolverResult:
    is_mip = bool(matrix.integer.any())
    end = _ENDS.get(model.Status)
    message = _NAMES.get(model.Status, "")
    if end in ("infeasible", "unbounded"):
        return SolverResult(end, message=message)
    if end and not is_mip:
        duals = np.bincount(row_of, model.getAttr("Pi"), len(matrix.pattern))
        return SolverResult(end, x.X, model.ObjVal, duals.astype(float), message)
    is_sound = model.Status not in (GRB.NUMERIC, GRB.SUBOPTIMAL)
    bound = getattr(model, "ObjBound", None) if is_mip and is_sound else None
    if not model.SolCount:
        return SolverResult("limit" if is_sound else "failed", bound=bound, message=message)
    return SolverResult(end or "feasible", x.X, bound, message=message)


def conflicting_rows(matrix: Matrix, params: SolveParams) -> list[int]:
    with gurobipy.Model(env=_environment()) as model:
        row_of = _load(model, matrix)[1]
        model.Params.TimeLimit = params.seconds_left()
        try:
            model.computeIIS()
            return row_of[np.flatnonzero(model.getAttr("IISConstr"))].tolist()
        except gurobipy.GurobiError:
            return []


def _load(model: Any, matrix: Matrix) -> tuple[Any, Any]:
    """The variables, and our row for each of Gurobi's: a range becomes two."""
    kinds = np.where(matrix.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(matrix.cost), matrix.lower, matrix.upper, matrix.cost, kinds)
    letters, sides, _ = matrix.senses()
    ranges = np.flatnonzero(np.array(letters) == "R")
    senses = [{"E": "=", "L": "<"}.get(letter, ">") for letter in letters] + ["<"] * len(ranges)
    row_of = np.concatenate([np.arange(len(letters)), ranges])
    sides = np.concatenate([sides, matrix.row_upper[ranges]])
    model.addMConstr(matrix.to_scipy()[row_of], x, np.array(senses), sides)
    return x, row_of


def _set_parameters(model: Any, params: SolveParams) -> None:
    model.Params.OutputFlag = int(params.shows_log)
    model.Params.Threads = params.threads
    model.Params.Seed = params.seed % _LARGEST_SEED
    model.Params.MIPGap = 0
    model.Params.TimeLimit = params.seconds_left()
    for name, value in params.options.items():
        try:
            # setParam would pass over an unknown name, and clip a value, in silence.
            _, kind, _, least, most, _ = model.getParamInfo(name)
            if kind is not str and not least <= kind(value) <= most:
                raise ValueError
            model.setParam(name, kind(value))
        except (TypeError, ValueError, gurobipy.GurobiError):
            raise InputError(f"gurobi does not take the option {name}={value}") from None


def _progress(x: Any, params: SolveParams) -> Any:
    on_bound = BoundReporter(params)
    best = np.inf

    def callback(model: Any, where: int) -> None:
        nonlocal best
        if where == GRB.Callback.MIP:
            on_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
        elif where == GRB.Callback.MIPSOL and model.cbGet(GRB.Callback.MIPSOL_OBJ) < best:
            best = model.cbGet(GRB.Callback.MIPSOL_OBJ)
            params.report(model.cbGetSolution(x), model.cbGet(GRB.Callback.MIPSOL_OBJBND))

    return callback
