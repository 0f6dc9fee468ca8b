"""What closest assignment forces in one slot.

A station gets every point at which no other site can be as strong. If that is more than it can
carry, then no solution uses that option, and it no longer protects its neighbours, which may in
turn be overloaded. When a point is left with no option, there is no solution. When nothing more
falls, every site at its strongest remaining option is usually a solution.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.checker import CAPACITY_TOLERANCE
from emca.problem.instance import Instance

_SUMMING_ERROR = 1e-12
# In entries of SERVE, over all rounds and slots: a few seconds. Those of COVER cost far less.
_MOST_WORK = 60_000_000
_COVER_ENTRIES_PER_UNIT = 8
NEVER = np.iinfo(np.int32).max


def usable_capacity(instance: Instance) -> Floats:
    """Return the most that the checker lets a [device, level] carry; a proof must allow as much."""
    return instance.capacity + CAPACITY_TOLERANCE * np.maximum(1, instance.capacity)


def capacity_by_option(instance: Instance) -> Floats:
    return np.tile(usable_capacity(instance).ravel(), len(instance.sites))


def by_signal(instance: Instance) -> tuple[Ints, Ints]:
    """Return the entries of SERVE, each point's strongest first, and where each one's tie ends."""
    rows = instance.serve.rows
    order = np.lexsort((-instance.quality, rows))
    is_tied = (np.diff(instance.quality[order]) == 0) & (np.diff(rows) == 0)
    ends = np.append(np.flatnonzero(~is_tied) + 1, len(order))
    return order, ends[np.searchsorted(ends, np.arange(len(order)), "right")]


def exceeds(load: ArrayLike, room: Floats | float) -> Mask:
    return np.greater(load, room * (1 + _SUMMING_ERROR))


class Elimination(NamedTuple):
    fell_in: Ints  # [option] -> the round in which it was ruled out, or NEVER
    uncovered: Ints  # the coverage points that are left with no option
    unserved: Ints  # and the traffic points


class Overloads:
    def __init__(self, instance: Instance) -> None:
        """Prepare for an instance in which every traffic point is in some site's reach."""
        self._instance = instance
        serve = instance.serve
        self._site = serve.columns // instance.epsilon.size
        self._room = capacity_by_option(instance)
        work = len(serve.columns) + len(instance.cover.columns) // _COVER_ENTRIES_PER_UNIT
        self._rounds = 1 + _MOST_WORK // max(1, work)

    def forced(self, allowed: Mask) -> Mask:
        """Return the entries of SERVE that are stronger than every other site's allowed options."""
        instance = self._instance
        serve = self._instance.serve
        if not len(serve):
            return np.zeros(0, dtype=bool)

        def of_point(reduce: np.ufunc, values: np.ndarray) -> np.ndarray:
            return np.repeat(reduce.reduceat(values, serve.starts[:-1]), serve.sizes)

        signal = np.where(allowed[serve.columns], instance.quality, -np.inf)
        is_best = signal == of_point(np.maximum, signal)
        is_leader = self._site == of_point(np.maximum, np.where(is_best, self._site, -1))
        return is_leader & (signal > of_point(np.maximum, np.where(is_leader, -np.inf, signal)))

    def eliminate(self, traffic: Floats) -> Elimination:
        """Return the options that overloads rule out, round by round.

        It stops at a round that leaves a point with no option, or when the work is spent.
        """
        serve = self._instance.serve
        cover = self._instance.cover
        fell_in = np.full(len(self._room), NEVER)
        uncovered = unserved = np.zeros(0, dtype=np.intp)
        round_ = 0
        while self._rounds > 0 and not (uncovered.size or unserved.size):
            self._rounds -= 1
            forced = self.forced(fell_in == NEVER)
            load = np.bincount(serve.columns[forced], traffic[serve.rows[forced]], len(fell_in))
            if not (falling := exceeds(load, self._room)).any():
                break
            fell_in[falling] = round_
            round_ += 1
            uncovered, unserved = (
                np.flatnonzero(reach.count(fell_in == NEVER) == 0) for reach in (cover, serve)
            )
        return Elimination(fell_in, uncovered, unserved)

    def burden(self, option: int, found: Elimination) -> Ints:
        """Return the traffic points that ruled the option out."""
        serve = self._instance.serve
        forced = self.forced(found.fell_in >= found.fell_in[option])
        return serve.rows[forced & (serve.columns == option)]
