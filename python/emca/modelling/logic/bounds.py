"""What the variables' bounds say about terms and conditions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from emca.modelling.logic.terms import (
    FALSE,
    TRUE,
    Condition,
    Greatest,
    Junction,
    Negative,
    Product,
    Sum,
    Term,
    alone,
    joined,
)
from emca.modelling.matrix import TOLERANCE
from emca.problem.arrays import Floats, Mask


@dataclass
class Bounds:
    lower: Floats
    upper: Floats
    integer: Mask
    column: Callable[[int], int]  # of a variable, in those arrays
    _greatest: dict[Greatest, tuple[float, float]] = field(default_factory=dict, init=False)

    def most(self, body: Sum) -> float:
        return self.ends(body)[1]

    def ends(self, term: Term | Sum) -> tuple[float, float]:
        """Return the least and the most that the term can be."""
        match term:
            case Sum(terms, constant):
                spans = [sorted(c * end for end in self.ends(part)) for part, c in terms]
                lows, highs = zip((constant, constant), *spans, strict=True)
                return (sum(lows), sum(highs)) if math.isfinite(constant) else (constant, constant)
            case Greatest(parts):
                if term not in self._greatest:
                    lows, highs = zip(*map(self.ends, parts), strict=True)
                    floor = 0 if parts[0] == -parts[1] else -math.inf  # as for abs
                    self._greatest[term] = max(*lows, floor), max(highs)
                return self._greatest[term]
            case Product(left, right):
                corners = [a and b and a * b for a in self.ends(left) for b in self.ends(right)]
                return min(corners), max(corners)
            case int():
                return self.lower[self.column(term)].item(), self.upper[self.column(term)].item()
        return 0, 1

    def is_whole(self, term: Term | Sum) -> bool:
        match term:
            case Sum(terms, constant):
                return not constant % 1 and all(not c % 1 and self.is_whole(t) for t, c in terms)
            case Greatest(parts):
                return all(map(self.is_whole, parts))
            case Product(left, right):
                return self.is_whole(left) and self.is_whole(right)
            case int():
                low, high = self.ends(term)
                return bool(self.integer[self.column(term)]) or (low == high and not low % 1)
        return True

    def is_binary(self, term: Term | Sum) -> bool:
        return self.ends(term) == (0, 1) and self.is_whole(term)

    def unfixed(self, body: Sum) -> Sum:
        """Return the sum, with each term that has only one value moved into the constant."""
        ends = [(term, c, *self.ends(term)) for term, c in body.terms]
        fixed = sum(c * low for _, c, low, high in ends if low == high)
        return Sum(tuple((t, c) for t, c, low, high in ends if low != high), body.constant + fixed)

    def undecided(self, condition: Condition) -> Condition:
        """Return the condition, without the parts that the bounds alone decide."""
        if isinstance(condition, Junction):
            whole = joined(condition.word, map(self.undecided, condition.parts))
            match whole:
                # `x >= 1 or x <= 2` always holds, and scheduling models are full of its like.
                case Junction("or", (Negative(first), Negative(second))):
                    both = first + second
                    return TRUE if not both.terms and both.constant < 0 else whole
            return whole
        sizes = [abs(c) for _, c in condition.body.terms]
        slack = TOLERANCE * min(1, max(sizes, default=1e-3))
        limit = -slack if condition.is_strict else slack
        low, high = self.ends(condition.body)
        if high <= limit or low > limit:
            return TRUE if high <= limit else FALSE
        return Negative(self.unfixed(condition.body), condition.is_strict)

    def missing(self, body: Sum) -> tuple[int, str]:
        """Return a variable, and the bound for lack of which the sum has no most."""
        term, c = next((t, c) for t, c in body.terms if self.most(alone(t) * c) == math.inf)
        if isinstance(term, int):
            return term, "an upper" if c > 0 else "a lower"
        if isinstance(term, Greatest):
            inner = [part * c for part in term.parts]
        else:
            assert isinstance(term, Product)
            inner = [part * sign for part in (term.left, term.right) for sign in (c, -c)]
        return self.missing(next(part for part in inner if self.most(part) == math.inf))
