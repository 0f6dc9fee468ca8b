"""`reproduce`: the runs behind the chosen tables and figures, and the report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import pandas as pd

from emca.engines.engine import Engine
from emca.engines.solvers import SolverSpec
from emca.errors import InputError
from emca.formats.brackets import as_list
from emca.generator.names import parse_name
from emca.modelling.user_model import UserModel
from emca.pipeline.supervision import RunOptions
from emca.problem.solution import Solution
from emca.saving import PathLike
from emca.study.chapter6 import catalogue, chapter_report, stored
from emca.study.chapter6.catalogue import WITH_SOLVER, Exhibit
from emca.study.chapter6.claims import explanations, verdict_tables, wording
from emca.study.chapter6.claims.forest import lead_figure
from emca.study.chapter6.claims.method_figure import method_figure
from emca.study.chapter6.claims.verdict_tables import Sources
from emca.study.chapter6.outcomes import Outcomes
from emca.study.chapter6.profiles import Draw, Profile, profile_named
from emca.study.chapter6.protocol import Runs, is_complete, planned
from emca.study.chapter6.published import Published, by_draw
from emca.study.chapter6.tables import summaries
from emca.study.chapter6.tables.exhibits import thesis_exhibits
from emca.study.report import Picture, Table, describe_machines
from emca.study.runner import Results, require_some_success, run_all
from emca.study.store import require_fit_for_study

_THESE = "These runs"


def reproduce(
    folder: PathLike,
    exhibits: Sequence[str] = (),
    *,
    profile: str | None = None,
    solver: str | None = None,
    engine: str = "auto",
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    groups: Sequence[str] | None = None,
    per_size: int | None = None,
    published: bool = False,
) -> pd.DataFrame:
    """Regenerate the tables and figures of the thesis's Chapter 6, or go on with that.

    Parameters
    ----------
    folder : str or path
        It gets the runs and the report.
    exhibits : list of str
        Tables such as "6.4" and figures such as "fig6.4"; all of them by default.
    profile : str, optional
        The instances, solver and limits. The default is "quick", or "tree" with `published`.
    solver : str, optional
        In the place of the profile's.
    engine : {"auto", "ampl", "embedded"}
        As in `emca.solve`.
    time_limit : float, optional
        The seconds of each run, in the place of the profile's.
    jobs : int, optional
        The cores to keep busy; all of them by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster.
    groups : list of str, optional
        Only these of the groups "A", "B" and "C".
    per_size : int, optional
        Only the first few instances of each size.
    published : bool
        Solve nothing, and report the runs that are stored with emca.

    Returns
    -------
    pandas.DataFrame
        A row for each run.

    Raises
    ------
    InputError
        If an argument is wrong.
    EmcaError
        If no run worked.
    """
    exhibits = as_list(exhibits or ())
    groups = groups and as_list(groups)
    chosen = catalogue.choose(exhibits)
    if published:
        if engine != "auto" or any(
            given is not None for given in (solver, time_limit, scheduler, groups, per_size)
        ):
            raise InputError(
                "the published runs are read as they are: name no solver, engine, time limit, "
                "scheduler, group or number of instances"
            )
        return Published().write(folder, chosen, profile or "tree")
    if edited := UserModel.in_use(None):
        raise InputError(
            "it has been edited, and Chapter 6 is about the thesis's model", edited.source.name
        )
    name = "quick" if profile is None else profile
    scale = profile_named(name, solver, time_limit).narrowed(groups, per_size)
    if exhibits and scale.has_own_instances and not chosen.keys() <= scale.exhibits.keys():
        offered = " and ".join(scale.exhibits) or "its own tables"
        raise InputError(f"the profile {name} gives {offered}, so name no numbered table")
    chosen = chosen if exhibits else scale.exhibits
    if not RunOptions(SolverSpec.parse(scale.solver), engine).solver.is_tree:
        with Engine(engine, scale.solver) as probe:
            if probe.may_refuse and scheduler is None:
                probe.choose()
    require_fit_for_study(folder)
    runs = planned(chosen, scale, engine)
    results: Results = {}

    def report() -> pd.DataFrame:
        ended = {key: run for key, run in runs.items() if run.key in results}
        frame = stored.rows_of(ended, results, scale)
        draws = by_draw(frame, scale)
        is_confirmed = scale.purpose == "confirmation" and is_complete("fresh", frame)
        judged = []
        if ended and (scale.purpose == "tables" or is_confirmed):
            judged = [chapter_report.judged({d.title or _THESE: o}) for d, o in draws.items()]
        paragraphs = [_conditions(name, scale, runs) + describe_machines(results)]
        findings = judged[0][_THESE] if is_confirmed else None
        if findings:
            paragraphs[:0] = wording.summary(findings, "They rest on these runs, on the tree.")
        items = _items(chosen, scale, draws, judged, ended, results)
        if scale.purpose == "conclusion":
            opening, conclusion = chapter_report.main_conclusion(frame)
            paragraphs[:0] = opening
            numbered = thesis_exhibits(WITH_SOLVER, scale, draws[Draw()], lambda *_: None)
            items = chain(conclusion, numbered)
        if len(ended) < len(runs):
            paragraphs.insert(0, f"The study was interrupted after {len(ended)} of its runs.")
        chapter_report.write(folder, paragraphs, frame, items, findings)
        return frame

    try:
        run_all(runs.values(), folder, jobs, scheduler, results)
        crashed = [key for key, record in results.items() if record.has_crashed]
        if crashed and scale.purpose in ("confirmation", "conclusion"):
            # By the protocols, only a second crash counts in a verdict.
            for key in crashed:
                del results[key]
            run_all(runs.values(), folder, jobs, scheduler, results)
    except KeyboardInterrupt:
        if results:
            report()
        raise
    frame = report()
    require_some_success(results.values(), folder)
    return frame


def _conditions(name: str, profile: Profile, runs: Runs) -> str:
    limits = ", ".join(f"{profile.seconds[g]:g} s in Group {g}" for g in profile.instances)
    text = f"Profile {name}: {len(runs)} runs with {profile.solver} on one thread, "
    text += f"limited to {limits}. "
    if profile.is_as_published:
        text += "The solver had the thesis's models whole, and all limits are in its proportions. "
    if profile.purpose == "confirmation":
        text += "The protocol gives verdicts only when all of the profile's runs are there. "
    unpresolved = (instance for (_, instance, _), run in runs.items() if run.solver_options)
    if groups := {f"Group {parse_name(instance).group}" for instance in unpresolved}:
        text += f"The solver alone had no presolve in: {', '.join(sorted(groups))}. "
    return text


def _items(
    chosen: Mapping[str, Exhibit],
    profile: Profile,
    draws: Mapping[Draw, Outcomes],
    judged: Sequence[Sources],
    runs: Runs,
    results: Results,
) -> Iterator[Table | Picture]:
    def plan_of(instance: str, method: str) -> Solution | None:
        run = runs.get((Draw(), instance, method))
        return results[run.key].solution if run else None

    if runs and profile.purpose == "exploration":
        yield from explanations.exhibits(draws[Draw()])
    for n, sources in enumerate(judged, 1):
        for item in (verdict_tables.verdicts(sources, {}), lead_figure(sources)):
            yield item if n == 1 else replace(item, name=f"{item.name}-{n}")
    if judged and profile.purpose == "confirmation":
        yield method_figure(draws[Draw()])
    if "offset" in chosen or profile.is_sensitivity:
        yield summaries.offsets(draws if profile.is_sensitivity else {})
    if not profile.has_own_instances:
        if runs:
            yield summaries.effort(draws[Draw()])
        yield from thesis_exhibits(chosen, profile, draws[Draw()], plan_of)
