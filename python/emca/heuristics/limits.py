"""What Algorithms 10 to 12 share: how far a step may go, and how long it may take."""

from collections.abc import Iterator

from emca.problem.plan import Plan
from emca.runs.context import Context
from emca.runs.incumbent import cost_tolerance
from emca.subproblems.kinds import Neighbourhood

_THETA = 0.1
_MOST_THETA = 1e-5  # of the cost: 0.1 is not small where costs are given in millions
_GROWTH = 3


def improving_cost(cost: float, context: Context) -> float:
    """The right side of (18): the most that a better plan may cost."""
    theta = context.settings.theta or min(_THETA, _MOST_THETA * abs(cost)) or _THETA
    return cost - max(theta, 2 * cost_tolerance(cost))


def site_limits(around: Neighbourhood, context: Context, sites: int) -> Neighbourhood:
    """Add (14) and (15), with N = N' = `sites`."""
    out, into = context.settings.sites_out, context.settings.sites_in
    return around._replace(
        sites_out=sites if out is None else out, sites_in=sites if into is None else into
    )


def device_limits(plan: Plan, context: Context) -> Neighbourhood:
    """(16) and (17), with M = M' = half the stations, by Section 6.2.3."""
    half = max(1, len(plan.sites) // 2)
    out, into = context.settings.devices_out, context.settings.devices_in
    return Neighbourhood(
        plan, devices_out=half if out is None else out, devices_in=half if into is None else into
    )


def step_seconds(context: Context) -> float:
    return context.scaled(context.settings.vlsn_seconds, 600, floor=20)


def growing(seconds: float, context: Context) -> Iterator[float]:
    """A step's limit. With `retry`, longer ones follow, up to all that the stage has left."""
    while not context.budget_is_spent:
        is_last = seconds >= context.budget_left
        yield seconds
        if is_last or not context.settings.is_on("retry"):
            return
        seconds *= _GROWTH
