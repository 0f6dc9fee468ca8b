"""What a solver says of a whole run, where its word is no proof."""

import math
from typing import Literal, NamedTuple

from emca.errors import money


class SolverClaim(NamedTuple):
    """A solver's "optimal", "infeasible" or bound, which the result's status does not rest on."""

    status: Literal["optimal", "infeasible", "bound"]
    bound: float | None  # None with "infeasible"
    refuted_by: float | None = None  # the cost of a checked plan that shows it to be false

    @property
    def least_cost(self) -> float:
        return math.inf if self.bound is None else self.bound

    def __str__(self) -> str:
        if self.bound is None:
            return "that there is no plan"
        if self.status == "optimal":
            return f"that {money(self.bound)} is optimal"
        return f"that no plan costs less than {money(self.bound)}"

    def remark(self, solver: str, why_unproven: str) -> str:
        if self.refuted_by is None:
            return f"{solver} claims {self}; {why_unproven}"
        cost = money(self.refuted_by)
        return (
            f"{solver} claims {self}, which is false: a checked plan costs {cost}; {why_unproven}"
        )
