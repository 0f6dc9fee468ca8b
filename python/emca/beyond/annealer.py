"""The ctypes side of c/annealer.c."""

import ctypes
from ctypes import POINTER, c_double, c_int32, c_int64, c_uint64, c_void_p
from typing import NamedTuple

import numpy as np

from emca.formats.resources import load_library
from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance
from emca.tree.c_instance import CInstance, float64, int32

_NEAR = 24


class _Parameters(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("traffic", "running_cost", "free_sites", "near")),
        *((name, c_int32) for name in ("free_count", "near_count", "may_build")),
        ("moves", c_int64),
        ("first_temperature", c_double),
        ("last_temperature", c_double),
        ("seed", c_uint64),
    )


class Region(NamedTuple):
    """The sites that may change."""

    sites: Ints
    near: Ints  # for each, the positions in `sites` of its nearest others

    @classmethod
    def of(cls, sites: Ints, site_xy: Floats) -> "Region":
        xy = site_xy[sites] - site_xy[sites[:1]]
        squares = (xy**2).sum(axis=1)
        distance = squares[:, None] + squares - 2 * np.einsum("ik,jk->ij", xy, xy)
        np.fill_diagonal(distance, np.inf)
        count = max(1, min(_NEAR, len(sites) - 1))
        return cls(sites, np.argsort(distance, axis=1, kind="stable")[:, :count])


class Annealer:
    def __init__(self, instance: Instance) -> None:
        self._instance = CInstance(instance)
        self._anneal = load_library("beyond", "_annealer").emca_anneal
        self._anneal.restype = c_double
        self._anneal.argtypes = [POINTER(CInstance), POINTER(_Parameters), c_void_p, c_void_p]

    def anneal(
        self,
        setting: Ints,
        server: Ints,
        traffic: Floats,
        running_cost: Floats,
        region: Region,
        may_build: bool,
        moves: int,
        temperatures: tuple[float, float],
        seed: int,
    ) -> tuple[Ints, Ints, float]:
        """Improve one slot; return its settings, its servers, and how far it is from feasible.

        A setting is device * levels + level, or NONE. `running_cost` is by [device, level].
        Unless `may_build`, only levels change.
        """
        setting = np.array(setting, dtype=np.int32)
        server = np.array(server, dtype=np.int32)
        arrays = float64(traffic), float64(running_cost), *map(int32, region)
        params = _Parameters(
            *(array.ctypes.data for array in arrays),
            *(*region.near.shape, may_build, moves, *temperatures, seed),
        )
        violation = self._anneal(self._instance, params, setting.ctypes.data, server.ctypes.data)
        if violation < 0:
            raise MemoryError
        return setting, server, violation
