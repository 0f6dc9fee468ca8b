"""The parameters of the methods, with the thesis's values as defaults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from emca.errors import InputError, require_within
from emca.problem.plan import Plan
from emca.subproblems.kinds import Neighbourhood, cost_tolerance

LimitName = Literal["concentrated_seconds", "neighbour_seconds", "vlsn_seconds", "area_seconds"]
# The thesis's time limits. The first two are by group of instances.
THESIS_RUN_SECONDS = {"A": 3600.0, "B": 3600.0, "C": 7200.0}
THESIS_AREA_SECONDS = {"A": 60, "B": 60, "C": 100}
THESIS_STEP_SECONDS = {"concentrated_seconds": 600, "neighbour_seconds": 30, "vlsn_seconds": 600}
_USUAL_SECONDS = THESIS_STEP_SECONDS | {"area_seconds": THESIS_AREA_SECONDS["A"]}
# A shorter run shrinks them down to these. Less would seldom let a solve finish.
LEAST_SECONDS = {
    "concentrated_seconds": 20,
    "neighbour_seconds": 8,
    "vlsn_seconds": 20,
    "area_seconds": 5,
}
_MANY_SITES = 100
# The rounds that would close it take as long as the first, and the search after them gains more.
_CONCENTRATED_GAP = 0.03
_THETA = 0.1
_MOST_THETA = 1e-5  # of the cost: 0.1 is not small where costs are given in millions


def _limit(name: LimitName, what: str, more: str = "") -> Any:
    return _setting(None, float, f"limit of {what} ({_USUAL_SECONDS[name]}{more})")


def _setting(default: Any, kind: type, meaning: str, positive: bool = True) -> Any:
    return field(default=default, metadata={"kind": kind, "meaning": meaning, "positive": positive})


@dataclass(frozen=True)
class Settings:
    """A time limit left as None is the thesis's, scaled to the length of the run."""

    concentrated_seconds: float | None = _limit("concentrated_seconds", "EMCA_Concentrated")
    concentrated_gap: float | None = _setting(
        None, float, "gap that ends its rounds (0.03 before a later stage in a short run)", False
    )
    neighbour_seconds: float | None = _limit("neighbour_seconds", "one neighbour")
    vlsn_seconds: float | None = _limit("vlsn_seconds", "one VLSN step")
    area_seconds: float | None = _limit(
        "area_seconds", "one sub-area", f"; {THESIS_AREA_SECONDS['C']} in 2 h"
    )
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
    plans_first: bool | None = _setting(
        None, bool, "the tree seeks plans before proofs (as screen, over 100 sites and under 1 h)"
    )

    def is_on(self, addition: Literal["retry", "warm_start", "fallback"]) -> bool:
        """Return whether an addition to the thesis is on. Unless it is set, it follows `screen`."""
        given = getattr(self, addition)
        return self.screen if given is None else given

    def puts_plans_first(self, sites: int, run_seconds: float) -> bool:
        """Return whether the tree does. A run of the thesis's length has time for proofs."""
        if self.plans_first is not None:
            return self.plans_first
        return self.screen and sites > _MANY_SITES and run_seconds < THESIS_RUN_SECONDS["A"]

    def limit(self, name: LimitName, run_seconds: float) -> float:
        """Return the user's limit, or the thesis's, shrunk for a run of less than its hour."""
        if (given := getattr(self, name)) is not None:
            return given
        if name == "area_seconds" and run_seconds >= THESIS_RUN_SECONDS["C"]:
            return THESIS_AREA_SECONDS["C"]
        share = min(1.0, run_seconds / THESIS_RUN_SECONDS["A"])
        return max(LEAST_SECONDS[name], _USUAL_SECONDS[name] * share)

    def gap(self, run_seconds: float) -> float:
        """Return the user's `concentrated_gap`, or ours where the thesis's limit is shrunk."""
        if self.concentrated_gap is not None:
            return self.concentrated_gap
        is_shrunk = self.concentrated_seconds is None and run_seconds < THESIS_RUN_SECONDS["A"]
        return _CONCENTRATED_GAP if is_shrunk and self.screen else 0.0

    def improving_cost(self, cost: float) -> float:
        """Return the right side of (18): the most that a better plan may cost."""
        theta = self.theta or min(_THETA, _MOST_THETA * abs(cost)) or _THETA
        return cost - max(theta, 2 * cost_tolerance(cost))

    def site_limits(self, around: Neighbourhood, sites: int) -> Neighbourhood:
        """Return the neighbourhood with (14) and (15), where by default N = N' = `sites`."""
        return around._replace(
            sites_out=sites if self.sites_out is None else self.sites_out,
            sites_in=sites if self.sites_in is None else self.sites_in,
        )

    def device_limits(self, plan: Plan) -> Neighbourhood:
        """Return (16) and (17). By Section 6.2.3, M = M' = half the stations by default."""
        half = max(1, len(plan.sites) // 2)
        return Neighbourhood(
            plan,
            devices_out=half if self.devices_out is None else self.devices_out,
            devices_in=half if self.devices_in is None else self.devices_in,
        )

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> "Settings":
        """Return the settings from values or from their text."""
        known = {setting.name: setting.metadata for setting in fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in known:
                raise InputError(f"there is no setting {name!r}; choose from {', '.join(known)}")
            if value is not None:
                values[name] = _convert(name, value, known[name]["kind"], known[name]["positive"])
        require_within("individuals in a population", values.get("population", 0))
        return cls(**values)

    def updated(self, given: Mapping[str, object]) -> "Settings":
        parsed = Settings.parse(given)
        return replace(self, **{name: getattr(parsed, name) for name in given})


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
        noun = "whole number" if kind is int else "number"
        wanted = f"a {noun} {'above' if positive else 'from'} 0"
        raise InputError(f"the setting {name} must be {wanted}, not {value!r}")
    return number
