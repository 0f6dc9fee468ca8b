"""What each table and figure of Chapter 6 shows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from emca.errors import InputError

HC_TO_THE_LIMIT = "hc-tl"  # Table 6.19: concentration with the whole run's time
FULL_POWER = "exact, full power"


class Exhibit(NamedTuple):
    title: str
    group: str | None = None
    methods: tuple[str, ...] = ()
    sizes: slice = slice(None)  # of the group's
    instance: str | None = None  # for a map


def _searches(builder: str, *improvers: str) -> tuple[str, ...]:
    return builder, *(f"{builder}+{improver}" for improver in improvers)


def _in_two_parts(number: int, title: str, methods: tuple[str, ...]) -> dict[str, Exhibit]:
    halves = slice(6), slice(6, None)
    return {
        f"6.{number + n}": Exhibit(f"{title}, part {n + 1}", "B", methods, half)
        for n, half in enumerate(halves)
    }


_BOTH = "ls-sd", "ls-fi"
GREEDY = tuple(f"greedy{n}" for n in range(1, 5))
FINALISTS = "greedy3+ls-fi", "greedy4+ls-fi", "hc+ls-fi", "geo-overlap+ls-fi"
_GEO_FI = _searches("geo-overlap", "ls-fi")
TABLES = {
    "6.1": Exhibit("The instances"),
    "6.2": Exhibit("Time slots and traffic in Group A"),
    "6.3": Exhibit("Devices and power levels in Group A"),
    "6.4": Exhibit("The solver alone", "A", ("milp",)),
    "6.5": Exhibit("The solver alone", "B", ("milp",)),
    "6.6": Exhibit("Greedy", "A", GREEDY),
    **_in_two_parts(7, "Greedy", GREEDY[2:]),
    **{
        f"6.{8 + n}": Exhibit(f"Local search from greedy {n}", "A", _searches(name, *_BOTH))
        for n, name in enumerate(GREEDY, 1)
    },
    **_in_two_parts(13, "Local search from greedy 3", _searches("greedy3", "ls-fi")),
    **_in_two_parts(15, "Local search from greedy 4", _searches("greedy4", "ls-fi")),
    "6.17": Exhibit(
        "VLSN from greedy 3", "A", _searches("greedy3", "vlsn-sd", "vlsn-fi", "vlsn-fi2")
    ),
    "6.18": Exhibit("Concentration and local search", "A", _searches("hc", *_BOTH)),
    "6.19": Exhibit("Concentration with all the time", "A", (HC_TO_THE_LIMIT,)),
    **_in_two_parts(20, "Concentration and local search", _searches("hc", "ls-fi")),
    "6.22": Exhibit("Geographic and local search", "A", _searches("geo", *_BOTH)),
    "6.23": Exhibit(
        "Geographic with overlap and local search", "A", _searches("geo-overlap", *_BOTH)
    ),
    **_in_two_parts(24, "Geographic with overlap and local search", _GEO_FI),
    "6.26": Exhibit("The solver alone", "C", ("milp",)),
    "6.27": Exhibit("Geographic with overlap and local search", "C", _GEO_FI),
}
FIGURES = {
    "6.2": Exhibit("The day's traffic in Group A"),
    "6.4": Exhibit(
        "Greedy and local search", "A", tuple(f"{g}+{s}" for g in GREEDY for s in _BOTH)
    ),
    "6.5": Exhibit("Greedy and local search", "B", (*GREEDY[2:], *FINALISTS[:2])),
    "6.6": Exhibit("Concentration", "A", (*_searches("hc", *_BOTH), HC_TO_THE_LIMIT)),
    "6.7": Exhibit("Concentration", "B", _searches("hc", "ls-fi")),
    "6.8": Exhibit("Geographic", "A", _searches("geo", *_BOTH) + _searches("geo-overlap", *_BOTH)),
    "6.9": Exhibit("Geographic", "B", _GEO_FI),
    "6.10": Exhibit("The best heuristics", "A", FINALISTS),
    "6.11": Exhibit("Times of the best heuristics", "A", FINALISTS),
    "6.12": Exhibit("The best heuristics", "B", FINALISTS),
    "6.13": Exhibit("Times of the best heuristics", "B", FINALISTS),
    "6.14": Exhibit("An instance", "A", instance="50_50_625_1"),
    "6.15": Exhibit("Its geographic solution", "A", _GEO_FI[1:], instance="50_50_625_1"),
    "6.16": Exhibit("A large instance", "C", instance="80_220_1296"),
    "6.17": Exhibit("Its geographic solution", "C", _GEO_FI[1:], instance="80_220_1296"),
}
MODULATION = Exhibit("The worth of power modulation", "A", ("exact", FULL_POWER))
EXHIBITS = {
    **{f"table-{number}": exhibit for number, exhibit in TABLES.items()},
    **{f"figure-{number}": exhibit for number, exhibit in FIGURES.items()},
    "modulation": MODULATION,
    "claims": Exhibit("The verdicts"),
    "offset": Exhibit("Our optima, above the thesis's best costs"),
}


def choose(wanted: Sequence[str]) -> dict[str, Exhibit]:
    """Return the exhibits named as 6.4, table6.4, fig6.4, modulation and so on, or else all."""
    names = set()
    for text in wanted:
        match = re.fullmatch(r"(?:(fig)(?:ure)?|table)?[ .-]?(6\.\d+)", text.lower())
        name = f"{'figure' if match[1] else 'table'}-{match[2]}" if match else text
        if name not in EXHIBITS:
            raise InputError(
                f"Chapter 6 has no {text!r}; name tables 6.1 to 6.27, "
                "figures fig6.2 and fig6.4 to fig6.17, modulation, claims or offset"
            )
        names.add(name)
    return {name: exhibit for name, exhibit in EXHIBITS.items() if name in names or not wanted}


# What the study of the main conclusion has the runs for.
WITH_SOLVER = choose(
    "6.4 6.5 6.18 6.20 6.21 6.23 6.24 6.25 fig6.10 fig6.11 fig6.12 fig6.13".split()  # noqa: SIM905
)


def caption(name: str) -> str:
    exhibit = EXHIBITS[name]
    group = f", Group {exhibit.group}" if exhibit.group else ""
    return f"{name.replace('-', ' ').capitalize()}: {exhibit.title}{group}"


def methods_of(group: str) -> list[str]:
    """Return the methods that the thesis runs on a group, in the order of its tables."""
    listed = (m for e in EXHIBITS.values() if e.group == group for m in e.methods)
    return [method for method in dict.fromkeys(listed) if method not in MODULATION.methods]
