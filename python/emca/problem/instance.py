"""An instance of EMCA: the sets and parameters of Tables 4.1 and 4.2."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emca.errors import InputError, clock, money
from emca.problem import dense
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.sparse import SparsePattern
from emca.problem.validation import checked_fields, kind_of_value

if TYPE_CHECKING:  # pandas is slow to import, and most runs never need it
    import pandas as pd

_MOST_ROWS = 20  # of a table in a notebook
Ids = Sequence[str | float] | None


class DataStatement(NamedTuple):
    kind: str  # "set" or "param"
    names: tuple[str, ...]
    text: str
    source: str
    line: int

    def refusal(self, advice: str = "") -> InputError:
        cause = f"the model has no {self.kind} {self.names[0][:40]!r}{advice}"
        return InputError(cause, self.source, self.line)


@dataclass(frozen=True)
class ExtraData:
    """What a .dat file says beyond the thesis's data. Only a user's own model reads it."""

    statements: tuple[DataStatement, ...] = ()
    # (set, id) -> its member in the file, where the id does not tell: '1' in quotes, or 1.5
    members: Mapping[tuple[str, str], int | float | str] = field(default_factory=dict)

    def require_none(self) -> None:
        """Refuse these statements, which work on the thesis's model would pass over in silence."""
        for statement in self.statements:
            raise statement.refusal("; remove it, or name the model that declares it with --model")


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A planning problem. Make one with `emca.read`, `emca.generate` or `Instance.from_arrays`.

    Arrays are indexed by position in the id tuples; level 0 is full power.

    The last level is sleep, unless it is the only one. An *option* is a (site, device, level),
    numbered as the cells of an array of shape `shape`.

    Attributes
    ----------
    name : str
        What summaries and reports call it.
    sites, devices, coverage_points, traffic_points, slots : tuple of str
        The ids.
    beta, phi : float
        The weight of energy against building, and the lifetime cost of one Wh a day.
    delta, gamma, epsilon, capacity, traffic : numpy.ndarray
        As in `from_arrays`.
    cover, serve : SparsePattern
        For each coverage point and each traffic point, the options that reach it.
    quality : numpy.ndarray
        The signal for each entry of `serve`. `to_arrays` gives these three as plain arrays.
    site_xy, ctp_xy, ttp_xy : numpy.ndarray or None
        The positions of sites, coverage points and traffic points, in metres.
    crs : str or None
        The map projection of those positions.
    extra_data : ExtraData
        What its file says for a model of your own.
    device_names : tuple of str or None
        What summaries and maps call the devices.
    traffic_is_drawn : bool
        Whether real sites were given random traffic, which summaries and maps then say.
    site_names : dict or None
        From a site's id to its name, by which a map finds it too.
    origin : str or None
        The name, the preset and the seed that the generator drew it from.
    """

    name: str
    sites: tuple[str, ...]
    devices: tuple[str, ...]
    coverage_points: tuple[str, ...]
    traffic_points: tuple[str, ...]
    slots: tuple[str, ...]
    beta: float
    phi: float
    delta: Floats  # [slot]
    gamma: Floats  # [site, device]
    epsilon: Floats  # [device, level]
    capacity: Floats  # [device, level]
    traffic: Floats  # [traffic point, slot]
    cover: SparsePattern  # coverage point -> options with m = 1
    serve: SparsePattern  # traffic point -> options with a = 1
    quality: Floats  # q, one for each entry of `serve`
    site_xy: Floats | None = None
    ctp_xy: Floats | None = None
    ttp_xy: Floats | None = None
    crs: str | None = None
    extra_data: ExtraData = field(default_factory=ExtraData)
    device_names: tuple[str, ...] | None = None  # for people; the model goes by the ids
    traffic_is_drawn: bool = False
    origin: str | None = None
    site_names: Mapping[str, str] | None = None

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {len(self.traffic_points)} traffic points, "
            f"{len(self.sites)} sites, {len(self.coverage_points)} coverage points>"
        )

    def _repr_html_(self) -> str:
        counts = ("sites", "devices", "coverage_points", "traffic_points", "slots")
        facts: dict[str, object] = {n.replace("_", " "): len(getattr(self, n)) for n in counts}
        facts |= {"power levels": self.shape[2], "beta": self.beta, "phi": self.phi}
        if self.traffic_is_drawn:
            facts["traffic"] = "drawn at random"
        return as_html(f"Instance {self.name}", facts)

    @staticmethod
    def from_arrays(
        *,
        gamma: ArrayLike,
        epsilon: ArrayLike,
        capacity: ArrayLike,
        traffic: ArrayLike,
        delta: ArrayLike,
        cover: ArrayLike,
        quality: ArrayLike,
        beta: float = 1.0,
        phi: float = 1.0,
        name: str = "instance",
        sites: Ids = None,
        devices: Ids = None,
        coverage_points: Ids = None,
        traffic_points: Ids = None,
        slots: Ids = None,
        site_xy: ArrayLike | None = None,
        ctp_xy: ArrayLike | None = None,
        ttp_xy: ArrayLike | None = None,
        crs: str | None = None,
        device_names: Sequence[str] | None = None,
        traffic_is_drawn: bool = False,
        site_names: Mapping[str, str] | None = None,
    ) -> "Instance":
        """Make an instance from lists or arrays of any type and order. They are copied.

        The first level is full power. The last is sleep, unless it is the only one: it has no
        capacity and reaches no point.

        Parameters
        ----------
        gamma : array_like, [site, device]
            The cost of building. If just one device of a site costs 0, it counts as standing.
        epsilon, capacity : array_like, [device, level]
            The power drawn, in watts, and the traffic that can be carried.
        traffic : array_like, [traffic point, slot]
            The demand, in the unit of `capacity`.
        delta : array_like, [slot]
            The hours in each slot.
        cover : array_like of bool, [coverage point, site, device, level]
            True where the station covers the point.
        quality : array_like, [traffic point, site, device, level]
            The signal that the point receives, and NaN where the station cannot serve it.
        beta, phi : float
            The weight of energy against building, and the lifetime cost of one Wh a day.
        name : str
            What summaries and reports call the instance.
        sites, devices, coverage_points, traffic_points, slots : sequence, optional
            The ids, as strings or numbers. By default they count from 1.
        site_xy, ctp_xy, ttp_xy : array_like, [site or point, 2], optional
            Positions in metres, which maps and the geographic methods need.
        crs : str, optional
            The map projection of those positions.
        device_names : sequence of str, optional
            What summaries and maps call the devices.
        traffic_is_drawn : bool
            Whether summaries and maps should say that the traffic is random.
        site_names : dict, optional
            From a site's id to its name, by which a map finds it too.

        Raises
        ------
        InputError
            It names the argument and the index that are at fault.
        """
        return validated(Instance(**dense.sparse_fields(dict(locals()))))

    def to_arrays(self) -> dict[str, Any]:
        """Return the keywords of `from_arrays` that give this instance, as copies."""
        checked = validated(self)
        cover, quality = dense.reach(checked.cover, checked.serve, checked.quality, checked.shape)
        keywords = {name: getattr(checked, name) for name in _KEYWORDS}
        return keywords | {"cover": cover, "quality": quality}

    def replace(self, **changes: Any) -> "Instance":
        """Return a checked copy with some of the data changed.

        Parameters
        ----------
        **changes
            Any keywords of `from_arrays`.
        """
        keywords = {name: getattr(self, name) for name in _KEYWORDS}
        changed = dense.changed_fields(keywords, self.serve, changes)
        return validated(Instance(**changed, extra_data=self.extra_data))

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Return the parameters and the positions as DataFrames, by their keywords."""
        import pandas as pd

        sites = pd.Index(self.sites, name="site")
        devices = pd.Index(self.devices, name="device")
        points = pd.Index(self.traffic_points, name="traffic point")
        slots = pd.Index(self.slots, name="slot")
        levels = pd.RangeIndex(1, self.shape[2] + 1, name="level")
        layout = {
            "gamma": (self.gamma, sites, devices),
            "epsilon": (self.epsilon, devices, levels),
            "capacity": (self.capacity, devices, levels),
            "traffic": (self.traffic, points, slots),
            "delta": (self.delta, slots, ["hours"]),
            "site_xy": (self.site_xy, sites, ["x", "y"]),
            "ctp_xy": (self.ctp_xy, pd.Index(self.coverage_points, name="point"), ["x", "y"]),
            "ttp_xy": (self.ttp_xy, points, ["x", "y"]),
        }
        return {
            name: pd.DataFrame(values, rows, columns, copy=True)
            for name, (values, rows, columns) in layout.items()
            if values is not None
        }

    @property
    def shape(self) -> tuple[int, int, int]:
        """Return the numbers of sites, devices and levels."""
        return len(self.sites), len(self.devices), self.epsilon.shape[1]

    @property
    def option_count(self) -> int:
        """Return the number of (site, device, level) triples."""
        return len(self.sites) * self.epsilon.size

    @cached_property
    def covered_by(self) -> SparsePattern:
        """Return, for each option, the coverage points that it reaches."""
        return self.cover.transposed(self.option_count)

    @cached_property
    def energy_cost(self) -> Floats:
        """Return what a [device, level, slot] adds to objective (1)."""
        return self.beta * self.phi * self.epsilon[:, :, None] * self.delta

    @property
    def fingerprint(self) -> str:
        """Return a SHA-256 of everything that the model reads, however the file was spelled."""
        ids = self.sites, self.devices, self.coverage_points, self.traffic_points, self.slots
        digest = hashlib.sha256(json.dumps([ids, self.shape]).encode())
        for values in (
            [self.beta, self.phi],
            self.delta,
            self.gamma,
            self.epsilon,
            self.capacity,
            self.traffic,
            self.cover.starts,
            self.cover.columns,
            self.serve.starts,
            self.serve.columns,
            self.quality,
        ):
            digest.update((np.asarray(values, dtype="<f8") + 0.0).tobytes())  # + 0.0 clears -0.0
        return digest.hexdigest()

    def device_name(self, k: int | np.integer) -> str:
        """Return what to call a device.

        Parameters
        ----------
        k : int
            Its position.
        """
        return self.device_names[k] if self.device_names else f"device {self.devices[k]}"

    def closest_sites(self, point: int | np.integer) -> list[int]:
        """Return the positions of the sites that can reach a traffic point, the strongest first.

        Parameters
        ----------
        point : int
            The point's position.
        """
        order = np.argsort(-self.quality[self.serve.span(point)], kind="stable")
        return list(dict.fromkeys((self.serve[point][order] // self.epsilon.size).tolist()))

    def positions(self, needed_by: str) -> tuple[Floats, Floats, Floats]:
        """Return the coordinates of the sites, the coverage points and the traffic points.

        Parameters
        ----------
        needed_by : str
            What the `InputError` names as their user, if there are none.
        """
        if self.site_xy is None or self.ctp_xy is None or self.ttp_xy is None:
            raise InputError(
                f"{needed_by} needs coordinates: site_x, site_y, ctp_x, ctp_y, ttp_x and ttp_y",
                self.name,
            )
        return self.site_xy, self.ctp_xy, self.ttp_xy

    def restricted(
        self,
        sites: Ints | None = None,
        coverage_points: Ints | None = None,
        traffic_points: Ints | None = None,
        allowed: Mask | None = None,
    ) -> "Instance":
        """Return a part of the instance.

        Parameters
        ----------
        sites, coverage_points, traffic_points : array of int, optional
            The positions of those to keep; all of them by default.
        allowed : array of bool, [site, device], optional
            Where it is false, that station reaches nothing.
        """
        js = _positions(sites, self.sites)
        cs = _positions(coverage_points, self.coverage_points)
        ts = _positions(traffic_points, self.traffic_points)
        new_option = np.full(self.shape, -1)
        new_option[js] = np.arange(len(js) * self.epsilon.size).reshape(len(js), *self.shape[1:])
        if allowed is not None:
            new_option[~allowed] = -1
        serve, entries = self.serve.select(ts, new_option.ravel())
        return replace(
            self,
            sites=tuple(self.sites[j] for j in js),
            coverage_points=tuple(self.coverage_points[i] for i in cs),
            traffic_points=tuple(self.traffic_points[i] for i in ts),
            gamma=self.gamma[js],
            traffic=self.traffic[ts],
            cover=self.cover.select(cs, new_option.ravel())[0],
            serve=serve,
            quality=self.quality[entries],
            site_xy=None if self.site_xy is None else self.site_xy[js],
            ctp_xy=None if self.ctp_xy is None else self.ctp_xy[cs],
            ttp_xy=None if self.ttp_xy is None else self.ttp_xy[ts],
        )

    def in_slots(self, slots: list[int]) -> "Instance":
        """Return the instance with only some of its time slots.

        Parameters
        ----------
        slots : list of int
            Their positions.
        """
        return replace(
            self,
            slots=tuple(self.slots[t] for t in slots),
            delta=self.delta[slots],
            traffic=self.traffic[:, slots],
        )

    def without_modulation(self) -> "Instance":
        """Return the instance in which every station runs at full power all day."""
        new_option = np.full(self.shape, -1)
        new_option[:, :, 0] = np.arange(self.gamma.size).reshape(self.gamma.shape)
        serve, entries = self.serve.select(np.arange(len(self.serve)), new_option.ravel())
        return replace(
            self,
            epsilon=self.epsilon[:, :1].copy(),
            capacity=self.capacity[:, :1].copy(),
            cover=self.cover.select(np.arange(len(self.cover)), new_option.ravel())[0],
            serve=serve,
            quality=self.quality[entries],
        )


# Those of `Instance.from_arrays`.
_KEYWORDS = [
    item.name for item in fields(Instance) if item.name not in ("serve", "extra_data", "origin")
]


def validated(instance: Instance) -> Instance:
    """Return a copy that shares no array with the instance, or raise an InputError.

    Every public function calls this on entry. So an array that was edited in place takes effect in
    the next call, and the C code reads only arrays of the sizes and types that it expects.
    """
    if not isinstance(instance, Instance):
        kind = kind_of_value(instance)
        raise InputError(f"instance must be an Instance, not {kind}; see emca.read")
    return replace(instance, **checked_fields(vars(instance)))


def _positions(chosen: Ints | None, ids: tuple[str, ...]) -> Ints:
    return np.arange(len(ids)) if chosen is None else np.asarray(chosen, dtype=np.intp)


def slot_times(instance: Instance) -> list[str]:
    """Return the slots' times, as in 08:00-10:00, or their lengths if they make no day.

    The day starts at midnight (Table 6.2).
    """
    edges = np.append(0, instance.delta.cumsum()).tolist()
    if not math.isclose(edges[-1], 24):
        return [f"{hours:g} h" for hours in instance.delta]
    return [f"{clock(start)}-{clock(end)}" for start, end in pairwise(edges)]


def as_html(title: str, facts: Mapping[str, object], *frames: "pd.DataFrame") -> str:
    rows = "".join(
        f"<tr><th>{escape(name)}</th>"
        f"<td>{escape(money(value) if isinstance(value, float) else str(value))}</td></tr>"
        for name, value in facts.items()
        if value is not None
    )
    shown = "".join(frame.to_html(max_rows=_MOST_ROWS) for frame in frames)
    return f"<div><strong>{escape(title)}</strong><table>{rows}</table>{shown}</div>"
