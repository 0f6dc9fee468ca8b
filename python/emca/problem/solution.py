"""A solution as users see and store it: by id, with levels counted from 1."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Station:
    site: str
    device: str
    levels: dict[str, int]  # slot -> power level


@dataclass(frozen=True)
class Solution:
    stations: tuple[Station, ...]
    assignment: dict[str, dict[str, str]]  # slot -> traffic point -> site
    cost: float | None = None  # as its maker states it; the checker compares
