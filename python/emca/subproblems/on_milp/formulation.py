"""A subproblem as the .mod files state it: which of them, and on what data."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from emca.engines.result import SolverResult
from emca.engines.task import Task
from emca.formats.ampl_data import Key, Member, Values, literal
from emca.formats.dat_writer import data_statements, members_of
from emca.formats.resources import MODELS
from emca.problem.arrays import Ints, Mask
from emca.problem.instance import ExtraData, Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import essential_coverage_points
from emca.subproblems.context import Context
from emca.subproblems.kinds import Neighbourhood, SideRows, Subproblem

_PLAIN_ID = re.compile(r"[\w.+-]{1,40}", re.ASCII)
_NO_LIMIT = 1000  # times the traffic of the busiest slot
_BUT_Q = {
    *("J", "K", "L", "Ic", "It", "T", "COVER", "SERVE"),
    *("beta", "phi", "delta", "gamma", "epsilon", "capacity", "p"),
}
# In the order of a Neighbourhood's limits.
_LIMITS = {
    "N_out": "SitesLeaving",
    "N_in": "SitesEntering",
    "M_out": "DevicesLeaving",
    "M_in": "DevicesEntering",
}
# Solvers' tolerances are absolute, and suit a station that costs about this much.
_USUAL_COSTS = 1e3, 1e7


@dataclass(frozen=True, eq=False)
class Formulation:
    """Model files on the part of an instance that they may use.

    Leaving a site out of `sites` has the effect of fixing its w to 0, and spares the translator.
    """

    instance: Instance
    models: tuple[str, ...] = ("emca.mod",)  # in models/
    sites: Ints | None = None
    allowed: Mask | None = None  # [site, device]; z is fixed to 0 elsewhere
    required: Ints | None = None  # sites whose w is fixed to 1
    current: Plan | None = None  # gives vlsn.mod its w_now and z_now
    params: Mapping[str, float] = field(default_factory=dict)
    drop: tuple[str, ...] = ()
    objective: str | None = "Cost"
    extra_data: str = ""
    side_rows: SideRows | None = None  # for side_rows.mod
    all_coverage_rows: bool = False
    has_signals: bool = True  # whether the models read q
    cost_factor: float = 1.0  # the solver sees costs times this; its answers are scaled back

    @cached_property
    def site_list(self) -> Ints:
        return np.arange(len(self.instance.sites)) if self.sites is None else np.sort(self.sites)

    @cached_property
    def part(self) -> Instance:
        """What the translator is given. Ids that it could garble become numbers."""
        part = self.instance.restricted(self.site_list, allowed=self.allowed)
        # A capacity that stands for "no limit" would be a big M. Others stay as they are given.
        busiest = part.traffic.sum(axis=0).max(initial=0)
        is_unlimited = part.capacity > _NO_LIMIT * busiest
        return replace(
            part,
            capacity=np.where(is_unlimited, 2 * busiest, part.capacity),
            gamma=part.gamma * self.cost_factor,
            beta=part.beta * self.cost_factor,
            sites=_plain(part.sites),
            devices=_plain(part.devices),
            coverage_points=_plain(part.coverage_points),
            traffic_points=_plain(part.traffic_points),
            slots=_plain(part.slots),
            extra_data=ExtraData(),
        )

    def with_side_rows(self, rows: SideRows) -> "Formulation":
        if self.side_rows is None:
            return replace(self, models=(*self.models, "side_rows.mod"), side_rows=rows)
        both = map(np.concatenate, zip(self.side_rows, rows, strict=True))
        return replace(self, side_rows=SideRows(*both))

    def solve(
        self,
        context: Context,
        start: Plan | None = None,
        cutoff: float | None = None,
        on_plan: Callable[[Plan], object] | None = None,
        on_bound: Callable[[float | None], object] | None = None,
        on_point: Callable[[SolverResult], object] | None = None,
    ) -> tuple[SolverResult, Plan | None]:
        """Return the solver's result by the context's deadline, and its plan, unchecked."""
        if context.time_is_up:
            return SolverResult("limit"), None

        def on_progress(news: SolverResult) -> None:
            if on_plan and news.has_point:
                on_plan(self.plan(news.values))
            if on_point and news.has_point:
                on_point(news)
            if on_bound:
                on_bound(news.scaled(1 / self.cost_factor).bound)

        outcome = self.run(self.task(start), context, cutoff, on_progress)
        return outcome, self.plan(outcome.values) if outcome.has_point else None

    def linear_bound(self, context: Context, cutoff: float, built: Ints | None = None) -> float:
        """Return the linear relaxation's bound, up to the cutoff. `built` fixes every w."""
        task = self.task()
        if built is not None:
            ones = zip(self._members[0], np.isin(self.site_list, built).tolist(), strict=True)
            task = replace(task, fix={**task.fix, "w": {(j,): int(one) for j, one in ones}})
        outcome = self.run(replace(task, relaxes=True), context, cutoff)
        if outcome.status == "infeasible":
            return cutoff
        return -math.inf if outcome.bound is None else min(cutoff, outcome.bound)

    def run(
        self,
        task: Task,
        context: Context,
        cutoff: float | None,
        on_progress: Callable[[SolverResult], None] | None = None,
    ) -> SolverResult:
        engine = context.answerer.engine
        if context.time_is_up or engine is None or context.log.solver_is_broken:
            return SolverResult("limit")
        has_plan_to_beat = task.objective == "Cost" and (task.start, cutoff) != (None, None)
        task = replace(
            task,
            branches_early=has_plan_to_beat and "bound.mod" in self.models,
            cutoff=cutoff and cutoff * self.cost_factor,
            time_limit=context.seconds_left,
            threads=context.threads,
            seed=context.seed,
        )
        outcome = engine.solve(task, on_progress, context.cancel)
        context.log.add_solve(outcome)
        return outcome.scaled(1 / self.cost_factor)

    def task(self, start: Plan | None = None) -> Task:
        sites, devices = self._members[:2]
        fix: dict[str, dict[Key, float]] = {}
        if self.allowed is not None:
            barred = np.argwhere(~self.allowed[self.site_list]).tolist()
            fix["z"] = {(sites[j], devices[k]): 0 for j, k in barred}
        if self.required is not None:
            fix["w"] = {(sites[j],): 1 for j in np.searchsorted(self.site_list, self.required)}
        return Task(
            models=tuple(MODELS / name for name in self.models),
            data=self._data,
            objective=self.objective,
            fix=fix,
            drop=self.drop,
            start=None if start is None else self._values(start),
        )

    def plan(self, values: Values) -> Plan:
        sites, devices, points, slots = (
            {member: n for n, member in enumerate(members)} for members in self._members
        )
        site_at = {member: self.site_list[n] for member, n in sites.items()}
        plan = Plan.empty(self.instance)

        def ones(name: str) -> list[Key]:
            return [key for key, value in values.get(name, {}).items() if value > 0.5]

        for j, k in ones("z"):
            plan.device[site_at[j]] = devices[k]
        for j, _, l, t in ones("y"):
            plan.level[site_at[j], slots[t]] = int(l) - 1
        for i, j, _, _, t in ones("x"):
            plan.server[points[i], slots[t]] = site_at[j]
        return plan

    @cached_property
    def _members(self) -> tuple[list[Member], ...]:
        members = members_of(self.part)
        return tuple(members[name] for name in ("J", "K", "It", "T"))

    @cached_property
    def _data(self) -> str:
        part = self.part
        if not self.all_coverage_rows:
            part = part.restricted(coverage_points=essential_coverage_points(part))
        return data_statements(part, None if self.has_signals else _BUT_Q) + self._add_on_data()

    def _add_on_data(self) -> str:
        lines = [f"param {name} := {literal(value)};" for name, value in self.params.items()]
        if self.current is not None and (stations := self._stations(self.current)):
            lines.append(f"param w_now := {' '.join(f'{literal(j)} 1' for j, _ in stations)};")
            pairs = (f"{literal(j)} {literal(k)} 1" for j, k in stations)
            lines.append(f"param z_now := {' '.join(pairs)};")
        if self.side_rows is not None:
            lines += self._side_data(self.side_rows)
        return "\n".join([*lines, self.extra_data])

    def _side_data(self, rows: SideRows) -> Iterator[str]:
        sites, devices = self._members[:2]
        table = rows.coefficients[:, self.site_list]
        limits = (f"{r} {literal(limit)}" for r, limit in enumerate(rows.limits))
        yield f"param : SIDE : side_limit := {' '.join(limits)};"
        cells = ((r, sites[j], devices[k], table[r, j, k]) for r, j, k in np.argwhere(table))
        if words := " ".join(literal(word) for cell in cells for word in cell):
            yield f"param side_coefficient := {words};"

    def _stations(self, plan: Plan) -> list[tuple[Member, Member]]:
        sites, devices = self._members[:2]
        built = zip(sites, plan.device[self.site_list].tolist(), strict=True)
        return [(site, devices[k]) for site, k in built if k != NONE]

    def _values(self, plan: Plan) -> Values:
        _, devices, points, slots = self._members
        stations = self._stations(plan)
        built = dict(zip(np.intersect1d(plan.sites, self.site_list), stations, strict=True))
        x: dict[Key, float] = {}
        y: dict[Key, float] = {}
        for t, slot in enumerate(slots):
            running = {j: (*pair, int(plan.level[j, t]) + 1, slot) for j, pair in built.items()}
            y.update(dict.fromkeys(running.values(), 1))
            served = zip(points, plan.server[:, t].tolist(), strict=True)
            x.update({(point, *running[j]): 1 for point, j in served if j in running})
        values: dict[str, dict[Key, float]] = {"x": x, "y": y, "z": dict.fromkeys(stations, 1)}
        if "concentrated.mod" in self.models:
            values["w"] = {(site,): 1 for site, _ in stations}
        if "bound.mod" in self.models:
            built_devices = [k for _, k in stations]
            values["stations"] = {(k,): built_devices.count(k) for k in devices}
        return values


def _plain(ids: tuple[str, ...]) -> tuple[str, ...]:
    if all(map(_PLAIN_ID.fullmatch, ids)):
        return ids
    return tuple(str(n + 1) for n in range(len(ids)))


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
