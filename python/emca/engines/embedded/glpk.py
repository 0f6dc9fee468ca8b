"""GLPK's own solver, which takes no start and tells of no point or bound until it stops."""

import math
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import swiglpk as glpk

from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.modelling.matrix import Matrix

_RANGES = {
    **dict.fromkeys(("mip_gap", "tm_lim", "ps_tm_lim", "out_frq", "out_dly"), (0, math.inf)),
    **dict.fromkeys(("tol_int", "tol_obj", "tol_bnd"), (1e-300, 1 - 1e-9)),
    **{"msg_lev": (0, 4), "br_tech": (1, 5), "bt_tech": (1, 4), "pp_tech": (0, 2)},
}
_NUMERICAL = "glpk met numerical trouble, as numbers of very different size can cause"


def version() -> str:
    return glpk.glp_version()


def solve(matrix: Matrix, params: SolveParams) -> SolverResult:
    is_mip = bool(matrix.integer.any())
    with _loaded(matrix, params.cutoff if is_mip else None) as problem:
        return _solve(problem, matrix, params, is_mip)


def write_lp(matrix: Matrix, columns: Sequence[str], rows: Sequence[str], path: Path) -> bool:
    with _loaded(matrix, None) as problem:
        for column, name in enumerate(columns, 1):
            glpk.glp_set_col_name(problem, column, name)
        for row, name in enumerate(rows, 1):
            glpk.glp_set_row_name(problem, row, name)
        with chdir(path.parent):  # on Windows, it cannot open a path with an accent
            return not glpk.glp_write_lp(problem, None, path.name)


def _solve(problem: Any, matrix: Matrix, params: SolveParams, is_mip: bool) -> SolverResult:
    def milliseconds_left() -> int:
        return int(min(1000 * params.seconds_left(), 2**31 - 1))

    columns = range(1, len(matrix.cost) + 1)
    search = glpk.glp_iocp()
    glpk.glp_init_iocp(search)
    search.tol_obj = 1e-9
    # The relaxation is solved apart, or the search would start the clock anew after it.
    simplex = glpk.glp_smcp()
    glpk.glp_init_smcp(simplex)
    simplex.tm_lim = milliseconds_left()
    simplex.msg_lev = search.msg_lev = glpk.GLP_MSG_ALL if params.shows_log else glpk.GLP_MSG_OFF
    glpk.glp_term_out(glpk.GLP_ON if params.shows_log else glpk.GLP_OFF)
    for name, value in params.options.items():
        _set_option(simplex if name == "tol_bnd" else search, name, value)
    simplex.meth = glpk.GLP_DUALP if is_mip else glpk.GLP_PRIMAL
    glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
    code = glpk.glp_simplex(problem, simplex)
    status = glpk.glp_get_status(problem)
    if code == glpk.GLP_EBOUND or status == glpk.GLP_NOFEAS:
        return SolverResult("infeasible")
    if status == glpk.GLP_UNBND:
        return SolverResult("unbounded")
    if status != glpk.GLP_OPT:
        return _unsolved(code, None)
    bound = glpk.glp_get_obj_val(problem)
    if not is_mip:
        point = np.array([glpk.glp_get_col_prim(problem, n) for n in columns])
        duals = [glpk.glp_get_row_dual(problem, r + 1) for r in range(len(matrix.pattern))]
        return SolverResult("optimal", point, bound, np.array(duals))

    search.tm_lim = milliseconds_left()
    code = glpk.glp_intopt(problem, search)
    status = glpk.glp_mip_status(problem)
    if status == glpk.GLP_NOFEAS:
        return SolverResult("infeasible")
    if status == glpk.GLP_UNDEF:
        return _unsolved(code, bound)
    point = np.array([glpk.glp_mip_col_val(problem, n) for n in columns])
    if status == glpk.GLP_OPT:
        return SolverResult("optimal", point, float(matrix.cost @ point))
    if code == glpk.GLP_EMIPGAP:  # it tells of no bound, but the gap is relative to the point
        cost = float(matrix.cost @ point)
        bound = max(bound, cost - search.mip_gap * abs(cost))
    return SolverResult("feasible", point, bound)


def _unsolved(code: int, bound: float | None) -> SolverResult:
    if code == glpk.GLP_ETMLIM:
        return SolverResult("limit", bound=bound)
    return SolverResult("failed", bound=bound, message=f"{_NUMERICAL} (its code {code})")


def _set_option(controls: Any, name: str, value: str) -> None:
    try:
        kind = type(getattr(controls, name))
        if kind not in (int, float):
            raise ValueError
        least, most = _RANGES.get(name, (0, 1))
        if not least <= kind(value) <= most:  # GLPK would abort
            raise ValueError
        setattr(controls, name, kind(value))
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"glpk does not take the option {name}={value}") from None


def _kind(lower: float, upper: float) -> int:
    if math.isinf(lower):
        return glpk.GLP_FR if math.isinf(upper) else glpk.GLP_UP
    if math.isinf(upper):
        return glpk.GLP_LO
    return glpk.GLP_FX if lower == upper else glpk.GLP_DB


@contextmanager
def _loaded(matrix: Matrix, cutoff: float | None) -> Iterator[Any]:
    problem = glpk.glp_create_prob()
    glpk.glp_add_cols(problem, len(matrix.cost))
    limits = zip(matrix.lower.tolist(), matrix.upper.tolist(), strict=True)
    for n, (lower, upper) in enumerate(limits, 1):
        glpk.glp_set_col_bnds(problem, n, _kind(lower, upper), lower, upper)
        glpk.glp_set_obj_coef(problem, n, float(matrix.cost[n - 1]))
        glpk.glp_set_col_kind(problem, n, glpk.GLP_IV if matrix.integer[n - 1] else glpk.GLP_CV)
    indices = glpk.intArray(len(matrix.cost) + 1)
    values = glpk.doubleArray(len(matrix.cost) + 1)
    for columns, coefficients, lower, upper in matrix.with_cutoff(cutoff).rows():
        row = glpk.glp_add_rows(problem, 1)
        glpk.glp_set_row_bnds(problem, row, _kind(lower, upper), lower, upper)
        for n, (column, coefficient) in enumerate(zip(columns, coefficients, strict=True), 1):
            indices[n] = column + 1
            values[n] = coefficient
        glpk.glp_set_mat_row(problem, row, len(columns), indices, values)
    try:
        yield problem
    finally:
        glpk.glp_delete_prob(problem)
