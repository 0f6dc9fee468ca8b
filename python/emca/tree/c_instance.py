"""An instance in the form that the compiled searches read; see c/instance.h."""

import ctypes
from ctypes import c_int32, c_void_p

import numpy as np

from emca.problem.arrays import Floats, Ints
from emca.problem.assignment import by_signal, usable_capacity
from emca.problem.instance import Instance
from emca.problem.sparse import SparsePattern


def int32(values: Ints) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


def float64(values: Floats) -> Floats:
    return np.ascontiguousarray(values, dtype=float) + 0.0  # the C code reads the sign of -0.0


class CInstance(ctypes.Structure):
    _fields_ = (
        *((name, c_int32) for name in ("sites", "devices", "levels", "ctps", "ttps", "has_ties")),
        *(
            (f"{name}{part}", c_void_p)
            for name in ("cover", "covered", "option_entry")
            for part in ("_starts", "")
        ),
        *((f"entry_{name}", c_void_p) for name in ("starts", "point", "option", "site", "tie_end")),
        *((name, c_void_p) for name in ("gamma", "capacity")),
    )

    def __init__(self, instance: Instance) -> None:
        serve = instance.serve
        cover = instance.cover
        covered = instance.covered_by
        order, tie_ends = by_signal(instance)
        options = serve.columns[order]
        entries = np.arange(len(order))
        sites = options // instance.epsilon.size
        tied = np.diff(tie_ends) == 0
        by_option = SparsePattern.from_pairs(options, entries, instance.option_count)[0]
        # Half way between the capacity and what the checker allows, so rounding upsets neither.
        capacity = (instance.capacity + usable_capacity(instance)) / 2
        self.order = order  # where each entry is in the instance's own arrays
        # Kept here because the structure holds only their addresses.
        self._arrays = (
            *(part for rows in (cover, covered, by_option) for part in (rows.starts, rows.columns)),
            serve.starts,
            *map(int32, (serve.rows, options, sites, tie_ends)),
            *map(float64, (instance.gamma, capacity)),
        )
        super().__init__(
            *(*instance.shape, len(cover), len(serve)),
            bool((tied & (np.diff(sites) != 0)).any()),
            *(array.ctypes.data for array in self._arrays),
        )
