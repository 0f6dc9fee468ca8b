"""HiGHS, through highspy."""

from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from emca.engines.embedded.params import BoundReporter, SolveParams
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.modelling.matrix import Matrix

_Status = highspy.HighsModelStatus
_ERRORS = (
    *(_Status.kLoadError, _Status.kModelError),
    *(_Status.kPresolveError, _Status.kSolveError, _Status.kPostsolveError),
)

# On bound.mod, HiGHS otherwise spends most of its time at the root, on cuts and on heuristics that
# solve sub-MIPs, though a few hundred nodes would finish the search.
_EARLY_BRANCHING = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_lp_age_limit": 1,
    "mip_pool_age_limit": 1,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def version() -> str:
    return highspy.Highs().version()


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    highspy.Highs.resetGlobalScheduler(True)  # or the first solve's thread count would stay
    highs = loaded(matrix)
    is_mip = bool(matrix.integer.any())
    options: dict[str, Any] = {
        "threads": params.threads,
        "random_seed": params.seed,
        "mip_rel_gap": 0.0,
        "time_limit": params.seconds_left(),
        "output_flag": params.shows_log,
    }
    if params.cutoff is not None and is_mip:
        options["objective_bound"] = params.cutoff
    if params.branches_early:
        _branch_early(highs, params)
    for name, value in {**options, **params.options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"highs does not take the option {name}={value}")
    if params.start is not None and is_mip:
        start = highspy.HighsSolution()
        start.col_value = params.start.tolist()
        highs.setSolution(start)
    _report_progress(highs, params)
    highs.run()
    info = highs.getInfo()
    nodes = max(0, info.mip_node_count)
    iterations = max(0, info.simplex_iteration_count)
    return replace(_result(highs, is_mip), nodes=nodes, iterations=iterations)


def conflicting_rows(matrix: Matrix, params: SolveParams) -> list[int]:
    """HiGHS finds a conflict only in a linear program."""
    if matrix.integer.any():
        return []
    highs = loaded(matrix)
    highs.setOptionValue("time_limit", params.seconds_left())
    highs.setOptionValue("iis_strategy", int(highspy.IisStrategy.kIisStrategyFromLp))
    return list(highs.getIis()[1].row_index_)


def write_mps(matrix: Matrix, columns: Sequence[str], rows: Sequence[str], path: Path) -> bool:
    highs = loaded(matrix)
    for column, name in enumerate(columns):
        highs.passColName(column, name)
    for row, name in enumerate(rows):
        highs.passRowName(row, name)
    with chdir(path.parent):  # on Windows, it cannot open a path with an accent
        return highs.writeModel(path.name) != highspy.HighsStatus.kError


def loaded(matrix: Matrix) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        *(len(matrix.cost), len(matrix.pattern), len(matrix.coefficients)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(matrix.pattern.starts.astype(np.int32), matrix.pattern.columns, matrix.coefficients),
        matrix.integer.astype(np.int32),
    )
    return highs


def _branch_early(highs: Any, params: SolveParams) -> None:
    """Set the options for that, which the user's then replace. An older HiGHS lacks a few."""
    # The user's effort would have no effect with the heuristics off.
    keeps_heuristics = "mip_heuristic_effort" in params.options
    for name, value in (_EARLY_BRANCHING | ({} if keeps_heuristics else _NO_HEURISTICS)).items():
        highs.setOptionValue(name, value)


def _report_progress(highs: Any, params: SolveParams) -> None:
    on_bound = BoundReporter(params)

    def on_solution(event: Any) -> None:
        params.report(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))


def _result(highs: Any, is_mip: bool) -> SolverResult:
    status = highs.getModelStatus()
    info = highs.getInfo()
    message = highs.modelStatusToString(status)
    if status in (_Status.kInfeasible, _Status.kObjectiveBound):
        return SolverResult("infeasible", message=message)
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return SolverResult("unbounded", message=message)
    solved = status == _Status.kOptimal
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if solved else None
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        if status in _ERRORS:
            return SolverResult("failed", message=message)
        return SolverResult("limit", bound=bound, message=message)
    solution = highs.getSolution()
    duals = None if is_mip else np.array(solution.row_dual)
    point = np.array(solution.col_value)
    return SolverResult("optimal" if solved else "feasible", point, bound, duals, message)
