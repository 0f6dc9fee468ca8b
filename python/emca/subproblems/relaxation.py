"""bound.mod in the place of emca.mod: the busiest slot, and all other hours aggregated into one."""

from dataclasses import replace

import numpy as np

from emca.problem.assignment import assign_servers
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import aggregated_slots, alike_slots
from emca.subproblems.formulation import Formulation
from emca.subproblems.kinds import SideRows
from emca.subproblems.overload_cuts import OverloadCuts


class Relaxation:
    """Unless it `assigns` the busiest slot's traffic, overloads.mod takes the place of x."""

    def __init__(
        self, whole: Formulation, assigns: bool = True, off_peak_periods: int | None = 1
    ) -> None:
        """With no number of periods, only alike slots are merged."""
        self._whole, self._instance, self.assigns = whole, whole.instance, assigns
        instance, self._is_refined = whole.instance, off_peak_periods is None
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
        # Beside x, one quiet period seldom has an overload.
        self._cut_periods = range(assigns, len(groups) if self._is_refined or not assigns else 0)
        if self._cut_periods:
            self._cuts = OverloadCuts(self.formulation.part, self._cut_periods)
            self._take_cuts()

    def refined(self) -> "Relaxation":
        """With a period for each slot, and the cuts that still apply."""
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
        narrow.server[:, int(self.assigns) :] = NONE
        return narrow

    def widen(self, plan: Plan) -> Plan:
        """Run the whole day as the busiest slot, which serves every slot that it dominates."""
        busiest = plan.in_slots([0])
        if not self.assigns:
            assign_servers(self._instance.in_slots(self._groups[0][:1]), busiest, may_give_up=True)
        return busiest.in_slots([0] * len(self._instance.slots))

    def cut_off_overloads(self, plans: list[Plan]) -> bool:
        """Return whether any of these plans of the relaxation gave a new cut."""
        merged, sites = self.formulation.instance, self.formulation.site_list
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
        rows = SideRows(2.0 * plan.z(self._instance)[None] - 1, np.array([len(plan.sites) - 1.0]))
        self._whole = self._whole.with_side_rows(rows)
        self.formulation = self.formulation.with_side_rows(rows)

    def _take_cuts(self) -> None:
        models = tuple(dict.fromkeys((*self.formulation.models, "overloads.mod")))
        data = f"set FULL := {'1' if self.assigns else ''};\n{self._cuts.data()}"
        self.formulation = replace(self.formulation, models=models, extra_data=data)
