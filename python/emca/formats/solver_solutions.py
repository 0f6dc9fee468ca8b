"""Solution files by variable name: MIPLIB's format, and those of Gurobi, SCIP, CBC and HiGHS."""

import math
import re
from typing import Literal, NamedTuple

from emca.errors import InputError
from emca.saving import PathLike

Verdict = Literal["optimal", "infeasible", "none"]
# A line that is no value, and what it says of the search. The first that matches counts.
_HEADINGS: tuple[tuple[str, Verdict | None], ...] = (
    (r"=inf(eas)?=.*|solution status: infeasible|(integer )?infeasible( - .*)?", "infeasible"),
    (r"=opt=.*|solution status: optimal solution found|optimal( - objective.*)?", "optimal"),
    (r"no solution available|none|.*\(no integer solution.*", "none"),
    (
        r"=obj=.*|objective\b(?!\S*\[).*|solution status:.*|feasible|.* - objective value.*|#.*"
        r"|(objective_bound|mip_rel_gap) .*",
        None,
    ),
)
_OBJECTIVE = re.compile(r"(?:=obj=|=opt=|\bobjective(?: value)?\s*[:=]?)\s*(\S+)\s*$", re.I)
_CBC_LINE = re.compile(r"(?:\*\*\s*)?\d+\s+(\S+)\s+(\S+)\s+\S+")


class NamedValues(NamedTuple):
    values: dict[str, float] | None  # None if the file holds no point; zeros may be left out
    lines: dict[str, int]  # where each value stands
    verdict: Verdict | None  # what the solver says of its search
    objective: float | None


def parse_named_values(text: str, source: PathLike) -> NamedValues:
    values: dict[str, float] = {}
    lines: dict[str, int] = {}
    verdicts: list[Verdict | None] = []
    objective = None
    before = ""
    for number, line in enumerate((" ".join(line.split()) for line in text.split("\n")), 1):
        if re.match(r"# (Rows|Dual solution)", line):
            break  # HiGHS goes on with the rows
        if heading := [said for pattern, said in _HEADINGS if re.fullmatch(pattern, line, re.I)]:
            # HiGHS also labels its values, and infeasible ones say nothing of the model.
            is_about_values = before == "# Primal solution values" and heading[0] is not None
            verdicts.append("none" if is_about_values else heading[0])
            if (stated := _OBJECTIVE.search(line)) and math.isfinite(_number(stated[1])):
                objective = float(stated[1])
        elif line and "Model status" not in (line, before):
            cbc = _CBC_LINE.fullmatch(line)
            words = list(cbc.groups()) if cbc else line.split()
            name, value = [*words, ""][:2]
            if not math.isfinite(_number(value)):
                cause = f"expected a variable's name and its value, not {line!r:.60}"
                raise InputError(cause, source, number)
            if name in values:
                raise InputError(
                    f"{name} has a value on line {lines[name]} already", source, number
                )
            values[name] = float(value)
            lines[name] = number
        before = line
    verdict = next(filter(None, verdicts), None)
    has_point = verdict not in ("infeasible", "none") and bool(values or objective is not None)
    return NamedValues(values if has_point else None, lines, verdict, objective)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
