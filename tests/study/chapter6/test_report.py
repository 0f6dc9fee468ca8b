"""The page of `reproduce --published`, with none, some and all of the runs of `scaled`."""

import html
import math
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from emca.study.chapter6 import catalogue, chapter_report, outcomes, protocol, stored
from emca.study.chapter6.claims import verdict_tables, wording
from emca.study.chapter6.claims.register import CLAIMS
from emca.study.chapter6.claims.verdicts import Finding
from emca.study.chapter6.profiles import PROFILES
from emca.study.chapter6.tables.exhibits import thesis_exhibits

SCALED = PROFILES["scaled"]
PLANNED = protocol.needed(SCALED.exhibits, SCALED)


def scaled_runs(alone=200.0):
    """The optimum is 100, the solver's bound 50, and every heuristic's cost from 110 to 112."""
    frame = pd.DataFrame(PLANNED, columns=["instance", "method"])
    spread = pd.Series(110.0 + frame.instance.factorize()[0] % 3)
    return frame.assign(
        cost=spread.mask(frame.method == "exact", 100).mask(frame.method == "milp", alone),
        bound=frame.method.map({"exact": 100.0, "milp": 50.0}),
        best_known=math.nan,
        status="feasible",
        solver="cpsat",
        seconds=300.0,
        time_limit=600.0,
        note="",
    )


def exhibits(frame, *names):
    items = thesis_exhibits(catalogue.choose(names), SCALED, outcomes.ours(frame), None)
    return {item.name: item for item in items}


def bars(picture):
    return [bar.get_height() for bar in picture.figure.axes[0].containers[0]]


def test_gaps_and_wins_are_against_the_solver_and_its_weakness_is_told():
    found = exhibits(scaled_runs(), "6.4", "6.5", "6.18", "fig6.10")
    assert found["table-6.4"].rows[0][2:] == ["200", "50", "300.0"]
    assert found["table-6.18"].rows[0][1:5] == ["110", "300", "-45.0", "120.0"]
    assert bars(found["figure-6.10"]) == [10, 10]
    for name in ("table-6.4-beside", "table-6.18-beside", "figure-6.10"):
        assert "cpsat alone has a plan within 600 s on 10 of 10" in found[name].note
        assert "100.0% above the proven optimum" in found[name].note
        assert "much weaker" in found[name].note
    assert "much weaker" not in found["table-6.5-beside"].note  # CPLEX was as far off in Group B


@pytest.mark.parametrize(("alone", "wins", "is_weak"), [(105, 0, False), (math.nan, 10, True)])
def test_a_win_is_a_cheaper_plan_or_the_only_one(alone, wins, is_weak):
    figure = exhibits(scaled_runs(alone), "fig6.10")["figure-6.10"]
    assert (bars(figure), "much weaker" in figure.note) == ([wins] * 2, is_weak)


def test_an_instance_with_no_plan_is_level_and_no_failure_of_the_solver():
    frame = scaled_runs(alone=105.0)
    is_infeasible = frame.instance == PLANNED[0][0]
    frame.loc[is_infeasible, ["cost", "bound", "status"]] = math.nan, math.nan, "infeasible"
    (_, strength), (verdicts, _) = chapter_report.main_conclusion(frame)
    assert "on 9 of 9 instances, 5.0% above the proven optimum" in strength
    assert f"leaves out {PLANNED[0][0]}" in strength and "much weaker" not in strength
    assert verdicts.rows[0][3] == "0 ahead, 1 level, 9 behind"
    figure = exhibits(frame, "fig6.11")["figure-6.11"]
    assert (bars(figure), "leaves out" in figure.note) == ([0, 0], True)


def test_an_instance_counts_in_a_figure_only_once_the_solver_has_run():
    frame = scaled_runs()
    frame = frame.drop(frame.index[frame.method == "milp"][0])
    figure = exhibits(frame, "fig6.10")["figure-6.10"]
    assert (bars(figure), "Only 9 of its 10" in figure.note) == ([9, 9], True)


@pytest.mark.parametrize("count", [0, 1, 4, 65, len(PLANNED) - 1])
def test_a_part_of_the_runs_gives_no_verdict(count):
    part = scaled_runs()[:count]
    (paragraph,), tables = chapter_report.main_conclusion(part)
    assert ("no verdict yet" in paragraph, tables) == (True, [])
    found = exhibits(part, "6.4", "6.5", "6.20", "fig6.12")
    assert ("table-6.4" in found) == (part.method == "milp").any()


def test_the_summary_follows_the_findings():
    found = {claim.key: Finding("inconclusive", "") for claim in CLAIMS}
    found |= {"ls-gain-a": Finding("fails", ""), "ls-over-vlsn": Finding("holds", "")}
    counts, supported, contradicted = wording.summary(found, "")
    assert "1 hold, 1 fail and 34 stay open" in counts
    assert "support" in supported and "gains more than VLSN" in supported
    assert "30% off a greedy's cost, in some of its cases" in contradicted
    assert re.findall(r"#verdicts-(\d+)", supported + contradicted) == ["18", "6"]


def test_every_claim_that_needs_no_cplex_has_words_in_the_summary():
    themed = sorted(n for numbers in wording._THEMES.values() for n in numbers)
    assert themed == [n for n, claim in enumerate(CLAIMS, 1) if not claim.needs_solver]
    assert wording.CAVEATS.keys() <= {claim.key for claim in CLAIMS}


@pytest.mark.usefixtures("no_figures")
def test_the_published_page_answers_first_and_gives_each_claim_one_verdict(monkeypatch, cli):
    read = stored.read
    monkeypatch.setattr(stored, "read", lambda n: scaled_runs() if n == "scaled" else read(n))
    assert cli("reproduce", "6.4", "6.18", "fig6.4", "fig6.11", "--published", "-o", "out")[0] == 0
    page = html.unescape(Path("out/report.html").read_text("utf-8"))
    opening = page[: page.index("<details>")]
    assert re.search(r"</h1>\s*<p>On cpsat, .* holds in Group A.* nothing about CPLEX", opening)
    assert "much weaker" in opening and 'harms VLSN (<a href="#verdicts-19">' in opening
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
    assert [page.count(f">{claim.text}<") for claim in CLAIMS] == [1] * len(CLAIMS)
    claim = re.search(r'(?s)id="verdicts-19".*?id="verdicts-20"', page)[0]
    assert re.findall("holds|fails|inconclusive", claim) == ["fails"]
    assert "-1.2 points of cost (-1.8 to -0.5)" in claim
    assert f"{verdict_tables.THESIS_TABLES}: -2.8 (-8.1 to 2.4)" in claim
    tables = {path.stem: path.read_text("utf-8") for path in Path("out/tables").glob("*.md")}
    assert "_4001 " in tables["table-6.4"] and "_4001 " in tables["table-6.18-scaled"]
    assert "40_30_400_1 " in tables["table-6.18"]
    assert ('id="figure-6.11"' in page, 'id="figure-6.4"' in page) == (True, False)
    assert "Figure 6.4:" in tables["not-run"]


@pytest.mark.usefixtures("no_figures")
def test_ones_own_runs_of_scaled_give_the_tables_with_the_solver(monkeypatch, cli):
    brief = replace(SCALED, instances={"B": ["20_10_121_1"]}, seconds={"B": 0.5}, solver="highs")
    monkeypatch.setitem(PROFILES, "scaled", brief)
    monkeypatch.setattr(chapter_report, "is_complete", lambda *_: False)
    assert cli("reproduce", "--profile", "scaled", "-o", "out")[0] == 0
    assert "no verdict yet" in Path("out/report.html").read_text("utf-8")
    assert "the solver's on the whole model" in Path("out/tables/table-6.20.md").read_text("utf-8")
