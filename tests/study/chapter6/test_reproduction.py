import re
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from statistics import fmean

import pandas as pd
import pytest

import emca
from emca.generator.names import THESIS_NAMES, parse_name
from emca.study import execution
from emca.study.chapter6 import catalogue, outcomes, protocol, stored
from emca.study.chapter6.profiles import PROFILES, Profile, profile_named
from emca.study.chapter6.tables import result_tables, summaries
from emca.study.chapter6.tables.input_tables import omega
from emca.study.runner import run_all
from publish_chapter6 import fold

THESIS = outcomes.thesis()
THESIS = replace(THESIS, runs=THESIS.runs.assign(solver="cplex", time_limit=3600.0))
MANUAL = Path(__file__).parents[3] / "docs"
SMALLEST = "20_10_121_1"


@pytest.fixture
def one_instance(monkeypatch):
    names = {"A": ["40_30_400_1"], "B": [SMALLEST]}
    monkeypatch.setitem(PROFILES, "quick", Profile(names, dict.fromkeys("ABC", 2)))


def needed(profile, *exhibits):
    return protocol.needed(catalogue.choose(exhibits) if exhibits else profile.exhibits, profile)


def tables(name, results, names):
    """The means beside the thesis's, our rows, and the thesis's."""
    return list(result_tables.tables(name, catalogue.EXHIBITS[name].methods, results, names))


def as_ours(runs, **columns):
    """The thesis's runs, as if they were the rows of a study."""
    known = runs.instance.map(THESIS.best)
    return runs.assign(status="feasible", best_known=known, note="", time_limit=3600.0, **columns)


@pytest.mark.parametrize("name", ["thesis", "tree", "original"])
def test_a_full_profile_has_every_published_result_once(name):
    modulation = product(THESIS_NAMES["A"], catalogue.MODULATION.methods * (name != "original"))
    assert len(THESIS.runs) == 1075
    runs = THESIS.runs[THESIS.runs.table != "6.26"] if name == "tree" else THESIS.runs
    assert sorted(needed(PROFILES[name])) == sorted(
        [*zip(runs.instance, runs.method, strict=True), *modulation]
    )


def test_on_the_tree_table_6_26_has_the_best_known_values_and_needs_no_run(tmp_path):
    assert emca.reproduce(tmp_path, ["6.26"], profile="tree").empty
    table = (tmp_path / "tables/table-6.26.md").read_text(encoding="utf-8")
    cost, bound = outcomes.best_known_values().loc["80_220_1296", ["cost", "bound"]]
    assert f"| 80_220_1296 | best known | — | {cost:.0f} | {bound:.0f} |" in table
    assert "| 80_220_1296 | thesis | TL | 7417082 | 583137 | 1171.9 |" in table


def test_whole_groups_come_first_and_then_whole_rounds():
    names = [parse_name(name) for name, _ in needed(PROFILES["tree"], "claims")]
    rounds = [key for key, _ in groupby((name.group, name.number) for name in names)]
    assert rounds == [*product("A", range(1, 5)), *product("B", range(1, 6)), ("C", 1)]
    some = needed(PROFILES["tree"].narrowed(["b"], 2), "claims")
    assert {name for name, _ in some} == {name for name in THESIS_NAMES["B"] if name[-1] in "12"}


def test_the_manual_counts_each_profiles_runs():
    page = (MANUAL / "reproduce.md").read_text().splitlines()
    for name, profile in PROFILES.items():
        count = len(needed(profile.narrowed(None, None))) * len(profile.draws)
        assert f" {count:,} " in next(line for line in page if line.startswith(f"| `{name}`"))


def test_the_default_runs_limits_add_up_to_under_ten_minutes_on_two_cores():
    runs = protocol.planned(PROFILES["quick"].exhibits, PROFILES["quick"]).values()
    builders = {run.after.key for run in runs if run.after}
    longest = [1.1 * run.time_limit + 2 for run in runs if run.key not in builders]
    assert (sum(longest) + max(longest)) / 2 < 560  # the rest is for the report


@pytest.mark.parametrize(("limit", "factor"), [(None, 1), (36, 0.01)])
def test_as_published_every_limit_has_one_factor(limit, factor):
    profile = profile_named("original", "cplex", limit)
    for name, run_seconds, area in ((SMALLEST, 3600, 60), ("70_200_961", 7200, 100)):
        search = protocol.thesis_run(emca.generate(name), "geo-overlap+ls-fi", profile)
        for run in (search, search.after):
            assert (run.solver, run.solver_options, run.settings["screen"]) == ("cplex", {}, False)
            limits = [
                run.settings[f"{kind}_seconds"]
                for kind in ("concentrated", "vlsn", "neighbour", "area")
            ]
            assert [run.time_limit, *limits] == pytest.approx(
                [factor * s for s in (run_seconds, 600, 600, 30, area)]
            )


@pytest.mark.parametrize(
    ("name", "method", "profile", "solver", "options"),
    [
        (SMALLEST, "milp", "standard", "highs", {"presolve": "off"}),
        ("40_30_400_1", "milp", "quick", "highs", {"presolve": "off"}),
        ("40_30_400_1", "milp", "standard", "highs", {}),
        (SMALLEST, "hc", "standard", "highs", {}),
        (SMALLEST, "milp", "thesis", "highs", {}),
        (SMALLEST, "milp", "original", "highs", {}),
        (SMALLEST, "milp", "standard", "gurobi", {}),
    ],
)
def test_presolve_is_skipped_only_where_it_would_use_up_the_limit(
    name, method, profile, solver, options
):
    run = protocol.thesis_run(emca.generate(name), method, profile_named(profile, solver))
    assert run.solver_options == options


@pytest.mark.parametrize(
    ("name", "row", "printed"),
    [
        ("table-6.4", 0, "40_30_400_1 TL 327703 282690 15.9"),
        ("table-6.4", 4, "average 17.3"),
        ("table-6.9", 0, "40_30_400_1 447113 330437 TL 0.8 16.9 -26.1 318460 1634 -2.8 12.7 -28.8"),
        ("table-6.18", 5, "max 5.5 26.6 -0.4 16.7 -0.3 0.7 18.9 -0.3"),
        ("table-6.21", 0, "40_20_121_1 632034 79 293.2 487.4 136141 758 -15.3 26.5 -78.5"),
        ("table-6.27", 1, "80_220_1296 7332693 1682 -1.1 1157.5 3581040 TL -51.7 514.1 -51.2"),
    ],
)
def test_the_published_costs_give_the_printed_rows(name, row, printed):
    names = PROFILES["thesis"].instances_of(catalogue.EXHIBITS[name])
    for table in tables(name, THESIS, names)[1:]:
        assert " ".join(table.rows[row]).split() == printed.split()


def test_table_6_13_stands_beside_the_thesiss_column_for_column():
    names = ["20_10_121_1", "20_10_121_2"]
    runs = stored.read("tree").set_index(["method", "instance"])
    beside, mine, theirs = tables("table-6.13", outcomes.ours(runs.reset_index(), True), names)
    assert mine.header == theirs.header == ["INSTANCE", *beside.header[2:-1]]
    # The printed rows of this size, and their printed averages.
    assert " ".join(beside.rows[1][:-1]) == "20_10_121 thesis 115866 104653 116 2.8 13.3 -9.2"
    change = runs.cost["greedy3+ls-fi"][names] / runs.cost["greedy3"][names] - 1
    assert beside.rows[0][beside.header.index("Imp")] == f"{100 * change.mean():.1f}"
    assert [" ".join(filter(None, row)) for row in beside.rows[-2:]] == [
        "wins thesis 2/5",
        "near wins too thesis 3/5",
    ]


@pytest.mark.parametrize(
    ("solver", "gap", "says"), [(1.05, "14.3", "the solver's"), (2.4, "20.0", "the proven optimum")]
)
def test_a_weak_solver_does_not_give_ub(solver, gap, says):
    optimum = outcomes.best_known_values().cost["40_30_400_1"]
    frame = pd.DataFrame({"method": ["milp", "hc-tl"], "cost": [solver * optimum, 1.2 * optimum]})
    frame = frame.assign(instance="40_30_400_1", status="feasible", bound=1.0, best_known=optimum)
    frame = frame.assign(solver="highs", time_limit=60)
    table = tables("table-6.19", outcomes.ours(frame), list(THESIS_NAMES["A"]))[1]
    assert table.rows[0][table.header.index("%UB")] == gap
    assert table.note.startswith(f"Our UB and LB are {says}")
    assert "Not run: 19 of its 20 instances." in table.note


def test_a_latex_caption_does_not_start_with_a_second_number():
    for table in tables("table-6.17", THESIS, ["40_30_400_1"]):
        assert table.markdown().startswith("### Table 6.17")
        assert "\\caption{VLSN from greedy 3, Group A" in table.latex()
        assert "(after Table 6.17 of the thesis)}" in table.latex()


def test_the_sensitivity_runs_have_other_instances_and_find_the_optima_first():
    profile = PROFILES["sensitivity"]
    runs = protocol.planned(profile.exhibits, profile)
    optima = list(runs.values())[:40]
    assert {run.method for run in optima} == {"exact"}
    hashes = {run.instance.fingerprint for run in optima}
    assert len(hashes - set(outcomes.best_known_values().instance_hash)) == 40
    assert fmean(omega(run.instance) for run in optima[:20]) == pytest.approx(0.3, abs=0.005)


def test_an_offset_counts_proven_optima_alone():
    runs = as_ours(THESIS.runs[THESIS.runs.table == "6.4"], method="exact")
    runs = runs.assign(cost=1.1 * runs.best_known, status=["optimal"] * 16 + ["feasible"] * 4)
    table = summaries.offsets({PROFILES["sensitivity"].draws[0]: outcomes.ours(runs)})
    assert table.rows[1] == ["Ω = 0.3", "16", *["10.0"] * 4, "not run", "not run"]


@pytest.mark.parametrize("name", stored.STORED_PROFILES)
def test_a_stored_profile_has_its_own_runs_once(name):
    profile, frame = PROFILES[name].narrowed(None, None), stored.read(name)
    wanted = needed(profile) * len(profile.draws)
    found = sorted(zip(frame.instance, frame.method, strict=True))
    assert found == sorted(wanted)
    assert len(found) == len(set(found)) * len(profile.draws)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *product(["40_30_400_1", "70_40_900_1"], catalogue.GREEDY),
        *product([SMALLEST], ["hc", "geo-overlap+ls-fi"]),
        ("40_30_400_1", "greedy3+vlsn-sd"),
        # These stop above the optimum, so another path would show.
        *product(["50_10_121_1"], ["greedy3+ls-fi", "hc+ls-fi"]),
        *product(["40_30_400_1"], ["greedy2+ls-sd", "greedy3+ls-fi", "geo", "geo-overlap+ls-fi"]),
        ("50_30_400_2", "geo+ls-fi"),
    ],
)
def test_solve_gives_a_slice_of_the_stored_costs_to_the_cent(name, method):
    cost = stored.read("tree").set_index(["instance", "method"]).cost[name, method]
    result = emca.solve(emca.generate(name), method, solver="tree", time_limit=3600)
    assert result.cost == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize("draw", PROFILES["sensitivity"].draws, ids=lambda draw: draw.name)
def test_solve_gives_a_stored_cost_of_each_other_draw(draw):
    name, method = "40_30_400_1", "greedy3+ls-fi"
    costs = stored.read("sensitivity").set_index(["draw", "instance", "method"]).cost
    instance = emca.generate(name, draw.preset, draw.seed)
    result = emca.solve(instance, method, solver="tree", time_limit=3600)
    assert result.cost == pytest.approx(costs[draw.name, name, method], abs=0.005)


def test_published_gives_verdicts_only_where_the_runs_are(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    runs = THESIS.runs[(THESIS.runs.group == "A") & (THESIS.runs.method != "hc-tl")]
    as_ours(runs, solver="tree").to_csv(tmp_path / "chapter6-tree.csv", index=False)
    status, said, _ = cli(
        "reproduce", "6.9", "6.13", "fig6.10", "fig6.17", "--published", "-o", "a/b"
    )
    cells = dict(line.split(" | ")[1:3] for line in said.splitlines() if line.count(" | ") == 3)
    assert status == 0
    assert cells["Greedy 3 and 4 beat greedy 1 and 2"] == "holds"
    assert cells["No greedy beats the solver in A"] == "not testable with this solver"
    assert cells["An hour of concentration is no better than adding local search"] == "not run"
    assert {path.stem for path in Path("a/b/figures").glob("*.png")} == {"claims"}
    findings = pd.read_csv("a/b/findings.csv", index_col="number")
    assert findings.verdict[[3, 4]].tolist() == ["not testable", "holds"]
    assert findings.low[4] < findings.effect[4] < findings.high[4]
    absent = Path("a/b/tables/not-run.md").read_text()
    assert re.findall(r"\| (\w+ 6\.\d+):", absent) == ["Table 6.13", "Figure 6.10", "Figure 6.17"]


def test_a_study_is_folded_in_with_the_runs_that_are_stored(tmp_path, monkeypatch):
    published, profile = stored.read("tree"), PROFILES["tree"]
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    profile = replace(profile, instances={"A": ["40_30_400_1"], "B": [SMALLEST]})
    is_ours = (published.instance == SMALLEST) & published.method.isin(["greedy3", "greedy3+ls-fi"])
    is_kept = (published.instance == "40_30_400_1") & (published.method == "greedy1")
    outdated = published[is_ours].assign(cost=1.0)[:1]
    pd.concat([outdated, published[is_kept]]).to_csv(tmp_path / "chapter6-tree.csv", index=False)

    run_all(protocol.planned(catalogue.choose(["6.13"]), profile).values(), tmp_path / "study")
    assert fold(tmp_path / "study", "tree", profile) == 2
    folded, expected = stored.read("tree"), published[is_kept | is_ours]
    assert set(folded) >= set(published)
    assert list(folded.method) == list(expected.method)
    assert list(folded.cost) == pytest.approx(list(expected.cost), abs=0.005)

    with pytest.raises(emca.InputError, match="no run of the profile"):
        fold(tmp_path / "study", "tree", replace(profile, seconds=dict.fromkeys("ABC", 60)))
    folded.assign(time_limit=60).to_csv(tmp_path / "chapter6-tree.csv", index=False)
    with pytest.raises(emca.InputError, match="another solver or limit"):
        fold(tmp_path / "study", "tree", profile)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--profile tree --solver highs", "runs on the tree"),
        ("--profile scaled --solver tree", "needs a MILP solver"),
        ("--profile sensitivity --group B", "has no group 'B'"),
        ("6.6 --profile sensitivity", "no numbered table"),
        ("6.6 --profile fresh", "no numbered table"),
        ("--profile fresh --time-limit 5", "protocol fixes"),
        ("--per-size 0", "at least 1"),
        ("--published --time-limit 5", "read as they are"),
        ("--published --profile quick", "tree and scaled"),
    ],
)
def test_choices_that_do_not_go_together_are_refused(words, cause, cli):
    status, _, error = cli("reproduce", *words.split(), "-o", "out")
    assert (status, cause in error, Path("out").exists()) == (2, True, False)


def test_reproduce_shares_runs_and_chains_searches(tmp_path, one_instance, cli):
    status, said, progress = cli(
        "reproduce", "6.3", "6.7", "6.13", "fig6.2", "fig6.14", "-o", "out"
    )
    frame = pd.read_csv(tmp_path / "out/results.csv").set_index("method")
    assert (status, list(frame.index)) == (0, ["milp", "greedy3", "greedy4", "greedy3+ls-fi"])
    assert progress.startswith("4 runs to do, 0 already stored; at most ")
    assert frame.cost["greedy3+ls-fi"] <= frame.cost["greedy3"]
    titles = re.findall(r"(?m)^### (Table [\d.]+|The thesis's claims)", said)
    assert titles == ["Table 6.3", "Table 6.7", "Table 6.13"]
    assert ", greedy3: feasible" in progress and ", milp, highs: " in progress
    assert (
        "| D1 | L1 | 43 | 1350 | 210 | 1348 |" in (tmp_path / "out/tables/table-6.3.md").read_text()
    )
    assert (tmp_path / "out/figures/figure-6.14.png").exists()
    assert "###" not in cli("reproduce", "fig6.2", "-o", "out")[1]


@pytest.mark.usefixtures("no_figures")
def test_runs_that_fail_are_named_in_the_report(tmp_path, one_instance, monkeypatch, cli):
    monkeypatch.setattr(execution, "_STARTUP_SECONDS", -100)
    progress = cli("reproduce", "6.19", "modulation", "-o", "out")[2]
    remarks = (tmp_path / "out/tables/remarks.md").read_text()
    for method in ("milp", "hc-tl", "exact", "exact, full power"):
        assert f"40_30_400_1, {method}, highs: overran" in progress
        assert f"| 40_30_400_1 | {method} | overran |" in remarks
