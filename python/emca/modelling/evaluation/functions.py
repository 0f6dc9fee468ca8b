"""AMPL's operators and built-in functions on plain values."""

import math
import time
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from functools import partial
from random import Random
from typing import Any

from emca.formats.ampl_data import Member
from emca.modelling.evaluation import text
from emca.modelling.evaluation.text import as_text
from emca.modelling.state.sizes import require_length
from emca.modelling.syntax.tree import ScriptError

_EXACT = Context(prec=1200)  # enough for every digit of a double


def concatenate(left: Member, right: Member) -> str:
    require_length(len(joined := as_text(left) + as_text(right)))
    return joined


def _rounder(mode: str) -> Callable[..., float]:
    def rounded(number: float, places: float = 0) -> float:
        if not math.isfinite(number) or abs(places) > 330:
            return number if places >= 0 else 0
        # trunc(0.29, 2) is to cut the digits as written, not those of the nearest double.
        exact = Decimal(repr(number) if mode == ROUND_DOWN else number)
        result = float(exact.quantize(Decimal(1).scaleb(-int(places)), mode, _EXACT))
        return int(result) if result.is_integer() and abs(result) < 2**53 else result

    return rounded


def in_domain(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*values: Any) -> Any:
        try:
            return function(*values)
        except (ValueError, OSError):
            raise ScriptError(
                f"cannot evaluate {name}({', '.join(map(as_text, values))})"
            ) from None

    return guarded


def _whole(function: Callable[[float], int]) -> Callable[[float], float]:
    return lambda number: function(number) if abs(number) < 2**53 else number


def mod(tell: Callable[[str], None], a: float, b: float) -> float:
    """Return the remainder with the sign of a, so that a = b * (a div b) + a mod b."""
    floored = a % b
    if (a < 0) == (b < 0) or not floored:
        return floored + 0
    tell("mod keeps the sign of its left operand here; AMPL's manuals do not say which it takes")
    return math.fmod(a, b)


def _poisson(random: Random, mean: float) -> int:
    """Return a Poisson draw: the arrivals of a unit-rate process within the time `mean`."""
    count = 0
    clock = random.expovariate(1)
    if mean > 1e6:
        return round(random.normalvariate(mean, math.sqrt(mean)))
    while clock < mean:
        count = count + 1
        clock = clock + random.expovariate(1)
    return count


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "less": lambda a, b: max(a - b, 0),
    "div": lambda a, b: _whole(math.trunc)(a / b),
    "^": in_domain("pow", math.pow),
}
_MATH = "acos acosh asin asinh atan atanh cos cosh exp log log10 sin sinh sqrt tan tanh"
# Name -> (function, its arguments). n is a number, v a number or a string; those after | are
# optional, and * repeats the last.
NUMERIC: dict[str, tuple[Callable[..., Any], str]] = {
    **{name: (in_domain(name, getattr(math, name)), "n") for name in _MATH.split()},
    "abs": (abs, "n"),
    "atan2": (math.atan2, "nn"),
    "ceil": (_whole(math.ceil), "n"),
    "floor": (_whole(math.floor), "n"),
    "ichar": (lambda value: ord(as_text(value)[:1] or "\0"), "v"),
    "length": (lambda value: len(as_text(value)), "v"),
    "match": (text.match, "vv"),
    "max": (lambda *numbers: max(numbers, default=-math.inf), "n*"),
    "min": (lambda *numbers: min(numbers, default=math.inf), "n*"),
    "num": (text.num, "v"),
    "num0": (text.num0, "v"),
    "precision": (text.precision, "nn"),
    "round": (_rounder(ROUND_HALF_UP), "n|n"),
    "time": (lambda: int(time.time()), ""),
    "trunc": (_rounder(ROUND_DOWN), "n|n"),
}
SYMBOLIC: dict[str, tuple[Callable[..., Any], str]] = {
    "char": (text.character, "n"),
    "ctime": (in_domain("ctime", time.ctime), "|n"),
    "gsub": (partial(text.substitute, count=0), "vvv"),
    "sprintf": (text.sprintf, "v*"),
    "sub": (partial(text.substitute, count=1), "vvv"),
    "substr": (text.substr, "vn|n"),
}
# These take the generator first.
RANDOM: dict[str, tuple[Callable[..., Any], str]] = {
    "Beta": (Random.betavariate, "nn"),
    "Cauchy": (lambda random: math.tan(math.pi * (random.random() - 0.5)), ""),
    "Exponential": (lambda random: random.expovariate(1), ""),
    "Gamma": (lambda random, shape: random.gammavariate(shape, 1), "n"),
    "Irand224": (lambda random: random.getrandbits(24), ""),
    "Normal": (Random.normalvariate, "nn"),
    "Normal01": (lambda random: random.normalvariate(0, 1), ""),
    "Poisson": (_poisson, "n"),
    "Uniform": (Random.uniform, "nn"),
    "Uniform01": (Random.random, ""),
}
