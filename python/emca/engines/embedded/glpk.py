"""GLPK's own solver, which takes no start and tells of no point or bound until it stops."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import swiglpk as glpk

from emca.engines.embedded.matrix import Answer, Matrix, Request
from emca.errors import InputError


def version() -> str:
    return glpk.glp_version()


def solve(matrix: Matrix, request: Request) -> Answer:
    problem = glpk.glp_create_prob()
    try:
        is_mip = bool(matrix.integer.any())
        _load(problem, matrix, request.cutoff if is_mip else None)
        return _solve(problem, matrix, request, is_mip)
    finally:
        glpk.glp_delete_prob(problem)


def _solve(problem: Any, matrix: Matrix, request: Request, is_mip: bool) -> Answer:
    def milliseconds_left() -> int:
        return int(min(1000 * request.seconds_left(), 2**31 - 1))

    columns = range(1, len(matrix.cost) + 1)
    search = glpk.glp_iocp()
    glpk.glp_init_iocp(search)
    search.msg_lev, search.tol_obj = glpk.GLP_MSG_OFF, 1e-9
    _set_options(search, request.options)
    # The relaxation is solved apart, or the search would start the clock anew after it.
    simplex = glpk.glp_smcp()
    glpk.glp_init_smcp(simplex)
    simplex.msg_lev, simplex.tm_lim = glpk.GLP_MSG_OFF, milliseconds_left()
    simplex.meth = glpk.GLP_DUALP if is_mip else glpk.GLP_PRIMAL
    glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
    code = glpk.glp_simplex(problem, simplex)
    status = glpk.glp_get_status(problem)
    if code == glpk.GLP_EBOUND or status == glpk.GLP_NOFEAS:
        return Answer("infeasible")
    if status == glpk.GLP_UNBND:
        return Answer("unbounded")
    if status != glpk.GLP_OPT:
        return Answer("limit" if code == glpk.GLP_ETMLIM else "failed")
    bound = glpk.glp_get_obj_val(problem)
    if not is_mip:
        point = np.array([glpk.glp_get_col_prim(problem, n) for n in columns])
        duals = [glpk.glp_get_row_dual(problem, r + 1) for r in range(len(matrix.pattern))]
        return Answer("optimal", point, bound, np.array(duals))

    search.tm_lim = milliseconds_left()
    code = glpk.glp_intopt(problem, search)
    status = glpk.glp_mip_status(problem)
    if status == glpk.GLP_NOFEAS:
        return Answer("infeasible")
    if status == glpk.GLP_UNDEF:
        return Answer("limit" if code == glpk.GLP_ETMLIM else "failed", bound=bound)
    point = np.array([glpk.glp_mip_col_val(problem, n) for n in columns])
    if status == glpk.GLP_OPT:
        return Answer("optimal", point, float(matrix.cost @ point))
    return Answer("feasible", point, bound)


def _set_options(search: Any, options: Mapping[str, str]) -> None:
    for name, value in options.items():
        try:
            kind = type(getattr(search, name))
            if kind not in (int, float):
                raise ValueError
            setattr(search, name, kind(value))
        except (AttributeError, ValueError, OverflowError):
            raise InputError(f"glpk does not take the option {name}={value}") from None


def _kind(lower: float, upper: float) -> int:
    if math.isinf(lower):
        return glpk.GLP_FR if math.isinf(upper) else glpk.GLP_UP
    if math.isinf(upper):
        return glpk.GLP_LO
    return glpk.GLP_FX if lower == upper else glpk.GLP_DB


def _load(problem: Any, matrix: Matrix, cutoff: float | None) -> None:
    glpk.glp_add_cols(problem, len(matrix.cost))
    limits = zip(matrix.lower.tolist(), matrix.upper.tolist(), strict=True)
    for n, (lower, upper) in enumerate(limits, 1):
        glpk.glp_set_col_bnds(problem, n, _kind(lower, upper), lower, upper)
        glpk.glp_set_obj_coef(problem, n, float(matrix.cost[n - 1]))
        glpk.glp_set_col_kind(problem, n, glpk.GLP_IV if matrix.integer[n - 1] else glpk.GLP_CV)
    indices, values = glpk.intArray(len(matrix.cost) + 1), glpk.doubleArray(len(matrix.cost) + 1)
    for columns, coefficients, lower, upper in matrix.rows(cutoff):
        row = glpk.glp_add_rows(problem, 1)
        glpk.glp_set_row_bnds(problem, row, _kind(lower, upper), lower, upper)
        for n, (column, coefficient) in enumerate(zip(columns, coefficients, strict=True), 1):
            indices[n], values[n] = column + 1, coefficient
        glpk.glp_set_mat_row(problem, row, len(columns), indices, values)
