"""The limits of the language. A set is counted before it is built, so that a refusal is quick."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

from emca.modelling.syntax.tree import unsupported

_LONGEST_RANGE = 10_000_000
_LARGEST_SET = 20_000_000  # about 3 GB
_MOST_CANDIDATES = 500_000_000  # minutes of testing
_LONGEST_STRING = 10_000_000
_MOST_TERMS = 1_000_000_000  # of one constraint with all its rows
_SAMPLE = 32  # members of an indexing's first set
_WORTH_SAMPLING = 1000

# From the size of an indexing's first few sets together, that with one more; or parts of it.
Step = Callable[[int], int | Iterable[int]]
# A 1 for each member of an indexing that begins with one of these members of its first set.
Listing = Callable[[Iterable[Any]], Iterable[int]]


@lru_cache(maxsize=64)
def numbers(first: float, last: float, step: float = 1) -> Sequence[float]:
    """Return the members of a range."""
    steps = (last - first) / step
    if not steps < _LONGEST_RANGE:
        raise unsupported(f"a range of more than {_LONGEST_RANGE:,} members")
    count = math.floor(max(steps, -1)) + 1
    if first % 1 == step % 1 == 0:
        return range(int(first), int(first) + count * int(step), int(step))
    return [first + n * step for n in range(count)]


def counted(first: Collection[Any], *steps: Step) -> Collection[Any]:
    """Return an indexing's first set, unless the steps show that the indexing is too large."""
    require_size(_candidates(first, steps))
    return first


def sampled(
    first: Collection[Any], listing: Listing, has_all_steps: bool, *steps: Step
) -> Collection[Any]:
    """Return an indexing's first set as `counted` does, where the steps only bound its size.

    That is so if it has a condition, or sets that the steps leave out. Counting its members takes
    as long as using them, so a sample says whether to do it.
    """
    size = _candidates(first, steps)
    if size > _MOST_CANDIDATES:
        raise unsupported(f"an indexing that tests more than {_MOST_CANDIDATES:,} combinations")
    if size > _LARGEST_SET or (not has_all_steps and len(first) >= _WORTH_SAMPLING):
        members = first if isinstance(first, range) else list(first)
        stride = max(1, len(members) // _SAMPLE)
        found = 0
        for offset in range(stride):
            some = listing(members[(offset + stride // 2) % stride :: stride])
            found += sum(islice(some, _LARGEST_SET + 1 - found))
            require_size(found)
            if offset == 0 and found * stride < _LARGEST_SET / 2:
                break
    return first


def require_size(size: int) -> None:
    if size > _LARGEST_SET:
        raise unsupported(f"a set or an indexing of more than {_LARGEST_SET:,} members")


def require_terms(terms: int, rows: int, all_rows: int) -> None:
    """Refuse a constraint that will have too many terms, to judge by its first `rows`."""
    if (expected := terms * all_rows // rows) > _MOST_TERMS:
        size = f"a constraint of more than {_MOST_TERMS:,} terms"
        raise unsupported(f"{size}; by its first rows, this one has {expected:,}")


def require_length(characters: int) -> None:
    if characters > _LONGEST_STRING:
        raise unsupported(f"a string of more than {_LONGEST_STRING:,} characters")


def _candidates(first: Collection[Any], steps: Sequence[Step]) -> int:
    """Return how many combinations the steps give, but stop counting past the limit."""
    size = len(first)
    for step in steps:
        if not size:
            break  # the later sets need not even have data
        parts = step(size)
        size = parts if isinstance(parts, int) else _total(parts)
        if size > _MOST_CANDIDATES:
            break
    return size


def _total(parts: Iterable[int]) -> int:
    total = 0
    for part in parts:
        total += part
        if total > _MOST_CANDIDATES:
            break
    return total
