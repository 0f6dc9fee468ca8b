"""AMPL's operators and built-in functions on plain values."""

import math
import operator
import re
import time
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from functools import partial
from typing import Any

from emca.formats.ampl_text import Member, literal, parse_member
from emca.script.entities import Members
from emca.script.syntax import ScriptError, unsupported

_CONVERSION = re.compile(r"%([-+0 #]*\d*)(\.\d*)?(.?)|\\(.)", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\\": "\\"}


def as_text(value: Member) -> str:
    return value if isinstance(value, str) else literal(value)


def as_data(value: Member) -> str:
    """Quoted only if data mode would need it."""
    plain = isinstance(value, str) and re.fullmatch(r"[\w.+-]+", value)
    return str(value) if plain and parse_member(str(value)) == value else literal(value)


def sprintf(template: Member, *arguments: Member) -> str:
    waiting = list(arguments)

    def convert(match: re.Match[str]) -> str:
        flags, precision, letter, escape = match.groups("")
        if escape in _ESCAPES or letter == "%":
            return _ESCAPES.get(escape, "%")
        if not letter or letter not in "difeEgGsqQ":
            raise unsupported(f"{match[0]} in a format")
        if not waiting:
            raise ScriptError("the format needs more arguments")
        value = waiting.pop(0)
        if letter in "sqQ":
            text = {"s": as_text, "q": as_data, "Q": literal}[letter](value)
            return f"%{flags}{precision}s" % text
        if math.isinf(value) or (letter == "g" and precision in (".", ".0")):  # type: ignore[arg-type]
            return f"%{flags}s" % literal(value)
        return f"%{flags}{precision}{letter}" % value

    text = _CONVERSION.sub(convert, as_text(template))
    if waiting:
        raise ScriptError("the format has fewer conversions than there are arguments")
    return text


def _num(text: Member) -> Member:
    stripped = as_text(text).strip()
    number = parse_member(stripped) if stripped[:1] not in "'\"" else stripped
    if isinstance(number, str):
        raise ScriptError(f"num({text!r}): this is not a number")
    return number


def _rounder(mode: str) -> Callable[..., float]:
    def rounded(number: float, places: int = 0) -> float:
        if abs(number) > 1e15:
            return number
        result = float(Decimal(number).quantize(Decimal(10) ** -int(places), mode))
        return int(result) if result.is_integer() else result

    return rounded


def precision(number: float, digits: int) -> float:
    return float(f"{number + 0:.{int(digits)}g}") if digits > 0 else number


def _numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    """Python would add, repeat and order strings too."""

    def guarded(*values: Any) -> Any:
        if str in map(type, values):
            raise TypeError
        try:
            return function(*values)
        except ValueError:
            raise ScriptError(f"cannot evaluate {function.__name__}{values}") from None

    return guarded


def _position(member: Member, members: Members) -> int:
    return list(members).index((member,)) + 1 if (member,) in members else 0


def _ord(member: Member, members: Members) -> int:
    if (member,) not in members:
        raise ScriptError(f"ord: {literal(member)} is not in the set")
    return _position(member, members)


def _member(position: float, members: Members) -> Member:
    if position not in range(1, len(members) + 1):
        raise ScriptError(f"the set has {len(members)} members, and no member number {position}")
    return list(members)[int(position) - 1][0]


def _substr(text: Member, start: int, length: int | None = None) -> str:
    rest = as_text(text)[max(0, int(start) - 1) :]
    return rest if length is None else rest[: max(0, int(length))]


def _substitute(text: Member, pattern: Member, replacement: Member, count: int) -> str:
    def expand(match: re.Match[str]) -> str:
        def part(mark: re.Match[str]) -> str:
            if mark[0] == "&":
                return match[0]
            return match[int(mark[1])] or "" if mark[1].isdigit() else mark[1]

        return re.sub(r"&|\\(.)", part, as_text(replacement))

    try:
        return re.sub(as_text(pattern), expand, as_text(text), count=count)
    except (re.error, IndexError) as error:
        raise ScriptError(f"bad regular expression {pattern!r}: {error}") from None


# Name -> (function, its arguments). v is a value, s a set, o an ordered set; after | they are
# optional, and * repeats.
FUNCTIONS: dict[str, tuple[Callable[..., Any], str]] = {
    **{
        name: (_numbers(getattr(math, name)), "v")
        for name in ("ceil", "floor", "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "atan")
    },
    "abs": (abs, "v"),
    "min": (_numbers(min), "vv*"),
    "max": (_numbers(max), "vv*"),
    "round": (_rounder(ROUND_HALF_UP), "v|v"),
    "trunc": (_rounder(ROUND_DOWN), "v|v"),
    "precision": (precision, "vv"),
    "time": (lambda: int(time.time()), ""),
    "num": (_num, "v"),
    "char": (_numbers(chr), "v"),
    "length": (lambda text: len(as_text(text)), "v"),
    "substr": (_substr, "vv|v"),
    "sprintf": (sprintf, "v*"),
    "sub": (partial(_substitute, count=1), "vvv"),
    "gsub": (partial(_substitute, count=0), "vvv"),
    "card": (len, "s"),
    "first": (lambda members: _member(1, members), "o"),
    "last": (lambda members: _member(len(members), members), "o"),
    "member": (_member, "vo"),
    "ord": (_ord, "vo"),
    "ord0": (_position, "vo"),
    "next": (lambda e, members, by=1: _member(_ord(e, members) + by, members), "vo|v"),
    "prev": (lambda e, members, by=1: _member(_ord(e, members) - by, members), "vo|v"),
}
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": lambda a, b: (a - 0) + b,  # `- 0` refuses a string
    "-": operator.sub,
    "*": lambda a, b: (a - 0) * (b - 0),
    "/": operator.truediv,
    "less": lambda a, b: max(a - b, 0),
    "div": lambda a, b: math.trunc(a / b),
    "mod": lambda a, b: a - b * math.trunc(a / b),
    **dict.fromkeys(("^", "**"), _numbers(math.pow)),
}
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    **dict.fromkeys(("=", "=="), operator.eq),
    **dict.fromkeys(("<>", "!="), operator.ne),
}
SET_OPERATIONS: dict[str, Callable[[Members, Members], Members]] = {
    "union": operator.or_,
    "inter": lambda a, b: {member: None for member in a if member in b},
    "diff": lambda a, b: {member: None for member in a if member not in b},
    "symdiff": lambda a, b: {member: None for member in a | b if (member in a) != (member in b)},
    "cross": lambda a, b: {left + right: None for left in a for right in b},
}
REDUCTIONS: dict[str, Callable[[Any], Any]] = {
    "sum": sum,
    "min": lambda values: min(values, default=math.inf) - 0,
    "max": lambda values: max(values, default=-math.inf) - 0,
    "exists": any,
    "forall": all,
}
