"""A linear program for each neighbour, which shows that most of them cannot improve.

It is the relaxation with no assignment. The neighbours that add the same site share one model,
which stays in the worker, and differ only in the w that they fix. It is first solved for all of
them at once.
"""

import math
import threading
from dataclasses import dataclass, field, replace

import numpy as np

from emca.runs.context import Context
from emca.subproblems.formulation import Formulation
from emca.subproblems.kinds import Neighbourhood, Subproblem
from emca.subproblems.model_size import is_affordable
from emca.subproblems.models import formulation_of
from emca.subproblems.relaxation import Relaxation

_MARGIN = 1e-6  # of the cutoff, for the tolerances of the simplex method
_TIME_SHARE = 0.5


@dataclass
class _Group:
    lock: threading.Lock = field(default_factory=threading.Lock)
    model: Formulation | None = None
    bound: float = -math.inf


class LinearBounds:
    """Threads may share it."""

    def __init__(self) -> None:
        self._groups: dict[tuple[Neighbourhood, tuple[int, ...]], _Group] = {}

    def rule_out(self, neighbour: Subproblem, context: Context) -> bool:
        """Whether the solver proves that the neighbour has no plan within its cutoff."""
        around, sites, cutoff = neighbour.around, neighbour.sites, neighbour.cutoff
        if around is None or sites is None or cutoff is None or neighbour.required is not sites:
            return False
        built = around.current.sites
        added, removed = np.setdiff1d(sites, built), np.setdiff1d(built, sites)
        if len(removed) > 1:
            return False
        own, cutoff = context.with_time_fraction(_TIME_SHARE), cutoff + _MARGIN * abs(cutoff)
        group = self._groups.setdefault((around, tuple(added.tolist())), _Group())
        with group.lock:
            if group.model is None:
                every, one_out = np.union1d(built, added), around._replace(sites_out=1)
                whole = formulation_of(
                    replace(neighbour, sites=every, required=added, around=one_out)
                )
                if not is_affordable(whole.part, own, slots=1):
                    return False
                group.model = Relaxation(whole, assigns=False).formulation
                group.bound = group.model.linear_bound(own, cutoff)
        return group.bound >= cutoff or group.model.linear_bound(own, cutoff, sites) >= cutoff
