"""The findings in words, what limits some of them, and the report's terms."""

from collections import Counter

from emca.study.chapter6.claims.register import CLAIMS
from emca.study.chapter6.claims.verdict_tables import short_verdict
from emca.study.chapter6.claims.verdicts import CONSISTENT, UNDER_A_POINT, Findings
from emca.study.chapter6.outcomes import NOT_RUN
from emca.study.inference import FAILS, HOLDS, INCONCLUSIVE
from emca.study.report import Table

# What the thesis says, with the numbers of the claims that say it.
_THEMES = {
    "greedy 3 and 4 are the better greedies": [4],
    "local search takes about 30% off a greedy's cost": [6, 7],
    "first improvement is faster than steepest descent": [12, 13, 14, 15, 26],
    "first improvement finds cheaper plans than steepest descent": [8, 9, 10, 11],
    "local search gains more than VLSN": [18],
    "a wider neighbourhood harms VLSN": [19],
    "after concentration the two searches cost much the same": [20],
    "more time for concentration is no better than a search": [21],
    "overlapping squares help the geographic method": [24, 25],
    "the geographic method is the cheapest in Group A": [35],
    "the geographic method is the cheapest in Group B": [36],
    "concentration is the fastest in Group B": [31],
    "local search gains nothing on the largest networks": [33],
}
_VERBS = {
    HOLDS: "hold",
    FAILS: "fail",
    UNDER_A_POINT: "concern a lead of under one point",
    INCONCLUSIVE: "stay open",
    CONSISTENT: "are consistent with its results for CPLEX",
    "not testable": "cannot be tested without CPLEX",
    NOT_RUN: "lack their runs",
}
_OPENINGS = {
    HOLDS: "The runs support the claims",
    FAILS: "The runs contradict the claims",
    UNDER_A_POINT: "Any lead is under one percent of the cost for the claims",
}
# Of the stored confirmatory study. docs/replication.md has the figures behind them.
CAVEATS = {
    "ls-gain-b": "The thesis's own tables contradict this claim.",
    **{
        f"fi-{word}-{n}": "Claims 8 to 15 come from one passage, so they are not eight findings."
        for word in ("cheaper", "faster")
        for n in range(1, 5)
    },
    "vlsn-size": "The thesis's own Table 6.17 already leans against this claim.",
    "hc-hour": "This could not have failed: more time never changed the cost of concentration, "
    "and a search cannot raise it.",
    "ls-stalls": "The claim generalises from runs that reached their time limit. The three "
    "regenerated instances of these sizes agree with it.",
    "geo-cheapest-b": "This says little: in Group B the method keeps nearly all the sites, and so "
    'solves nearly the whole model. "Cheapest" is our word, not the thesis\'s.',
}
_TERMS = {
    "On the tree": "Every subproblem went to the tree, emca's own exact solver, in CPLEX's place.",
    "Instances": "The fresh ones were drawn for the verdicts. The regenerated ones bear the "
    "thesis's names. Ω = 0.3 is Group A with wider coverage, and the second draw has another seed.",
    "Group A, B, C": "LTE networks of 30 to 60 sites, GSM networks of 10 to 20, and LTE networks "
    "of 200 to 500. A size such as 40_30_400 counts traffic points, sites and coverage points.",
    "greedy, hc, geo": "The methods that build a plan: four greedies, heuristic concentration, and "
    "the geographic method. hc-tl is hc with the whole run's time, and milp is the solver alone.",
    "ls, vlsn": "Local search and very large scale neighbourhood search, which improve a plan. "
    "With fi they take the first improvement, and with sd the best. fi2 may change two sites.",
    "Point": "One percent of the reference cost, which on the tree is the optimum.",
    "Effect": "What a claim is about, averaged over the instances. Methods in brackets are "
    "averaged on each instance.",
    "Holds, fails": "The effect's whole interval lies inside, or outside, what the claim allows. "
    "One exception also refutes a claim about every instance.",
    "Under one point": "The claim is that one method costs less. The interval includes no lead at "
    "all, and excludes a lead of one point.",
    "Inconclusive": "The runs do not decide the claim, which does not make it false.",
    "Consistent": "Our runs agree with the claim when they are set against the thesis's own "
    "results for CPLEX. That uses the thesis's data twice, so it confirms nothing.",
    "Not testable": "The claim is about CPLEX, and these runs cannot stand in for it.",
    "%UB, %LB": "A cost in percent above UB, the plan of the solver alone, and above LB, its "
    "bound. Each table says if the optimum stands in for both. The column % is UB above LB.",
    "%Best": "A cost in percent above the optimum, or the best cost known. The thesis's rows use "
    "the best cost in any of its tables, which may lie above the optimum.",
    "Imp": "The change that a search makes to its builder's cost, in percent.",
    "Wins": "The instances on which a plan is cheaper than that of the solver alone, or is the "
    "only one. Near wins are up to 1% dearer, and the thesis's own counts include them.",
    "In means": "A row is the mean over the instances of one size, and a run that reached its "
    'limit counts with that time. "(on 2)" says that only two had a figure.',
}


class _Html(str):
    """Text that the page takes as it is. None of it comes from a user."""

    def __html__(self) -> str:
        return self


def terms() -> Table:
    return Table("terms", "The terms of this page", ("Term", "Meaning"), list(_TERMS.items()))


def summary(found: Findings, source: str) -> list[str]:
    """Return the paragraphs that say what was found, with links to the claims."""
    counts = Counter(map(short_verdict, found.values()))
    *tally, last = (f"{counts[kind]} {verb}" for kind, verb in _VERBS.items() if counts[kind])
    listed = " and ".join(filter(None, [", ".join(tally), last]))
    paragraphs = [f"Of the thesis's {len(CLAIMS)} claims, {listed}. {source}"]
    for verdict, opening in _OPENINGS.items():
        parts = []
        for theme, numbers in _THEMES.items():
            if these := [n for n in numbers if found[CLAIMS[n - 1].key].verdict == verdict]:
                links = ", ".join(f'<a href="#verdicts-{n}">{n}</a>' for n in these)
                extent = "" if these == numbers else ", in some of its cases"
                parts.append(f"that {theme}{extent} ({links})")
        if parts:
            paragraphs.append(_Html(f"<b>{opening}</b> {'; '.join(parts)}."))
    return paragraphs
