"""Why a matrix has no solution: an irreducible set of its constraints. It runs in a worker."""

import math
from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emca.engines.embedded import run, solving
from emca.engines.embedded.params import SolveParams
from emca.engines.solvers import SolverSpec
from emca.engines.task import Task
from emca.errors import InputError
from emca.modelling.logic.big_m import Unlinearised
from emca.modelling.matrix import Matrix
from emca.problem.arrays import Ints, Mask

_SECONDS_FOR_ONE = 30  # where there is no limit: without its bounds, a search may have no end


class Conflict(NamedTuple):
    rows: Mask
    lower: Mask  # the columns whose bounds take part
    upper: Mask
    is_irreducible: bool  # false if some solve gave no answer


def conflict(
    _: object,
    solver: SolverSpec,
    matrix: Matrix,
    constraints: Ints,
    params: SolveParams,
    logic: Unlinearised | None = None,
) -> Conflict:
    """Return the rows and bounds that cannot hold together, of a matrix with no solution.

    `constraints` numbers each row's constraint, since a logical one has several rows.
    """
    test = _Test(solver, matrix, params, logic)
    suspects = _solvers_own(solver, test.matrix, params)
    numbers = np.unique(constraints[suspects])
    if suspects.all() or not test.is_infeasible(np.isin(constraints, numbers)):
        numbers = np.unique(constraints)
    found = _irreducible(numbers, lambda kept: test.is_infeasible(np.isin(constraints, kept)))
    rows = np.isin(constraints, found)
    # A binary variable's bounds are its kind, and never part of a conflict.
    is_used = np.isin(
        np.arange(len(matrix.cost)), matrix.pattern.columns[rows[matrix.pattern.rows]]
    )
    is_binary = matrix.integer & (matrix.lower == 0) & (matrix.upper == 1)
    bounds = np.array([matrix.lower, matrix.upper])
    may_go = np.isfinite(bounds) & is_used & ~is_binary

    def only(kept: Ints) -> Mask:
        return np.isin(np.arange(bounds.size), kept).reshape(bounds.shape)

    needed = _irreducible(
        np.flatnonzero(may_go), lambda kept: test.is_infeasible(rows, may_go & ~only(kept))
    )
    lower, upper = only(needed)
    return Conflict(rows, lower, upper, test.is_sure)


def added_constraints(
    _: object, solver: SolverSpec, task: Task, others: Container[str], params: SolveParams
) -> list[str]:
    """Return the constraints beside `others` that make a task infeasible, if any do."""
    problem = run.generated(task)
    if problem.contradiction():
        return []
    names, constraints = problem.sent_constraints()
    is_other = np.array([entity.name in others for entity, _ in names], dtype=bool)
    test = _Test(solver, problem.matrix, params, problem.unlinearised)
    found = _irreducible(
        np.flatnonzero(~is_other),
        lambda kept: test.is_infeasible(is_other[constraints] | np.isin(constraints, kept)),
    )
    return [names[n][0].label(names[n][1]) for n in found] if test.is_sure else []


class _Test:
    def __init__(
        self, solver: SolverSpec, matrix: Matrix, params: SolveParams, logic: Unlinearised | None
    ) -> None:
        self._logic = logic
        self._solver = solver
        self._params = replace(params, start=None, cutoff=None, constant=0.0, shows_log=False)
        self.matrix = replace(matrix, cost=np.zeros_like(matrix.cost))
        self.is_sure = True

    def is_infeasible(self, rows: Mask, lifted_bounds: Mask | None = None) -> bool:
        """Return whether the solver proves that these rows cannot hold."""
        whole = self.matrix
        part = replace(
            whole.with_entries(rows[whole.pattern.rows]),
            row_lower=np.where(rows, whole.row_lower, -math.inf),
            row_upper=np.where(rows, whole.row_upper, 0),
        )
        if lifted_bounds is not None:
            part.lower = np.where(lifted_bounds[0], -math.inf, whole.lower)
            part.upper = np.where(lifted_bounds[1], math.inf, whole.upper)
        if self._logic:
            part = self._logic.part(rows, lifted_bounds)
        try:
            params = self._params.within(_SECONDS_FOR_ONE)
            answer = solving.solve(lambda _: None, self._solver, part, params)
        except InputError:  # CP-SAT needs the bounds
            return False
        self.is_sure &= answer.has_point or answer.status == "infeasible"
        return answer.status == "infeasible"


def _irreducible(members: Ints, is_infeasible: Callable[[Ints], bool]) -> Ints:
    """Leave out as many members as can go, in ever smaller blocks. All of them are infeasible."""
    kept = members
    blocks = [members] if len(members) else []
    while blocks:
        block = blocks.pop()
        if is_infeasible(rest := np.setdiff1d(kept, block)):
            kept = rest
        elif len(block) > 1:
            blocks += np.array_split(block, 2)
    return kept


def _solvers_own(solver: SolverSpec, matrix: Matrix, params: SolveParams) -> Mask:
    """The rows of the solver's own conflict, where it can find one, and otherwise all."""
    rows = np.zeros(len(matrix.pattern), dtype=bool)
    if find := getattr(solving.backend_of(solver), "conflicting_rows", None):
        rows[find(matrix, params.within(_SECONDS_FOR_ONE))] = True
    return rows if rows.any() else ~rows
