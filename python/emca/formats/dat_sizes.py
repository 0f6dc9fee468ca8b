"""A count of what a large .dat file lists, so that one past a limit is refused unparsed."""

import re
from collections.abc import Mapping
from itertools import islice

from emca.errors import InputError
from emca.formats.ampl_data import TOKEN
from emca.problem.limits import LIMITS
from emca.saving import PathLike

_WORTH_COUNTING = 5_000_000  # characters; the parser is quick enough on fewer
_SET = re.compile(r"\#[^\n]*+|/\*(?s:.*?)\*/|set\s++(\w++)[^;=]*+=([^;]*+)")


def require_small(text: str, sets: Mapping[str, str], path: PathLike) -> None:
    """`sets` says which limit each set has. The counts may be too low; the parser's are exact."""
    pairs = 0
    for found in _SET.finditer(text) if len(text) > _WORTH_COUNTING else ():
        name, span = found[1], found.span(2)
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
