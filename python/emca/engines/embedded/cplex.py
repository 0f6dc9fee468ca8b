"""IBM ILOG CPLEX, through its Python package."""

import sys
from dataclasses import replace
from functools import reduce
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import Context
from cplex.exceptions import CplexError, CplexSolverError, error_codes

from emca.engines.embedded.params import BoundReporter, SolveParams, too_large
from emca.engines.result import SolverResult, SolverStatus
from emca.errors import InputError
from emca.modelling.matrix import Matrix

_FREE_EDITION = "1,000 rows and 1,000 columns"
_LARGEST_SEED = 2_100_000_000
# By the manual's group optim.cplex.solutionstatus. Under a cutoff, 103 also means "nothing
# better". Any other code is a stop, with or without a point; 115 (optimal, but infeasible once
# unscaled) and 5 (the same for a linear program) are among those, and prove nothing.
_ENDS: dict[int, SolverStatus] = {
    **dict.fromkeys((1, 101, 102), "optimal"),  # 102: within the gap, so the bound decides
    **dict.fromkeys((3, 103), "infeasible"),
    **dict.fromkeys((2, 4, 118, 119), "unbounded"),
    **dict.fromkeys((0, 110, 117), "failed"),
}


def version() -> str:
    return cplex.__version__


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    with cplex.Cplex() as problem:
        _direct_log(problem, sys.stdout if params.shows_log else None)
        is_mip = bool(matrix.integer.any())
        try:
            _load(problem, matrix, is_mip)
            if is_mip:
                _guide_search(problem, params)
            _set_parameters(problem.parameters, params)
            problem.solve()
        except CplexSolverError as error:
            if error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION:
                raise too_large(matrix, "CPLEX", _FREE_EDITION) from None
            return SolverResult("failed", message=str(error).strip())
        progress = problem.solution.progress
        nodes = progress.get_num_nodes_processed() if is_mip else 0
        result = _result(problem.solution, is_mip)
        return replace(result, nodes=nodes, iterations=progress.get_num_iterations())


def conflicting_rows(matrix: Matrix, params: SolveParams) -> list[int]:
    with cplex.Cplex() as problem:
        _direct_log(problem, None)
        try:
            _load(problem, matrix, bool(matrix.integer.any()))
            _set_parameters(problem.parameters, params)
            problem.conflict.refine(problem.conflict.linear_constraints())
            statuses = np.array(problem.conflict.get())
        except CplexSolverError:
            return []
        return np.flatnonzero(statuses != problem.conflict.group_status.excluded).tolist()


def _direct_log(problem: Any, file: Any) -> None:
    for stream in ("log", "results", "warning", "error"):
        getattr(problem, f"set_{stream}_stream")(file)


def _load(problem: Any, matrix: Matrix, is_mip: bool) -> None:
    def finite(limits: Any) -> list[float]:
        return np.clip(limits, -cplex.infinity, cplex.infinity).tolist()

    problem.variables.add(
        obj=matrix.cost.tolist(),
        lb=finite(matrix.lower),
        ub=finite(matrix.upper),
        # Any list of types makes it a MIP, which has no duals.
        types="".join(np.where(matrix.integer, "I", "C")) if is_mip else "",
    )
    letters, sides, widths = matrix.senses()
    problem.linear_constraints.add(
        lin_expr=[[columns, coefficients] for columns, coefficients, *_ in matrix.rows()],
        senses=letters,
        rhs=finite(sides),
        range_values=widths.tolist(),
    )


def _guide_search(problem: Any, params: SolveParams) -> None:
    if params.cutoff is not None:
        problem.parameters.mip.tolerances.uppercutoff.set(params.cutoff)
    if params.start is not None:
        start = [list(range(len(params.start))), params.start.tolist()]
        problem.MIP_starts.add(start, problem.MIP_starts.effort_level.check_feasibility)
    problem.set_callback(_Progress(params), Context.id.global_progress)


class _Progress:
    """A generic callback, which unlike the legacy ones leaves dynamic search on."""

    def __init__(self, params: SolveParams) -> None:
        self._params = params
        self._on_bound = BoundReporter(params)
        self._best = np.inf

    def invoke(self, context: Any) -> None:
        bound = context.get_double_info(Context.info.best_bound)
        value = context.get_double_info(Context.info.best_solution)
        if context.get_int_info(Context.info.feasible) and value < self._best:
            self._best = value
            self._params.report(np.array(context.get_incumbent()), bound)
        else:
            self._on_bound(bound)


def _set_parameters(parameters: Any, params: SolveParams) -> None:
    parameters.threads.set(params.threads)
    parameters.randomseed.set(params.seed % _LARGEST_SEED)
    parameters.mip.tolerances.mipgap.set(0)
    parameters.timelimit.set(min(params.seconds_left(), parameters.timelimit.max()))
    for name, value in params.options.items():
        try:
            parameter = reduce(getattr, name.split("."), parameters)
            parameter.set(parameter.type()(value))
        except (AttributeError, TypeError, ValueError, CplexError):
            cause = f"cplex does not take the option {name}={value}"
            raise InputError(f"{cause}; its names are like mip.tolerances.mipgap") from None


def _result(solution: Any, is_mip: bool) -> SolverResult:
    end = _ENDS.get(solution.get_status())
    message = solution.get_status_string()
    if end in ("infeasible", "unbounded", "failed"):
        return SolverResult(end, message=message)
    bound = solution.MIP.get_best_objective() if is_mip else None
    if not solution.is_primal_feasible():
        return SolverResult("limit", bound=bound, message=message)
    point = np.array(solution.get_values())
    if end and not is_mip:
        duals = np.array(solution.get_dual_values())
        return SolverResult(end, point, solution.get_objective_value(), duals, message)
    return SolverResult(end or "feasible", point, bound, message=message)
