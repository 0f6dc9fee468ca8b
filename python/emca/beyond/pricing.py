"""`exact` on a model that only adds constraints: what the tree takes over, and what it asks."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from emca.modelling.matrix import TOLERANCE
from emca.problem.arrays import Ints
from emca.subproblems.context import Context
from emca.subproblems.kinds import SideRows
from emca.subproblems.on_user_model.restriction import RestrictionAnswerer
from emca.tree.listing import ListingState, Price
from emca.tree.problem import SideRow, TreeProblem

_FIRST_SECONDS = 10.0  # for one choice of devices
_LIMIT_GROWTH = 3  # with each retry
_WORK_PER_SECOND = 2


def listing_state(answerer: RestrictionAnswerer, context: Context) -> ListingState:
    """Return the state of a search in which the user's model accepts and prices every plan."""
    incumbent = answerer.incumbent
    problem = replace(TreeProblem.whole(incumbent.instance), side_rows=_loose(incumbent.side_rows))
    return ListingState(
        problem,
        lambda: context.time_is_up or incumbent.is_solved,
        context.jobs,
        accepts=incumbent.offer,
        price=partial(_price, answerer, context, problem),
    )


def _loose(rows: SideRows | None) -> tuple[SideRow, ...]:
    """Return the rows with more slack than the model gives them, so that no plan of its is lost."""
    if rows is None:
        return ()
    sizes = abs(rows.coefficients).max(axis=2)
    slack = 2 * TOLERANCE * np.minimum(1, sizes.max(axis=1)) + 1e-12 * sizes.sum(axis=1)
    limits = rows.limits + slack
    return tuple(SideRow(a, -math.inf, b) for a, b in zip(rows.coefficients, limits, strict=True))


def _price(
    answerer: RestrictionAnswerer,
    context: Context,
    problem: TreeProblem,
    device: Ints,
    cutoff: float,
    attempts: int,
) -> Price:
    began = time.monotonic()
    seconds = _FIRST_SECONDS * _LIMIT_GROWTH**attempts
    wanted = cutoff if cutoff < problem.trivial_upper_bound else None
    found = answerer.with_devices(device, context.with_time_limit(seconds), wanted)
    context.counted(found)
    taken = time.monotonic() - began
    plan = found.plan if answerer.incumbent.offer(found.plan) else None
    bound = -math.inf if found.bound is None else found.bound
    if found.is_final and plan is found.plan:
        bound = math.inf
    assert answerer.engine
    if answerer.why_unproven or answerer.engine.solver.cutoff_option:
        bound = -math.inf
    # A solver that failed, or whose word is no proof, does no better with more time.
    may_retry = not found.is_final and taken > seconds / 2
    return Price(plan, bound, may_retry, _WORK_PER_SECOND * taken)
