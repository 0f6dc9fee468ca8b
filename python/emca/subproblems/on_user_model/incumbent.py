"""The incumbent of a run on a user's model, which alone accepts a plan and prices it."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.formats.ampl_data import Values
from emca.modelling.user_model import UserModel
from emca.problem.assignment import assign_servers
from emca.problem.checker import Violation, rounded
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.context import Context
from emca.subproblems.incumbent import Incumbent, Status
from emca.subproblems.kinds import SideRows
from emca.subproblems.on_user_model.formulation import UserFormulation, beyond_a_plan


class ModelOutcome(NamedTuple):
    """What a run found of a user's model, with that model's status, objective and bound."""

    file: str
    status: str  # optimal, feasible, infeasible, unbounded, limit or failed
    objective: float | None = None
    bound: float | None = None
    violations: tuple[Violation, ...] = ()  # of the thesis's constraints

    @property
    def broken(self) -> list[int]:
        return sorted({violation.constraint for violation in self.violations})

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in self._asdict().items() if name != "violations"}
        return fields | {"breaks": self.broken}


class _Priced(NamedTuple):
    cost: float | None  # None if the model rejects the plan
    values: Values | None = None


class ModelIncumbent(Incumbent):
    """Its costs and bounds are the model's objective, negated if that is maximised."""

    lowest_cost = -math.inf

    def __init__(self, instance: Instance, model: UserModel, pricing: Context) -> None:
        """`pricing` has the solver and the clock for the solves that price a plan."""
        super().__init__(instance, pricing.log)
        self._pricing = pricing
        self.model = model
        self.formulation = UserFormulation.whole(instance, model)
        self.side_rows: SideRows | None = None
        self.has_other_rows = True  # that the model adds, beside the side rows
        self.rejected: Plan | None = None  # the cheapest, by the thesis's cost
        self.rejection = ""  # why the last one was
        self._whole_answer = SolverResult("limit")
        self._faults: tuple[Violation, ...] = ()  # of an answer that is no plan
        self._priced: dict[bytes, _Priced] = {}
        for note in model.notes:
            self._log.remark(note)
        if len(model.objectives) > 1:
            first = f"the first, {model.objective}, counts"
            self._log.remark(f"{model.name} has several objectives; {first}")

    def find_side_rows(self) -> None:
        """Find the model's added rows on z, which proposals then keep to."""
        # A fault in the model is the engine's to report, and AMPL takes more than our translator.
        with suppress(InputError):
            self.side_rows, self.has_other_rows = self.formulation.rows_on_z()

    def take_whole_answer(self, answer: SolverResult) -> None:
        """Keep the solver's latest word on the whole model, for the outcome."""
        self._whole_answer = answer

    def price(self, plan: Plan) -> float | None:
        if (key := _key(plan)) not in self._priced:
            if self._faults_of(plan):
                return None
            answer = self.formulation.holding(plan).solve(self._pricing)[0]
            if answer.has_point:
                self.take(answer)
            if answer.status == "infeasible":
                self._priced[key] = _Priced(None)
                self.rejection = answer.message
                rejected = filter(None, (self.rejected, plan))
                self.rejected = min(rejected, key=lambda one: one.cost(self.instance))
        return self._priced.get(key, _Priced(None)).cost

    def with_servers(self, plan: Plan) -> Plan | None:
        """Return the plan with these devices and levels, and the servers that the model prefers."""
        if self.model.keeps_all:
            if not assign_servers(self.instance, assigned := plan.copy()):
                return None
            if self.price(assigned) is not None:  # no other servers would cost less
                return assigned
        answer = self.formulation.holding(plan, with_servers=False).solve(self._pricing)[0]
        return self.take(answer) if answer.has_point else None

    def cost_of(self, plan: Plan) -> float:
        return math.inf if (cost := self.price(plan)) is None else cost

    def values_of(self, plan: Plan | None) -> Values | None:
        return self._priced.get(_key(plan), _Priced(None)).values if plan else None

    def take(self, answer: SolverResult, is_priced: bool = True) -> Plan | None:
        """Return the plan of a point that a solver found in the model, if a plan can hold it."""
        plan = self.formulation.plan(answer.values)
        if faults := (*beyond_a_plan(answer.values), *self._faults_of(plan)):
            self._faults = (*beyond_a_plan(answer.values), *plan.checked(self.instance).violations)
            self._log.warn(f"an answer of {self.model.name} is no plan, as it breaks {faults[0]}")
            return None
        cost = self.model.sense * (answer.objective or 0.0)
        known = self._priced.get(_key(plan))
        if is_priced and (known is None or known.cost is None or cost < known.cost):
            declared = self.model.declared
            kept = {name: values for name, values in answer.values.items() if name in declared}
            self._priced[_key(plan)] = _Priced(cost, kept)
        return plan

    def outcome(self, status: Status, bound: float | None) -> ModelOutcome:
        name = self.model.name
        sense = self.model.sense
        answer = self._whole_answer
        if self._faults and answer.has_point and sense * (answer.objective or 0) < self.cost:
            is_proven = answer.status == "optimal" and not self._pricing.answerer.why_unproven
            said = "optimal" if is_proven else "feasible"
            return ModelOutcome(name, said, answer.objective, None, self._faults)
        bound = None if bound is None else rounded(sense * bound)
        if self.best is not None:
            return ModelOutcome(
                name,
                status,
                rounded(sense * self.cost),
                bound,
                self.best.checked(self.instance).violations,
            )
        if status == "no_solution":
            if answer.status in ("unbounded", "failed"):
                return ModelOutcome(name, answer.status)
            return ModelOutcome(name, "limit", None, bound)
        return ModelOutcome(name, status)

    def _faults_of(self, plan: Plan) -> list[Violation]:
        violations = plan.checked(self.instance).violations
        return [violation for violation in violations if not self.model.tolerates(violation)]


def _key(plan: Plan) -> bytes:
    return plan.device.tobytes() + plan.level[plan.device != NONE].tobytes() + plan.server.tobytes()
