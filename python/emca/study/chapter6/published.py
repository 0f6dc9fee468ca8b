"""What the stored runs show: the report of `--published`, and the figures of the manual."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import pandas as pd

from emca.errors import InputError
from emca.saving import PathLike
from emca.study.chapter6 import chapter_report, stored
from emca.study.chapter6.catalogue import Exhibit
from emca.study.chapter6.claims import explanations, verdict_tables
from emca.study.chapter6.claims.method_figure import method_figure
from emca.study.chapter6.claims.verdict_tables import FRESH, Sources
from emca.study.chapter6.claims.verdicts import judge_all
from emca.study.chapter6.outcomes import Outcomes, ours
from emca.study.chapter6.profiles import PROFILES, Draw, Profile
from emca.study.chapter6.protocol import is_complete, needed
from emca.study.chapter6.tables import summaries
from emca.study.chapter6.tables.exhibits import thesis_exhibits
from emca.study.report import Picture, Table
from emca.study.store import require_fit_for_study

_TITLES = {"tree": "On the tree", "scaled": "As published, scaled"}


def by_draw(frame: pd.DataFrame, profile: Profile) -> dict[Draw, Outcomes]:
    kind = profile.on_tree, profile.purpose == "confirmation"
    return {
        draw: ours(frame[frame.draw == draw.name] if "draw" in frame else frame, *kind)
        for draw in profile.draws
    }


class Published:
    def __init__(self) -> None:
        self.frames = {name: stored.read(name) for name in stored.STORED_PROFILES}
        self.outcomes = {name: ours(self.frames[name], PROFILES[name].on_tree) for name in _TITLES}
        self.draws = by_draw(self.frames["sensitivity"], PROFILES["sensitivity"])

    @cached_property
    def sources(self) -> Sources:
        """The findings from each source of runs. The last is the one to go by."""
        outcomes = {_TITLES["tree"]: self.outcomes["tree"]}
        if self.fresh:
            outcomes[FRESH] = self.fresh
        return chapter_report.judged(outcomes)

    @cached_property
    def fresh(self) -> Outcomes | None:
        """The confirmatory study, if all its runs are there."""
        frame = self.frames["fresh"]
        return by_draw(frame, PROFILES["fresh"])[Draw()] if is_complete("fresh", frame) else None

    def overview(self) -> Iterator[Table | Picture]:
        """Yield all that is no numbered table or figure of the thesis."""
        yield from chapter_report.verdicts(self.sources)
        if self.fresh:
            yield method_figure(self.fresh)
        yield from explanations.exhibits(ours(self.frames["limits"], on_tree=True))
        redrawn = {draw.title: judge_all(outcomes) for draw, outcomes in self.draws.items()}
        yield verdict_tables.sensitivity({"Preset A": self.sources[_TITLES["tree"]], **redrawn})
        yield from (summaries.offsets(self.draws), *map(self._effort, _TITLES), self._runs())
        yield from chapter_report.evidence(self.sources)

    def write(self, folder: PathLike, chosen: Mapping[str, Exhibit], name: str) -> pd.DataFrame:
        """Write the report, with the numbered exhibits from one profile; return its runs."""
        if name not in _TITLES:
            raise InputError(f"the published tables are of the profiles {' and '.join(_TITLES)}")
        frame = self.frames[name]
        profile = replace(PROFILES[name], seconds=PROFILES[name].seconds | stored.limits(frame))
        paragraphs = [
            chapter_report.INTRODUCTION,
            "Nothing was solved for this report: it is built from the runs that come with emca. "
            f"The numbered tables and figures show those of the profile {name}.",
        ]

        def items() -> Iterator[Table | Picture]:
            yield from self.overview()
            yield from thesis_exhibits(
                chosen, profile, self.outcomes[name], lambda one, _: stored.plan(name, one)
            )

        require_fit_for_study(folder)
        findings = list(self.sources.values())[-1]
        chapter_report.write(folder, paragraphs, frame, items(), findings)
        return frame

    def _effort(self, name: str) -> Table:
        table = summaries.effort(self.outcomes[name])
        return replace(table, name=f"effort-{name}", title=f"{table.title} ({_TITLES[name]})")

    def _runs(self) -> Table:
        rows = []
        for name, frame in self.frames.items():
            profile = PROFILES[name]
            wanted = [instance for instance, _ in needed(profile.exhibits, profile)] * len(
                profile.draws
            )
            counts = [
                f"{frame.instance.isin(names).sum()} of {sum(one in names for one in wanted)}"
                if (names := profile.instances.get(group))
                else ""
                for group in "ABC"
            ]
            solver = ", ".join(frame.solver.unique()) if len(frame) else ""
            limits = ", ".join(dict.fromkeys(f"{s:g}" for s in stored.limits(frame).values()))
            rows.append([name, *counts, solver, limits])
        header = "Profile", "Runs in A", "In B", "In C", "Solver", "Limit [s]"
        return Table("runs", "The stored runs", header, rows)
