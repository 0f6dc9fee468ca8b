"""Solution files."""

import json
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import asdict
from itertools import accumulate
from typing import Any, NoReturn

from emca.errors import InputError
from emca.formats.files import read_text
from emca.problem.solution import FORMAT, Solution, Station
from emca.saving import PathLike

_LIMITS = {
    "bytes": 100_000_000,
    "values": 10_000_000,
    "lists and objects": 3_000_000,
    "levels of nesting": 32,
}
_NO_MARKS = bytes(set(range(256)) - set(b'"[]{}'))


def solution_document(
    solution: Solution | None, status: str, bound: float | None, provenance: Mapping[str, Any]
) -> dict[str, Any]:
    """The content of a solution file; `provenance` says how it was made."""
    return {
        "format": FORMAT,
        "status": status,
        "cost": solution.cost if solution else None,
        "bound": bound,
        **provenance,
        "stations": [asdict(station) for station in solution.stations] if solution else [],
        "assignment": solution.assignment if solution else {},
    }


def read_solution(path: PathLike) -> Solution:
    """Read a solution file.

    Parameters
    ----------
    path : str or path
        The `.json` file.

    Returns
    -------
    Solution
        Whether it fits an instance is for `emca.check` to say.

    Raises
    ------
    InputError
        If the file is malformed, or records a run that found no plan.
    """
    solution = parse_solution(read_json(path), path)
    if solution is None:
        raise InputError("the file records a run that found no solution", path)
    return solution


def read_json(path: PathLike) -> Any:
    if os.path.isfile(path):
        _require_within("bytes", os.path.getsize(path), path)
    return parse_json(read_text(path), path)


def _require_within(what: str, count: int, path: PathLike) -> None:
    if count > _LIMITS[what]:
        raise InputError(f"the file has more than the limit of {_LIMITS[what]:,} {what}", path)


def _require_modest(text: str, path: PathLike) -> None:
    """Measured before parsing, which takes tens of bytes for each value."""
    _require_within("bytes", len(text), path)
    _require_within("values", text.count(","), path)
    marks = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NO_MARKS)
    most = 2 * _LIMITS["lists and objects"]
    brackets = re.sub(rb'"[^"]*"?', b"", marks.replace(b'""', b""), count=most)
    depths = accumulate(1 if mark in b"[{" else -1 for mark in brackets[:most])
    _require_within("levels of nesting", max(depths, default=0), path)
    _require_within("lists and objects", len(brackets) // 2, path)


def parse_json(text: str, path: PathLike) -> Any:
    _require_modest(text, path)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(f"the key {key!r} appears twice in one object", path)
            fields[key] = value
        return fields

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg} (column {error.colno})"
        raise InputError(cause, path, error.lineno) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not usable JSON: a number is too long", path) from None


def is_number(value: Any) -> bool:
    """Return whether it is a finite number that a float can hold."""
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def parse_solution(document: Any, source: PathLike) -> Solution | None:
    """The solution in a parsed file, or None if its status says that there is none."""

    def fail(place: str, expected: str) -> NoReturn:
        raise InputError(f"{place} must be {expected}", source)

    def fields(value: Any, place: str) -> dict[str, Any]:
        return value if isinstance(value, dict) else fail(place, "a JSON object")

    def identifier(value: Any, place: str) -> str:
        return str(value) if type(value) in (str, int) else fail(place, "an id, as a string")

    def level(value: Any, place: str) -> int:
        return (
            int(value)
            if is_number(value) and value == int(value)
            else fail(place, "a whole number")
        )

    def station(value: Any, place: str) -> Station:
        levels = fields(fields(value, place).get("levels"), f"{place}.levels")
        return Station(
            identifier(value.get("site"), f"{place}.site"),
            identifier(value.get("device"), f"{place}.device"),
            {slot: level(given, f"{place}.levels[{slot!r}]") for slot, given in levels.items()},
        )

    version = fields(document, "a solution file").get("format")
    if version != FORMAT:
        fail('"format"', f"{FORMAT}, the version that this release reads, not {version!r}")
    if document.get("status", "feasible") not in ("optimal", "feasible"):
        if document.get("stations"):
            fail('"status"', "optimal or feasible in a file that lists stations")
        return None
    cost, stations = document.get("cost"), document.get("stations")
    for name in ("cost", "bound"):
        if not (document.get(name) is None or is_number(document[name])):
            fail(f'"{name}"', "a finite number")
    if not isinstance(stations, list):
        fail('"stations"', "a list")
    given = document.get("assignment")
    assignment = {} if given is None else fields(given, '"assignment"')
    return Solution(
        tuple(station(value, f"stations[{n}]") for n, value in enumerate(stations)),
        {
            slot: {
                point: identifier(site, f"assignment[{slot!r}][{point!r}]")
                for point, site in fields(servers, f"assignment[{slot!r}]").items()
            }
            for slot, servers in assignment.items()
        },
        cost,
    )
