"""What can be asked about a solve afterwards. Each answer is worked out when it is first wanted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from emca.engines.embedded.params import SolveParams
from emca.engines.engine import Engine
from emca.engines.result import SolverResult
from emca.engines.workers import WorkerLost, WorkersModule
from emca.formats.ampl_data import Member
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.generation.suffixes import RANGES
from emca.modelling.matrix import Matrix
from emca.modelling.syntax.tree import ScriptError
from emca.problem.arrays import Floats, Mask
from emca.problem.sparse import SparsePattern

if TYPE_CHECKING:
    from emca.ampl_runner.solving import basis
else:
    basis = WorkersModule("emca.ampl_runner.solving.basis")

_NO_LIMIT = 1e20  # as the drivers report it in .down and .up
_NOISE = 1e-11


def _spread(part: Any, where: Mask, other: Any = 0.0) -> Any:
    whole = np.full(len(where), other, dtype=np.asarray(part).dtype)
    whole[where] = part
    return whole


@dataclass
class SolvedProblem:
    problem: GeneratedProblem
    answer: SolverResult
    highs: Callable[[], Engine]
    warn: Callable[[str], None]

    def read(self, suffix: str, kind: str, place: int) -> Member:
        """A suffix of the column or row at this place of the problem."""
        for returned in self.answer.suffixes:
            is_sent = self.problem.sent_columns if kind == "var" else self.problem.sent_rows
            if returned[:2] == (suffix, kind) and is_sent[place]:
                return returned.values.get(int(is_sent[:place].sum()), 0)
        if suffix == "sstatus" or suffix in RANGES:
            table = self._sensitivity[kind][RANGES.get(suffix, suffix)]
        else:
            table = getattr(self, f"_{suffix}")
        return table[place].item()

    def _solved(self, matrix: Matrix) -> SolverResult:
        result = self.highs().solve_matrix(matrix, SolveParams())
        if result.has_crashed:
            raise ScriptError(result.message)
        return result

    @cached_property
    def _linear(self) -> Matrix | None:
        """The linear program whose optimum the answer is, if there is one."""
        point = self.answer.point
        matrix = self.problem.matrix
        is_mip = matrix.integer.any()
        if point is None or self.answer.status == "unbounded":
            self.warn("duals and reduced costs mean nothing after a solve that found no optimum")
            return None
        if is_mip:
            self.warn(
                "after an integer solve, duals and reduced costs are those of the linear program "
                "with the integer variables fixed; for the relaxation's, set relax_integrality"
            )
        lower, upper = (
            np.where(matrix.integer, point, end) for end in (matrix.lower, matrix.upper)
        )
        return replace(matrix, lower=lower, upper=upper, integer=np.zeros(len(point), bool))

    @cached_property
    def _dual(self) -> Floats:
        duals: Any = 0.0
        if self._linear is not None and len(self._linear.pattern):
            is_given = self.answer.duals is not None and not self.problem.matrix.integer.any()
            duals = (self.answer if is_given else self._solved(self._linear)).duals
        if duals is None:
            self.warn("HiGHS could not work out the duals of this solution, so they read 0")
        duals = _spread(0.0 if duals is None else duals, self.problem.sent_rows)
        return np.where(abs(duals) < _NOISE, 0, self.problem.sense * duals)

    @cached_property
    def _rc(self) -> Floats:
        return self.problem.reduced_costs(self._dual)

    @cached_property
    def _unbdd(self) -> Floats:
        ray: Any = 0.0
        if self.answer.status == "unbounded":
            cone = self.problem.matrix.recession_cone()
            free_fall = np.clip(-np.sign(cone.cost), cone.lower, cone.upper)
            ray = self._solved(cone).point if len(cone.pattern) else free_fall
        else:
            self.warn(".unbdd reads 0, since the last solve did not end as unbounded")
        return _spread(ray, self.problem.sent_columns)

    @cached_property
    def _dunbdd(self) -> Floats:
        """A Farkas ray: the duals of the program that minimises the rows' violations."""
        problem = self.problem
        if self.answer.status != "infeasible":
            self.warn(".dunbdd reads 0, since the last solve did not end as infeasible")
            return np.zeros(len(problem.row_lower))
        if problem.contradiction():
            body = problem.fixed_part
            sides = np.select([body < problem.row_lower, body > problem.row_upper], [1.0, -1.0])
            return problem.sense * sides * ~problem.sent_rows + 0
        duals = self._solved(_elastic(problem.matrix)).duals
        return problem.sense * _spread(duals, problem.sent_rows) + 0

    @cached_property
    def _sensitivity(self) -> dict[str, dict[str, Any]]:
        problem = self.problem
        linear = self._linear
        sent = np.concatenate([problem.sent_columns, problem.sent_rows])
        found: dict[str, Any] = {"sstatus": np.array("none"), "down": 0.0, "up": 0.0}
        if linear is not None and self.answer.point is not None and len(linear.pattern):
            try:
                found = self.highs().workers.call(basis.analyse, linear, self.answer.point)
            except WorkerLost as error:
                raise ScriptError(f"highs crashed: {error}") from None
        width = len(problem.cost)
        status = _spread(found["sstatus"].astype("U4"), sent, "none")
        down = _spread(found["down"], sent)
        up = _spread(found["up"], sent)
        body = problem.row_sums(problem.rows >= 0, problem.coefficients * self._values())
        is_upper = problem.row_upper - body <= body - problem.row_lower
        limit = np.where(is_upper, problem.row_upper, problem.row_lower)
        costs = np.sort(problem.sense * (problem.cost + np.array([down, up])[:, :width]), axis=0)
        tables = {
            "var": (status[:width], costs[0], problem.sense * problem.cost, costs[1]),
            "constraint": (status[width:], limit + down[width:], limit, limit + up[width:]),
        }
        return {
            kind: {"sstatus": words}
            | dict(
                zip(
                    ("down", "current", "up"), np.clip(ends, -_NO_LIMIT, _NO_LIMIT) + 0, strict=True
                )
            )
            for kind, (words, *ends) in tables.items()
        }

    def _values(self) -> Floats:
        """For each entry of the problem, the value of its variable."""
        values = self.problem.values.copy()
        if self.answer.point is not None:
            values[self.problem.sent_columns] = self.answer.point
        return values[self.problem.columns]


def _elastic(matrix: Matrix) -> Matrix:
    """Each row gets two more columns, which let it miss its limits at a cost of 1."""
    height = len(matrix.pattern)
    width = len(matrix.cost)
    ends = matrix.pattern.starts[1:].repeat(2)
    columns = np.insert(matrix.pattern.columns, ends, width + np.arange(2 * height))
    return replace(
        matrix,
        cost=np.concatenate([np.zeros(width), np.ones(2 * height)]),
        lower=np.concatenate([matrix.lower, np.zeros(2 * height)]),
        upper=np.concatenate([matrix.upper, np.full(2 * height, np.inf)]),
        integer=np.zeros(width + 2 * height, bool),
        pattern=SparsePattern(matrix.pattern.starts + 2 * np.arange(height + 1), columns),
        coefficients=np.insert(matrix.coefficients, ends, np.tile([1.0, -1.0], height)),
    )
