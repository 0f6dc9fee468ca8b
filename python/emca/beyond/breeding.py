"""The individuals of the memetic population, and the steps that make new ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from emca.beyond.annealer import Annealer, Region
from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.problem.reduction import alike_slots, hardest_slots
from emca.tree.geography import SiteMap

_REGION_STATIONS = 12
_MAX_REGION_SITES = 300
_MOVES = 36_000
_MOVES_PER_SITE_PAIR = 300  # a second limit, which spares very small regions
_LEVEL_MOVES_PER_STATION = 40
# Temperatures, as shares of what a station costs.
_INITIAL_TEMPERATURE = 0.25
_FINAL_TEMPERATURE = 0.01
_MUTATION_TEMPERATURES = (0.05, 0.25)
_CROSSOVER_TEMPERATURES = (0.02, 0.08)
_COST_NOISE = 0.05


class Individual(NamedTuple):
    violation: float  # 0 when feasible
    cost: float
    setting: Ints  # [group of alike slots, site]
    server: Ints  # [group of alike slots, traffic point]

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.violation, 6), round(self.cost, 6)

    @property
    def built(self) -> Ints:
        return np.flatnonzero(self.setting[0] != NONE)


class Breeder:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._annealer = Annealer(instance)
        self._site_map = SiteMap(instance)
        self._groups = alike_slots(instance)
        self._firsts = [group[0] for group in self._groups]
        self._traffic = instance.traffic[:, self._firsts].T
        self._energy = np.array([instance.energy_cost[:, :, g].sum(axis=2) for g in self._groups])
        self._hardest = instance.traffic[:, hardest_slots(instance)].T
        self._station_cost = max(1e-6, instance.gamma.mean() + self._energy.sum(axis=0).mean())

    def from_plan(self, plan: Plan, violation: float = 0.0) -> Individual:
        setting = plan.device * self.instance.shape[2] + plan.level[:, self._firsts].T
        setting = np.where(plan.device == NONE, NONE, setting)
        server = plan.server[:, self._firsts].T
        return Individual(violation, plan.cost(self.instance), setting, server)

    def to_plan(self, individual: Individual) -> Plan:
        plan = Plan.empty(self.instance)
        levels = self.instance.shape[2]
        plan.device[:] = individual.setting[0] // levels  # NONE stays NONE
        for n, group in enumerate(self._groups):
            plan.level[:, group] = (individual.setting[n] % levels)[:, None]
            plan.server[:, group] = individual.server[n][:, None]
        return plan

    def random_individual(self, random: Generator, out_of_time: Callable[[], bool]) -> Individual:
        """Return a new individual, laid down region by region."""
        individual = self.from_plan(Plan.empty(self.instance), np.inf)
        waiting = np.ones(len(self.instance.sites), dtype=bool)
        setting = individual.setting[0]
        server = individual.server[0]
        while waiting.any() and not out_of_time():
            sites = self._site_map.outward_from(random.choice(np.flatnonzero(waiting)))
            sites = sites[:_MAX_REGION_SITES]
            waiting[sites] = False
            setting, server = self._build(setting, server, sites, random, _INITIAL_TEMPERATURE, 1)
        return self._schedule(individual, setting, server, np.flatnonzero(setting != NONE), random)

    def child(self, parent: Individual, donor: Individual | None, random: Generator) -> Individual:
        """Return the parent with one region annealed anew, partly from the donor's stations."""
        centre = self._centre(parent, donor, random)
        outward = self._site_map.outward_from(centre)
        stations_within = np.cumsum(parent.setting[0, outward] != NONE)
        inner = outward[stations_within <= _REGION_STATIONS][:_MAX_REGION_SITES]
        setting = parent.setting[0].copy()
        server = parent.server[0]
        temperature_share = random.uniform(*_MUTATION_TEMPERATURES)
        if donor is not None:
            given = inner[: max(1, round(len(inner) * random.uniform(0.3, 0.8)))]
            setting[given] = donor.setting[0, given]
            temperature_share = random.uniform(*_CROSSOVER_TEMPERATURES)
        setting, server = self._build(
            setting, server, inner, random, temperature_share, 1 if donor is None else 0.5
        )
        around = outward[stations_within <= 2 * _REGION_STATIONS]
        return self._schedule(parent, setting, server, around[setting[around] != NONE], random)

    def _centre(self, parent: Individual, donor: Individual | None, random: Generator) -> int:
        """Return a site where something is wrong, or where the donor differs, or else any site."""
        places = self._sites_in_violation(parent) if parent.violation else np.empty(0, dtype=int)
        if not places.size and donor is not None:
            levels = self.instance.shape[2]
            places = np.flatnonzero(parent.setting[0] // levels != donor.setting[0] // levels)
        return int(random.choice(places if places.size else len(self.instance.sites)))

    def _sites_in_violation(self, individual: Individual) -> Ints:
        instance = self.instance
        plan = self.to_plan(individual)
        sites = []
        for (slot, *_), setting in zip(self._groups, individual.setting, strict=True):
            running = plan.running(instance, slot)
            for reach in (instance.cover, instance.serve):
                lost = reach.count(running) == 0
                sites.append(reach.columns[lost[reach.rows]] // instance.epsilon.size)
            load = np.bincount(
                plan.server[:, slot] + 1, instance.traffic[:, slot], len(setting) + 1
            )
            sites.append(np.flatnonzero(load[1:] > instance.capacity.ravel()[setting] + 1e-9))
        return np.unique(np.concatenate(sites))

    def _build(
        self,
        setting: Ints,
        server: Ints,
        sites: Ints,
        random: Generator,
        temperature_share: float,
        move_share: float,
    ) -> tuple[Ints, Ints]:
        """Choose stations for one hard slot, with a guess at what they will use in the others."""
        hardest = self._hardest
        traffic = hardest.max(axis=0) if random.random() < 0.5 else random.choice(hardest)
        temperature = temperature_share * self._station_cost
        return self._annealer.anneal(
            *(setting, server, traffic, self._guess_running_cost(random)),
            region=Region.of(sites, self._site_map.xy),
            may_build=True,
            moves=int(move_share * min(_MOVES, _MOVES_PER_SITE_PAIR * len(sites) ** 2)),
            temperatures=(temperature, _FINAL_TEMPERATURE * self._station_cost),
            seed=int(random.integers(2**63)),
        )[:2]

    def _guess_running_cost(self, random: Generator) -> Floats:
        """Return a guess at a day's cost of each [device, level] that the hard slot may use.

        The guess differs from step to step, so that no error in it is made every time.
        """
        rest = self._energy[1:].sum(axis=0)
        lowest_awake = rest[:, : max(1, rest.shape[1] - 1)].min(axis=1, keepdims=True)
        keeps_level = random.random()
        stays_awake = random.uniform(0.7, 1)
        guess = self._energy[0] + stays_awake * (lowest_awake + keeps_level * (rest - lowest_awake))
        bias = (
            random.normal(0, _COST_NOISE, (len(rest), 1))
            * self.instance.gamma.mean(axis=0)[:, None]
        )
        return guess + bias

    def _schedule(
        self, parent: Individual, setting: Ints, server: Ints, sites: Ints, random: Generator
    ) -> Individual:
        """Set the levels of these stations slot by slot; the others keep the parent's."""
        settings = np.where(setting == NONE, NONE, parent.setting)
        servers = np.empty_like(parent.server)
        region = Region.of(sites[: 4 * _MAX_REGION_SITES], self._site_map.xy)
        violation = 0.0
        for n, (traffic, energy) in enumerate(zip(self._traffic, self._energy, strict=True)):
            settings[n, sites] = setting[sites]
            temperature = max(1e-9, float(np.ptp(energy)))
            setting, server, broken = self._annealer.anneal(
                *(settings[n], server, traffic, energy, region),
                may_build=False,
                moves=_LEVEL_MOVES_PER_STATION * self.instance.shape[2] * len(region.sites),
                temperatures=(0.3 * temperature, 0.005 * temperature),
                seed=int(random.integers(2**63)),
            )
            settings[n] = setting
            servers[n] = server
            violation += broken
        child = Individual(violation, 0.0, settings, servers)
        return child._replace(cost=self.to_plan(child).cost(self.instance))
