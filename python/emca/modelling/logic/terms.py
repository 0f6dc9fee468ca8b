"""Terms and conditions in variables, with all data filled in.

A variable is its column's number, as in state/entities.py. Equal terms compare equal.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

from emca.modelling.matrix import TOLERANCE
from emca.modelling.syntax.tree import ScriptError


@dataclass(frozen=True)
class Sum:
    """A constant, plus terms that each have a coefficient other than 0."""

    terms: tuple[tuple["Term", float], ...] = ()
    constant: float = 0

    @classmethod
    def of(cls, terms: Iterable[tuple["Term", float]], constant: float = 0) -> "Sum":
        merged: dict[Term, float] = {}
        for term, coefficient in terms:
            merged[term] = merged.get(term, 0) + coefficient
        if math.isnan(constant) or not all(map(math.isfinite, merged.values())):
            raise ScriptError("Infinity is a coefficient, or is multiplied by 0, or cancels itself")
        return cls(tuple(pair for pair in merged.items() if pair[1]), constant)

    def __add__(self, other: "Sum") -> "Sum":
        return total((self, other))

    def __mul__(self, factor: float) -> "Sum":
        return Sum.of(((term, factor * c) for term, c in self.terms), factor * self.constant)

    def __neg__(self) -> "Sum":
        return self * -1

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -other


@dataclass(frozen=True)
class Greatest:
    parts: tuple[Sum, ...]

    def __hash__(self) -> int:  # each of its many rows looks it up
        return hash((len(self.parts), self.parts[:2]))


@dataclass(frozen=True)
class Product:
    left: Sum
    right: Sum
    text: str = field(compare=False)  # as the model has it


@dataclass(frozen=True)
class Negative:
    """The condition `body < 0`, or `body <= 0` if it is not strict."""

    body: Sum
    is_strict: bool = False


@dataclass(frozen=True)
class Junction:
    """Conditions joined by "and" or "or"."""

    word: str
    parts: tuple["Condition", ...]


Condition = Negative | Junction
Term = int | Greatest | Product | Condition  # a condition is worth 1 if it holds, and else 0
TRUE = Junction("and", ())
FALSE = Junction("or", ())
ZERO = Sum()
ONE = Sum((), 1)


def alone(term: Term) -> Sum:
    return Sum(((term, 1),))


def total(parts: Sequence[Sum]) -> Sum:
    return Sum.of((pair for part in parts for pair in part.terms), sum(p.constant for p in parts))


def joined(word: str, conditions: Iterable[Condition]) -> Condition:
    """Return the junction, flattened. As in a test, what follows a decisive part is not read."""
    decisive = FALSE if word == "and" else TRUE
    parts: list[Condition] = []
    for part in conditions:
        if part == decisive:
            return decisive
        parts += part.parts if isinstance(part, Junction) and part.word == word else [part]
    return parts[0] if len(parts) == 1 else Junction(word, tuple(parts))


def negated(condition: Condition) -> Condition:
    if isinstance(condition, Negative):
        return Negative(-condition.body, not condition.is_strict)
    return Junction("or" if condition.word == "and" else "and", (*map(negated, condition.parts),))


def compared(sign: str, left: Sum, right: Sum) -> Condition:
    if sign == "=":
        return Junction("and", (Negative(left - right), Negative(right - left)))
    if sign == "<>":
        return negated(compared("=", left, right))
    return Negative(left - right if "<" in sign else right - left, "=" not in sign)


def either(
    condition: Condition, then: Callable[[], Condition], otherwise: Callable[[], Condition]
) -> Condition:
    """Return `condition ==> then else otherwise`. A branch that the data rule out is not read."""
    first = TRUE if condition == FALSE else joined("or", [negated(condition), then()])
    second = TRUE if condition == TRUE else joined("or", [condition, otherwise()])
    return joined("and", [first, second])


def extreme(sign: int, parts: Iterable[Sum]) -> Sum:
    """Return the greatest of the parts, or with the sign -1 the least."""
    signed = [part * sign for part in parts]
    floor = max((part.constant for part in signed if not part.terms), default=-math.inf)
    kept = [part for part in dict.fromkeys(signed) if part.terms]
    if not kept or floor == math.inf:
        return Sum((), sign * floor)
    kept += [Sum((), floor)] if floor > -math.inf else []
    return (alone(Greatest(tuple(kept))) if kept[1:] else kept[0]) * sign


def absolute(body: Sum) -> Sum:
    return extreme(1, [body, -body])


def product(left: Sum, right: Sum, text: str) -> Sum:
    if left.terms and right.terms:
        return alone(Product(left, right, text))
    return left * right.constant if left.terms else right * left.constant


def piecewise(breaks: Sequence[float], slopes: Sequence[float], body: Sum, zero: float) -> Sum:
    """Return `<<breaks; slopes>> (body, zero)`, as a line with a kink at each breakpoint."""
    if len(slopes) != len(breaks) + 1:
        counts = f"{len(breaks)} breakpoints and {len(slopes)} slopes"
        raise ScriptError(f"<< >> needs one slope more than it has breakpoints, not {counts}")
    if any(first > second for first, second in pairwise(breaks)):
        raise ScriptError("the breakpoints of << >> must not decrease")
    parts = [(body - Sum((), zero)) * slopes[sum(point < zero for point in breaks)]]
    for point, (before, after) in zip(breaks, pairwise(slopes), strict=True):
        if math.isfinite(point):
            beyond = (body - Sum((), point)) * (-1 if point < zero else 1)
            parts.append(extreme(1, [beyond, ZERO]) * (after - before))
    return total(parts)


def evaluator(of_variable: Callable[[int], float]) -> Callable[[Term | Sum], float]:
    """Return the function that gives a term's value, from the values of the variables."""

    @cache
    def value(term: Term | Sum) -> float:
        match term:
            case Sum(terms, constant):
                return constant + sum(c * value(part) for part, c in terms)
            case Greatest(parts):
                return max(map(value, parts))
            case Product(left, right):
                return value(left) * value(right)
            case Negative(body, is_strict):
                return float(value(body) <= (-TOLERANCE if is_strict else TOLERANCE))
            case Junction(word, parts):
                return float((all if word == "and" else any)(map(value, parts)))
        return of_variable(term)

    return value


def variables_in(term: Term | Sum) -> list[int]:
    match term:
        case Sum(terms):
            inner: Sequence[Term | Sum] = [part for part, _ in terms]
        case Greatest(parts) | Junction(_, parts):
            inner = parts
        case Product(left, right):
            inner = left, right
        case Negative(body):
            inner = [body]
        case _:
            return [term]
    return [variable for part in inner for variable in variables_in(part)]
