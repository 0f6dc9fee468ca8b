"""The keywords of `run.solve` and `run.relax`, checked and turned into a subproblem."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from emca.errors import InputError
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.solution import Solution, as_solution
from emca.problem.validation import identifier
from emca.subproblems.context import Context
from emca.subproblems.kinds import (
    Neighbourhood,
    SideRows,
    Subproblem,
    SubproblemKind,
    cost_tolerance,
)

_LIMITS = "sites_out", "sites_in", "devices_out", "devices_in"
_ROW = "(coefficients, lower, upper)"
_EXPONENTS = 1, 20  # of 2, for a row's largest coefficient: solvers' tolerances are absolute


class Question(NamedTuple):
    subproblem: Subproblem
    context: Context  # with the question's time limit
    cutoff: float  # as it was given; the subproblem's is just below
    is_narrowed: bool


class QuestionReader:
    """Reads a stage's ids, plans and rows. A mistake raises an InputError that names it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._instance: Instance = context.incumbent.instance
        self._places = {
            kind: {name: n for n, name in enumerate(names)}
            for kind, names in (("site", self._instance.sites), ("device", self._instance.devices))
        }
        self._near = Plan.empty(self._instance)
        self._near_stations: list[tuple[object, object]] = []

    def read(
        self,
        *,
        allowed: Any = None,
        required: Any = None,
        devices: Any = None,
        rows: Any = None,
        cutoff: Any = None,
        time_limit: Any = None,
        near: Any = None,
        sites_out: Any = None,
        sites_in: Any = None,
        devices_out: Any = None,
        devices_in: Any = None,
    ) -> Question:
        context = self._context
        instance = self._instance
        if time_limit is not None:
            context = context.with_time_limit(_number(time_limit, "time_limit"))
        sites = self._sites(allowed, "allowed")
        fixed = self._sites(required, "required")
        around = self._neighbourhood(near, sites_out, sites_in, devices_out, devices_in)
        mask = None if devices is None else self._device_mask(devices)
        side_rows = None if rows is None else _side_rows(rows, instance.gamma.shape)
        most = math.inf if cutoff is None else _number(cutoff, "cutoff")
        is_narrowed = any(part is not None for part in (sites, fixed, around, mask, side_rows))
        kind: SubproblemKind = "concentration"
        if around:
            kind = "vlsn-sd" if sites is None else "neighbour"
        elif not is_narrowed and context.answerer.can_take_whole(instance, context):
            kind = "whole"
        strict = None if most == math.inf else most - 2 * cost_tolerance(most)
        subproblem = Subproblem(
            kind, instance, sites, fixed, around, strict, devices=mask, side_rows=side_rows
        )
        return Question(subproblem, context, most, is_narrowed)

    def position(self, kind: str, given: Any, argument: str) -> int:
        name = identifier(given, f"a {kind} in {argument}")
        if name not in self._places[kind]:
            raise InputError(f"{argument} names the {kind} {name!r}, which the instance lacks")
        return self._places[kind][name]

    def _positions(self, kind: str, given: Any, argument: str) -> Ints:
        known = self._places[kind]
        ids = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        found = {
            known[one] if type(one) is str and one in known else self.position(kind, one, argument)
            for one in ids
        }
        return np.array(sorted(found), dtype=int)

    def _sites(self, given: Any, argument: str) -> Ints | None:
        return None if given is None else self._positions("site", given, argument)

    def _device_mask(self, given: Any) -> Mask:
        mask = np.ones(self._instance.gamma.shape, dtype=bool)
        every_device = np.arange(len(self._instance.devices))
        by_site = given if isinstance(given, Mapping) else dict.fromkeys(self._instance.sites, None)
        everywhere = None if by_site is given else self._positions("device", given, "devices")
        for site, ids in by_site.items():
            chosen = self._positions("device", ids, "devices") if everywhere is None else everywhere
            mask[self.position("site", site, "devices")] = np.isin(every_device, chosen)
        return mask

    def _neighbourhood(self, near: Any, *limits: int | None) -> Neighbourhood | None:
        for name, limit in zip(_LIMITS, limits, strict=True):
            if limit is not None and not (isinstance(limit, (int, Integral)) and limit >= 0):
                raise InputError(f"{name} must be a whole number from 0, not {limit!r}")
        if (near is None) != (limits.count(None) == len(limits)):
            names = ", ".join(_LIMITS)
            raise InputError(f"near and at least one of {names} go together")
        if near is None:
            return None
        stations = (near if isinstance(near, Solution) else as_solution(near, "near")).stations
        # The same plan again keeps what the screen has worked out for it.
        if (pairs := [(one.site, one.device) for one in stations]) != self._near_stations:
            plan = Plan.empty(self._instance)
            for site, device in pairs:
                j = self.position("site", site, "near")
                plan.device[j] = self.position("device", device, "near")
            self._near = plan
            self._near_stations = list(pairs)
        return Neighbourhood(self._near, *map(_whole, limits))


def _side_rows(given: Any, shape: tuple[int, ...]) -> SideRows | None:
    if not isinstance(given, Iterable) or isinstance(given, (str, Mapping)):
        raise InputError(f"rows must be a list of {_ROW}, not {given!r:.40}")
    rows = [_row(row, f"rows[{n}]", shape) for n, row in enumerate(given)]
    return SideRows.between(*map(np.array, zip(*rows, strict=True))) if rows else None


def _row(given: Any, name: str, shape: tuple[int, ...]) -> tuple[Floats, float, float]:
    """Return the row in numbers of a size that suits a solver."""
    if not isinstance(given, (tuple, list)) or len(given) != 3:
        raise InputError(f"{name} must be {_ROW}; a single row needs a list around it too")
    try:
        coefficients = np.array(given[0], dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the coefficients of {name} must be an array of numbers") from None
    if coefficients.shape != shape:
        wanted = f"the shape {shape}, by site and device"
        raise InputError(f"the coefficients of {name} need {wanted}, not {coefficients.shape}")
    for j, k in np.argwhere(~np.isfinite(coefficients)).tolist():
        raise InputError(f"{name} has the coefficient {coefficients[j, k]} at [{j}, {k}]")
    lower = _number(given[1], f"the lower limit of {name}")
    upper = _number(given[2], f"the upper limit of {name}")
    if lower > upper or math.inf in (lower, -upper):
        raise InputError(f"no number lies between the limits of {name}, {lower:g} and {upper:g}")
    exponent = math.frexp(abs(coefficients).max(initial=0))[1]
    shift = int(np.clip(exponent, *_EXPONENTS)) - exponent
    coefficients = np.ldexp(coefficients, shift)
    reach = abs(coefficients).sum() + 1
    limits = np.array([lower, upper])
    limits = np.where(np.isinf(limits), limits, np.ldexp(limits, shift).clip(-reach, reach))
    return coefficients, limits[0], limits[1]


def _whole(limit: int | None) -> int | None:
    return None if limit is None else int(limit)


def _number(given: object, name: str) -> float:
    if not isinstance(given, (float, Real)) or math.isnan(given):
        raise InputError(f"{name} must be a number, not {given!r:.40}")
    return float(given)
