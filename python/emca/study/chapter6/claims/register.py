"""The register: what Sections 6.2 and 6.3 and Chapter 7 claim, on what, and by which metric.

Every entry counts in the correction of every interval, and none depends on our results.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from emca.generator.names import SIZES, Name, parse_name
from emca.study.chapter6.catalogue import FINALISTS, GREEDY, HC_TO_THE_LIMIT
from emca.study.chapter6.claims import measures
from emca.study.chapter6.claims.measures import Measure, lead_in_cost, lead_in_time, lead_in_wins
from emca.study.inference import Interval, Test, binomial, paired_t, welch_t

# The thesis's words, as regions.
_MORE = Interval(0)
_MOST = Interval(50)
_ABOUT_30 = Interval(22.5, 37.5)  # within a quarter
# One point, since Section 6.2.3 takes a lead of under two for a real one.
_SIMILAR = Interval(-1, 1)
_NO_MORE = Interval(high=1)
_NO_CLEAR_WINNER = Interval(-10, 10)


class ClaimScope(NamedTuple):
    text: str
    sizes: tuple[str, ...]


@dataclass(frozen=True)
class Claim:
    key: str
    text: str
    section: str
    scopes: tuple[ClaimScope, ...]  # two where it sets some instances against others
    measures: tuple[Measure, ...]  # several where it must hold against each rival
    region: Interval
    test: Test
    is_universal: bool  # one instance outside the region refutes it

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(m for measure in self.measures for m in measure.methods))

    @property
    def sizes(self) -> tuple[str, ...]:
        return tuple(size for scope in self.scopes for size in scope.sizes)

    @property
    def needs_solver(self) -> bool:
        return self.measures[0].needs_solver

    @property
    def is_a_lead_in_cost(self) -> bool:
        return self.measures[0].unit == measures.COST and self.region == Interval(0)


def _claim(
    key: str,
    text: str,
    section: str,
    scope: ClaimScope,
    *measured: Measure,
    region: Interval = _MORE,
    against: ClaimScope | None = None,
    is_universal: bool = False,
) -> Claim:
    test = welch_t if against else binomial if region is _MOST else paired_t
    scopes = (scope, against) if against else (scope,)
    return Claim(key, text, section, scopes, measured, region, test, is_universal)


def _part(group: str, text: str, belongs: Callable[[Name], bool]) -> ClaimScope:
    return ClaimScope(f"{group}, {text}", tuple(s for s in SIZES[group] if belongs(parse_name(s))))


def _is_large(name: Name) -> bool:
    """Whether it has one of the sizes that Section 6.2.2 singles out in Group B."""
    return name.traffic_points >= 50 and name.sites >= 15


def _with(improver: str, *builders: str) -> list[str]:
    return [f"{builder}+{improver}" for builder in builders]


def _searches(*builders: str) -> list[str]:
    return _with("ls-sd", *builders) + _with("ls-fi", *builders)


def _against_each(lead: Callable[..., Measure], method: str, *more: str) -> list[Measure]:
    return [lead([method], [rival], *more) for rival in FINALISTS if rival != method]


_A, _B, _C = (ClaimScope(group, sizes) for group, sizes in SIZES.items())
_B_LARGE = _part("B", "from 50 points and 15 sites", _is_large)
_B_REST = _part("B", "the other sizes", lambda name: not _is_large(name))
_C_LARGE = _part("C", "from 400 sites", lambda name: name.sites >= 400)
_GEO = "geo-overlap+ls-fi"
_HC = "hc+ls-fi"

# fmt: off
CLAIMS = (
    _claim("b-harder", "The solver leaves a wider gap in B than in A",
           "6.2.1", _B, measures.unproven(), against=_A),
    _claim("b-gap-grows", "The solver's gap in B grows with size",
           "6.2.1", _B_LARGE, measures.unproven(), against=_B_REST),

    _claim("greedy-loses", "No greedy beats the solver in A",
           "6.2.2", _A, measures.saving_on_solver(GREEDY, cheapest=True),
           region=Interval(high=0), is_universal=True),
    _claim("greedy-3-4", "Greedy 3 and 4 beat greedy 1 and 2",
           "6.2.2", _A, lead_in_cost(GREEDY[2:], GREEDY[:2])),
    _claim("greedy-wins", "Greedy 3 and 4 beat the solver on B's large sizes",
           "6.2.2", _B_LARGE, measures.saving_on_solver(GREEDY[2:])),

    _claim("ls-gain-a", "Local search gains about 30% on a greedy in A",
           "6.2.3", _A, measures.gain(_searches(*GREEDY)), region=_ABOUT_30),
    _claim("ls-gain-b", "Local search gains about 30% on a greedy in B",
           "6.2.3", _B, measures.gain(_with("ls-fi", *GREEDY[2:])), region=_ABOUT_30),
    *(
        _claim(f"fi-{word}-{n}", f"FI is {word} than SD from greedy {n}",
               "6.2.3", _A, lead(_with("ls-fi", greedy), _with("ls-sd", greedy)))
        for word, lead in (("cheaper", lead_in_cost), ("faster", lead_in_time))
        for n, greedy in enumerate(GREEDY, 1)
    ),
    _claim("fi-starts", "FI wins most often from greedy 3 and 4",
           "6.2.3", _A, lead_in_wins(_with("ls-fi", *GREEDY[2:]), _with("ls-fi", *GREEDY[:2]))),
    _claim("ls-wins-b", "Greedy 3 or 4 with FI beats the solver on most of B",
           "6.2.3", _B, *map(measures.wins, _with("ls-fi", *GREEDY[2:])), region=_MOST),

    _claim("ls-over-vlsn", "Local search gains more than VLSN with N = 1",
           "6.2.4", _A,
           measures.lead_in_gain(_searches("greedy3"), ["greedy3+vlsn-sd", "greedy3+vlsn-fi"])),
    # The remark under Table 6.17 names no columns. These are the two that differ in N alone.
    _claim("vlsn-size", "Widening VLSN's neighbourhood harms the cost",
           "6.2.4", _A, lead_in_cost(["greedy3+vlsn-fi"], ["greedy3+vlsn-fi2"])),

    _claim("hc-fi-sd", "After concentration, FI and SD cost much the same",
           "6.2.5", _A, lead_in_cost([_HC], ["hc+ls-sd"]), region=_SIMILAR),
    _claim("hc-hour", "An hour of concentration is no better than adding local search",
           "6.2.5", _A, lead_in_cost([HC_TO_THE_LIMIT], _searches("hc")), region=_NO_MORE),
    *(
        _claim(f"hc-wins-{scope.text.lower()}",
               f"Concentration with FI beats the solver on most of {scope.text}",
               "6.2.5", scope, measures.wins(_HC), region=_MOST)
        for scope in (_A, _B)
    ),

    _claim("overlap", "Overlap helps before local search",
           "6.2.6", _A, lead_in_cost(["geo-overlap"], ["geo"])),
    _claim("overlap-ls", "Overlap helps after local search",
           "6.2.6", _A, lead_in_cost(_searches("geo-overlap"), _searches("geo"))),
    _claim("geo-fi-faster", "FI is faster than SD from a geographic plan",
           "6.2.6", _A,
           lead_in_time(*(_with(ls, "geo", "geo-overlap") for ls in ("ls-fi", "ls-sd")))),
    *(
        _claim(f"geo-wins-{scope.text.lower()}",
               f"The geographic method beats the solver on most of {scope.text}",
               "6.2.6", scope, measures.wins(_GEO), region=_MOST)
        for scope in (_A, _B)
    ),
    _claim("geo-most-wins", "The geographic method wins most often in A",
           "6.2.6", _A, *_against_each(lead_in_wins, _GEO)),
    _claim("no-winner-b", "By wins, B has no clear winner",
           "6.2.6", _B, *_against_each(lead_in_wins, _GEO), region=_NO_CLEAR_WINNER),
    _claim("hc-fastest", "Concentration with FI is the fastest in B",
           "6.2.6", _B, *_against_each(lead_in_time, _HC)),

    _claim("geo-wins-c", "Decomposition alone beats the solver on all of C",
           "6.3", _C, measures.saving_on_solver(["geo-overlap"]), is_universal=True),
    _claim("ls-stalls", "Local search gains nothing from 400 sites on",
           "6.3", _C_LARGE, measures.gain([_GEO]), region=_NO_MORE, is_universal=True),

    # Within one group: the groups differ in devices and coverage as well as in size.
    _claim("lead-grows", "The heuristics' lead on the solver grows with size in B",
           "7", _B_LARGE, measures.saving_on_solver(FINALISTS), against=_B_REST),
    # Chapter 7 names no metric, so this is the one with which Section 6.2 opens.
    *(
        _claim(f"geo-cheapest-{scope.text.lower()}",
               f"The geographic method is the cheapest in {scope.text}",
               "7", scope, *_against_each(lead_in_cost, _GEO, "%Best"))
        for scope in (_A, _B)
    ),
)
# fmt: on
