"""A first plan for a concentration under side rows, from the sites that its linear program uses.

Under a tight row, such as a budget, the greedies give no start, and a solver takes far longer to
find any plan on all the sites than on a few good ones.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emca.subproblems.context import Context
from emca.subproblems.kinds import BestSoFar, Callbacks, Subproblem, SubproblemResult
from emca.subproblems.on_milp.formulation import formulation_of
from emca.subproblems.on_milp.linear_program import solve_relaxed, solves_linear_programs
from emca.subproblems.on_milp.relaxation import Relaxation

_KERNELS = 1.3, 1.6, 2, 2.5  # sites for each station of the linear program
_SHARE = 0.25  # of the time left, for one attempt


def start_from_kernels(
    best: BestSoFar,
    context: Context,
    solve: Callable[[Subproblem, Context, Callbacks], SubproblemResult],
) -> None:
    """Offer `best` the plans of ever larger kernels of sites, until it has one."""
    subproblem = best.subproblem
    if best.plan is not None or subproblem.side_rows is None or not solves_linear_programs(context):
        return
    whole = formulation_of(subproblem)
    relaxed = solve_relaxed(Relaxation(whole).formulation, context.with_time_fraction(_SHARE))
    if relaxed.z is None:
        return
    use = relaxed.z.sum(axis=1)
    prices = subproblem.instance.gamma if relaxed.reduced_costs is None else relaxed.reduced_costs
    order = np.lexsort((prices.min(axis=1), -use))  # so any required sites come first
    order = order[np.isin(order, whole.site_list)]
    for size in sorted({math.ceil(factor * use.sum()) for factor in _KERNELS}):
        if best.plan is not None or context.time_is_up or not 0 < size < len(order):
            return
        kernel = replace(subproblem, sites=np.sort(order[:size]))
        found = solve(kernel, context.with_time_fraction(_SHARE), Callbacks(best.consider))
        best.consider(found.plan)
