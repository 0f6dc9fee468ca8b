"""FICO Xpress, through its Python package."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import xpress

from emca.engines.embedded.params import SolveParams, too_large
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverUnavailable
from emca.errors import InputError
from emca.modelling.matrix import Matrix

_FREE_EDITION = "5,000 rows and columns together"
_TOO_LARGE = re.compile(r"\?120 Error|too many rows and columns")
_ERRORS = xpress.SolverError, xpress.ModelError, xpress.InterfaceError


def version() -> str:
    return xpress.__version__


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    try:
        problem = xpress.problem()
    except (*_ERRORS, RuntimeError) as error:
        raise SolverUnavailable(f"xpress does not start: {' '.join(str(error).split())}") from None
    problem.controls.outputlog = int(params.shows_log)
    is_mip = bool(matrix.integer.any())
    try:
        _load(problem, matrix)
        if is_mip:
            _guide_search(problem, params)
        _set_controls(problem, params)
        problem.optimize()
        counts = problem.attributes
        return replace(_result(problem, is_mip), nodes=counts.nodes, iterations=counts.simplexiter)
    except _ERRORS as error:
        if _TOO_LARGE.search(str(error)):
            raise too_large(matrix, "Xpress", _FREE_EDITION) from None
        return SolverResult("failed", message=str(error))
    finally:
        problem.reset()


def conflicting_rows(matrix: Matrix, params: SolveParams) -> list[int]:
    problem = xpress.problem()
    problem.controls.outputlog = 0
    try:
        _load(problem, matrix)
        _set_controls(problem, params)
        return [] if problem.firstIIS(1) else list(problem.getIISData(1)[0])
    except _ERRORS:
        return []
    finally:
        problem.reset()


def _load(problem: Any, matrix: Matrix) -> None:
    def finite(limits: Any) -> Any:
        return np.clip(limits, -xpress.infinity, xpress.infinity)

    columns = matrix.to_scipy().tocsc()
    letters, sides, widths = matrix.senses()
    integers = np.flatnonzero(matrix.integer).tolist()
    problem.loadMIP(
        rowtype=letters,
        rhs=finite(sides + widths),  # Xpress takes a range's upper limit
        rng=widths,
        objcoef=matrix.cost,
        start=columns.indptr,
        rowind=columns.indices,
        rowcoef=columns.data,
        lb=finite(matrix.lower),
        ub=finite(matrix.upper),
        coltype=["I"] * len(integers),
        entind=integers,
    )


def _guide_search(problem: Any, params: SolveParams) -> None:
    def on_solution(searching: Any, _: object) -> None:
        params.report(np.array(searching.getCallbackSolution()), None)

    if params.cutoff is not None:
        problem.controls.mipabscutoff = params.cutoff
    if params.start is not None:
        problem.addMipSol(params.start)
    problem.addIntsolCallback(on_solution, None)


def _set_controls(problem: Any, params: SolveParams) -> None:
    # By default it also skips plans that are less than 0.01% better, whatever the gap.
    problem.setControl({"miprelstop": 0.0, "miprelcutoff": 0.0})
    problem.setControl({"threads": params.threads, "randomseed": params.seed})
    if math.isfinite(seconds := params.seconds_left()):
        problem.controls.timelimit = seconds
    for name, value in params.options.items():
        try:
            current = problem.getControl(name.lower())
            kind = float if isinstance(current, float) else int if isinstance(current, int) else str
            problem.setControl(name.lower(), kind(value))
        except (*_ERRORS, ValueError, OverflowError):
            raise InputError(f"xpress does not take the option {name}={value}") from None


def _result(problem: Any, is_mip: bool) -> SolverResult:
    """By the manual's attributes SOLVESTATUS and SOLSTATUS."""
    found = xpress.SolStatus
    search = xpress.SolveStatus
    ending = search(problem.attributes.solvestatus)
    status = found(problem.attributes.solstatus)
    message = f"{ending.name}, {status.name}".lower()
    if ending == search.COMPLETED and status == found.INFEASIBLE:  # or nothing below the cutoff
        return SolverResult("infeasible", message=message)
    if status == found.UNBOUNDED:
        return SolverResult("unbounded", message=message)
    # BESTBOUND means nothing until the first relaxation is solved.
    unsolved = xpress.MIPStatus.NOT_LOADED, xpress.MIPStatus.LP_NOT_OPTIMAL
    has_bound = is_mip and ending != search.FAILED and problem.attributes.mipstatus not in unsolved
    bound = problem.attributes.bestbound if has_bound else None
    if status not in (found.OPTIMAL, found.FEASIBLE):
        stopped = ending == search.STOPPED
        return SolverResult("limit" if stopped else "failed", bound=bound, message=message)
    point = np.array(problem.getSolution())
    if status == found.OPTIMAL and not is_mip:
        duals = np.array(problem.getDuals())
        return SolverResult("optimal", point, problem.attributes.objval, duals, message)
    return SolverResult(
        "optimal" if status == found.OPTIMAL else "feasible", point, bound, None, message
    )
