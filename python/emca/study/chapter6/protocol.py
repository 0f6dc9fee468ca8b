"""Which runs the chosen exhibits need, in what order, and with what settings."""

from collections.abc import Iterator, Mapping, Sized
from dataclasses import replace
from functools import cache
from itertools import filterfalse
from zlib import crc32

from emca.generator.build import generate
from emca.generator.names import parse_name
from emca.problem.instance import Instance
from emca.study.chapter6 import conclusion
from emca.study.chapter6.catalogue import (
    FULL_POWER,
    HC_TO_THE_LIMIT,
    MODULATION,
    Exhibit,
)
from emca.study.chapter6.claims import explanations
from emca.study.chapter6.claims.register import CLAIMS
from emca.study.chapter6.profiles import PROFILES, Draw, Profile
from emca.study.run import Run
from emca.subproblems.settings import (
    LEAST_SECONDS,
    THESIS_AREA_SECONDS,
    THESIS_RUN_SECONDS,
    THESIS_STEP_SECONDS,
)

Runs = dict[tuple[Draw, str, str], Run]  # by draw, instance and method
# Seconds, by group. HiGHS's presolve can outlast a shorter limit, and leave no plan or bound.
_HIGHS_PRESOLVES_FROM = {"A": 90, "B": 3600, "C": 7200}


def planned(chosen: Mapping[str, Exhibit], profile: Profile, engine: str = "auto") -> Runs:
    instance = cache(generate)
    pairs = needed(chosen, profile)
    keys = [(draw, name, method) for draw in profile.draws for name, method in pairs]
    if profile.is_sensitivity:
        keys.sort(key=lambda key: key[2] != "exact")  # the optima alone give the offsets
    return {
        (draw, name, method): thesis_run(
            instance(name, draw.preset, draw.seed), method, profile, engine
        )
        for draw, name, method in keys
    }


def needed(chosen: Mapping[str, Exhibit], profile: Profile) -> list[tuple[str, str]]:
    """Return each (instance, method) once, with its builder.

    Groups come one after another, and within a group one instance of every size before a second
    of any. So a study that is cut short can still give verdicts.
    """
    pairs = dict.fromkeys(
        (name, stages)
        for name, method in _shown(chosen, profile)
        for stages in (method.partition("+")[0], method)
    )

    def turn(pair: tuple[str, str]) -> tuple[object, ...]:
        name = parse_name(pair[0])
        method = pair[1]
        if profile.purpose != "tables":
            # Shuffled, so that no method always has the same neighbour on the other core.
            return name.group, name.number, *name, crc32(" ".join(pair).encode())
        feeds_no_claim = method in MODULATION.methods or (method == "milp" and profile.on_tree)
        return name.group, feeds_no_claim, name.number, name.sites, name.traffic_points

    return sorted(pairs, key=turn)


def is_complete(name: str, runs: Sized) -> bool:
    """Whether these are all of a profile's runs. The protocol allows no verdict from a part."""
    return len(runs) == len(needed(PROFILES[name].exhibits, PROFILES[name]))


def _shown(chosen: Mapping[str, Exhibit], profile: Profile) -> Iterator[tuple[str, str]]:
    for exhibit in filterfalse(profile.shows_best_known, chosen.values()):
        is_relative = exhibit.instance is None and exhibit is not MODULATION
        methods = exhibit.methods
        if is_relative and not profile.on_tree:
            methods = ("milp", *methods)
        yield from ((name, method) for name in profile.instances_of(exhibit) for method in methods)
    everything = [name for names in profile.instances.values() for name in names]
    if profile.has_own_instances:
        yield from ((name, "exact") for name in everything if parse_name(name).group != "C")
    if profile.purpose == "exploration":
        yield from ((name, method) for name in everything for method in explanations.METHODS)
    if profile.purpose == "conclusion":
        yield from ((name, method) for name in everything for method in conclusion.METHODS)
    for claim in CLAIMS if "claims" in chosen else ():
        if not (claim.needs_solver and profile.on_tree):
            names = (name for name in everything if name.startswith(claim.sizes))
            yield from ((name, method) for name in names for method in claim.methods)


def thesis_run(instance: Instance, method: str, profile: Profile, engine: str = "auto") -> Run:
    """Return a method's run. As in the thesis, a search goes on from its builder's solution."""
    group = parse_name(instance.name).group
    limit = profile.seconds[group]
    run = Run(instance, method, limit, profile.solver, engine, settings=profile.settings)
    if method == FULL_POWER:
        return replace(run, method="exact", power_modulation=False, label=method)
    builder, _, improver = method.partition("+")
    if improver:
        run = replace(run, method=improver, after=thesis_run(instance, builder, profile, engine))
    if profile.is_as_published:
        run = _as_published(run, group)
    elif not profile.on_tree:
        run = _with_floors(run, group)
    if method == HC_TO_THE_LIMIT:
        settings = {**run.settings, "concentrated_seconds": limit}
        return replace(run, method="hc", settings=settings, label=method)
    return run


def _as_published(run: Run, group: str) -> Run:
    factor = run.time_limit / THESIS_RUN_SECONDS[group]
    limits = THESIS_STEP_SECONDS | {"area_seconds": THESIS_AREA_SECONDS[group]}
    scaled = {name: float(f"{factor * seconds:.6g}") for name, seconds in limits.items()}
    return replace(run, settings={**scaled, "screen": False})


def _with_floors(run: Run, group: str) -> Run:
    """Return the run with limits that shrink with its own, but still let an open solver finish."""
    limit = run.time_limit
    factor = min(1, limit / THESIS_RUN_SECONDS[group])

    def scaled(name: str) -> dict[str, float]:
        return {name: round(max(LEAST_SECONDS[name], factor * THESIS_STEP_SECONDS[name]), 1)}

    if run.after:
        return replace(run, settings=scaled("neighbour_seconds") | scaled("vlsn_seconds"))
    is_highs_alone = run.method == "milp" and run.solver.lower() == "highs"
    if is_highs_alone and limit < _HIGHS_PRESOLVES_FROM[group]:
        return replace(run, solver_options={"presolve": "off"})
    if run.method not in ("hc", "geo", "geo-overlap"):
        return run
    settings = scaled("concentrated_seconds")
    if factor < 1:
        return replace(run, time_limit=limit / 2, settings=settings)
    return replace(run, settings=settings | {"area_seconds": THESIS_AREA_SECONDS[group]})
