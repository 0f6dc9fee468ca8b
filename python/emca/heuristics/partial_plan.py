"""The network of Algorithm 5 in the making, and the five procedures that make room in it.

Section 5.1 gives the procedures in prose, for a point that its best station cannot take. Each makes
at most one change: the first of its candidates after which every point assigned so far still fits.
A site is "close" to a point by the best signal that it could give there.
"""

from collections.abc import Iterator

import numpy as np

from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan

ROUNDING = 1e-9
Change = tuple[int, int, int, bool]  # site, device, level, and whether it must take the point
EXCLUSION = 6  # what `recover` returns for the step after the five procedures


class PartialPlan:
    def __init__(self, instance: Instance, device: Ints, level: Ints) -> None:
        self.instance = instance
        self.plan = Plan.empty(instance)
        self.plan.device[:] = device
        self.plan.level[:] = level[:, None]
        self.sleep = instance.shape[2] - 1
        self.awake_levels = range(max(1, self.sleep))
        # Busiest first, as in lines 8 and 11 of Algorithm 5.
        self.slots = np.argsort(-instance.traffic.sum(axis=0).round(6), kind="stable").tolist()
        self.queue = np.argsort(-instance.traffic.T, axis=1, kind="stable")
        self._heard_by, entries = instance.serve.from_pairs(
            instance.serve.columns, instance.serve.rows, instance.option_count
        )
        self._heard_quality = instance.quality[entries]
        self.excluded: set[tuple[int, int]] = set()  # (site, slot)
        self._signals: dict[int, tuple[Ints, Floats]] = {}

    def option(self, j: int, t: int) -> int:
        _, devices, levels = self.instance.shape
        return int((j * devices + self.plan.device[j]) * levels + self.plan.level[j, t])

    def capacity(self, sites: Ints, t: int) -> Floats:
        return self.instance.capacity[self.plan.device[sites], self.plan.level[sites, t]] + ROUNDING

    def signals(self, t: int) -> tuple[Ints, Floats]:
        """Return the stations, and each one's signal at each traffic point (-inf out of reach)."""
        if t not in self._signals:
            sites = self.plan.sites
            table = np.empty((len(sites), len(self.instance.traffic_points)))
            for row, j in enumerate(sites):
                table[row] = self._signal(j, t)
            self._signals[t] = sites, table
        return self._signals[t]

    def strongest(self, i: int, t: int) -> list[int]:
        """Return the sites whose signal at point i is best; several if they tie."""
        sites, table = self.signals(t)
        heard = table[:, i]
        return sites[(heard > -np.inf) & (heard == heard.max(initial=-np.inf))].tolist()

    def admit(self, i: int, t: int) -> bool:
        """Return whether the best station of point i has room for it, and if so, assign it."""
        servers = self.plan.server[:, t]
        for j in self.strongest(i, t):
            load = self.instance.traffic[servers == j, t].sum() + self.instance.traffic[i, t]
            if load <= self.capacity(np.array(j), t):
                servers[i] = j
                return True
        return False

    def attempt(self, j: int, k: int, l: int, t: int, i: int, must_take: bool = False) -> bool:
        """Run site j with device k at level l in slot t, if point i and all earlier ones then fit.

        A new station sleeps in the other slots; a changed one keeps its levels there.
        """
        device = self.plan.device[j]
        levels = self.plan.level[j].copy()
        servers = self.plan.server.copy()
        slots = [t] if k == device else [t, *(s for s in self.slots if s != t)]
        were = {s: self.option(j, s) for s in slots if device != NONE}
        if device == NONE:
            self.plan.level[j] = self.sleep
        self.plan.device[j] = k
        self.plan.level[j, t] = l
        signals = dict(self._signals)
        if all(
            self._still_covers(j, s, were.get(s)) and self._reassign(j, s, i if s == t else None)
            for s in slots
        ) and (not must_take or self.plan.server[i, t] == j):
            return True
        self.plan.device[j] = device
        self.plan.level[j] = levels
        self.plan.server[:] = servers
        self._signals = signals
        return False

    def exclude(self, j: int, t: int) -> bool:
        """Bar a station from a slot, if coverage allows. Its clients wait their turn again."""
        before = self.option(j, t)
        level = self.plan.level[j, t]
        self.plan.level[j, t] = self.sleep
        if not self.sleep or not self._still_covers(j, t, before):
            self.plan.level[j, t] = level
            return False
        self._refresh(j, t)
        self.excluded.add((j, t))
        self.plan.server[self.plan.server[:, t] == j, t] = NONE
        return True

    def step_down(self, j: int, t: int) -> bool:
        """Lower a station by one level, unless that uncovers a point or moves a client."""
        before = self.option(j, t)
        signals = dict(self._signals)
        self.plan.level[j, t] += 1
        if self._still_covers(j, t, before):
            sites, table = self._refresh(j, t)
            points = np.flatnonzero(self.plan.server[:, t] != NONE)
            servers = self.plan.server[points, t]
            signal = table[np.searchsorted(sites, servers), points]
            load = self.instance.traffic[points[servers == j], t].sum()
            is_best = (signal > -np.inf) & (signal == table[:, points].max(axis=0))
            if is_best.all() and load <= self.capacity(np.array(j), t):
                return True
        self.plan.level[j, t] -= 1
        self._signals = signals
        return False

    def _signal(self, j: int, t: int) -> Floats:
        signal = np.full(len(self.instance.traffic_points), -np.inf)
        span = self._heard_by.span(self.option(j, t))
        signal[self._heard_by.columns[span]] = self._heard_quality[span]
        return signal

    def _refresh(self, j: int, t: int) -> tuple[Ints, Floats]:
        """Return the signals after a change at site j, in new arrays so that it can be undone."""
        sites, table = self.signals(t)
        row = int(np.searchsorted(sites, j))
        if j in sites:
            table = table.copy()
            table[row] = self._signal(j, t)
        else:
            sites = np.insert(sites, row, j)
            table = np.insert(table, row, self._signal(j, t), 0)
        self._signals[t] = sites, table
        return sites, table

    def _still_covers(self, j: int, t: int, before: int | None) -> bool:
        if before is None:
            return True
        covered_by = self.instance.covered_by
        lost = np.setdiff1d(covered_by[before], covered_by[self.option(j, t)], assume_unique=True)
        running = self.plan.running(self.instance, t)
        return all(running[self.instance.cover[i]].any() for i in lost)

    def _reassign(self, j: int, t: int, newcomer: int | None) -> bool:
        """Assign the slot's clients afresh, in the queue's order; return whether all fit."""
        sites, table = self._refresh(j, t)
        servers = self.plan.server[:, t]
        queue = self.queue[t]
        points = queue[(servers[queue] != NONE) | (queue == newcomer)]
        heard = table[:, points]
        best = heard.max(axis=0)
        if (best == -np.inf).any():
            return False
        if (heard == best).sum() > len(points):  # ties: the order decides
            servers[:] = NONE
            return all(self.admit(i, t) for i in points)
        rows = heard.argmax(axis=0)
        servers[points] = sites[rows]
        loads = np.bincount(rows, self.instance.traffic[points, t], len(sites))
        return bool((loads <= self.capacity(sites, t)).all())


def recover(network: PartialPlan, i: int, t: int) -> int | None:
    """Return the number of the first procedure that places the point, or None.

    If none does, Best_BS attracts more than it can carry: it is excluded, and the point waits.
    """
    procedures = _Procedures(network, i, t)
    for number, changes in enumerate(procedures.in_order(), 1):
        if any(network.attempt(j, k, l, t, i, must_take) for j, k, l, must_take in changes):
            return number
    return EXCLUSION if any(network.exclude(j, t) for j in procedures.best) else None


class _Procedures:
    def __init__(self, network: PartialPlan, i: int, t: int) -> None:
        self.instance = instance = network.instance
        self.device = network.plan.device.copy()
        self.level = network.plan.level[:, t].copy()
        self.rising = network.awake_levels[::-1]
        options = instance.serve[i]
        quality = instance.quality[instance.serve.span(i)]
        self.signal = dict(zip(options.tolist(), quality.tolist(), strict=True))
        self.to_beat = network.signals(t)[1][:, i].max(initial=-np.inf)
        close = instance.closest_sites(i)
        built = [j for j in close if self.device[j] != NONE]
        self.free = [j for j in close if self.device[j] == NONE]
        awake = [j for j in built if self.level[j] in self.rising]
        self.asleep = [j for j in built if j not in awake and (j, t) not in network.excluded]
        self.best = network.strongest(i, t)[:1]  # Best_BS, if anything reaches the point
        self.second = [j for j in awake if j not in self.best][:1]  # BS*

    def in_order(self) -> tuple[Iterator[Change], ...]:
        return (
            self._enlarge_best_or_raise_second(),
            self._wake_a_station(),
            self._enlarge_second(),
            self._install(takes_point=True),
            self._install(takes_point=False),
        )

    def _by_cost(self, j: int) -> list[int]:
        return np.argsort(self.instance.gamma[j], kind="stable").tolist()

    def _could_take(self, j: int, k: int, l: int) -> bool:
        _, devices, levels = self.instance.shape
        signal = self.signal.get((j * devices + k) * levels + l)
        return signal is not None and signal >= self.to_beat

    def _enlarge_best_or_raise_second(self) -> Iterator[Change]:
        """Procedure 1."""
        for j in self.best:
            room = self.instance.capacity[:, self.level[j]]
            for k in self._by_cost(j):
                if room[k] > room[self.device[j]]:
                    yield j, k, self.level[j], False
        for j in self.second:
            for l in self.rising:
                if l < self.level[j] and self._could_take(j, self.device[j], l):
                    yield j, self.device[j], l, True

    def _wake_a_station(self) -> Iterator[Change]:
        """Procedure 2."""
        return ((j, self.device[j], l, False) for j in self.asleep for l in self.rising)

    def _enlarge_second(self) -> Iterator[Change]:
        """Procedure 3."""
        for j in self.second:
            for k in self._by_cost(j):
                for l in self.rising:
                    if k != self.device[j] and self._could_take(j, k, l):
                        yield j, k, l, True

    def _install(self, takes_point: bool) -> Iterator[Change]:
        """Procedure 4 serves the point from a new station; 5 relieves Best_BS with one."""
        for j in self.free:
            for k in self._by_cost(j):
                for l in self.rising:
                    if self._could_take(j, k, l) == takes_point:
                        yield j, k, l, takes_point
