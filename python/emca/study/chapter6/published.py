"""What the stored runs show: the report of `--published`, and the tables of the manual."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from emca.errors import InputError
from emca.saving import PathLike
from emca.study.chapter6 import explanations, stored, summaries, verdict_tables
from emca.study.chapter6.catalogue import Exhibit
from emca.study.chapter6.exhibits import INTRODUCTION, thesis_exhibits
from emca.study.chapter6.forest import lead_figure
from emca.study.chapter6.outcomes import Outcomes, ours, thesis
from emca.study.chapter6.profiles import PROFILES, Draw, Profile
from emca.study.chapter6.protocol import needed
from emca.study.chapter6.verdict_tables import FRESH, THESIS_TABLES, Sources
from emca.study.chapter6.verdicts import judge_all
from emca.study.report import Picture, Table, write_csv, write_report

_TITLES = {"tree": "On the tree", "scaled": "As published, scaled"}
_GENERATED = re.compile(r"(<!-- generated: ([a-z-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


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
        """The last is the one to go by."""
        own = {_TITLES["tree"]: self.outcomes["tree"]}
        if fresh := self.complete("fresh"):
            own[FRESH] = fresh
        return {title: judge_all(one) for title, one in {THESIS_TABLES: thesis(), **own}.items()}

    def complete(self, name: str) -> Outcomes | None:
        """The protocol allows no verdict from a part of its runs."""
        profile, frame = PROFILES[name], self.frames[name]
        is_complete = len(frame) == len(needed(profile.exhibits, profile))
        return by_draw(frame, profile)[Draw()] if is_complete else None

    @cached_property
    def explanations(self) -> list[Table | Picture]:
        outcomes = self.complete("limits")
        return explanations.exhibits(outcomes) if outcomes else []

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those that the manual repeats, by name."""
        redrawn = {draw.title: judge_all(outcomes) for draw, outcomes in self.draws.items()}
        tables = (
            self._runs(),
            verdict_tables.tally(self.sources),
            verdict_tables.verdicts(self.sources),
            verdict_tables.sensitivity({"Preset A": self.sources[_TITLES["tree"]], **redrawn}),
            summaries.offsets(self.draws),
            *map(self._effort, _TITLES),
            verdict_tables.register(),
        )
        return {table.name: table for table in tables}

    def rewritten(self, page: str) -> str:
        """A Markdown page with its generated tables made anew."""

        def block(match: re.Match[str]) -> str:
            without_title = self.tables[match[2]].markdown().split("\n", 1)[1]
            return f"{match[1]}{without_title}\n{match[3]}"

        return _GENERATED.sub(block, page)

    def write(self, folder: PathLike, chosen: Mapping[str, Exhibit], name: str) -> pd.DataFrame:
        """The report, with the thesis's tables and figures from one profile's runs."""
        if name not in _TITLES:
            raise InputError(f"the published tables are of the profiles {' and '.join(_TITLES)}")
        frame = self.frames[name]
        profile = replace(PROFILES[name], seconds=PROFILES[name].seconds | stored.limits(frame))
        paragraphs = [
            INTRODUCTION,
            "Nothing was solved for this report: it is built from the runs that come with emca. "
            f"The numbered tables and figures show those of the profile {name}.",
        ]

        def items() -> Iterator[Table | Picture]:
            yield lead_figure(self.sources)
            yield from self.tables.values()
            yield from self.explanations
            yield from verdict_tables.evidence(self.sources)
            yield from thesis_exhibits(
                chosen, profile, self.outcomes[name], lambda one, _: stored.plan(name, one)
            )
            if len(frame):
                yield summaries.remarks(frame)

        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make this folder: {error.strerror}", folder) from None
        write_report(folder, "Chapter 6, reproduced", paragraphs, frame, items())
        findings = verdict_tables.findings_frame(list(self.sources.values())[-1])
        write_csv(Path(folder, "findings.csv"), findings)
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
