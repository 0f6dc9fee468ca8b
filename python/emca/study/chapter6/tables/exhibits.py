"""From a study's rows to the tables and figures that were asked for."""

from collections.abc import Callable, Iterator, Mapping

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
    """Yield the chosen tables and figures. Those with no runs are named in one last table."""
    absent = []
    for name, exhibit in chosen.items():
        if name not in ("claims", "offset"):
            items = list(_items(name, exhibit, profile, ours, plan_of))
            if not items:
                absent.append([caption(name)])
            yield from items
    if absent:
        yield Table("not-run", "Not run", ["These lack their runs"], absent)


def _items(
    name: str, exhibit: Exhibit, profile: Profile, ours: Outcomes, plan_of: PlanOf
) -> Iterator[Table | Picture]:
    title = caption(name)
    names = profile.instances_of(exhibit)
    if exhibit.group is None:
        yield _of_the_inputs(name, profile)
        return
    ran = [set(names).intersection(ours.of(method).index) for method in exhibit.methods]
    whole = [one for one in names if all(one in done for done in ran)]
    if profile.shows_best_known(exhibit):
        if names:
            yield result_tables.best_known_table(name, names)
    elif name.startswith("table"):
        if any(ran):
            yield result_tables.results_table(name, ours, names)
            yield result_tables.beside_the_thesis(name, ours, names)
    elif not whole:
        return
    elif exhibit is MODULATION:
        yield summaries.modulation(ours, whole)
    elif exhibit.instance:
        solution = plan_of(exhibit.instance, exhibit.methods[0]) if exhibit.methods else None
        yield Picture(name, title, plot(generate(exhibit.instance), solution))
    else:
        chart = charts.times if name in ("figure-6.11", "figure-6.13") else charts.against_solver
        yield Picture(
            name, title, chart(ours, exhibit.methods, whole, profile.seconds[exhibit.group])
        )


def _of_the_inputs(name: str, profile: Profile) -> Table | Picture:
    if name == "table-6.1":
        return input_tables.instances_table(profile, generate)
    if name == "figure-6.2":
        return Picture(name, caption(name), charts.traffic_profile())
    return input_tables.slots_table() if name == "table-6.2" else input_tables.devices_table()
