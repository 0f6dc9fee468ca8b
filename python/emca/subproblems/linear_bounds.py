"""A linear program for each neighbour, which shows that most of them cannot improve.

It is the relaxation with no assignment. The neighbours that add the same site share one model,
which stays in the worker, and differ only in the w that they fix.
"""

from dataclasses import replace

import numpy as np

from emca.runs.context import Context
from emca.subproblems.formulation import Formulation
from emca.subproblems.kinds import Neighbourhood, Subproblem
from emca.subproblems.model_size import is_affordable
from emca.subproblems.models import formulation_of
from emca.subproblems.relaxation import Relaxation

_MARGIN = 1e-6  # of the cutoff, for the tolerances of the simplex method
_TIME_SHARE = 0.5


class LinearBounds:
    """Threads may share it."""

    def __init__(self) -> None:
        self._models: dict[tuple[Neighbourhood, tuple[int, ...]], Formulation] = {}

    def rule_out(self, neighbour: Subproblem, context: Context) -> bool:
        """Whether the solver proves that the neighbour has no plan within its cutoff."""
        around, sites, cutoff = neighbour.around, neighbour.sites, neighbour.cutoff
        if around is None or sites is None or cutoff is None or neighbour.required is not sites:
            return False
        every = np.union1d(around.current.sites, sites)
        key = around, tuple(every.tolist())
        if key not in self._models:
            whole = formulation_of(replace(neighbour, sites=every, required=None))
            if not is_affordable(whole.part, context, slots=1):
                return False
            self._models[key] = Relaxation(whole, assigns=False).formulation
        own, safe_cutoff = context.with_time_fraction(_TIME_SHARE), cutoff + _MARGIN * abs(cutoff)
        return self._models[key].linear_bound(own, sites, safe_cutoff) >= safe_cutoff
