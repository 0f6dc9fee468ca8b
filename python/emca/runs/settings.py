"""The parameters of the methods, with the thesis's values as defaults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from emca.errors import InputError
from emca.problem.limits import require_within


def _setting(default: Any, kind: type, meaning: str, positive: bool = True) -> Any:
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "positive": positive})


@dataclass(frozen=True)
class Settings:
    """A time limit left as None is the thesis's, scaled to the length of the run."""

    concentrated_seconds: float | None = _setting(None, float, "limit of EMCA_Concentrated (600)")
    neighbour_seconds: float | None = _setting(None, float, "limit of one neighbour (30)")
    vlsn_seconds: float | None = _setting(None, float, "limit of one VLSN step (600)")
    area_seconds: float | None = _setting(None, float, "limit of one sub-area (60; 100 in 2 h)")
    area_side: float = _setting(1000.0, float, "side of a sub-area, metres (1000)")
    overlap: float = _setting(500.0, float, "what geo-overlap adds on each side (500)", False)
    sites_in: int | None = _setting(None, int, "N in (15) (1; 2 in vlsn-fi2)", False)
    sites_out: int | None = _setting(None, int, "N' in (14) (1; 2 in vlsn-fi2)", False)
    devices_out: int | None = _setting(None, int, "M in (16) (half the stations)", False)
    devices_in: int | None = _setting(None, int, "M' in (17) (half the stations)", False)
    theta: float | None = _setting(None, float, "least improvement that counts, as in (18) (0.1)")
    screen: bool = _setting(True, bool, "screens and bound.mod before the thesis's model (true)")
    iterations: int | None = _setting(None, int, "generations of memetic (until the time limit)")
    population: int | None = _setting(None, int, "individuals in memetic (2 to 8, by size)")
    retry: bool | None = _setting(None, bool, "a longer limit for an undecided step (as screen)")
    warm_start: bool | None = _setting(None, bool, "starts and cutoffs for the solver (as screen)")
    fallback: bool | None = _setting(None, bool, "greedy 3 if geo finds no plan (as screen)")
    search_seconds: float | None = _setting(None, float, "limit of a whole search (the stage's)")
    plain_order: bool = _setting(False, bool, "neighbours in the order of the sites (false)")

    def is_on(self, addition: Literal["retry", "warm_start", "fallback"]) -> bool:
        """These are not in the thesis, so unless it is set, each goes with `screen`."""
        own = getattr(self, addition)
        return self.screen if own is None else own

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> "Settings":
        """Settings from values or from their text."""
        known = {setting.name: setting.metadata for setting in fields(cls)}
        values = {}
        for spelled, value in given.items():
            name = spelled.replace("-", "_")
            if name not in known:
                raise InputError(f"there is no setting {spelled!r}; choose from {', '.join(known)}")
            if value is not None:
                values[name] = _convert(name, value, known[name]["kind"], known[name]["positive"])
        require_within("individuals in a population", values.get("population", 0))
        return cls(**values)

    def updated(self, given: Mapping[str, object]) -> "Settings":
        parsed, names = Settings.parse(given), (name.replace("-", "_") for name in given)
        return replace(self, **{name: getattr(parsed, name) for name in names})


def _convert(name: str, value: object, kind: type, positive: bool) -> Any:
    text = str(value).lower()
    if kind is bool:
        if text not in ("true", "false", "1", "0"):
            raise InputError(f"the setting {name} must be true or false, not {value!r}")
        return text in ("true", "1")
    try:
        number = kind(text)
    except ValueError:
        number = math.nan
    if not 0 <= number < 1e15 or (positive and number == 0):
        wanted = f"a {'whole ' * (kind is int)}number {'above' if positive else 'from'} 0"
        raise InputError(f"the setting {name} must be {wanted}, not {value!r}")
    return number
