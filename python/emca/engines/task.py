"""What is asked of an engine, in AMPL's own words, and what it may send back meanwhile."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from emca.formats.ampl_data import Key, Values
from emca.modelling.outline import Source


class Loaded(NamedTuple):
    """The solver has started."""

    version: str


class Printed(NamedTuple):
    """A script's output under AMPL, or one of AMPL's warnings."""

    text: str
    is_warning: bool = False


class ModelFile(NamedTuple):
    text: bytes
    columns: dict[str, tuple[str, Key]]  # name in the file -> variable and subscript
    rows: int
    nonzeros: int

    def named(self, name: str) -> bytes:
        """The text, with this name on the NAME line of an MPS file."""
        word = re.sub(rb"[^\w.+-]+", b"_", name.encode())[:200]
        return re.sub(rb"(?m)^NAME\b.*", b"NAME " + word, self.text, count=1)


@dataclass(frozen=True)
class Task:
    models: tuple[Path | Source, ...]  # read in this order
    data: str  # data statements, with no `data;` or `end;`
    objective: str | None  # None asks for any feasible point
    fix: Values = field(default_factory=dict)
    drop: tuple[str, ...] = ()  # constraints
    start: Values | None = None  # what it leaves out starts at 0
    cutoff: float | None = None  # only strictly better objective values are of interest
    time_limit: float | None = None  # wall-clock seconds, translation included
    threads: int = 1
    seed: int = 0
    data_files: tuple[Source, ...] = ()  # read after `data`
    # `fix` then adds to the variables' own bounds, and the generated model is kept for the next.
    narrows: bool = False
    # Only a bound is wanted, so integrality may be dropped. The model is kept here too.
    relaxes: bool = False
    priced: str | None = None  # the variable whose reduced costs are wanted, with `relaxes`
    shows_log: bool = False
    # It is bound.mod with a plan to beat, on which a solver does best by branching at once.
    branches_early: bool = False
