"""Short cuts through a large .dat file: a count of what it lists, and a quick read of its tables.

The count refuses a file that is past a limit before it is parsed. COVER, SERVE and q are nearly all
of a large file. The quick read takes only lines in the very form that `write` gives them, and
explains no mistakes: for those, the file is read again the long way.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from emca.errors import LIMITS, InputError
from emca.formats.ampl_data import Key, Member, literal, parse_member
from emca.formats.data_section import TOKEN
from emca.problem.arrays import Floats, Ints
from emca.problem.sparse import SparsePattern
from emca.saving import PathLike

_MEMBER = r"(\d+|'(?:[^'\n]|'')*')"
_LINE = re.compile(rf"^(set (COVER|SERVE)\[{_MEMBER}\] :=) \((.*)\);$", re.MULTILINE)
_SIGNALS = re.compile(r"^param q :=\n((?:  .*\n)++);$", re.MULTILINE)
_SIGNAL = re.compile(r" (-?\d{1,14}(?:\.\d+)?)$", re.MULTILINE)
_TRIPLE = re.compile(",".join([_MEMBER] * 3))
_WORTH_COUNTING = 5_000_000  # characters; the parser is quick enough on fewer
_SET = re.compile(r"\#[^\n]*+|/\*(?s:.*?)\*/|set\s++(\w++)[^;=]*+=([^;]*+)")


class PlainRows(NamedTuple):
    rest: str  # the text with those statements left empty
    triples: list[Key]
    rows: dict[tuple[str, Member], Ints]  # (set, point) -> positions in `triples`
    signals: str = ""  # the lines of q


def plain_rows(text: str) -> PlainRows | None:
    if "/*" in text or "\\\n" in text:  # then a line may be inside a comment or a name
        return None
    numbers: dict[str, int] = defaultdict(count().__next__)
    rows: dict[tuple[str, Member], Ints] = {}

    def emptied(line: re.Match[str]) -> str:
        members = map(numbers.__getitem__, line[4].split(") ("))
        rows[line[2], parse_member(line[3])] = np.fromiter(members, dtype=np.int32)
        return f"{line[1]};"

    rest, lines = _LINE.subn(emptied, text)
    triples = [found.groups() for found in map(_TRIPLE.fullmatch, numbers) if found]
    if not rows or len(rows) < lines or len(triples) < len(numbers):
        return None
    signals = ""
    if block := _SIGNALS.search(rest):
        rest = f"{rest[: block.start()]}param q :=;{rest[block.end() :]}"
        signals = block[1]
    return PlainRows(rest, [tuple(map(parse_member, triple)) for triple in triples], rows, signals)


def plain_signals(
    lines: str, serve: SparsePattern, points: list[Member], triples: dict[int, Key]
) -> Floats | None:
    """Return the values of q, if its lines are those of SERVE's entries, in their order."""
    spelled = {option: " ".join(map(literal, triple)) for option, triple in triples.items()}
    starts = [f"  {literal(point)} " for point in points]
    entries = zip(serve.rows.tolist(), serve.columns.tolist(), strict=True)
    subscripts = "".join(f"{starts[i]}{spelled[option]}\n" for i, option in entries)
    values = np.array(_SIGNAL.findall(lines), dtype=float)
    return (
        values
        if len(values) == len(serve.columns) and _SIGNAL.sub("", lines) == subscripts
        else None
    )


def require_small(text: str, sets: Mapping[str, str], path: PathLike) -> None:
    """Refuse a file that lists more than a limit allows.

    `sets` says which limit each set has. The counts may be too low; the parser's are exact.
    """
    pairs = 0
    for found in _SET.finditer(text) if len(text) > _WORTH_COUNTING else ():
        name = found[1]
        span = found.span(2)
        if name in ("COVER", "SERVE"):
            pairs += _triples(found[2])
            _require_at_most("coverage pairs", pairs, path)
        elif name in sets:
            tokens = islice(TOKEN.finditer(text, *span), LIMITS[sets[name]] + 1)
            _require_at_most(sets[name], sum(1 for token in tokens if token[1]), path)


def _triples(members: str) -> int:
    if "(" in members:  # a name in quotes may hold brackets, or commas
        is_plain = "'" not in members and '"' not in members
        return members.count("(") if is_plain else min(members.count("("), members.count(",") // 2)
    return 0 if any(sign in members for sign in "'\":#/") else len(members.split()) // 3


def _require_at_most(what: str, count: int, path: PathLike) -> None:
    if count > LIMITS[what]:
        raise InputError(f"too many {what}: the limit is {LIMITS[what]:,}", path)
