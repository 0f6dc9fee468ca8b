"""Every figure in the prose of the findings is computed again from the stored runs."""

import re
from collections import Counter
from functools import cache

import pandas as pd
import pytest

from emca.generator.names import parse_name
from emca.study.chapter6 import conclusion, stored
from emca.study.chapter6.catalogue import GREEDY
from emca.study.chapter6.claims import explanations, verdict_tables
from emca.study.chapter6.claims.register import CLAIMS
from emca.study.chapter6.claims.verdicts import judge_all
from emca.study.chapter6.outcomes import ours, thesis
from emca.study.chapter6.published import Published
from emca.study.inference import Interval, paired_t
from emca.study.report import shown
from support.manual import ROOT

CENT = 0.01
GEO = "geo-overlap+ls-fi"
# Numbers that name something, and the targets of links.
NAMES = r"\]\(.*?\)|(?i:claims?|greedy|criteria|table) \d[\d.]*(?:(?:,| and| or| to) \d+)*"
WORDS = (
    "zero two three four five six seven eight nine ten eleven twelve dozen twenty thirty forty "
    "fifty hundred thousand twice third quarter fifth tenth"
)
FIGURE = rf"(?i)\S*\d\S*|\b(?:{'|'.join(WORDS.split())})\b"
IN_WORDS = dict(enumerate(["no", "one", *WORDS.split()[1:12]]))


def prose(page):
    return " ".join((ROOT / page).read_text(encoding="utf-8").split())


def unchecked(text, passages):
    """The figures that lie in none of the passages, each of which vouches for one place."""
    for passage in passages:
        text = text.replace(passage, " ", 1)
    return re.findall(FIGURE, re.sub(NAMES, " ", text))


def by_method(outcomes, group, column="cost"):
    runs = outcomes.runs[outcomes.runs.instance.isin(outcomes.instances(group))]
    return runs.pivot(index="instance", columns="method", values=column)


def gap(outcomes, group, method):
    return outcomes.above(method, outcomes.best, outcomes.instances(group)).mean()


def span(values, digits=0):
    return f"{shown(min(values), digits)} to {shown(max(values), digits)}"


def same(these, those):
    return f"{((these - those).abs() < CENT).sum()} of {len(these)}"


def numbered(findings):
    return verdict_tables.findings_frame(findings).set_index("number")


def of_the_verdicts(published):
    theirs, pilot, found = map(numbered, published.sources.values())
    effect = found.effect
    counts = found.verdict.value_counts()

    def quoted(number, sign=1, unit=""):
        mean, *ends = sign * found.loc[number, ["effect", "low", "high"]].astype(float)
        return f"{shown(mean)}{unit} ({span(ends, 1)}; claim {number})"

    for verdict, rows in found.groupby("verdict"):
        yield f"| {verdict} | {len(rows)} | {', '.join(map(str, rows.index))} |"
    yield f"[{len(CLAIMS)} testable claims]"
    tested = sum(not claim.needs_solver for claim in CLAIMS)
    yield f"the {tested} that need no CPLEX on {len(published.fresh.best)} fresh"
    yield f"{counts.holds} hold, {counts.fails} fail, and {counts['under one point']} concern"
    told = theirs.verdict.value_counts()
    yield f"support {told.holds} of its claims, contradict {told.fails}, and leave"
    yield f" {told.inconclusive} open"
    yield f"hold together at {1 - verdict_tables.FAMILY_ALPHA:.0%}"
    yield f"takes {effect[6]:.0f}% off a greedy's cost in Group A, and {effect[7]:.0f}% in Group B"
    (contradicted,) = theirs.index[theirs.verdict == "fails"]
    yield f"contradict claim {contradicted}, with a gain of {theirs.effect[contradicted]:.0f}%"
    yield f"lead by {quoted(4, unit=' points')}"
    for detail in found.detail.loc[12:15]:
        first, steepest = map(int, re.search(r"(\d+) subproblems against (\d+)", detail).groups())
        assert 3 * first < steepest
    yield "under a third as many subproblems (claims 12 to 15)"
    yield f"is {span(effect.loc[12:15])}% here, and was {span(pilot.effect.loc[12:15])}% in the"
    yield f"from every greedy, by {span(-effect.loc[8:11], 1)} points"
    yield "only claims {} and {} have intervals".format(*found.loc[8:11].query("high < 0").index)
    yield f"ahead by {theirs.effect[18]:.0f}% of the greedy's cost, and we find {quoted(18)}"
    yield f"lowers the cost by {quoted(19, -1, ' points')}"
    yield f"gains {effect[24]:.1f} points from overlapping its squares, and keeps {effect[25]:.1f}"
    yield f"lead over concentration is {quoted(35)}"
    yield f"where the thesis has {theirs.effect[10]:.0f}."
    other = next(iter(published.draws.values()))
    departing = [8, 9, 10, 11, 18, 19, 35]
    assert set(numbered(judge_all(other)).verdict[departing]) == {"inconclusive"}
    yield f"On {len(other.best)} instances with another geometry, claims 8, 9, 10, 11, 18, 19 and"
    yield " 35 are all inconclusive"


def of_the_fresh_runs(fresh):
    runs = fresh.runs
    a, b, c = (len(fresh.instances(group)) for group in "ABC")
    yield f"drew {a} instances of Group A, {b} of Group B and {c} of Group C"
    yield f"Group C has only {c} instances"
    is_search = runs.method.str.contains("+", regex=False)
    ended = runs.local_optimum[is_search].astype(bool)
    yield f"All but {(~ended).sum()} of the {len(ended):,} searches"
    assert set(fresh.of("exact").status) == {"optimal"}
    yield f"all {len(fresh.of('exact'))} optima"
    searches = runs.method[is_search].unique()
    worst = pd.Series([gap(fresh, g, m) for g in "AB" for m in searches if "+ls" in m]).max()
    yield f"within {worst + 0.5:.0f}% of the optimum"
    cost = by_method(fresh, "A")
    seconds = by_method(fresh, "A", "seconds")
    yield f"concentration unchanged on all {(cost['hc'] == cost['hc-tl']).sum()} instances"
    assert (cost["hc"] == cost["hc-tl"]).all()
    yield f"same cost on {same(cost['hc+ls-sd'], cost['hc+ls-fi'])} instances (claim 20)"
    yield f"two reach the same cost on {same(cost['greedy3+ls-sd'], cost['greedy3+vlsn-sd'])}"
    first, steepest = (
        seconds[f"greedy3+vlsn-{k}"] / seconds[f"greedy3+ls-{k}"] for k in ("fi", "sd")
    )
    yield f"slower on {(first > 1).sum()} of {a} instances, by a median factor of {first.median():.1f}"
    yield f"slower on only {(steepest > 1).sum()}."
    lead = 100 * (cost["hc+ls-fi"] - cost["greedy3+vlsn-fi2"]) / cost["exact"]
    mean, low, high, _ = paired_t([lead.to_numpy()], Interval(0), 0.05)
    yield f"only {mean:.2f} points ({low:.2f} to {high:.2f}, uncorrected)"
    times = (fresh.of("exact", fresh.instances(group)).seconds.mean() for group in "AB")
    yield "proves the optimum in {:.1f} s and {:.1f} s".format(*times)
    yield "ends {:.1f}% and {:.1f}% above it".format(*(gap(fresh, g, "hc+ls-fi") for g in "AB"))
    # A search's time includes its builder's, which was spent once.
    every = by_method(fresh, "ABC", "seconds")
    twice = sum((every[m.partition("+")[0]] * every[m].notna()).sum() for m in searches)
    yield f"took {(runs.seconds.sum() - twice) / 3600:.1f} core-hours"


def of_the_thesiss_tables(fresh):
    theirs = thesis()
    yield f"the same time on {len(theirs.best)} instances"
    closed = theirs.above("milp", theirs.of("milp").bound, theirs.instances("AB")) < 0.05
    yield f"its tables show {IN_WORDS[closed.sum()]}."
    assert {CLAIMS[n].region for n in (5, 6)} == {Interval(30 * 0.75, 30 * 1.25)}
    yield "local search gains about 30% on"
    gaps = [gap(side, "B", method) for side in (fresh, theirs) for method in GREEDY[2:]]
    yield "end {:.0f} and {:.0f}% above our optimum, and {:.0f} and {:.0f}% above its".format(*gaps)
    gaps = [gap(side, "B", method) for side in (theirs, fresh) for method in ("hc", "geo-overlap")]
    yield f"concentration ends {gaps[0]:.0f}% above its best cost there, and its"
    yield "geographic method {:.0f}%. Ours end {:.1f}% and {:.2f}% above".format(*gaps[1:])
    dearer, ours_dearer = (
        cost["hc"] > cost[list(GREEDY[2:])].min(axis=1) + CENT
        for cost in (by_method(theirs, "B"), by_method(fresh, "B"))
    )
    assert not ours_dearer.any()
    yield f" on {dearer.sum()} of {len(dearer)} instances, and ours on none"
    yield f"a median of {by_method(theirs, 'B', 'seconds')['hc'].median():.0f} s"
    cost = by_method(theirs, "A")
    wider = cost["greedy3+vlsn-fi2"] - cost["greedy3+vlsn-fi"]
    yield f"cheaper on {(wider < 0).sum()} instances and dearer on {(wider > 0).sum()}."
    stalled = cost.filter(like="vlsn").eq(cost["greedy3"], axis=0)
    yield f"{stalled.to_numpy().mean():.0%} of its VLSN runs"
    cut = pd.concat([theirs.of(f"{greedy}+ls-sd").hit_time_limit for greedy in GREEDY])
    yield f"out of time in {cut.sum()} of {len(cut)} runs"


def of_the_largest_networks(fresh, pilot):
    def gains(outcomes, *sites):
        names = [name for name in outcomes.instances("C") if parse_name(name).sites in sites]
        return -outcomes.above(GEO, outcomes.of("geo-overlap").cost, names)

    cut = thesis().of(GEO).hit_time_limit[gains(thesis(), 400, 450, 500).index]
    yield f"a law of {IN_WORDS[cut.sum()]} runs that timed out"
    again = gains(pilot, 400, 450, 500)
    yield f"Our {IN_WORDS[len(again)]} regenerated instances agree with it, gaining at most"
    yield f" {again.max():.1f}%."
    large = gains(fresh, 400, 450)
    yield f"The {IN_WORDS[len(large)]} fresh ones with 400 or 450 sites gain {span(large, 1)}%"
    largest = gains(fresh, 500)
    assert not largest.any()
    solved = (fresh.of(GEO).proven - fresh.of("geo-overlap").proven)[largest.index].max()
    yield f"The {IN_WORDS[len(largest)]} with 500 sites gain nothing"
    yield f"solved at most {IN_WORDS[solved]} neighbour"


def of_the_limits(frame):
    _, steps, searches = explanations.exhibits(ours(frame, on_tree=True))
    yield f"exploratory runs on {frame.instance.nunique()} other instances"

    def mean(cell):
        return float(cell.split()[0])

    *stalling, theirs = steps.rows
    nearest = sorted(stalling, key=lambda row: abs(int(row[1]) - int(theirs[1])))[:2]
    yield f"ahead by {span([mean(row[2]) for row in nearest])}% of the greedy's cost."
    leads = [mean(row[3]) for row in searches.rows if row[0] == "ours" and int(row[2]) > 50]
    yield f"cheaper by {span(leads)} points"
    saved = [mean(row[4]) for row in searches.rows if row[1] == "None"]
    yield "saves {:.0f}% of the time in our order, and {:.0f}% in".format(*saved)


def of_the_main_conclusion(frame):
    scaled = ours(frame)
    limit = frame.time_limit.max()
    yield f"CP-SAT had {limit:.0f} s"
    yield f"on {frame.instance.nunique()} fresh instances"
    for group, finding in conclusion.judge(scaled).items():
        mean, *ends, _ = finding.estimate
        yield f"| {group} | {shown(mean)} ({span(ends, 1)}) | {finding.detail} | {finding.verdict} |"
        gaps = (shown(gap(scaled, group, method)) for method in conclusion.METHODS)
        yield f" {', '.join(gaps)} |"
    yield f"ended {thesis().solver_gap('A'):.1f}% above the best cost in Group A, and"
    yield f" {thesis().solver_gap('B'):.0f}% in Group B."
    assert len(scaled.infeasible) == 1
    with_a_plan = ours(frame[~frame.instance.isin(scaled.infeasible)])
    assert conclusion.judge(with_a_plan)["A"].verdict == "inconclusive"
    in_b = scaled.instances("B")
    geo = conclusion.lead(scaled, [GEO], in_b).to_numpy()
    mean, *ends, _ = paired_t([geo], Interval(0), 0.05)
    yield f"its lead is {shown(mean)} ({span(ends, 1)}, uncorrected)"
    mean, *ends, _ = conclusion.growth_with_size(scaled)
    yield f"the smaller by {shown(mean)} ({span(ends, 1)})"
    gaps = (gap(scaled, "B", method) for method in ("hc", "geo-overlap"))
    yield "they end {:.0f}% and {:.0f}% above the optimum".format(*gaps)
    builders = frame.method.isin(("hc", "geo-overlap"))
    yield f"and the second {frame.seconds[~builders].sum() / 3600:.1f}"


@cache
def passages():
    """What the paper must say, word for word."""
    published = Published()
    return [
        *of_the_verdicts(published),
        *of_the_fresh_runs(published.fresh),
        *of_the_thesiss_tables(published.fresh),
        *of_the_largest_networks(published.fresh, published.outcomes["tree"]),
        *of_the_main_conclusion(published.frames["scaled"]),
        *of_the_limits(published.frames["limits"]),
    ]


def test_the_paper_says_what_the_stored_runs_give():
    paper = prose("docs/replication.md")
    assert [text for text, n in Counter(passages()).items() if paper.count(text) < n] == []


def test_the_paper_has_no_figure_without_a_check():
    assert unchecked(prose("docs/replication.md"), passages()) == []


@pytest.mark.parametrize("added", ["It saves 12%.", "It is twice as fast.", "Claim 4 gains 3.7."])
def test_a_new_figure_is_noticed(added):
    assert len(unchecked(f"{prose('docs/replication.md')} {added}", passages())) == 1


def test_the_readme_has_the_main_verdicts():
    findings = conclusion.judge(ours(stored.read("scaled"))).values()
    assert {finding.verdict for finding in findings} == {"inconclusive"}
    readme = prose("README.md")
    assert "neither confirmed nor refuted" in readme
    for mean, *ends, _ in (finding.estimate for finding in findings):
        assert f"{mean:.0f}% ({span(ends)})" in readme


def test_the_readme_has_the_papers_counts():
    (counts,) = re.findall(r"\d+ hold, \d+ fail", " ".join(passages()))
    assert counts in prose("README.md")


def test_the_register_page_has_cplexs_gaps():
    gaps = map(thesis().solver_gap, "ABC")
    page = prose("docs/claims.md")
    assert "{:.1f}% in Group A, {:.0f}% in B and {:.0f}% in C".format(*gaps) in page
    assert f"{len(CLAIMS)} testable claims" in page
