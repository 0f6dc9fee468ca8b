"""A cheap look at a neighbour: only the stations near its move may change their devices.

It may miss an improvement, so it rules nothing out.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from emca.problem.plan import Plan
from emca.problem.reduction import alike_slots
from emca.subproblems.context import Context, Results
from emca.subproblems.kinds import Subproblem, SubproblemResult
from emca.subproblems.neighbours import solve_neighbours
from emca.subproblems.on_milp.formulation import formulation_of
from emca.subproblems.on_milp.relaxation import Relaxation
from emca.subproblems.quick_passes import NEAR_STATIONS, NearSites
from emca.subproblems.solving import slot_by_slot
from emca.subproblems.windows import Window, busiest_day

_WINDOW_SHARE = 0.6
_AMPLE = 100  # times a neighbour's limit


def solve_nearby(neighbours: Iterable[Subproblem], context: Context, seconds: float) -> Results:
    """Yield each neighbour's result with its far devices fixed.

    It is then solved whole only if that improves, and the stage has ample time.
    """
    near = NearSites()

    def solve(neighbour: Subproblem, worker: Context) -> SubproblemResult:
        worker = worker.with_time_limit(seconds)
        found = _solve_near(neighbour, near, worker)
        if found.plan is None or context.seconds_left < _AMPLE * seconds:
            return found
        return worker.answerer.solve(replace(neighbour, start=found.plan), worker)

    return solve_neighbours(neighbours, context, seconds, lambda one: partial(solve, one))


def _solve_near(neighbour: Subproblem, near: NearSites, context: Context) -> SubproblemResult:
    assert neighbour.cutoff is not None
    instance = neighbour.instance
    plans = [neighbour.start]
    if busiest := _in_busiest_slot(neighbour, near, context.with_time_fraction(_WINDOW_SHARE)):
        all_day = busiest.in_slots([0] * len(instance.slots))
        plans.append(slot_by_slot(instance, all_day, context, context.answerer.solve, True))
    for plan in sorted(filter(None, plans), key=lambda plan: plan.cost(instance)):
        cost = context.incumbent.price(plan)
        if cost is not None and cost <= neighbour.cutoff and neighbour.allows(plan):
            return SubproblemResult("stopped", plan)
    return SubproblemResult("stopped")


def _in_busiest_slot(neighbour: Subproblem, near: NearSites, context: Context) -> Plan | None:
    """Return a plan of that slot which, run all day, saves as much as the cutoff asks."""
    assert neighbour.around and neighbour.cutoff is not None
    instance = neighbour.instance
    current = neighbour.around.current
    busiest = current.in_slots(alike_slots(instance)[0][:1])
    window = Window(busiest_day(instance), busiest, near.of(neighbour, NEAR_STATIONS))
    saving = current.cost(instance) - neighbour.cutoff
    cutoff = window.start.cost(window.instance) - saving
    model = Relaxation(formulation_of(window.part_of(neighbour))).formulation
    found = model.solve(context, cutoff=cutoff)[1]
    return found and window.merged(found)
