"""What can be said when a method ends with no plan, and no proof that there is none."""

from collections.abc import Sequence

import numpy as np

from emca.errors import listed
from emca.problem.assignment import NEVER, Overloads
from emca.problem.checker import Violation
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan

_SHOWN = 10


def strongest_plan(instance: Instance) -> Plan:
    """Return the plan with each point on the strongest station that is not overloaded.

    Each station keeps one level all day. It is dear, but it is often a solution where cheaper plans
    are hard to find. It is unchecked.
    """
    serve = instance.serve
    cover = instance.cover
    settings = instance.epsilon.size
    allowed = Overloads(instance).eliminate(instance.traffic.max(axis=1)).fell_in == NEVER
    heard = np.bincount(serve.columns, minlength=len(allowed))
    signal = np.bincount(serve.columns, instance.quality, len(allowed))
    reached = np.where(allowed, heard + instance.covered_by.sizes, 0)
    setting = np.lexsort((signal.reshape(-1, settings), reached.reshape(-1, settings)))[:, -1]
    options = np.arange(len(setting)) * settings + setting
    is_on = np.isin(np.arange(len(allowed)), options) & allowed

    plan = Plan.empty(instance)
    is_built = np.zeros(len(setting), dtype=bool)
    for i in range(len(serve)):
        if (on := is_on[serve[i]]).any():
            site = serve[i][on][instance.quality[serve.span(i)][on].argmax()] // settings
            plan.server[i] = site
            is_built[site] = True
    for i in range(len(cover)):
        sites = cover[i][is_on[cover[i]]] // settings
        if not is_built[sites].any():
            is_built[sites[:1]] = True
    devices, levels = np.divmod(setting, instance.shape[2])
    plan.device[:] = np.where(is_built, devices, NONE)
    plan.level[:] = levels[:, None]
    return plan


def left_out(violations: Sequence[Violation]) -> str:
    """Return the violations in words, as in "leaves traffic points 4, 9 unserved in slot 6"."""
    phrases = []
    for constraints, verb, noun, state in (
        ((3, 8), "leaves", "traffic point", " unserved"),
        ((2,), "leaves", "coverage point", " uncovered"),
        ((4,), "overloads", "site", ""),
        ((5,), "gives", "traffic point", " to a weaker station"),
    ):
        if found := [fault for fault in violations if fault.constraint in constraints]:
            ids = list(dict.fromkeys(str(f.site if noun == "site" else f.point) for f in found))
            slots = list(dict.fromkeys(str(fault.slot) for fault in found))
            which = listed(noun, ids, range(len(ids)), _SHOWN)
            when = listed("slot", slots, range(len(slots)), _SHOWN)
            phrases.append(f"{verb} {which}{state} in {when}")
    return ", and ".join(phrases) or f"breaks {violations[0]}"
