"""Linear rows and helper variables that stand for logic and piecewise-linear terms.

A term's helper is held only on the side on which it could otherwise cheat. So a maximum that is
minimised needs no binary.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from emca.modelling.logic.bounds import Bounds
from emca.modelling.logic.terms import (
    ONE,
    ZERO,
    Condition,
    Greatest,
    Negative,
    Product,
    Sum,
    Term,
    alone,
    negated,
    product,
    total,
)
from emca.modelling.syntax.tree import unsupported

STRICT_GAP = 1e-4  # as in AMPL's drivers
_FEW = 10


class Helper(NamedTuple):
    meaning: Term
    lower: float
    upper: float
    integer: bool
    origin: int  # the user's row, or -1 for the objective


class Row(NamedTuple):
    """`body <= M * release`, where M is the most that any of `reach` can be."""

    origin: int
    body: Sum  # in columns
    release: Sum = ZERO
    reach: Sequence[Sum] = ()


class Helpers:
    """A helper is known by its column, which lies below the number of any declared variable."""

    def __init__(self, bounds: Bounds) -> None:
        self.columns: list[Helper] = []
        self.rows: list[Row] = []
        self.has_gap = False
        self._bounds = bounds
        self._origin = -1
        self._known: dict[Term, Sum] = {}
        self._held: set[tuple[Term, int]] = set()

    def stand_in(self, origin: int, body: Sum, sides: Sequence[int]) -> Sum:
        """Return a sum in columns for a row's terms. The side 1 is an upper limit, -1 a lower."""
        self._origin = origin
        # Rows share no helper, so that each still means the same without the others.
        self._known.clear()
        self._held.clear()
        linear = ZERO
        for side in sides:
            linear = self._linear(body, side)
        return linear

    def _linear(self, body: Sum, side: int = 1) -> Sum:
        """Return a sum in columns that cannot lie below the body, or for the side -1 above."""
        parts = [self._term(term, side if c > 0 else -side) * c for term, c in body.terms]
        return total([*parts, Sum((), body.constant)])

    def _term(self, term: Term, side: int) -> Sum:
        if isinstance(term, int):
            return alone(term)
        if isinstance(term, Greatest):
            return self._greatest(term, side)
        if isinstance(term, Product):
            return self._product(term, side)
        self._require(self._bounds.undecided(term), ZERO)  # the whole of a logical constraint
        return ONE

    def _helper(self, meaning: Term) -> Sum:
        is_integer = self._bounds.is_whole(meaning)
        ends = self._bounds.ends(meaning) if is_integer else (-math.inf, math.inf)
        self.columns.append(Helper(meaning, *ends, is_integer, self._origin))
        return alone(len(self._bounds.lower) + len(self.columns) - 1)

    def _column(self, term: Term, side: int) -> tuple[Sum, bool]:
        """Return the term's helper, and whether it has yet to be held on this side."""
        if term not in self._known:
            self._known[term] = self._helper(term)
        is_new = (term, side) not in self._held
        self._held.add((term, side))
        return self._known[term], is_new

    def _add(self, body: Sum, release: Sum = ZERO, *reach: Sum) -> None:
        if release.terms or not release.constant:  # `b = 0 or b = 1` releases a row for good
            self.rows.append(Row(self._origin, self._linear(body), release, reach))

    def _greatest(self, term: Greatest, side: int) -> Sum:
        """Keep the helper above every part, or for the side -1 below one that binaries choose."""
        best = max(term.parts, key=lambda part: self._bounds.ends(part)[0])
        parts = [best, *(part for part in term.parts if self._bounds.most(part - best) > 0)]
        if len(parts) == 1:
            return self._linear(best, side)
        column, is_new = self._column(term, side)
        chosen: list[Sum] = []
        for part in parts if is_new else ():
            if side > 0:
                self._add(part - column)
                continue
            if part is not parts[-1]:
                chosen.append(self._helper(Negative(alone(term) - part)))
            release = total(chosen) if part is parts[-1] else ONE - chosen[-1]
            # Comparing each pair of parts gives a smaller M, but takes too long for many.
            rivals = parts if len(parts) <= _FEW else [alone(term)]
            self._add(column - part, release, *(rival - part for rival in rivals))
        return column

    def _product(self, term: Product, side: int) -> Sum:
        """Hold the helper to the other factor where a binary factor is 1, and to 0 elsewhere."""
        bounds = self._bounds
        factors = sorted(map(bounds.unfixed, (term.left, term.right)), key=lambda f: len(f.terms))
        if not factors[0].terms:
            return self._linear(factors[1] * factors[0].constant, side)
        for switch, other in (factors, factors[::-1]):
            if bounds.is_binary(switch):
                column, is_new = self._column(term, side)
                if is_new:
                    self._linear(switch, -1)
                    is_on = self._linear(switch)
                    self._add((other - column) * side, ONE - is_on, other * side)
                    self._add(column * -side, is_on, other * -side)
                return column
        for switches, other in (factors, factors[::-1]):
            if all(bounds.is_binary(switch) for switch, _ in switches.terms):
                parts = [product(alone(t), other, term.text) * c for t, c in switches.terms]
                return self._linear(total([*parts, other * switches.constant]), side)
        raise unsupported(f"nonlinear terms, such as {term.text}, where neither factor is binary")

    def _require(self, condition: Condition, release: Sum) -> None:
        """Make the condition hold wherever `release`, a count of binaries, is 0."""
        if (literal := self._literal(condition)) is not None:
            self._add(ONE - literal - release)
        elif isinstance(condition, Negative):
            body = self._closed(condition.body) if condition.is_strict else condition.body
            self._add(body, release, body)
        elif condition.word == "and":
            for part in condition.parts:
                self._require(part, release)
        else:
            literals = [(part, self._literal(part)) for part in condition.parts]
            release = total([release, *(literal for _, literal in literals if literal)])
            others = [part for part, literal in literals if not literal]
            for part in others[:-1]:
                if (opposite := negated(part)) in self._known:  # one binary serves both
                    self._known.setdefault(part, ONE - self._known[opposite])
                is_chosen, is_new = self._column(part, 1)
                if is_new:
                    self._require(part, ONE - is_chosen)
                release += is_chosen
            if others:
                self._require(others[-1], release)
            else:
                self._add(ONE - release)

    def _literal(self, condition: Condition) -> Sum | None:
        """Return b or 1 - b, if the condition says no more than that a binary b is 1 or 0."""
        match condition:
            case Negative(Sum(((int(term), c),))) if self._bounds.is_binary(term):
                return alone(term) if c < 0 else ONE - alone(term)
        return None

    def _closed(self, body: Sum) -> Sum:
        """Return a sum that is at most 0 where this one is below 0."""
        least = min(abs(c) for _, c in body.terms)
        for step in (1, least):
            if self._bounds.is_whole(Sum(tuple((t, round(c / step, 9)) for t, c in body.terms))):
                return Sum(body.terms, step * (math.floor(body.constant / step + 1e-9) + 1))
        self.has_gap = True
        return body + ONE * (STRICT_GAP * min(1, least))
