"""An instance's fields from plain arrays and back. Dense reach is [point, site, device, level]."""

import math
from typing import Any

import numpy as np

from emca.errors import LARGEST_NUMBER, InputError
from emca.problem.arrays import Floats, Mask
from emca.problem.sparse import SparsePattern
from emca.problem.validation import (
    ID_SETS,
    Axes,
    as_array,
    extent,
    identifiers,
    refuse_any,
    shaped,
)

# Where no ids are given: the array, its axis and its number of axes that say how many there are.
_COUNTED_BY = {
    "sites": ("gamma", 0, 2),
    "devices": ("gamma", 1, 2),
    "coverage_points": ("cover", 0, 4),
    "traffic_points": ("traffic", 0, 2),
    "slots": ("delta", 0, 1),
}


def sparse_fields(given: dict[str, Any]) -> dict[str, Any]:
    """Return the fields that the keywords of `Instance.from_arrays` give, still to be validated.

    `cover` may be sparse already, and so may `quality` if `serve` is there.
    """
    for name in ("cover", "quality"):  # once, since a large nested list is slow to convert
        if not isinstance(given[name], SparsePattern):
            given[name] = as_array(given[name], name)
    for name, (array, axis, dimensions) in _COUNTED_BY.items():
        if given[name] is None:
            given[name] = range(1, extent(given[array], array, axis, dimensions) + 1)
        given[name] = identifiers(given[name], name)
    sites, devices, ctps, ttps, _ = ({what: len(given[name])} for name, what in ID_SETS.items())
    options = sites | devices | {"levels": extent(given["epsilon"], "epsilon", 1, 2)}
    shaped(given["gamma"], "gamma", sites | devices)
    shaped(given["capacity"], "capacity", devices | {"levels": options["levels"]})
    if not isinstance(given["cover"], SparsePattern):
        given["cover"] = _cover(given["cover"], ctps | options)
    if "serve" not in given:
        given["serve"], given["quality"] = _serve(given["quality"], ttps | options)
    for name, points in (("ctp_xy", "coverage_points"), ("ttp_xy", "traffic_points")):
        if given[name] is None and given["site_xy"] is not None and not given[points]:
            given[name] = np.empty((0, 2))
    return given


def changed_fields(
    keywords: dict[str, Any], serve: SparsePattern, changes: dict[str, Any]
) -> dict[str, Any]:
    """Return the fields of an instance that has these `keywords` and `serve`, after `changes`."""
    for name in changes.keys() - keywords:
        raise InputError(f"an instance has no {name!r}; replace takes {', '.join(keywords)}")
    given = keywords | changes
    if "quality" not in changes or as_array(changes["quality"], "quality").ndim == 1:
        given["serve"] = serve
    has_new_day = {"delta", "traffic"} <= changes.keys() and "slots" not in changes
    if has_new_day and extent(changes["delta"], "delta", 0, 1) != len(keywords["slots"]):
        given["slots"] = None
    if "devices" in changes and "device_names" not in changes:
        given["device_names"] = None
    return sparse_fields(given)


def reach(
    cover: SparsePattern, serve: SparsePattern, signals: Floats, shape: tuple[int, ...]
) -> tuple[Mask, Floats]:
    """Return the dense arrays `cover` and `quality`."""
    covered = np.zeros((len(cover), math.prod(shape)), bool)
    covered[cover.rows, cover.columns] = True
    quality = np.full((len(serve), math.prod(shape)), np.nan)
    quality[serve.rows, serve.columns] = signals
    return covered.reshape(len(cover), *shape), quality.reshape(len(serve), *shape)


# Both go a point at a time, so that no copy of a dense array is ever made.
def _cover(given: np.ndarray, axes: Axes) -> SparsePattern:
    rows = []
    for i, row in enumerate(shaped(given, "cover", axes)):
        if row.dtype != bool:
            refuse_any((row != 0) & (row != 1), "cover", row, "must be true or false", i)
        rows.append(np.flatnonzero(row).astype(np.int32))
    return _stacked(rows)


def _serve(given: np.ndarray, axes: Axes) -> tuple[SparsePattern, Floats]:
    rows = []
    signals = [np.empty(0)]
    for i, row in enumerate(shaped(given, "quality", axes)):
        rule = "must be a finite number, or NaN where there is no signal"
        refuse_any(abs(row.astype(float)) > LARGEST_NUMBER, "quality", row, rule, i)
        is_heard = ~np.isnan(row)
        rows.append(np.flatnonzero(is_heard).astype(np.int32))
        signals.append(row[is_heard])
    return _stacked(rows), np.concatenate(signals)


def _stacked(rows: list[np.ndarray]) -> SparsePattern:
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return SparsePattern(starts, np.concatenate([np.empty(0, np.int32), *rows]))
