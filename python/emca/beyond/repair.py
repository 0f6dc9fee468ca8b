"""`repair`: from a plan that a user's model rejects to one that it accepts, ever further away."""

from collections.abc import Iterator
from dataclasses import replace

from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.subproblems.context import Cancel, Context
from emca.subproblems.kinds import Callbacks, Neighbourhood, Subproblem
from emca.subproblems.on_user_model.answerer import UserModelAnswerer
from emca.subproblems.proofs import conclude
from emca.subproblems.solving import solve_subproblem

_NEW_SITES = 0, 1, 2, 4  # that each attempt may use, before the last, which may use any
_SHARE = 0.25  # of the time left, for one attempt


def repair(instance: Instance, start: Plan | None, context: Context) -> None:
    """Search until the model accepts a plan, or until it is proven that there is none."""
    answerer = context.answerer
    assert isinstance(answerer, UserModelAnswerer)
    incumbent = answerer.incumbent
    context = replace(context.with_all_threads(), cancel=Cancel(context.cancel))

    def on_plan(plan: Plan) -> None:
        if incumbent.offer(plan):
            context.cancel.set()

    def attempts() -> Iterator[Subproblem]:
        for sites_in in _NEW_SITES:
            if incumbent.rejected is not None and not context.time_is_up:
                around = Neighbourhood(incumbent.rejected, sites_in=sites_in)
                yield Subproblem("vlsn-sd", instance, around=around)

    whole = Subproblem("concentration", instance)
    if incumbent.side_rows is not None and context.settings.screen:
        for attempt, share in ((whole, 0.5), *((near, _SHARE) for near in attempts())):
            proposing = answerer.proposing(context).with_time_fraction(share)
            found = solve_subproblem(answerer.as_proposal(attempt), proposing, Callbacks(on_plan))
            if attempt is whole and found.is_final:
                break
    context = replace(context, settings=replace(context.settings, screen=False, warm_start=True))
    for near in attempts():
        solve_subproblem(near, context.with_time_fraction(_SHARE), Callbacks(on_plan))
    if not context.time_is_up:
        found = solve_subproblem(whole, context, Callbacks(on_plan))
        conclude(found, context)
