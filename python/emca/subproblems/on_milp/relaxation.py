"""bound.mod in the place of emca.mod, and the cuts of overloads.mod that tighten it.

It keeps the busiest slot, and aggregates the other hours into one period or a few.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emca.formats.ampl_data import literal
from emca.formats.dat_writer import members_of
from emca.problem.arrays import Ints, Mask
from emca.problem.assignment import (
    Overloads,
    assign_servers,
    by_signal,
    capacity_by_option,
    exceeds,
)
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import aggregated_slots, alike_slots
from emca.problem.sparse import SparsePattern
from emca.subproblems.kinds import SideRows
from emca.subproblems.on_milp.formulation import Formulation


class Relaxation:
    """Unless it `assigns` the busiest slot's traffic, overloads.mod takes the place of x."""

    def __init__(
        self, whole: Formulation, assigns: bool = True, off_peak_periods: int | None = 1
    ) -> None:
        """With no number of periods, only alike slots are merged."""
        self._whole = whole
        self._instance = whole.instance
        self.assigns = assigns
        instance = whole.instance
        self._is_refined = off_peak_periods is None
        self._groups = groups = (
            aggregated_slots(instance, off_peak_periods)
            if off_peak_periods
            else alike_slots(instance)
        )
        merged = replace(
            instance,
            slots=tuple(str(n + 1) for n in range(len(groups))),
            delta=np.array([instance.delta[group].sum() for group in groups]),
            traffic=np.column_stack([instance.traffic[:, group].min(axis=1) for group in groups]),
        )
        self.formulation = replace(
            whole,
            instance=merged,
            models=("bound.mod", *whole.models[1:]),
            extra_data="set FULL := 1;",
            has_signals=assigns,
        )
        self._assigned_periods = 1 if assigns else 0
        # Beside x, one quiet period seldom has an overload.
        has_cuts = self._is_refined or not assigns
        self._cut_periods = range(self._assigned_periods, len(groups) if has_cuts else 0)
        if self._cut_periods:
            self._cuts = OverloadCuts(self.formulation.part, self._cut_periods)
            self._take_cuts()

    def refined(self) -> "Relaxation":
        """Return the relaxation with a period for each slot, and the cuts that still apply."""
        if self._is_refined:
            return self
        refined = Relaxation(self._whole, self.assigns, None)
        if 0 in self._cut_periods:
            refined._cuts.cuts |= {cut: None for cut in self._cuts.cuts if cut.slot == 0}
            refined._take_cuts()
        return refined

    def narrow(self, plan: Plan | None) -> Plan | None:
        if plan is None:
            return None
        narrow = plan.in_slots([group[-1] for group in self._groups])
        narrow.server[:, self._assigned_periods :] = NONE
        return narrow

    def widen(self, plan: Plan) -> Plan:
        """Return a whole day run as the busiest slot, which serves every slot that it dominates."""
        busiest = plan.in_slots([0])
        if not self.assigns:
            assign_servers(self._instance.in_slots(self._groups[0][:1]), busiest, may_give_up=True)
        return busiest.in_slots([0] * len(self._instance.slots))

    def cut_off_overloads(self, plans: list[Plan]) -> bool:
        """Return whether any of these plans of the relaxation gave a new cut."""
        merged = self.formulation.instance
        sites = self.formulation.site_list
        added = [
            self._cuts.separate(plan.running(merged, t).reshape(merged.shape)[sites].ravel(), t)
            for plan in plans
            for t in self._cut_periods
        ]
        if any(added):
            self._take_cuts()
        return any(added)

    def exclude_devices(self, plan: Plan) -> None:
        """Add a no-good cut: some z must differ from the plan's."""
        rows = SideRows.excluding(plan.z(self._instance))
        self._whole = self._whole.with_side_rows(rows)
        self.formulation = self.formulation.with_side_rows(rows)

    def _take_cuts(self) -> None:
        models = tuple(dict.fromkeys((*self.formulation.models, "overloads.mod")))
        data = f"set FULL := {'1' if self.assigns else ''};\n{self._cuts.data()}"
        self.formulation = replace(self.formulation, models=models, extra_data=data)


class Cut(NamedTuple):
    slot: int
    overloaded: tuple[int, ...]  # options
    relieving: tuple[int, ...]


class OverloadCuts:
    """Sets of traffic points that are too much for one station.

    It starts with a cut for each option and slot, on the points that are hardest to take.
    """

    def __init__(self, instance: Instance, slots: Iterable[int]) -> None:
        self._instance = instance
        serve = instance.serve
        self._room = capacity_by_option(instance)
        order, tie_ends = by_signal(instance)
        self._by_signal = serve.columns[order]
        # By entry of SERVE: how many of its point's options are at least as strong.
        self._rank = np.empty(len(order), dtype=int)
        self._rank[order] = tie_ends - serve.starts[serve.rows]
        self.cuts: dict[Cut, None] = {}
        for slot in slots:
            self._add(np.arange(len(order)), slot)

    def separate(self, running: Mask, slot: int) -> bool:
        """Return whether these options overload a station in a new way, which is then cut off."""
        serve = self._instance.serve
        before = len(self.cuts)
        if serve.sizes.all():
            attracted = Overloads(self._instance).forced(running) & running[serve.columns]
            self._add(np.flatnonzero(attracted), slot)
        return len(self.cuts) > before

    def data(self) -> str:
        sets = {
            name: list(map(literal, members))
            for name, members in members_of(self._instance).items()
        }
        options = [f"({j},{k},{l})" for j in sets["J"] for k in sets["K"] for l in sets["L"]]
        slots = " ".join(f"{c} {sets['T'][cut.slot]}" for c, cut in enumerate(self.cuts))
        lines = [f"param : CUTS : cut_slot := {slots};" if slots else "set CUTS := ;"]
        for c, cut in enumerate(self.cuts):
            for name, members in (("OVERLOADED", cut.overloaded), ("RELIEVING", cut.relieving)):
                lines.append(f"set {name}[{c}] := {' '.join(options[n] for n in members)};")
        return "\n".join(lines)

    def _add(self, entries: Ints, slot: int) -> None:
        serve = self._instance.serve
        settings = self._instance.epsilon.size
        for option, its_entries in self._minimal_overloads(entries, slot):
            points = serve.rows[its_entries]
            spans = zip(
                serve.starts[points].tolist(), self._rank[its_entries].tolist(), strict=True
            )
            as_strong = np.concatenate([self._by_signal[first : first + n] for first, n in spans])
            options, matched = np.unique(as_strong, return_counts=True)
            is_same_site = options // settings == option // settings
            is_small = exceeds(self._instance.traffic[points, slot].sum(), self._room[options])
            overloaded = options[is_same_site & is_small & (matched == len(points))]
            relieving = options[~is_same_site]
            self.cuts[Cut(slot, tuple(overloaded.tolist()), tuple(relieving.tolist()))] = None

    def _minimal_overloads(self, entries: Ints, slot: int) -> Iterator[tuple[int, Ints]]:
        """Yield each option that its entries overload, with the first few by rank that do."""
        serve = self._instance.serve
        traffic = self._instance.traffic[serve.rows, slot]
        entries = entries[traffic[entries] > 0]
        entries = entries[np.lexsort((-traffic[entries], self._rank[entries]))]
        places = np.arange(len(entries))
        by_option = SparsePattern.from_pairs(serve.columns[entries], places, len(self._room))[0]
        load = np.bincount(serve.columns[entries], traffic[entries], len(self._room))
        for option in np.flatnonzero(exceeds(load, self._room)).tolist():
            its_entries = entries[by_option[option]]
            yield (
                option,
                its_entries[
                    : 1 + exceeds(traffic[its_entries].cumsum(), self._room[option]).argmax()
                ],
            )
