"""The incumbent of a run on a user's model, which alone accepts a plan and prices it."""

import math
from typing import NamedTuple

from emca.engines.result import SolverResult
from emca.formats.ampl_text import Values
from emca.modelling.user_model import UserModel
from emca.problem.assignment import assign_servers
from emca.problem.checker import Violation, check, rounded
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.runs.context import Context
from emca.runs.incumbent import Incumbent
from emca.runs.result import ModelOutcome, Status
from emca.subproblems.kinds import SideRows
from emca.subproblems.user_formulation import UserFormulation, beyond_a_plan


class _Priced(NamedTuple):
    cost: float | None  # None if the model rejects the plan
    values: Values | None = None


class ModelIncumbent(Incumbent):
    """Its costs and bounds are the model's objective, negated if that is maximised."""

    lowest_cost = -math.inf
    context: Context  # of the whole run, for the solves that price a plan

    def __init__(self, instance: Instance, began: float, model: UserModel) -> None:
        super().__init__(instance, began)
        self.model, self.formulation = model, UserFormulation.whole(instance, model)
        self.side_rows: SideRows | None = None
        self.rejected: Plan | None = None  # the cheapest, by the thesis's cost
        self.rejection = ""  # why the last one was
        self.last_answer = SolverResult("limit")  # about the whole model
        self.faults: tuple[Violation, ...] = ()  # of an answer that is no plan
        self._priced: dict[bytes, _Priced] = {}
        self.remarks += model.notes

    def price(self, plan: Plan) -> float | None:
        if (key := _key(plan)) not in self._priced:
            if self._faults_of(plan):
                return None
            answer = self.formulation.holding(plan).solve(self.context)[0]
            if answer.has_point:
                self.take(answer)
            if answer.status == "infeasible":
                self._priced[key], self.rejection = _Priced(None), answer.message
                rejected = filter(None, (self.rejected, plan))
                self.rejected = min(rejected, key=lambda own: own.cost(self.instance))
        return self._priced.get(key, _Priced(None)).cost

    def with_servers(self, plan: Plan) -> Plan | None:
        """The plan with these devices and levels, and the servers that the model likes best."""
        if self.model.keeps_all and not assign_servers(self.instance, plan.copy()):
            return None
        answer = self.formulation.holding(plan, with_servers=False).solve(self.context)[0]
        return self.take(answer) if answer.has_point else None

    def cost_of(self, plan: Plan) -> float:
        return math.inf if (cost := self.price(plan)) is None else cost

    def values_of(self, plan: Plan | None) -> Values | None:
        return self._priced.get(_key(plan), _Priced(None)).values if plan else None

    def take(self, answer: SolverResult, is_priced: bool = True) -> Plan | None:
        """The plan of a point that a solver found in the model, if a plan can hold that point."""
        plan = self.formulation.plan(answer.values)
        if faults := (*beyond_a_plan(answer.values), *self._faults_of(plan)):
            self.faults = (*beyond_a_plan(answer.values), *self._check(plan))
            self.warn(f"an answer of {self.model.name} is no plan, as it breaks {faults[0]}")
            return None
        cost, known = self.model.sense * (answer.objective or 0.0), self._priced.get(_key(plan))
        if is_priced and (known is None or known.cost is None or cost < known.cost):
            declared = self.model.declared
            own = {name: values for name, values in answer.values.items() if name in declared}
            self._priced[_key(plan)] = _Priced(cost, own)
        return plan

    def outcome(self, status: Status, bound: float | None) -> ModelOutcome:
        name, sense, answer = self.model.name, self.model.sense, self.last_answer
        if self.faults and answer.has_point and sense * (answer.objective or 0) < self.cost:
            is_proven = answer.status == "optimal" and not self.context.why_unproven
            said = "optimal" if is_proven else "feasible"
            return ModelOutcome(name, said, answer.objective, None, self.faults)
        if self.best is not None:
            bound = None if bound is None else rounded(sense * bound)
            return ModelOutcome(
                name, status, rounded(sense * self.cost), bound, self._check(self.best)
            )
        if status == "no_solution":
            has_cause = answer.status in ("unbounded", "failed")
            return ModelOutcome(name, answer.status if has_cause else "limit")
        return ModelOutcome(name, status)

    def _check(self, plan: Plan) -> tuple[Violation, ...]:
        return check(self.instance, plan.to_solution(self.instance)).violations

    def _faults_of(self, plan: Plan) -> list[Violation]:
        return [violation for violation in self._check(plan) if not self.model.tolerates(violation)]


def _key(plan: Plan) -> bytes:
    return plan.device.tobytes() + plan.level[plan.device != NONE].tobytes() + plan.server.tobytes()
