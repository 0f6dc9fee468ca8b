"""The instances, limits and protocol that a reproduction can be run under."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal, NamedTuple

from emca.engines.solvers import TREE
from emca.errors import InputError
from emca.generator.names import SIZES, THESIS_NAMES, parse_name
from emca.pipeline.supervision import require_valid_limits
from emca.study.chapter6.catalogue import (
    EXHIBITS,
    MODULATION,
    TABLES,
    Exhibit,
    choose,
)
from emca.subproblems.settings import THESIS_RUN_SECONDS


class Draw(NamedTuple):
    """Which instances the thesis's names stand for."""

    name: str = ""
    title: str = ""
    preset: str | None = None
    seed: int = 0


@dataclass(frozen=True)
class Profile:
    instances: dict[str, Sequence[str]]  # by group
    seconds: dict[str, float]  # of one run, by group
    solver: str = "highs"
    is_as_published: bool = False  # whole models, and the thesis's limits times one factor
    draws: tuple[Draw, ...] = (Draw(),)
    purpose: Literal["tables", "confirmation", "exploration", "conclusion"] = "tables"
    settings: Mapping[str, object] = field(default_factory=dict)

    @property
    def on_tree(self) -> bool:
        return self.solver.lower() == TREE

    @property
    def is_sensitivity(self) -> bool:
        return self.draws != (Draw(),)

    @property
    def has_own_instances(self) -> bool:
        """Whether its instances are not those of the numbered tables, and have no known optima."""
        return self.is_sensitivity or self.purpose != "tables"

    @property
    def exhibits(self) -> dict[str, Exhibit]:
        """The exhibits that it gives by default.

        Modulation needs `exact`, which the thesis lacks.
        """
        if self.purpose != "tables":
            return choose(["claims"]) if self.purpose == "confirmation" else {}
        if self.is_sensitivity:
            return choose(["claims", "offset"])
        return {
            k: e for k, e in EXHIBITS.items() if e is not MODULATION or not self.is_as_published
        }

    def shows_best_known(self, exhibit: Exhibit) -> bool:
        """Whether best known costs replace the tree's, which in Group C vary with the machine."""
        return self.on_tree and exhibit is TABLES["6.26"]

    def instances_of(self, exhibit: Exhibit) -> list[str]:
        if exhibit.group not in self.instances:
            return []
        if exhibit.instance:
            return [exhibit.instance]
        sizes = SIZES[exhibit.group][exhibit.sizes]
        return [name for name in self.instances[exhibit.group] if name.startswith(sizes)]

    def narrowed(self, groups: Sequence[str] | None, per_size: int | None) -> "Profile":
        """Return the profile with some groups alone, and the first few instances of each size."""
        for group in groups or ():
            if group.upper() not in self.instances:
                known = ", ".join(self.instances)
                raise InputError(f"this profile has no group {group!r}; choose from {known}")
        if per_size is not None and (not isinstance(per_size, int) or per_size < 1):
            raise InputError(f"the instances of each size must number at least 1, not {per_size}")
        wanted = [group.upper() for group in groups or self.instances]
        instances: dict[str, Sequence[str]] = {
            group: [
                name
                for _, size in groupby(names, lambda name: parse_name(name)[:3])
                for name in list(size)[:per_size]
            ]
            for group, names in self.instances.items()
            if group in wanted
        }
        return replace(self, instances=instances)


def _times(factor: float) -> dict[str, float]:
    return {group: round(factor * seconds, 6) for group, seconds in THESIS_RUN_SECONDS.items()}


def _numbered(sizes: Sequence[str], first: int, count: int) -> list[str]:
    return [f"{size}_{number}" for size in sizes for number in range(first, first + count)]


_AS_PRINTED = {"retry": False, "fallback": False}
_ALL: dict[str, Sequence[str]] = dict(THESIS_NAMES)
_TREE_SECONDS = dict.fromkeys(SIZES, 3600.0)
_SPREAD_OVER_B = [
    f"{size}_121"
    for size in ("20_10", "30_15", "30_20", "40_10", "40_15", "40_20", "60_15", "60_20")
]
PROFILES = {
    "quick": Profile(
        {
            "A": ("40_30_400_1", "50_50_625_1"),
            "B": ("20_10_121_1", "50_10_121_1"),
            "C": ("80_220_1296",),
        },
        {"A": 14, "B": 20, "C": 40},
    ),
    "standard": Profile(
        {"A": THESIS_NAMES["A"][::2], "B": THESIS_NAMES["B"][::5], "C": THESIS_NAMES["C"]},
        {"A": 90, "B": 90, "C": 180},
    ),
    "thesis": Profile(_ALL, _times(1)),
    "tree": Profile(_ALL, _TREE_SECONDS, TREE),
    "original": Profile(_ALL, _times(1), is_as_published=True),
    "sensitivity": Profile(
        {"A": THESIS_NAMES["A"]},
        _TREE_SECONDS,
        TREE,
        draws=(Draw("omega", "Ω = 0.3", "A-omega"), Draw("second", "Second draw", "A", seed=1)),
    ),
    # docs/protocol.md fixes these three.
    "fresh": Profile(
        {
            "A": _numbered(SIZES["A"], 1001, 60),
            "B": _numbered(SIZES["B"], 1001, 10),
            "C": _numbered(SIZES["C"][2:], 1001, 4),
        },
        _TREE_SECONDS,
        TREE,
        purpose="confirmation",
        settings=_AS_PRINTED,
    ),
    "limits": Profile(
        {"A": _numbered(SIZES["A"], 2001, 8)},
        _TREE_SECONDS,
        TREE,
        purpose="exploration",
        settings=_AS_PRINTED,
    ),
    "scaled": Profile(
        {"A": _numbered(SIZES["A"], 4001, 2), "B": _numbered(_SPREAD_OVER_B, 4001, 1)},
        _times(1 / 6),
        "cpsat",
        is_as_published=True,
        purpose="conclusion",
    ),
}


def profile_named(name: str, solver: str | None = None, time_limit: float | None = None) -> Profile:
    if name not in PROFILES:
        raise InputError(f"there is no profile {name!r}; choose {', '.join(PROFILES)}")
    usual = PROFILES[name]
    profile = replace(usual, solver=usual.solver if solver is None else solver)
    if usual.on_tree and not profile.on_tree:
        raise InputError(f"the profile {name} runs on the tree; for {solver}, choose another")
    if usual.is_as_published and profile.on_tree:
        raise InputError(
            f"the profile {name} needs a MILP solver; the tree has a profile of its own"
        )
    if time_limit is None:
        return profile
    require_valid_limits(time_limit, None, 0)
    if profile.purpose != "tables":
        raise InputError(f"the protocol fixes the limits of the profile {name}")
    if profile.is_as_published:
        return replace(profile, seconds=_times(time_limit / THESIS_RUN_SECONDS["A"]))
    return replace(profile, seconds=dict.fromkeys(SIZES, time_limit))
