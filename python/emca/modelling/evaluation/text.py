"""Values as text: printf, the rounding options, and the string functions."""

import math
import re
from decimal import Decimal

from emca.formats.ampl_data import Member, literal, parse_member
from emca.modelling.state.model import Model
from emca.modelling.state.sizes import require_length
from emca.modelling.syntax.tree import ScriptError

_PIECE = re.compile(
    r"%([-+0 #]*)(\*|\d*)(\.\*|\.\d*|)l?([a-zA-Z%]|.?)|\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)",
    re.DOTALL,
)
_ESCAPES = dict(zip("abfnrtv\\'\"\n", [*"\a\b\f\n\r\t\v\\'\"", "\n"], strict=True))
_LEADING_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_WIDEST_FIELD = 1_000_000
_NOISE = 1e-9


def as_text(value: Member) -> str:
    return value if isinstance(value, str) else literal(value + 0)


def as_data(value: Member) -> str:
    """Return a value as text, in quotes only if data mode would need them."""
    if not isinstance(value, str):
        return literal(value + 0)
    if re.fullmatch(r"[\w.+-]+", value) and parse_member(value) == value != ".":
        return value
    return f'"{value}"' if "'" in value and '"' not in value else literal(value)


def precision(number: float, digits: float) -> float:
    return float(f"{number + 0:.{min(int(digits), 17)}g}") if digits >= 1 else number + 0


def _shortest(number: float) -> str:
    """Return a number as text, with an exponent where that is shorter: 150000, but 1e+05."""
    if number == 0 or not math.isfinite(number):
        return "NaN" if number != number else literal(number + 0)
    exact = Decimal(repr(float(number))).normalize()
    digits = len(exact.as_tuple().digits)
    point = exact.adjusted() + 1
    if -4 < point <= digits + (5 if digits > 1 else 4):
        return f"{exact:f}"
    return f"{number:.{digits - 1}e}"


class Numbers:
    """Numbers as `<command>_round` and `<command>_precision` want them."""

    def __init__(self, model: Model, command: str) -> None:
        self._places = model.number(f"{command}_round")
        self._digits = model.number(f"{command}_precision") or 0
        self._least = model.number("display_eps") or 0 if command == "display" else 0
        self._is_plain = command == "print"

    def rounded(self, number: float) -> float:
        if abs(number) < self._least:
            return 0
        if self._places is None:
            return precision(number, self._digits)
        return round(float(number), int(self._places)) + 0

    def text(self, value: Member) -> str:
        if isinstance(value, str):
            return value if self._is_plain else as_data(value)
        number = self.rounded(value)
        if self._places is not None and math.isfinite(number):
            return f"{number:.{max(0, min(int(self._places), 100))}f}"
        return as_text(number) if self._is_plain else _shortest(number)


def sprintf(template: Member, *arguments: Member) -> str:
    waiting = list(reversed(arguments))

    def argument() -> Member:
        if not waiting:
            raise ScriptError("the format needs more arguments")
        return waiting.pop()

    def size(given: str) -> str:
        given = given.replace("*", str(int(argument() - 0))) if "*" in given else given  # type: ignore[operator]
        if abs(int(given.lstrip(".") or 0)) > _WIDEST_FIELD:
            raise ScriptError(f"a field of {given.lstrip('.')} characters is too wide")
        return given

    def convert(match: re.Match[str]) -> str:
        flags, width, places, letter, escape = match.groups("")
        if escape:
            return _unescaped(escape)
        if letter == "%":
            return "%"
        if not letter or letter not in "diuoxXcfeEgGsqQ":
            raise ScriptError(f"{match[0]!r} is no conversion; write %% for a percent sign")
        return _converted(f"%{flags}{size(width)}", size(places), letter, argument())

    require_length(len(text := _PIECE.sub(convert, as_text(template))))
    if waiting:
        raise ScriptError("the format has fewer conversions than there are arguments")
    return text


def _unescaped(escape: str) -> str:
    if escape[0] in "01234567" or len(escape) > 1:
        return chr(int(escape[1:], 16) if escape[0] == "x" else int(escape, 8))
    return _ESCAPES.get(escape, f"\\{escape}")


def _converted(field: str, places: str, letter: str, value: Member) -> str:
    places = "" if "-" in places else places
    if letter in "sqQ":
        return f"{field}{places}s" % {"s": as_text, "q": as_data, "Q": literal}[letter](value)
    if letter == "c":
        return f"{field}s" % (value[:1] if isinstance(value, str) else character(value))
    if isinstance(value, str):
        raise ScriptError(f"%{letter} needs a number, not the string {value!r}")
    if not math.isfinite(value) or (letter == "g" and places in (".", ".0")):
        return f"{field}s" % as_text(value)
    if letter in "diuoxX":
        # A solver's 0.9999999999 is a 1 in all but its noise.
        value = round(value) if math.isclose(value, round(value), rel_tol=_NOISE) else int(value)
    return f"{field}{places}{letter}" % (value + 0)


def character(code: float) -> str:
    if not 0 <= code < 0x110000 or 0xD800 <= code < 0xE000:
        raise ScriptError(f"there is no character {as_text(code)}")
    return chr(int(code))


def num(text: Member) -> Member:
    stripped = as_text(text).strip()
    number = parse_member(stripped) if stripped[:1] not in "'\"" else stripped
    if isinstance(number, str):
        raise ScriptError(f"num({text!r}): this is not a number")
    return number


def num0(text: Member) -> Member:
    found = _LEADING_NUMBER.match(as_text(text))
    return num(found[0]) if found else 0


def substr(text: Member, start: float, length: float | None = None) -> str:
    rest = as_text(text)[max(0, int(start) - 1) :]
    return rest if length is None else rest[: max(0, int(length))]


def _pattern(pattern: Member) -> re.Pattern[str]:
    try:
        return re.compile(as_text(pattern))
    except re.error as error:
        raise ScriptError(f"bad regular expression {pattern!r}: {error}") from None


def match(text: Member, pattern: Member) -> int:
    found = _pattern(pattern).search(as_text(text))
    return found.start() + 1 if found else 0


def substitute(text: Member, pattern: Member, replacement: Member, count: int) -> str:
    length = len(as_text(text))

    def expand(found: re.Match[str]) -> str:
        nonlocal length

        def part(mark: re.Match[str]) -> str:
            if mark[0] == "&":
                return found[0]
            if mark[1] not in "0123456789":
                return mark[1]
            if int(mark[1]) > found.re.groups:
                raise ScriptError(f"the regular expression {pattern!r} has no group {mark[1]}")
            return found[int(mark[1])] or ""

        new = re.sub(r"&|\\(.)", part, as_text(replacement))
        length += len(new) - len(found[0])
        require_length(length)
        return new

    return _pattern(pattern).sub(expand, as_text(text), count=count)
