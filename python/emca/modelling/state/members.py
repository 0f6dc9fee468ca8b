"""The value of a set."""

import math
from functools import cached_property, lru_cache

from emca.formats.ampl_data import Key, Member, literal
from emca.modelling.state.sizes import numbers
from emca.modelling.syntax.tree import ScriptError


class Members(dict[Key, None]):
    """Members in order. It is never changed once made, so its indexes can be kept."""

    @cached_property
    def listed(self) -> list[Key]:
        return list(self)

    @cached_property
    def positions(self) -> dict[Key, int]:
        """Return the position of each member, counted from 0."""
        return {key: position for position, key in enumerate(self)}

    @cached_property
    def _slices(self) -> dict[tuple[int, ...], dict[Key, list[Key]]]:
        return {}

    def slice(self, places: tuple[int, ...], wanted: Key) -> list[Key]:
        """Return the members that have these components at these places."""
        if places not in self._slices:
            index = self._slices[places] = {}
            for key in self:
                index.setdefault(tuple([key[place] for place in places]), []).append(key)
        return self._slices[places].get(wanted, [])

    def ord0(self, member: Member) -> int:
        return self.positions.get((member,), -1) + 1

    def ord(self, member: Member) -> int:
        if (member,) not in self:
            raise ScriptError(f"{literal(member)} is not in the ordered set")
        return self.positions[member,] + 1

    def member(self, position: float) -> Member:
        if position % 1 or not 1 <= position <= len(self):
            number = literal(position)
            raise ScriptError(f"the set has {len(self)} members, and no member number {number}")
        return self.listed[int(position) - 1][0]

    def step(self, member: Member, by: float, wraps: bool) -> Member:
        position = self.ord(member) + by
        return self.member((position - 1) % len(self) + 1 if wraps else position)

    def union(self, other: "Members") -> "Members":
        result = Members(self)
        result.update(other)
        return result

    def inter(self, other: "Members") -> "Members":
        return Members({key: None for key in self if key in other})

    def diff(self, other: "Members") -> "Members":
        if len(other) < len(self) / 2:  # as in J diff {i}; a copy is ten times as quick as a loop
            result = Members(self)
            for key in other:
                result.pop(key, None)
            return result
        return Members({key: None for key in self if key not in other})

    def symdiff(self, other: "Members") -> "Members":
        return self.diff(other).union(other.diff(self))


@lru_cache(maxsize=64)
def progression(first: float, last: float, step: float = 1) -> Members:
    return Members(dict.fromkeys(zip(numbers(first, last, step))))


Extent = Members | tuple[float, ...]  # a set, or the first, last and step of a range


def includes(new: Extent, old: Extent) -> bool:
    if isinstance(new, Members) and isinstance(old, Members):
        return new is old or old.keys() <= new.keys()
    first, last, step = (*new, 1)[:3]
    return (first, step) == (*old, 1)[:3:2] and (last - old[1]) * step >= 0  # type: ignore[index,operator]


def in_progression(member: Member, first: float, last: float, step: float = 1) -> bool:
    if isinstance(member, str) or not math.isfinite(member):
        return False
    n = round((member - first) / step)
    return 0 <= n <= (last - first) / step and first + n * step == member


def display_order(member: Member) -> tuple[bool, Member]:
    """Return a key that sorts numbers before strings."""
    return isinstance(member, str), member
