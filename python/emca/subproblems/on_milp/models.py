"""Which of the thesis's models a subproblem is, and whether there is room and time for it."""

import math
from dataclasses import replace

import numpy as np
import psutil

from emca.errors import InputError
from emca.problem.instance import Instance
from emca.subproblems.context import Context
from emca.subproblems.kinds import Neighbourhood, Subproblem
from emca.subproblems.on_milp.formulation import Formulation
from emca.system import memory_limits

# In the order of a Neighbourhood's limits.
_LIMITS = {
    "N_out": "SitesLeaving",
    "N_in": "SitesEntering",
    "M_out": "DevicesLeaving",
    "M_in": "DevicesEntering",
}
# Solvers' tolerances are absolute, and suit a station that costs about this much.
_USUAL_COSTS = 1e3, 1e7
# Measured on the translator at its quickest, and with the solver's own copies of the matrix.
_BYTES_PER_NONZERO = 250
_SECONDS_PER_NONZERO = 1e-6


def formulation_of(subproblem: Subproblem) -> Formulation:
    instance = subproblem.instance
    kind = subproblem.kind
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
    """Return it with vlsn.mod. A station that must go stays a site, to count in (14) and (16)."""
    instance = formulation.instance
    sites = formulation.sites
    current = around.current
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
    """Return a power of two, which rounds nothing, that brings unusual costs to the usual size."""
    stations = instance.gamma + instance.energy_cost.max(axis=1).sum(axis=1)
    if not stations.any():
        return 1.0
    typical = float(np.median(stations[stations > 0]))
    low, high = _USUAL_COSTS
    if low <= typical <= high:
        return 1.0
    return 2.0 ** round(math.log2(math.sqrt(low * high) / typical))


def nonzeros(instance: Instance, slots: int | None = None) -> int:
    """Return the size of (1)-(11). Most is in (5), which pairs up the options at each point."""
    options = instance.serve.sizes.astype(float)
    per_slot = (options * (options + 9) / 2).sum() + len(instance.cover.columns)
    return int((per_slot + 2 * instance.option_count) * (slots or len(instance.slots)))


def is_dense(instance: Instance) -> bool:
    """Return whether most sites reach most traffic points, so that (5) outweighs all other rows."""
    serve = instance.serve
    sites = len(instance.sites)
    links = np.unique(serve.rows * np.int64(sites) + serve.columns // instance.epsilon.size)
    return 2 * len(links) > sites * len(serve)


def is_affordable(instance: Instance, context: Context, slots: int | None = None) -> bool:
    """Return whether the model fits in memory, and could be translated in the time left."""
    size = nonzeros(instance, slots)
    seconds = context.seconds_left
    return size * _BYTES_PER_NONZERO <= _memory() and size * _SECONDS_PER_NONZERO <= seconds


def require_room(instance: Instance, purpose: str) -> None:
    size = nonzeros(instance)
    if size * _BYTES_PER_NONZERO > _memory():
        raise InputError(
            f"{purpose} needs the whole model: about {size / 1e6:,.0f} million nonzeros and "
            f"{size * _BYTES_PER_NONZERO / 1e9:,.1f} GB, where {_memory() / 1e9:.1f} GB can be "
            "used; try the method memetic or geo-overlap+ls-fi, or --solver tree",
            instance.name,
        )


def _memory() -> float:
    return 0.75 * min([psutil.virtual_memory().total, *memory_limits()])
