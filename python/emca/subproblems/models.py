"""Which of the thesis's models a subproblem is, and with what fixed, dropped and set."""

import math
from dataclasses import replace

import numpy as np

from emca.problem.instance import Instance
from emca.subproblems.formulation import Formulation
from emca.subproblems.kinds import Neighbourhood, Subproblem

# In the order of a Neighbourhood's limits.
_LIMITS = {
    "N_out": "SitesLeaving",
    "N_in": "SitesEntering",
    "M_out": "DevicesLeaving",
    "M_in": "DevicesEntering",
}
# Solvers' tolerances are absolute, and suit a station that costs about this much.
_USUAL_COSTS = 1e3, 1e7


def formulation_of(subproblem: Subproblem) -> Formulation:
    instance, kind = subproblem.instance, subproblem.kind
    formulation = Formulation(
        instance,
        ("emca.mod",) if kind in ("whole", "area") else ("emca.mod", "concentrated.mod"),
        subproblem.sites,
        allowed=subproblem.devices,
        required=subproblem.required,
        cost_factor=_cost_factor(instance),
    )
    if subproblem.side_rows is not None:
        formulation = formulation.with_side_rows(subproblem.side_rows)
    if subproblem.around is not None:
        formulation = _around(formulation, subproblem.around)
    if kind == "feasibility":
        return replace(
            formulation,
            models=(*formulation.models, "feasibility.mod"),
            drop=(*formulation.drop, "Assignment"),
            objective="Served",
            cost_factor=1.0,
        )
    if kind == "vlsn-fi" and subproblem.cutoff is not None:
        # The cutoff is the right side of (18), however that is split.
        bound = {"best_cost": subproblem.cutoff * formulation.cost_factor + 1, "theta": 1}
        return replace(
            formulation,
            params={**formulation.params, **bound},
            drop=tuple(name for name in formulation.drop if name != "Improvement"),
            objective=None,
        )
    return formulation


def _around(formulation: Formulation, around: Neighbourhood) -> Formulation:
    """Add vlsn.mod. A station that must go stays among the sites, to count in (14) and (16)."""
    instance, sites, current = formulation.instance, formulation.sites, around.current
    limits = dict(zip(_LIMITS, around[1:], strict=True))
    allowed = np.zeros(instance.gamma.shape, dtype=bool)
    allowed[formulation.site_list] = True
    if formulation.allowed is not None:
        allowed &= formulation.allowed
    if around.devices_in == 0:
        allowed &= current.z(instance)
    return replace(
        formulation,
        models=(*formulation.models, "vlsn.mod"),
        sites=None if sites is None else np.union1d(current.sites, sites),
        allowed=allowed,
        current=current,
        params={name: limit for name, limit in limits.items() if limit is not None},
        drop=(*(_LIMITS[name] for name, limit in limits.items() if limit is None), "Improvement"),
    )


def _cost_factor(instance: Instance) -> float:
    """A power of two, which rounds nothing, that brings unusual costs to the usual size."""
    stations = instance.gamma + instance.energy_cost.max(axis=1).sum(axis=1)
    if not stations.any():
        return 1.0
    typical = float(np.median(stations[stations > 0]))
    low, high = _USUAL_COSTS
    if low <= typical <= high:
        return 1.0
    return 2.0 ** round(math.log2(math.sqrt(low * high) / typical))
