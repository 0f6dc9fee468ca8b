"""From a study's rows to the tables and figures that were asked for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from emca.generator.build import generate
from emca.plots.maps import plot
from emca.problem.solution import Solution
from emca.study.chapter6.catalogue import MODULATION, Exhibit, caption
from emca.study.chapter6.outcomes import Outcomes
from emca.study.chapter6.profiles import Profile
from emca.study.chapter6.tables import charts, input_tables, result_tables, summaries
from emca.study.report import Picture, Table

PlanOf = Callable[[str, str], Solution | None]  # by instance and method


def thesis_exhibits(
    chosen: Mapping[str, Exhibit], profile: Profile, ours: Outcomes, plan_of: PlanOf
) -> Iterator[Table | Picture]:
    """Yield the chosen tables and figures. Those that cannot be shown are named in a last table."""
    ours = replace(ours, solver_is_reference=profile.is_as_published)
    absent = []
    for name, exhibit in chosen.items():
        if profile.on_tree and is_chart(name, exhibit):
            absent.append([caption(name), "The tree cannot be beaten, and nears no time limit"])
        elif name not in ("claims", "offset"):
            items = list(_items(name, exhibit, profile, ours, plan_of))
            if not items:
                absent.append([caption(name), "It lacks its runs"])
            yield from items
    if absent:
        yield Table("not-run", "Left out", ["Table or figure", "Why"], absent)


def is_chart(name: str, exhibit: Exhibit) -> bool:
    """Whether it is a figure that counts wins over the solver, or runs by their time."""
    return name.startswith("figure") and bool(exhibit.methods) and not exhibit.instance


def _items(
    name: str, exhibit: Exhibit, profile: Profile, ours: Outcomes, plan_of: PlanOf
) -> Iterator[Table | Picture]:
    title = caption(name)
    names = [one for one in profile.instances_of(exhibit) if one not in ours.infeasible]
    if exhibit.group is None:
        yield _of_the_inputs(name, profile)
        return
    # A method with no run gets no column or bar. The last one is what the exhibit is about.
    ran = {m: done for m in exhibit.methods if (done := {*names} & {*ours.of(m).index})}
    whole = [one for one in names if all(one in done for done in ran.values())]
    if profile.shows_best_known(exhibit):
        if names:
            yield result_tables.best_known_table(name, names)
    elif exhibit.methods and exhibit.methods[-1] not in ran:
        return
    elif name.startswith("table"):
        yield from result_tables.tables(name, list(ran), ours, names)
    elif not whole:
        return
    elif exhibit is MODULATION:
        yield summaries.modulation(ours, whole)
    elif exhibit.instance:
        solution = plan_of(exhibit.instance, exhibit.methods[0]) if exhibit.methods else None
        yield Picture(name, title, plot(generate(exhibit.instance), solution))
    else:
        chart = charts.times if name in ("figure-6.11", "figure-6.13") else charts.against_solver
        if ours.solver_is_reference:
            whole = [one for one in whole if one in ours.of("milp").index]
        if not whole:
            return
        figure = chart(ours, list(ran), whole, profile.seconds[exhibit.group])
        note = result_tables.reference(ours, whole)
        if lacking := [method for method in exhibit.methods if method not in ran]:
            note += f" Not run: {', '.join(lacking)}."
        if len(whole) < len(names):
            note += f" Only {len(whole)} of its {len(names)} instances have their runs."
        yield Picture(name, title, figure, note)


def _of_the_inputs(name: str, profile: Profile) -> Table | Picture:
    if name == "table-6.1":
        return input_tables.instances_table(profile, generate)
    if name == "figure-6.2":
        return Picture(name, caption(name), charts.traffic_profile())
    return input_tables.slots_table() if name == "table-6.2" else input_tables.devices_table()
