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
