"""The ctypes side of c/search.h: bounds, and exhaustive searches below a threshold."""

import ctypes
import math
from collections.abc import Callable
from ctypes import POINTER, c_bool, c_double, c_int32, c_int64, c_void_p
from enum import IntEnum
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from emca.formats.resources import load_library
from emca.problem.arrays import Floats
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.tree.compiled import CompiledProblem
from emca.tree.problem import TreeProblem

# The steps in a work unit, which takes a recent processor about half a second.
STEPS_PER_WORK_UNIT = 5e8
_SET_UP = 5e-4  # work units, for what Python does for one search
_MAX_STEPS = 2**62


class SearchStatus(IntEnum):
    PAUSED = 0
    FOUND_PLAN = 1
    FINISHED = 2
    INCOMPLETE = 3
    NO_MEMORY = 4


class RootMultipliers(NamedTuple):
    """The root's relaxation at its best multipliers, period by period; see c/relaxation.h."""

    instance: Instance  # as it is searched: its last coverage points are the traffic points
    periods: list[list[int]]
    cover: Floats  # by coverage point: the multiplier of its row
    profit: Floats  # by entry of `serve`
    closest_cost: Floats
    reduced_cost: Floats  # by option; infinite if it is ruled out


class _Plan(ctypes.Structure):
    _fields_ = (
        ("cost", c_double),
        *((name, POINTER(c_int32)) for name in ("device", "level", "server")),
    )


@cache
def _library() -> ctypes.CDLL:
    """Return the C library. Its calls release the GIL, so threads run side by side."""
    library = load_library("tree", "_search")
    for name, result, *arguments in (
        ("emca_search_new", c_void_p, POINTER(CompiledProblem), c_int32),
        ("emca_search_free", None, c_void_p),
        ("emca_bound_root", c_double, c_void_p, c_double, c_int32, c_double),
        ("emca_root_multipliers", None, c_void_p, POINTER(c_void_p)),
        ("emca_root_devices", None, c_void_p, c_void_p, c_void_p),
        ("emca_restart", None, c_void_p, c_double, c_bool),
        ("emca_advance", c_int32, c_void_p, c_double, c_int64, c_int64),
        ("emca_best_plan", POINTER(_Plan), c_void_p),
        ("emca_work", c_int64, c_void_p),
    ):
        function = getattr(library, name)
        function.restype = result
        function.argtypes = arguments
    return library


class Search:
    """One search of the C code.

    Use it in a `with` block. `must_stop` is asked often, from any thread.
    """

    def __init__(self, problem: TreeProblem, threads: int, must_stop: Callable[[], bool]) -> None:
        self.problem = problem
        self._compiled = CompiledProblem(problem, must_stop)
        self._handle = _library().emca_search_new(self._compiled, threads)
        if not self._handle:
            raise MemoryError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        _library().emca_search_free(self._handle)

    @property
    def work(self) -> float:
        """Return the work done so far, in work units."""
        return _SET_UP + _library().emca_work(self._handle) / STEPS_PER_WORK_UNIT

    def bound_root(self, cutoff: float, iterations: int, target_offset: float = 0.0) -> float:
        """Return a lower bound, at most `cutoff`. No later cutoff or threshold may be higher.

        `target_offset` raises the target value that sets the length of the subgradient steps.
        """
        bound = _library().emca_bound_root(self._handle, cutoff, iterations, target_offset)
        if math.isnan(bound):
            raise MemoryError
        return min(bound, cutoff)

    def root_multipliers(self) -> RootMultipliers:
        """Return the root's best multipliers. Call it straight after `bound_root`."""
        instance = self._compiled.searched
        periods = self._compiled.period_slots
        rows = len(instance.cover)
        entries = len(instance.quality)
        cover, profit, closest = (np.zeros((len(periods), n)) for n in (rows, entries, entries))
        cost = np.full((len(periods), instance.option_count), np.inf)
        addresses = (c_void_p * 4)(*(array.ctypes.data for array in (cover, profit, closest, cost)))
        _library().emca_root_multipliers(self._handle, addresses)
        order = np.argsort(self._compiled.entry_order)
        return RootMultipliers(instance, periods, cover, profit[:, order], closest[:, order], cost)

    def root_devices(self) -> tuple[Floats, Floats]:
        """Return the mean relaxed z, and what building each pair adds to the bound.

        Call it straight after a `bound_root` that stayed below its cutoff.
        """
        mean = np.zeros(self.problem.allowed.shape)
        reduced_costs = np.full_like(mean, np.inf)
        _library().emca_root_devices(self._handle, mean.ctypes.data, reduced_costs.ctypes.data)
        return mean, reduced_costs

    def last_value(self) -> float:
        return _library().emca_best_plan(self._handle).contents.cost

    def restart(self, threshold: float, lists_every_choice: bool = False) -> None:
        _library().emca_restart(self._handle, threshold, lists_every_choice)

    def advance(self, cutoff: float, pause_at: float, leaf_work: float) -> SearchStatus:
        """Go on with the search, below `cutoff` too, until it ends, finds a plan, or `work` reaches
        `pause_at`. A leaf cannot pause, and is given up after `leaf_work`.
        """
        limits = pause_at - _SET_UP, leaf_work
        steps = (math.ceil(min(work * STEPS_PER_WORK_UNIT, _MAX_STEPS)) + 1 for work in limits)
        status = SearchStatus(_library().emca_advance(self._handle, cutoff, *steps))
        if status == SearchStatus.NO_MEMORY:
            raise MemoryError
        return status

    def last_plan(self) -> Plan:
        found = _library().emca_best_plan(self._handle).contents
        groups = self._compiled.slots_alike
        plan = Plan.empty(self.problem.instance)
        sites = len(plan.device)
        points = len(plan.server)
        plan.device[:] = found.device[:sites]
        for n, group in enumerate(groups):
            plan.level[:, group] = np.array(found.level[n * sites : (n + 1) * sites])[:, None]
            plan.server[:, group] = np.array(found.server[n * points : (n + 1) * points])[:, None]
        return plan
