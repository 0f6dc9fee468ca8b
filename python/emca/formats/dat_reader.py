"""An instance from an AMPL .dat file, with every mistake traced to its line."""

import json
import logging
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from itertools import product
from pathlib import Path

import numpy as np

from emca.errors import LARGEST_NUMBER, InputError, require_within
from emca.formats.ampl_data import Key, Member, literal, member_of, subscripted
from emca.formats.dat_rows import PlainRows, plain_rows, plain_signals, require_small
from emca.formats.dat_writer import DEVICE_NAMES, DRAWN_TRAFFIC, ORIGIN, SITE_NAMES
from emca.formats.data_section import DataSection, Declaration, ParamData
from emca.formats.files import read_text
from emca.problem.arrays import Floats
from emca.problem.instance import ExtraData, Instance, validated
from emca.problem.sparse import SparsePattern
from emca.saving import PathLike

log = logging.getLogger("emca")
_SETS = {
    "J": "sites",
    "K": "devices",
    "L": "power levels",
    "Ic": "coverage points",
    "It": "traffic points",
    "T": "time slots",
}
_PARAMS: dict[str, tuple[str, ...]] = {
    "beta": (),
    "phi": (),
    "delta": ("T",),
    "gamma": ("J", "K"),
    "epsilon": ("K", "L"),
    "capacity": ("K", "L"),
    "p": ("It", "T"),
}
_COORDINATES = {
    f"{kind}_{axis}": (over,)
    for kind, over in (("site", "J"), ("ctp", "Ic"), ("ttp", "It"))
    for axis in "xy"
}
_DECLARED = {
    **dict.fromkeys(_SETS, Declaration("set")),
    **{name: Declaration("param", len(over)) for name, over in (_PARAMS | _COORDINATES).items()},
    "COVER": Declaration("set", 1, 3),
    "SERVE": Declaration("set", 1, 3),
    "q": Declaration("param", 4),
    "crs": Declaration("param"),
}
_RANGE = re.compile(r"[-+]?\d*\.{2,}[-+]?\d*")


def read(path: PathLike) -> Instance:
    """Read an instance from an AMPL data file.

    Parameters
    ----------
    path : str or path
        The `.dat` file. Sets and parameters that the thesis does not have get a warning, and are
        kept for `solve_model`.

    Returns
    -------
    Instance
        It is named after the file.

    Raises
    ------
    InputError
        For a mistake in the file, with its line.
    """
    instance = read_with_extra_data(path)
    for statement in instance.extra_data.statements:
        log.warning("%s", statement.refusal("; only a model of your own can use it"))
    return instance


def instance_of(given: Instance | PathLike) -> Instance:
    """Return a validated copy, or a file's instance. The caller answers for its extra data."""
    return (
        read_with_extra_data(given) if isinstance(given, (str, os.PathLike)) else validated(given)
    )


def read_with_extra_data(path: PathLike) -> Instance:
    # Bytes that are not UTF-8 do no harm in comments; the parser refuses them elsewhere.
    text = read_text(path, errors="surrogateescape")
    require_small(text, _SETS, path)
    instance = _parsed(text, path)
    return replace(
        instance,
        device_names=_device_names(text, instance.devices),
        site_names=_names(text, SITE_NAMES) or None,
        traffic_is_drawn=f"\n{DRAWN_TRAFFIC}\n" in text or text.startswith(DRAWN_TRAFFIC),
        origin=_comment(text, ORIGIN) or None,
    )


def _comment(text: str, beginning: str) -> str:
    """Return the rest of the last line that has this beginning, or nothing."""
    start = text.rfind(f"\n{beginning}") + 1
    if not text.startswith(beginning, start):
        return ""
    rest = text[start + len(beginning) :].partition("\n")[0]
    return rest.encode(errors="replace").decode()


def _names(text: str, beginning: str) -> dict[str, str]:
    """Return the names by id in a comment that `write` leaves; none if there is no such comment."""
    with suppress(AttributeError, RecursionError, ValueError):
        return {key: str(name) for key, name in json.loads(_comment(text, beginning)).items()}
    return {}


def _device_names(text: str, devices: tuple[str, ...]) -> tuple[str, ...] | None:
    by_id = _names(text, DEVICE_NAMES)
    names = tuple(by_id.get(device, device) for device in devices)
    return names if by_id and len(set(names)) == len(names) else None


def _parsed(text: str, path: PathLike) -> Instance:
    if plain := plain_rows(text):
        with suppress(InputError):
            data = DataSection(plain.rest, str(path), _DECLARED)
            return _Reader(data, plain).instance(Path(path).stem)
    data = DataSection(text, str(path), _DECLARED, keeps_unknown=True)
    try:
        return _Reader(data, PlainRows(text, [], {})).instance(Path(path).stem)
    except InputError as error:
        # Where something is missing, an unknown name is likely its misspelling.
        missing = [name for name in _DECLARED if name not in (*data.sets, *data.params)]
        for statement in data.unknown if error.line == data.line(data.end) else ():
            if get_close_matches(statement.names[0], missing):
                raise statement.refusal() from None
        raise


class _Reader:
    def __init__(self, data: DataSection, plain: PlainRows) -> None:
        self.data = data
        self.plain = plain
        self.position = {name: self._positions(name) for name in _SETS}
        self.shape = tuple(len(self.position[name]) for name in "JKL")
        require_within("site, device and level combinations", math.prod(self.shape), data.source)
        pairs = sum(
            len(row.members)
            for name in ("COVER", "SERVE")
            for row in data.sets.get(name, {}).values()
        )
        pairs += sum(map(len, self.plain.rows.values()))
        require_within("coverage pairs", pairs, data.source)
        self.option_of: dict[Key, int] = {}

    def instance(self, name: str) -> Instance:
        values = {param: self._array(param, over, 0) for param, over in _PARAMS.items()}
        cover = self._reach("COVER", "Ic")
        serve = self._reach("SERVE", "It")
        self._require_idle_sleep(values["capacity"])
        crs = self.data.params.get("crs", ParamData(0)).values.get(())
        return Instance(
            name=name,
            sites=self._ids("J"),
            devices=self._ids("K"),
            coverage_points=self._ids("Ic"),
            traffic_points=self._ids("It"),
            slots=self._ids("T"),
            beta=float(values["beta"]),
            phi=float(values["phi"]),
            delta=values["delta"],
            gamma=values["gamma"],
            epsilon=values["epsilon"],
            capacity=values["capacity"],
            traffic=values["p"],
            cover=cover,
            serve=serve,
            quality=self._quality(serve),
            site_xy=self._coordinates("site"),
            ctp_xy=self._coordinates("ctp"),
            ttp_xy=self._coordinates("ttp"),
            crs=None if crs is None else str(crs),
            extra_data=ExtraData(tuple(self.data.unknown), dict(self._odd_members())),
        )

    def _odd_members(self) -> Iterator[tuple[tuple[str, str], Member]]:
        for name, members in self.position.items():
            yield from (((name, str(m)), m) for m in members if member_of(str(m)) != m)

    def _ids(self, name: str) -> tuple[str, ...]:
        return tuple(map(str, self.position[name]))

    def _positions(self, name: str) -> dict[Member, int]:
        if name not in self.data.sets:
            self.data.fail(f"set {name} (the {_SETS[name]}) is missing", self.data.end)
        given = self.data.sets[name][()]
        members = [member for (member,) in given.members]
        require_within(_SETS[name], len(members), self.data.source)
        self._refuse_ranges(name)
        if not members and name not in ("Ic", "It"):
            self.data.fail(f"set {name} (the {_SETS[name]}) is empty", given.place)
        if len(set(map(str, members))) < len(members):
            self.data.fail(f"set {name} has one id both as a number and as text", given.place)
        if name == "L":
            if set(members) != set(range(1, len(members) + 1)):
                self.data.fail("set L must list the numbers from 1 to its size", given.place)
            members.sort()
        return {member: index for index, member in enumerate(members)}

    def _refuse_ranges(self, name: str) -> None:
        """Refuse a member such as 1..3, which in data is one odd name and no range.

        In quotes, it is taken to be meant as a name.
        """
        for (member,), place in self.data.sets[name][()].members.items():
            is_range = isinstance(member, str) and _RANGE.fullmatch(member)
            if is_range and not any(f"{mark}{member}{mark}" in self.plain.rest for mark in "'\""):
                cause = f"set {name}: a data file has no ranges such as {member}"
                self.data.fail(f"{cause}; list the members, as in 1 2 3", place)

    def _locate(self, key: Key, sets: tuple[str, ...], what: str, place: int) -> tuple[int, ...]:
        for member, name in zip(key, sets, strict=True):
            if member not in self.position[name]:
                self.data.fail(f"{what}: {literal(member)} is not in set {name}", place)
        return tuple(self.position[name][member] for member, name in zip(key, sets, strict=True))

    def _param(self, name: str) -> ParamData:
        if name not in self.data.params:
            self.data.fail(f"param {name} is missing", self.data.end)
        return self.data.params[name]

    def _number(self, name: str, key: Key, least: float) -> float:
        given = self._param(name)
        value = given.values.get(key, given.default)
        if value is None:
            problem = "has no value"
        elif isinstance(value, str):
            problem = f"must be a number, not {value[:40]!r}"
        elif abs(value) > LARGEST_NUMBER:
            problem = f"is {literal(value)}, beyond the limit of {LARGEST_NUMBER:g}"
        elif value < least:
            problem = f"is {literal(value)}, and must not be negative"
        else:
            return value
        self.data.fail(f"{subscripted(name, key)} {problem}", given.places.get(key, given.place))

    def _array(self, name: str, over: tuple[str, ...], least: float) -> Floats:
        axes = [self.position[axis] for axis in over]
        if name in self.data.params:
            # In the file's order, so that a short row is blamed where values start to slip.
            for key, place in self.data.params[name].places.items():
                self._locate(key, over, f"param {name}", place)
        values = [self._number(name, key, least) for key in product(*axes)]
        return np.array(values, dtype=float).reshape([len(axis) for axis in axes])

    def _coordinates(self, kind: str) -> Floats | None:
        names = f"{kind}_x", f"{kind}_y"
        over = _COORDINATES[names[0]]
        if self.position[over[0]] and not any(name in self.data.params for name in names):
            return None
        return np.column_stack([self._array(name, over, -math.inf) for name in names])

    def _reach(self, name: str, over: str) -> SparsePattern:
        given = self.data.sets.get(name, {})
        for subscript, row in given.items():
            self._locate(subscript, (over,), f"set {name}", row.place)
        plain = np.array([self._option(triple, name, 0) for triple in self.plain.triples], np.int32)
        options = [plain[:0]]
        for point in self.position[over]:
            label = f"set {subscripted(name, (point,))}"
            if (point,) not in given:
                self.data.fail(f"{label} is missing", self.data.end)
            members = given[point,].members
            if not members and (name, point) in self.plain.rows:
                options.append(plain[self.plain.rows[name, point]])
            else:
                listed = [self._option(member, label, place) for member, place in members.items()]
                options.append(np.array(listed, dtype=np.int32))
        sizes = np.array([len(row) for row in options[1:]], dtype=int)
        rows = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        reach = SparsePattern.from_pairs(rows, np.concatenate(options), len(sizes))[0]
        if ((np.diff(reach.columns) == 0) & (np.diff(rows) == 0)).any():
            self.data.fail(f"set {name} lists a member twice", self.data.end)
        return reach

    def _option(self, member: Key, label: str, place: int) -> int:
        if member not in self.option_of:
            j, k, l = self._locate(member, ("J", "K", "L"), label, place)
            if 0 < l == self.shape[2] - 1:
                self.data.fail(f"{label}: level {l + 1} is sleep, which reaches nothing", place)
            self.option_of[member] = (j * self.shape[1] + k) * self.shape[2] + l
        return self.option_of[member]

    def _quality(self, serve: SparsePattern) -> Floats:
        points = list(self.position["It"])
        member_at = {option: member for member, option in self.option_of.items()}
        if self.plain.signals:
            values = plain_signals(self.plain.signals, serve, points, member_at)
            if values is None or self._param("q").values:
                self.data.fail("param q is not in its plain form", self.data.end)
            return values
        entries = zip(serve.rows.tolist(), serve.columns.tolist(), strict=True)
        keys = [(points[i], *member_at[option]) for i, option in entries]
        given = self.data.params.get("q", ParamData(0))
        if strays := given.values.keys() - set(keys):
            key = min(strays, key=given.places.__getitem__)
            cause = f"{subscripted('q', key)} is given, but SERVE does not list it"
            self.data.fail(cause, given.places[key])
        return np.array([self._number("q", key, -math.inf) for key in keys], dtype=float)

    def _require_idle_sleep(self, capacity: Floats) -> None:
        levels = self.shape[2]
        for device, k in self.position["K"].items():
            if levels > 1 and capacity[k, -1] > 0:
                given = self._param("capacity")
                key = (device, levels)
                cause = f"{subscripted('capacity', key)} must be 0: the last level is sleep"
                self.data.fail(cause, given.places.get(key, given.place))
