"""A solution as users see and store it: by id, with levels counted from 1."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from emca.errors import InputError
from emca.problem.instance import as_html
from emca.problem.validation import identifier, kind_of_value
from emca.saving import PathLike, to_json, write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # of solution files


@dataclass(frozen=True)
class Station:
    """A device at a site, with its power level in each time slot.

    Parameters
    ----------
    site, device : str
        Their ids. A number serves as well, and so does a device's name.
    levels : dict
        From each slot's id to a level, where 1 is full power and the last level is sleep.
    """

    site: str
    device: str
    levels: dict[str, int]


@dataclass(frozen=True)
class Solution:
    """A plan for an instance. `emca.check` says whether it satisfies the constraints.

    Parameters
    ----------
    stations : tuple of Station
        What is built, and how it runs.
    assignment : dict
        From a slot's id, and then a traffic point's, to the site that serves the point.
        If it is empty, each point goes to its strongest station.
    cost : float, optional
        The cost as its maker states it. The checker compares it with its own figure.
    """

    stations: tuple[Station, ...]
    assignment: dict[str, dict[str, str]]
    cost: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a solution file, which states no status."""
        return {"format": FORMAT, **asdict(as_solution(self))}

    def save(self, path: PathLike) -> None:
        """Write a solution file, which `emca.read_solution` reads.

        Parameters
        ----------
        path : str or path
            The file. It is replaced whole or not at all.
        """
        write_atomically(path, to_json(self.to_dict()))

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Return the DataFrames `stations`, with a level for each slot, and `assignment`."""
        import pandas as pd

        sites = pd.Index([station.site for station in self.stations], name="site")
        stations = pd.DataFrame([station.levels for station in self.stations], sites)
        stations = stations.add_prefix("level in slot ")
        stations.insert(0, "device", [station.device for station in self.stations])
        servers = pd.DataFrame(self.assignment).rename_axis(index="traffic point", columns="slot")
        return {"stations": stations, "assignment": servers}

    def _repr_html_(self) -> str:
        facts = {"stations": len(self.stations), "cost": self.cost}
        return as_html("Solution", facts, self.tables()["stations"])


def as_solution(given: Any, name: str = "solution") -> Solution:
    """Return a copy of a Solution, or of the one that a result holds, with its ids as strings."""
    solution = getattr(given, "solution", given)
    if solution is None and given is not None:
        raise InputError(f"{name} is a result that has no solution")
    if not isinstance(solution, Solution):
        raise InputError(f"{name} must be a Solution or a Result, not {kind_of_value(solution)}")
    if not (solution.cost is None or isinstance(solution.cost, Real)):
        raise InputError(f"{name}.cost must be a number, not {kind_of_value(solution.cost)}")
    place = f"{name}.assignment"
    assignment = {
        slot: {point: identifier(site, place) for point, site in _by_id(servers, place).items()}
        for slot, servers in _by_id(solution.assignment, place).items()
    }
    cost = None if solution.cost is None else float(solution.cost)
    return Solution(as_stations(solution.stations, f"{name}.stations"), assignment, cost)


def as_stations(given: Any, name: str) -> tuple[Station, ...]:
    def copied(station: Any, place: str) -> Station:
        if not isinstance(station, Station):
            raise InputError(f"{place} must be a Station, not {kind_of_value(station)}")
        levels = _by_id(station.levels, f"{place}.levels")
        for slot, level in levels.items():
            if not (isinstance(level, Integral) or (isinstance(level, Real) and level % 1 == 0)):
                raise InputError(f"{place}.levels[{slot!r}] must be a whole number, not {level!r}")
        site, device = (identifier(getattr(station, n), f"{place}.{n}") for n in ("site", "device"))
        return Station(site, device, {slot: int(level) for slot, level in levels.items()})

    if not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of stations, not {kind_of_value(given)}")
    return tuple(copied(station, f"{name}[{n}]") for n, station in enumerate(given))


def _by_id(given: Any, name: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict by id, not {kind_of_value(given)}")
    return {identifier(key, f"a key of {name}"): value for key, value in given.items()}
