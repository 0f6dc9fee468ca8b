"""The checks of an instance's fields, and of the ids and arrays that users give."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from emca.errors import LARGEST_NUMBER, InputError, require_within
from emca.problem.arrays import Floats, Mask
from emca.problem.sparse import SparsePattern

ID_SETS = {
    "sites": "sites",
    "devices": "devices",
    "coverage_points": "coverage points",
    "traffic_points": "traffic points",
    "slots": "time slots",
}
Axes = Mapping[str, int]  # what each axis counts, and its length
_SLEEP = "the last level is sleep"


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return copies of an instance's fields, or raise an InputError that names the fault."""
    ids: dict[str, Any] = {name: identifiers(given[name], name) for name in ID_SETS}
    for name, what in ID_SETS.items():
        require_within(what, len(ids[name]), name)
        if not ids[name] and not name.endswith("points"):
            raise InputError(f"{name} is empty, and an instance needs at least one")
    sites, devices, ctps, ttps, slots = ({ID_SETS[name]: len(ids[name])} for name in ID_SETS)
    levels = {"levels": max(1, extent(given["epsilon"], "epsilon", 1, 2))}
    require_within("power levels", levels["levels"], "epsilon")
    options = sites | devices | levels
    require_within("site, device and level combinations", math.prod(options.values()), "gamma")
    shapes: dict[str, Axes] = {
        "delta": slots,
        "gamma": sites | devices,
        "epsilon": devices | levels,
        "capacity": devices | levels,
        "traffic": ttps | slots,
    }
    values: dict[str, Any] = {n: numbers(given[n], n, axes) for n, axes in shapes.items()}
    values |= {name: float(numbers(given[name], name, {})) for name in ("beta", "phi")}
    if levels["levels"] > 1:
        is_asleep = np.arange(levels["levels"]) == levels["levels"] - 1
        capacity = values["capacity"]
        refuse_any(is_asleep & (capacity > 0), "capacity", capacity, f"must be 0: {_SLEEP}")
    for name, axis in (("site_xy", sites), ("ctp_xy", ctps), ("ttp_xy", ttps)):
        if (xy := given[name]) is not None:
            values[name] = numbers(xy, name, axis | {"coordinates": 2}, signed=True)
    cover = _pattern(given["cover"], "cover", len(ids["coverage_points"]), options)
    serve = _pattern(given["serve"], "serve", len(ids["traffic_points"]), options)
    require_within("coverage pairs", len(cover.columns) + len(serve.columns), "cover")
    entries = {"entries of serve": len(serve.columns)}
    values["quality"] = numbers(given["quality"], "quality", entries, signed=True)
    if given["device_names"] is not None:
        values["device_names"] = identifiers(given["device_names"], "device_names")
        if len(values["device_names"]) != len(ids["devices"]):
            raise InputError(f"device_names must name each of the {len(ids['devices'])} devices")
    if (names := given["site_names"]) is not None:
        if not isinstance(names, Mapping):
            raise InputError("site_names must be a dict from a site's id to its name")
        values["site_names"] = {identifier(site, "site_names"): str(names[site]) for site in names}
    crs = None if given["crs"] is None else str(given["crs"])
    return {"name": str(given["name"]), "crs": crs, "cover": cover, "serve": serve} | ids | values


def as_array(given: Any, name: str) -> np.ndarray:
    """Return an array of real numbers or booleans, which may share memory with `given`."""
    if np.ma.is_masked(given):
        index = np.argwhere(np.ma.getmaskarray(given))[0]
        raise InputError(f"{_at(name, index)} is masked, and must be a number")
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} is no array: its rows differ in length") from None
    if array.dtype.kind in "biuf":
        return array
    for index, value in np.ndenumerate(np.asarray(given, dtype=object)):
        if isinstance(value, (str, bytes, complex)) or not hasattr(value, "__float__"):
            raise InputError(f"{_at(name, index)} is {value!r:.40}, and must be a real number")
    try:
        return array.astype(float)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def extent(given: Any, name: str, axis: int, dimensions: int) -> int:
    array = as_array(given, name)
    if array.ndim != dimensions and array.size:
        raise InputError(f"{name} has the shape {array.shape}, and must have {dimensions} axes")
    return array.shape[axis] if axis < array.ndim else 0


def shaped(given: Any, name: str, axes: Axes) -> np.ndarray:
    array = as_array(given, name)
    shape = tuple(axes.values())
    if array.shape != shape and (array.size or math.prod(shape)):
        needed = " by ".join(f"{size} {what}" for what, size in axes.items()) or "one number"
        raise InputError(f"{name} has the shape {array.shape}, and must be {needed}")
    return array.reshape(shape)


def numbers(given: Any, name: str, axes: Axes, signed: bool = False) -> Floats:
    array = np.array(shaped(given, name, axes), dtype=float, order="C")
    refuse_any(~np.isfinite(array), name, array, "must be a finite number")
    refuse_any(abs(array) > LARGEST_NUMBER, name, array, f"must not exceed {LARGEST_NUMBER:g}")
    if not signed:
        refuse_any(array < 0, name, array, "must not be negative")
    return array


def refuse_any(is_wrong: Mask, name: str, values: np.ndarray, rule: str, *outer: int) -> None:
    if is_wrong.any():
        index = np.unravel_index(np.argmax(is_wrong), values.shape)
        raise InputError(f"{_at(name, (*outer, *index))} is {values[index]}, and {rule}")


def _at(name: str, index: Iterable[Any]) -> str:
    subscripts = ", ".join(map(str, index))
    return f"{name}[{subscripts}]" if subscripts else name


def _pattern(given: Any, name: str, height: int, options: Axes) -> SparsePattern:
    def fail(cause: str) -> NoReturn:
        raise InputError(f"{name} {cause}; Instance.replace and from_arrays take plain arrays")

    if not isinstance(given, SparsePattern):
        fail(f"must be a sparse pattern, not {kind_of_value(given)}")
    starts = as_array(given.starts, f"{name}.starts")
    columns = as_array(given.columns, name)
    if starts.shape != (height + 1,) or columns.ndim != 1:
        fail(f"must have a row for each of {height} points")
    if (starts % 1).any() or (columns.dtype.kind == "f" and (columns % 1).any()):
        fail("must have whole numbers as its indices")
    if starts[0] or starts[-1] != len(columns) or (starts[1:] < starts[:-1]).any():
        fail("has starts that do not rise from 0 to its number of entries")
    shape = tuple(options.values())
    is_outside = (columns < 0) | (columns >= math.prod(shape))
    refuse_any(is_outside, f"{name}.columns", columns, "is no site, device and level")
    pattern = SparsePattern(starts.astype(np.int64), columns.astype(np.int32))
    if ((np.diff(pattern.columns) <= 0) & (np.diff(pattern.rows) == 0)).any():
        fail("has a row whose columns do not rise")
    if shape[2] > 1 and (is_asleep := pattern.columns % shape[2] == shape[2] - 1).any():
        entry = is_asleep.argmax()
        index = pattern.rows[entry], *np.unravel_index(pattern.columns[entry], shape)
        shown = _at("quality" if name == "serve" else name, index)
        raise InputError(f"{shown} reaches its point, but {_SLEEP}, which reaches nothing")
    return pattern


def identifier(given: object, name: str) -> str:
    """Return an id as a string. A number serves as well, and 3.0 is 3."""
    if isinstance(given, str):
        return str(given)
    if isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given):
        return str(math.floor(given) if given == math.floor(given) else float(given))
    raise InputError(f"{name} is {given!r:.40}, and must be an id: a string or a number")


def identifiers(given: Any, name: str) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of ids, not {kind_of_value(given)}")
    ids = tuple(i if type(i) is str else identifier(i, f"{name}[{n}]") for n, i in enumerate(given))
    if len(set(ids)) < len(ids):
        repeated = Counter(ids).most_common(1)[0][0]
        second = ids.index(repeated, ids.index(repeated) + 1)
        raise InputError(f"{name}[{second}] is {repeated!r}, which is there already")
    return ids


def kind_of_value(value: object) -> str:
    return "None" if value is None else f"a value of type {type(value).__name__}"
