"""What the stored runs show: the report of `--published`, and the figures of the manual."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain

import pandas as pd

from emca.errors import InputError
from emca.saving import PathLike
from emca.study.chapter6 import chapter_report, stored
from emca.study.chapter6.catalogue import WITH_SOLVER, Exhibit
from emca.study.chapter6.claims import explanations, verdict_tables, wording
from emca.study.chapter6.claims.forest import lead_figure
from emca.study.chapter6.claims.method_figure import method_figure
from emca.study.chapter6.claims.verdict_tables import FRESH, Sources
from emca.study.chapter6.claims.verdicts import judge_all
from emca.study.chapter6.outcomes import Outcomes, ours
from emca.study.chapter6.profiles import PROFILES, Draw, Profile
from emca.study.chapter6.protocol import is_complete, needed
from emca.study.chapter6.tables import summaries
from emca.study.chapter6.tables.exhibits import thesis_exhibits
from emca.study.report import Heading, Item, Picture, Table
from emca.study.store import require_fit_for_study

_NUMBERED = "tree", "scaled"  # the profiles that give numbered tables
_PILOT = "Regenerated instances"
_SOLVER_ALONE = "table-6.4", "table-6.5", "figure"  # these replace the tree's


def by_draw(frame: pd.DataFrame, profile: Profile) -> dict[Draw, Outcomes]:
    kind = profile.on_tree, profile.purpose == "confirmation"
    return {
        draw: ours(frame[frame.draw == draw.name] if "draw" in frame else frame, *kind)
        for draw in profile.draws
    }


class Published:
    def __init__(self) -> None:
        self.frames = {name: stored.read(name) for name in stored.STORED_PROFILES}
        self.outcomes = {
            name: ours(self.frames[name], PROFILES[name].on_tree) for name in _NUMBERED
        }
        self.draws = by_draw(self.frames["sensitivity"], PROFILES["sensitivity"])

    @cached_property
    def sources(self) -> Sources:
        """The findings from each source of runs. The last is the one to go by."""
        outcomes = {_PILOT: self.outcomes["tree"]}
        if self.fresh:
            outcomes[FRESH] = self.fresh
        return chapter_report.judged(outcomes)

    @cached_property
    def fresh(self) -> Outcomes | None:
        """The confirmatory study, if all its runs are there."""
        frame = self.frames["fresh"]
        return by_draw(frame, PROFILES["fresh"])[Draw()] if is_complete("fresh", frame) else None

    def overview(self) -> Iterator[Item]:
        """Yield all that is no numbered table or figure of the thesis."""
        *others, last = self.sources.items()
        redrawn = {draw.title: judge_all(outcomes) for draw, outcomes in self.draws.items()}
        caveats = wording.CAVEATS if self.fresh else {}
        yield verdict_tables.verdicts(dict([*others, *redrawn.items(), last]), caveats)
        yield lead_figure(self.sources)
        yield Heading("more", "Beyond the claims", "Nothing in this part gives a verdict.")
        if self.fresh:
            yield method_figure(self.fresh)
        yield from explanations.exhibits(ours(self.frames["limits"], on_tree=True))
        yield summaries.offsets(self.draws)
        yield summaries.effort(self.outcomes["tree"])
        yield self._runs()

    def write(self, folder: PathLike, chosen: Mapping[str, Exhibit], name: str) -> pd.DataFrame:
        """Write the report, and return the runs of the profile that it is named for."""
        if name not in _NUMBERED:
            cause = f"the published tables are of the profiles {' and '.join(_NUMBERED)}"
            raise InputError(cause)
        require_fit_for_study(folder)
        *_, findings = self.sources.values()
        basis = self.fresh or self.outcomes["tree"]
        source = (
            f"These verdicts rest on {len(basis.best)} "
            f"{'fresh' if self.fresh else 'regenerated'} instances, with emca's own exact solver, "
            "the tree, in CPLEX's place. They are not so many separate findings: several share "
            "a passage of the thesis, and some say little, as each claim's evidence tells."
        )
        opening, conclusion = chapter_report.main_conclusion(self.frames["scaled"])
        paragraphs = [
            *opening,
            *wording.summary(findings, source),
            "Nothing was solved for this report: it is built from the runs that come with emca, in "
            f"data/results/. Its results.csv has those of the profile {name}.",
        ]
        items = chain(conclusion, self.overview(), self._numbered(chosen, name))
        chapter_report.write(folder, paragraphs, self.frames[name], items, findings)
        return self.frames[name]

    def _numbered(self, chosen: Mapping[str, Exhibit], name: str) -> Iterator[Item]:
        """Yield the thesis's tables and figures: with a MILP solver, and then on the tree."""
        yield Heading(
            "with-solver",
            "The thesis's tables, with a MILP solver",
            "One open solver had the whole model, and the subproblems of the heuristics as "
            "published, under one time limit (the profile scaled). A method that was not run has "
            "no columns. These tables say nothing about CPLEX.",
        )
        if name == "scaled":
            yield from self._exhibits(chosen, name)
            return
        shown = set()
        both = {key: exhibit for key, exhibit in chosen.items() if key in WITH_SOLVER}
        for item in self._exhibits(both, "scaled"):
            if item.name.startswith(_SOLVER_ALONE):
                shown.add(item.name)
                yield item
            else:
                yield replace(item, name=f"{item.name}-scaled", title=f"{item.title} (scaled)")
        yield Heading(
            "on-tree",
            "The thesis's tables, on the tree",
            "These are the regenerated instances (the profile tree). The tree proves the optimum "
            "in Groups A and B, so there our %UB and %LB are equal, and no heuristic can win.",
        )
        yield from self._exhibits({k: e for k, e in chosen.items() if k not in shown}, name)

    def _exhibits(self, chosen: Mapping[str, Exhibit], name: str) -> Iterator[Table | Picture]:
        seconds = PROFILES[name].seconds | stored.limits(self.frames[name])
        profile = replace(PROFILES[name], seconds=seconds)
        return thesis_exhibits(
            chosen, profile, self.outcomes[name], lambda one, _: stored.plan(name, one)
        )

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
